"""The measuring half of a simulated analyser: its calibration, its sweeps and the data that they leave."""

import time
from dataclasses import dataclass, field
from datetime import UTC, datetime

import numpy as np

from simulators.source import Complex, Real, Source

Term = tuple[int, int]
PORTS = (1, 2, 3, 4)
#: A long average is stood in for by this many sweeps of the source.
_MOST_SWEEPS_DRAWN = 16


@dataclass(frozen=True)
class Calibration:
    """A calibration of these ports over this band: a full one, or else a mere normalisation."""

    start_hz: float = 0.3e9
    stop_hz: float = 115e9
    ports: tuple[int, ...] = PORTS
    made_at: datetime = datetime(2026, 1, 1, tzinfo=UTC)
    # A cal set's identifier follows from the repr, and stored runs hold it, so these stay out of that.
    full: bool = field(default=True, repr=False)
    sweep_type: str = field(default="LIN", repr=False)
    #: Whether it has the delta-match terms that some PNA-Ls need for TRL.
    delta_match: bool = field(default=False, repr=False)


class Receiver:
    """Holds the last finished sweep. A sweep under way replaces it only when its time is up."""

    def __init__(self, source: Source, ports: tuple[int, ...] = PORTS) -> None:
        self._ports = ports
        self.source = source
        self.data: Complex | None = None
        self.averaged = 0
        self.finishes_at = 0.0
        self._coming: Complex | None = None

    @property
    def time_left_s(self) -> float:
        return max(0.0, self.finishes_at - time.monotonic())

    def catch_up(self) -> None:
        if self._coming is not None and not self.time_left_s:
            self.data, self._coming = self._coming, None

    def abort(self) -> None:
        self._coming, self.finishes_at = None, 0.0

    def held(self, points: int) -> Complex:
        """The data in memory, or zeros if the number of points has changed since it was taken."""
        if self.data is None or len(self.data) != points:
            return np.zeros((points, 4, 4), dtype=np.complex128)
        return self.data

    def sweep(
        self,
        frequency_hz: Real,
        *,
        driven: set[int],
        corrected: tuple[int, ...],
        sweeps: int,
        average_of: int,
        duration_s: float,
    ) -> None:
        """Take `sweeps` sweeps into a running average of `average_of`. Undriven ports keep their old data."""
        drawn = min(sweeps, average_of, _MOST_SWEEPS_DRAWN)
        data = self._measure(frequency_hz, corrected)
        if drawn > 1:
            data = (data + sum(self._measure(frequency_hz, corrected) for _ in range(drawn - 1))) / drawn
        old = self.held(len(frequency_hz)) if self._coming is None else self._coming
        if old.shape == data.shape:
            filled = min(self.averaged + sweeps, average_of)
            beyond = self.averaged + sweeps - filled
            if kept := min(self.averaged / filled, 1) * (1 - 1 / average_of) ** beyond:
                data = kept * old + (1 - kept) * data
            if len(driven) < len(self._ports):
                data = np.where([port in driven for port in PORTS], data, old)
            self.averaged = filled
        self._coming, self.finishes_at = data, time.monotonic() + duration_s
        self.catch_up()

    def _measure(self, frequency_hz: Real, corrected: tuple[int, ...]) -> Complex:
        data = self.source.measure(frequency_hz, corrected=bool(corrected))
        if 0 < len(corrected) < len(self._ports):
            inside = np.isin(PORTS, corrected)
            return np.where(
                np.outer(inside, inside), data, self.source.measure(frequency_hz, corrected=False)
            )
        return data
