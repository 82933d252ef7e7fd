"""GRBL 1.1, with one unit set up as one degree. It counts steps, and so cannot see a stall."""

import math
import re
import time
from collections.abc import Callable, Iterator
from contextlib import suppress

from drivers import replies
from drivers.errors import InstrumentError, TransientError
from drivers.lock import replace_text, shared_file
from drivers.protocols import Identity
from drivers.stages.controller import Controller, MotionError
from drivers.stages.link import Wiring

_BOOT_S = 2.5
_HOMING_OFF = "error:5"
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
    _homing, _has_switch, _referenced = False, False, False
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
        if not self._heard("ok|error:", self.line.timeout_s):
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

    # Without a home switch, only this PC can remember where the table was left.

    def _note_position(self, position_deg: float) -> None:
        if not self._has_switch:
            with suppress(OSError):
                replace_text(shared_file(self.key, "position"), repr(position_deg))

    def _noted_position(self) -> float:
        note = shared_file(self.key, "position")
        try:
            return replies.number(note.read_text(encoding="utf-8", errors="replace"))
        except OSError:
            return 0.0
        except TransientError:
            note.unlink(missing_ok=True)
            raise InstrumentError(
                "The turntable has no home switch, and was cut off in mid-move. Turn it back to its mark by"
                " hand, the way it came, then try again."
            ) from None

    # The controller's duties

    def greet(self) -> Identity:
        # Opening a serial port restarts most boards; a board on the network just carries on.
        restarted = self._heard("Grbl", _BOOT_S)
        self._owed, self._complaint, self._homing, self._referenced = 0, "", False, False
        if not restarted:
            self.line.write("?", bare=True)
            if not self._heard("<", self.line.timeout_s):
                self._reset()
        if self._report() in ("Idle", "Alarm"):
            self._do("$I")
        self._complaint = ""
        return self.identity("GRBL", "turntable", self._build, self._version)

    def limits_deg(self) -> tuple[float, float]:
        # A home switch is a limit switch too.
        return (0.0 if self._has_switch else -math.inf), math.inf

    def reference(self, wait: Callable[[], None]) -> None:
        self._referenced = False
        if self._report() != "Idle" or self._complaint:
            self._reset()
        self._homing = self._has_switch = True
        self._send("$H")
        try:
            wait()
        except MotionError:
            if self._complaint != _HOMING_OFF:
                raise
            self._has_switch, self._complaint = False, ""
        self._homing = False
        position_deg = 0.0 if self._has_switch else self._noted_position()
        if self._report() == "Alarm":
            self._do("$X")
        for _ in range(_REPORTS_AN_OFFSET):
            if self._report() and self._offset_seen:
                break
        self._origin_deg, self._referenced = self._machine_deg - position_deg, True

    def start_move(self, position_deg: float) -> None:
        # A board that has restarted would take the move, and count it from the wrong place.
        self.check()
        work_deg = self._origin_deg + position_deg - self._offset_deg
        axis, feed = "XYZ"[self.settings.axis - 1], 60 * self.settings.speed_deg_per_s
        self._note_position(math.nan)
        self._do(f"G21 G90 G1 {axis}{work_deg:.3f} F{feed:.1f}")
        # A move's `ok` means only that it was accepted. That of a dwell comes when the motion has ended.
        self._send("G4 P0.01")

    def moving(self) -> bool:
        if self._homing:
            # It may give no report until homing is over.
            self._heard("ok|error:|ALARM:", 0.05)
            return self._owed > 0 and not self._complaint
        state = self._report()
        return (self._owed > 0 or state in ("Run", "Jog", "Home", "Hold:1")) and not self._complaint

    def check(self) -> None:
        state = "" if self._complaint else self._report()
        if self._complaint:
            meaning = _MEANINGS.get(self._complaint)
            raise MotionError(
                f"it reports {f'{meaning} ({self._complaint})' if meaning else self._complaint}"
            )
        if state != "Idle":
            raise MotionError(f"its state is {state}, not Idle")
        if self._referenced:
            self._note_position(self._machine_deg - self._origin_deg)

    def position_deg(self) -> float:
        if not self._homing:
            self._report()
        return self._machine_deg - self._origin_deg

    def stop(self) -> None:
        self.line.write("!", bare=True)
        deadline = time.monotonic() + self.line.timeout_s
        # A reset in motion loses the position, but it is the only thing that ends homing.
        while not (self._homing or self._complaint) and time.monotonic() < deadline:
            if self._report() in ("Hold:0", "Idle", "Alarm"):
                if self._referenced and self._state != "Alarm" and not self._complaint:
                    self._note_position(self._machine_deg - self._origin_deg)
                break
            time.sleep(0.02)
        self._reset()
