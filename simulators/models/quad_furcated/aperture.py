"""A square aperture in an endless flange: its admittance, and its far field.

`size` is the wavenumber times the aperture's side.
"""

from functools import cache

import numpy as np

from simulators.models.quad_furcated.modes import SquareModes, cosines, gauss, sines
from simulators.source import Complex, Real


def flange_admittance(modes: SquareModes, size: float) -> Complex:
    """Times jωμ and the side, (modes, modes): 2∬(curl e·curl e′ − size²·e·e′)·exp(−j·size·ρ)/(4πρ).

    The modes must share their parities. The integral is taken over the offset between its two points, against
    the correlations of their sines and cosines.
    """
    distance, weights, along, across = _offsets(modes.order)
    kernel = weights * np.exp(-1j * size * distance)
    half = along @ np.einsum("rt,brt->rb", kernel, across)
    moments = half + half.T
    sine, cosine = _correlations(modes.order)
    (m, at_m), (n, at_n) = (np.unique(each, return_inverse=True) for each in (modes.m, modes.n))
    rows, columns = (at[:, None] * len(each) + at for at, each in ((at_m, m), (at_n, n)))

    def integral(factor: Real, in_x: Real, in_y: Real) -> Complex:
        x, y = in_x[np.ix_(m, m)].reshape(len(m) ** 2, -1), in_y[np.ix_(n, n)].reshape(len(n) ** 2, -1)
        return np.asarray(np.outer(factor, factor) * (x @ moments @ y.T)[rows, columns])

    fields = integral(modes.c_x, cosine, sine) + integral(modes.c_y, sine, cosine)
    return 2 * (integral(modes.curl, cosine, cosine) - size**2 * fields)


@cache
def _offsets(order: int) -> tuple[Real, Real, Real, Real]:
    """Offsets (u, v) = (r, r·t) fill half of the unit square, and their area r·dr·dt cancels the 1/ρ."""
    points, weights = gauss(2 * order + 24)
    stretch = np.hypot(1, points)

    def terms(offset: Real) -> Real:
        angle = np.multiply.outer(np.pi * np.arange(order + 1), offset)
        return np.concatenate([np.sin(angle), (1 - offset) * np.cos(angle)])

    weight = np.outer(weights, weights / stretch) / (4 * np.pi)
    return np.outer(points, stretch), weight, terms(points), terms(np.outer(points, points))


@cache
def _correlations(order: int) -> tuple[Real, Real]:
    """∫ f(x)·g(x + u) + g(x)·f(x + u) dx for sines, then cosines, of one parity: weights of `_offsets`."""
    count = order + 1
    difference, total = np.zeros((2, count, count, 2 * count))
    for p, q in np.ndindex(count, count):
        if p == q:
            difference[p, q, count + p] = 1
        else:
            difference[p, q, [p, q]] = np.array([-1, 1]) / (np.pi * (p - q))
        if p + q:
            np.subtract.at(total[p, q], [p, q], 1 / (np.pi * (p + q)))
    total[0, 0, count] = 1
    norms = cosines(order, np.zeros(1))
    scale = (norms * norms.T)[..., None]
    return scale * (difference - total), scale * (difference + total)


def mean_field(modes: SquareModes) -> Real:
    """Each mode's E_y, averaged over the unit square."""
    return np.where((modes.n == 0) & (modes.m % 2 == 1), np.sqrt(8) / (np.pi * np.maximum(modes.m, 1)), 0.0)


def far_field(modes: SquareModes, voltages: Complex, size: float, theta: Real, phi: Real) -> Complex:
    """Co- and cross-polar fields for E along y, by Ludwig's third definition: (2, directions).

    Their squared magnitudes are gains, if the voltages are those of a unit incident wave.
    """
    points, weights = gauss(modes.order + int(size / 2) + 8)
    tables = np.zeros((2, modes.order + 1, modes.order + 1), dtype=complex)
    for table, factor in zip(tables, (modes.c_x, modes.c_y), strict=True):
        np.add.at(table, (modes.m, modes.n), factor * voltages)
    sine, cosine = sines(modes.order, points) * weights, cosines(modes.order, points) * weights
    cos, sin = np.cos(phi), np.sin(phi)
    x, y = (np.exp(1j * size * np.outer(points - 0.5, np.sin(theta) * each)) for each in (cos, sin))
    f_x = ((tables[0].T @ cosine @ x) * (sine @ y)).sum(axis=0)
    f_y = ((tables[1].T @ sine @ x) * (cosine @ y)).sum(axis=0)
    e_theta, e_phi = f_x * cos + f_y * sin, np.cos(theta) * (f_y * cos - f_x * sin)
    return np.asarray(
        size / np.sqrt(np.pi) * np.array([e_theta * sin + e_phi * cos, e_theta * cos - e_phi * sin])
    )
