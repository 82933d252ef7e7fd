"""What a polarizer must achieve over a band."""

import math
from dataclasses import dataclass

import numpy as np

from simulators.models.goals import crowded_points, widest_band_hz
from simulators.models.septum.axis import Real
from simulators.models.septum.design import Design
from simulators.models.septum.solver import Response, check_frequencies
from simulators.models.septum.waves import Complex


@dataclass(frozen=True)
class Goals:
    ar_db: float = 0.5
    return_loss_db: float = 25.0
    isolation_db: float = 25.0

    def __post_init__(self) -> None:
        if not 0.001 <= self.ar_db <= 20:
            raise ValueError(f"The axial ratio limit must be 0.001 to 20 dB, not {self.ar_db:g}.")
        if not (0 <= self.return_loss_db <= 80 and 0 <= self.isolation_db <= 80):
            raise ValueError("Return loss and isolation are positive dB, up to 80.")

    def shares(self, response: Response) -> Complex:
        """Cross-polar wave, reflection and leakage, each over its limit: (3, N)."""
        return np.stack(
            [
                response.cross_polar / math.tanh(self.ar_db * math.log(10) / 40),
                response.reflection * 10 ** (self.return_loss_db / 20),
                response.leakage * 10 ** (self.isolation_db / 20),
            ]
        )

    def widest_band_hz(self, response: Response) -> tuple[float, float] | None:
        return widest_band_hz(response.frequency_hz, self.shares(response))


def band_points(design: Design, start_hz: float, stop_hz: float, count: int) -> Real:
    """Points across a design band, which must be single-mode."""
    frequency_hz = crowded_points(start_hz, stop_hz, count)
    for warning in check_frequencies(design, frequency_hz):
        raise ValueError(f"{warning} Choose a band inside it, or scale the design.")
    return frequency_hz
