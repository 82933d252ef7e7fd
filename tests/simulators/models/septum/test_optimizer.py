import numpy as np
import pytest

from simulators.models.septum import load_design
from simulators.models.septum.goals import Goals
from simulators.models.septum.optimizer import SearchSettings, optimize
from simulators.models.septum.solver import Level, respond
from simulators.models.septum.tolerance import spread
from simulators.models.septum.variables import Variables, even_steps

ONE_STEP = load_design({"a_mm": 47, "thickness_mm": 1, "slots_mm": [25], "lengths_mm": [45]})
BAND_HZ = (3.8e9, 4.0e9)


def test_even_steps_become_a_polarizer():
    start, reports = even_steps(ONE_STEP.changed(lengths_mm=[53]), 2), []
    assert respond(start, np.array(BAND_HZ), Level.DRAFT).ar_db.min() > 1
    search = SearchSettings(seed=3, max_evaluations=200, max_overhang_deg=45)
    outcome = optimize(start, BAND_HZ, Goals(0.5, 22, 22), search, reports.append)
    checked = respond(outcome.design, np.linspace(*BAND_HZ, 50))
    assert outcome.met
    assert checked.ar_db.max() < 0.5
    assert min(checked.return_loss_db.min(), checked.isolation_db.min()) > 22
    assert outcome.design.slots_mm == sorted(outcome.design.slots_mm, reverse=True)
    assert reports[-1].best is outcome


def test_a_seed_fixes_the_blade_and_missed_goals_are_not_called_met():
    first, again, other = (
        optimize(ONE_STEP, BAND_HZ, Goals(), SearchSettings(seed, max_evaluations=11)) for seed in (1, 1, 2)
    )
    assert first.design == again.design != other.design
    assert not first.met


def test_an_overhang_that_no_slot_can_remove_is_refused():
    top_heavy = ONE_STEP.changed(step_thickness_mm=[2])
    with pytest.raises(ValueError, match="overhangs"):
        optimize(top_heavy, BAND_HZ, Goals(), SearchSettings(max_overhang_deg=45))


@pytest.mark.parametrize("name", ["S1", "L1", "C1", "C2"])
def test_variables_move_the_edge_but_not_a_kept_length(name):
    start = load_design(name)
    variables = Variables(start, keep_length=True, descending=False)
    assert variables.design(np.zeros(variables.count)).edge_mm() == pytest.approx(start.edge_mm())
    moved = variables.design(np.random.default_rng(0).normal(0, 0.3, variables.count))
    assert moved.blade_length_mm == pytest.approx(65)
    assert 0.1 < np.abs(moved.edge_mm() - start.edge_mm()).max() < 6


def test_the_spread_is_that_of_parts_solved_one_by_one():
    goals = Goals(20, 0, 0)
    lot = spread(ONE_STEP, BAND_HZ, goals, tolerance_um=100, parts=3, seed=4)
    nominal = respond(ONE_STEP, lot.nominal.frequency_hz, Level.COARSE)
    for part, (a, b, thickness, slot, length) in enumerate(
        np.random.default_rng(4).uniform(-0.1, 0.1, (3, 5))
    ):
        made = ONE_STEP.changed(
            a_mm=47 + a,
            b_mm=47 + b,
            thickness_mm=1 + thickness,
            slots_mm=[25 + b + slot],
            lengths_mm=[45 + length],
        )
        solved = respond(made, lot.nominal.frequency_hz, Level.COARSE)
        assert lot.ar_db[part] - lot.nominal.ar_db == pytest.approx(solved.ar_db - nominal.ar_db, abs=0.004)
    assert np.ptp(lot.ar_db, axis=0).max() > 0.02
    assert lot.passing == 1
