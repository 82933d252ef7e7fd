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
    "WR": "that it has lost its reference",
    "WH": "that it is not homed",
}


class Reply(NamedTuple):
    accepted: bool
    busy: bool
    warning: str
    data: str

    @property
    def faulty(self) -> bool:
        return self.warning.startswith("F") or self.warning in _WARNINGS


class Zaber(Controller):
    WIRING = Wiring(115200, "\n")
    _microsteps_per_deg = 1.0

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

    def reference(self, wait: Callable[[], None]) -> None:
        homed = self._try("get limit.home.triggered")
        if homed.warning.startswith("F"):
            self._try("warnings clear")
        if homed.faulty or homed.data == "0":
            self._do("home")
            wait()

    def start_move(self, position_deg: float) -> None:
        self._do(f"move abs {round(position_deg * self._microsteps_per_deg)}")

    def moving(self) -> bool:
        return self._do("").busy

    def check(self) -> None:
        if (reply := self._do("")).faulty:
            raise MotionError(f"it reports {_WARNINGS.get(reply.warning, 'a fault')} ({reply.warning})")

    def position_deg(self) -> float:
        return replies.number(self._do("get pos").data) / self._microsteps_per_deg

    def stop(self) -> None:
        self._try("stop")
