"""One cross-slotted patch in an endless flat lattice on the slab, by the spectral method of moments.

x runs along φ and y along r, in the plane of incidence. The currents are rooftops on a grid that crowds
towards every edge. Without the specular harmonic, the matrix is the reactance of the sheet alone.

The mirror x = 0 parts the two polarisations, and halves each. The mirror y = 0 makes the matrix real, if each
rooftop is mixed with its image so that its transform is a Hartley transform, cos + sin.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve

from simulators.source import Complex, Real

# Transforms in x and in y, and which of their products lie on metal.
_Rooftops = tuple[Real, Real, NDArray[np.bool_]]

_HARMONICS = 160
# Cells from the patch's edge to a slot's end, along the slot's arm, and across half of its width.
_CELLS = (5, 4, 2)


@dataclass(frozen=True)
class SlottedPatch:
    """Each pair is along φ and along r."""

    size_mm: Real
    slots_mm: Real
    slot_width_mm: float


class PatchLattice:
    """A rectangular lattice at one frequency and incidence. Only the specular harmonic may propagate."""

    def __init__(
        self, period_mm: Real, *, k: float, sin_incidence: float, slab_mm: float, permittivity: float
    ) -> None:
        self._kx = 2 * np.pi * np.arange(_HARMONICS + 1) / period_mm[0]
        self._ky = 2 * np.pi * np.arange(-_HARMONICS, _HARMONICS + 1) / period_mm[1] + k * sin_incidence
        kx, ky = self._kx[:, None], self._ky
        squared = kx**2 + ky**2
        # The specular harmonic is dropped below; any evanescent value keeps its roots real meanwhile.
        squared[0, _HARMONICS] = 2 * permittivity * k**2
        in_air, in_slab = np.sqrt(squared - k**2), np.sqrt(squared - permittivity * k**2 + 0j)
        line = 1 / np.tanh(in_slab * slab_mm)
        te = k / (in_air + (line * in_slab).real)
        tm = -1 / (k / in_air + k * permittivity * (line / in_slab).real)
        weight = np.where(kx > 0, 2, 1) / squared
        weight[0, _HARMONICS] = 0
        self._xx, self._yy = weight * (tm * kx**2 + te * ky**2), weight * (tm * ky**2 + te * kx**2)
        self._xy = weight * (tm - te) * kx * ky

    def susceptance(self, patch: SlottedPatch) -> Real:
        """The sheet's, for E along φ and along r."""
        x, y = (
            _grid(size, slot, patch.slot_width_mm)
            for size, slot in zip(patch.size_mm, patch.slots_mm, strict=True)
        )
        from_x, from_y = np.abs(x[1:] + x[:-1])[:, None], np.abs(y[1:] + y[:-1])
        (slot_x, slot_y), width = patch.slots_mm, patch.slot_width_mm
        metal = ~((from_x < slot_x) & (from_y < width) | (from_x < width) & (from_y < slot_y))
        x_pulses, x_roofs = _transforms(x, self._kx)
        y_pulses, y_roofs = (each.real + each.imag for each in _transforms(y, self._ky))
        half, result = len(x) // 2, []
        for along_phi in (True, False):
            # The current along E is even in x, and the other odd. A roof on the mirror has no odd part.
            first = half - along_phi
            roofs, pulses = x_roofs[first:], x_pulses[half:]
            jx = (roofs.real if along_phi else roofs.imag, y_pulses, (metal[1:] & metal[:-1])[first:])
            jy = (pulses.imag if along_phi else pulses.real, y_roofs, (metal[:, 1:] & metal[:, :-1])[half:])
            mixed = _block(jx, self._xy, jy)
            matrix = np.block([[_block(jx, self._xx, jx), mixed], [mixed.T, _block(jy, self._yy, jy)]])
            drive = np.concatenate([np.outer(a[:, 0], b[:, _HARMONICS])[kept] for a, b, kept in (jx, jy)])
            result.append(-drive @ solve(matrix, drive, assume_a="sym", check_finite=False))
        return np.array(result)


def _grid(size_mm: float, slot_mm: float, width_mm: float) -> Real:
    edges = pairwise(np.array([size_mm, slot_mm, width_mm, -width_mm]) / 2)
    counts = (*_CELLS[:2], 2 * _CELLS[2])
    stretches = [a + (b - a) * _crowded(count)[:-1] for (a, b), count in zip(edges, counts, strict=True)]
    half = np.concatenate(stretches)[: sum(_CELLS)]
    return np.concatenate([-half, [0], half[::-1]])


def _crowded(count: int) -> Real:
    t = np.linspace(0, 1, count + 1) ** 2.5
    return np.asarray(t / (t + t[::-1]))


def _transforms(nodes: Real, k: Real) -> tuple[Complex, Complex]:
    """Of each cell's pulse of unit area, and of each inner node's roof of unit height."""
    widths, centres = np.diff(nodes)[:, None], (nodes[1:] + nodes[:-1])[:, None] / 2
    pulses = np.sinc(k * widths / (2 * np.pi)) * np.exp(1j * k * centres)
    # A roof's slope is one pulse less the next.
    flat = np.abs(k) < 1e-6
    roofs = np.where(flat, np.diff(centres, axis=0), np.diff(pulses, axis=0) / (1j * np.where(flat, 1, k)))
    return np.asarray(pulses, dtype=complex), roofs


def _block(left: _Rooftops, green: Real, right: _Rooftops) -> Real:
    (ax, ay, a_kept), (bx, by, b_kept) = left, right
    in_x, in_y = ((a[:, None] * b).reshape(-1, a.shape[1]) for a, b in ((ax, bx), (ay, by)))
    whole = (in_x @ green @ in_y.T).reshape(len(ax), len(bx), len(ay), len(by)).transpose(0, 2, 1, 3)
    return np.asarray(whole[a_kept][:, b_kept])
