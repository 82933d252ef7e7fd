"""The wall: a printed sheet on a grounded slab, shaped to be balanced at the design frequency.

Pairs of values are stacked on the first axis: for E along φ, then for E along r.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from simulators.models.metasurface.cone import legendre, radial_wavenumber, wavenumber
from simulators.models.metasurface.design import MetasurfaceDesign
from simulators.models.metasurface.roots import follow
from simulators.source import Complex, Real

FREE_SPACE_OHM = 376.730313


def design_index(design: MetasurfaceDesign, r_mm: Real) -> Complex:
    """HE11's root of the paper's equation 2 at the design frequency, followed inwards from afar."""
    k, flare = wavenumber(design.design_frequency), design.flare

    def residual(index: Complex, t: Real) -> Complex:
        q, slope = legendre(index, flare)
        u = radial_wavenumber(index, k * r_mm / np.maximum(t, 1e-9))
        return np.asarray(slope + q * (u - index * np.sin(flare) / (k * design.c_mm)))

    index, reached = follow(residual, np.full(r_mm.shape, design.far_index + 0j), scale=flare**-2, steps=2)
    if reached.min() < 1:
        raise ValueError("The hybrid mode cannot be followed into so narrow a throat. Widen the throat.")
    return index


def opaque_susceptance(design: MetasurfaceDesign, r_mm: Real) -> Real:
    """Of sheet and slab together, at the design frequency (equation 3)."""
    return np.array([-design.c_mm / r_mm, r_mm / design.c_mm])


def slab_admittance(permittivity: complex, kh: ArrayLike, sin_incidence: ArrayLike) -> Complex:
    """A shorted line, for a TE and for a TM wave."""
    n = np.sqrt(permittivity - np.asarray(sin_incidence) ** 2 + 0j)
    line = -1j / np.tan(n * kh)
    return np.array([line * n, line * permittivity / n])


def design_sheet(design: MetasurfaceDesign, r_mm: Real) -> tuple[Complex, Real, Real]:
    """The mode's index, the sine of its incidence, and the susceptances that the sheet must have."""
    k, index = wavenumber(design.design_frequency), design_index(design, r_mm)
    sine = radial_wavenumber(index, k * r_mm).real
    slab = slab_admittance(design.permittivity, k * design.slab_mm, sine)
    return index, sine, opaque_susceptance(design, r_mm) - slab.imag


class PrintedWall:
    """`resonance_hz` gives the cells' resonances at any r. Without it they have none."""

    def __init__(self, design: MetasurfaceDesign, resonance_hz: Callable[[Real], Real] | None = None) -> None:
        self.design, self._resonance_hz = design, resonance_hz
        r_mm = np.geomspace(design.throat_r_mm, design.aperture_r_mm, 129)
        index, _, susceptance = design_sheet(design, r_mm)
        self._susceptance = CubicSpline(r_mm, susceptance, axis=1)
        self.aperture_index = complex(index[-1])
        self.inductive = bool(susceptance.min() < 0)
        self.lowest_resonance_hz = float(resonance_hz(r_mm).min()) if resonance_hz else np.inf

    def permittivity(self, *, lossy: bool) -> complex:
        return self.design.permittivity * (1 - 1j * self.design.loss_tangent * lossy)

    def sheet(self, frequency_hz: ArrayLike, r_mm: ArrayLike, *, lossy: bool = False) -> Complex:
        """The sheet's admittances. Half of a gap's field is in the slab, so a capacitance goes as εr + 1."""
        design = self.design
        frequency_hz, r_mm = np.broadcast_arrays(frequency_hz, r_mm)
        susceptance, ratio = self._susceptance(r_mm), frequency_hz / design.design_frequency
        growth = ratio * (self.permittivity(lossy=lossy) + 1) / (design.permittivity + 1)
        if self._resonance_hz:
            nearness = (design.design_frequency / self._resonance_hz(r_mm)) ** 2
            growth = growth * (1 - nearness) / (1 - nearness * ratio**2)
        return np.asarray(1j * susceptance * np.where(susceptance > 0, growth, 1 / ratio))

    def slab(self, frequency_hz: ArrayLike, u: Complex, *, lossy: bool = False) -> Complex:
        kh = wavenumber(frequency_hz) * self.design.slab_mm
        return slab_admittance(self.permittivity(lossy=lossy), kh, u.real)
