"""Anritsu ShockLine and VectorStar."""

from typing import Any, ClassVar

import numpy as np

from simulators.source import Real
from simulators.vna import common
from simulators.vna.common import Commands, accepted, choice
from simulators.vna.numbered_traces import SimulatedNumberedTraces
from simulators.vna.scpi import Call, ScpiError

_BANDWIDTHS_HZ = [step * 10.0**decade for decade in range(7) for step in (1, 3)]
_UNITS_HZ = {"HZ": 1.0, "KHZ": 1e3, "MHZ": 1e6, "GHZ": 1e9}


class SimulatedAnritsu(SimulatedNumberedTraces):
    PRESET: ClassVar[dict[str, Any]] = {
        **SimulatedNumberedTraces.PRESET,
        "bandwidth": 1e3,
        "byte_order": "SWAP",
        "average_type": "POIN",
        "hold": "CONT",
        "header": 1,
        "language": "NATIVE",
        "snp_format": "REIM",
        "snp_unit": "GHZ",
    }
    MOST_POINTS = 25_000
    MOST_AVERAGES = 1024

    def preset(self) -> None:
        super().preset()
        self.traces = [(1, 1), (1, 2), (2, 1), (2, 2)]

    @property
    def free_running(self) -> bool:
        return bool(self.panel["hold"] == "CONT")

    def put(self, name: str, value: Any) -> None:
        if name == "bandwidth":
            value = min(_BANDWIDTHS_HZ, key=lambda step: max(step / value, value / step))
        super().put(name, value)

    def shown(self, value: float) -> str:
        return super().shown(value).removeprefix("+")

    def error_reply(self, code: int, text: str) -> str:
        return super().error_reply(code, text) if code else "No Error"

    def block(self, payload: bytes) -> bytes:
        if self.panel["header"] == 0:
            return super().block(payload)
        return (b"#9%09d" % len(payload) if self.panel["header"] == 1 else b"") + payload

    def text_array(self, values: Real) -> bytes:
        return self.block(super().text_array(values))

    def commands(self) -> Commands:
        return {
            **super().commands(),
            **common.power(self, "SOURce#:POWer:PORT<n>", coupled=False),
            "SYSTem:PORT:COUNt?": lambda _: self.shown(len(self.ports)),
            **choice(
                self, "SENSe#:SWEep:TYPE", "sweep_type", "LINear", "LOGarithmic", "FSEGMent", "ISEGMent"
            ),
            "SYSTem:ERRor:CLEar": lambda _: self.errors.clear(),
            **choice(
                self, "SENSe#:AVERage:TYPe", "average_type", "POINt", "POINtbypoint", "SWEep", "SWEepbysweep"
            ),
            "SENSe#:AVERage:SWEep?": lambda _: self.shown(self.receiver.averaged),
            **choice(self, "SENSe#:HOLD:FUNCtion", "hold", "CONTinuous", "HOLD", "SINGle"),
            "TRIGger[:SEQuence][:REMote]:SINGle": self._single,
            "CALCulate#[:SELected]:DATa:SDATa?": self.selected_trace,
            "MMEMory:LOAD": lambda call: self.recall(call.text()),
            **choice(self, "LANG", "language", "NATIVE"),
            **choice(self, "FORMat:SNP:PARameter", "snp_format", "REIM", "LINPH", "LOGPH"),
            **choice(self, "FORMat:SNP:FREQuency", "snp_unit", *_UNITS_HZ),
            "FDH0": lambda _: self.put("header", 0),
            "FDH1": lambda _: self.put("header", 1),
            "FDH2": lambda _: self.put("header", 2),
            "OS2P": lambda _: self._touchstone(2),
            "OS4P": lambda _: self._touchstone(4),
            **accepted("RTL"),
        }

    def _single(self, _: Call) -> None:
        self.trigger(by_point=self.panel["average_type"] == "POIN")

    def _touchstone(self, ports: int) -> bytes:
        if ports > len(self.ports):
            raise ScpiError(-241, "Hardware missing")
        data = self.matrix()[:, :ports, :ports]
        rows = data.transpose(0, 2, 1).reshape(-1, 1, 4) if ports == 2 else data
        size, angle = np.maximum(np.abs(rows), 1e-10), np.angle(rows, deg=True)
        form, first, second = {
            "REIM": ("RI", rows.real, rows.imag),
            "LINPH": ("MA", size, angle),
            "LOGPH": ("DB", 20 * np.log10(size), angle),
        }[self.panel["snp_format"]]
        numbers = np.stack([first, second], axis=-1).reshape(len(rows), -1, 8)
        unit = self.panel["snp_unit"]
        lines = [f"# {unit} S {form} R 50"]
        for frequency, point in zip(self.frequency_hz() / _UNITS_HZ[unit], numbers, strict=True):
            body = "\n".join(" ".join(f"{value:.12E}" for value in row) for row in point)
            lines.append(f"{frequency:.12E} {body}")
        return self.block("\n".join(lines).encode())


class SimulatedShockLine(SimulatedAnritsu):
    IDENTITY = "ANRITSU,MS46524B,{serial},V2025.4.3,V2.3.20"
    TWO_PORT_MODEL = "MS46522B"

    def commands(self) -> Commands:
        return {**super().commands(), "CALCulate#:PARameter<n>:DATa:SDATa?": self.numbered_trace}


class SimulatedVectorStar(SimulatedAnritsu):
    IDENTITY = "ANRITSU,MS4647B,{serial},V2023.9.1"
    TWO_PORT_MODEL = "MS4644B"
    GREETING = b"100 Connection accepted\n"
