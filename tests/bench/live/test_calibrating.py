"""Calibrating at the flanges, on a simulated analyser that is calibrated only at its cables."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
import skrf

from bench import analyze
from bench.errors import BenchFault, InputError, RunInterrupted
from bench.report.calibration import calibration_rows
from drivers.errors import UncalibratedError
from simulators.parts.polarizer import made_polarizer
from simulators.rig import Guide
from tests.operators import Answers, Script, ar_limit, characterise, short

KIT = {"waveguide": "WR-229", "shim_mm": 24.06}
PAIR = short("back-to-back-fast")


def calibrate(station, script=None, **options):
    return station.calibrate(PAIR, ui=script or Script(), **KIT | options)


def pair(station, dut="REF-B", sequence=PAIR, **options):
    return station.run(sequence, dut=dut, reference="REF-A", **options)


def holds_the_truth(result, port=3):
    truth_db = made_polarizer("REF-B", Guide()).truth(result.frequency_hz).ar_db[:, port - 3]
    return np.mean(np.abs(result.ports[port].ar_db - truth_db) <= result.ports[port].u95_db) > 0.9


def test_a_run_is_corrected_to_the_flanges_and_takes_the_measured_residuals(make_station, any_database):
    station = make_station({"simulation": {"errors": {"joint_reflection_db": -50}}})
    script = Script()
    record = calibrate(station, script)
    result = station.result(pair(station).id)

    assert len(script.prompts) == 9 + 4 and all("marked wall" in each.message for each in script.prompts)
    assert result.verdict == "pass" and holds_the_truth(result)
    provenance = result.stored_run.run.provenance
    assert provenance.calibration.id == record.id
    assert provenance.budget.directivity_db >= record.residuals.directivity_db > -48
    # The adapters lose power, so the stored sweep shows less than the corrected one.
    raw, corrected = (
        np.abs(each.sweeps[0].s[:, 2, 0]).mean()
        for each in (result.stored_run, result.stored_run.at_the_flanges())
    )
    assert raw < 0.995 * corrected


def test_a_line_under_it_reads_true_return_losses_and_takes_no_moved_cable_for_another_feed(make_station):
    station = make_station({"simulation": {"errors": {"adapter_reflection_db": -18}}})
    calibrate(station)
    characterise(station)
    # Every feed fails this limit, and so is offered another bolting as often as it may be.
    single = short("single-connection", limits=ar_limit(0.001))
    script = Answers(reseat=["reseat"] * 9)
    station.screen("L", reference="REF", sequence=single, serials=["REF-B", "REF-C"], ui=script)

    assert script.asked("finding") == [] and [run.sweeps for run in station.runs(lot="L")] == [3, 3]
    result = station.result(station.runs(dut="REF-B")[0].id)
    assert -21 < result.stored_run.run.provenance.budget.adapter_reflection_db < -15
    truth_db = made_polarizer("REF-B", Guide()).truth(result.frequency_hz).return_loss_db[:, 0]
    error = 10 ** (-result.ports[3].return_loss_db / 20) - 10 ** (-truth_db / 20)
    assert np.mean(np.abs(error) <= result.ports[3].reflection_u95) > 0.95


def test_two_ports_are_calibrated_in_four_boltings(make_station):
    station, script = make_station({"vna": {"ports": [1, 2]}}), Script()
    calibrate(station, script, verify=False)
    assert len(script.prompts) == 4 and "VNA ports 1 and 2" in script.prompts[-1].message
    station.verify_calibration()

    steps = [{"connection": "pair", "angles_deg": [0, 45, 90]}]
    result = pair(station, sequence=short("back-to-back-terminated", steps=steps))
    assert result.verdict == "pass" and holds_the_truth(result, 4)


@pytest.mark.parametrize(
    ("mistake", "code"),
    [
        ("wrong-standard@shim", "wrong-standard"),
        ("wrong-ports@thru", "wrong-ports"),
        ("loose-joint@shim", "bad-joint"),
        ("wrong-shim@shim", "wrong-shim"),
    ],
)
def test_a_slip_is_named_at_once_and_never_comes_into_force(make_station, mistake, code):
    station, script = make_station({"simulation": {"mistakes": [mistake]}}), Script()
    calibrate(station, script, verify=False)
    assert script.asked("finding")[0].step.connection == mistake.split("@")[1]

    stubborn = make_station({"simulation": {"mistakes": [mistake.split("@")[0] + "@always"]}})
    with pytest.raises(BenchFault, match="calibration of run 2 has failed"):
        calibrate(stubborn, verify=False)
    assert code in [finding.code for finding in stubborn.result(2).findings]
    assert len(stubborn.calibrations()) == 1


def test_a_paused_calibration_stops_all_runs_until_it_is_resumed(station):
    with pytest.raises(RunInterrupted):
        calibrate(station, Script(None, None, None, "pause"))
    with pytest.raises(UncalibratedError, match="feedbench resume 1"):
        pair(station)

    script = Script()
    station.resume(ui=script)
    assert len(script.prompts) == 6 + 4 and station.calibrations()[0].residuals
    assert holds_the_truth(pair(station))


def test_an_unfit_shim_is_refused_with_the_length_to_make(station):
    with pytest.raises(InputError, match=r"26\.\d+ mm"):
        calibrate(station, shim_mm=52)
    assert station.runs() == []


@pytest.mark.parametrize("family", ["pna", "zna"])
def test_another_band_or_first_tier_is_refused(make_station, family):
    station = make_station({"simulation": {"vna": family}})
    calibrate(station, verify=False)
    wider = short("back-to-back-fast", sweep={"start": "3.3 GHz", "stop": "4.4 GHz", "points": 21})
    with pytest.raises(UncalibratedError, match="cannot serve this sequence"):
        pair(station, sequence=wider)

    analyser = station.simulation.vna.instrument

    def calibrate_the_analyser(_):
        analyser.calibration = replace(analyser.calibration, made_at=datetime.now(UTC))

    with pytest.raises(RunInterrupted, match="another calibration while it was in use"):
        pair(station, ui=Script(None, calibrate_the_analyser))
    with pytest.raises(UncalibratedError, match="not the one that it was made over"):
        pair(station)


def test_voiding_it_makes_its_runs_suspect_here_and_in_an_archive(station, make_station, workdir):
    record = calibrate(station, verify=False)
    result = pair(station, lot="L1")
    station.export_lot("L1", workdir / "before.zip")
    station.void_calibration(record.id, "The shim was dented")
    station.export_lot("L1", workdir / "after.zip")

    assert station.result(result.id).stored_run.run.status == "suspect"
    with pytest.raises(UncalibratedError, match="is void"):
        pair(station)

    elsewhere = make_station(database=workdir / "other.db")
    elsewhere.import_runs(workdir / "before.zip")
    (copy,) = elsewhere.runs(dut="REF-B")
    assert elsewhere.reanalyze(copy.id).ports[3].ar_db == pytest.approx(result.ports[3].ar_db)
    assert elsewhere.calibrations() == []
    elsewhere.import_runs(workdir / "after.zip")
    assert elsewhere.result(copy.id).stored_run.run.status == "suspect"


def test_a_verification_past_the_benchs_limit_puts_the_runs_since_the_last_in_doubt(
    station, make_station, workdir
):
    calibrate(station)
    result = pair(station)
    elsewhere = make_station(database=workdir / "other.db")
    elsewhere.import_runs(station.export_run(result.id, workdir / "part.zip"))
    strict = make_station({"calibration": {"worst_directivity_db": -70}})
    with pytest.raises(BenchFault, match="Directivity"):
        strict.verify_calibration()

    assert station.result(result.id).stored_run.run.status == "suspect"
    with pytest.raises(UncalibratedError, match="failed its verification"):
        pair(station)
    assert station.calibrations()[0].failed_in_run == 4
    elsewhere.import_runs(station.export_run(4, workdir / "check.zip"))
    assert elsewhere.runs(dut="REF-B")[0].status == "suspect"

    station.void(4, "To be done again.")
    with pytest.raises(UncalibratedError, match="failed its verification"):
        pair(station)
    station.verify_calibration()
    assert pair(station).verdict == "pass"


@pytest.mark.parametrize("verify", [True, False])
def test_a_standard_that_is_left_on_does_not_pass_for_a_part(make_station, verify):
    station = make_station({"vna": {"ports": [1, 2]}})
    bend = short("bend", sweep=PAIR.sweep.model_dump(), limits=[{"quantity": "return_loss", "min_db": 10}])
    calibrate(station, verify=verify)
    rig = station.simulation.source
    connect, rig.connect = rig.connect, lambda hookup: None
    left_on = station.run(bend, dut="B1")
    assert left_on.verdict == "error" and "not-changed" in [each.code for each in left_on.findings]
    rig.connect = connect
    assert station.run(bend, dut="B1").verdict != "error"


def test_a_recorded_calibration_is_verified_and_corrects_nothing(make_station):
    station = make_station({"simulation": {"errors": {"directivity_db": -36}}})
    station.record_calibration("The analyser's own TRL")
    assert station.verify_calibration(PAIR).residuals.directivity_db == pytest.approx(-36, abs=4)

    stored_run = pair(station).stored_run
    assert stored_run.correction is None and stored_run.run.provenance.budget.directivity_db > -41


def test_exports_say_which_data_they_hold_and_correct_gives_the_same(station, feedbench, workdir):
    calibrate(station, verify=False)
    pair(station)
    assert feedbench("export 1 standards").code == 0
    assert feedbench("export 2 part").code == 0
    assert feedbench("analyze part --json").json["verdict"] != "error"
    assert "raw sweeps" in str(feedbench("analyze part/raw --json").json["findings"])

    options = "--standards standards --waveguide WR-229 --shim 24.06mm"
    assert feedbench(f"correct part/raw/045.s4p {options} -o again.s4p").code == 0
    exported, again = skrf.Network("part/045.s4p"), skrf.Network("again.s4p")
    assert again.s == pytest.approx(exported.s, abs=1e-6)
    assert feedbench(f"correct part/raw/045.s4p {options} -o part/raw/000.s4p").code == 2
    assert "corrected to the flanges" in exported.comments and "raw sweeps" not in again.comments


def test_files_keep_the_measured_residuals_and_a_voided_verification_spoils_them(make_station, workdir):
    station = make_station({"simulation": {"errors": {"directivity_db": -38}}})
    station.record_calibration("kit")
    station.verify_calibration(PAIR)
    result = pair(station)
    sound = station.export_run(result.id, workdir / "sound")
    assert analyze(sound).assessment.criteria.budget.directivity_db == pytest.approx(-38 + 3, abs=4)

    station.void(1, "The guide was bent")
    assert station.result(result.id).verdict == "error"
    doubtful = station.export_run(result.id, workdir / "doubtful")
    replays = [make_station(replay=each, database=f"{each}.db") for each in (sound, doubtful)]
    assert [pair(each).verdict == "error" for each in replays] == [False, True]


def test_a_verification_counts_for_its_own_band(make_station):
    station = make_station({"calibration": {"worst_directivity_db": -30}})
    station.record_calibration("kit")
    station.verify_calibration(short("bend"), waveguide="WR-75")
    with pytest.raises(UncalibratedError, match="none over this band"):
        pair(station)


def test_a_calibration_that_is_begun_holds_back_the_last_and_cannot_overtake_the_next(station):
    calibrate(station, verify=False)
    with pytest.raises(RunInterrupted):
        calibrate(station, Script(None, "pause"))
    with pytest.raises(UncalibratedError, match="run 2 was begun"):
        pair(station)
    station.record_calibration("kit")
    with pytest.raises(InputError, match="calibration measure"):
        station.resume(2)


def test_a_voided_calibration_gives_its_reason_and_points_to_the_one_that_is_paused(station):
    voided = station.void_calibration(calibrate(station).id, "The shim was dented.", operator="Eve")
    assert voided.failed_in_run is None and voided.residuals is None
    assert calibration_rows([voided])[0][-1] == "VOID: The shim was dented. (Eve)"
    with pytest.raises(UncalibratedError, match=r"is void.*calibration measure"):
        pair(station)
    with pytest.raises(RunInterrupted):
        calibrate(station, Script(None, "pause"))
    with pytest.raises(UncalibratedError, match=r"is void.*feedbench resume 3"):
        pair(station)
