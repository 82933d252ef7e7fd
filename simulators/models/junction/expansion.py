"""A junction's impedance matrix as a sum over poles, and its S-matrix from that at any frequency.

As in San Blas et al., the cavity is solved once for the whole band. Lengths are over the guide's width.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from simulators.source import Complex, Real


@dataclass(frozen=True)
class PortModes:
    """The modes kept on one symmetry class's ports. The ports' own come first; the rest are matched."""

    cutoffs: Real
    is_tm: NDArray[np.bool_]
    #: For each port, how far it lies from the cavity's face.
    lengths: Real
    #: As in `SymmetryClass`.
    waves: Real

    def scattering(self, wavenumber: Real, impedance: Complex) -> Complex:
        """This class's share of S at the cavity's faces, from Z over the impedance of free space."""
        k, count = wavenumber[:, None], len(self.lengths)
        beta = -1j * np.sqrt(self.cutoffs**2 - k**2 + 1e-14j)
        admittance = np.where(self.is_tm, k / beta, beta / k)
        root = np.sqrt(admittance[:, :count])
        # V = Z·I with I = 2√Y·a − Y·V, and b = √Y·V − a.
        loaded = np.eye(len(self.cutoffs)) + impedance * admittance[:, None, :]
        voltage = np.linalg.solve(loaded, 2 * impedance[:, :, :count] * root[:, None, :])[:, :count]
        s = root[:, :, None] * voltage - np.eye(count)
        advance = np.exp(1j * beta[:, :count].real * self.lengths)
        s *= advance[:, :, None] * advance[:, None, :]
        return np.asarray(sum(waves @ s @ waves.T for waves in self.waves))


@dataclass(frozen=True)
class PoleExpansion:
    """Z(k) = jk·Σ rᵢ·rᵢᵀ / (poleᵢ − k²), where `residues` holds each rᵢ as a column."""

    modes: PortModes
    poles: Real
    residues: Real

    def scattering(self, wavenumber: Real) -> Complex:
        """(N, ports, ports). The shares of all symmetry classes add up to the S-matrix."""
        shares = []
        for k in np.array_split(wavenumber, len(wavenumber) // 256 + 1):
            weighted = self.residues / (self.poles - k[:, None] ** 2)[:, None, :]
            shares.append(self.modes.scattering(k, 1j * k[:, None, None] * (weighted @ self.residues.T)))
        return np.concatenate(shares)
