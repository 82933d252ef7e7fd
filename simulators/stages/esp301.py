"""Newport ESP301, with a rotary stage on axis 1."""

import re
import time

from simulators.server import SERIAL
from simulators.stages.axis import Mishap
from simulators.stages.controller import HIGHEST_DEG, LOWEST_DEG, NUMBER, SimulatedController

_QUEUE_LENGTH = 10
_TEXTS = {
    0: "NO ERROR DETECTED",
    6: "COMMAND DOES NOT EXIST",
    7: "PARAMETER OUT OF RANGE",
    9: "AXIS NUMBER OUT OF RANGE",
    103: "FOLLOWING ERROR THRESHOLD EXCEEDED",
    104: "POSITIVE HARDWARE LIMIT DETECTED",
    106: "POSITIVE SOFTWARE LIMIT DETECTED",
    107: "NEGATIVE SOFTWARE LIMIT DETECTED",
    113: "MOTOR NOT ENABLED",
    120: "HOMING ABORTED",
}


class SimulatedEsp301(SimulatedController):
    #: 7 is degrees.
    unit = 7
    #: An ESP300 says nothing for 2 to 5 s after it has hit a limit (EPICS, drvESP300.cc).
    silence_s = 2.0

    def power_up(self) -> None:
        super().power_up()
        self.motor_on = False
        self.errors: list[int] = []

    def came_to_rest(self, mishap: Mishap | None, *, homed: bool) -> None:
        if mishap:
            self.motor_on = mishap != "stall"
            self._fail(103 if mishap == "stall" else 104)
        if mishap == "limit-switch":
            self.busy_until = time.monotonic() + self.silence_s

    def _fail(self, code: int) -> None:
        self.errors = [*self.errors, code][-_QUEUE_LENGTH:]

    def hear(self, command: str) -> None:
        for each in filter(None, command.upper().replace(" ", "").split(";")):
            match = re.fullmatch(r"(\d{0,2})([A-Z]{2})(.*)", each, re.ASCII)
            if not match:
                self._fail(6)
            elif match[2] in ("TE", "TB"):
                code = self.errors.pop(0) if self.errors else 0
                self.said.append(str(code) if match[2] == "TE" else f"{code}, 451322, {_TEXTS[code]}")
            elif match[2] == "VE":
                self.said.append("ESP301 Version 3.0.1 6/1/99")
            elif match[2] == "AB" or each == "ST":
                self._stop(cut_power=match[2] == "AB")
            elif int(match[1] or 0) != 1:
                self._fail(9)
            else:
                self._axis_command(match[2], match[3])

    def _stop(self, *, cut_power: bool) -> None:
        if self.axis.moving and self.axis.homing:
            self._fail(120)
        self.halt()
        self.motor_on &= not cut_power

    def _axis_command(self, name: str, rest: str) -> None:
        answers = {
            "ID?": f"URS100BCC, {SERIAL}",
            "MO?": str(int(self.motor_on)),
            "MD?": str(int(not self.axis.moving)),
            "SL?": f"{LOWEST_DEG:g}",
            "SR?": f"{HIGHEST_DEG:g}",
            "SN?": str(self.unit),
            **dict.fromkeys(("TP", "TP?"), f"{self.axis.count_deg:.5f}"),
        }
        if name + rest in answers:
            self.said.append(answers[name + rest])
        elif name == "MO":
            self.motor_on = True
        elif name in ("MF", "ST"):
            self._stop(cut_power=name == "MF")
        elif name in ("OR", "PA", "PR"):
            self._motion(name, rest)
        elif name == "WP" and not NUMBER.fullmatch(rest):
            self._fail(7)
        elif name not in ("WS", "WP"):
            self._fail(6)

    def _motion(self, name: str, rest: str) -> None:
        if not (re.fullmatch("[0-6]?", rest) if name == "OR" else NUMBER.fullmatch(rest)):
            self._fail(7)
        elif not self.motor_on:
            self._fail(113)
        elif name == "OR" and rest != "0":
            self.home()
        elif LOWEST_DEG <= (target := float(rest) + self.axis.count_deg * (name == "PR")) <= HIGHEST_DEG:
            self.move(target)
        else:
            self._fail(106 if target > 0 else 107)
