"""Copper Mountain S4VNA and S2VNA, as their socket servers behave."""

from typing import Any, ClassVar

from simulators.vna.common import Commands, choice
from simulators.vna.ena import SimulatedEna
from simulators.vna.scpi import Call


class SimulatedCmt(SimulatedEna):
    IDENTITY = "CMT, C1420, {serial}, 25.3.1/2"
    TWO_PORT_MODEL = "M5180"
    PRESET: ClassVar[dict[str, Any]] = {
        **SimulatedEna.PRESET,
        "bandwidth": 10e3,
        "average_count": 10,
        "scope": "ALL",
    }
    MOST_POINTS = 100_001
    DRIVES_CALIBRATED_PORTS = False

    def shown(self, value: float) -> str:
        return super().shown(value).removeprefix("+")

    def error_reply(self, code: int, text: str) -> str:
        return f"{code}, {' '.join(text.splitlines())}"

    def commands(self) -> Commands:
        commands = super().commands()
        # Binary data needs HiSLIP: the socket server ignores the format, and never answers its query.
        for unknown in ("FORMat:DATa?", "SERVice:CHANnel:TRACe:COUNt?", "SENSe#:SWEep:TIME?"):
            del commands[unknown]
        return {
            **commands,
            "FORMat:DATa": self._ignore_format,
            "SYSTem:READy?": lambda _: "1",
            "SENSe#:DATA:CORRdata?": lambda call: self.trace(self.parse_term(call.word())),
            **choice(self, "TRIGger[:SEQuence]:SCOPe", "scope", "ALL", "ACTive"),
        }

    def _ignore_format(self, call: Call) -> None:
        call.at_most(1).choice("ASCii", "REAL", "REAL32")
