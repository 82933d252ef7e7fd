import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bench.analysis.checks.boltings import untouched
from bench.analysis.decibels import xpd_db
from bench.analysis.measurement import Budget
from bench.records.analysis import Outcome
from bench.verdict import curves as quantities
from bench.verdict.limits import judge, overall

F = np.linspace(1e9, 2e9, 11)


def judged(values, u95=0.02, limit=0.4, upper=True, **options):
    curve = quantities.symmetric(np.broadcast_to(values, F.shape).astype(float), np.full(11, u95))
    return judge("limit", "axial_ratio", F, {"port 3": curve}, limit_db=limit, upper=upper, **options)


@pytest.mark.parametrize(
    ("value", "guarded", "simple"),
    [
        (0.37, "pass", "pass"),
        (0.39, "marginal-pass", "pass"),
        (0.41, "marginal-fail", "fail"),
        (0.43, "fail", "fail"),
    ],
)
def test_the_four_outcomes_and_their_mirror(value, guarded, simple):
    assert judged(value).verdict == guarded
    assert judged(0.8 - value, upper=False).verdict == guarded
    assert judged(value, guard_band=False).verdict == simple
    assert judged(value).margin_db == pytest.approx(0.4 - value)


@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.lists(st.floats(0, 0.5) | st.just(np.nan), min_size=11, max_size=11), st.floats(0, 0.1))
def test_a_pass_means_every_point_is_known_and_inside_the_guard_band(values, u95):
    assert (judged(values, u95).verdict == "pass") == all(value + u95 <= 0.4 for value in values)


def test_a_less_certain_point_can_set_the_verdict_and_is_then_named():
    outcome = judged([0.35] + [0.3] * 10, u95=[0.01] * 10 + [0.2])
    assert (outcome.verdict, outcome.worst_db) == ("marginal-pass", 0.35)
    assert "0.300 ± 0.200 dB at 2.000 GHz" in outcome.reason


def test_an_unknown_uncertainty_cannot_pass():
    assert judged(0.1, u95=np.nan).verdict == "error"


@pytest.mark.parametrize("band", [(0.9e9, 1.5e9), (1.5e9, 2.1e9), (1.51e9, 1.52e9)])
def test_a_sweep_that_does_not_cover_the_band_cannot_pass(band):
    assert judged(0.1, band_hz=band).verdict == "error"


def test_a_wide_gap_in_the_band_cannot_pass():
    curve = quantities.symmetric(np.full(4, 0.1), np.full(4, 0.01))
    frequency_hz = np.array([1e9, 1.1e9, 1.9e9, 2e9])
    assert judge("", "", frequency_hz, {"": curve}, limit_db=0.4, upper=True).verdict == "error"


def test_a_band_edge_between_two_points_is_judged_too():
    outcome = judged([0.1] * 6 + [0.9] * 5, band_hz=(1.1e9, 1.55e9))
    assert (outcome.verdict, outcome.worst_db, outcome.worst_hz) == ("fail", pytest.approx(0.5), 1.55e9)
    assert (outcome.holds_from_hz, outcome.holds_to_hz) == (1e9, 1.5e9)


def test_a_bench_fault_outranks_a_failure_which_outranks_an_unjudged_limit():
    def of(*verdicts, fault=False):
        return overall([Outcome("", "", verdict) for verdict in verdicts], bench_fault=fault)

    assert of() is None
    assert of("pass", "marginal-pass") == "marginal-pass"
    assert of("pass", "error") == "error"
    assert of("fail", "error") == "fail"
    assert of("fail", fault=True) == "error"


def test_xpd_of_0_15_db_is_41_3_db():
    assert xpd_db(np.array([0.15]))[0] == pytest.approx(41.3, abs=0.05)


def test_a_return_loss_has_a_lopsided_interval():
    bounded = quantities.loss(np.array([20.0]), np.array([0.05]))
    assert (bounded.low[0], bounded.high[0]) == pytest.approx((16.478, 26.021), abs=1e-3)


def test_active_reflection_sums_the_coupled_waves():
    s = np.array([[[0.1, 0.05], [0.05, -0.05]]], dtype=complex)
    for waves, expected in (([1, 1], [0.15, 0]), ([1, -1], [0.05, 0.1]), ([2, 1], [0.125, 0.05])):
        curves = quantities.active_reflection(s, np.zeros(s.shape), np.array(waves, dtype=complex))
        assert [10 ** (curve.value[0] / 20) for curve in curves] == pytest.approx(expected, abs=1e-9)


def test_only_noise_between_two_sweeps_means_that_nothing_was_touched():
    rng = np.random.default_rng(1)

    def sweep(reflection):
        noise = rng.normal(size=(201, 4, 4, 2)) @ [1, 1j] * 10 ** (-85 / 20) / np.sqrt(2)
        return reflection * np.eye(4) + noise

    assert untouched(sweep(0.03), sweep(0.03), Budget())
    assert not untouched(sweep(0.03), sweep(0.0308), Budget())
    assert untouched(sweep(0.03), sweep(0.03) * 10 ** (0.02 / 20), Budget())
    noisier_than_budgeted = Budget(trace_noise_db=-100)
    assert untouched(sweep(0.03), sweep(0.03), noisier_than_budgeted)
    assert not untouched(sweep(0.03), sweep(0.0308), noisier_than_budgeted)
