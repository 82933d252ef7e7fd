"""Half a ridged cross-section and its modes, by spectral elements.

x runs from the symmetry plane to the side wall, y from the wall that holds the blade to the wall facing it.
The blade fills x < half_thickness, y < height. A transverse field is the vector of its Ex values, on
(x cells, y nodes), then its Ey values, on (x nodes, y cells), leaving out those that metal forces to zero.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cholesky, eigh, solve_triangular

from simulators.models.septum.axis import Axis, Real

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Modes:
    """Every mode that a section's mesh can hold, TE first, each kind by rising cut-off."""

    cutoff_squared: Real  # (modes,), in (rad/mm)²
    is_tm: NDArray[np.bool_]
    # Each mode's Hz or Ez over its cut-off, as a row: these take a field's curl or divergence to amplitudes.
    te: Real
    tm: Real


class CrossSection:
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
        x, y, ez = self.x, self.y, self._free_ez
        x_cells, y_cells = np.diag(x.cell_weights), np.diag(y.cell_weights)
        # Hz comes from curl·mass⁻¹·curlᵀ, so that the TE and the TM modes together span the field exactly.
        curl_x, curl_y = self._curl(self)
        halves = [
            solve_triangular(cholesky(mass, lower=True), curl.T, lower=True, check_finite=False)
            for curl, mass in (
                (curl_x, _product(x_cells, y.mass, self._free_ex, self._free_ex)),
                (curl_y, _product(x.mass, y_cells, self._free_ey, self._free_ey)),
            )
        ]
        te_cutoff, te = eigh(sum(half.T @ half for half in halves), driver="evd")
        if self._enclosed:
            # Inside unbroken metal a uniform Hz solves the eigenproblem, but it is no mode.
            te_cutoff, te = te_cutoff[1:], te[:, 1:]
        # The first mode points away from the blade, which fixes the sign of every port's wave.
        te[:, 0] *= np.sign(te[:, 0] @ (curl_x.sum(axis=1) + curl_y.sum(axis=1)))
        x_slopes, y_slopes = (axis.derivative.T * axis.cell_weights @ axis.derivative for axis in (x, y))
        tm_cutoff, tm = eigh(
            _product(x_slopes, y.mass, ez, ez) + _product(x.mass, y_slopes, ez, ez),
            _product(x.mass, y.mass, ez, ez),
        )
        cutoff_squared = np.concatenate([te_cutoff, tm_cutoff])
        is_tm = np.arange(len(cutoff_squared)) >= len(te_cutoff)
        return Modes(cutoff_squared, is_tm, (te / np.sqrt(te_cutoff)).T, (tm / np.sqrt(tm_cutoff)).T)

    def coupling(self, modes: Modes, aperture: "CrossSection") -> Real:
        """Takes a field in an aperture, whose breaks are among this section's, to this section's modes."""
        x, y, ez = self.x, self.y, self._free_ez
        (x_nodal, x_cell), (y_nodal, y_cell) = x.transfer(aperture.x), y.transfer(aperture.y)
        divergence = [
            _product(x.derivative.T * x.cell_weights @ x_cell, y.mass @ y_nodal, ez, aperture._free_ex),
            _product(x.mass @ x_nodal, y.derivative.T * y.cell_weights @ y_cell, ez, aperture._free_ey),
        ]
        return np.vstack([modes.te @ np.hstack(self._curl(aperture)), modes.tm @ np.hstack(divergence)])

    def _curl(self, source: "CrossSection") -> tuple[Real, Real]:
        """The curl of the source's Ex and of its Ey, on this section's cells, scaled to be orthonormal."""
        x, y = self.x, self.y
        (x_nodal, x_cell), (y_nodal, y_cell) = x.transfer(source.x), y.transfer(source.y)
        x_root, y_root = np.sqrt(x.cell_weights)[:, None], np.sqrt(y.cell_weights)[:, None]
        return (
            _product(-x_root * x_cell, y_root * y.derivative @ y_nodal, self._air, source._free_ex),
            _product(x_root * x.derivative @ x_nodal, y_root * y_cell, self._air, source._free_ey),
        )


def _product(along_x: Real, along_y: Real, rows: Mask, columns: Mask) -> Real:
    """The chosen rows and columns of the two axes' Kronecker product."""
    (x_row, y_row), (x_column, y_column) = (
        np.divmod(np.flatnonzero(chosen), count)
        for chosen, count in zip((rows, columns), along_y.shape, strict=True)
    )
    return along_x[:, x_column][x_row] * along_y[:, y_column][y_row]
