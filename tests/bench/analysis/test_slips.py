"""On a joint with no bolt holes, a slip of a few degrees is found, and a smaller one does no harm."""

from dataclasses import replace

import numpy as np
import pytest

from bench.analysis.checks.review import check
from bench.analysis.extraction import extract
from tests.bench.analysis.benches import error_steps
from tests.bench.analysis.stage_benches import BUDGETS, ROTARY, WIRINGS, stage_bench, stage_sweeps

FOUR = (0, 45, 90, 135)


@pytest.mark.parametrize("wiring", WIRINGS)
@pytest.mark.parametrize(("budget", "slip_deg"), [("default", -12), ("steady cables", 3)])
def test_a_slip_is_named_at_its_step_and_at_those_after_it(wiring, budget, slip_deg):
    bench = stage_bench(1, BUDGETS[budget])
    sweeps = stage_sweeps(bench, wiring, FOUR, slip_deg=slip_deg, at=2)[:4]
    assert error_steps(check(bench.run(sweeps), BUDGETS[budget])) == {("wrong-angle", 2), ("wrong-angle", 3)}


def test_a_slip_in_the_second_pass_shows_in_the_echo():
    budget = replace(ROTARY, joint_reflection_db=-60)
    bench = stage_bench(1, budget)
    sweeps = stage_sweeps(bench, "two ports", FOUR, slip_deg=-15, at=7)
    assert error_steps(check(bench.run(sweeps), budget)) == {("wrong-angle", 7)}


@pytest.mark.parametrize("wiring", WIRINGS[:2])
def test_a_table_that_loses_a_little_at_every_step_is_found(wiring):
    bench = stage_bench(2)
    sweeps = stage_sweeps(bench, wiring, [0.92 * angle_deg for angle_deg in range(0, 360, 45)])
    labelled = [replace(sweep, angle_deg=45.0 * k) for k, sweep in enumerate(sweeps)]
    assert {code for code, _ in error_steps(check(bench.run(labelled), ROTARY))} == {"wrong-angle"}


@pytest.mark.parametrize("budget", BUDGETS)
def test_sound_benches_raise_no_alarm(budget):
    for seed in (1, 2, 3, 4, 6, 7):
        bench = stage_bench(seed, BUDGETS[budget])
        sweeps = stage_sweeps(bench, WIRINGS[seed % 3], FOUR)
        assert error_steps(check(bench.run(sweeps), BUDGETS[budget])) == set()


def test_a_slip_too_small_to_see_leaves_the_truth_within_u95():
    held = []
    for seed in (1, 2, 3, 4):
        bench = stage_bench(seed)
        result = extract(bench.run(stage_sweeps(bench, "four ports", FOUR, slip_deg=2, at=2)), ROTARY)
        assert error_steps(result.findings) == set()
        held += [
            np.abs(result.ports[n].ar_db - ar) <= result.ports[n].u95_db
            for n, ar in bench.true_ar_db().items()
        ]
    assert np.mean(held) >= 0.95
