import numpy as np
import pytest

from bench.analysis.measurement import AnalysisError
from bench.line.statistics import Signal, capability, control_chart


def skewed_lot(rng, count):
    """Like the worst AR of a lot: a long upper tail, and one bad part in ten."""
    return rng.lognormal(-1.6, 0.25, count) + (rng.random(count) < 0.1) * rng.uniform(0.3, 0.8, count)


def test_cpk_on_either_side():
    above, below = capability([1, 2, 3], 8, upper=True), capability([1, 2, 3], 5, upper=False)
    assert (above.count, above.mean, above.sigma, above.cpk, below.cpk) == (3, 2, 1, 2, -1)


def test_cautions():
    rng = np.random.default_rng(1)
    assert "Only 29 parts" in capability(rng.normal(size=29), 4, True).caution
    assert capability(rng.normal(size=30), 4, True).caution is None
    assert "skewed" in capability(skewed_lot(rng, 200), 0.4, True).caution


@pytest.mark.parametrize("values", [[0.1], [0.1] * 49])
def test_values_with_no_spread_have_no_cpk_and_no_signal(values):
    assert capability(values, 0.4, True).cpk is None
    chart = control_chart(values)
    assert (chart.lower, chart.centre, chart.upper, chart.signals, chart.drift) == (0.1, 0.1, 0.1, (), False)


@pytest.mark.parametrize("values", [[], [0.1, np.nan], [0.1, None]])
def test_missing_values_are_refused(values):
    with pytest.raises(AnalysisError):
        capability(values, 1, True)
    with pytest.raises(AnalysisError):
        control_chart(values)


def test_the_limits_match_the_nist_example():
    """NIST/SEMATECH e-Handbook of Statistical Methods, section 6.3.2.2."""
    chart = control_chart([49.6, 47.6, 49.9, 51.3, 47.8, 51.2, 52.6, 52.4, 53.6, 52.1])
    assert (chart.lower, chart.centre, chart.upper) == pytest.approx((45.8159, 50.81, 55.8041), abs=1e-4)
    assert chart.signals == ()


def test_bad_parts_neither_widen_the_limits_nor_count_as_drift():
    values = np.random.default_rng(2).normal(size=400)
    values[5::10] += 9
    chart = control_chart(values)
    assert (chart.lower, chart.upper) == pytest.approx((-3, 3), abs=0.4)
    assert {Signal(index, "beyond-limits") for index in range(5, 400, 10)} <= set(chart.signals)
    assert not chart.drift


@pytest.mark.parametrize(("count", "lots"), [(30, 600), (200, 600), (10_000, 150)])
def test_a_stable_lot_seldom_drifts(count, lots):
    rng = np.random.default_rng(count)
    # Rounding gives ties, as a coarse reading does.
    assert np.mean([control_chart(skewed_lot(rng, count).round(2)).drift for _ in range(lots)]) < 0.06


@pytest.mark.parametrize(
    ("change", "rule", "start"),
    [
        (np.repeat([0, 2], [185, 15]), "shift", 185),
        (np.repeat([0, -1], [100, 100]), "shift", 100),
        (np.repeat([0, 2.5, 0], [480, 32, 488]), "excursion", 480),
        (np.linspace(0, 2, 400), "trend", None),
    ],
)
def test_a_change_is_flagged_and_placed(change, rule, start):
    rng = np.random.default_rng(3)
    charts = [control_chart(change + rng.normal(size=len(change))) for _ in range(40)]
    assert all(chart.drift for chart in charts)
    found = [signal.index for chart in charts for signal in chart.signals if signal.rule == rule]
    assert len(found) > 30
    assert start is None or abs(np.median(found) - start) <= 2
