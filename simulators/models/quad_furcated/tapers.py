"""A run of tapers as an admittance matrix between the modes at its two ends.

Admittances are times jωμ, which makes them real. Wavenumbers are in rad/mm.

A staircase of treads converges only as 1/order, so a taper's modes are coupled along its true walls instead.
With x = x₀(z) + a(z)·ξ and likewise y, the taper is a straight unit guide. The slopes s = x₀′ + a′·(ξ, η)
enter the energy, whose stationary value over polynomials in z is the admittance:

    ∫|curl E|² = ∫ |u|² + (2/a)·b·(s × u) + (1 + |s|²)·b²/a²,    u = ∂e/∂z − ∇w,  b = curl e
    ∫|E|²      = ∫ |e|² + (a·w − s·e)²

Here e is the sum of the modes times their voltages, and w the field along a line of constant ξ and η. A taper
that is almost a step shears those lines too much, and is matched as a staircase after all.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.polynomial.legendre import legvander

from simulators.models.quad_furcated.design import Square, Taper
from simulators.models.quad_furcated.modes import SquareModes, cosines, gauss, overlap, sines, square_modes
from simulators.models.waves import propagation, wave_admittance
from simulators.source import Complex, Real

STEEPEST = 2.5


@dataclass(frozen=True)
class Slicing:
    #: Of the polynomials in z.
    degree: int
    #: The longest slice, along the steeper wall.
    length_mm: float
    #: The most that a wall moves at one step of a staircase.
    rise_mm: float


def matched(modes: SquareModes, side_mm: float, wavenumber: Real) -> Complex:
    """The admittance of an endless guide, (F, modes)."""
    return wave_admittance(propagation((modes.cutoff / side_mm) ** 2, wavenumber), modes.is_tm, wavenumber)


def straight(modes: SquareModes, side_mm: float, length_mm: float, wavenumber: Real) -> tuple[Real, Real]:
    """A straight guide's own and mutual admittances, each (F, modes)."""
    decay = np.exp(-length_mm * propagation((modes.cutoff / side_mm) ** 2, wavenumber))
    scale = matched(modes, side_mm, wavenumber) / (1 - decay**2)
    return (scale * (1 + decay**2)).real, (-2 * scale * decay).real


def admittance(
    tapers: list[Taper], modes: SquareModes, ports: int, slicing: Slicing, wavenumber: Real
) -> Real:
    """(F, ports + modes, ports + modes): between the first `ports` modes at the start, and all at the end.

    The other modes at the start must be evanescent, and see an endless guide there.
    """
    count, state = len(modes), None
    for piece in (each for taper in tapers for each in _pieces(taper, modes, slicing, wavenumber)):
        if state is None:
            whole, others = piece, np.arange(ports, count)
            whole[:, others, others] += matched(modes, tapers[0].first.side_mm, wavenumber)[:, ports:].real
        else:
            whole = np.pad(piece, ((0, 0), (ports, 0), (ports, 0)))
            whole[:, : ports + count, : ports + count] += state
        kept, inner = np.r_[:ports, -count:0], slice(ports, -count)
        coupling = whole[:, inner, kept]
        state = whole[:, kept[:, None], kept] - coupling.mT @ np.linalg.solve(
            whole[:, inner, inner], coupling
        )
    assert state is not None
    return state


def _pieces(taper: Taper, modes: SquareModes, slicing: Slicing, wavenumber: Real) -> Iterator[Real]:
    """Each piece's matrix, (F, size, size): over its start's voltages, inner unknowns and end's voltages."""
    if taper.slope > STEEPEST:
        yield from _treads(taper, modes, slicing, wavenumber)
        return
    count = math.ceil(taper.length_mm * math.hypot(1, taper.slope) / slicing.length_mm)
    for first, last in pairwise(taper.at(each / count) for each in range(count + 1)):
        curl, field = _energies(Taper(first, last, taper.length_mm / count), modes, slicing.degree)
        yield curl - wavenumber[:, None, None] ** 2 * field


def _treads(taper: Taper, modes: SquareModes, slicing: Slicing, wavenumber: Real) -> Iterator[Real]:
    """Neighbouring treads need not nest, so they are matched through the window that they share."""
    # A tread that is thinner than the modes resolve only stiffens the field.
    resolved = math.pi * modes.order * taper.length_mm / max(taper.first.side_mm, taper.last.side_mm)
    steps = math.ceil(min(taper.slope * taper.length_mm / slicing.rise_mm, resolved))
    treads = [taper.at(each / steps) for each in range(steps + 1)]
    windows = [treads[0], *(_shared(*pair) for pair in pairwise(treads)), treads[-1]]
    for number, (tread, ends) in enumerate(zip(treads, pairwise(windows), strict=True)):
        ratio = tread.side_mm / min(window.side_mm for window in ends)
        own = square_modes(math.ceil(ratio * modes.order), modes.symmetry)
        length_mm = taper.length_mm / steps
        if number in (0, steps):
            # Further modes would be short-circuited at the taper's end, which has only these.
            own, length_mm = modes, length_mm / 2
        same, mutual = (each[:, None] for each in straight(own, tread.side_mm, length_mm, wavenumber))
        left, right = (overlap(own, tread, modes, window) for window in ends)
        across = (left.T * mutual) @ right
        yield np.block([[(left.T * same) @ left, across], [across.mT, (right.T * same) @ right]])


def _shared(one: Square, other: Square) -> Square:
    start_mm = max(one.start_mm, other.start_mm)
    return Square(start_mm, min(one.end_mm, other.end_mm) - start_mm)


def _energies(piece: Taper, modes: SquareModes, degree: int) -> tuple[Real, Real]:
    """∫|curl E|² and ∫|E|², as matrices."""
    first, last, length_mm = piece.first, piece.last, piece.length_mm
    slopes = np.array([last.start_mm - first.start_mm, last.side_mm - first.side_mm]) / length_mm
    shear, axial, curls, tilts = _across(modes)
    shear, axial = (np.tensordot(slopes, each, 1) for each in (shear, axial))
    curls, tilts = (np.tensordot(np.outer(slopes, slopes), each) for each in (curls, tilts))
    one, tm = np.eye(len(modes)), modes.is_tm
    gradient, axial = (one * modes.cutoff)[:, tm], axial[:, tm]

    points, weights = gauss(degree + 3)
    side_mm = first.side_mm + points * (last.side_mm - first.side_mm)
    v, dv, w = _along(degree)
    dv = dv / length_mm

    def term(rows: Real, power: int, columns: Real, across: Real) -> Real:
        along = (rows * weights * length_mm * side_mm**power) @ columns.T
        return (along[:, None, :, None] * across[:, None, :]).reshape(len(along) * len(across), -1)

    sheared = term(v, -1, dv, shear)
    curl = (
        term(dv, 0, dv, one) + sheared + sheared.T + term(v, -2, v, curls + np.diag(modes.curl**2)),
        -term(dv, 0, w, gradient) - term(v, -1, w, shear @ gradient),
        term(w, 0, w, gradient.T @ gradient),
    )
    field = term(v, 0, v, one + tilts), -term(v, 1, w, axial), term(w, 2, w, np.eye(tm.sum()))
    return _arranged(*curl, len(modes)), _arranged(*field, len(modes))


def _arranged(vv: Real, vw: Real, ww: Real, count: int) -> Real:
    """With the axial unknowns before the voltages of the far end."""
    return np.block(
        [
            [vv[:-count, :-count], vw[:-count], vv[:-count, -count:]],
            [vw[:-count].T, ww, vw[-count:].T],
            [vv[-count:, :-count], vw[-count:], vv[-count:, -count:]],
        ]
    )


@cache
def _along(degree: int) -> tuple[Real, Real, Real]:
    """At the Gauss points: the voltages' shapes (start, inner ones, end), their slopes, and those of w."""
    points, _ = gauss(degree + 3)
    legendre = legvander(2 * points - 1, degree).T
    inner = (legendre[2:] - legendre[:-2]) / (4 * np.arange(1, degree) + 2)[:, None]
    slopes = np.vstack([-legendre[0], legendre[1:-1], legendre[0]])
    return np.vstack([1 - points, inner, points]), slopes, np.asarray(legendre[:-1], dtype=float)


@cache
def _across(modes: SquareModes) -> tuple[Real, Real, Real, Real]:
    """Integrals over the unit square of b·(s × e), (s·e)·w, |s|²·b² and (s·e)², between each two modes.

    Their first axes are the powers of ξ and η in s: one axis for the first two, and two for the others.
    """
    plain = modes.plain or modes
    points, weights = gauss(3 * modes.order + 8)
    shapes = {"s": sines(modes.order, points), "c": cosines(modes.order, points)}
    b, e_x, e_y, w = (
        (plain.curl, "cc"),
        (plain.c_x, "cs"),
        (plain.c_y, "sc"),
        (plain.is_tm.astype(float), "ss"),
    )

    def product(one: tuple[Real, str], other: tuple[Real, str], x_power: int, y_power: int) -> Real:
        result = np.outer(one[0], other[0])
        for axis, (index, power) in enumerate(((plain.m, x_power), (plain.n, y_power))):
            table = (shapes[one[1][axis]] * weights * points**power) @ shapes[other[1][axis]].T
            result = result * table[np.ix_(index, index)]
        return modes.combined(result)

    def tilt(p: int, q: int) -> Real:
        mixed = product(e_x, e_y, p, q)
        return product(e_x, e_x, p + q, 0) + product(e_y, e_y, 0, p + q) + mixed + mixed.T

    powers = (0, 1)
    return (
        np.array([product(b, e_x, 0, p) - product(b, e_y, p, 0) for p in powers]),
        np.array([product(e_x, w, p, 0) + product(e_y, w, 0, p) for p in powers]),
        np.array([[product(b, b, p + q, 0) + product(b, b, 0, p + q) for q in powers] for p in powers]),
        np.array([[tilt(p, q) for q in powers] for p in powers]),
    )
