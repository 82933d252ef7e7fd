"""Rohde & Schwarz ZNA and ZNB."""

from itertools import product
from typing import Any, ClassVar

import numpy as np

from simulators.vna import common
from simulators.vna.common import Commands, accepted, choice, flag, number
from simulators.vna.instrument import term_name
from simulators.vna.named_traces import SimulatedNamedTraces
from simulators.vna.receiver import PORTS, Term
from simulators.vna.scpi import Call, ScpiError, illegal_value

_SENSE = "[SENSe#:]"


class SimulatedZna(SimulatedNamedTraces):
    IDENTITY = "Rohde-Schwarz,ZNA43-4Port,{serial},2.86"
    TWO_PORT_MODEL = "ZNA43-2Port"
    PRESET: ClassVar[dict[str, Any]] = {
        **SimulatedNamedTraces.PRESET,
        **{f"power{port}": -10.0 for port in PORTS},
        "byte_order": "SWAP",
        "average_count": 10,
        "average_mode": "AUTO",
        "continuous": True,
        "sweep_count": 1,
        "scope": "ALL",
        "trigger": "IMM",
        "group": (),
    }
    MOST_AVERAGES = 1000
    FIRST_TRACE = "Trc1"
    QUOTE = "'"

    def preset(self) -> None:
        super().preset()
        self.traces[self.FIRST_TRACE] = (2, 1)

    @property
    def free_running(self) -> bool:
        return bool(self.panel["continuous"])

    def measured_terms(self) -> set[Term]:
        return super().measured_terms() | set(self._terms(self.panel["group"]))

    def disturb_traces(self) -> None:
        self.panel["group"] = ()

    def shown(self, value: float) -> str:
        return f"{value:.15G}"

    def error_reply(self, code: int, text: str) -> str:
        return super().error_reply(code, text).removeprefix("+")

    def commands(self) -> Commands:
        return {
            **common.stimulus(self, _SENSE),
            **common.sweep_time(self, _SENSE),
            **common.sized_format(self),
            **common.power(self, "SOURce#:POWer<n>[:LEVel][:IMMediate][:AMPLitude]", coupled=True),
            **self.trace_commands(),
            "INSTrument:PORT:COUNt?": lambda _: self.shown(len(self.ports)),
            "INSTrument:NSELect?": lambda _: "1",
            "CONFigure:CHANnel#:CATalog?": lambda _: self.quoted("1,Ch1"),
            "SYSTem:LANGuage?": lambda _: self.quoted("SCPI"),
            **accepted("INSTrument:NSELect", "SYSTem:DISPlay:UPDate", "@LOC", "@REM", "&GTL"),
            **accepted("DISPlay[:WINDow<n>]:TRACe:EFEed", "SYSTem:PRESet:USER:CAL"),
            **choice(self, f"{_SENSE}AVERage:MODE", "average_mode", "AUTO", "FLATten", "REDuce", "MOVing"),
            **number(self, f"{_SENSE}SWEep:COUNt", "sweep_count", 1, 100_000),
            **flag(self, "INITiate#:CONTinuous[:ALL]", "continuous"),
            **choice(self, "INITiate#[:IMMediate]:SCOPe", "scope", "ALL", "SINGle"),
            **choice(self, "TRIGger#[:SEQuence]:SOURce", "trigger", "IMMediate"),
            "INITiate#[:IMMediate][:ALL]": self._initiate,
            "CALCulate#:PARameter:SDEFine": self.define,
            "CALCulate#:PARameter:CATalog?": self.catalog,
            "CALCulate#:PARameter:DEFine:SGRoup": self._define_group,
            "CALCulate#:PARameter:DEFine:SGRoup?": lambda _: (
                ",".join(map(str, self.panel["group"])) or "NONE"
            ),
            "CALCulate#:PARameter:DELete:SGRoup": lambda _: self.put("group", ()),
            "CALCulate#:DATA:SGRoup?": lambda call: self._matrix_of(call, self.panel["group"]),
            "CALCulate#:DATA:CALL?": lambda call: self._matrix_of(call, self.corrected_ports),
            "CALCulate#:DATA:CALL:CATalog?": self._calibrated_terms,
            "CALCulate#:DATA:STIMulus?": self.axis,
            f"{_SENSE}CORRection:SSTate?": self._correction_label,
            f"{_SENSE}CORRection:DATE?": self._correction_date,
            f"{_SENSE}CORRection:DATA:PARameter?": self._correction_parameter,
            "MMEMory:LOAD:CORRection": lambda call: self.recall(call.text(1), with_stimulus=False),
            "MMEMory:LOAD:STATe": lambda call: self.recall(call.text(1)),
        }

    def put(self, name: str, value: Any) -> None:
        # Cal Off lasts only while the sweep lies outside the calibration.
        held_back = self.calibration is not None and not self.can_correct()
        super().put(name, value)
        if held_back and self.can_correct():
            self.panel["correction"] = True

    def define(self, call: Call) -> None:
        call.text(1)
        super().define(call)
        self.selected = call.text()

    @staticmethod
    def _terms(ports: tuple[int, ...]) -> list[Term]:
        return list(product(ports, ports))

    def _initiate(self, _: Call) -> None:
        if self.panel["continuous"]:
            raise ScpiError(-213, "Init ignored")
        self.trigger(self.panel["sweep_count"])

    def _define_group(self, call: Call) -> None:
        ports = [round(call.number(1, len(self.ports), place)) for place in range(len(call.parameters) or 1)]
        if len(set(ports)) < len(ports):
            raise illegal_value()
        self.panel["group"], self.outdated = tuple(sorted(ports)), True

    def _matrix_of(self, call: Call, ports: tuple[int, ...]) -> bytes:
        call.choice("SDATa")
        if not ports:
            raise ScpiError(-221, "Settings conflict; no S-parameter group or calibration")
        matrix = self.matrix()
        return self.pairs(np.array([matrix[:, i - 1, j - 1] for i, j in self._terms(ports)]))

    def _calibrated_terms(self, _: Call) -> str:
        ports = self.corrected_ports if self.calibration and self.calibration.full else ()
        return self.quoted(",".join(map(term_name, self._terms(ports))))

    def _correction_parameter(self, call: Call) -> str:
        name, found = call.choice("TYPE", "PORTs", "STARt", "STOP"), self.calibration
        if found is None:
            raise ScpiError(-200, "Execution error; the channel has no calibration")
        ports = [port for port in found.ports if port in self.ports]
        full, partial = ("TOSM", "FRTR") if len(ports) > 1 else ("FOP", "RSH")
        return {
            "TYPE": full if found.full else partial,
            "PORT": ",".join(map(str, ports)),
            "STAR": self.shown(found.start_hz),
            "STOP": self.shown(found.stop_hz),
        }[name]

    def _correction_date(self, _: Call) -> str:
        return self.quoted(f"{self.calibration.made_at:%m/%d/%y,%H:%M:%S}" if self.calibration else "")

    def _correction_label(self, _: Call) -> str:
        if not self.corrected_ports:
            return self.quoted("CAL OFF" if self.calibration else "")
        return self.quoted("CAI" if self.interpolating else "CAL")


class SimulatedZnb(SimulatedZna):
    IDENTITY = "Rohde&Schwarz,ZNB40-4Port,{serial},3.60"
    TWO_PORT_MODEL = "ZNB40-2Port"
