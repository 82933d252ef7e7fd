"""The far field of the electric and magnetic currents on the spherical cap through the rim."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import j0, j1

from simulators.models.metasurface.cone import CapField, gauss_points
from simulators.source import Complex, Real

#: The paper's main beam, within which XPD is judged.
XPD_WITHIN_DEG = 17.0


@dataclass(frozen=True)
class RadiatingCap:
    """A field at the points `theta`, with their quadrature `weights`, on a cap of electrical radius `kr`."""

    kr: float
    theta: Real
    weights: Real
    field: CapField

    @property
    def power(self) -> float:
        """Through the cap, in the units of `radiated_power`."""
        return float(np.pi * self.field.flux @ self._areas)

    @cached_property
    def radiated_power(self) -> float:
        angle, weights = gauss_points(32 + int(4 * self.kr * self.theta.max()), np.pi)
        return float(np.pi * (np.abs(self._planes(angle)) ** 2).sum(axis=0) @ (weights * np.sin(angle)))

    def pattern(self, angle: Real) -> Complex:
        """(2, angles): the co-polar field in the E and H planes, whose square is the directivity."""
        return np.asarray(self._planes(angle) * np.sqrt(4 * np.pi / self.radiated_power))

    def figures(self) -> tuple[float, float]:
        """The directivity on the axis in dBi, and the main beam's largest cross-polar field over that one.

        The cross-polar field (Ludwig's third) peaks at φ = 45°, as half the difference of the two planes.
        """
        e_plane, h_plane = self.pattern(np.radians(np.linspace(0, XPD_WITHIN_DEG, 171)))
        on_axis = abs(e_plane[0])
        return float(20 * np.log10(on_axis)), float(np.abs(e_plane - h_plane).max() / 2 / on_axis)

    @property
    def _areas(self) -> Real:
        return np.asarray(self.kr**2 * np.sin(self.theta) * self.weights)

    def _planes(self, angle: Real) -> Complex:
        """J = r̂ × H and M = E × r̂, integrated over φ in closed form. M is J's like, turned by 90°."""
        sine, cosine, field = np.sin(self.theta), np.cos(self.theta), self.field
        across = np.maximum(self.kr * np.outer(np.sin(angle), sine), 1e-30)
        phase = np.exp(1j * self.kr * np.outer(np.cos(angle), cosine)) * self._areas / 2
        first = j1(across) * phase
        ratio = first / across
        derivative = j0(across) * phase - ratio
        along, around = np.array([-field.h_phi, field.e_phi]).T, np.array([field.h_theta, field.e_theta]).T
        radial, axial = along * cosine[:, None], -along * sine[:, None]
        in_plane = np.cos(angle)[:, None] * (derivative @ radial - ratio @ around)
        in_plane -= 1j * np.sin(angle)[:, None] * (first @ axial)
        normal = ratio @ radial - derivative @ around
        return np.asarray((in_plane + normal[:, ::-1]).T)
