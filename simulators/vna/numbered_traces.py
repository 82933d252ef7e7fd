"""Families whose traces have numbers: the E5071C, Copper Mountain and Anritsu."""

from simulators.vna import common
from simulators.vna.common import Commands, choice
from simulators.vna.instrument import Instrument, term_name
from simulators.vna.receiver import Term
from simulators.vna.scpi import Call, bad_suffix


class SimulatedNumberedTraces(Instrument):
    EXTRAPOLATES = True
    trace_limit = 16

    def preset(self) -> None:
        super().preset()
        self.traces: list[Term] = [(1, 1)]
        self.selected = 0

    def measured_terms(self) -> set[Term]:
        return set(self.traces)

    def disturb_traces(self) -> None:
        self.traces[-1] = (2, 1) if self.traces[-1] == (1, 2) else (1, 2)

    def place(self, call: Call) -> int:
        if not 1 <= call.index <= len(self.traces):
            raise bad_suffix()
        return call.index - 1

    def numbered_trace(self, call: Call) -> bytes:
        return self.trace(self.traces[self.place(call)])

    def selected_trace(self, _: Call) -> bytes:
        return self.trace(self.traces[self.selected])

    def commands(self) -> Commands:
        return {
            **common.stimulus(self),
            **choice(self, "FORMat:DATa", "format", "ASCii", "REAL", "REAL32"),
            "SENSe#:FREQuency:DATa?": self.axis,
            "CALCulate#:PARameter:COUNt": self._set_count,
            "CALCulate#:PARameter:COUNt?": lambda _: self.shown(len(self.traces)),
            "CALCulate#:PARameter<n>:DEFine": self._define,
            "CALCulate#:PARameter<n>:DEFine?": lambda call: term_name(self.traces[self.place(call)]),
            "CALCulate#:PARameter<n>:SELect": self._select,
        }

    def _set_count(self, call: Call) -> None:
        count = round(call.number(1, self.trace_limit))
        self.traces = (self.traces + [(1, 1)] * count)[:count]
        self.selected = min(self.selected, count - 1)

    def _define(self, call: Call) -> None:
        self.traces[self.place(call)] = self.parse_term(call.word())
        self.outdated = True

    def _select(self, call: Call) -> None:
        self.selected = self.place(call.at_most(0))
