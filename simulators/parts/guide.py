"""The waveguide that parts for a given band are made in."""

from dataclasses import dataclass

import numpy as np

from simulators.source import Real

C_BAND_HZ = (3.6e9, 4.2e9)


@dataclass(frozen=True)
class Guide:
    """Proportioned like a 47 mm square guide used from 3.6 to 4.2 GHz."""

    band_hz: tuple[float, float] = C_BAND_HZ

    def __post_init__(self) -> None:
        if not 0 < self.band_hz[0] <= self.band_hz[1] < np.inf:
            raise ValueError(
                f"A part cannot be made for the band {self.band_hz[0]:g} to {self.band_hz[1]:g} Hz."
            )

    @property
    def centre_hz(self) -> float:
        return sum(self.band_hz) / 2

    @property
    def cut_off_hz(self) -> float:
        return 0.886 * min(self.band_hz[0], 0.95 * self.centre_hz)

    def detuning(self, frequency_hz: Real) -> Real:
        """−1 and +1 at the band's edges. No part is made for less than a 10 % band."""
        half_width_hz = max(self.band_hz[1] - self.centre_hz, 0.05 * self.centre_hz)
        return (frequency_hz - self.centre_hz) / half_width_hz

    def phase_rad(self, frequency_hz: Real, wavelengths: float) -> Real:
        """The (negative) phase of a length given in guide wavelengths at the band's centre."""
        above = np.maximum(frequency_hz**2 - self.cut_off_hz**2, 0)
        return -2 * np.pi * wavelengths * np.sqrt(above / (self.centre_hz**2 - self.cut_off_hz**2))

    def choking(self, frequency_hz: Real) -> Real:
        """Reflection over transmission due to cut-off: nil in band, and huge below."""
        return np.exp(np.minimum((1 - frequency_hz / self.cut_off_hz) / 0.012, 12.0))
