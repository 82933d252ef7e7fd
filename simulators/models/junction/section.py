"""The cross-section of a rectangular guide with rounded corners."""

from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre

from simulators.source import Real

_DEGREE = 9


def half_width(width: float, height: float, radius: float, v: Real | float) -> Real:
    """Half the section's width at `v` from its middle. Arcs too large for the height end where they meet."""
    into_corner = np.clip(np.abs(v) - (height / 2 - radius), 0, radius)
    return np.asarray(width / 2 - radius + np.sqrt(radius**2 - into_corner**2))


def wall_distance(width: float, height: float, radius: float, u: Real | float, v: Real | float) -> Real:
    """How far a point lies inside the section; negative outside it."""
    du, dv = np.abs(u) - (width / 2 - radius), np.abs(v) - (height / 2 - radius)
    beyond = np.hypot(np.maximum(du, 0), np.maximum(dv, 0)) + np.minimum(np.maximum(du, dv), 0)
    return np.asarray(radius - beyond)


@lru_cache(maxsize=256)
def cutoff_wavenumbers(width: float, height: float, radius: float) -> tuple[float, float]:
    """Those of the two lowest modes, by the Ritz method on ∇²Hz + kc²·Hz = 0 with Legendre polynomials."""
    nodes, weights = legendre.leggauss(2 * _DEGREE + 6)
    # The width has a square-root end at each broad wall, which v = sin θ smooths out.
    angle, arc = np.pi / 4 * (nodes + 1), min(radius, height / 2)
    flat = height / 2 - arc
    v = np.concatenate([flat * (nodes + 1) / 2, flat + arc * np.sin(angle)])
    dv = np.concatenate([flat * weights / 2, arc * np.cos(angle) * np.pi / 4 * weights])
    v, dv = np.concatenate([-v, v]), np.concatenate([dv, dv])
    reach = half_width(width, height, radius, v)
    root_area = np.sqrt(np.outer(reach * dv, weights)).reshape(-1, 1)
    s, t = np.outer(2 * reach / width, nodes).ravel(), np.repeat(2 * v / height, len(nodes))
    i, j = np.array([(i, j) for i in range(_DEGREE + 1) for j in range(_DEGREE + 1 - i)]).T
    slopes = legendre.legder(np.eye(_DEGREE + 1))
    ps, pt = legendre.legvander(s, _DEGREE)[:, i], legendre.legvander(t, _DEGREE)[:, j]
    along = root_area * (legendre.legvander(s, _DEGREE - 1) @ slopes)[:, i] * pt * 2 / width
    across = root_area * (legendre.legvander(t, _DEGREE - 1) @ slopes)[:, j] * ps * 2 / height
    orthonormal = np.linalg.inv(np.linalg.qr(root_area * ps * pt, mode="r"))
    squares = np.linalg.eigvalsh(orthonormal.T @ (along.T @ along + across.T @ across) @ orthonormal)
    return float(np.sqrt(squares[1])), float(np.sqrt(squares[2]))
