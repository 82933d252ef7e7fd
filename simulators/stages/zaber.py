"""A Zaber rotary stage: device 1, with one axis."""

import re

from simulators.server import SERIAL
from simulators.stages.axis import Mishap
from simulators.stages.controller import HIGHEST_DEG, LOWEST_DEG, SimulatedController

_MICROSTEPS_PER_DEG = 1_536_000 / 360
#: Warnings in their order of urgency.
_URGENCY = ("FD", "FQ", "FS", "FE", "WH", "WL", "WV", "WT", "WS", "WM", "WR", "NC", "NI")
_COMMAND = re.compile(r"/\s*(?:(\d{1,3})\b\s*)?(?:(\d)\b\s*)?(?:(\d{1,2})\b\s*)?(.*)", re.ASCII)


class SimulatedZaber(SimulatedController):
    #: What `get limit.cycle.dist` gives; a linear device gives 0.
    cycle = 1_536_000

    def power_up(self) -> None:
        super().power_up()
        self.warnings = {"WR"}

    def came_to_rest(self, mishap: Mishap | None, *, homed: bool) -> None:
        if mishap:
            self.warnings.add("FS" if mishap == "stall" else "WL")
        elif homed:
            self.warnings.discard("WR")

    def hear(self, command: str) -> None:
        if checked := re.fullmatch(r"(/.*):([0-9A-Fa-f]{2})", command):
            command = checked[1]
            # The bytes after the slash and their checksum add up to nothing.
            if (sum(map(ord, command[1:])) + int(checked[2], 16)) % 256:
                return
        match = _COMMAND.fullmatch(command)
        if not match or int(match[1] or 0) > 1:
            return
        axis, message_id = int(match[2] or 0), f" {int(match[3]):02d}" if match[3] else ""
        accepted, data = self._obey(match[4].split()) if axis < 2 else (False, "BADAXIS")
        status = f"{'OK' if accepted else 'RJ'} {'BUSY' if self.axis.moving else 'IDLE'}"
        warning = min(self.warnings, key=_URGENCY.index, default="--")
        self.said.append(f"@01 {axis}{message_id} {status} {warning} {data}")

    def _obey(self, words: list[str]) -> tuple[bool, str]:
        match words:
            case []:
                pass
            case ["get", name]:
                return self._get(name)
            case ["home"]:
                self.warnings -= {"WS", "WM"}
                self.home(-1)
            case ["stop"] | ["estop"]:
                self.halt()
            case ["warnings"] | ["warnings", "clear"]:
                listed = " ".join([f"{len(self.warnings):02d}", *sorted(self.warnings, key=_URGENCY.index)])
                if "clear" in words:
                    self.warnings &= {"WR", "WM", "WV", "WT"}
                return True, listed
            case ["move", "abs" | "rel" as kind, amount]:
                if "WR" in self.warnings or not re.fullmatch(r"-?\d{1,10}", amount, re.ASCII):
                    return False, "BADDATA"
                target = int(amount) / _MICROSTEPS_PER_DEG + self.axis.count_deg * (kind == "rel")
                if not LOWEST_DEG <= target <= HIGHEST_DEG:
                    return False, "BADDATA"
                self.warnings -= {"WS", "WM"}
                self.move(target)
            case _:
                return False, "BADCOMMAND"
        return True, "0"

    def _get(self, name: str) -> tuple[bool, str]:
        settings = {
            "pos": round(self.axis.count_deg * _MICROSTEPS_PER_DEG),
            "limit.min": round(LOWEST_DEG * _MICROSTEPS_PER_DEG),
            "limit.max": round(HIGHEST_DEG * _MICROSTEPS_PER_DEG),
            "limit.cycle.dist": self.cycle,
            "limit.home.triggered": int("WR" not in self.warnings),
            "deviceid": 50000,
            "system.serial": SERIAL,
        }
        return name in settings, str(settings.get(name, "BADCOMMAND"))
