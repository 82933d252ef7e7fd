"""A step in axial ratio within a turned run, and one part on either side of two runs."""

from dataclasses import replace

import pytest

from bench.analysis.checks.changed_part import may_lose_power, step_in_ar_db, unlike_its_retake
from bench.analysis.checks.sides import FAR, NEAR, Side
from bench.analysis.extraction import extract
from bench.analysis.measurement import Budget
from tests.bench.analysis.benches import Bench
from tests.bench.analysis.passes import one_pass

ANGLES = (0, 45, 90, 135)


def bench_with(phase_deg):
    bench = Bench(3, points=41)
    set_phase(bench, phase_deg)
    return bench


def set_phase(bench, phase_deg):
    bench.mount("far", replace(bench.parts["far"], phase_deg=phase_deg))


def sweeps(bench, ports, angles_deg, **hookup):
    if ports == 2:
        return one_pass(bench, 4, angles_deg, **hookup)
    return (bench.turned if ports == 4 else bench.terminated)(angles_deg, **hookup)


@pytest.mark.parametrize("ports", [4, 3, 2])
def test_a_step_in_axial_ratio_is_measured_and_a_sound_run_has_none(ports):
    bench = bench_with(2.2)
    before = [*(one_pass(bench, 3, ANGLES) if ports == 2 else []), *sweeps(bench, ports, ANGLES[:3])]

    def step_db():
        return step_in_ar_db(bench.run([*before, *sweeps(bench, ports, [135])]), Budget(), [len(before)])

    assert step_db() is None
    set_phase(bench, 2.7)
    # A degree of differential phase is 0.152 dB of axial ratio.
    assert step_db() == pytest.approx(0.5 * 0.152, abs=0.02)


def test_a_loose_joint_loses_power_and_another_part_does_not():
    bench = bench_with(3.5)
    other, loose = bench.turned([0]), bench.turned([0], mistake="loose-joint")
    set_phase(bench, 0.5)
    rest = bench.turned(ANGLES[1:])
    assert [may_lose_power(bench.run([*first, *rest]), 0) for first in (other, loose)] == [False, True]


def test_a_retake_tells_another_part_from_a_new_calibration():
    bench = bench_with(0.5)
    [first] = bench.turned([0])
    assert not unlike_its_retake(first.s, bench.run(bench.turned(ANGLES, calibration="anew")), 0, Budget())
    set_phase(bench, 1.1)
    assert unlike_its_retake(first.s, bench.run(bench.turned(ANGLES)), 0, Budget())


@pytest.mark.parametrize("ports", [4, 3])
def test_a_part_is_known_on_the_other_side_and_on_another_grid(ports):
    bench = bench_with(3.0)
    first = extract(bench.run(bench.turned(ANGLES)))
    finer = replace(bench, points=30)
    finer.mount("far", bench.parts["far"])
    second = extract(finer.run(sweeps(finer, ports, ANGLES, near="far", far="near", calibration="anew")))
    for side, other in ((NEAR, FAR), (FAR, NEAR)):
        assert Side.of(first, side).is_like(Side.of(second, other))
        assert Side.of(first, side).is_unlike(Side.of(second, side))
    elsewhere = replace(Side.of(first, NEAR), frequency_hz=2 * first.frequency_hz)
    assert not (elsewhere.is_like(Side.of(first, NEAR)) or elsewhere.is_unlike(Side.of(first, FAR)))
