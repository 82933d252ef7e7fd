"""Points of a sweep that no passive, reciprocal part could give."""

import numpy as np

from bench.analysis.blocks import power
from bench.analysis.measurement import Complex, Flags, Real
from bench.analysis.passband import is_finite, quantile
from bench.analysis.uncertainty import Variances

#: Amplitudes. Leakage and spurs make Sij and Sji differ by up to the first. A part alone may have gain up
#: to the second, since its sweep cannot show that the calibration is worse than its budget.
_LEAKAGE = 0.003
_GAIN_ALONE = 0.05
#: A calibration's errors change smoothly. A point is junk if it leaps by this much of what they allow,
#: or if it is so many times beyond that.
_LEAP, _GROSS = 0.75, 10.0
_NEIGHBOURS = 3


def impossible_points(s: Complex, terms: Variances, *, joined: bool) -> Flags:
    """From (N, P, P). A point that holds no numbers, or nothing but zeros, counts too."""
    if _smooth(s):
        return np.zeros(len(s), dtype=bool)
    squared = power(s)
    total = squared.reshape(len(s), -1) @ np.ones(s[0].size)
    blank: Flags = ~is_finite(s) | (total == 0) & (quantile(total) > 1e-4)
    if blank.any():
        s, squared = np.where(blank[:, None, None], 0, s), np.where(blank[:, None, None], 0, squared)
    return (
        blank | _abrupt(_gain(s, terms, joined=joined), blank) | _abrupt(_asymmetry(s, squared, terms), blank)
    )


def _smooth(s: Complex) -> bool:
    """A quick test that most dense sweeps pass: no gross gain, and no leap that could count."""
    parts = np.ascontiguousarray(s).reshape(len(s), -1).view(np.float64)
    bends = np.diff(parts, 2, axis=0)
    largest_bend, most_power = (np.einsum("nk,nk->n", each, each).max(initial=0) for each in (bends, parts))
    return bool(len(s) > 2 and largest_bend < (_LEAP * _LEAKAGE) ** 2 and most_power < 1.1 * s.shape[-1])


def _gain(s: Complex, terms: Variances, *, joined: bool) -> Real:
    """By how much the largest singular value exceeds 1, over what the bench's errors allow."""
    residuals = terms.directivity**0.5 + terms.port_match**0.5 + terms.tracking**0.5
    allowed = max(2 * residuals, 0.02 if joined else _GAIN_ALONE) + 6 * (terms.noise * s.shape[-1]) ** 0.5
    gram = s.conj().swapaxes(1, 2) @ s
    # The largest sum along a row bounds the eigenvalues, so most sweeps need none worked out.
    bound = np.sqrt(power(gram)) @ np.ones(s.shape[-1])
    if bound.max() < (1 + allowed) ** 2:
        return np.zeros(len(s))
    return np.asarray(np.maximum(np.sqrt(np.linalg.eigvalsh(gram)[:, -1]) - 1, 0) / allowed)


def _asymmetry(s: Complex, squared: Real, terms: Variances) -> Real:
    """The largest difference between a term and its mirror, over what the bench's errors allow."""
    i, j = np.triu_indices(s.shape[-1], 1)
    relative = max(0.05, 12 * terms.tracking**0.5)
    allowed = _LEAKAGE**2 + 64 * terms.noise + relative**2 * np.maximum(squared[:, i, j], squared[:, j, i])
    return np.asarray(np.sqrt((power(s[:, i, j] - s[:, j, i]) / allowed).max(axis=1, initial=0)))


def _abrupt(excess: Real, blank: Flags) -> Flags:
    """The stretches where `excess` is above 1, other than those that it drifts into."""
    found = np.zeros(len(excess), dtype=bool)
    if excess.max() <= 1:
        return found
    leaps = np.where(blank[1:] | blank[:-1], 0, np.abs(np.diff(excess)))
    least = max(_LEAP, 5 * quantile(leaps))
    for start, end in stretches(excess > 1):
        found[start:end] = (
            leaps[max(start - 1, 0) : end].max(initial=0) > least or excess[start:end].max() > _GROSS
        )
    return found


def stretches(flags: Flags) -> list[list[int]]:
    """The start and the end of each unbroken stretch of flags."""
    edges: list[list[int]] = (
        np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2).tolist()
    )
    return edges


def within_working_band(s: Complex, impossible: Flags) -> Flags:
    """Those of the points on both sides of which the part takes in power. Below cut-off, junk is usual."""
    sound = np.flatnonzero(~impossible)
    works = power(s[sound].diagonal(axis1=1, axis2=2)).mean(axis=1) < 0.5
    found = np.zeros_like(impossible)
    for start, end in stretches(impossible):
        place = int(np.searchsorted(sound, start))
        near = slice(max(place - _NEIGHBOURS, 0), place + _NEIGHBOURS)
        trails_off = (start == 0 or end == len(s)) and end - start > 1
        among_junk = len(sound) == 0 or np.ptp(sound[near]) - (end - start) > 3 * _NEIGHBOURS
        found[start:end] = works[near].all() and not trails_off and not among_junk
    return found
