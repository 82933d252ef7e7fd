"""GRBL 1.1, with one unit set up as one degree. It counts steps, and so cannot see a stall."""

import math
import re
import time
from collections.abc import Callable, Iterator

from drivers import replies
from drivers.errors import InstrumentError, TransientError
from drivers.protocols import Identity
from drivers.stages.controller import Controller, MotionError
from drivers.stages.link import Wiring

_BOOT_S = 2.5
#: The work offset comes with one status report in thirty, at the least.
_REPORTS_AN_OFFSET = 31
_MEANINGS = {
    "ALARM:1": "a limit switch",
    "ALARM:2": "its travel limit",
    "ALARM:3": "a reset in mid-move",
    "error:9": "that an alarm has locked it",
    **dict.fromkeys(("ALARM:6", "ALARM:7", "ALARM:8", "ALARM:9"), "that homing failed"),
}


class Grbl(Controller):
    WIRING = Wiring(115200, "\n")
    _state, _complaint, _version, _build = "", "", "", ""
    #: Lines sent whose `ok` is still to come.
    _owed = 0
    _homing, _referenced = False, False
    #: Position 0 is where homing ends: `_pull_off_deg` short of a switch, which is at one end of the travel.
    _homes_upwards, _travel_deg, _pull_off_deg = False, math.inf, 0.0
    _machine_deg, _offset_deg, _origin_deg = 0.0, 0.0, 0.0
    _offset_seen = False

    # Listening

    def _hear(self, line: str) -> None:
        if line == "ok" or line.startswith("error:"):
            self._owed = max(0, self._owed - 1)
        if line.startswith(("error:", "ALARM:")):
            self._complaint = self._complaint or line
        elif line.startswith("Grbl"):
            self._version, self._owed = line.partition("[")[0].strip(), 0
            self._complaint = self._complaint or "a restart"
        elif line.startswith("[VER:"):
            self._build = line.strip("[]").split(":", 2)[-1]
        elif line.startswith("<"):
            self._read_report(line)

    def _read_report(self, line: str) -> None:
        state, *parts = line.strip("<>").split("|")
        fields = dict(part.partition(":")[::2] for part in parts)

        def ours(name: str) -> float:
            coordinates = fields.get(name, "").split(",")
            if len(coordinates) < self.settings.axis:
                raise replies.nonsense(line, "a GRBL 1.1 status report")
            return replies.number(coordinates[self.settings.axis - 1])

        if "WCO" in fields:
            self._offset_deg, self._offset_seen = ours("WCO"), True
        self._machine_deg = ours("MPos") if "MPos" in fields else ours("WPos") + self._offset_deg
        self._state = state

    def _lines(self, wait_s: float) -> Iterator[str]:
        deadline = time.monotonic() + wait_s
        while (left_s := deadline - time.monotonic()) > 0 and (line := self.line.poll(left_s)) is not None:
            self._hear(line)
            yield line

    def _heard(self, pattern: str, wait_s: float) -> bool:
        return any(re.match(pattern, line) for line in self._lines(wait_s))

    def _send(self, command: str) -> None:
        self._owed += 1
        self.line.write(command)

    def _do(self, command: str) -> None:
        self._send(command)
        # A move beyond its soft limits gets an alarm, and no `ok` until a reset.
        if not self._heard("ok|error:|ALARM:", self.line.timeout_s):
            raise TransientError(f"no reply to {command!r} came within {self.line.timeout_s:g} s")

    def _report(self) -> str:
        self.line.write("?", bare=True)
        # After a limit switch it raises an alarm, and then answers nothing until it is reset.
        if not self._heard("<|ALARM:", self.line.timeout_s) and not self._complaint.startswith("ALARM"):
            raise TransientError(f"no status report came within {self.line.timeout_s:g} s")
        return "Alarm" if self._complaint.startswith("ALARM") else self._state

    def _reset(self) -> None:
        self.line.write("\x18", bare=True)
        if not self._heard("Grbl", max(_BOOT_S, self.line.timeout_s)):
            raise TransientError("it does not answer as GRBL does")
        self._complaint, self._homing = "", False

    def _read_settings(self) -> None:
        self._send("$$")
        found: dict[int, str] = {}
        for line in self._lines(self.line.timeout_s):
            if setting := re.match(r"\$(\d{1,4})=(\S+)", line, re.ASCII):
                found[int(setting[1])] = setting[2]
            elif re.match("ok|error:", line):
                break
        else:
            raise TransientError(f"its settings did not come within {self.line.timeout_s:g} s")

        def value(number: int) -> float:
            if number not in found:
                raise InstrumentError(
                    f"The turntable does not give ${number} in answer to $$, as GRBL 1.1 does."
                )
            return replies.number(found[number])

        axis = self.settings.axis - 1
        self.has_switch = bool(int(value(22)) & 1)
        if self.has_switch:
            self._homes_upwards = not int(value(23)) >> axis & 1
            self._travel_deg, self._pull_off_deg = value(130 + axis), value(27)
            self.travel_advice = (
                f"GRBL homes {'upwards' if self._homes_upwards else 'downwards'} ($23), so its positions lie"
                f" {'below' if self._homes_upwards else 'above'} 0, and its travel (${130 + axis}) is"
                f" {self._travel_deg:g}°."
            )

    def _count_from(self, position_deg: float) -> None:
        if self._report() == "Alarm":
            self._do("$X")
        for _ in range(_REPORTS_AN_OFFSET):
            if self._report() and self._offset_seen:
                break
        self._origin_deg, self._referenced = self._machine_deg - position_deg, True
        self.note.write(position_deg)

    def _clear(self) -> None:
        self._referenced = False
        if self._report() != "Idle" or self._complaint:
            self._reset()

    # The controller's duties

    def greet(self) -> Identity:
        # Opening a serial port restarts most boards; a board on the network just carries on.
        restarted = self._heard("Grbl", _BOOT_S)
        self._owed, self._complaint, self._homing, self._referenced = 0, "", False, False
        if not restarted:
            self.line.write("?", bare=True)
            if not self._heard("<", self.line.timeout_s):
                self._reset()
        # It gives its settings only at rest.
        if self._report() not in ("Idle", "Alarm"):
            self.note.lose()
            self.stop()
        self._do("$I")
        # In grblHAL an error blocks all G-code, until a line such as this one succeeds.
        self._read_settings()
        self._complaint = ""
        return self.identity("GRBL", "turntable", self._build, self._version)

    def limits_deg(self) -> tuple[float, float]:
        if not self.has_switch:
            return -math.inf, math.inf
        # Even with its soft limits off, the switch ends the travel, and a homing searches only so far.
        reach_deg = self._travel_deg - self._pull_off_deg
        return (-reach_deg, 0.0) if self._homes_upwards else (0.0, reach_deg)

    def doubt(self) -> str | None:
        noted_deg = self.note.read()
        if noted_deg is None:
            return "it has not been used from this PC"
        if self.note.lost:
            return "its last motion did not end well"
        if not self.has_switch:
            return None
        switch_deg = self._pull_off_deg if self._homes_upwards else -self._pull_off_deg
        if not self.settings.min_deg <= switch_deg <= self.settings.max_deg:
            return f"its home switch, at {switch_deg:g}°, lies outside min_deg and max_deg"
        low, high = self.limits_deg()
        slack_deg = self.settings.tolerance_deg
        return None if low - slack_deg <= noted_deg <= high + slack_deg else "it was left outside its travel"

    def prepare(self, wait: Callable[[], None]) -> None:
        # A restart loses its position. From a noted one, the way to the switch is within the travel.
        if self.has_switch:
            self.home(wait)
        else:
            self._clear()
            self._count_from(self.note.read() or 0.0)

    def home(self, wait: Callable[[], None]) -> None:
        self._clear()
        if self.has_switch:
            self.note.lose()
            self._homing = True
            self._send("$H")
            wait()
            self._homing = False
        self._count_from(0.0)

    def rejoin(self, wait: Callable[[], None]) -> None:
        if doubt := self.doubt():
            raise MotionError(f"the line to it failed, and {doubt}")
        self.prepare(wait)

    def start_move(self, position_deg: float) -> None:
        # A board that has restarted would take the move, and count it from the wrong place.
        self.check()
        work_deg = self._origin_deg + position_deg - self._offset_deg
        axis, feed = "XYZ"[self.settings.axis - 1], 60 * self.settings.speed_deg_per_s
        self.note.lose()
        self._do(f"G21 G90 G1 {axis}{work_deg:.3f} F{feed:.1f}")
        # A move's `ok` means only that it was accepted. That of a dwell comes when the motion has ended.
        if not self._complaint:
            self._send("G4 P0.01")

    def moving(self) -> bool:
        if self._complaint:
            return False
        if self._homing:
            # It may give no report until homing is over.
            self._heard("ok|error:|ALARM:", 0.05)
            return self._owed > 0 and not self._complaint
        state = self._report()
        return (self._owed > 0 or state in ("Run", "Jog", "Home", "Hold:1")) and not self._complaint

    def check(self) -> None:
        state = "" if self._complaint else self._report()
        if self._complaint:
            if self._complaint.startswith("ALARM"):
                self.note.lose()
            meaning = _MEANINGS.get(self._complaint)
            raise MotionError(
                f"it reports {f'{meaning} ({self._complaint})' if meaning else self._complaint}"
            )
        if state != "Idle":
            raise MotionError(f"its state is {state}, not Idle")
        if self._referenced:
            self.note.write(self._machine_deg - self._origin_deg)

    def position_deg(self) -> float:
        if not self._homing:
            self._report()
        return self._machine_deg - self._origin_deg

    def left_at_deg(self) -> float:
        return self.note.read() or 0.0

    def stop(self) -> None:
        self.line.write("!", bare=True)
        deadline = time.monotonic() + self.line.timeout_s
        # A reset in motion loses the position, but it is the only thing that ends homing.
        while not (self._homing or self._complaint) and time.monotonic() < deadline:
            if self._report() in ("Hold:0", "Idle", "Alarm"):
                break
            time.sleep(0.02)
        alarmed = self._complaint.startswith("ALARM")
        known = self._referenced and not self._complaint and self._state in ("Hold:0", "Idle")
        self._referenced = False
        self._reset()
        if alarmed:
            self.note.lose()
        elif known:
            self.note.write(self._machine_deg - self._origin_deg)
