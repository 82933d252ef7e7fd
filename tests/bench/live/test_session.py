from datetime import timedelta

import numpy as np
import pytest

from bench import BenchFault, InputError, InstrumentError, RunInterrupted
from bench.live.claim import claim
from bench.records.run import now
from sequences.library import builtin_sequences
from tests.operators import Script, ar_limit, characterise, short

FAST = short("back-to-back-fast")
PAIR = {"dut": "REF-D", "reference": "REF"}


def error_against_truth(station, result, side, ports):
    truth = station.simulation.source.part(side).truth(result.frequency_hz).ar_db
    band = (result.frequency_hz >= 3.6e9) & (result.frequency_hz <= 4.2e9)
    errors = [result.ports[port].ar_db[band] - truth[band, index] for index, port in enumerate(ports)]
    return np.sqrt(np.mean(np.square(errors)))


@pytest.mark.parametrize("family", ["pna", "e5080", "ena", "zna", "cmt", "anritsu"])
def test_a_run_on_each_family_finds_the_true_axial_ratio(make_station, family):
    station = make_station({"simulation": {"vna": family}})
    result = station.run(FAST, **PAIR)
    assert (result.verdict, result.simulated, result.stored_run.run.provenance.instrument.family) == (
        "pass",
        True,
        family,
    )
    assert error_against_truth(station, result, "near", (1, 2)) < 0.02
    assert error_against_truth(station, result, "far", (3, 4)) < 0.02


@pytest.mark.parametrize("driver", ["smc100", "esp301", "zaber", "grbl"])
def test_a_stage_takes_the_place_of_the_prompts(make_station, driver):
    station, script = make_station({"stage": {"driver": driver, "zero_deg": 20}}), Script()
    result = station.run(FAST, **PAIR, ui=script)
    assert (result.verdict, len(script.prompts)) == ("pass", 1)
    assert [sweep.position_deg for sweep in result.stored_run.sweeps] == pytest.approx(
        [0, 45, 90, 135], abs=0.05
    )
    assert error_against_truth(station, result, "far", (3, 4)) < 0.02


@pytest.mark.parametrize("answer", [None, "confirm"])
def test_nobody_but_an_operator_lets_a_real_stage_home(make_station, monkeypatch, answer):
    monkeypatch.setattr("simulators.stages.zaber.SERIAL", "12345")
    station, script = make_station({"stage": {}}), Script("home")
    with pytest.raises(RunInterrupted, match="must confirm its homing") as stop:
        station.run(FAST, **PAIR, ui=Script(answer))
    assert (stop.value.paused, station.simulation.stage.axis.rests) == (True, [])
    assert station.resume(ui=script).verdict == "pass"
    assert [prompt.kind for prompt in script.prompts] == ["home", "step"]
    assert "free the cables" in script.prompts[0].message
    # Its position is now known, so the next run needs nobody.
    assert len(station.run(FAST, **PAIR).stored_run.current_sweeps) == 4


def test_solved_blades_measured_through_the_analyser_are_within_u95_of_the_solver(make_station):
    station, held = make_station({"simulation": {"reference_design": "S1"}}), []
    for number in range(4):
        station.record_calibration("kit")
        result = station.run(short("back-to-back", design="S2"), dut=f"SN{number}", reference=f"REF-{number}")
        near, far = (station.simulation.source.part(side) for side in ("near", "far"))
        truth = np.hstack([part.truth(result.frequency_hz).ar_db for part in (near, far)])
        held += [np.abs(port.ar_db - truth[:, n - 1]) <= port.u95_db for n, port in result.ports.items()]
    assert (near.design, far.design) == ("S1", "S2")
    assert np.mean(held) >= 0.9
    with pytest.raises(InputError, match="design cannot be simulated"):
        station.run(short("back-to-back", design="S9"), **PAIR)


def test_ports_carry_the_numbers_of_the_port_map(make_station):
    station = make_station({"vna": {"ports": [4, 3, 1, 2]}})
    result = station.run(FAST, **PAIR)
    assert error_against_truth(station, result, "far", (1, 2)) < 0.02
    assert result.outcomes[0].where in ("port 1", "port 2")


@pytest.mark.parametrize("name", builtin_sequences())
def test_every_built_in_sequence_runs_on_a_good_part(station, name):
    sequence = short(name)
    if "single" in sequence.connections:
        characterise(station)
    result = station.run(sequence, **PAIR, third="REF-T" if sequence.has_third else None)
    assert result.verdict == ("pass" if sequence.limits else None)
    assert [finding for finding in result.findings if finding.severity == "error"] == []
    assert station.result(result.id).to_json() == result.to_json()


@pytest.mark.parametrize(
    ("mistake", "code"),
    [
        ("not-turned", "wrong-angle"),
        ("hole-skipped", "wrong-angle"),
        ("loose-joint", "bad-joint"),
        ("cables-swapped", "cables-swapped"),
        ("open-port", "open-port"),
        ("uncalibrated", "uncalibrated"),
    ],
)
def test_a_mistake_is_named_at_its_step_and_a_retake_mends_it(make_station, mistake, code):
    station = make_station({"simulation": {"mistakes": [f"{mistake}@135"]}})
    script = Script(*[None] * 4, "pause")
    with pytest.raises(RunInterrupted) as stop:
        station.run(short("back-to-back"), **PAIR, ui=script)
    assert [(f.code, f.angle_deg) for f in stop.value.result.findings] == [(code, 135)]
    result = station.resume()
    assert result.verdict == "pass"
    assert [sweep.angle_deg for sweep in result.stored_run.sweeps] == [
        0,
        45,
        90,
        135,
        135,
        180,
        225,
        270,
        315,
    ]


def test_a_wrong_first_step_is_called_back(make_station):
    result = make_station({"simulation": {"mistakes": ["hole-skipped@0"]}}).run(FAST, **PAIR)
    assert (result.verdict, [sweep.angle_deg for sweep in result.stored_run.sweeps].count(0)) == ("pass", 2)


def test_a_sweep_that_is_kept_against_a_finding_is_a_bench_error_and_not_a_failure(make_station):
    station = make_station({"simulation": {"mistakes": ["not-turned@135"]}})
    result = station.run(short("back-to-back", limits=ar_limit(0.01)), **PAIR, ui=Script(*[None] * 4, "keep"))
    assert result.verdict == "error"
    assert [entry.kind for entry in result.stored_run.journal] == ["kept"]


def test_the_wrong_hand_is_an_error_until_the_operator_rules_the_cables_out(make_station):
    characterise(make_station())
    station, sequence = (
        make_station({"simulation": {"mistakes": ["wrong-hand@always"]}}),
        short("single-connection"),
    )
    assert station.run(sequence, **PAIR).verdict == "error"
    failed = station.run(sequence, **PAIR, ui=Script("confirm", "fail"))
    assert (failed.verdict, failed.deciding_outcome.quantity) == ("fail", "hand")
    opposite = short("single-connection", limits=[*ar_limit(0.4), {"quantity": "hand", "expect": "opposite"}])
    assert station.run(opposite, **PAIR).verdict == "pass"
    assert make_station().run(opposite, **PAIR).verdict == "error"


def test_limits_on_xpd_and_on_any_s_parameter_are_judged(station):
    band = ["3.6 GHz", "4.2 GHz"]
    levels = [("xpd", "min_db", 30), ("xpd", "min_db", 50), ("S31", "min_db", -1), ("S41", "max_db", -60)]
    limits = [{"quantity": quantity, "band": band, bound: level} for quantity, bound, level in levels]
    result = station.run(short("back-to-back-fast", limits=limits), **PAIR)
    assert [outcome.verdict for outcome in result.outcomes] == ["pass", "fail", "pass", "fail"]


def test_an_instrument_fault_pauses_the_run_and_resume_finishes_it(make_station):
    station = make_station({"vna": {"retries": 1, "retry_wait_s": 0}})
    vna = station.simulation.vna
    with pytest.raises(RunInterrupted, match="feedbench resume 1") as stop:
        station.run(FAST, **PAIR, ui=Script(None, None, lambda _: vna.inject("queued-error", times=50)))
    assert not stop.value.paused
    vna.clear_faults()
    result = station.resume()
    assert (result.verdict, len(result.stored_run.sweeps)) == ("pass", 4)
    assert "recovery" in [entry.kind for entry in result.stored_run.journal]


def test_a_run_goes_on_only_once_and_only_on_its_own_bench(make_station):
    with pytest.raises(RunInterrupted) as stop:
        make_station({"station": "A"}).run(FAST, **PAIR, ui=Script(None, "pause"))
    with pytest.raises(InputError, match="began on the station A"):
        make_station({"station": "B"}).resume(1)
    with pytest.raises(InputError, match="port map"):
        make_station({"station": "A", "vna": {"ports": [2, 1, 3, 4]}}).resume()
    with pytest.raises(BenchFault, match="began on the analyser"):
        make_station({"station": "A", "simulation": {"vna": "zna"}}).resume()
    station = make_station({"station": "A"}, sim=False)
    with claim(stop.value.result.stored_run.run.uid), pytest.raises(BenchFault, match="Another process"):
        station.resume()
    assert station.resume().verdict == "pass"
    with pytest.raises(InputError, match="nothing to resume"):
        station.resume(1)


def test_the_calibration_must_be_on_record_and_fresh_and_an_override_cannot_pass(make_station):
    station = make_station({"calibration": {"max_age": "1 day"}})
    with pytest.raises(InstrumentError, match="No calibration is on record"):
        station.run(FAST, **PAIR)
    station.record_calibration("TRL 1", at=now() - timedelta(days=3))
    with pytest.raises(InstrumentError, match="3 days old"):
        station.run(FAST, **PAIR)
    assert station.runs() == []
    overridden = station.run(FAST, **PAIR, uncalibrated=True)
    assert overridden.verdict == station.reanalyze(overridden.id).verdict == "error"
    station.record_calibration("TRL 2", temperature_c=21.5)
    result = station.run(FAST, **PAIR)
    assert (result.verdict, result.stored_run.run.provenance.calibration.kit) == ("pass", "TRL 2")


def test_a_simulator_reached_by_its_address_still_marks_the_run(make_station, simulated_vna):
    result = make_station({"vna": {"address": simulated_vna.address}}, sim=False).run(FAST, **PAIR)
    assert (result.verdict, result.simulated) == ("pass", True)


@pytest.mark.parametrize(
    ("serials", "words"),
    [
        ({"dut": " \t", "reference": "R"}, "blank"),
        ({"dut": "SN1"}, "--reference"),
        ({"dut": "SN1", "reference": "SN1"}, "both sides"),
        ({"dut": "X1", "reference": "R"}, "X1"),
        ({"dut": "SN1", "reference": "R", "third": "T"}, "no third"),
    ],
)
def test_bad_serial_numbers_start_nothing(station, serials, words):
    with pytest.raises(InputError, match=words):
        station.run(short("back-to-back-fast", serial_pattern=r"SN\d+"), **serials)
    assert station.runs() == []


def test_reanalysis_adds_a_result_and_keeps_the_old_one(station):
    first = station.run(FAST, **PAIR)
    again = station.reanalyze(
        first.id, method="published", limits=short("back-to-back", limits=ar_limit(0.01))
    )
    assert (again.method, again.verdict, station.runs()[0].verdict) == ("published", "fail", "fail")
    assert [analysis.assessment.verdict for analysis in again.stored_run.analyses] == ["pass", "fail"]
    assert again.stored_run.checksum == first.stored_run.checksum


@pytest.mark.parametrize(("family", "warned"), [("anritsu", True), ("pna", False)])
def test_a_run_says_what_its_analyser_cannot_tell_about_the_calibration(make_station, family, warned):
    script = Script()
    station = make_station({"simulation": {"vna": family}})
    station.run(short("back-to-back-fast"), dut="REF-2", reference="REF-1", ui=script)
    assert ("ports" in script.told) == warned
