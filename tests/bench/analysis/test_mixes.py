"""Turned runs that mix two parts or two signs. The simulator's truth says that the named part fails."""

from dataclasses import replace

import numpy as np
import pytest

from bench.analysis.checks.review import check
from bench.analysis.methods.harmonics import Turns
from bench.analysis.methods.subsets import hidden_ar_db
from simulators.rig import BenchErrors
from tests.bench.analysis.benches import EIGHT_HOLES, error_steps, varied_bench
from tests.bench.analysis.mixes import adapter_turned, assessed, codes, swept, worst_ar_db

FOUR_HOLES = EIGHT_HOLES[:4]


def ar_db(x):
    return 20 * np.log10((1 + x) / (1 - x))


@pytest.mark.parametrize(("count", "of_the_bad"), [(3, 1), (3, 2), (4, 1), (4, 2), (4, 3), (8, 1), (8, 4)])
def test_some_subset_shows_the_worse_of_two_parts(count, of_the_bad):
    z = np.exp(1j * np.radians(EIGHT_HOLES[:count]))
    s = np.zeros((count, 1, 3, 3), dtype=complex)
    s[:, 0, 1, 0] = z
    s[:, 0, 2, 0] = np.where(np.arange(count) < of_the_bad, 0.03, -0.01j) * z + 0.008 / z
    turns = Turns(list(s + s.swapaxes(2, 3)), np.angle(z))
    fitted = np.linalg.lstsq(np.stack([z, 1 / z], axis=1), s[:, 0, 2, 0], rcond=None)[0][0]
    assert ar_db(abs(fitted)) + hidden_ar_db(turns, np.ones(1), np.zeros(1))[1] > ar_db(0.03) - 1e-3
    assert not np.any(hidden_ar_db(turns, np.ones(1), np.ones(1)))


@pytest.mark.parametrize("ports", [2, 3, 4])
def test_worn_flanges_do_not_withhold_a_part_well_inside_its_limit(ports):
    errors = BenchErrors(joint_reflection_db=-50.0, joint_phase_deg=0.1, angle_deg=0.5)
    bench = varied_bench(1, errors=errors, points=15)
    assert assessed(bench, swept(bench, ports, FOUR_HOLES), worst_ar_db(bench) + 0.2).verdict == "pass"


@pytest.mark.parametrize(
    ("ports", "rows", "angles_deg", "start"),
    [
        *((4, [row], FOUR_HOLES, 1 + row % 3) for row in range(4)),
        (4, [0, 2], EIGHT_HOLES, 5),
        (3, [2], FOUR_HOLES, 2),
        (2, [1], FOUR_HOLES, 5),
        (2, [1], EIGHT_HOLES, 12),
    ],
)
def test_an_adapter_that_is_turned_over_is_named_at_every_later_sweep(ports, rows, angles_deg, start):
    bench = varied_bench(2, points=15)
    bench.mount("far", replace(bench.parts["far"], phase_deg=3.0))
    sweeps = swept(bench, ports, angles_deg)
    for row in rows:
        sweeps = adapter_turned(sweeps, row, start)
    found = error_steps(check(bench.run(sweeps, ports_known=True)))
    assert found == {("adapter-turned", k) for k in range(start, len(sweeps))}


@pytest.mark.parametrize("start", [1, 4])
def test_another_part_in_the_second_pass_withholds_a_pass(start):
    bench = varied_bench(3, points=21)
    first, far = swept(bench, 2, FOUR_HOLES), bench.parts["far"]
    bench.mount("far", replace(far, odd_reflection=-far.odd_reflection, even_reflection=-far.even_reflection))
    found = assessed(bench, first[:start] + swept(bench, 2, FOUR_HOLES)[start:], 3.0)
    assert found.verdict != "pass"
    assert start == 1 or {"passes-differ", "pass-withheld"} <= codes(found)


def test_a_poor_load_and_a_new_calibration_do_not_pass_for_another_part():
    bench = varied_bench(3, errors=BenchErrors(load_db=-30.0), points=21)
    sweeps = swept(bench, 2, FOUR_HOLES)[:4] + swept(bench, 2, FOUR_HOLES, calibration="anew")[4:]
    assert assessed(bench, sweeps, 3.0).verdict == "pass"
