"""Edge elements on a junction's mesh: its port modes, and its impedance matrix jk·Bᵀ(K − k²M)⁻¹B.

K and M are the stiffness and mass matrices, and each column of B tests the field against one port mode.
Lengths are over the guide's width.
"""

from collections.abc import Callable
from typing import Any

import ngsolve
import numpy as np
from ngsolve import Cross, curl, ds, dx, grad
from scipy.linalg import eigh, polar
from scipy.sparse import csr_matrix

from simulators.models.junction import layout
from simulators.models.junction.design import HZ_MM_PER_RADIAN, JunctionDesign
from simulators.models.junction.expansion import PoleExpansion, PortModes
from simulators.models.junction.layout import Arm, SymmetryClass
from simulators.models.junction.mesh import CLEAR_GUIDE, WALL, arm_length_mm, port_name
from simulators.models.protocol import Level
from simulators.source import Complex, Real

# A mode is kept unless its trip from the port to the first obstacle and back costs more than this.
_ROUND_TRIP_NEPERS = 8
# A Krylov direction is dropped once it adds less field than this. S then errs by a few times as much.
_NEGLIGIBLE_FIELD = 1e-4
_MOST_KRYLOV_STEPS = 16
_ORDERS = {Level.DRAFT: 2, Level.COARSE: 2, Level.NORMAL: 3, Level.FINE: 4}
#: This many keep the solver under 2 GB.
MAX_UNKNOWNS = 200_000


def expand(design: JunctionDesign, mesh: Any, level: Level, *, input_only: bool) -> list[PoleExpansion]:
    """One expansion for each symmetry class, over the whole single-mode band."""
    problem = FieldProblem(design, mesh, level)
    classes = layout.symmetry_classes(design)
    return [problem.expansion(each) for each in classes if each.waves[:, 0].any() or not input_only]


class FieldProblem:
    """Raises OverflowError for a mesh that is too large."""

    def __init__(self, design: JunctionDesign, mesh: Any, level: Level) -> None:
        band = [hz * design.a_mm / HZ_MM_PER_RADIAN for hz in design.single_mode_band_hz]
        self._design, self._mesh, self._band = design, mesh, band
        self._space = ngsolve.HCurl(mesh, order=_ORDERS[level])
        self.unknowns = int(self._space.ndof)
        if self.unknowns > MAX_UNKNOWNS:
            raise OverflowError(
                f"This junction needs {self.unknowns:,} unknowns on the {level.name.lower()} mesh, and the "
                f"limit is {MAX_UNKNOWNS:,}. Choose a coarser mesh, or fewer and thicker cylinders."
            )
        self._scalars = ngsolve.H1(mesh, order=_ORDERS[level] + 1)
        self._shift = (band[0] ** 2 + band[1] ** 2) / 2
        u, v = self._space.TnT()
        self._shifted = _assembled((curl(u) * curl(v) - self._shift * u * v) * dx)
        self._mass = _assembled(u * v * dx)
        self._mass_rows = _sparse(self._mass)
        self._port_matrices: dict[str, tuple[Any, ...]] = {}

    def expansion(self, symmetry: SymmetryClass) -> PoleExpansion:
        """Factors once at mid-band, projects on a block-Krylov space, and diagonalises what is left."""
        modes, loads = self._modes(symmetry)
        solve, mass = self._solver(self._shifted, symmetry), self._mass_rows
        basis = weighted = np.empty((len(loads), 0))
        term = solve(loads)
        for _ in range(_MOST_KRYLOV_STEPS):
            # Each step gives the next term of a Taylor series in k², at its size at the band's ends.
            for _ in range(2):
                term -= basis @ (weighted.T @ term)
            mass_term = mass @ term
            squares, directions = np.linalg.eigh(term.T @ mass_term)
            kept = squares > max(_NEGLIGIBLE_FIELD**2, 1e-13 * squares[-1])
            if not kept.any():
                break
            sizes, directions = np.sqrt(squares[kept]), directions[:, kept]
            basis = np.hstack([basis, term @ (directions / sizes)])
            weighted = np.hstack([weighted, mass_term @ (directions / sizes)])
            term = solve(mass_term @ directions) * (self._band[1] ** 2 - self._shift)
        poles, shapes = eigh(basis.T @ (_sparse(self._shifted) @ basis), basis.T @ weighted)
        return PoleExpansion(modes=modes, poles=poles + self._shift, residues=loads.T @ basis @ shapes)

    def direct(self, symmetry: SymmetryClass, wavenumber: Real) -> Complex:
        """The class's share of S with one factorisation a frequency: the check on `expansion`."""
        modes, loads = self._modes(symmetry)
        matrix, impedances = self._mass.CreateMatrix(), []
        for k in wavenumber:
            change = float(self._shift - k**2)
            matrix.AsVector().data = self._shifted.AsVector() + change * self._mass.AsVector()
            impedances.append(1j * k * loads.T @ self._solver(matrix, symmetry)(loads))
        return modes.scattering(wavenumber, np.array(impedances))

    def _electric(self, symmetry: SymmetryClass) -> list[str]:
        return [WALL, *(p.name for p in layout.mirrors(self._design) if p.name not in symmetry.magnetic)]

    def _dofs(self, space: Any, boundaries: list[str] | tuple[str, ...]) -> Any:
        return space.GetDofs(self._mesh.Boundaries("|".join(boundaries)))

    def _solver(self, matrix: Any, symmetry: SymmetryClass) -> Callable[[Real], Real]:
        free = self._space.FreeDofs() & ~self._dofs(self._space, self._electric(symmetry))
        inverse = matrix.Inverse(free, inverse="sparsecholesky")
        load, field = matrix.CreateColVector(), matrix.CreateColVector()

        def solve(loads: Real) -> Real:
            fields = np.empty(loads.shape[::-1])
            for column, answer in zip(loads.T, fields, strict=True):
                load.FV().NumPy()[:] = column
                field.data = inverse * load
                answer[:] = field.FV().NumPy()
            return np.ascontiguousarray(fields.T)

        return solve

    def _modes(self, symmetry: SymmetryClass) -> tuple[PortModes, Real]:
        """The modes of every meshed arm, and B."""
        own: dict[int, tuple[float, bool, Real]] = {}
        higher = []
        for arm in layout.arms(self._design):
            if port_name(arm) not in self._mesh.GetBoundaries():
                continue
            fields = {k: port.field for k, port in enumerate(symmetry.ports) if port.arm.face == arm.face}
            modes = self._arm_modes(arm, symmetry, list(fields.values()))
            own |= dict(zip(fields, modes, strict=False))
            higher += modes[len(fields) :]
        cutoffs, is_tm, loads = zip(*(own[k] for k in sorted(own)), *higher, strict=True)
        lengths = [arm_length_mm(self._design, port.arm) / self._design.a_mm for port in symmetry.ports]
        kept = PortModes(
            cutoffs=np.array(cutoffs), is_tm=np.array(is_tm), lengths=np.array(lengths), waves=symmetry.waves
        )
        return kept, np.column_stack(loads)

    def _arm_modes(
        self, arm: Arm, symmetry: SymmetryClass, fields: list[Real]
    ) -> list[tuple[float, bool, Real]]:
        """Each mode's cut-off, whether it is TM, and its column of B. First come those along `fields`.

        TE modes are n × ∇Hz and TM modes ∇Ez, where Hz vanishes on magnetic walls and Ez on electric ones.
        """
        stiffness, mass, te_load, tm_load, moments = self._port(arm)
        on_port = self._dofs(self._scalars, [port_name(arm)])
        highest = self._band[1] ** 2 + (_ROUND_TRIP_NEPERS / 2 / CLEAR_GUIDE) ** 2
        modes = []
        for is_tm, walls in ((False, symmetry.magnetic), (True, self._electric(symmetry))):
            free = np.flatnonzero(list(on_port & ~self._dofs(self._scalars, walls)))
            pair = (matrix[free][:, free].toarray() for matrix in (stiffness, mass))
            squares, shapes = eigh(*pair, subset_by_value=(1e-3, highest))
            shapes /= np.sqrt(squares)
            if fields and not is_tm:
                # This fixes each sign, and picks the polarizations out of a round guide's degenerate pair.
                lowest = shapes[:, : len(fields)]
                lowest[:] = lowest @ polar(lowest.T @ moments[free] @ np.array(fields).T)[0]
            loads = (tm_load if is_tm else te_load)[:, free] @ shapes
            modes += [(float(np.sqrt(s)), is_tm, load) for s, load in zip(squares, loads.T, strict=True)]
        return modes

    def _port(self, arm: Arm) -> tuple[Any, ...]:
        """A port's scalar stiffness and mass, the loads of n × ∇φ and ∇φ, and the integral of n × ∇φ."""
        if arm.face not in self._port_matrices:
            (phi, psi), v = self._scalars.TnT(), self._space.TestFunction().Trace()
            face, normal = ds(port_name(arm)), ngsolve.CF(tuple(arm.outward))
            slope, test_slope = grad(phi).Trace(), grad(psi).Trace()
            forms = (slope * test_slope, phi * psi, Cross(normal, slope) * v, slope * v)
            turned = Cross(normal, test_slope)
            moments = [
                ngsolve.LinearForm(turned[k] * face).Assemble().vec.FV().NumPy().copy() for k in range(3)
            ]
            matrices = [_sparse(_assembled(form * face)) for form in forms]
            self._port_matrices[arm.face] = (*matrices, np.column_stack(moments))
        return self._port_matrices[arm.face]


def _assembled(integral: Any) -> Any:
    return ngsolve.BilinearForm(integral, check_unused=False).Assemble().mat


def _sparse(matrix: Any) -> Any:
    """A copy for SciPy, which multiplies by a block of vectors in one pass."""
    values, columns, starts = (part.NumPy().copy() for part in matrix.CSR())
    return csr_matrix((values, columns, starts.astype(columns.dtype)), shape=matrix.shape)
