"""A port's own reflection in a turned run: the part of what is seen there that does not turn."""

import numpy as np

from bench.analysis.blocks import power
from bench.analysis.measurement import Complex, Flags, Real
from bench.analysis.passband import quantile

#: Where a pair reflects more than this, it is out of its band.
_MOST_REFLECTED = 0.05


def matched(reflections: Complex) -> Flags:
    """The points at which all of these, (K, N), are those of a pair in its band."""
    return np.asarray((power(reflections) < _MOST_REFLECTED).all(axis=0))


def steady_part(seen: Complex, angles_deg: Real) -> tuple[Complex, float, float]:
    """From (A, N) at three angles or more: q of q + p·z², with z either way round.

    With it come its variance over that of one sweep, and the sweeps' variance about the fit.
    """
    fits = []
    for sense in (2j, -2j):
        design = np.stack([np.ones(len(seen)), np.exp(sense * np.radians(angles_deg))], axis=1)
        solver = np.linalg.pinv(design)
        left = power(seen - design @ solver @ seen).sum(axis=0)
        fits.append((quantile(left) / (len(seen) - 2), solver[0]))
    scatter, weights = min(fits, key=lambda each: each[0])
    return weights @ seen, float(power(weights).sum()), scatter
