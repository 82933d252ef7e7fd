"""The method of Fonseca and Angevain (IEEE Journal of Microwaves, 2022), and the labelling of its curves."""

from dataclasses import replace

import numpy as np

from bench.analysis.blocks import power
from bench.analysis.measurement import Flags, Real
from bench.analysis.methods.harmonics import Turns, double_angle_design
from bench.analysis.methods.terminated import echo_variances
from bench.analysis.results import PortResult, Published
from bench.analysis.uncertainty import Variances, axial_ratio_db, axial_ratio_u95_db

#: U95 that a curve from an anechoic chamber is taken to have.
_KNOWN_U95_DB = 0.03


def cross_polar_roots(most: Real, least: Real) -> tuple[Real, Real]:
    """x of the worse part and of the better, from the extremes of the polarization loss factor."""
    most = np.minimum(most, 1)
    root_most, root_least = np.sqrt(most), np.sqrt(np.clip(least, 0, most))
    product = (root_most - root_least) / (root_most + root_least)
    half_sum = np.sqrt(np.maximum((1 + product) ** 2 / most - (1 - product) ** 2, 0)) / 2
    half_difference = (1 + product) * np.sqrt((1 - most) / most) / 2
    return half_sum + half_difference, np.maximum(half_sum - half_difference, 0)


def unlabelled_pair(turns: Turns, angles_deg: Real, terms: Variances) -> Published:
    """`angles_deg` are those of `turns` on the run's own scale."""
    co = np.array([power(s[:, 0, -2]) for s in turns.sweeps])
    total = co + np.array([power(s[:, 0, -1]) for s in turns.sweeps])
    loss_factor = co / total
    design = double_angle_design(np.radians(angles_deg))
    solver = np.linalg.pinv(design)
    fitted = solver @ loss_factor
    swing = np.hypot(fitted[1], fitted[2])
    worse, better = cross_polar_roots(fitted[0] + swing, fitted[0] - swing)

    # The variance of L at one angle, and from it that of an extreme of the fit.
    wave = terms.noise / total.mean(axis=0) + terms.joint_cross_polar
    one_angle = 2 * np.abs(1 - fitted[0]) * wave + wave**2 + 2 * swing**2 * terms.angle
    if len(design) > 3:
        residual = power(loss_factor - design @ fitted).sum(axis=0) / (len(design) - 3)
        one_angle = np.maximum(one_angle, residual)
    extreme = np.sqrt(one_angle * (power(solver[0]).sum() + power(solver[1:]).sum() / 2))

    def root_error(root: Real) -> Real:
        """The extremes give the squares of x1 ± x4, so an error counts most where that root is small."""
        upper, lower = np.sqrt(root**2 + 2 * extreme), np.sqrt(np.maximum(root**2 - 2 * extreme, 0))
        return np.asarray(np.maximum(upper - root, root - lower) / 2)

    along = (root_error(worse - better) ** 2 + root_error(worse + better) ** 2) / 4
    variance = 2 * along + np.maximum(*echo_variances(turns, terms))
    worse_u95_db, better_u95_db = (
        axial_ratio_u95_db(x, variance + terms.tracking * x**2) for x in (worse, better)
    )
    worse_db, better_db = axial_ratio_db(worse), axial_ratio_db(better)
    resolved = worse_db - better_db > np.hypot(worse_u95_db, better_u95_db)
    return Published(
        worse_db, better_db, worse_u95_db, better_u95_db, resolved, angles_deg, loss_factor, fitted
    )


def labelled_by_curve(
    pair: Published, frequency_hz: Real, known: tuple[Real, Real]
) -> tuple[Published, PortResult, PortResult]:
    """The pair, the near part and the far part: the near one is the curve closer to the known one."""
    known_hz, known_db = (np.asarray(each, dtype=float) for each in known)
    usable = np.flatnonzero(np.isfinite(known_hz + known_db))
    usable = usable[np.argsort(known_hz[usable])]
    curve = np.full(len(frequency_hz), np.nan)
    if len(usable):
        curve = np.interp(frequency_hz, known_hz[usable], known_db[usable], left=np.nan, right=np.nan)
    distances = np.abs(pair.worse_ar_db - curve), np.abs(pair.better_ar_db - curve)
    return _labelled(pair, *distances, np.hypot(pair.worse_u95_db, _KNOWN_U95_DB))


def labelled_by_third(pair: Published, other: Published) -> tuple[Published, PortResult, PortResult]:
    """As above: the near part is the curve that recurs when it is joined to another polarizer."""
    to_worse, to_better = (
        np.minimum(np.abs(curve - other.worse_ar_db), np.abs(curve - other.better_ar_db))
        for curve in (pair.worse_ar_db, pair.better_ar_db)
    )
    return _labelled(pair, to_worse, to_better, np.hypot(pair.worse_u95_db, other.worse_u95_db))


def _labelled(
    pair: Published, to_worse: Real, to_better: Real, tolerance_db: Real
) -> tuple[Published, PortResult, PortResult]:
    # The rejected curve must be out of reach, and clearly the farther one.
    certain = (np.maximum(to_worse, to_better) > tolerance_db) & (
        np.abs(to_worse - to_better) > tolerance_db / 2
    )
    doubt_db = np.where(certain, 0, pair.worse_ar_db - pair.better_ar_db)

    def port(is_better: Flags) -> PortResult:
        """With nothing to go by, both comparisons are false and both parts get the worse curve."""
        return PortResult(
            ar_db=np.where(is_better, pair.better_ar_db, pair.worse_ar_db),
            u95_db=np.where(is_better, pair.better_u95_db, pair.worse_u95_db) + doubt_db,
        )

    marked = replace(pair, resolved=pair.resolved & certain)
    return marked, port(to_better < to_worse), port(to_better >= to_worse)
