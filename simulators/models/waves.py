"""Waveguide modes as transmission lines, for time as e^(jωt) and wavenumbers in rad/mm."""

import numpy as np
from numpy.typing import NDArray

from simulators.source import Complex, Real


def propagation(cutoff_squared: Real, wavenumber: Real) -> Complex:
    """γ, (frequencies, modes). A mode exactly at its cut-off is moved a hair below it."""
    squared = cutoff_squared - wavenumber[:, None] ** 2
    return np.sqrt(np.where(np.abs(squared) < 1e-12 * cutoff_squared, 1e-12 * cutoff_squared, squared) + 0j)


def wave_admittance(gamma: Complex, is_tm: NDArray[np.bool_], wavenumber: Real) -> Complex:
    """Each mode's wave admittance times jωμ."""
    return np.where(is_tm, -(wavenumber[:, None] ** 2) / gamma, gamma)
