"""U95 and the checks on benches that are worse than the default budget, and with thick septa."""

from dataclasses import replace

import numpy as np
import pytest

from bench.analysis.checks.review import check
from bench.analysis.extraction import extract
from bench.analysis.measurement import Budget
from bench.verdict.judgement import limit_curves
from sequences.limits import Limit
from simulators.rig import BenchErrors
from tests.bench.analysis.benches import Bench, error_steps, varied_bench

FAST = (0, 45, 90, 135)
POOR = BenchErrors(directivity_db=-38, port_match_db=-34)


def warned(findings):
    return [each.message for each in findings if each.code == "poor-calibration"]


def held(result, true_ar_db):
    return [
        np.abs(port.ar_db - true_ar_db[:, (number - 1) % 2]) <= port.u95_db
        for number, port in result.ports.items()
        if number > 2
    ]


@pytest.mark.parametrize("standard", ["spacer", "load"])
def test_a_poor_calibration_is_named_and_carried_to_later_feeds(standard):
    turned, later = [], []
    for seed in range(6):
        bench = varied_bench(seed, points=21)
        poor = {"changes": ["poor-calibration"]}
        result = extract(bench.run([*bench.turned(FAST, **poor), bench.sweep(standard, **poor)]))
        feed = extract(bench.run([bench.sweep("single", far="third")]), reference=result.characterisation)
        assert len(warned(result.findings)) == 1
        assert ["characterised" in message for message in warned(feed.findings)] == [True]
        turned += held(result, bench.truth("far").ar_db)
        later += held(feed, bench.truth("third").ar_db)
    assert min(np.mean(turned), np.mean(later)) > 0.9


def test_a_reference_stored_without_its_residuals_still_shows_them():
    bench = Bench(1)
    poor = {"changes": ["poor-calibration"]}
    reference = extract(
        bench.run([*bench.turned(FAST, **poor), bench.sweep("spacer", **poor)])
    ).characterisation
    del reference.arrays["residual_variance"]
    assert warned(check(bench.run([bench.sweep("single", far="third")]), reference=reference))


@pytest.mark.parametrize("flaw", [{}, {"loss_db": 1.5}, {"odd_reflection": 0.5}, {"phase_deg": 20}])
def test_a_bad_part_is_no_poor_calibration(flaw):
    for seed in range(8):
        bench = varied_bench(seed, points=21)
        bench.mount("far", replace(bench.parts["far"], **flaw))
        assert not warned(check(bench.run(bench.turned([0]))))


def test_a_budget_that_owns_up_to_the_calibration_gets_no_warning():
    bench = Bench(2, errors=POOR)
    run = bench.run(bench.terminated(FAST))
    assert warned(check(run)) and not warned(check(run, Budget(directivity_db=-38, port_match_db=-34)))


def test_a_limit_on_an_s_parameter_allows_for_a_poor_calibration():
    inside = []
    for seed in range(4):
        bench, perfect = (Bench(seed, errors=errors) for errors in (POOR, BenchErrors.none()))
        run, true_db = bench.run(bench.turned(FAST)), 20 * np.log10(np.abs(perfect.turned([0])[0].s[:, 0, 0]))
        curve = limit_curves(Limit(quantity="S11", max_db=-20), extract(run), run, Budget())["0°"]
        inside.append((curve.low <= true_db) & (true_db <= curve.high))
    assert np.mean(inside) > 0.9


def test_u95_holds_for_parts_that_couple_where_they_do_not_reflect():
    """Equal and opposite reflections of the two modes, as a thick blade can have, are all coupling."""
    inside = []
    for seed in range(8):
        bench = Bench(seed, points=21)
        for name in ("near", "far"):
            odd, even = np.array([0.05, 0.05]) * np.exp(2j * np.pi * bench.rng.random(2))
            bench.mount(name, replace(bench.parts[name], odd_reflection=odd, even_reflection=even))
        inside += held(extract(bench.run(bench.turned(FAST))), bench.truth("far").ar_db)
    assert np.mean(inside) > 0.9


def test_cables_that_wander_by_10_degrees_a_step_are_no_fault():
    inside = []
    for seed in range(6):
        bench = varied_bench(seed)
        sweeps = [*bench.turned(), bench.sweep("spacer")]
        wander_rad = np.radians(10) * np.cumsum(bench.rng.choice([-1, 1, 1], (9, 4)), axis=0) * [0, 0, 1, 1]
        cables = np.exp(1j * wander_rad[:, None] * (bench.frequency_hz / bench.frequency_hz.mean())[:, None])
        moved = [
            replace(w, s=w.s * d[:, :, None] * d[:, None, :]) for w, d in zip(sweeps, cables, strict=True)
        ]
        result = extract(bench.run(moved))
        assert not error_steps(result.findings)
        inside += held(result, bench.truth("far").ar_db)
    assert np.mean(inside) > 0.9
