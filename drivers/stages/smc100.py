"""Newport SMC100CC and SMC100PP."""

import math
import re
import time
from collections.abc import Callable
from contextlib import suppress

from drivers import replies
from drivers.errors import TransientError
from drivers.protocols import Identity
from drivers.stages.controller import Controller, MotionError
from drivers.stages.link import Wiring

_RESTART_S = 20.0
_UNREFERENCED, _READY, _DISABLED = range(0x0A, 0x12), range(0x32, 0x36), range(0x3C, 0x3F)
_IN_MOTION = (0x1E, 0x1F, 0x28, 0x46, 0x47)
_FAULT_BITS = {
    0x01: "negative limit switch",
    0x02: "positive limit switch",
    0x04: "peak current limit",
    0x08: "mean current limit",
}
_REFUSALS = {
    "A": "unknown command",
    "C": "bad parameter",
    "G": "beyond its limits",
    "H": "not homed",
    "J": "disabled",
}


class Smc100(Controller):
    WIRING = Wiring(57600, "\r\n", xonxoff=True)
    #: The controller can lose a command that follows too closely on one without a reply.
    _gap_s = 0.06
    _faults = 0
    #: What reading did not clear, and so says nothing about the present move.
    _old_faults, _old_refusal = 0, "@"

    def _tell(self, command: str) -> None:
        self.line.write(f"{self.settings.device}{command}")
        time.sleep(self._gap_s)

    def _ask(self, command: str) -> str:
        return self._value(command, self.line.query(f"{self.settings.device}{command}"))

    def _value(self, command: str, reply: str) -> str:
        echo = re.match(rf"0?{self.settings.device}{command[:2]}\??", reply)
        if not echo:
            raise replies.nonsense(reply, f"an answer to {command}")
        return reply[echo.end() :].strip()

    def _state(self) -> int:
        return self._read_status(self._ask("TS"))

    def _read_status(self, status: str) -> int:
        if not re.fullmatch(r"[0-9A-Fa-f]{6}", status):
            raise replies.nonsense(status, "six hex digits")
        self._faults |= int(status[:4], 16)
        return int(status[4:], 16)

    def _forget_errors(self) -> None:
        for _ in range(2):
            self._faults = 0
            self._state()
            self._old_faults, self._old_refusal = self._faults, self._ask("TE")

    def greet(self) -> Identity:
        identity = self.identity("Newport", "SMC100", self._ask("ID?"), "")
        if identity.simulated:
            self._gap_s = 0.0
        return identity

    def limits_deg(self) -> tuple[float, float]:
        # Until it is homed it may refuse these, which it does by silence. The status is always answered.
        self._tell("SL?")
        first = self.line.query(f"{self.settings.device}TS")
        answered = "SL" in first
        self._read_status(self._value("TS", self.line.read() if answered else first))
        if not answered:
            return -math.inf, math.inf
        return replies.number(self._value("SL?", first)), replies.number(self._ask("SR?"))

    def doubt(self) -> str | None:
        return "it is not homed" if self._state() in _UNREFERENCED else None

    def prepare(self, wait: Callable[[], None]) -> None:
        if self._state() in _DISABLED:
            self._tell("MM1")
            if self._state() in _DISABLED:
                self._tell("RS")
                raise MotionError("it stayed disabled, and has been restarted")
        self._forget_errors()

    def home(self, wait: Callable[[], None]) -> None:
        self.prepare(wait)
        if not self.doubt():
            self._restart()
            self.prepare(wait)
        self._tell("OR")
        wait()

    def _restart(self) -> None:
        """It homes only while it is not referenced, and is silent while it restarts."""
        self._tell("RS")
        deadline = time.monotonic() + _RESTART_S
        while time.monotonic() < deadline:
            with suppress(TransientError):
                if self.doubt():
                    return
            time.sleep(self._gap_s)
        raise MotionError("it did not restart, which it must do to home again")

    def start_move(self, position_deg: float) -> None:
        self._forget_errors()
        self._tell(f"PA{position_deg:.5f}")

    def moving(self) -> bool:
        return self._state() in _IN_MOTION

    def check(self) -> None:
        state, refusal = self._state(), self._ask("TE")
        if faults := self._faults & ~self._old_faults:
            named = [name for bit, name in _FAULT_BITS.items() if faults & bit]
            raise MotionError(f"it reports {', '.join(named) or 'a stall or another fault'} ({faults:04X})")
        if refusal not in ("@", self._old_refusal):
            raise MotionError(f"it refused the move: {_REFUSALS.get(refusal, 'error')} ({refusal})")
        if state in _UNREFERENCED:
            raise MotionError(f"it has lost its reference (state {state:02X})")
        if state not in _READY:
            raise MotionError(f"it is not ready (state {state:02X})")

    def position_deg(self) -> float:
        return replies.number(self._ask("TP"))

    def stop(self) -> None:
        self._tell("ST")
