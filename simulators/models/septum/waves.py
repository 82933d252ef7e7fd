"""Waveguide modes as transmission lines, for time as e^(jωt) and wavenumbers in rad/mm."""

import numpy as np
from numpy.typing import NDArray

from simulators.models.septum.axis import Real

Complex = NDArray[np.complex128]


def propagation(cutoff_squared: Real, wavenumber: Real) -> Complex:
    """γ, (frequencies, modes). A mode exactly at its cut-off is moved a hair below it."""
    squared = cutoff_squared - wavenumber[:, None] ** 2
    return np.sqrt(np.where(np.abs(squared) < 1e-12 * cutoff_squared, 1e-12 * cutoff_squared, squared) + 0j)


def wave_admittance(gamma: Complex, is_tm: NDArray[np.bool_], wavenumber: Real) -> Complex:
    """Each mode's wave admittance times jωμ."""
    return np.where(is_tm, -(wavenumber[:, None] ** 2) / gamma, gamma)


def scattering(impedance: Complex, cutoff_squared: Real, wavenumber: Real) -> Complex:
    """S from the voltages that unit currents raise at two matched TE ports, both (frequencies, 2, 2)."""
    root = np.sqrt(propagation(cutoff_squared, wavenumber))
    return np.asarray(2 * root[:, :, None] * impedance * root[:, None, :] - np.eye(2))


def band_samples(band: tuple[float, float], count: int) -> Real:
    """Chebyshev points of a band."""
    return np.asarray(np.mean(band) - np.ptp(band) / 2 * np.cos(np.pi * (np.arange(count) + 0.5) / count))
