"""The checks of standards and of verification, on the simulated bench."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from bench.analysis.calibration.checks import check_standards
from bench.analysis.calibration.standards import calibration_plan, verification_plan
from bench.analysis.calibration.verification import check_verification, residuals
from bench.analysis.extraction import extract
from bench.analysis.measurement import Budget
from simulators.rig import BenchErrors
from tests.bench.analysis.benches import Bench, error_steps
from tests.bench.analysis.calibrations import AdaptedBench


@cache
def calibrated(port_count=4, **errors):
    return AdaptedBench(Bench(3, errors=BenchErrors(**errors), points=15), port_count).calibrate()


def checked(adapted, standards, **options):
    return check_standards(adapted.frequency_hz, standards, adapted.kit, Budget(), **options)


def spoilt(adapted, index, **hookup):
    standards = list(adapted.standards)
    standards[index] = adapted.standard(*calibration_plan(adapted.port_count)[index], **hookup)
    return standards


@pytest.mark.parametrize(
    "errors",
    [
        {},
        {"port_count": 2},
        {"adapter_db": -15, "adapter_loss_db": 1.5, "adapter_wavelengths": 10},
        {"joint_reflection_db": -50, "bore_db": -40},
    ],
    ids=str,
)
def test_a_sound_bench_has_no_finding_at_any_step(errors):
    adapted = calibrated(**errors)
    for count in range(len(adapted.standards) + 1):
        assert checked(adapted, adapted.standards[:count]) == ()
    assert check_verification(adapted.frequency_hz, adapted.verification(), Budget(), kit=adapted.kit) == ()


@pytest.mark.parametrize(
    ("mistake", "index", "code", "told_at"),
    [
        *(("wrong-standard", index, "wrong-standard", index) for index in (0, 2, 3, 8)),
        *(("wrong-ports", index, "wrong-ports", index) for index in (1, 6, 8)),
        ("wrong-shim", 7, "wrong-shim", 7),
        *(("loose-joint", index, "bad-joint", at) for index, at in ((1, 3), (2, 3), (3, 3), (8, 8))),
        *(("uncalibrated", index, "uncalibrated", at) for index, at in ((3, 3), (8, 8))),
    ],
)
def test_a_mistake_is_named_as_soon_as_it_shows(mistake, index, code, told_at):
    adapted = calibrated()
    steps = error_steps(checked(adapted, spoilt(adapted, index, mistake=mistake)[: told_at + 1]))
    assert steps == ({(code, 0), (code, 1)} if (code, index) == ("bad-joint", 1) else {(code, index)})


def test_messages_give_what_was_found():
    adapted = calibrated()
    (ports,) = checked(adapted, spoilt(adapted, 2, mistake="wrong-ports"), vna_ports=(4, 3, 2, 1))
    assert "thru on VNA ports 4 and 2 was found between VNA ports 4 and 3" in ports.message
    (shim,) = checked(adapted, spoilt(adapted, 3, shim_mm=140 / 1.01))
    assert float(re.search(r"measures (\S+) mm", shim.message)[1]) == pytest.approx(140, abs=1.5)


def test_an_adapter_turned_between_thru_and_shim_calls_both_back():
    adapted = calibrated()
    findings = checked(adapted, spoilt(adapted, 7, changes=("adapter-turned",)))
    assert error_steps(findings) == {("wrong-standard", 6), ("wrong-standard", 7)}


def test_switch_terms_show_in_the_solved_short():
    adapted = calibrated(2)
    raw = [adapted.standard(*step, mistake="uncalibrated") for step in calibration_plan(2)]
    assert {code for code, _ in error_steps(checked(adapted, raw))} == {"uncalibrated"}
    poor = calibrated(2, switch_terms_db=-34)
    assert [(f.code, f.severity) for f in checked(poor, poor.standards)] == [("poor-calibration", "warning")]


def test_the_measured_match_holds_leftover_switch_terms():
    adapted = calibrated(switch_terms_db=-37)
    found = residuals(adapted.frequency_hz, adapted.verification(), adapted.correction)
    assert -3 < found.port_match_db - adapted.true_residuals_db()[1] < 5


@pytest.mark.parametrize(
    ("index", "hookup", "code"),
    [
        (0, {"mistake": "wrong-standard"}, "wrong-standard"),
        (1, {"mistake": "wrong-standard"}, "wrong-standard"),
        (0, {"guide_mm": 25.71 * 1.01}, "wrong-standard"),
        (2, {"changes": ("adapter-turned",)}, "wrong-standard"),
        (2, {"mistake": "wrong-ports"}, "wrong-ports"),
        (1, {"mistake": "loose-joint"}, "bad-joint"),
        (3, {"mistake": "loose-joint"}, "bad-joint"),
        (3, {"mistake": "uncalibrated"}, "uncalibrated"),
    ],
)
def test_a_mistake_in_the_verification_is_named(index, hookup, code):
    adapted = calibrated()
    standards = adapted.verification()
    standards[index] = adapted.corrected(adapted.standard(*verification_plan(4)[index], **hookup))
    findings = check_verification(adapted.frequency_hz, standards, Budget(), kit=adapted.kit)
    assert error_steps(findings) == {(code, index)}


def test_a_poor_calibration_on_the_analyser_is_measured_and_not_refused():
    errors = BenchErrors(directivity_db=-38, port_match_db=-34, tracking_db=0.05)
    adapted = AdaptedBench(Bench(1, errors=errors, points=15))
    standards = [adapted.standard(*step, adapters=None) for step in verification_plan(4)]
    assert check_verification(adapted.frequency_hz, standards, Budget()) == ()
    found = residuals(adapted.frequency_hz, standards)
    assert (found.directivity_db, found.port_match_db) == pytest.approx((-38, -34), abs=0.5)


def test_two_ports_count_the_budget_s_cables_too():
    adapted = calibrated(2)
    arguments = adapted.frequency_hz, adapted.verification(), adapted.correction
    bare, still, loose = (
        residuals(*arguments, budget=budget).directivity_db
        for budget in (
            None,
            Budget(near_cable_phase_deg=0, far_cable_phase_deg=0),
            Budget(far_cable_phase_deg=3),
        )
    )
    assert bare == still < loose


@pytest.mark.parametrize(
    ("directivity_db", "mistake", "named"),
    [(-50, None, True), (-42, None, False), (-30, "loose-joint", True)],
)
def test_a_cable_that_moves_behind_a_poor_adapter_is_no_bad_joint(directivity_db, mistake, named):
    adapted = calibrated(adapter_db=-15, far_cable_phase_deg=0.1)
    sweeps = [adapted.sweep("pair", angle_deg) for angle_deg in (0, 45, 135)]
    odd = adapted.bench.sweep("pair", 90, adapters=adapted.adapters, mistake=mistake)
    turn = np.exp(1j * np.radians([0, 0, 2.5, -2.5]))
    sweeps.insert(2, adapted.corrected(replace(odd, s=odd.s * np.outer(turn, turn))))
    findings = extract(adapted.bench.run(sweeps), Budget(directivity_db=directivity_db)).findings
    assert error_steps(findings) == ({("bad-joint", 2)} if named else set())


def test_a_dead_sweep_is_no_data():
    adapted = calibrated(2)
    dead = replace(adapted.standards[0], s=np.full((15, 2, 2), np.nan + 0j))
    assert error_steps(checked(adapted, [dead])) == {("no-data", 0)}


def test_a_perfect_bench_gives_the_part_back_through_its_adapters():
    adapted = AdaptedBench(Bench(2, errors=BenchErrors.none(), points=5)).calibrate()
    at_flanges = adapted.bench.sweep("pair", 45.0).s
    assert np.abs(adapted.bench.sweep("pair", 45.0, adapters="2").s - at_flanges).max() > 0.1
    assert adapted.sweep("pair", 45.0).s == pytest.approx(at_flanges, abs=1e-9)
