"""Families whose traces have names: the PNA and the ZNA."""

from simulators.vna.common import Commands
from simulators.vna.instrument import Instrument, term_name
from simulators.vna.receiver import Term
from simulators.vna.scpi import Call, ScpiError, illegal_value

_MOST_TRACES = 500


class SimulatedNamedTraces(Instrument):
    FIRST_TRACE = ""

    def preset(self) -> None:
        super().preset()
        self.traces: dict[str, Term] = {self.FIRST_TRACE: (1, 1)}
        self.selected = self.FIRST_TRACE

    def measured_terms(self) -> set[Term]:
        return set(self.traces.values())

    def known(self, call: Call) -> str:
        if call.text() not in self.traces:
            raise ScpiError(-224, "Illegal parameter value; no trace has that name")
        return call.text()

    def define(self, call: Call) -> None:
        if not call.text() or len(self.traces) >= _MOST_TRACES:
            raise illegal_value()
        self.traces[call.text()] = self.parse_term(call.word(1))
        self.outdated = True

    def select(self, call: Call) -> None:
        self.selected = self.known(call)

    def delete(self, name: str) -> None:
        del self.traces[name]
        if self.selected == name:
            self.selected = ""

    def selected_term(self) -> Term:
        if self.selected not in self.traces:
            raise ScpiError(-221, "Settings conflict; no measurement is selected")
        return self.traces[self.selected]

    def catalog(self, _: Call) -> str:
        listed = ",".join(f"{name},{term_name(term)}" for name, term in self.traces.items())
        return self.quoted(listed or "NO CATALOG")

    def complex_data(self, call: Call, term: Term) -> bytes:
        call.choice("SDATa")
        return self.trace(term)

    def delete_all(self) -> None:
        for name in list(self.traces):
            self.delete(name)

    def trace_commands(self) -> Commands:
        return {
            "CALCulate#:PARameter:SELect": self.select,
            "CALCulate#:PARameter:SELect?": lambda _: self.quoted(self.selected),
            "CALCulate#:PARameter:DELete[:NAME]": lambda call: self.delete(self.known(call)),
            "CALCulate#:PARameter:DELete:ALL": lambda _: self.delete_all(),
            "CALCulate#:DATA?": lambda call: self.complex_data(call, self.selected_term()),
        }
