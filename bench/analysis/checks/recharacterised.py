"""Whether two characterisations of one reference differ in what matters to axial ratio."""

import numpy as np

from bench.analysis.blocks import power, scattering
from bench.analysis.checks.anchors import DB_PER_X, LARGEST_PEAK_DB, LARGEST_RMS_DB
from bench.analysis.measurement import AnalysisError, Complex, Real
from bench.analysis.methods.anchor import SIGNIFICANT
from bench.analysis.methods.bolting import band_mean
from bench.analysis.methods.near_side import SAME_FREQUENCY
from bench.analysis.methods.reference import Reference
from bench.analysis.passband import passband, quantile
from bench.analysis.results import Characterisation
from bench.analysis.uncertainty import Variances

_FEWEST_POINTS = 3


def moved_by_db(
    before: Characterisation, after: Characterisation, terms: Variances, *, recalibrated: bool
) -> float | None:
    """The largest error of AR that `before` would give now, if an anchor would call that a change.

    For a calibration the adapters come off, so with `recalibrated` either may be back the other way up.
    """
    with np.errstate(all="ignore"):
        if (both := _on_one_grid(before, after)) is None:
            return None
        old, new = (scattering(each.transfer)[:2, 2:] for each in both)
        near_x = power(old[[1, 0], [0, 1]]).mean(axis=0)
        variance = sum(each.cross_polar_variance for each in both) + 2 * terms.tracking * near_x
        signs = (1, -1) if recalibrated else (1,)
        moved = min((_delta_squared(old, new, sign) for sign in signs), key=band_mean)
        rms_db = DB_PER_X * max(band_mean(moved) - SIGNIFICANT / 3 * band_mean(variance), 0) ** 0.5
        peak_db = DB_PER_X * max(quantile(moved.max(axis=0) - SIGNIFICANT * variance, 0.97), 0) ** 0.5
        if rms_db > LARGEST_RMS_DB or peak_db > LARGEST_PEAK_DB:
            return float(DB_PER_X * quantile(moved.max(axis=0), 0.97) ** 0.5)
    return None


def _delta_squared(old: Complex, new: Complex, sign: int) -> Real:
    """For both ports, (2, N), from the transmission blocks, (2, 2, N). `sign` multiplies the new port 1.

    The change is old⁻¹·new. Its ratios do not depend on the angle or the phase that each gives the joint.
    """
    first, second = sign * new[0], new[1]
    upper, lower = old[1, 1] * first - old[0, 1] * second, old[0, 0] * second - old[1, 0] * first
    return power(np.array([upper[1] / lower[1], lower[0] / upper[0]]))


def _on_one_grid(before: Characterisation, after: Characterisation) -> tuple[Reference, Reference] | None:
    """At points of the passband that both cover. The coarser one may not bear interpolation."""
    low_hz = max(before.frequency_hz[0], after.frequency_hz[0]) * (1 - SAME_FREQUENCY)
    high_hz = min(before.frequency_hz[-1], after.frequency_hz[-1]) * (1 + SAME_FREQUENCY)
    for grid_hz in sorted((before.frequency_hz, after.frequency_hz), key=len):
        shared_hz = grid_hz[(grid_hz >= low_hz) & (grid_hz <= high_hz)]
        if len(shared_hz) < _FEWEST_POINTS:
            continue
        try:
            old, new = Reference.on_grid(before, shared_hz), Reference.on_grid(after, shared_hz)
        except AnalysisError:
            continue
        points = passband([scattering(each.transfer).transpose(2, 0, 1) for each in (old, new)])
        return old.at(points), new.at(points)
    return None
