"""Piecewise polynomials along one axis, from which both solvers build their fields.

A field component is continuous along an axis where it is tangential and may jump where it is normal. So each
axis carries two spaces: *nodal* values at Gauss-Lobatto points (continuous, of an element's degree) and
*cell* values at Gauss points (discontinuous, one degree lower). The derivative takes the first exactly into
the second, which keeps spurious modes out.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

Real = NDArray[np.float64]

# Corners closer than this share of the guide's side are one corner: thinner elements only cost digits.
_SAME_CORNER = 5e-5
# A grading break gives way to an existing one that lies within this share of its distance from the corner.
_SNAP = 0.45
# Exact integration overstates the field's energy at an edge, and Gauss integration, which is blind to an
# element's highest Legendre term, overstates it least. Keeping a little of that term keeps the mass definite.
# Any weight converges to the same answer.
_TOP_TERM_WEIGHT = 0.1


class _Rule(NamedTuple):
    """An element of one degree, from −1 to 1."""

    lobatto: Real
    mass: Real
    gauss: Real
    gauss_weights: Real
    series: Real  # nodal values to Legendre coefficients
    derivative: Real  # nodal values to the slope at the Gauss points


@cache
def _rule(degree: int) -> _Rule:
    top = legendre.Legendre.basis(degree)
    lobatto = np.concatenate([[-1.0], np.sort(top.deriv().roots().real), [1.0]])
    gauss, gauss_weights = legendre.leggauss(degree)
    series = np.linalg.inv(legendre.legvander(lobatto, degree))
    derivative = legendre.legvander(gauss, degree - 1) @ legendre.legder(series)
    norms = 2 / (2 * np.arange(degree + 1) + 1)
    norms[-1] *= _TOP_TERM_WEIGHT
    return _Rule(lobatto, series.T * norms @ series, gauss, gauss_weights, series, derivative)


class Axis:
    """Elements between the given breaks, each of the degree that `degree_of` gives for its length."""

    def __init__(self, breaks: Iterable[float], degree_of: Callable[[float], int]) -> None:
        self.breaks = np.array(sorted(set(breaks)))
        self._degrees = [degree_of(length) for length in np.diff(self.breaks)]
        self._firsts = np.cumsum([0, *self._degrees])
        count = self._firsts[-1]
        self.cells, self.cell_weights, self.nodes = np.empty(count), np.empty(count), np.empty(count + 1)
        self.derivative, self.mass = np.zeros((count, count + 1)), np.zeros((count + 1, count + 1))
        for element, degree in enumerate(self._degrees):
            start, stop = self.breaks[element : element + 2]
            half, first = (stop - start) / 2, self._firsts[element]
            cells, nodes = slice(first, first + degree), slice(first, first + degree + 1)
            rule = _rule(degree)
            self.cells[cells], self.cell_weights[cells] = (
                start + half * (rule.gauss + 1),
                half * rule.gauss_weights,
            )
            self.nodes[nodes] = start + half * (rule.lobatto + 1)
            self.derivative[cells, nodes] = rule.derivative / half
            self.mass[nodes, nodes] += half * rule.mass
        self.nodes[self._firsts] = self.breaks
        self._transfers: dict[bytes, tuple[Real, Real]] = {}

    def transfer(self, source: "Axis") -> tuple[Real, Real]:
        """Takes nodal values, and cell values, from another axis to this one.

        The second is the first seen through the derivative, so a gradient stays a gradient.
        """
        key = source.nodes.tobytes()
        if key not in self._transfers:
            self._transfers[key] = self._transfer(source)
        return self._transfers[key]

    def _transfer(self, source: "Axis") -> tuple[Real, Real]:
        nodal = np.zeros((len(self.nodes), len(source.nodes)))
        for element, degree in enumerate(source._degrees):
            start, stop = source.breaks[element : element + 2]
            inside, first = (self.nodes >= start) & (self.nodes <= stop), source._firsts[element]
            local = 2 * (self.nodes[inside] - start) / (stop - start) - 1
            nodal[inside, first : first + degree + 1] = (
                legendre.legvander(local, degree) @ _rule(degree).series
            )
        return nodal, self.derivative @ nodal[:, 1:] @ np.linalg.inv(source.derivative[:, 1:])


@dataclass(frozen=True)
class Grading:
    """Small elements of low degree at the blade's corners, where the field is singular.

    With lengths as shares of the guide's side, there is a break at each of `offsets` on both sides of a
    corner, and an element's degree is `degree`·length^0.3.
    """

    degree: float
    offsets: tuple[float, ...]

    def breaks(self, corners: Sequence[float], length: float, side: float) -> list[list[float]]:
        """For each corner on an axis from 0 to `length`: the corner itself, then the breaks that it asks for.

        Corners share breaks that nearly coincide, so any union of the lists is a sound mesh.
        """
        known = [0.0, length]

        def settle(position: float, tolerance: float) -> float:
            nearest = min(known, key=lambda other: abs(other - position))
            if abs(nearest - position) <= tolerance:
                return nearest
            known.append(position)
            return position

        lists = [[settle(corner, _SAME_CORNER * side), 0.0, length] for corner in corners]
        for offset in (sign * share * side for share in self.offsets for sign in (1, -1)):
            for breaks in lists:
                if 0 < breaks[0] < length and 0 < breaks[0] + offset < length:
                    breaks.append(settle(breaks[0] + offset, _SNAP * abs(offset)))
        return lists

    def axis(self, lists: Iterable[list[float]], side: float) -> Axis:
        breaks = (position for breaks in lists for position in breaks)
        return Axis(breaks, lambda length: max(1, round(float(self.degree * (length / side) ** 0.3))))
