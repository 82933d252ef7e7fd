"""Keysight PNA, and the E5080 and Streamline models that share its commands."""

from itertools import count, product
from typing import Any, ClassVar
from uuid import NAMESPACE_OID, uuid5

import numpy as np

from simulators.vna import common
from simulators.vna.common import Commands, accepted, choice, flag, number
from simulators.vna.instrument import term_name
from simulators.vna.named_traces import SimulatedNamedTraces
from simulators.vna.receiver import Calibration, Term
from simulators.vna.scpi import Call, ScpiError, bad_suffix, illegal_value

_TRACES_IN_A_WINDOW = 24
_BY_NAME = ("CALCulate#:PARameter:SELect", "CALCulate#:PARameter:SELect?", "CALCulate#:DATA?")


def _guid(calibration: Calibration) -> str:
    return f"{{{uuid5(NAMESPACE_OID, repr(calibration))}}}".upper()


class SimulatedStreamline(SimulatedNamedTraces):
    """Current models, which select and read a measurement by its number, never by its name."""

    IDENTITY = "Keysight Technologies,E5080B,{serial},A.19.30.21"
    TWO_PORT_MODEL = "P5004B"
    PRESET: ClassVar[dict[str, Any]] = {
        **SimulatedNamedTraces.PRESET,
        "bandwidth": 100e3,
        "average_mode": "SWE",
        "groups": 1,
        "sweep_mode": "CONT",
        "trigger": "IMM",
        "snp_format": "AUTO",
        "interpolation": True,
    }
    MOST_AVERAGES = 65536
    FIRST_TRACE = "CH1_S11_1"

    def preset(self) -> None:
        super().preset()
        self.numbers = {self.FIRST_TRACE: 1}
        self.window = {1: self.FIRST_TRACE}
        #: What the operator has titled measurements, by their names.
        self.titles: dict[str, str] = {}

    @property
    def free_running(self) -> bool:
        return bool(self.panel["sweep_mode"] == "CONT" and self.panel["trigger"] == "IMM")

    def can_correct(self) -> bool:
        return super().can_correct() and (self.panel["interpolation"] or not self.interpolating)

    def put(self, name: str, value: Any) -> None:
        super().put(name, value)
        if name == "interpolation" and not self.can_correct():
            super().put("correction", False)

    def disturb_traces(self) -> None:
        if self.traces:
            self.delete(next(reversed(self.traces)))

    def commands(self) -> Commands:
        return {
            **common.stimulus(self),
            **common.sweep_time(self),
            **common.sized_format(self),
            **common.power(self, "SOURce#:POWer<n>[:LEVel][:IMMediate][:AMPLitude]", coupled=True),
            **{pattern: each for pattern, each in self.trace_commands().items() if pattern not in _BY_NAME},
            **self._measurement_commands(),
            "SYSTem:CAPability:HARDware:PORTs:COUNt?": lambda _: self.shown(len(self.ports)),
            "SYSTem:PRESet": lambda _: self._preset_keeping_format(),
            "SYSTem:FPReset": self._bare_preset,
            **choice(self, "SENSe#:AVERage:MODE", "average_mode", "POINt", "SWEep"),
            **number(self, "SENSe#:SWEep:GROups:COUNt", "groups", 1, 2_000_000),
            **choice(self, "TRIGger[:SEQuence]:SOURce", "trigger", "IMMediate", "EXTernal", "MANual"),
            "SENSe#:SWEep:MODE": self._set_sweep_mode,
            "SENSe#:SWEep:MODE?": self._sweep_mode,
            "INITiate#:CONTinuous": lambda call: self.put("sweep_mode", "CONT" if call.flag() else "HOLD"),
            "INITiate#:CONTinuous?": lambda _: str(int(self.panel["sweep_mode"] == "CONT")),
            "INITiate#[:IMMediate]": lambda _: self._start(1),
            **choice(self, "MMEMory:STORe:TRACe:FORMat:SNP", "snp_format", "RI", "MA", "DB", "AUTO"),
            "CALCulate#:MEASure<n>:DATA:SNP:PORTs?": lambda call: self._snp(call, self._numbered(call.index)),
            "CALCulate#:MEASure<n>:DATA:SDATa?": lambda call: self.trace(self._numbered(call.index)),
            "CALCulate#:DATA:MSData?": self._several,
            "CALCulate#:MEASure<n>:X[:VALues]?": self.axis,
            "SENSe#:X[:VALues]?": self.axis,
            **flag(self, "SENSe#:CORRection:INTerpolate[:STATe]", "interpolation"),
            "CALCulate#:CORRection[:STATe]:INDicator?": lambda _: self._indicator(self.selected_term()),
            "CALCulate#:MEASure<n>:CORRection[:STATe]:INDicator?": lambda call: self._indicator(
                self._numbered(call.index)
            ),
            "CALCulate#[:MEASure<n>]:CORRection:TYPE?": self._calibration_type,
            "SENSe#:CORRection:CSET:ACTivate": self._activate,
            "SENSe#:CORRection:CSET:ACTivate?": self._cal_set,
            "SENSe#:CORRection:CSET:CATalog?": lambda _: self.quoted(
                ",".join(name for name in self.saved if not name.startswith("{"))
            ),
            "MMEMory:LOAD[:FILE]": lambda call: self.recall(call.text()),
        }

    def _measurement_commands(self) -> Commands:
        return {
            "CALCulate#:PARameter[:DEFine]:EXTended": self.define,
            "CALCulate#:PARameter:CATalog[:EXTended]?": self.catalog,
            "CALCulate#:PARameter:MNUMber[:SELect]": self._select_number,
            "CALCulate#:PARameter:MNUMber[:SELect]?": lambda _: self.shown(
                self.numbers.get(self.selected, 0)
            ),
            "SYSTem:MEASurement:CATalog?": lambda _: self.quoted(",".join(map(str, self.numbers.values()))),
            "SYSTem:MEASurement<n>:NAME?": lambda call: self.quoted(self._name_of(call.index)),
            "CALCulate#:MEASure<n>:PARameter?": lambda call: self.quoted(
                term_name(self._numbered(call.index))
            ),
            "SYSTem:ACTive:MEASurement?": lambda _: self.quoted(self.selected),
            "SYSTem:ACTive:CHANnel?": lambda _: self.shown(1),
            "SYSTem:CHANnels:CATalog?": lambda _: self.quoted("1"),
            **accepted("DISPlay:WINDow#[:STATe]"),
            "DISPlay:WINDow#:CATalog?": lambda _: self.quoted(",".join(map(str, self.window)) or "EMPTY"),
            "DISPlay:WINDow#:TRACe<n>:FEED": self._feed,
        }

    def catalog(self, call: Call) -> str:
        by_name = call.parameters and call.choice("NORMal", "DISPlay", "DEFine") == "DEF"
        titles = {} if by_name else self.titles
        listed = ",".join(f"{titles.get(name, name)},{term_name(term)}" for name, term in self.traces.items())
        return self.quoted(listed or "NO CATALOG")

    def define(self, call: Call) -> None:
        if call.text() in self.traces:
            raise ScpiError(-221, "Settings conflict; duplicate measurement name")
        super().define(call)
        self.numbers[call.text()] = next(n for n in count(1) if n not in self.numbers.values())

    def delete(self, name: str) -> None:
        super().delete(name)
        del self.numbers[name]
        self.window = {place: shown for place, shown in self.window.items() if shown != name}

    def _feed(self, call: Call) -> None:
        if call.index in self.window or len(self.window) >= _TRACES_IN_A_WINDOW:
            raise ScpiError(-221, "Settings conflict; that trace is taken or the window is full")
        self.selected = self.window[call.index] = self.known(call)

    def _name_of(self, wanted: float) -> str:
        for name, its_number in self.numbers.items():
            if its_number == wanted:
                return name
        raise bad_suffix()

    def _numbered(self, wanted: int) -> Term:
        return self.traces[self._name_of(wanted)]

    def _select_number(self, call: Call) -> None:
        self.selected = self._name_of(call.number(1, 2000))

    def _preset_keeping_format(self) -> None:
        kept = {name: self.panel[name] for name in ("format", "byte_order")}
        self.preset()
        self.panel.update(kept)

    def _bare_preset(self, _: Call) -> None:
        self._preset_keeping_format()
        self.delete_all()

    def _start(self, sweeps: int) -> None:
        self.trigger(sweeps, by_point=self.panel["average_mode"] == "POIN")

    def _set_sweep_mode(self, call: Call) -> None:
        mode = self.panel["sweep_mode"] = call.choice("HOLD", "CONTinuous", "GROups", "SINGle")
        if mode in ("GRO", "SING") and self.panel["trigger"] == "IMM":
            self._start(self.panel["groups"] if mode == "GRO" else 1)

    def _sweep_mode(self, _: Call) -> str:
        finished = self.panel["trigger"] == "IMM" and not self.receiver.time_left_s
        return "HOLD" if finished and self.panel["sweep_mode"] != "CONT" else str(self.panel["sweep_mode"])

    def recall(self, name: str, *, with_stimulus: bool = True) -> None:
        # A cal set outlasts its use, and answers to its identifier as well as to its name.
        if self.calibration:
            self.saved.setdefault(_guid(self.calibration), self.calibration)
        super().recall(name, with_stimulus=with_stimulus)

    def _activate(self, call: Call) -> None:
        self.recall(call.text(), with_stimulus=call.flag(1))

    def _cal_set(self, _: Call) -> str:
        if self.calibration is None:
            return self.quoted("No Calset Selected")
        return self.quoted(_guid(self.calibration))

    def _indicator(self, term: Term) -> str:
        if not set(term) <= set(self.corrected_ports):
            return "NONE"
        if self.calibration and self.calibration.delta_match:
            return "DELT"
        return "INT" if self.interpolating else "MAST"

    def _calibration_type(self, _: Call) -> str:
        ports = self.corrected_ports
        if ports and self.calibration and not self.calibration.full:
            return self.quoted(f"Response({term_name((ports[-1], ports[0]))})")
        return self.quoted(f"Full {len(ports)} Port({','.join(map(str, ports))})" if ports else "")

    @staticmethod
    def _listed(call: Call) -> list[int]:
        words = [word.strip() for word in call.text().split(",")]
        if len(words) > 64 or not all(word.isdecimal() and len(word) < 5 for word in words):
            raise illegal_value()
        return [int(word) for word in words]

    def _several(self, call: Call) -> bytes:
        terms = [self._numbered(each) for each in self._listed(call)]
        matrix = self.matrix()
        return self.pairs(np.array([matrix[:, i - 1, j - 1] for i, j in terms]))

    def _snp(self, call: Call, _measurement: Term) -> bytes:
        """The columns of a Touchstone file one after another. Terms that nobody measured are zeros."""
        ports = self._listed(call)
        if len(set(ports)) < len(ports) or not set(ports) <= set(self.ports):
            raise illegal_value()
        terms = list(product(ports, ports))
        if len(ports) == 2:
            terms = [(i, j) for j, i in terms]
        matrix, frequency_hz = self.matrix(), self.frequency_hz()
        known = self.measured_terms() | set(product(self.corrected_ports, repeat=2))
        columns = np.zeros((1 + 2 * len(terms), len(frequency_hz)))
        columns[0] = frequency_hz
        for place, (i, j) in enumerate(terms):
            if (i, j) in known:
                data = matrix[:, i - 1, j - 1]
                columns[1 + 2 * place], columns[2 + 2 * place] = data.real, data.imag
        # AUTO follows the selected trace, which shows log magnitude.
        if self.panel["snp_format"] != "RI":
            data = columns[1::2] + 1j * columns[2::2]
            data[data == 0] = 1e-10 * np.exp(0.25j * np.pi)
            columns[1::2] = np.abs(data) if self.panel["snp_format"] == "MA" else 20 * np.log10(np.abs(data))
            columns[2::2] = np.angle(data, deg=True)
        return self.array(columns.ravel())


class SimulatedPna(SimulatedStreamline):
    """A PNA also selects a measurement by its name, and reads the selected one."""

    IDENTITY = "Keysight Technologies,N5227B,{serial},A.17.20.07"
    TWO_PORT_MODEL = "N5234B"

    def commands(self) -> Commands:
        return {
            **super().commands(),
            **self.trace_commands(),
            "CALCulate#:X[:VALues]?": self.axis,
            "CALCulate#:DATA:SNP:PORTs?": lambda call: self._snp(call, self.selected_term()),
        }
