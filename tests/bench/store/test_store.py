import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, nullcontext
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import text

from bench import BenchFault, InputError, RunInterrupted
from bench.analysis.results import Finding
from bench.records.run import now
from bench.store import facts, schema, sqlite_file, upkeep
from bench.store.database import Database
from bench.store.models import Base
from bench.store.store import Store
from tests.operators import Script, short

FAST = short("back-to-back-fast")
NEXT_MIGRATION = """
import sqlalchemy as sa
from alembic import op
revision, down_revision = "9001", "{head}"
def upgrade():
    op.add_column("runs", sa.Column("colour", sa.Text()))
    {then}
"""


def execute(location, statement):
    with closing(Database(location)) as database, database.writing() as session:
        result = session.execute(text(statement))
        return result.all() if result.returns_rows else None


def later_release(tmp_path, then="pass"):
    folder = shutil.copytree(schema.MIGRATIONS, tmp_path / "migrations", dirs_exist_ok=True)
    script = NEXT_MIGRATION.format(head=schema.revisions()[-1], then=then)
    (folder / "versions" / "9001_later.py").write_text(script, encoding="utf-8")
    return folder


def test_the_migrations_make_the_tables_that_the_models_describe(any_database):
    with closing(Store(any_database)) as store, store.database.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), Base.metadata) == []


def test_a_run_comes_back_bit_for_bit(any_database, make_station):
    made = make_station().run(
        short("reference"), dut="Ü'; DROP TABLE runs; --", reference="REF", note="a\0b\nc"
    )
    stored = make_station().result(made.id)
    assert stored.stored_run.run == made.stored_run.run
    assert stored.stored_run.run.note == "a b c"
    assert all(
        np.array_equal(a.s, b.s)
        for a, b in zip(stored.stored_run.sweeps, made.stored_run.sweeps, strict=True)
    )
    assert stored.to_json() == made.to_json()


def test_runs_are_found_by_each_filter_and_wildcards_are_text(any_database, make_station):
    station = make_station()
    station.run(FAST, dut="REF-A%", reference="REF", lot="L1", operator="Ann")
    station.run(FAST, dut="REF-AB", reference="REF", lot="L2", operator="Bo")
    station.void(2, "Dropped.")

    def found(**filters):
        return [run.id for run in station.runs(**filters)]

    assert found() == found(text="ref-a") == found(since=now() - timedelta(hours=1)) == [2, 1]
    assert found(dut="REF-A%") == found(text="a%") == found(verdict="pass") == found(limit=1, offset=1) == [1]
    assert found(lot="L2") == found(operator="Bo") == [2]
    assert found(until=now() - timedelta(hours=1)) == found(text="\0") == found(text="_") == []
    assert len(station.result(2).stored_run.sweeps) == 4
    with pytest.raises(InputError, match="needs a reason"):
        station.void(1, " ")
    with pytest.raises(InputError, match="no run"):
        station.result(10**30)


def test_a_run_that_was_voided_meanwhile_takes_no_more_sweeps(any_database, make_station):
    station = make_station()
    with pytest.raises(RunInterrupted, match="changed by another process"):
        station.run(FAST, dut="D", reference="R", ui=Script(None, lambda _: station.void(1, "No.") and None))
    assert (station.runs()[0].status, station.runs()[0].sweeps) == ("void", 1)


def test_stations_that_start_together_migrate_once(any_database):
    with ThreadPoolExecutor(4) as pool:
        for store in list(pool.map(Store, [any_database] * 4)):
            store.close()
    assert execute(any_database, "SELECT version_num FROM alembic_version") == [(schema.revisions()[-1],)]


def test_a_damaged_sweep_is_found_and_never_analysed(any_database, make_station):
    station = make_station()
    station.run(FAST, dut="D", reference="R")
    assert upkeep.check(station.store.database) == upkeep.Health(4, ())
    execute(any_database, "UPDATE sweeps SET s = (SELECT s FROM sweeps WHERE ordinal = 0) WHERE ordinal = 2")
    assert "Sweep 3 of run 1 is damaged" in upkeep.check(station.store.database).problems[0]
    with pytest.raises(BenchFault, match="checksum"):
        station.reanalyze(1)


def test_a_migration_that_fails_changes_nothing(any_database, tmp_path):
    Store(any_database).close()
    with closing(Database(any_database)) as database, pytest.raises(ZeroDivisionError):
        schema.upgrade(database, later_release(tmp_path, then="1 / 0"))
    with pytest.raises(BenchFault, match="colour"):
        execute(any_database, "SELECT colour FROM runs")
    Store(any_database).close()


def test_a_migration_is_preceded_by_a_backup_and_its_result_is_refused_by_this_release(make_station, workdir):
    with make_station() as station:
        station.run(FAST, dut="D", reference="R")
    path = workdir / "feedbench.db"
    with closing(Database(path)) as database:
        schema.upgrade(database, later_release(workdir))
    assert (
        make_station(database=workdir / f"feedbench.db.{schema.revisions()[-1]}.bak").result(1).title == "D"
    )
    before = path.read_bytes()
    with pytest.raises(InputError, match="newer version"):
        Store(path)
    assert path.read_bytes() == before


def test_other_files_are_left_alone(tmp_path):
    (tmp_path / "notes.db").write_text(
        "Not a database, but long enough to look like one. " * 9, encoding="utf-8"
    )
    with closing(sqlite3.connect(tmp_path / "other.db")) as connection:
        connection.execute("CREATE TABLE recipes (name)")
    for name, words in (("notes.db", "not a database"), ("other.db", "another program's tables")):
        before = (tmp_path / name).read_bytes()
        with pytest.raises(InputError, match=words):
            Store(tmp_path / name)
        assert (tmp_path / name).read_bytes() == before


def test_sqlite_writes_ahead_and_syncs_fully(tmp_path):
    Store(f"sqlite:///{tmp_path / 'a b.db'}").close()
    assert execute(tmp_path / "a b.db", "PRAGMA journal_mode") == [("wal",)]
    assert execute(tmp_path / "a b.db", "PRAGMA synchronous") == [(2,)]


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://lab:hunter2@127.0.0.1:{port}/feeds",
        "postgresql://lab@127.0.0.1:{port}/feeds?password=hunter2",
        "postgresql://lab:x@hunter2@127.0.0.1:{port}/feeds",
        "postgresql://lab:hunter2@127.0.0.1:port/feeds",
        "mysql://lab:hunter2@127.0.0.1:{port}/feeds",
    ],
)
def test_no_message_holds_the_password(url, closed_port):
    with pytest.raises((BenchFault, InputError)) as refusal:
        Store(url.format(port=closed_port))
    assert "hunter2" not in str(refusal.value)


def test_an_archive_of_release_1_0_0_does_not_come_to_say_that_its_boltings_were_compared(station):
    station.import_runs(Path(__file__).parents[2] / "releases" / "1.0.0" / "L1.zip")
    (run,) = station.runs(dut="SN3")
    station.reanalyze(run.id)
    with station.store.database.reading() as session:
        (stored,) = facts.run_facts(session, list(facts.states_of(session, [run.id]).values())).values()
    assert [each.boltings_compared for each in stored.analyses] == [False, False, True]


def test_a_backup_in_steps_is_of_one_moment_however_much_is_written_meanwhile(tmp_path, monkeypatch):
    source = tmp_path / "a.db"
    with closing(sqlite3.connect(source, isolation_level=None)) as writer:
        writer.executescript("PRAGMA journal_mode = WAL; CREATE TABLE t AS SELECT zeroblob(40000) AS x")
        done = []

        def write(pages, _total):
            done.append(pages)
            assert done == sorted(set(done)), "The copy began again."
            writer.execute("INSERT INTO t VALUES (1)")

        monkeypatch.setattr(sqlite_file, "_PAGES_AT_A_TIME", 2)
        monkeypatch.setattr(sqlite_file, "progress", lambda _what: nullcontext(write))
        sqlite_file.copy_database(source, tmp_path / "b.db")
    assert len(done) > 3
    assert execute(tmp_path / "b.db", "SELECT count(*) FROM t") == [(1,)]


def test_a_finding_that_names_a_file_in_another_encoding_is_stored_and_read(station):
    stored = station.run(FAST, dut="D", reference="R").stored_run
    finding, analysis = Finding("skipped", "note", "M\udcfcller.s4p is left out."), stored.analyses[0]
    extraction = replace(analysis.assessment.extraction, findings=(finding,))
    again = replace(analysis, uid="again", assessment=replace(analysis.assessment, extraction=extraction))
    station.store.runs.add_analysis(stored.run, again, "Ann")
    assert station.result(stored.run.id).findings == (finding,)
