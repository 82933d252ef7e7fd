"""GRBL 1.1 with a turntable on X."""

import re

from simulators.server import SERIAL
from simulators.stages.axis import Mishap
from simulators.stages.controller import HIGHEST_DEG, LOWEST_DEG, SimulatedController

_BANNER = "Grbl 1.1h ['$' for help]"
#: Homing ends at a negative machine coordinate.
_HOME_DEG = -199.0
_WORD = r"([A-Z])([+-]?(?:\d{1,8}(?:\.\d{0,8})?|\.\d{1,8}))"
_MOST_LINES_WAITING = 128


class SimulatedGrbl(SimulatedController):
    INSTANT = "?!~\x18"
    #: $22 and $10.
    has_switch = True
    reports_work_position = False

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
        self._reports = 0

    def came_to_rest(self, mishap: Mishap | None, *, homed: bool) -> None:
        if mishap == "limit-switch":
            self.alarm = self.deaf = True
            self.said += ["ALARM:1", "[MSG:Reset to continue]"]
            return
        if homed:
            self.alarm, self.axis.count_deg = False, _HOME_DEG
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
        elif self.deaf or (axis.moving and axis.homing and command in self.INSTANT):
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
            error = self._system(line) if line.startswith("$") else self._g_code(line)
            if not self._owes_ok and not self.deaf:
                self.said.append(f"error:{error}" if error else "ok")

    def _system(self, line: str) -> int:
        if line == "$H" and self.has_switch:
            self._owes_ok = True
            self.home()
        elif line == "$X":
            self.said += ["[MSG:Caution: Unlocked]"] * self.alarm
            self.alarm = False
        elif line == "$I":
            self.said += [f"[VER:1.1h.20190825:{SERIAL}]", "[OPT:V,15,128]"]
        elif line == "$$":
            self.said += [
                "$1=255",
                f"$10={int(not self.reports_work_position)}",
                f"$22={int(self.has_switch)}",
            ]
        elif setting := re.fullmatch(r"\$(\d{1,3})=([\d.]+)", line):
            if setting[1] == "22":
                self.has_switch = setting[2] != "0"
            elif setting[1] == "10":
                self.reports_work_position = setting[2] in ("0", "2")
        else:
            return 5 if line == "$H" else 3
        return 0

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
            if LOWEST_DEG <= self._target <= HIGHEST_DEG:
                self.move(self._target, blind=True)
            else:
                self.alarm = self.deaf = True
                self.said.append("ALARM:2")
        return 0
