"""The TE and TM modes of a square guide, on the unit square.

A mode's field is E_x = c_x·cos(mπξ)·sin(nπη) and E_y = c_y·sin(mπξ)·cos(nπη), with every factor of unit norm.
TE_m0 is +sin(mπξ) along y.
"""

from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.typing import NDArray

from simulators.models.quad_furcated.design import Square
from simulators.source import Real

#: The modes that one symmetry keeps. In the common guide these are the parities of m and n. A feed is
#: symmetric only about its diagonal, and its modes combine into those that keep their sign there, or turn it.
Symmetry = tuple[int, int] | Literal["even", "odd"] | None


@cache
def gauss(count: int) -> tuple[Real, Real]:
    """Points and weights on 0 to 1."""
    points, weights = leggauss(count)
    return (points + 1) / 2, weights / 2


def sines(order: int, points: Real) -> Real:
    """(order + 1, points)."""
    return np.asarray(np.sqrt(2) * np.sin(np.pi * np.outer(np.arange(order + 1), points)))


def cosines(order: int, points: Real) -> Real:
    values = np.sqrt(2) * np.cos(np.pi * np.outer(np.arange(order + 1), points))
    values[0] = 1
    return np.asarray(values)


@dataclass(frozen=True, eq=False)
class SquareModes:
    """They are sorted by cut-off, so those of a lower order are the first of a higher one's."""

    order: int
    symmetry: Symmetry
    m: NDArray[np.intp]
    n: NDArray[np.intp]
    is_tm: NDArray[np.bool_]
    #: For a symmetry about the diagonal: the plain modes, and each of these modes in terms of them.
    plain: "SquareModes | None" = None
    weights: Real | None = None

    def __len__(self) -> int:
        return len(self.m)

    @property
    def cutoff(self) -> Real:
        """The cut-off wavenumber times the guide's side."""
        return np.asarray(np.pi * np.hypot(self.m, self.n))

    @property
    def c_x(self) -> Real:
        return np.asarray(np.where(self.is_tm, self.m, -self.n) / np.hypot(self.m, self.n))

    @property
    def c_y(self) -> Real:
        return np.asarray(np.where(self.is_tm, self.n, self.m) / np.hypot(self.m, self.n))

    @property
    def curl(self) -> Real:
        """The field's curl is this times cos(mπξ)·cos(nπη)."""
        return np.where(self.is_tm, 0.0, self.cutoff)

    def te(self, m: int, n: int) -> int:
        return int(np.flatnonzero((self.m == m) & (self.n == n) & ~self.is_tm)[0])

    def combined(self, matrix: Real, columns: "SquareModes | None" = None) -> Real:
        """A matrix between plain modes, as one between these modes and those of `columns`."""
        right = (columns or self).weights
        return matrix if self.weights is None or right is None else self.weights.T @ matrix @ right


@cache
def square_modes(order: int, symmetry: Symmetry = None) -> SquareModes:
    """Those with m² + n² ≤ order²."""
    if isinstance(symmetry, str):
        return _about_the_diagonal(square_modes(order), symmetry)
    rows = sorted(
        (m * m + n * n, m, n, is_tm)
        for m in range(order + 1)
        for n in range(order + 1)
        for is_tm in ((0, 1) if m and n else (0,))
        if 0 < m * m + n * n <= order**2 and symmetry in (None, (m % 2, n % 2))
    )
    _, m, n, is_tm = np.array(rows).T
    return SquareModes(order, symmetry, m, n, is_tm.astype(bool))


def _about_the_diagonal(plain: SquareModes, symmetry: Literal["even", "odd"]) -> SquareModes:
    """Exchanging x and y takes TM_mn into TM_nm, and TE_mn into −TE_nm."""
    labels = list(zip(plain.m.tolist(), plain.n.tolist(), plain.is_tm.tolist(), strict=True))
    place, weights = {label: index for index, label in enumerate(labels)}, np.eye(len(plain))
    for index, (m, n, is_tm) in enumerate(labels):
        weights[place[n, m, is_tm], index] += 1 if is_tm == (symmetry == "even") else -1
    sizes = np.linalg.norm(weights, axis=0)
    kept = (plain.m >= plain.n) & (sizes > 0)
    return SquareModes(
        plain.order,
        symmetry,
        plain.m[kept],
        plain.n[kept],
        plain.is_tm[kept],
        plain=plain,
        weights=weights[:, kept] / sizes[kept],
    )


def overlap(outer: SquareModes, around: Square, inner: SquareModes, window: Square) -> Real:
    """(outer, inner): the voltages that each mode of a window raises in a guide around it."""
    points, weights = gauss(2 * inner.order + 12)
    ratio = window.side_mm / around.side_mm
    there = (window.start_mm - around.start_mm) / around.side_mm + ratio * points
    sine, cosine = (
        (shape(outer.order, there) * weights) @ shape(inner.order, points).T for shape in (sines, cosines)
    )
    rows, columns = outer.plain or outer, inner.plain or inner
    m, n = np.ix_(rows.m, columns.m), np.ix_(rows.n, columns.n)
    along_x = np.outer(rows.c_x, columns.c_x) * cosine[m] * sine[n]
    along_y = np.outer(rows.c_y, columns.c_y) * sine[m] * cosine[n]
    return ratio * outer.combined(along_x + along_y, inner)
