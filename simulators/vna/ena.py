"""Keysight E5071C, and the 2-port E5063A."""

from typing import Any, ClassVar

from simulators.vna import common
from simulators.vna.common import Commands, accepted, choice, flag
from simulators.vna.numbered_traces import SimulatedNumberedTraces
from simulators.vna.scpi import Call, ScpiError

_MEASURING = 16


class SimulatedEna(SimulatedNumberedTraces):
    IDENTITY = "Agilent Technologies,E5071C,{serial},B.13.01"
    TWO_PORT_MODEL = "E5063A"
    PRESET: ClassVar[dict[str, Any]] = {
        **SimulatedNumberedTraces.PRESET,
        "bandwidth": 70e3,
        "average_count": 16,
        "trigger": "INT",
        "continuous": True,
        "armed": False,
        "trigger_averages": False,
        "save_type": "CST",
    }
    MOST_POINTS = 20_001

    def preset(self) -> None:
        byte_order = self.panel.get("byte_order", "NORM")
        super().preset()
        self.panel["byte_order"] = byte_order
        self._awaited = False

    @property
    def free_running(self) -> bool:
        return bool(self.panel["continuous"] and self.panel["trigger"] == "INT")

    def wait(self) -> None:
        """Only TRIG:SING makes *OPC? wait."""
        if self._awaited:
            super().wait()

    def commands(self) -> Commands:
        return {
            **super().commands(),
            **common.sweep_time(self),
            **common.power(self, "SOURce#:POWer[:LEVel][:IMMediate][:AMPLitude]", coupled=True),
            **common.power(self, "SOURce#:POWer:PORT<n>[:LEVel][:IMMediate][:AMPLitude]", coupled=False),
            "SERVice:PORT:COUNt?": lambda _: self.shown(len(self.ports)),
            "SERVice:CHANnel:TRACe:COUNt?": lambda _: self.shown(self.trace_limit),
            **choice(self, "TRIGger[:SEQuence]:SOURce", "trigger", "INTernal", "EXTernal", "MANual", "BUS"),
            **flag(self, "TRIGger[:SEQuence]:AVERage", "trigger_averages"),
            **flag(self, "INITiate#:CONTinuous", "continuous"),
            "INITiate#[:IMMediate]": self._initiate,
            "TRIGger[:SEQuence]:SINGle": lambda _: self._fire("BUS", awaited=True),
            "TRIGger[:SEQuence][:IMMediate]": lambda _: self._fire("BUS", awaited=False),
            "*TRG": lambda _: self._fire("BUS", awaited=False),
            "STATus:OPERation:CONDition?": lambda _: self.shown(_MEASURING * bool(self.receiver.time_left_s)),
            "CALCulate#:TRACe<n>:DATA:SDATa?": self.numbered_trace,
            "CALCulate#[:SELected]:DATA:SDATa?": self.selected_trace,
            "SENSe#:CORRection:TYPE<n>?": self._calibration_type,
            "MMEMory:LOAD[:STATe]": lambda call: self.recall(call.text()),
            **choice(self, "MMEMory:STORe:STYPe", "save_type", "STATe", "CSTate", "DSTate", "CDSTate"),
            **accepted("DISPlay:WINDow#:ACTivate", "DISPlay:SPLit"),
        }

    def _calibration_type(self, call: Call) -> str:
        receiver, source = self.traces[self.place(call)]
        ports = self.corrected_ports
        if not self.calibration or not {receiver, source} <= set(ports):
            kind, ports = "NONE", ()
        elif self.calibration.full:
            kind = f"SOLT{len(ports)}"
        else:
            kind, ports = ("RESPS", (source,)) if receiver == source else ("RESPT", (receiver, source))
        return ",".join([kind, *map(str, (*ports, 0, 0, 0, 0)[:4])])

    def _initiate(self, _: Call) -> None:
        if self.panel["continuous"]:
            raise ScpiError(-213, "Init ignored")
        self.panel["armed"] = True
        if self.panel["trigger"] == "INT":
            self._fire("INT", awaited=False)

    def _fire(self, source: str, *, awaited: bool) -> None:
        panel = self.panel
        if panel["trigger"] != source or not (panel["continuous"] or panel["armed"]):
            raise ScpiError(-211, "Trigger ignored")
        panel["armed"], self._awaited = False, awaited
        self.trigger(by_point=panel["trigger_averages"])
