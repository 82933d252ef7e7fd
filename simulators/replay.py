"""Recorded sweeps behind a simulated analyser."""

import threading
from collections.abc import Iterable

import numpy as np

from simulators.hookup import Hookup
from simulators.rig import wired
from simulators.source import Complex, Real

_SAME_ANGLE_DEG = 0.5


class Replay:
    """A `Source` that serves recordings: (connection, angle in degrees or None, S of shape (N, P, P)).

    Recordings of `single` and `alone` are served in turn, one for each new hookup, and then over again.
    """

    def __init__(self, frequency_hz: Real, sweeps: Iterable[tuple[str, float | None, Complex]]) -> None:
        self._frequency_hz = np.array(frequency_hz, dtype=float)
        self._sweeps = list(sweeps)
        if not self._sweeps:
            raise ValueError("There are no recorded sweeps to replay.")
        self._lock = threading.Lock()
        connection, angle_deg, _ = self._sweeps[0]
        self._hookup = Hookup.model_validate({"connection": connection, "angle_deg": angle_deg})
        self._stage_deg = 0.0
        self._served: dict[str, int] = {}

    @property
    def pinned_frequency_hz(self) -> Real:
        return self._frequency_hz

    def connect(self, hookup: Hookup) -> None:
        """Raises ValueError if nothing was recorded for this hookup."""
        with self._lock:
            if hookup.connection != "pair" or hookup.angle_deg is None:
                self._recordings(hookup.connection)
            else:
                self._recording(hookup)
            if hookup != self._hookup or hookup.connection not in self._served:
                self._served[hookup.connection] = self._served.get(hookup.connection, -1) + 1
            self._hookup = hookup

    def arrange(self, hookup: str) -> None:
        self.connect(Hookup.model_validate_json(hookup))

    def turn(self, angle_deg: float) -> None:
        with self._lock:
            self._stage_deg = float(angle_deg)

    def measure(self, frequency_hz: Real, *, corrected: bool = True) -> Complex:
        """The recording, shape (N, 4, 4), by VNA port. It stays as recorded whatever `corrected` says."""
        if len(frequency_hz) != len(self._frequency_hz):
            raise ValueError(f"The recording has {len(self._frequency_hz)} points, not {len(frequency_hz)}.")
        with self._lock:
            hookup, s = self._hookup, self._recording(self._hookup)
        wiring = [*hookup.wiring, None, None, None, None][:4]
        if s.shape[-1] == 3 and hookup.connection != "alone":
            del wiring[0 if wiring[0] is None else 1]
        return wired(s, wiring[: s.shape[-1]], np.zeros((len(s), 4, 4), dtype=np.complex128))

    def _recordings(self, connection: str) -> list[tuple[float | None, Complex]]:
        recordings = [(angle_deg, s) for kind, angle_deg, s in self._sweeps if kind == connection]
        if not recordings:
            raise ValueError(f"The recording has no sweep for the connection '{connection}'.")
        return recordings

    def _recording(self, hookup: Hookup) -> Complex:
        recordings = self._recordings(hookup.connection)
        if hookup.connection != "pair":
            return recordings[self._served.get(hookup.connection, 0) % len(recordings)][1]
        wanted_deg = self._stage_deg if hookup.angle_deg is None else hookup.angle_deg
        turned = [(angle_deg, s) for angle_deg, s in recordings if angle_deg is not None]
        for angle_deg, s in sorted(turned, key=lambda each: abs(each[0] - wanted_deg)):
            if abs((angle_deg - wanted_deg + 180) % 360 - 180) < _SAME_ANGLE_DEG:
                return s
        listed = ", ".join(f"{angle_deg:g}°" for angle_deg, _ in turned)
        raise ValueError(f"The recording has no sweep at {wanted_deg:g}°; it has {listed}.")
