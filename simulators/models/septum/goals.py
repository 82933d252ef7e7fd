"""What a polarizer must achieve over a band."""

import math
from dataclasses import dataclass

import numpy as np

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
        """The widest stretch of a rising sweep where all three are met, interpolated between its points."""
        worst, frequency_hz = np.abs(self.shares(response)).max(axis=0), response.frequency_hz
        changes = np.flatnonzero(np.diff(np.concatenate([[0], worst <= 1, [0]])))

        def crossing(inside: int, outside: int) -> float:
            pair = [inside, outside if 0 <= outside < len(worst) else inside]
            return float(np.interp(1, worst[pair], frequency_hz[pair]))

        bands = [(crossing(i, i - 1), crossing(j - 1, j)) for i, j in changes.reshape(-1, 2)]
        return max(bands, key=lambda band: band[1] / band[0], default=None)


def band_points(design: Design, start_hz: float, stop_hz: float, count: int) -> Real:
    """Points that crowd towards a design band's ends, where it is hardest. The band must be single-mode."""
    if not start_hz < stop_hz:
        raise ValueError("The band must stop above its start.")
    frequency_hz = start_hz + (stop_hz - start_hz) * np.sin(np.linspace(0, np.pi / 2, count)) ** 2
    for warning in check_frequencies(design, frequency_hz):
        raise ValueError(f"{warning} Choose a band inside it, or scale the design.")
    return np.asarray(frequency_hz)
