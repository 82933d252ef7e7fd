"""One run that goes on in two databases."""

import pytest

from bench import InputError, RunInterrupted
from bench.store.upkeep import backup
from tests.operators import Script, ar_limit, feed, short

TURNED = short("back-to-back-fast", limits=ar_limit(0.4))


@pytest.mark.parametrize("order", [("failed", "passed"), ("passed", "failed")])
def test_a_run_that_was_finished_twice_has_no_verdict(make_station, workdir, order):
    first = make_station()
    first.simulation.source.mount("F1", feed(phase_deg=3))
    with pytest.raises(RunInterrupted):
        first.run(TURNED, dut="F1", reference="REF", lot="L", ui=Script("pause"))
    backup(first.store.database, workdir / "restored.db")
    restored = make_station(database=workdir / "restored.db")
    restored.simulation.source.mount("F1", feed())
    assert (first.resume(1).verdict, restored.resume(1).verdict) == ("fail", "pass")
    first.export_lot("L", workdir / "failed.zip")
    restored.export_lot("L", workdir / "passed.zip")

    office = make_station(database=workdir / "office.db")
    office.import_runs(workdir / f"{order[0]}.zip")
    for _ in range(2):
        (imported,) = office.import_runs(workdir / f"{order[1]}.zip")
        assert "also went on in another database" in imported.caution
    stored_run = office.result(1).stored_run
    assert (stored_run.run.status, len(stored_run.analyses)) == ("suspect", 1)
    assert [entry.kind for entry in stored_run.journal].count("suspect") == 1
    assert list(office.lot("L").open_serials) == ["F1"]
    with pytest.raises(InputError):
        office.issue_certificate(1)


def test_a_reason_that_was_given_elsewhere_does_not_lift_a_failure_made_here(make_station, workdir):
    home, office = make_station(), make_station(database=workdir / "office.db")
    office.import_runs(home.export_run(home.run(TURNED, dut="REF-1", reference="REF").id, workdir / "a.zip"))
    assert home.reanalyze(1, limits=short("back-to-back-fast", limits=ar_limit(0.001))).verdict == "fail"
    office.reanalyze(1, limits=short("back-to-back-fast", limits=ar_limit(1)), reason="A new drawing.")
    home.import_runs(office.export_run(1, workdir / "b.zip"))
    assert home.result(1).stored_run.run.status == "suspect"


def test_files_with_far_fewer_points_do_not_stand_for_an_approved_test(station, workdir):
    coarse = TURNED.model_copy(update={"sweep": TURNED.sweep.model_copy(update={"points": 21})})
    folder = station.export_run(station.run(coarse, dut="F1", reference="REF").id, workdir / "files")
    station.approve("POL", "A", TURNED, reason="The drawing.")
    station.open_lot("L", "POL")
    with pytest.raises(InputError, match="Measure again with more points"):
        station.import_runs(folder, dut="F2", reference="REF", lot="L", limits=TURNED)
