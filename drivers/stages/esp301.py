"""Newport ESP301 and ESP300."""

from collections.abc import Callable

from drivers import replies
from drivers.errors import InstrumentError, TransientError
from drivers.protocols import Identity
from drivers.stages.controller import Controller, MotionError
from drivers.stages.link import Wiring

_DEGREES = 7
#: After these axis errors, the table may not be where the count says.
_MISHAPS = (3, 4, 5, 20)
_MOST_QUEUED_ERRORS = 50
_GENERAL_ERRORS = {6: "an unknown command", 7: "a value out of range", 9: "a bad axis number"}
_AXIS_ERRORS = {
    3: "a stall (following error)",
    4: "the positive limit switch",
    5: "the negative limit switch",
    6: "its positive travel limit",
    7: "its negative travel limit",
    13: "that the motor is off",
    20: "that homing was aborted",
}


class Esp301(Controller):
    """It cannot say whether it is homed. Its count holds while the motor stays on and the note agrees."""

    WIRING = Wiring(19200, "\r")
    _homed = False
    #: Reading an error removes it, so a reply that went missing may have held one.
    _report_lost = False
    _rest_deg, _target_deg = 0.0, 0.0

    def _tell(self, command: str) -> None:
        self.line.write(f"{self.settings.axis}{command}")

    def _ask(self, command: str) -> str:
        return self.line.query(f"{self.settings.axis}{command}")

    def _errors(self) -> list[int]:
        codes: list[int] = []
        lost_before, self._report_lost = self._report_lost, True
        while code := replies.whole_number(self.line.query("TE?")):
            codes.append(code)
            if len(codes) > _MOST_QUEUED_ERRORS:
                raise TransientError("its error queue never empties")
        self._report_lost = lost_before
        if any(divmod(code, 100) == (self.settings.axis, kind) for code in codes for kind in _MISHAPS):
            self.note.lose()
        return codes

    def greet(self) -> Identity:
        identity = self.identity("Newport", "ESP301", self._ask("ID?"), self.line.query("VE?"))
        if (unit := replies.whole_number(self._ask("SN?"))) != _DEGREES:
            raise InstrumentError(
                f"Axis {self.settings.axis} of the ESP301 does not count in degrees (its unit is {unit}, not"
                f" {_DEGREES}). Check axis under [stage], or set the unit on the controller."
            )
        return identity

    def limits_deg(self) -> tuple[float, float]:
        return replies.number(self._ask("SL?")), replies.number(self._ask("SR?"))

    def doubt(self) -> str | None:
        self._errors()
        noted_deg = self.note.read()
        if noted_deg is None:
            return "it has not been homed from this PC"
        if self.note.lost or self._report_lost:
            return "its last motion did not end well"
        if not replies.flag(self._ask("MO?")):
            return "its motor has been off"
        if abs(self.position_deg() - noted_deg) > self.settings.tolerance_deg:
            return "it is not where it was left"
        return None

    def prepare(self, wait: Callable[[], None]) -> None:
        self._homed, self._rest_deg = True, self.position_deg()
        self._target_deg = self._rest_deg

    def home(self, wait: Callable[[], None]) -> None:
        self._errors()
        self.note.lose()
        self._homed = self._report_lost = False
        self._tell("MO")
        # A search from far round could finish the turn, so it first goes back to a count of zero.
        if abs(self.position_deg()) > self.settings.tolerance_deg:
            self.start_move(0.0)
            wait()
        self._tell("OR")
        wait()
        self.prepare(wait)
        self.note.write(self._rest_deg)

    def rejoin(self, wait: Callable[[], None]) -> None:
        self._raise_errors()
        position_deg, slack_deg = self.position_deg(), self.settings.tolerance_deg
        low, high = sorted((self._rest_deg, self._target_deg))
        if not replies.flag(self._ask("MO?")) or not low - slack_deg <= position_deg <= high + slack_deg:
            self.note.lose()
            raise MotionError("it has lost its position, as after a power cut")
        if self._report_lost and abs(position_deg - self._target_deg) > slack_deg:
            raise MotionError(f"it came to rest at {position_deg:.3f}°, and its report of why was lost")
        self._report_lost = False

    def start_move(self, position_deg: float) -> None:
        self.note.lose()
        self._target_deg = position_deg
        self._tell(f"PA{position_deg:.5f}")

    def moving(self) -> bool:
        return not replies.flag(self._ask("MD?"))

    def check(self) -> None:
        self._raise_errors()
        if self._homed and not self._report_lost:
            self._rest_deg = self.position_deg()
            self.note.write(self._rest_deg)

    def _raise_errors(self) -> None:
        for code in self._errors():
            axis, kind = divmod(code, 100)
            if axis in (0, self.settings.axis):
                meaning = (_AXIS_ERRORS if axis else _GENERAL_ERRORS).get(kind, "an error")
                raise MotionError(f"it reports {meaning} (code {code})")

    def position_deg(self) -> float:
        return replies.number(self._ask("TP"))

    def stop(self) -> None:
        self._tell("ST")
