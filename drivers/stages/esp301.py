"""Newport ESP301 and ESP300."""

from collections.abc import Callable

from drivers import replies
from drivers.errors import InstrumentError, TransientError
from drivers.protocols import Identity
from drivers.stages.controller import Controller, MotionError
from drivers.stages.link import Wiring

_DEGREES = 7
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
    WIRING = Wiring(19200, "\r")

    def _tell(self, command: str) -> None:
        self.line.write(f"{self.settings.axis}{command}")

    def _ask(self, command: str) -> str:
        return self.line.query(f"{self.settings.axis}{command}")

    def _errors(self) -> list[int]:
        codes: list[int] = []
        while code := replies.whole_number(self.line.query("TE?")):
            codes.append(code)
            if len(codes) > _MOST_QUEUED_ERRORS:
                raise TransientError("its error queue never empties")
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

    def reference(self, wait: Callable[[], None]) -> None:
        self._errors()
        self._tell("MO")
        # It cannot say whether it is homed. A search from far round could finish the turn and wind the
        # cables, so it first goes back to a count of zero.
        if abs(self.position_deg()) > self.settings.tolerance_deg:
            self.start_move(0.0)
            wait()
        self._tell("OR")
        wait()

    def start_move(self, position_deg: float) -> None:
        self._tell(f"PA{position_deg:.5f}")

    def moving(self) -> bool:
        return not replies.flag(self._ask("MD?"))

    def check(self) -> None:
        for code in self._errors():
            axis, kind = divmod(code, 100)
            if axis in (0, self.settings.axis):
                meaning = (_AXIS_ERRORS if axis else _GENERAL_ERRORS).get(kind, "an error")
                raise MotionError(f"it reports {meaning} (code {code})")

    def position_deg(self) -> float:
        return replies.number(self._ask("TP"))

    def stop(self) -> None:
        self._tell("ST")
