"""Half a ridged cross-section and its modes, by spectral elements.

x runs from the symmetry plane to the side wall, y from the wall that holds the blade to the wall facing it.
The blade fills x < half_thickness, y < height. A transverse field is the vector of its Ex values, on
(x cells, y nodes), then its Ey values, on (x nodes, y cells), leaving out those that metal forces to zero.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cholesky, solve_triangular

from simulators.septum.axis import Axis, Real

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Modes:
    """Every mode that a section's mesh can hold, TE first, each kind by rising cut-off."""

    cutoff_squared: Real  # (modes,), in (rad/mm)²
    is_tm: NDArray[np.bool_]
    projection: Real  # (modes, field values): a transverse field to its modal amplitudes


class Section:
    """`even` puts a magnetic wall on the symmetry plane; otherwise it is an electric one."""

    def __init__(self, x: Axis, y: Axis, blades: list[tuple[float, float]], even: bool) -> None:
        """Each blade is its half thickness and its height. An aperture has the blades of both its sides."""
        self.x, self.y = x, y

        def clear(at_x: Real, at_y: Real) -> Mask:
            metal = [np.outer(at_x <= half, at_y <= height) for half, height in blades]
            return np.asarray(~np.any(metal, axis=0))

        wall_x = np.isin(x.nodes, x.breaks[[-1] if even else [0, -1]])[:, None]
        wall_y = np.isin(y.nodes, y.breaks[[0, -1]])
        self._enclosed = not even or any(height >= y.breaks[-1] for _, height in blades)
        self._air = clear(x.cells, y.cells).ravel()
        self._free_ex = (clear(x.cells, y.nodes) & ~wall_y).ravel()
        self._free_ey = (clear(x.nodes, y.cells) & ~wall_x).ravel()
        self._free_ez = (clear(x.nodes, y.nodes) & ~wall_x & ~wall_y).ravel()

    def modes(self) -> Modes:
        x, y = self.x, self.y
        air, ex, ey, ez = self._air, self._free_ex, self._free_ey, self._free_ez
        x_cells, y_cells = np.diag(x.cell_weights), np.diag(y.cell_weights)
        # With each mass matrix as root·rootᵀ, the operators below act between orthonormal bases.
        root_x = cholesky(_product(x_cells, y.mass, ex, ex), lower=True)
        root_y = cholesky(_product(x.mass, y_cells, ey, ey), lower=True)
        root_z = cholesky(_product(x.mass, y.mass, ez, ez), lower=True)
        x_root, y_root = np.sqrt(x_cells), np.sqrt(y_cells)
        curl_x = -_product(x_root, y_root @ y.derivative, air, ex)
        curl_y = _product(x_root @ x.derivative, y_root, air, ey)
        gradient_x = _product(x.derivative, np.eye(len(y.nodes)), ex, ez)
        gradient_y = _product(np.eye(len(x.nodes)), y.derivative, ey, ez)
        curl = np.vstack(
            [solve_triangular(root_x, curl_x.T, lower=True), solve_triangular(root_y, curl_y.T, lower=True)]
        )
        gradient = solve_triangular(
            root_z, np.hstack([gradient_x.T @ root_x, gradient_y.T @ root_y]), lower=True
        )
        # Inside unbroken metal a uniform Hz solves the eigenproblem, but it is no mode.
        te_cutoff, te = _singular_vectors(curl.T, skip=int(self._enclosed))
        tm_cutoff, tm = _singular_vectors(gradient, skip=0)
        fields = np.vstack([te, tm])
        projection = np.hstack([fields[:, : len(root_x)] @ root_x.T, fields[:, len(root_x) :] @ root_y.T])
        # The first mode points away from the blade, which fixes the sign of every port's wave.
        projection[0] *= np.sign(projection[0].sum())
        cutoff_squared = np.concatenate([te_cutoff, tm_cutoff])
        return Modes(cutoff_squared, np.arange(len(cutoff_squared)) >= len(te), projection)

    def coupling(self, modes: Modes, aperture: "Section") -> Real:
        """Takes a field in an aperture, whose breaks are among this section's, to this section's modes."""
        (x_nodal, x_cell), (y_nodal, y_cell) = self.x.transfer(aperture.x), self.y.transfer(aperture.y)
        ex = _product(x_cell, y_nodal, self._free_ex, aperture._free_ex)
        ey = _product(x_nodal, y_cell, self._free_ey, aperture._free_ey)
        return np.hstack([modes.projection[:, : len(ex)] @ ex, modes.projection[:, len(ex) :] @ ey])


def _singular_vectors(operator: Real, skip: int) -> tuple[Real, Real]:
    """Squared singular values, rising, and the right singular vectors as rows: quicker than an SVD."""
    values, vectors = np.linalg.eigh(operator @ operator.T)
    return values[skip:], (vectors[:, skip:] / np.sqrt(values[skip:])).T @ operator


def _product(along_x: Real, along_y: Real, rows: Mask, columns: Mask) -> Real:
    """The chosen rows and columns of the two axes' Kronecker product."""
    return np.asarray(np.kron(along_x, along_y)[rows][:, columns], dtype=np.float64)
