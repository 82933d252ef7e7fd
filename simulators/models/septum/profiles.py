"""The smooth blade edges of Fonseca & Angevain (IEEE J. Microwaves 2(4), 2022, section III).

Each function takes a parameter from 0 at the closed end to 1 at the tip, and gives a share of the guide's
height or of the blade's length.
"""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import legendre

from simulators.models.septum.axis import Real


def legendre_gap(along: Real, coefficients: Sequence[float]) -> Real:
    """Σ aₙPₙ(2z/L − 1) from n = 1, shifted and scaled to run from 0 to 1."""
    series = [0.0, *coefficients]
    first, last = legendre.legval([-1.0, 1.0], series)
    if abs(last - first) < 1e-9:
        raise ValueError("the odd Legendre coefficients add up to zero, so the blade never closes")
    return np.asarray((legendre.legval(2 * along - 1, series) - first) / (last - first))


def probit_gap(along: Real, coefficients: Sequence[float], h: float, p: float) -> Real:
    """The paper's equation 8, plus quadratic B-splines that vanish at both ends."""
    u = 2 * along - 1
    base = (h * np.sign(u) * np.abs(u) ** p + u) / (2 * h + 2) + 0.5
    return np.asarray(base + _spline(along * (len(coefficients) + 2), coefficients, degree=2))


def transversal_length(gap: Real, coefficients: Sequence[float]) -> Real:
    """Cubic B-splines across the guide, mirrored about the tip, where a further weight makes them reach 1."""
    last = coefficients[-1]
    return _spline(gap * (len(coefficients) + 2), [*coefficients, (3 - last) / 2, last], degree=3)


def _spline(x: Real, weights: Sequence[float], degree: int) -> Real:
    """Σ weights[i]·B(x − i), for the uniform B-spline B that spans 0 to degree + 1."""
    x = x[:, None] - np.arange(len(weights) + degree)
    basis = ((x >= 0) & (x < 1)).astype(float)
    for order in range(1, degree + 1):
        x = x[:, :-1]
        basis = (x * basis[:, :-1] + (order + 1 - x) * basis[:, 1:]) / order
    return np.asarray(basis @ np.asarray(weights))
