"""Zaber devices that speak the ASCII protocol. They count in microsteps."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

from drivers import replies
from drivers.errors import InstrumentError, TransientError
from drivers.protocols import Identity
from drivers.stages.controller import Controller, MotionError
from drivers.stages.link import Wiring

_REPLY = re.compile(r"@(\d\d) (\d) (OK|RJ) +(BUSY|IDLE) +(\S\S) +(.*?)(?::[0-9A-Fa-f]{2})?", re.ASCII)
_MOST_OTHER_LINES = 100
_WARNINGS = {
    "FS": "a stall",
    "FE": "a limit switch",
    "FD": "that its driver is off",
    "WL": "an unexpected limit switch",
    "WS": "a stall, from which it recovered",
    "WM": "that it was forced out of its position",
    "WR": "that it has lost its reference",
    "WH": "that it is not homed",
}
#: It takes an encoder to see these, and that keeps the position through them.
_POSITION_KEPT = ("FS", "WS", "WM")
#: It homes downwards, so a homing that starts here is short.
_ABOVE_HOME_DEG = 2.0


def _is_fault(warning: str) -> bool:
    return warning.startswith("F") or warning in _WARNINGS


def _reported(warning: str) -> str:
    return f"it reports {_WARNINGS.get(warning, 'a fault')} ({warning})"


class Reply(NamedTuple):
    accepted: bool
    busy: bool
    warning: str
    data: str


class Zaber(Controller):
    WIRING = Wiring(115200, "\n")
    _microsteps_per_deg = 1.0
    #: WM outlasts being cleared, and ends only with the next move.
    _has_moved = False

    def _try(self, command: str, *, whole_device: bool = False) -> Reply:
        device, axis = self.settings.device, 0 if whole_device else self.settings.axis
        self.line.write(f"/{device} {axis} {command}".rstrip())
        for _ in range(_MOST_OTHER_LINES):
            line = self.line.read()
            if line.startswith(("#", "!")):
                continue
            if not (match := _REPLY.fullmatch(line)):
                raise replies.nonsense(line, "a Zaber reply")
            if int(match[1]) == device:
                return Reply(match[3] == "OK", match[4] == "BUSY", match[5], match[6])
        raise TransientError(f"device {device} does not answer")

    def _do(self, command: str) -> Reply:
        if not (reply := self._try(command)).accepted:
            raise MotionError(f"it refused {command!r} ({reply.data}, warning {reply.warning})")
        return reply

    def _faults(self, reply: Reply) -> list[str]:
        """A reply shows only the most urgent warning, which may hide others."""
        others = self._do("warnings").data.split()[1:] if reply.warning != "--" else []
        return [warning for warning in (reply.warning, *others) if _is_fault(warning)]

    def greet(self) -> Identity:
        per_turn = self.settings.microsteps_per_turn
        if per_turn is None and (reply := self._try("get limit.cycle.dist")).accepted:
            per_turn = replies.whole_number(reply.data)
        if not per_turn or per_turn < 0:
            raise InstrumentError(
                "The Zaber does not say how many microsteps make a turn. Check device and axis under [stage],"
                " and set microsteps_per_turn there."
            )
        self._microsteps_per_deg = per_turn / 360
        serial = self._try("get system.serial", whole_device=True)
        return self.identity("Zaber", "ASCII device", serial.data if serial.accepted else "", "")

    def limits_deg(self) -> tuple[float, float]:
        low, high = self._try("get limit.min"), self._try("get limit.max")
        return (
            replies.number(low.data) / self._microsteps_per_deg if low.accepted else -math.inf,
            replies.number(high.data) / self._microsteps_per_deg if high.accepted else math.inf,
        )

    def doubt(self) -> str | None:
        homed = self._try("get limit.home.triggered")
        for warning in self._faults(homed):
            if warning not in _POSITION_KEPT:
                return _reported(warning)
        return "it is not homed" if homed.data == "0" or self.note.lost else None

    def prepare(self, wait: Callable[[], None]) -> None:
        self._has_moved = False
        self._try("warnings clear")

    def home(self, wait: Callable[[], None]) -> None:
        counts = "WR" not in self._faults(self._do(""))
        # Clearing the warnings must not end the doubt, should this homing be cut short.
        self.note.lose()
        self.prepare(wait)
        # From below its sensor, or a whole turn above it, it would find home in the wrong turn.
        if counts and not 0 <= self.position_deg() < 360 - _ABOVE_HOME_DEG:
            self.start_move(min(_ABOVE_HOME_DEG, max(self.settings.max_deg, 0.0)))
            wait()
        self._do("home")
        wait()
        self.note.write(0.0)

    def rejoin(self, wait: Callable[[], None]) -> None:
        for warning in self._faults(self._do("")):
            if self._has_moved or warning != "WM":
                raise MotionError(_reported(warning))

    def start_move(self, position_deg: float) -> None:
        if self._has_moved:
            self.check()
        self._do(f"move abs {round(position_deg * self._microsteps_per_deg)}")
        self._has_moved = True

    def moving(self) -> bool:
        reply = self._do("")
        # It would push on by itself after this kind of stall.
        return reply.busy and reply.warning != "WS"

    def check(self) -> None:
        if faults := self._faults(self._do("")):
            raise MotionError(_reported(faults[0]))

    def position_deg(self) -> float:
        return replies.number(self._do("get pos").data) / self._microsteps_per_deg

    def stop(self) -> None:
        self._try("stop")
