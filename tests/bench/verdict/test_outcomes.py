"""What an outcome says beside its verdict, and the edges of a band, worked by hand."""

import numpy as np
import pytest

from bench.verdict.limits import Bounded, covers, judge

F = np.linspace(1e9, 2e9, 11)


def curve(values, below=0.01, above=0.03):
    values = np.broadcast_to(values, F.shape).astype(float)
    return Bounded(values, values - below, values + above)


def judged(*curves, limit=0.4, upper=True, frequency_hz=F, **options):
    named = {f"port {number}": each for number, each in enumerate(curves, start=3)}
    return judge("Label", "xpd", frequency_hz, named, limit_db=limit, upper=upper, **options)


@pytest.mark.parametrize(
    ("value", "upper", "verdict", "u95", "margin"),
    [
        (0.38, True, "marginal-pass", 0.03, 0.02),
        (0.4, True, "marginal-pass", 0.03, 0),
        (0.42, True, "fail", 0.01, -0.02),
        (0.42, False, "pass", 0.01, 0.02),
        (0.38, False, "marginal-fail", 0.03, -0.02),
    ],
)
def test_u95_is_the_side_of_a_lopsided_interval_that_faces_the_limit(value, upper, verdict, u95, margin):
    outcome = judged(curve(value), upper=upper)
    assert (outcome.verdict, outcome.upper, outcome.reason) == (verdict, upper, None)
    assert (outcome.worst_db, outcome.u95_db, outcome.margin_db) == pytest.approx((value, u95, margin))


def test_a_value_on_the_limit_keeps_it():
    outcome = judged(curve(0.4), guard_band=False)
    assert (outcome.verdict, outcome.holds_from_hz, outcome.holds_to_hz) == ("pass", 1e9, 2e9)


def test_an_outcome_names_its_limit_even_when_it_cannot_be_judged():
    outcome = judged()
    assert (outcome.verdict, outcome.label, outcome.quantity) == ("error", "Label", "xpd")
    assert (outcome.limit_db, outcome.unit, outcome.start_hz, outcome.stop_hz) == (0.4, "dB", 1e9, 2e9)
    assert "does not measure" in outcome.reason


def test_a_known_failure_stands_beside_an_unknown_point_and_nothing_less_does():
    outcome = judged(curve([np.nan, 0.1, 0.5, *[0.1] * 8]))
    assert (outcome.verdict, outcome.worst_db, outcome.worst_hz) == ("fail", 0.5, F[2])
    assert judged(curve([np.nan, *[0.405] * 10])).verdict == "error"
    for unknown in ({"below": np.nan}, {"above": np.nan}):
        assert judged(curve(0.5, **unknown)).verdict == "error"


def test_the_worst_of_the_points_that_set_the_verdict_is_named_with_its_curve_s_sign():
    unsure = curve([0.6, 0.5, *[0.9] * 9], below=0.3)
    outcome = judged(unsure, curve(0.45), upper=False)
    assert (outcome.verdict, outcome.where, outcome.worst_db) == ("marginal-pass", "port 4", 0.45)
    assert "0.500 ± 0.300 dB at 1.100 GHz" in outcome.reason


@pytest.mark.parametrize(("bad", "verdict"), [(1, "pass"), (2, "fail"), (8, "fail"), (9, "pass")])
@pytest.mark.parametrize("rounding_hz", [-10, 10])
def test_a_point_at_the_band_s_edge_counts_though_its_frequency_is_rounded(bad, verdict, rounding_hz):
    band_hz = (F[2] + rounding_hz, F[8] - rounding_hz)
    assert judged(curve(np.arange(11) == bad), band_hz=band_hz).verdict == verdict


@pytest.mark.parametrize(
    ("points_ghz", "band_ghz", "covered"),
    [
        ([1, 1.25, 1.5, 1.75, 2], (1, 2), True),
        ([1.00000001, 1.25, 1.5, 1.75, 1.99999999], (1, 2), True),
        ([1.00001, 1.25, 1.5, 1.75, 2], (1, 2), False),
        ([1, 1.25, 1.5, 1.75, 1.99999], (1, 2), False),
        ([1, 1.26, 1.5, 1.75, 2], (1, 2), False),
        ([1, 1.25, 1.5, 1.74, 2], (1, 2), False),
        ([0.1, 1.00000001, 1.25, 1.5, 1.75, 1.99999999, 3], (1, 2), True),
        # A narrow band may lie between two points that are within 1 % of each other.
        ([0.995, 1.005], (0.999, 1), True),
        ([0.995, 1.006], (0.999, 1), False),
        ([1], (1, 1), False),
    ],
)
def test_a_sweep_covers_a_band_if_it_reaches_both_edges_and_has_no_wide_gap(points_ghz, band_ghz, covered):
    assert covers(np.array(points_ghz) * 1e9, (band_ghz[0] * 1e9, band_ghz[1] * 1e9)) is covered


@pytest.mark.parametrize(
    ("holds", "band", "span"),
    [
        ("XX.XXXX.XXX", (0, 10), (3, 6)),
        ("XXX.X...XX.", (0, 10), (0, 2)),
        ("XXXX.XX....", (4, 10), (5, 6)),
        ("XXXX.XX....", (3, 10), (0, 3)),
        ("....XX.XXXX", (0, 6), (4, 5)),
        ("....XX.XXXX", (0, 7), (7, 10)),
        ("XX.........", (3, 10), None),
    ],
)
def test_the_limit_holds_over_the_widest_span_that_touches_the_band_on_every_curve(holds, band, span):
    other = curve([0.5 if mark == "X" else 0.3 for mark in holds])
    outcome = judged(curve(0.5), other, upper=False, band_hz=tuple(F[list(band)]))
    assert (outcome.holds_from_hz, outcome.holds_to_hz) == (tuple(F[list(span)]) if span else (None, None))
