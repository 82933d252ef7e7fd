"""A calibration's residual port match and directivity, as far as the data give them away.

In a part of low loss, the reflections at the two ends of a path are bound together: the columns of its
S-matrix are orthogonal. What they lack of that is a sum of residuals, which is shared out by their budgets.
S-matrices here have shape (4, 4, N), and 1→3 and 2→4 are the through paths.
"""

import numpy as np

from bench.analysis.blocks import power, product
from bench.analysis.measurement import Complex, Real
from bench.analysis.uncertainty import Variances

#: The share of the port match's variance to allow for afterwards. Theory leaves 0.3 in a part and 0.5 in
#: a pair, at the default budget.
MATCH_LEFT_IN_PART, MATCH_LEFT_IN_PAIR = 0.45, 0.65


def part_without_port_errors(s: Complex, terms: Variances) -> Complex:
    """For one part, with the analyser on its ports 1 and 2."""
    excess = _excess(s)
    weight = _weight(excess, terms.port_match + terms.directivity)
    nothing = np.zeros_like(excess)
    match, directivity = terms.port_match * weight * excess, terms.directivity * weight * excess.conj()
    return _deembedded(s, np.vstack([match, nothing]), np.vstack([directivity, nothing]))


def pair_as_characterised(s: Complex, reference: Complex, terms: Variances) -> Complex:
    """A pair, as the calibration would have seen it under which its near part was characterised."""
    excess = _excess(s) - _excess(reference)
    # The near ports have a residual under each calibration; the far ports only under this one.
    near: Complex = np.nan_to_num(excess * _weight(excess, 3 * (terms.port_match + terms.directivity)))
    far: Complex = near * np.exp(2j * np.angle(s[[0, 1], [2, 3]]))
    match, directivity = np.vstack([2 * near, far.conj()]), np.vstack([2 * near.conj(), far])
    return _deembedded(s, match * terms.port_match, directivity * terms.directivity)


def _excess(s: Complex) -> Complex:
    """For each through path, (2, N): the near port's match plus its conjugate directivity, and the far's."""
    return np.asarray((s[:, :2].conj() * s[:, 2:]).sum(axis=0) / s[[0, 1], [2, 3]])


def _weight(excess: Complex, variance: float) -> Real:
    """An excess far beyond the budget has another cause, such as a resonance, and is left alone."""
    return np.asarray(np.nan_to_num(1 / (variance * (1 + (power(excess) / (9 * variance)) ** 2))))


def _deembedded(s: Complex, match: Complex, directivity: Complex) -> Complex:
    corrected = s - product(s * match, s)
    corrected[range(4), range(4)] -= directivity
    return corrected
