"""No way round a lot's part number, its closing or a scrapping: by another lot, an archive or a backup."""

import pytest

from bench import InputError
from bench.store.upkeep import backup
from tests.bench.line.test_sign_off import AR, BAD, GOOD, standings, take
from tests.operators import Answers, ar_limit, short

LOOSE = short("single-connection", name="Loose", limits=ar_limit(3))


@pytest.fixture
def bench(line):
    """A station whose lot L is of POL revision A."""
    station = line()
    station.approve("POL", "A", AR, reason="First issue")
    station.open_lot("L", "POL")
    return station


def test_a_reason_in_a_plain_lot_lifts_no_failure_under_a_part_number(bench):
    take(bench, "REF-1", BAD)
    bench.reanalyze(take(bench, "REF-1", BAD, AR, "plain").id, limits=LOOSE, reason="Agreed")
    again = take(bench, "REF-1", BAD, LOOSE, "plain")
    assert again.verdict == "pass" and "run" in again.withheld
    assert standings(bench, "plain") == standings(bench) == {"REF-1": "FAIL"}


def test_an_archive_neither_loosens_an_approved_test_nor_changes_a_closed_lot(line, make_station, workdir):
    home, away = line(), make_station(database=workdir / "away.db")
    failed = take(home, "REF-1", BAD, AR)
    home.export_lot("L", workdir / "out.zip")
    there = away.import_runs(workdir / "out.zip")[-1].id
    away.reanalyze(there, limits=LOOSE, reason="Agreed")
    away.export_lot("L", workdir / "back.zip")
    home.approve("POL", "A", AR, reason="First issue")
    home.open_lot("L", "POL")
    home.close_lot("L", "Done")
    with pytest.raises(InputError, match="new result or disposition of REF-1 in the lot L, which was closed"):
        home.import_runs(workdir / "back.zip")
    home.reopen_lot("L", "For the archive")
    home.import_runs(workdir / "back.zip")
    assert standings(home) == {"REF-1": "FAIL"} and home.result(failed.id).withheld


def test_an_archive_that_reopens_a_lot_says_so(bench, make_station, workdir):
    take(bench, "REF-1", GOOD)
    bench.close_lot("L", "Done")
    bench.export_lot("L", workdir / "out.zip")
    away = make_station(database=workdir / "away.db")
    away.import_runs(workdir / "out.zip")
    away.reopen_lot("L", "More to do")
    away.export_lot("L", workdir / "back.zip")
    assert "reopened the lot L" in bench.import_runs(workdir / "back.zip")[-1].caution


@pytest.mark.parametrize("typed", ["l", "LOT1", "lot 1"])
def test_a_slip_in_a_lots_name_gets_round_neither_its_part_number_nor_its_closing(bench, typed):
    take(bench, "REF-1", GOOD, AR, "LOT 1")
    bench.close_lot("LOT 1", "Done")
    with pytest.raises(InputError, match="only in case or spaces"):
        take(bench, "REF-2", BAD, LOOSE, typed)


def test_a_scrapped_unit_counts_until_it_is_withdrawn_in_an_open_lot_even_if_its_run_is_void(bench):
    take(bench, "REF-1", GOOD)
    run = take(bench, "REF-2", BAD)
    take(bench, "REF-2", BAD, AR, "other")
    bench.scrap("L", "REF-2", "Dropped")
    bench.void(run.id, "Tidying up")
    assert standings(bench) == {"REF-1": "PASS", "REF-2": "Scrapped"} and len(bench.units("L")) == 2
    assert bench.lot("L").final_yield == 0.5
    bench.close_lot("L", "Done")
    with pytest.raises(InputError, match="already closed"):
        bench.close_lot("L", "Done")
    with pytest.raises(InputError, match="The lot L was closed"):
        bench.withdraw("other", "REF-2", "Found again")
    bench.reopen_lot("L", "A mistake")
    bench.withdraw("L", "REF-2", "It was another feed")
    assert bench.lot("L").final_yield == 1


def test_a_feed_that_waits_at_a_prompt_is_not_swept_in_a_lot_that_was_closed_meanwhile(bench):
    class ClosedMeanwhile(Answers):
        def ask(self, prompt):
            if prompt.kind == "reseat":
                bench.close_lot("L", "Done")
            return super().ask(prompt)

    with pytest.raises(InputError, match="The lot L was closed"):
        bench.screen("L", reference="REF", serials=["REF-1"], ui=ClosedMeanwhile())
    assert [run.sweeps for run in bench.runs(lot="L")] == [1]


def test_a_factory_system_learns_that_a_backup_has_been_restored(bench, make_station, workdir):
    backup(bench.store.database, workdir / "copy.db")
    take(bench, "REF-1", GOOD)
    last = bench.changes()[-1]
    assert bench.changes(last["id"], at=last["at"].replace("+", " ")) == []
    restored = make_station(database=workdir / "copy.db")
    for serial in ("REF-2", "REF-3"):
        with pytest.raises(InputError, match="read the list again from 0"):
            restored.changes(last["id"], at=last["at"])
        restored.run(AR, dut=serial, reference="REF")
