"""Robust readings of a sweep. Real ones run through cut-off and resonances, where nothing can be judged."""

import numpy as np
from numpy.typing import NDArray

from bench.analysis.blocks import power
from bench.analysis.measurement import Complex, Flags, Real

Indices = NDArray[np.intp]

#: Half of what a slightly loose joint loses, and a loss that no cable's flexing explains.
SUSPECT_LOSS_DB = 0.045
_SURVEYED_POINTS = 400
_JUDGED_POINTS = 64
_NEAR_BEST = 0.96


def quantile(values: Real, share: float = 0.5) -> float:
    """The median, or another quantile, of the values that are finite; NaN if none is."""
    ordered = np.sort(values[np.isfinite(values)])
    return float(ordered[round(share * (len(ordered) - 1))]) if len(ordered) else np.nan


def spread(count: int, most: int = _SURVEYED_POINTS) -> Indices:
    """At most `most` evenly spread indices below `count`."""
    return np.arange(min(count, most)) * count // max(min(count, most), 1)


def is_finite(s: Complex) -> Flags:
    """At which points of (N, P, P) every term is a number, and not an analyser's mark for none."""
    return np.asarray(np.abs(s.reshape(len(s), -1) @ np.ones(s[0].size, dtype=np.complex128)) < 1e12)


def through_paths(s: Complex) -> tuple[Real, Real]:
    """Mean power of the paths 1→3 and 2→4, and of the crossed ones, from (N, P, P) with P = 3 or 4."""
    if s.shape[-1] == 3:
        return power(s[:, 1, 0]), power(s[:, 2, 0])
    return (power(s[:, 2, 0]) + power(s[:, 3, 1])) / 2, (power(s[:, 3, 0]) + power(s[:, 2, 1])) / 2


def passband(sweeps: list[Complex]) -> Indices:
    """A sample of the points at which the joined parts pass a pure wave about as well as they ever do."""
    surveyed = spread(len(sweeps[0]))
    samples = [s[surveyed] for s in sweeps]
    finite = np.all([is_finite(s) for s in samples], axis=0)
    score = np.where(finite, np.mean([np.maximum(*through_paths(s)) for s in samples], axis=0), np.nan)
    # The few best points may be spikes, so they do not set the standard.
    best = min(quantile(score, max(1 - 4 / len(score), 0.5)), 1.0)
    near_best = score >= _NEAR_BEST * best
    chosen = surveyed[near_best] if near_best.any() else surveyed
    return chosen[spread(len(chosen), _JUDGED_POINTS)]


def missing_power_db(s: Complex) -> Real:
    """Power that goes in and comes out of no port, (N,), from a pair's (N, P, P)."""
    squared = power(s)
    if s.shape[-1] == 4:
        return np.asarray(-10 * np.log10(squared.reshape(len(s), 16) @ np.full(16, 1 / 4)))
    # What ports 1 and 3 lose to the termination equals what they give to port 4 the other way round.
    returned = squared[:, :, :2].sum(axis=(1, 2)) + squared[:, :2, 2].sum(axis=1)
    return np.asarray(-10 * np.log10(returned / 2))


def noise_variance(s: Complex) -> float:
    """Trace noise, from what is rough in frequency in the difference between each term and its mirror."""
    starts = spread(len(s) - 2, _JUDGED_POINTS) if len(s) > 2 else np.arange(0)
    curvature = s[starts] - 2 * s[starts + 1] + s[starts + 2]
    rough = power(curvature - curvature.swapaxes(1, 2))
    levels = [quantile(rough[:, i, j]) for i in range(s.shape[-1]) for j in range(i)]
    # Each difference holds twelve noise variances, and the median of a noise power is ln 2 of its mean.
    return float(np.nan_to_num(quantile(np.array(levels), 0.25)) / (12 * np.log(2)))
