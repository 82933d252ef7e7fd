"""Each of the bench's error terms reaches U95, at its true size."""

from dataclasses import asdict

import numpy as np
import pytest

from bench.analysis.extraction import extract
from bench.analysis.measurement import Budget
from bench.analysis.uncertainty import Variances, axial_ratio_db, axial_ratio_u95_db, s_parameter_u95
from simulators.rig import BenchErrors
from tests.bench.analysis.benches import Bench

QUIET = {"trace_noise_db": -200, "directivity_db": -200, "port_match_db": -200, "tracking_db": 0}


def ellipse_db(x):
    return 20 * np.log10((1 + x) / abs(1 - x))


def test_a_budget_in_decibels_and_degrees_becomes_variances_of_linear_quantities():
    one_radian = 57.29578
    budget = Budget(
        trace_noise_db=-80,
        directivity_db=-50,
        port_match_db=-40,
        # A hundredth of a neper, and as many radians.
        tracking_db=0.0868589,
        near_cable_phase_deg=0.001 * one_radian,
        far_cable_phase_deg=0.03 * one_radian,
        angle_deg=0.002 * one_radian,
        joint_reflection_db=-60,
        # A differential phase of φ makes a cross-polar wave of φ/2.
        joint_phase_deg=0.0006 * one_radian,
        load_db=-30,
    )
    expected = {
        "noise": 1e-8,
        "directivity": 1e-5,
        "port_match": 1e-4,
        "tracking": 2e-4,
        "near_cable": 1e-6,
        "far_cable": 9e-4,
        "angle": 4e-6,
        "joint_reflection": 1e-6,
        "joint_cross_polar": 9e-8,
        "load": 1e-3,
    }
    variances = asdict(Variances.of(budget))
    assert {name: variances[name] for name in expected} == pytest.approx(expected, rel=1e-5)
    assert [Variances.of(budget, seen).noise for seen in (1e-9, 1e-7)] == pytest.approx([1e-8, 1e-7])


@pytest.mark.parametrize(("reflection_db", "reflection"), [(-20, 0.1), (-40, 0.01), (None, 0)])
def test_a_moved_cable_turns_its_adapter_s_reflection_by_twice_its_phase(reflection_db, reflection):
    budget = Budget(adapter_reflection_db=reflection_db, near_cable_phase_deg=0.1, far_cable_phase_deg=0.5)
    moved = reflection * (np.exp(2j * np.radians([0.1, 0.5])) - 1)
    terms = Variances.of(budget)
    assert [terms.near_adapter, terms.far_adapter] == pytest.approx(np.abs(moved) ** 2, rel=1e-4)


@pytest.mark.parametrize(
    "term", [{"trace_noise_db": -60}, {"directivity_db": -50}, {"port_match_db": -46}, {"tracking_db": 0.02}]
)
def test_u95_of_an_s_parameter_holds_95_percent_of_each_kind_of_error(term):
    """By Monte Carlo, through the error model S' = D + T·S(1 − MS)⁻¹ + noise."""
    budget, rng = Budget(**QUIET | term), np.random.default_rng(0)
    s = np.array([[0.2, 0.7j], [0.5j, -0.4]])

    def circular(rms):
        return rms * rng.normal(size=(4000, 2, 2, 2)) @ [1, 1j] / np.sqrt(2)

    directivity = circular(10 ** (budget.directivity_db / 20)) * np.eye(2)
    match = circular(10 ** (budget.port_match_db / 20)) * np.eye(2)
    tracking = np.exp(circular(np.sqrt(2) * np.log(10 ** (budget.tracking_db / 20))))
    noise = circular(10 ** (budget.trace_noise_db / 20))
    measured = directivity + tracking * (s @ np.linalg.inv(np.eye(2) - match @ s)) + noise
    expected = np.quantile(np.abs(measured - s), 0.95, axis=0)
    assert s_parameter_u95(s[None], budget)[0] == pytest.approx(expected, rel=0.04, abs=1e-8)


@pytest.mark.parametrize("method", ["spacer", "single-connection"])
def test_a_return_loss_is_no_surer_than_the_directivity_of_the_port_that_reads_it(method):
    bench = Bench(errors=BenchErrors.none())
    budget = Budget(directivity_db=-46, port_match_db=-70)
    extraction = extract(bench.run([*bench.turned(), bench.sweep("spacer", 0.0)]), budget)
    if method == "single-connection":
        extraction = extract(
            bench.run([bench.sweep("single")]), budget, reference=extraction.characterisation
        )
    assert extraction.method == method
    # 95 % of a circular error lies within √(ln 20) of its RMS.
    floor = np.sqrt(np.log(20)) * 10 ** (-46 / 20)
    for port in (3, 4):
        assert extraction.ports[port].reflection_u95.min() > 0.99 * floor


@pytest.mark.parametrize("x", [0.05, 0.5, 2.0, 20.0])
def test_far_from_zero_u95_of_an_axial_ratio_is_two_sigma_along_x_on_the_steeper_side(x):
    sigma, ratio = 0.002, min(x, 1 / x)
    assert axial_ratio_db(np.array(x)) == pytest.approx(ellipse_db(x))
    expected_db = ellipse_db(ratio + 2 * sigma) - ellipse_db(ratio)
    assert axial_ratio_u95_db(np.array(x), np.array(2 * sigma**2)) == pytest.approx(expected_db, rel=1e-3)


def test_at_zero_u95_of_an_axial_ratio_is_that_of_a_rayleigh_magnitude():
    expected_db = ellipse_db(0.002 * np.sqrt(2 * np.log(20)))
    assert axial_ratio_u95_db(np.array(0.0), np.array(2 * 0.002**2)) == pytest.approx(expected_db, rel=2e-3)


def test_a_linear_polarization_has_a_large_axial_ratio_that_is_known_only_roughly():
    assert 60 < axial_ratio_db(np.array(1.0)) < np.inf
    below_db = axial_ratio_db(np.array(1.0)) - ellipse_db(0.98)
    assert axial_ratio_u95_db(np.array(1.0), np.array(2 * 0.01**2)) == pytest.approx(below_db)
    assert axial_ratio_u95_db(np.array(0.9), np.array(2 * 0.1**2)) > 30
