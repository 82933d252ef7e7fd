"""Edge elements for a blade of any outline and one thickness, on one half of the guide.

The elements are prisms: Nédélec triangles in the blade's plane (z, y) times spectral elements across it (x),
both graded towards the blade's edge. Each port ends in its first few modes. The system is factorised once, in
mid-band, and projected on the Krylov space of the ports, which keeps it lossless and reciprocal.
"""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import skfem
from scipy import sparse
from scipy.sparse.linalg import splu
from skfem.helpers import curl, dot, grad

from simulators.models.septum.axis import Axis, Grading, Real
from simulators.models.septum.design import Design
from simulators.models.septum.triangles import Sizes, Triangles, triangulate
from simulators.models.septum.waves import Complex, band_samples, propagation, scattering, wave_admittance

# By level, as in the stepped solver: the plane's mesh and the grading across it.
_EVEN = (
    (Sizes(0.4, 0.25, 0.012, (0.15,)), Grading(3.3, (0.05,))),
    (Sizes(0.25, 0.12, 0.004, (0.15,)), Grading(4.8, (0.025,))),
    (Sizes(0.17, 0.07, 0.0015, (0.05, 0.25)), Grading(6.5, (0.005, 0.035))),
    (Sizes(0.12, 0.045, 0.0007, (0.04, 0.25)), Grading(7.5, (0.003, 0.025))),
)
_ODD = (
    (Sizes(0.4, 0.25, 0.012, (0.15,)), Grading(3.3, (0.05,))),
    (Sizes(0.2, 0.12, 0.004, (0.15,)), Grading(4, (0.03,))),
    (Sizes(0.125, 0.07, 0.0015, (0.12,)), Grading(5.5, (0.015,))),
    (Sizes(0.1, 0.045, 0.0007, (0.1,)), Grading(6.5, (0.008,))),
)
# Guide kept beyond the blade, as a share of its height, and the port modes' highest cut-off over the lowest.
# A mode that the ports leave out has fallen below 1 % on its way there and back.
_MARGIN = 0.35
_PORT_REACH = 2.5
_MAX_UNKNOWNS = 160_000


@dataclass(frozen=True)
class _Port:
    """A port's modes, the propagating one first."""

    cutoff_squared: Real
    is_tm: Real
    projection: Real  # (unknowns, modes)


class _Prisms:
    """The unknowns are the in-plane field at each x node, then Ex at each x cell."""

    def __init__(
        self, design: Design, even: bool, triangles: Triangles, x: Axis, half_thickness: float
    ) -> None:
        self._design, self._x = design, x
        self._mesh = skfem.MeshTri(triangles.points.T.copy(), triangles.corners.T.copy())
        self._plane = skfem.Basis(self._mesh, skfem.ElementTriN2(), intorder=4)
        self._normal = self._plane.with_element(skfem.ElementTriP2())
        walls = self._mesh.facets_satisfying(
            lambda at: np.abs(at[1] / design.height_mm - 0.5) > 0.5 - 1e-12, boundaries_only=True
        )
        free = []
        for basis, positions in ((self._plane, x.nodes), (self._normal, x.cells)):
            allowed = np.ones((len(positions), basis.N), dtype=bool)
            allowed[:, basis.get_dofs(walls).all()] = False
            allowed[
                np.ix_(positions <= half_thickness, np.unique(basis.element_dofs[:, triangles.in_blade]))
            ] = False
            allowed[np.isin(positions, x.breaks[[-1] if even else [0, -1]])] = False
            free.append(allowed.ravel())
        self._free = np.flatnonzero(np.concatenate(free))
        if len(self._free) > _MAX_UNKNOWNS:
            raise ValueError(
                f"This blade needs {len(self._free)} unknowns, and the limit is {_MAX_UNKNOWNS}. "
                "Choose a coarser mesh, or a shorter or simpler blade."
            )

    def matrices(self) -> tuple[Any, Any]:
        """∫ curl u·curl v and ∫ u·v."""
        x, plane, normal = self._x, self._plane, self._normal
        plane_mass = skfem.BilinearForm(lambda u, v, _: dot(u, v)).assemble(plane)
        plane_curl = skfem.BilinearForm(lambda u, v, _: curl(u) * curl(v)).assemble(plane)
        normal_mass = skfem.BilinearForm(lambda u, v, _: u * v).assemble(normal)
        normal_slope = skfem.BilinearForm(lambda u, v, _: dot(grad(u), grad(v))).assemble(normal)
        mixed = skfem.BilinearForm(lambda u, v, _: dot(grad(u), v)).assemble(normal, plane)
        weights, slope = np.diag(x.cell_weights), x.derivative.T * x.cell_weights

        def kron(across: Real, within: Any) -> Any:
            return sparse.kron(sparse.csr_array(across), within, format="csr")

        cross = -kron(slope, mixed)
        stiffness = sparse.block_array(
            [
                [kron(x.mass, plane_curl) + kron(slope @ x.derivative, plane_mass), cross],
                [cross.T, kron(weights, normal_slope)],
            ],
            format="csr",
        )
        mass = sparse.block_diag([kron(x.mass, plane_mass), kron(weights, normal_mass)], format="csr")
        return stiffness[self._free][:, self._free], mass[self._free][:, self._free]

    def port(self, z: float, inner_wall: float, magnetic: bool) -> _Port:
        """The guide between x = `inner_wall` and the side wall, in the plane `z`."""
        x, side_wall, height = self._x, self._design.a_mm / 2, self._design.height_mm
        width = side_wall - inner_wall
        facets = self._mesh.facets_satisfying(
            lambda at: np.abs(at[0] - z) < 1e-9 * height, boundaries_only=True
        )
        plane = skfem.FacetBasis(self._mesh, self._plane.elem, facets=facets, intorder=8)
        normal = plane.with_element(self._normal.elem)
        modes = []
        for m, n in product(range(3), range(3)):
            kx, ky = (m + magnetic / 2) * np.pi / width, n * np.pi / height
            cutoff = np.hypot(kx, ky)
            if not 0 < cutoff < _PORT_REACH * np.pi / height:
                continue
            along = skfem.LinearForm(lambda v, w: v[1] * np.cos(w.ky * w.x[1])).assemble(plane, ky=ky)
            across = skfem.LinearForm(lambda v, w: v * np.sin(w.ky * w.x[1])).assemble(normal, ky=ky)
            ey = np.kron(x.mass @ np.sin(kx * (side_wall - x.nodes)), along)
            ex = np.kron(x.cell_weights * np.cos(kx * (side_wall - x.cells)), across)
            norm = cutoff * np.sqrt(width * height / (4 if kx * ky else 2))
            modes.append((cutoff**2, False, np.concatenate([kx * ey, ky * ex])[self._free] / norm))
            if kx * ky:
                modes.append((cutoff**2, True, np.concatenate([ky * ey, -kx * ex])[self._free] / norm))
        cutoffs, kinds, projections = zip(*sorted(modes, key=lambda mode: mode[0]), strict=True)
        return _Port(np.array(cutoffs), np.array(kinds), np.column_stack(projections))


def solve_half(
    design: Design, even: bool, level: int, band: tuple[float, float], wavenumber: Real
) -> Complex:
    """The half's S-matrix, (frequencies, 2, 2), at wavenumbers in rad/mm that lie within `band`."""
    sizes, grading = (_EVEN if even else _ODD)[level]
    edge, height, half_thickness = design.edge_mm(), design.height_mm, design.thickness_mm / 2
    ends = edge[:, 0].min() - _MARGIN * height, edge[:, 0].max() + _MARGIN * height
    x = grading.axis(grading.breaks([half_thickness], design.a_mm / 2, height), height)
    prisms = _Prisms(design, even, triangulate(edge, ends, sizes), x, half_thickness)
    ports = prisms.port(ends[1], half_thickness, magnetic=False), prisms.port(ends[0], 0, magnetic=even)
    projection = np.hstack([port.projection for port in ports])
    stiffness, mass = prisms.matrices()
    basis = _krylov(stiffness, mass, projection, band_samples(band, 1)[0], blocks=3 + level)
    stiffness, mass, projection = (
        basis.T @ (stiffness @ basis),
        basis.T @ (mass @ basis),
        basis.T @ projection,
    )

    cutoff_squared = np.concatenate([port.cutoff_squared for port in ports])
    gamma = propagation(cutoff_squared, wavenumber)
    admittance = wave_admittance(gamma, np.concatenate([port.is_tm for port in ports]), wavenumber)
    driven = [0, len(ports[0].cutoff_squared)]
    drives = projection[:, driven]
    impedance = [
        drives.T @ np.linalg.solve(stiffness - k**2 * mass + projection * y @ projection.T, drives)
        for k, y in zip(wavenumber, admittance, strict=True)
    ]
    shortened = np.exp(gamma[:, driven] * np.array([ends[1] - design.blade_length_mm, -ends[0]]))
    s = scattering(np.array(impedance), cutoff_squared[driven], wavenumber)
    return np.asarray(shortened[:, :, None] * s * shortened[:, None, :])


def _krylov(stiffness: Any, mass: Any, drives: Real, wavenumber: float, blocks: int) -> Real:
    """An orthonormal basis for the fields of `drives` and their first derivatives in frequency."""
    system = (stiffness - wavenumber**2 * mass).tocsc()
    factors = splu(system, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    basis = np.empty((len(drives), 0))
    for _ in range(blocks):
        block = factors.solve(drives)
        for _ in range(2):
            block = np.linalg.qr(block - basis @ (basis.T @ block))[0]
        basis, drives = np.hstack([basis, block]), mass @ block
    return basis
