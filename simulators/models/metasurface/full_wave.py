"""Finite elements for the whole horn, with the slab as it is and the patches as a sheet.

The field is (E_ρ cos φ, E_φ sin φ, E_z cos φ). With e = E_φ and (E_ρ + e, E_z) = ρ·U, its curl has no 1/ρ,
and the axis needs no condition. U is in Nédélec's elements and e in Lagrange's, both of the third order.

The mesh is a rectangle in r and s, mapped exactly onto the horn: s is θ in the air, and past the flare it is
the depth in the slab. Beyond the aperture the horn goes on, with a complex r that absorbs every wave.
At the throat the magnetic field is given: the drive's in the air, and none on the slab's end.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import skfem
from scipy import sparse
from scipy.sparse.linalg import splu

from simulators.models.design import LIGHT_MM_PER_S
from simulators.models.metasurface.cone import CapField, wavenumber
from simulators.models.metasurface.design import MetasurfaceDesign
from simulators.models.metasurface.radiation import RadiatingCap
from simulators.source import Complex, Real

#: About 10 s a frequency, and 1.5 GB.
MAX_TRIANGLES = 8000

# The absorber: its length in wavelengths, and the nepers that a wave at the speed of light loses one way.
_ABSORBER = 1.0
_NEPERS = 6.0
_CORNERS = np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]])
_EDGES = ((0, 1), (1, 2), (0, 2))


@dataclass(frozen=True)
class FullWaveSolution:
    cap: RadiatingCap
    #: The heat in slab and sheet, as a loss of the power that enters the throat.
    loss_db: float
    #: The further loss to what is still inside the slab at the rim.
    trapped_db: float


@dataclass(frozen=True)
class _LineSamples:
    """Quadrature points along a line of the mesh, and matrices from the unknowns to the field there."""

    place: Real
    weights: Real
    #: Along the line, and along φ.
    e: tuple[Any, Any]
    curl: tuple[Any, Any]


def grid_lines(design: MetasurfaceDesign, top_hz: float, per_wavelength: float) -> tuple[Real, Real]:
    """Of r and s, for frequencies up to `top_hz`. Raises ValueError for a horn that is too large."""
    wavelength_mm, start, stop = LIGHT_MM_PER_S / top_hz, design.throat_r_mm, design.aperture_r_mm
    size_mm, index = wavelength_mm / per_wavelength, np.sqrt(design.permittivity)
    # Waves that cling to the slab are slower than light.
    along_mm = size_mm / np.sqrt((1 + design.permittivity) / 2)

    def divided(low: float, high: float, cells: float) -> Real:
        return np.linspace(low, high, int(np.ceil(cells)) + 1)

    end = stop + _ABSORBER * wavelength_mm
    r_mm = [*divided(start, stop, (stop - start) / along_mm), *divided(stop, end, 1.5 * per_wavelength)[1:]]
    air = divided(0, 1, max(per_wavelength, 1.2 * stop * design.flare / size_mm))
    slab = divided(1, 2, 2 * design.slab_mm * index / size_mm)
    s = [*(1.4 * air - 0.4 * air**2)[:-1], *slab]
    if (count := 2 * (len(r_mm) - 1) * (len(s) - 1)) > MAX_TRIANGLES:
        raise ValueError(
            f"At {top_hz / 1e9:.5g} GHz this horn needs {count} triangles, and the full-wave solver takes "
            f"{MAX_TRIANGLES}. Choose a coarser --mesh, or the adiabatic method."
        )
    return np.array(r_mm), np.array(s)


class MeshedHorn:
    """The matrices of one mesh, with these `grid_lines`."""

    def __init__(self, design: MetasurfaceDesign, r_mm: Real, s: Real) -> None:
        self.design = design
        self._absorber_mm = r_mm[-1] - design.aperture_r_mm
        self._mesh = mesh = skfem.MeshTri.init_tensor(r_mm, s)
        self._element = skfem.ElementTriN3() * skfem.ElementTriP3()
        basis = skfem.CellBasis(mesh, self._element, intorder=8)
        self._count = basis.N
        metal = basis.get_dofs(lambda x: np.isclose(x[1], 2) | np.isclose(x[0], r_mm[-1], rtol=1e-9))
        self._free = basis.complement_dofs(metal)

        r, s = mesh.p[:, mesh.t].mean(axis=1)
        air, horn = s < 1, r < design.aperture_r_mm
        e, curl, volume = self._fields(basis, air)
        weights = volume * basis.dx
        self._stiffness = self._assembled(basis, curl, weights)
        self._air = self._assembled(basis, e, weights * air[:, None])
        self._slab = self._assembled(basis, e, weights * ~air[:, None])
        self._horn_slab = self._assembled(basis, e, weights * (horn & ~air)[:, None])
        self._throat = self._line(0, design.throat_r_mm, air)
        self._aperture = self._line(0, design.aperture_r_mm, air & horn)
        self._sheet = self._line(1, 1.0, air)

    def solve(
        self,
        frequency_hz: float,
        *,
        permittivity: complex,
        sheet: Callable[[Real], Complex],
        drive: Callable[[Real], CapField],
    ) -> FullWaveSolution:
        """`sheet` gives the two admittances at any r, and `drive` the throat's magnetic field at any θ."""
        design, k = self.design, float(wavenumber(frequency_hz))
        wall, throat, aperture = self._sheet, self._throat, self._aperture
        r_mm, stretch = self._stretched(wall.place)
        y_phi, y_r = sheet(np.minimum(wall.place, design.aperture_r_mm))
        strips = r_mm * np.sin(design.flare) * stretch * wall.weights
        matrix = self._stiffness - k**2 * (self._air + permittivity * self._slab)
        for e, admittance in zip(wall.e, (y_r, y_phi), strict=True):
            matrix = matrix + 1j * k * e.T @ sparse.diags(admittance * strips) @ e

        theta = throat.place * design.flare
        field, area = drive(theta), design.throat_r_mm**2 * np.sin(theta) * design.flare * throat.weights
        source = throat.e[0].T @ (field.h_phi * area) - throat.e[1].T @ (field.h_theta * area)
        factors = splu(
            matrix.tocsr()[self._free][:, self._free].tocsc(),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0.001,
            options={"SymmetricMode": True},
        )
        unknowns = np.zeros(self._count, dtype=complex)
        unknowns[self._free] = factors.solve(1j * k * source[self._free])

        e_theta, e_phi = (each @ unknowns for each in aperture.e)
        h_theta, h_phi = (1j / k * (each @ unknowns) for each in aperture.curl)
        cap = RadiatingCap(
            k * design.aperture_r_mm,
            theta=aperture.place * design.flare,
            weights=aperture.weights * design.flare,
            field=CapField(e_theta=e_theta, e_phi=e_phi, h_theta=h_theta, h_phi=h_phi),
        )
        heat = -k * permittivity.imag * np.vdot(unknowns, self._horn_slab @ unknowns).real
        for e, admittance in zip(wall.e, (y_r, y_phi), strict=True):
            per_strip = admittance.real * strips.real * np.abs(e @ unknowns) ** 2
            heat += per_strip[wall.place < design.aperture_r_mm].sum()
        entering = np.vdot(source, unknowns).real
        return FullWaveSolution(
            cap,
            loss_db=float(10 * np.log10(entering / (entering - heat))),
            trapped_db=float(10 * np.log10(np.pi * k**2 * (entering - heat) / cap.power)),
        )

    def _stretched(self, r_mm: Real) -> tuple[Complex, Complex]:
        """The complex r, and its derivative."""
        depth = np.maximum(r_mm - self.design.aperture_r_mm, 0) / self._absorber_mm
        strength = _NEPERS / (2 * np.pi * _ABSORBER)
        return r_mm - 1j * strength * self._absorber_mm * depth**2, 1 - 2j * strength * depth

    def _fields(self, basis: Any, air: Any) -> tuple[Complex, Complex, Complex]:
        """E and its curl along r̂, θ̂ and φ̂, each (3, functions, triangles, points), and dV/(dr ds dφ)."""
        design, (r_mm, s) = self.design, np.asarray(basis.global_coordinates())
        r_mm, along = self._stretched(r_mm)
        theta = np.minimum(s, 1) * design.flare
        across = np.where(air[:, None], r_mm * design.flare, design.slab_mm)
        sine, cosine = np.sin(theta), np.cos(theta)
        rho = r_mm * sine + np.maximum(s - 1, 0) * design.slab_mm * cosine
        scales = np.array([along, across])[:, None]
        u = np.stack([np.asarray(each) for each, _ in basis.basis], axis=1) / scales
        slope = np.stack([each.grad for _, each in basis.basis], axis=1) / scales
        twist = np.array([each.curl for each, _ in basis.basis]) / (along * across)
        e = np.array([np.asarray(each) for _, each in basis.basis])
        total = u + slope
        field = [rho * u[0] - e * sine, rho * u[1] - e * cosine, e]
        curl = [total[1], -total[0], rho * twist + sine * total[1] - cosine * total[0]]
        return np.array(field), np.array(curl), rho * along * across

    def _assembled(self, basis: Any, values: Complex, weights: Complex) -> Any:
        blocks = np.einsum("citq,cjtq->ijt", values * weights, values, optimize=True)
        rows, columns = np.broadcast_arrays(basis.element_dofs[:, None], basis.element_dofs[None])
        return sparse.csr_array((blocks.ravel(), (rows.ravel(), columns.ravel())), shape=(self._count,) * 2)

    def _line(self, axis: int, value: float, air: Any) -> _LineSamples:
        """Where r (axis 0) or s (axis 1) has this value, seen from these triangles in the air."""
        mesh, (points, weights) = self._mesh, np.polynomial.legendre.leggauss(5)
        points, on_line = (points + 1) / 2, np.isclose(mesh.p[axis, mesh.t], value, rtol=1e-9)
        places, lengths, matrices = [], [], []
        for first, second in _EDGES:
            if not len(triangles := np.flatnonzero(on_line[first] & on_line[second] & air)):
                continue
            local = np.outer(_CORNERS[first], 1 - points) + np.outer(_CORNERS[second], points)
            basis = skfem.CellBasis(mesh, self._element, elements=triangles, quadrature=(local, weights))
            start, stop = mesh.p[1 - axis, mesh.t[[first, second]][:, triangles]]
            places.append((start[:, None] + np.outer(stop - start, points)).ravel())
            lengths.append(np.outer(np.abs(stop - start), weights / 2).ravel())
            e, curl, _ = self._fields(basis, air[triangles])
            samples = np.arange(len(places[-1])).reshape(len(triangles), -1)
            at = tuple(each.ravel() for each in np.broadcast_arrays(samples, basis.element_dofs[..., None]))
            matrices.append(
                [
                    sparse.csr_array((values.ravel(), at), shape=(samples.size, self._count))
                    for values in (e[1 - axis], e[2], curl[1 - axis], curl[2])
                ]
            )
        e_along, e_phi, curl_along, curl_phi = (sparse.vstack(each) for each in zip(*matrices, strict=True))
        return _LineSamples(
            np.concatenate(places), np.concatenate(lengths), e=(e_along, e_phi), curl=(curl_along, curl_phi)
        )
