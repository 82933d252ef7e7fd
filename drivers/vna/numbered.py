"""Families that have no whole-matrix read, and give one numbered trace a term."""

import numpy as np

from drivers import replies
from drivers.errors import TransientError
from drivers.replies import Real
from drivers.vna.dialect import Answers, Complex, Dialect, Term, term_name

_COUNT = "CALC1:PAR:COUN"


class NumberedTraces(Dialect):
    #: The terms of traces 1, 2, 3 and so on.
    shown: tuple[Term, ...] = ()
    most_traces = 16

    def read_settings(self) -> dict[str, str]:
        count = self.read_setting(_COUNT)
        traces = {_COUNT: count}
        for number in range(1, replies.whole_number(count or "0") + 1):
            traces[f"CALC1:PAR{number}:DEF"] = self.read_setting(f"CALC1:PAR{number}:DEF")
        return {header: value for header, value in traces.items() if value} | super().read_settings()

    def define_traces(self) -> None:
        self._show(self._batches()[0])

    def _batches(self) -> list[tuple[Term, ...]]:
        terms, size = self.terms, self.most_traces
        return [tuple(terms[start : start + size]) for start in range(0, len(terms), size)]

    def _show(self, terms: tuple[Term, ...]) -> None:
        self.shown = terms
        defined = (f"CALC1:PAR{number}:DEF {term_name(term)}" for number, term in enumerate(terms, 1))
        self.send(f"{_COUNT} {len(terms)}", *defined)

    def terms_on_screen(self) -> list[Term]:
        return list(self.shown)

    def number_of(self, term: Term) -> int:
        return self.shown.index(term) + 1

    def state_queries(self) -> list[str]:
        return [f"CALC1:PAR{self.number_of(term)}:DEF?" for term in self.shown]

    def check_traces(self, answers: Answers) -> None:
        for query, term in zip(self.state_queries(), self.shown, strict=True):
            if replies.unquote(answers[query]).upper() != term_name(term):
                raise TransientError(f"trace {self.number_of(term)} no longer shows {term_name(term)}")

    def read_trace(self, term: Term) -> Complex:
        self.link.write(f"CALC1:PAR{self.number_of(term)}:SEL")
        return self.read_pairs("CALC1:SEL:DATA:SDAT?")

    def read_quickly(self, term: Term) -> Complex:
        """The read that sweeps use, where the family has a quicker one than `read_trace`."""
        return self.read_trace(term)

    def measure(self, timeout_s: float) -> tuple[Real, Complex]:
        """One sweep; or one for each screenful, on an analyser set up for fewer traces than terms."""
        traces: list[Complex] = []
        for batch in self._batches():
            if batch != self.shown:
                self.read_state()  # checks the traces just read, before they are redefined
                self._show(batch)
            self.trigger(timeout_s)
            traces += map(self.read_quickly, batch)
        return self.read_frequencies(), self.as_matrix(np.array(traces))
