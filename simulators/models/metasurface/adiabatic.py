"""The adiabatic hybrid mode: at each r, the mode of a cone that has that place's wall throughout.

The root is known only at the design frequency. It is followed from there in frequency at the aperture,
and then along the wall to the throat.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.integrate import simpson

from simulators.models.metasurface.cone import (
    gauss_points,
    hybrid_field,
    legendre,
    metal_index,
    radial_wavenumber,
    wavenumber,
)
from simulators.models.metasurface.design import MetasurfaceDesign
from simulators.models.metasurface.radiation import RadiatingCap
from simulators.models.metasurface.roots import follow
from simulators.models.metasurface.wall import PrintedWall
from simulators.source import Complex, Real

_STATIONS = 17
# The longest step in frequency, as a share of the design frequency.
_STRIDE = 0.025


@dataclass(frozen=True)
class HybridMode:
    """At N frequencies and S places from the throat to the aperture. It is NaN where the root was lost."""

    frequency_hz: Real
    r_mm: Real
    #: Each (N, S).
    index: Complex
    u: Complex
    #: 1 when balanced, and 0 for the TE11 of a metal wall.
    tm_over_te: Complex

    @property
    def cutoff_ratio(self) -> Real:
        """(N,): the largest (k_c/k)² along the wall. Above 1 the mode is cut off there."""
        kr = np.outer(wavenumber(self.frequency_hz), self.r_mm)
        return np.asarray(np.nan_to_num(self.index.real / kr**2).max(axis=1))


def _factors(
    wall: PrintedWall, index: Complex, frequency_hz: Real, r_mm: Real
) -> tuple[Complex, Complex, Complex, Complex]:
    """Equation 2, cleared of its poles, is te·tm = y_φ·(u·Q)². This gives te, tm, y_φ and u·Q."""
    flare, kr = wall.design.flare, wavenumber(frequency_hz) * r_mm
    (q, slope), u = legendre(index, flare), radial_wavenumber(index, kr)
    sheet, slab = wall.sheet(frequency_hz, r_mm), wall.slab(frequency_hz, u)
    y_phi, y_r = sheet[0] + slab[0], sheet[1] + slab[1]
    radial = index * np.sin(flare) * q / (1j * kr)
    return y_phi * slope - radial, slope - y_r * radial, y_phi, u * q


def _residual(
    wall: PrintedWall, start: tuple[Real | float, float], stop: tuple[Real, float], index: Complex, t: Real
) -> Complex:
    """On the way between two pairs of frequency and r. Dividing by the index removes a false root at 0."""
    frequency_hz, r_mm = start[0] + t * (stop[0] - start[0]), start[1] + t * (stop[1] - start[1])
    te, tm, y_phi, uq = _factors(wall, index, frequency_hz, r_mm)
    return np.asarray((te * tm - y_phi * uq**2) / index)


def at_aperture(wall: PrintedWall, frequency_hz: Real) -> tuple[Complex, Real]:
    """The index, and how far in frequency it could be followed. It stops short of a surface wave."""
    design = wall.design
    centre_hz, r_mm = design.design_frequency, design.aperture_r_mm
    index, reached = follow(
        partial(_residual, wall, (centre_hz, r_mm), (frequency_hz, r_mm)),
        np.full(frequency_hz.shape, wall.aperture_index),
        scale=design.flare**-2,
        steps=1 + int(np.abs(frequency_hz / centre_hz - 1).max() / _STRIDE),
        least=0.0,
    )
    return index, np.where(reached < 1, centre_hz + reached * (frequency_hz - centre_hz), frequency_hz)


def hybrid_mode(wall: PrintedWall, frequency_hz: Real) -> HybridMode:
    design = wall.design
    r_mm = np.geomspace(design.throat_r_mm, design.aperture_r_mm, _STATIONS)
    index = np.empty((len(frequency_hz), _STATIONS), dtype=complex)
    root, reached_hz = at_aperture(wall, frequency_hz)
    index[:, -1] = np.where(reached_hz == frequency_hz, root, np.nan)
    for station in range(_STATIONS - 2, -1, -1):
        residual = partial(_residual, wall, (frequency_hz, r_mm[station + 1]), (frequency_hz, r_mm[station]))
        root, reached = follow(residual, root, scale=design.flare**-2, steps=1)
        index[:, station] = np.where((reached == 1) & np.isfinite(index[:, station + 1]), root, np.nan)
    with np.errstate(invalid="ignore"):
        _, tm, _, uq = _factors(wall, index, frequency_hz[:, None], r_mm)
        u = radial_wavenumber(index, wavenumber(frequency_hz)[:, None] * r_mm)
        return HybridMode(frequency_hz, r_mm=r_mm, index=index, u=u, tm_over_te=-uq / tm)


def loss_db(wall: PrintedWall, mode: HybridMode, *, every: int = 1) -> tuple[Real, Real]:
    """In the slab alone, and in slab and sheet: the lossless mode's field in the wall's conductance."""
    flare, frequency_hz, r_mm = wall.design.flare, mode.frequency_hz[:, None], mode.r_mm[::every]
    index, u, tm_over_te = (each[:, ::every] for each in (mode.index, mode.u, mode.tm_over_te))
    theta, weights = gauss_points(16, flare)
    inside = hybrid_field(index[..., None], u=u[..., None], tm_over_te=tm_over_te[..., None], theta=theta)
    power = r_mm * (inside.flux @ (weights * np.sin(theta)))
    e_phi = hybrid_field(index, u=u, tm_over_te=tm_over_te, theta=flare).e_phi
    e_r = tm_over_te * index * legendre(index, flare)[0] * np.sin(flare) / (wavenumber(frequency_hz) * r_mm)
    per_conductance = np.abs([e_phi, e_r]) ** 2 * np.sin(flare) / power
    slab, sheet = (
        10 / np.log(10) * simpson((admittance.real * per_conductance).sum(axis=0), x=r_mm)
        for admittance in (wall.slab(frequency_hz, u, lossy=True), wall.sheet(frequency_hz, r_mm, lossy=True))
    )
    return slab, slab + sheet


def mode_cap(
    design: MetasurfaceDesign, frequency_hz: float, *, index: complex, tm_over_te: complex, panels: int = 1
) -> RadiatingCap:
    """The aperture with one mode on it. Further `panels` refine the quadrature."""
    kr = float(wavenumber(frequency_hz)) * design.aperture_r_mm
    theta, weights = gauss_points(16 * panels + int(kr * design.flare), design.flare)
    field = hybrid_field(index, u=radial_wavenumber(index, kr), tm_over_te=tm_over_te, theta=theta)
    return RadiatingCap(kr, theta=theta, weights=weights, field=field)


def bare_caps(design: MetasurfaceDesign, frequency_hz: Real, panels: int = 1) -> list[RadiatingCap]:
    """TE11 in a metal cone where the sheet is."""
    index = metal_index(design.flare)
    return [mode_cap(design, hz, index=index, tm_over_te=0, panels=panels) for hz in frequency_hz]
