"""Which of many recent turned runs are worth a close comparison with a sweep, from a few points of each.

A distance is a mean square, in units of its variance for one feed. It is made of reflections alone, in which
feeds differ in many ways. In axial ratio, two of twenty will agree by chance.
"""

import numpy as np

from bench.analysis.measurement import Budget, Complex, Real
from bench.analysis.passband import passband
from bench.analysis.uncertainty import Variances

SAMPLED_POINTS = 24
#: Cables that move add to a distance, so this is wider than the bound of the close comparison.
_NEAR = 8.0
#: Where the other feeds are no further away than this, the line is too uniform for a likeness to mean much.
_APART = 16.0


def distance_at_one_hole(series: Complex, sweep: Complex, budget: Budget) -> float:
    """From a sweep of a pair, (N, P, P), to the nearest angle of a series, (K, N, P, P)."""
    with np.errstate(all="ignore"):
        points, terms = passband([sweep]), Variances.of(budget)
        then, now = (np.abs(s[..., points, :, :].diagonal(axis1=-2, axis2=-1)) for s in (series, sweep))
        moved = 4 * terms.far_cable * (terms.directivity + terms.port_match)
        variance = terms.noise + terms.joint_reflection / 2 + moved + terms.tracking * now**2
        return float(_typical(((then - now) ** 2 / (2 * variance + 1e-30)).mean(axis=-1)).min())


def standing_out(distances: Real) -> list[int]:
    """The places of the feeds that are near, if most others are far. NaN stands for no comparison."""
    known = np.sort(distances[np.isfinite(distances)])
    if len(known) < 2 or np.median(known[1:]) < _APART:
        return []
    return [int(place) for place in np.argsort(distances)[: np.count_nonzero(known < _NEAR)]]


def _typical(change: Real) -> Real:
    """The median along the last axis, of the points that have a value."""
    ordered, known = np.sort(change, axis=-1), np.isfinite(change).sum(axis=-1, keepdims=True)
    return np.take_along_axis(ordered, known // 2, axis=-1)[..., 0]
