"""What each release stored must open, whole, in this one. The samples are never made anew."""

import gzip
import json
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from bench import __version__
from bench.store import upkeep
from tests.releases.make import PASSWORD, paperwork
from tests.releases.offered import offered

HERE = Path(__file__).parent
each_release = pytest.mark.parametrize(
    "release", sorted(path.parent.name for path in HERE.glob("*/feedbench.db"))
)


def shown_by(release):
    return json.loads(gzip.decompress((HERE / release / "shown.json.gz").read_bytes()))


def assert_holds(now, then):
    """A later release may add keys, and lose or change nothing."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert_holds(now[key], value)
    elif isinstance(then, list):
        for pair in zip(now, then, strict=True):
            assert_holds(*pair)
    else:
        assert now == (pytest.approx(then) if isinstance(then, float) else then)


def test_this_release_has_left_its_sample():
    assert (HERE / __version__ / "feedbench.db").is_file()


@each_release
def test_its_database_shows_what_it_showed_and_can_be_worked_on(release, workdir, make_station):
    shutil.copyfile(HERE / release / "feedbench.db", workdir / "feedbench.db")
    station, then = make_station({"station": "bench-1"}), shown_by(release)
    assert_holds([station.result(run.id).to_json() for run in station.runs()], then["runs"])
    assert_holds(station.lot("L1").to_json(), then["lot"])
    assert upkeep.check(station.store.database).problems == ()
    feed = station.runs(lot="L1", verdict="pass")[0]
    assert station.reanalyze(feed.id).verdict == "pass"
    assert station.resume().stored_run.run.status == "complete"


@each_release
def test_its_archive_is_taken_in(release, any_database, make_station):
    station = make_station()
    then = {run["uid"]: run for run in shown_by(release)["runs"]}
    imported = station.import_runs(HERE / release / "L1.zip")
    assert len(imported) == 4
    assert any("from release 1.0.0" in (each.caution or "") for each in imported) == (release == "1.0.0")
    for run in (station.result(each.id).to_json() for each in imported):
        # The import adds what the archive tells of the unit's runs in other lots.
        run["journal"] = [entry for entry in run["journal"] if entry["kind"] != "left-behind"]
        assert_holds(run, then[run["uid"]] | {"id": run["id"]})


@pytest.mark.parametrize("release", sorted(path.parent.name for path in HERE.glob("*/L2.zip")))
def test_its_calibration_paperwork_and_accounts_open_from_the_database_and_the_archive(
    release, workdir, make_station
):
    shutil.copyfile(HERE / release / "feedbench.db", workdir / "released.db")
    station, then = make_station({"station": "bench-2"}, database="released.db"), shown_by(release)
    assert_holds(paperwork(station), then["paperwork"])
    assert_holds(station.changes()[: len(then["changes"])], then["changes"])
    assert station.store.accounts.check_password("engineer-1", PASSWORD).role == "engineer"
    assert [each.status for each in station.certificates()] == ["current", "recalled"]
    assert station.issued_pdf(station.certificates()[0].number).startswith(b"%PDF")
    feed = station.result(station.runs(dut="F3")[0].id)
    assert feed.part_network().nports == 4 and feed.stored_run.correction and feed.to_json()["anchor"]

    elsewhere = make_station()
    elsewhere.import_runs(HERE / release / "L2.zip")
    now, then = paperwork(elsewhere), then["paperwork"]
    assert_holds(now["lot"]["verdicts"], then["lot"]["verdicts"])
    for table, keys in (("units", ("dut", "standing")), ("certificates", ("number", "status"))):
        assert_holds(now[table], [{key: row[key] for key in keys} for row in then[table]])


KILLED_IN_MIGRATION = """
import os, sys
from bench import Station
from bench.store import standings

def die(*_):
    os._exit(9)

standings._update_units = die
Station({}, database=sys.argv[1])
"""


def test_a_kill_in_the_middle_of_the_migration_loses_nothing(workdir, make_station):
    database = shutil.copyfile(HERE / "1.0.0" / "feedbench.db", workdir / "feedbench.db")

    def dump():
        with closing(sqlite3.connect(database)) as connection:
            return list(connection.iterdump())

    before = dump()
    assert subprocess.run([sys.executable, "-c", KILLED_IN_MIGRATION, database], check=False).returncode == 9
    assert dump() == before
    station = make_station()
    assert_holds([station.result(run.id).to_json() for run in station.runs()], shown_by("1.0.0")["runs"])


def test_a_pass_that_release_1_0_0_left_standing_wrongly_falls_in_the_migration(
    workdir, make_station, caplog
):
    database = shutil.copyfile(HERE / "1.0.0" / "feedbench.db", workdir / "feedbench.db")
    with closing(sqlite3.connect(database)) as connection, connection:
        # As if the characterisation had been voided while the feeds were still unfinished.
        connection.execute("UPDATE runs SET status = 'void' WHERE id = 1")
    summary = make_station().lot("L1")
    assert (summary.units, summary.open_serials) == (0, ("SN1", "SN3"))
    assert "kept as feedbench.db.0001.bak" in caplog.text and "suspect: 1, namely SN1 (run 3)." in caplog.text


@pytest.mark.parametrize("listed", sorted(HERE.glob("offered-*.txt")), ids=lambda path: path.stem)
def test_every_name_argument_flag_and_route_of_a_release_is_still_offered(listed):
    then, now = set(listed.read_text(encoding="utf-8").splitlines()), set(offered())
    assert {"bench.Station.screen: serials", "feedbench run: --sim", "POST /api/bench/run: dut"} <= then
    assert sorted(line for line in then - now if not line.endswith("is required")) == []
    assert [line for line in now - then if line.endswith("is required") and line.split(":")[0] in then] == []
