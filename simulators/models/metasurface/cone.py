"""Spherical waves of azimuthal order 1 in a cone.

The degree ν may be complex, which SciPy's functions refuse. All is in terms of `index`, N = ν(ν + 1),
which passes smoothly through 0 where a mode becomes a surface wave.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from simulators.models.design import LIGHT_MM_PER_S
from simulators.source import Complex, Real

# Enough for 1e-8, up to a flare of 60° and down to cut-off.
_SERIES_TERMS = 24
_FRACTION_TERMS = 32
_GAUSS = np.polynomial.legendre.leggauss(16)


@dataclass(frozen=True)
class CapField:
    """On a sphere about the vertex. E_θ and H_φ go as cos φ, and E_φ and H_θ as sin φ."""

    e_theta: Complex
    e_phi: Complex
    h_theta: Complex
    h_phi: Complex

    @property
    def flux(self) -> Real:
        """The outward Poynting vector, averaged over φ, times 4."""
        return np.real(self.e_theta * self.h_phi.conj() - self.e_phi * self.h_theta.conj())


def wavenumber(frequency_hz: ArrayLike) -> Real:
    return np.asarray(2 * np.pi * np.asarray(frequency_hz) / LIGHT_MM_PER_S)


def degree(index: ArrayLike) -> Complex:
    return np.asarray(np.sqrt(np.asarray(index, dtype=complex) + 0.25) - 0.5)


def legendre(index: ArrayLike, theta: ArrayLike) -> tuple[Complex, Complex]:
    """P/sin θ and dP/dθ, for P = sin θ · ₂F₁(1 − ν, 2 + ν; 2; sin²(θ/2)), a multiple of P_ν¹(cos θ)."""
    n, x = np.arange(1, _SERIES_TERMS), np.sin(np.asarray(theta) / 2) ** 2
    terms = np.cumprod((1 - np.asarray(index)[..., None] / (n * (n + 1))) * x[..., None], axis=-1)
    series = 1 + terms.sum(axis=-1)
    return series, (1 - 2 * x) * series + 2 * (1 - x) * (terms @ n)


def radial_wavenumber(index: ArrayLike, kr: ArrayLike) -> Complex:
    """u = k_r/k = j·Ĥ′/Ĥ of the outgoing wave (the paper's equation 7), by Steed's continued fraction."""
    index, kr = np.broadcast_arrays(index, kr)
    n = np.arange(_FRACTION_TERMS, 0, -1).reshape(-1, *[1] * kr.ndim)
    fraction = np.zeros(kr.shape, dtype=complex)
    for above, below in zip(n * (n - 1) - index, 2 * (kr - 1j * n), strict=True):
        fraction = above / (below + fraction)
    return np.asarray(1 + fraction / kr)


def hybrid_field(index: ArrayLike, *, u: ArrayLike, tm_over_te: ArrayLike, theta: ArrayLike) -> CapField:
    q, slope = legendre(index, theta)
    u, tm = np.asarray(u), np.asarray(tm_over_te)
    return CapField(
        e_theta=u * tm * slope + q,
        e_phi=-(u * tm * q + slope),
        h_theta=tm * q + u * slope,
        h_phi=tm * slope + u * q,
    )


def metal_index(flare: float) -> float:
    """Of TE11 in a bare cone."""
    return _first_root(lambda index: legendre(index, flare)[1].real, flare)


def balanced_index(flare: float, kc: float) -> float:
    """Of HE11 far from the vertex, between balanced walls (equation 5, whose other sign gives EH11)."""

    def residual(index: Real) -> Real:
        q, slope = legendre(index, flare)
        return np.asarray(slope + q * (1 - index * np.sin(flare) / kc)).real

    return _first_root(residual, flare)


def _first_root(residual: Callable[[Real], Real], flare: float) -> float:
    """The residual is positive at 0. Both roots that are sought lie below (ν + ½)·flare = 3."""
    low, high = 0.0, (3 / flare) ** 2
    for _ in range(8):
        grid = np.linspace(low, high, 33)
        after = int(np.argmax(residual(grid) < 0))
        low, high = grid[after - 1], grid[after]
    return float(low + high) / 2


def gauss_points(count: int, stop: float) -> tuple[Real, Real]:
    """Points from 0 to `stop`, and their weights, in panels of 16."""
    panels = -(-count // 16)
    points = (np.arange(panels)[:, None] + (_GAUSS[0] + 1) / 2).ravel()
    return points * stop / panels, np.tile(_GAUSS[1], panels) * stop / (2 * panels)
