"""Newport SMC100, at address 1."""

import re

from simulators.server import SERIAL
from simulators.stages.axis import Mishap
from simulators.stages.controller import HIGHEST_DEG, LOWEST_DEG, NUMBER, SimulatedController

_UNREFERENCED, _HOMING, _MOVING, _DISABLED = 0x0A, 0x1E, 0x28, 0x3D
_READY_FROM_HOMING, _READY_FROM_MOVING, _READY_FROM_DISABLE = 0x32, 0x33, 0x34
#: The error letter for a command that the state does not allow.
_NOT_NOW = {0x0A: "H", 0x0B: "H", 0x0F: "H", _HOMING: "L", _MOVING: "M", _DISABLED: "J"}


class SimulatedSmc100(SimulatedController):
    #: The manual allows SL and SR only once it is homed, and does not say whether that goes for queries too.
    hides_limits = False

    def power_up(self) -> None:
        super().power_up()
        self.state, self.fault_bits, self.error = _UNREFERENCED, 0, "@"
        self._target = 0.0

    def came_to_rest(self, mishap: Mishap | None, *, homed: bool) -> None:
        if mishap:
            self.state, self.fault_bits = (_DISABLED, 0x20) if mishap == "stall" else (0x0F, 0x02)
        else:
            self.state = _READY_FROM_HOMING if homed else _READY_FROM_MOVING

    def hear(self, command: str) -> None:
        match = re.match(r"(\d{0,2})([A-Z]{2})(.*)", command.upper().replace(" ", ""), re.ASCII)
        if not match:
            self.error = "A"
        elif int(match[1] or 0) == 1 or (match[1], match[2]) == ("", "ST"):
            answer = self._answer(match[2], match[3])
            if answer is None:
                self._obey(match[2], match[3])
            else:
                self.said.append(f"1{match[2]}{answer}")

    def _answer(self, name: str, rest: str) -> str | None:
        if name == "TS":
            bits, self.fault_bits = self.fault_bits, 0
            return f"{bits:04X}{self.state:02X}"
        if name == "TE":
            error, self.error = self.error, "@"
            return error
        if name == "TP":
            return f"{self.axis.count_deg:.5f}"
        known = {"ID": SERIAL, "PA": f"{self._target:g}", "VA": "20"}
        if not (self.hides_limits and _NOT_NOW.get(self.state, "J") != "J"):
            known |= {"SL": f"{LOWEST_DEG:g}", "SR": f"{HIGHEST_DEG:g}"}
        return known.get(name) if rest.startswith("?") else None

    def _obey(self, name: str, rest: str) -> None:
        refusal = _NOT_NOW.get(self.state, "K")
        value = NUMBER.match(rest)
        if name == "RS":
            self.power_up()
        elif name == "ST":
            self.halt()
            self.state = {_HOMING: 0x0B, _MOVING: _READY_FROM_MOVING}.get(self.state, self.state)
        elif name == "OR" and refusal == "H":
            self.state = _HOMING
            self.home()
        elif name == "MM" and refusal in "JK" and rest[:1] in ("0", "1"):
            self.state = _READY_FROM_DISABLE if rest[0] == "1" else _DISABLED
        elif name in ("PA", "PR") and refusal == "K":
            target = float(value[0]) + (self.axis.count_deg if name == "PR" else 0) if value else None
            if target is not None and LOWEST_DEG <= target <= HIGHEST_DEG:
                self.state, self._target = _MOVING, target
                self.move(target)
            else:
                self.error = "C" if target is None else "G"
        else:
            self.error = refusal if name in ("OR", "MM", "PA", "PR", "SL", "SR") else "A"
