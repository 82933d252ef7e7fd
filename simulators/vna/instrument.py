"""What all simulated analysers share: settings, calibration, triggering, and the form of replies."""

import re
import threading
from abc import ABC, abstractmethod
from pathlib import PureWindowsPath
from typing import Any, ClassVar

import numpy as np

from simulators.server import SERIAL
from simulators.source import Complex, Real, Source
from simulators.vna.faults import FaultQueue, PanelChange
from simulators.vna.receiver import PORTS, Calibration, Receiver, Term
from simulators.vna.scpi import Call, Handler, ScpiError, illegal_value

#: Wider than any one model, so that each family can stand in for a bench in any band.
LOWEST_HZ, HIGHEST_HZ = 10e6, 120e9
_STIMULUS = ("start", "stop", "points", "sweep_type")
_ERROR_QUEUE_LENGTH = 100
#: The one table of segments, which cannot be edited.
_SEGMENTS_HZ = np.concatenate([np.linspace(3.4e9, 3.6e9, 11), np.linspace(4.0e9, 4.3e9, 31)])


def term_name(term: Term) -> str:
    return f"S{term[0]}{term[1]}"


class Instrument(ABC):
    """One analyser. A family names its commands and its defaults."""

    #: The reply to *IDN?, with a place for the serial number.
    IDENTITY: ClassVar[str]
    #: The model that takes the place of IDENTITY's in the family's 2-port analyser.
    TWO_PORT_MODEL: ClassVar[str]
    PRESET: ClassVar[dict[str, Any]] = {
        "start": LOWEST_HZ,
        "stop": HIGHEST_HZ,
        "points": 201,
        "sweep_type": "LIN",
        "bandwidth": 10e3,
        "averaging": False,
        "average_count": 1,
        "format": "ASC",
        "byte_order": "NORM",
        "correction": False,
        **{f"power{port}": 0.0 for port in PORTS},
    }
    MOST_POINTS: ClassVar[int] = 100_001
    MOST_AVERAGES: ClassVar[int] = 999
    #: Whether correction stays on outside the calibrated band.
    EXTRAPOLATES: ClassVar[bool] = False
    #: Whether a full calibration makes the analyser drive ports that no trace asks for.
    DRIVES_CALIBRATED_PORTS: ClassVar[bool] = True
    QUOTE: ClassVar[str] = '"'
    #: Said to a new client before its first reply.
    GREETING: ClassVar[bytes] = b""

    def __init__(
        self, source: Source, calibration: Calibration | None, sweep_time_s: float, test_ports: int = 4
    ) -> None:
        self.serial = SERIAL
        self.ports = PORTS[:test_ports]
        self.lock = threading.Condition()
        self.receiver = Receiver(source, self.ports)
        self.faults = FaultQueue()
        self.errors: list[ScpiError] = []
        self.sweep_time_s = sweep_time_s
        self.calibration: Calibration | None = None
        #: What can be recalled, by name or by file name less its folder and ending.
        self.saved = {"feedbench": calibration} if calibration else {}
        self.panel: dict[str, Any] = {}
        self.outdated = True
        self.preset()
        # Found as the last user left it: calibrated, and looking at the default pair's band.
        if calibration:
            self.recall("feedbench")
        if not calibration or (calibration.start_hz <= 3.4e9 and calibration.stop_hz >= 4.3e9):
            self.panel.update(start=3.4e9, stop=4.3e9)

    @abstractmethod
    def commands(self) -> dict[str, Handler]:
        """The family's own commands, by pattern."""

    @abstractmethod
    def measured_terms(self) -> set[Term]: ...

    @abstractmethod
    def disturb_traces(self) -> None:
        """Change or delete a trace, as someone at the front panel might."""

    @property
    @abstractmethod
    def free_running(self) -> bool: ...

    @property
    def identity(self) -> str:
        maker, model, rest = self.IDENTITY.format(serial=self.serial).split(",", 2)
        if len(self.ports) == 2:
            model = model.replace(model.strip(), self.TWO_PORT_MODEL)
        return f"{maker},{model},{rest}"

    def parse_term(self, name: str) -> Term:
        match = re.fullmatch(r"S([1-4])_?([1-4])", name.strip("'\"").upper())
        if not match or max(map(int, match.groups())) > len(self.ports):
            raise illegal_value()
        return int(match[1]), int(match[2])

    # Settings

    def preset(self) -> None:
        self.panel = dict(self.PRESET)
        self.calibration = None
        self.receiver.abort()
        self.receiver.data = None

    def get(self, name: str) -> Any:
        fixed = self._fixed_frequency_hz() if name in _STIMULUS else None
        if fixed is None:
            return self.panel[name]
        kind = self.panel["sweep_type"] if fixed is _SEGMENTS_HZ else "LIN"
        return {"start": fixed[0], "stop": fixed[-1], "points": len(fixed), "sweep_type": kind}[name]

    def _fixed_frequency_hz(self) -> Real | None:
        """Frequencies that hide the start, stop and points: those of replayed files, or of segments."""
        pinned = self.receiver.source.pinned_frequency_hz
        return _SEGMENTS_HZ if pinned is None and "SEGM" in self.panel["sweep_type"] else pinned

    def put(self, name: str, value: Any) -> None:
        if name == "correction" and value and not self.can_correct():
            raise ScpiError(-221, "Settings conflict; no calibration fits this sweep")
        if self.panel[name] == value:
            return
        self.panel[name] = value
        if name in ("start", "stop") and self.panel["start"] > self.panel["stop"]:
            self.panel.update(start=value, stop=value)
        if name in (*_STIMULUS, "correction"):
            self.outdated = True
            self.receiver.abort()
            self.receiver.averaged = 0
            self.panel["correction"] &= self.can_correct()

    def frequency_hz(self) -> Real:
        if (fixed := self._fixed_frequency_hz()) is not None:
            return fixed
        spread = np.geomspace if self.panel["sweep_type"] == "LOG" else np.linspace
        return np.asarray(spread(self.panel["start"], self.panel["stop"], self.panel["points"]), np.float64)

    def disturb(self, change: PanelChange) -> None:
        panel = self.panel
        if change == "trace":
            self.disturb_traces()
        else:
            name, value = {
                "points": ("points", panel["points"] // 2 + 1),
                "stop": ("stop", (panel["start"] + panel["stop"]) / 2),
                "bandwidth": ("bandwidth", panel["bandwidth"] * 10),
                "power": ("power1", panel["power1"] - 7),
                "averaging": ("averaging", not panel["averaging"]),
            }[change]
            self.put(name, value)

    # Calibration

    def can_correct(self) -> bool:
        if self.calibration is None:
            return False
        inside = self.calibration.start_hz <= self.panel["start"] and (
            self.panel["stop"] <= self.calibration.stop_hz
        )
        return self.EXTRAPOLATES or (inside and self.panel["sweep_type"] == self.calibration.sweep_type)

    @property
    def corrected_ports(self) -> tuple[int, ...]:
        calibrated = self.calibration.ports if self.calibration and self.panel["correction"] else ()
        return tuple(port for port in calibrated if port in self.ports)

    @property
    def interpolating(self) -> bool:
        sweep = self.panel["start"], self.panel["stop"], self.panel["points"]
        found = self.calibration
        return found is not None and sweep != (found.start_hz, found.stop_hz, self.PRESET["points"])

    def recall(self, name: str, *, with_stimulus: bool = True) -> None:
        found = self.saved.get(name) or self.saved.get(PureWindowsPath(name).stem)
        if found is None:
            raise ScpiError(-256, "File name not found")
        self.calibration = found
        if with_stimulus:
            self.panel.update(
                start=found.start_hz,
                stop=found.stop_hz,
                points=self.PRESET["points"],
                sweep_type=found.sweep_type,
            )
        self.panel["correction"] = self.can_correct()
        self.outdated = True

    # Sweeps

    def trigger(self, sweeps: int = 1, *, by_point: bool = False) -> None:
        """Start `sweeps` sweeps. Averaging by point finishes its whole average in each."""
        average_of = self.panel["average_count"] if self.panel["averaging"] else 1
        if by_point:
            sweeps, self.receiver.averaged = average_of, 0
        if not self.faults.take("missed-trigger"):
            self._sweep(sweeps, average_of, self.sweep_time_s * sweeps)
        self.faults.count_sweep()

    def _sweep(self, sweeps: int, average_of: int, duration_s: float) -> None:
        driven = {source for _, source in self.measured_terms()}
        if self.DRIVES_CALIBRATED_PORTS:
            driven.update(self.corrected_ports)
        try:
            self.receiver.sweep(
                self.frequency_hz(),
                driven=driven,
                corrected=self.corrected_ports,
                sweeps=sweeps,
                average_of=average_of,
                duration_s=duration_s,
            )
        except ValueError as error:
            raise ScpiError(-200, f"Execution error; {error}") from error
        self.outdated = False

    def wait(self) -> None:
        """Hold this client until the sweep ends, and let others in meanwhile."""
        while left_s := self.receiver.time_left_s:
            self.lock.wait(min(left_s, 0.1))

    def matrix(self) -> Complex:
        """Old data unless somebody triggered. A free-running analyser does follow a change of stimulus."""
        never_swept = self.receiver.data is None and not self.receiver.time_left_s
        if never_swept or (self.outdated and self.free_running):
            self._sweep(1, 1, 0.0)
        return self.receiver.held(self.get("points"))

    # Replies

    def queue_error(self, error: ScpiError) -> None:
        if len(self.errors) < _ERROR_QUEUE_LENGTH:
            self.errors.append(error)
        else:
            self.errors[-1] = ScpiError(-350, "Queue overflow")

    def error_reply(self, code: int, text: str) -> str:
        return f"{code:+d}," + self.quoted(text, '"')

    def quoted(self, text: str, mark: str | None = None) -> str:
        mark = mark or self.QUOTE
        return mark + " ".join(text.splitlines()).replace(mark, mark * 2) + mark

    def shown(self, value: float) -> str:
        return f"{value:+d}" if isinstance(value, int) else f"{value:+.11E}"

    def block(self, payload: bytes) -> bytes:
        length = str(len(payload))
        return f"#{len(length)}{length}".encode() + payload

    def text_array(self, values: Real) -> bytes:
        return ",".join(map("{:+.16E}".format, values.tolist())).encode()

    def array(self, values: Real) -> bytes:
        """Numbers in the present format, with any fault in the data that is due."""
        if self.faults.take("not-a-number"):
            values = values.copy()
            values[len(values) * 2 // 3] = 9.91e37
        if self.panel["format"] == "ASC":
            reply = self.text_array(values)
        else:
            order = ">" if self.panel["byte_order"] == "NORM" else "<"
            kind = "f4" if self.panel["format"] == "REAL32" else "f8"
            reply = self.block(values.astype(order + kind, copy=False).tobytes())
        if short := self.faults.take("short-block"):
            # Text has no length to fall short of, so it loses whole numbers.
            cut = reply[: -short.missing_bytes]
            return cut if reply.startswith(b"#") else cut.rpartition(b",")[0]
        return reply

    def trace(self, term: Term) -> bytes:
        return self.pairs(self.matrix()[:, term[0] - 1, term[1] - 1])

    def pairs(self, data: Complex) -> bytes:
        return self.array(np.ascontiguousarray(data, dtype=np.complex128).view(np.float64).ravel())

    def axis(self, _: Call) -> bytes:
        return self.array(self.frequency_hz())
