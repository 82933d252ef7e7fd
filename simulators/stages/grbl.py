"""GRBL 1.1 with a turntable on X."""

import re

from simulators.server import SERIAL
from simulators.stages.axis import Mishap
from simulators.stages.controller import SimulatedController

_BANNER = "Grbl 1.1h ['$' for help]"
#: $27. Homing ends this far from the switch, where the table's true angle is 0.
_PULL_OFF_DEG = 1.0
_WORD = r"([A-Z])([+-]?(?:\d{1,8}(?:\.\d{0,8})?|\.\d{1,8}))"
_MOST_LINES_WAITING = 128


class SimulatedGrbl(SimulatedController):
    INSTANT = "?!~\x18"
    #: $22 and $10.
    has_switch = True
    reports_work_position = False
    #: $23 and $130, as set up for a turntable. Stock GRBL homes upwards, and has a travel of 200.
    homes_upwards = False
    travel_deg = 721.0
    #: $20 and $21. With hard limits off, the table runs through its switch.
    soft_limits = False
    hard_limits = False
    #: As in grblHAL: after an error, G-code is refused until an empty line or a `$` line that succeeds.
    holds_errors = False

    def power_up(self) -> None:
        super().power_up()
        self.alarm, self.deaf = self.has_switch, False
        self._restart()

    def connected(self) -> None:
        """Opening the port restarts the board."""
        super().connected()
        self.power_up()

    def _restart(self) -> None:
        self.said += ["", _BANNER] + ["[MSG:'$H'|'$X' to unlock]"] * self.alarm
        self._waiting: list[str] = []
        self._owes_ok = self._held = self._relative = False
        self._target = self.axis.count_deg
        self._feed = self._offset = 0.0
        self._reports = self._last_error = 0

    def came_to_rest(self, mishap: Mishap | None, *, homed: bool) -> None:
        if mishap == "limit-switch":
            self.alarm = self.deaf = True
            self.said += ["ALARM:1", "[MSG:Reset to continue]"]
            return
        if homed:
            # Machine coordinates are all negative, whichever end the switch is at.
            self.alarm = False
            self.axis.count_deg = -_PULL_OFF_DEG if self.homes_upwards else _PULL_OFF_DEG - self.travel_deg
            if self.hard_limits:
                low_deg = self.axis.angle_deg + (
                    _PULL_OFF_DEG - 360 if self.homes_upwards else -_PULL_OFF_DEG
                )
                self.axis.switches_deg = low_deg, low_deg + 360
        if self._owes_ok:
            self._owes_ok = False
            self.said.append("ok")
        self._work_through()

    def hear(self, command: str) -> None:
        axis = self.axis
        if command == "\x18":
            if axis.moving:
                self.alarm = True
                self.said.append("ALARM:6" if axis.homing else "ALARM:3")
            self.halt()
            self.deaf = False
            self._restart()
        elif self.deaf or (axis.moving and axis.homing and command in tuple(self.INSTANT)):
            pass
        elif command == "?":
            self._report()
        elif command == "!":
            self._held = not self.alarm
            self.halt()
        elif command == "~":
            if self._held:
                self._held = False
                self.move(self._target, blind=True)
        elif len(self._waiting) < _MOST_LINES_WAITING:
            self._waiting.append(command.upper().replace(" ", ""))
            self._work_through()

    def hear_empty_line(self) -> None:
        self.hear("")

    def _report(self) -> None:
        state = "Alarm" if self.alarm else "Hold:0" if self._held else "Run" if self.axis.moving else "Idle"
        kind, shift = ("WPos", self._offset) if self.reports_work_position else ("MPos", 0.0)
        offset = f"|WCO:{self._offset:.3f},0.000,0.000" if self._reports % 10 == 0 else ""
        self._reports += 1
        self.said.append(f"<{state}|{kind}:{self.axis.count_deg - shift:.3f},0.000,0.000|FS:0.0,0{offset}>")

    def _work_through(self) -> None:
        """A line that arrives during a move waits for its end, as a dwell does."""
        while self._waiting and not (self.axis.moving or self._held or self.deaf):
            line = self._waiting.pop(0)
            if line.startswith("$"):
                error = self._system(line)
            else:
                error = (self._last_error * self.holds_errors or self._g_code(line)) if line else 0
            self._last_error = error
            if not self._owes_ok and not self.deaf:
                self.said.append(f"error:{error}" if error else "ok")

    def _system(self, line: str) -> int:
        if line == "$H" and self.has_switch:
            self._owes_ok = True
            self.home(1 if self.homes_upwards else -1)
        elif line == "$X":
            self.said += ["[MSG:Caution: Unlocked]"] * self.alarm
            self.alarm = False
        elif line == "$I":
            self.said += [f"[VER:1.1h.20190825:{SERIAL}]", "[OPT:V,15,128]"]
        elif line == "$$":
            self.said += [
                "$1=255",
                f"$10={int(not self.reports_work_position)}",
                f"$20={int(self.soft_limits)}",
                f"$21={int(self.hard_limits)}",
                f"$22={int(self.has_switch)}",
                f"$23={int(not self.homes_upwards)}",
                f"$27={_PULL_OFF_DEG:.3f}",
                f"$130={self.travel_deg:.3f}",
            ]
        elif setting := re.fullmatch(r"\$(\d{1,3})=(\d{1,8}(?:\.\d*)?)", line, re.ASCII):
            self._set(int(setting[1]), float(setting[2]))
        else:
            return 5 if line == "$H" else 3
        return 0

    def _set(self, number: int, value: float) -> None:
        on = bool(int(value) & 1)
        match number:
            case 10:
                self.reports_work_position = not on
            case 20:
                self.soft_limits = on
            case 21:
                self.hard_limits = on
            case 22:
                self.has_switch = on
            case 23:
                self.homes_upwards = not on
            case 130:
                self.travel_deg = value

    def _g_code(self, line: str) -> int:
        if self.alarm:
            return 9
        if len(line) > 80 or not re.fullmatch(f"(?:{_WORD})*", line, re.ASCII):
            return 1
        words = [(letter, float(value)) for letter, value in re.findall(_WORD, line)]
        codes, values = {value for letter, value in words if letter == "G"}, dict(words)
        if not codes <= {0, 1, 4, 21, 90, 91, 92} or not set(values) <= set("GXYZFP"):
            return 20
        self._feed = values.get("F", self._feed)
        self._relative = 91 in codes or (self._relative and 90 not in codes)
        if "X" not in values:
            return 0
        if 92 in codes:
            self._offset, self._reports = self.axis.count_deg - values["X"], 0
        elif 0 not in codes and self._feed <= 0:
            return 22
        else:
            self._target = values["X"] + (self.axis.count_deg if self._relative else self._offset)
            if not self.soft_limits or -self.travel_deg <= self._target <= 0:
                self.move(self._target, blind=True)
            else:
                self.alarm = self.deaf = True
                self.said += ["ALARM:2", "[MSG:Reset to continue]"]
        return 0
