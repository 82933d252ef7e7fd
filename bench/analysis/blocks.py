"""Closed-form algebra on small matrices whose two indices come first, as in (4, 4, N) or (2, 2, A, N).

A transfer matrix T gives the near side's waves (r1, r2, a1, a2) from the far side's (a3, a4, r3, r4),
where a is incident and r outgoing.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bench.analysis.measurement import Complex, Real


def power(wave: NDArray[Any]) -> Real:
    return np.asarray(wave.real**2 + wave.imag**2)


def symmetric(s: Complex) -> Complex:
    """(N, P, P) to (P, P, N). The parts are reciprocal, so each term is measured twice: take the mean."""
    ports_first = np.ascontiguousarray(s.transpose(1, 2, 0))
    return (ports_first + ports_first.swapaxes(0, 1)) * 0.5


def product(a: Complex, b: Complex) -> Complex:
    result = a[:, :1] * b[:1]
    for k in range(1, len(b)):
        result += a[:, k : k + 1] * b[k : k + 1]
    return result


def inverse(m: Complex) -> Complex:
    """Of a 2×2 matrix, or of a 4×4 one whose upper left block is regular."""
    if len(m) == 2:
        adjugate = np.array([[m[1, 1], -m[0, 1]], [-m[1, 0], m[0, 0]]])
        return np.asarray(adjugate * (1 / (m[0, 0] * m[1, 1] - m[0, 1] * m[1, 0])))
    corner = inverse(m[:2, :2])
    right, below = product(corner, m[:2, 2:]), product(m[2:, :2], corner)
    rest = inverse(m[2:, 2:] - product(m[2:, :2], right))
    upper = -product(right, rest)
    return _joined(corner - product(upper, below), upper, -product(rest, below), rest)


def transfer(s: Complex) -> Complex:
    w = inverse(s[2:, :2])
    near = product(s[:2, :2], w)
    return _joined(s[:2, 2:] - product(near, s[2:, 2:]), near, -product(w, s[2:, 2:]), w)


def scattering(t: Complex) -> Complex:
    forward = inverse(t[2:, 2:])
    near = product(t[:2, 2:], forward)
    return _joined(near, t[:2, :2] - product(near, t[2:, :2]), forward, -product(forward, t[2:, :2]))


def _joined(a: Complex, b: Complex, c: Complex, d: Complex) -> Complex:
    m = np.empty((4, 4, *a.shape[2:]), dtype=np.complex128)
    m[:2, :2], m[:2, 2:], m[2:, :2], m[2:, 2:] = a, b, c, d
    return m
