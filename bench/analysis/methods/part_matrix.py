"""The far part's own S-matrix: its rectangular ports, then the two circular modes of its common port.

No sweep of a pair shows where along the joint one part ends, or how it is turned. So each mode has a phase
that is not known, and it is chosen here to make S31 and S42 real and positive.
"""

from collections.abc import Sequence

import numpy as np

from bench.analysis.blocks import power
from bench.analysis.measurement import Complex, Real
from bench.analysis.methods.parts import Part
from bench.analysis.results import PartMatrix
from bench.analysis.uncertainty import CIRCULAR_95, NEPER_PER_DB, Variances

#: Where the two parts pass less of the power than this, taking one of them off magnifies every error.
LEAST_PASSED = 0.5
_PORTS, _MODES = [0, 1], [2, 3]
#: What becomes of each term if one port's adapter is bolted on turned by 180°.
_ADAPTER_TURNED = np.outer([1, -1, 1, -1], [1, -1, 1, -1])[:, :, None]


def part_matrix(
    boltings: Sequence[Complex],
    far: Part,
    near: Part,
    terms: Variances,
    *,
    added_loss_db: Real,
    loss_u95_db: Real,
    port_variance: Real,
    joint_variance: Real,
) -> PartMatrix:
    """From each bolting's S-matrix, (4, 4, N), and `far`, their mean. It is NaN where it cannot be trusted.

    The matrices hold the loss of both parts, and `added_loss_db`, (2, N), takes the reference's off.
    The variances are those of a reflection as a port reads it, and of the reflection at the joint that may
    be either part's.
    """
    s = _reciprocal_mean(boltings, far)
    gain = 10 ** (-added_loss_db / 20)
    s[2:, :2] *= gain
    s[:2, 2:] *= gain[:, None]
    s[2:, 2:] *= gain * gain[:, None]

    passed = (near.passed.min(axis=0) * far.passed.min(axis=0)).clip(max=1)
    # A cable's phase counts twice in a reflection.
    measured = port_variance / passed**2 + 4 * terms.far_cable * (far.reflected.max(axis=0) + far.coupled)
    # The joint's reflection turns one mode into the other, so only a cross-polar wave brings it back.
    returned = 4 * power(far.cross_polar).max(axis=0) * joint_variance
    reflection_u95 = CIRCULAR_95 * np.sqrt(measured + returned)
    coupling_u95 = CIRCULAR_95 * np.sqrt(measured + joint_variance)

    known = np.isfinite(s.sum(axis=(0, 1)) + coupling_u95) & (passed >= LEAST_PASSED)
    largest_gain = np.linalg.norm(np.where(known, s, 0), ord=2, axis=(0, 1))
    doubt = np.maximum(CIRCULAR_95 * np.sqrt(terms.tracking), NEPER_PER_DB * loss_u95_db.max(axis=0))
    known &= largest_gain <= 1 + reflection_u95 + doubt
    return PartMatrix(np.where(known, s, np.nan), reflection_u95, coupling_u95)


def _reciprocal_mean(boltings: Sequence[Complex], mean: Part) -> Complex:
    """With the magnitudes from which the reported curves are read."""
    first, *later = map(_with_real_through_paths, boltings)
    s = np.mean([first, *(_signed_like(first, each) for each in later)], axis=0)
    co_polar = np.sqrt(mean.passed / (1 + power(mean.cross_polar)))
    for rows, columns, size in (
        (_PORTS, _PORTS, np.sqrt(mean.reflected)),
        (_PORTS, _PORTS[::-1], np.sqrt(mean.coupled)),
        (_MODES, _PORTS, co_polar),
        (_MODES[::-1], _PORTS, co_polar * np.abs(mean.cross_polar)),
    ):
        s[rows, columns] = s[columns, rows] = size * np.exp(1j * np.angle(s[rows, columns]))
    return np.asarray(s)


def _with_real_through_paths(s: Complex) -> Complex:
    s = s.copy()
    s[2:] *= np.exp(-1j * np.angle(s[_MODES, _PORTS]))[:, None]
    s[:, 2:] *= np.exp(-1j * np.angle(s[_PORTS, _MODES]))
    return (s + s.swapaxes(0, 1)) / 2


def _signed_like(first: Complex, other: Complex) -> Complex:
    agreement = (first.conj() * other).real * (_ADAPTER_TURNED < 0)
    return other if np.nansum(np.sign(agreement)) >= 0 else other * _ADAPTER_TURNED
