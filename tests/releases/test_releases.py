"""What each release stored must open, whole, in this one. The samples are never made anew."""

import gzip
import json
import shutil
from pathlib import Path

import pytest

from bench import __version__
from bench.store import upkeep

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
    for run in (station.result(each.id).to_json() for each in imported):
        assert_holds(run, then[run["uid"]] | {"id": run["id"]})
