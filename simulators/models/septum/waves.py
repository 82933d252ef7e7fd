"""The ports of a septum's half, and where its band is sampled."""

import numpy as np

from simulators.models.waves import propagation as propagation
from simulators.models.waves import wave_admittance as wave_admittance
from simulators.source import Complex as Complex
from simulators.source import Real


def scattering(impedance: Complex, cutoff_squared: Real, wavenumber: Real) -> Complex:
    """S from the voltages that unit currents raise at two matched TE ports, both (frequencies, 2, 2)."""
    root = np.sqrt(propagation(cutoff_squared, wavenumber))
    return np.asarray(2 * root[:, :, None] * impedance * root[:, None, :] - np.eye(2))


def band_samples(band: tuple[float, float], count: int) -> Real:
    """Chebyshev points of a band."""
    return np.asarray(np.mean(band) - np.ptp(band) / 2 * np.cos(np.pi * (np.arange(count) + 0.5) / count))
