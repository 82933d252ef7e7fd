"""What a lot's yield, its closing and its certificates must not overlook, through the public API."""

import pytest

from bench import BenchFault, InputError, RunInterrupted
from bench.records.run import now
from bench.report.lot_wording import lot_rows
from drivers.errors import UncalibratedError
from tests.operators import Answers, Script, ar_limit, feed, short

SINGLE = short("single-connection", limits=ar_limit(0.6))
GOOD, BAD = feed(), feed(phase_deg=6, like="REF-BAD")


def take(station, serial, part=None, lot="L", **options):
    if part:
        station.simulation.source.mount(serial, part)
    return station.run(SINGLE, dut=serial, reference="REF", lot=lot, **options)


@pytest.mark.parametrize("ending", ["void", "failed verification"])
def test_a_calibration_that_is_recorded_late_answers_for_the_feeds_since_its_date(line, any_database, ending):
    station = line()
    if not station.references():
        station.run(short("reference"), dut="REF-MATE", reference="REF")
    take(station, "REF-1")
    calibrated_at = now()
    station.issue_certificate(take(station, "REF-2").id)
    record = station.record_calibration("kit", at=calibrated_at)
    if ending == "void":
        station.void_calibration(record.id, "A damaged short.")
    else:
        with pytest.raises(BenchFault, match="Directivity"):
            line({"calibration": {"worst_directivity_db": -90}}).verify_calibration(SINGLE)
    assert [run.status for run in station.runs(lot="L")] == ["suspect", "complete"]
    assert [each.status for each in station.certificates()] == ["recalled"]


@pytest.mark.parametrize("then", ["finished", "recalibrated"])
def test_an_unfinished_verification_that_could_fail_holds_the_station(line, then, tmp_path):
    station, strict = line(), line({"calibration": {"worst_directivity_db": -90}})
    station.record_calibration("kit")
    earlier = take(station, "REF-1")
    with pytest.raises(RunInterrupted):
        strict.verify_calibration(SINGLE, ui=Script(None, "pause"))
    with pytest.raises(UncalibratedError, match="resume 3"):
        take(station, "REF-2")
    with pytest.raises(UncalibratedError, match="resume 3"):
        station.calibrate(SINGLE, waveguide="WR-229", shim_mm=24.06)
    with pytest.raises(InputError, match="cannot be certified yet"):
        station.issue_certificate(earlier.id)
    # Another database would know nothing of the verification, and would certify the feed.
    with pytest.raises(InputError, match=r"cannot be exported yet.*resume 3"):
        station.export_lot("L", tmp_path / "L.zip")
    with pytest.raises(InputError, match=r"cannot be exported yet.*resume 3"):
        station.export_run(earlier.id, tmp_path / "L")
    assert not list(tmp_path.glob("L*"))
    with pytest.raises(InputError, match=r"cannot be closed yet.*resume 3"):
        station.close_lot("L", "Shipped.")
    if then == "finished":
        strict.resume(3)
        assert station.result(earlier.id).stored_run.run.status == "suspect"
        return
    station.record_calibration("kit")
    with pytest.raises(UncalibratedError, match="has been calibrated since"):
        take(station, "REF-2")
    station.void(3, "Begun by mistake.")
    assert station.issue_certificate(earlier.id) and take(station, "REF-2").verdict == "pass"
    assert station.export_lot("L", tmp_path / "L.zip").exists() and station.close_lot("L", "Shipped.")


def test_a_unit_that_was_reworked_before_its_pass_is_no_first_pass(line):
    station = line()
    take(station, "REF-1", BAD)
    station.rework("L", "REF-1", "Blade replaced.")
    take(station, "REF-1", GOOD, lot="M")
    station.simulation.source.mount("REF-2", feed(loss_db=0.4, like="REF-2"))
    station.screen("M", reference="REF", sequence=SINGLE, serials=["REF-2"], ui=Answers(finding=["skip"]))
    station.rework("M", "REF-2", "Plated again.")
    take(station, "REF-2", feed(like="REF-2"), lot="M")
    summary = station.lot("M")
    assert (summary.units, summary.first_pass_yield, summary.final_yield) == (2, 0, 1)


def test_a_lot_counts_no_pass_that_a_rework_or_a_pause_has_overtaken(line):
    station = line()
    take(station, "REF-1", GOOD)
    station.rework("L", "REF-1", "Blade replaced.")
    take(station, "REF-1", GOOD, lot="M")
    assert (station.lot("L").open_serials, station.lot("M").final_yield) == (("REF-1",), 1)

    # Its first bolting passes, the second is of another feed, and the operator gives up.
    def another_feed(_):
        station.simulation.source.mount("REF-2", feed(like="REF-STRAY"))
        return "reseat"

    with pytest.raises(RunInterrupted):
        ui = Answers(reseat=[another_feed], finding=["pause"])
        station.screen("N", reference="REF", sequence=SINGLE, serials=["REF-2"], ui=ui)
    station.scrap("N", "REF-2", "Dropped.")
    assert (station.lot("N").units, station.lot("N").first_pass_yield) == (1, 0)


@pytest.mark.parametrize("reworked", [False, True])
def test_a_failure_in_another_lot_counts_in_the_database_that_the_lot_goes_to(line, workdir, reworked):
    home, away = line(), line(database=workdir / "away.db")
    take(home, "REF-1", GOOD)
    failed = take(home, "REF-1", BAD, lot="M")
    if reworked:
        home.rework("M", "REF-1", "Blade replaced.")
    away.import_runs(first := home.export_lot("L", workdir / "first.zip"))
    assert [(each.lot("L").units, each.lot("L").final_yield) for each in (home, away)] == [(1, 0)] * 2
    home.void(failed.id, "Another feed.")
    for archive in (home.export_lot("L", workdir / "second.zip"), first):
        away.import_runs(archive)
        assert away.lot("L").final_yield == home.lot("L").final_yield == (None if reworked else 1)


def test_a_lot_is_not_closed_on_a_pass_that_gets_no_certificate_for_want_of_an_anchor(line):
    strict = line({"line": {"certify_unanchored": False}})
    serials = {"reference": "REF", "sequence": SINGLE, "serials": ["REF-1", "REF-2"]}
    summary = strict.screen("L", **serials, ui=Answers(reseat=["reseat", "next"]))
    assert summary.to_json()["unanchored_serials"] == ("REF-2",) and not line().lot("L").unanchored_serials
    assert dict(lot_rows(strict.lot("L")))["Not anchored"].startswith("REF-2")
    with pytest.raises(InputError, match="wait for a test: REF-2"):
        strict.close_lot("L", "Shipped")
    assert not strict.screen("L", **serials).unanchored_serials
    # No anchor has followed this one yet.
    take(strict, "REF-3")
    assert strict.lot("L").unanchored_serials == ("REF-3",)
    strict.scrap("L", "REF-3", "Dropped.")
    assert strict.close_lot("L", "Shipped")
