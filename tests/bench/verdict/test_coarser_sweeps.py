"""A retest must not lift a failure by stepping over it."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bench.verdict.curves import symmetric
from bench.verdict.limits import judge
from bench.verdict.units import unit_standing
from tests.bench.verdict.histories import analysis, ar, run

LIMIT = ar(0.4)


def peak(centre_hz, width_hz):
    return lambda f: 0.15 + 0.45 * np.exp(-(((f - centre_hz) / width_hz) ** 2))


def rising(f):
    return 0.15 + 0.45 * ((f - 3.4e9) / 0.8e9) ** 8


def good(f):
    return np.full_like(f, 0.15)


def swept(number, true_ar_db, points):
    f = np.linspace(3.4e9, 4.3e9, points)
    curves = {"port 4": symmetric(true_ar_db(f), np.full(points, 0.01))}
    outcome = judge(LIMIT.label, "axial_ratio", f, curves, limit_db=0.4, upper=True, band_hz=LIMIT.band)
    return run(number, replace(analysis({LIMIT: outcome.verdict}), outcomes=(outcome,)))


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.floats(3.65e9, 4.15e9), st.floats(5e6, 150e6), st.integers(11, 401))
def test_a_part_that_has_not_changed_never_passes_at_a_retest(centre_hz, width_hz, points):
    part = peak(centre_hz, width_hz)
    assert unit_standing([swept(1, part, 401), swept(2, part, points)]).lots["L"].verdict != "pass"


@pytest.mark.parametrize(
    ("failed", "points", "lifted"),
    [
        (peak(3.9e9, 1e6), 401, True),
        (peak(3.9e9, 10e6), 401, True),
        (peak(3.9e9, 10e6), 201, True),
        (peak(3.9e9, 10e6), 61, False),
        (peak(3.9e9, 100e6), 21, True),
        (rising, 11, True),
    ],
)
def test_a_mended_part_needs_only_points_that_would_have_shown_its_failure(failed, points, lifted):
    first = swept(1, failed, 401)
    standing = unit_standing([first, swept(2, good, points)])
    assert first.analyses[0].verdict != "pass"
    assert (standing.lots["L"].verdict == "pass") == lifted
    # That peak is over the limit for 15 MHz, in which the first sweep has seven points, 2.25 MHz apart.
    assert lifted or "with its points at most 6.75 MHz apart" in standing.withheld[2].reason
