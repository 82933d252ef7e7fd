"""Keysight PNA, PNA-L and PNA-X, and the E5080 and Streamline models."""

import re

import numpy as np

from drivers import replies
from drivers.errors import TransientError
from drivers.protocols import Correction, Identity
from drivers.replies import Real, quote
from drivers.vna.dialect import Answers, Complex, Dialect, Term, term_name
from drivers.vna.link import Link

KEYSIGHT = ("KEYSIGHT", "AGILENT")
_OURS = "feedbench_"
_SELECTED, _MODE = "CALC1:PAR:MNUM", "SENS1:SWE:MODE"


def _measurements(catalog: str) -> dict[str, str]:
    words = [word.strip() for word in replies.unquote(catalog).split(",")]
    return dict(zip(words[::2], words[1::2], strict=False))


class Pna(Dialect):
    family = "pna"
    PROVES_CALIBRATION = True
    STAMP = "SENS1:CORR:CSET:ACT?"
    INTERPOLATION = "SENS1:CORR:INT?"
    CHANGES = (_SELECTED, "SENS1:AVER:MODE", "SENS1:SWE:GRO:COUN", "TRIG:SOUR", _MODE)
    PORT_COUNT = "SYST:CAP:HARD:PORT:COUN?"
    FREQUENCIES = "CALC1:X?"
    AVERAGING = "SENS1:AVER"
    # Left to itself, an SnP read follows the selected trace's format and gives dB and degrees.
    BINARY = ("FORM REAL,64", "FORM:BORD SWAP", "MMEM:STOR:TRAC:FORM:SNP RI")
    TEXT = "FORM ASC,0"
    # Without DEF, a trace's title comes in place of its name.
    _catalog = "CALC1:PAR:CAT:EXT? DEF"

    @classmethod
    def recognises(cls, maker: str, model: str) -> bool:
        return maker.startswith(KEYSIGHT) and model.startswith(("N52", "E83", "M937", "P937"))

    def recall_command(self, name: str) -> str:
        if name.lower().endswith((".csa", ".cst", ".sta")):
            return f"MMEM:LOAD {quote(name)}"
        return f"SENS1:CORR:CSET:ACT {quote(name)},1"

    def read_settings(self) -> dict[str, str]:
        settings = super().read_settings()
        if settings.get(_SELECTED) == "0":
            del settings[_SELECTED]
        # A single sweep or a group ends in hold.
        if settings.get(_MODE, "").upper().startswith(("SING", "GRO")):
            settings[_MODE] = "HOLD"
        return settings

    def calibration_command(self) -> str | None:
        cal_set = replies.unquote(self.ask_if_known("SENS1:CORR:CSET:ACT?") or "")
        return f"SENS1:CORR:CSET:ACT {quote(cal_set)},0" if cal_set.startswith("{") else None

    def _present(self) -> dict[str, str]:
        """The names and parameters of the channel's measurements."""
        if (catalog := self.ask_if_known(self._catalog)) is None:
            self._catalog = "CALC1:PAR:CAT:EXT?"
            catalog = self.link.query(self._catalog)
        return _measurements(catalog)

    def define_traces(self) -> None:
        self.link.raise_errors("the sweep was being set up")
        # They are never displayed, so the operator's screen stays as it is.
        present = self._present()
        for term in self.terms:
            name = _OURS + term_name(term)
            if present.get(name) != term_name(term):
                if name in present:
                    self.link.write(f"CALC1:PAR:DEL '{name}'")
                self.link.write(f"CALC1:PAR:EXT '{name}',{term_name(term)}")
        self._find_traces()

    def _find_traces(self) -> None:
        self._select(_OURS + term_name(self._telling_term))

    @property
    def _telling_term(self) -> Term:
        return self.ports[-1], self.ports[0]

    @property
    def _telling(self) -> str:
        """How a query about the telling term's measurement begins."""
        return "CALC1"

    def _selection(self, name: str) -> list[str]:
        return ["CALC1:PAR:SEL " + quote(name, "'")]

    def _select(self, name: str) -> None:
        for command in self._selection(name):
            self.link.write(command)

    def state_queries(self) -> list[str]:
        return [self._catalog, f"{self._telling}:CORR:IND?", f"{self._telling}:CORR:TYPE?"]

    def check_traces(self, answers: Answers) -> None:
        present = _measurements(answers[self._catalog])
        if any(present.get(_OURS + name) != name for name in map(term_name, self.terms)):
            raise TransientError("a measurement was changed or deleted")

    def judge_correction(self, answers: Answers) -> Correction:
        indicator = replies.unquote(answers[f"{self._telling}:CORR:IND?"]).upper()
        kind = replies.unquote(answers[f"{self._telling}:CORR:TYPE?"])
        full = re.match(r"Full \d+[ -]?P[^(]*\(([\d, ]+)\)", kind, re.IGNORECASE)
        if not full or not set(map(str, self.ports)) <= set(re.findall(r"\d+", full[1])):
            return self.not_full(kind or "none")
        if indicator.startswith("DELT"):
            # The help defines this as delta-match terms, which some PNA-Ls need for TRL. On the screen a
            # delta marks changed settings, of which only the attenuator's puts a calibration in doubt.
            detail = f"{kind}, with delta-match terms or changed settings"
            return Correction(True, detail, unchecked=("attenuator setting",))
        if not indicator.startswith(("MAST", "INT")):
            return Correction(False, f"the error terms of {kind} are not valid here (indicator {indicator})")
        return Correction(True, f"{kind}, interpolated" if indicator.startswith("INT") else kind)

    def sweep_time_s(self) -> float:
        return max(super().sweep_time_s(), replies.number(self.ask_if_known("SENS1:SWE:TIME?") or "0"))

    def trigger_commands(self) -> list[str]:
        ready = [*self._selection(_OURS + term_name(self._telling_term)), "TRIG:SOUR IMM"]
        if self.stimulus.averages == 1:
            return [*ready, "SENS1:SWE:MODE SING"]
        group = f"SENS1:SWE:GRO:COUN {self.stimulus.averages}"
        return [*ready, "SENS1:AVER:MODE SWEEP", "SENS1:AVER:CLE", group, "SENS1:SWE:MODE GRO"]

    def read_trace(self, term: Term) -> Complex:
        self._select(_OURS + term_name(term))
        return self.read_pairs("CALC1:DATA? SDATA")

    def read_matrix(self) -> tuple[Real, Complex]:
        # Sources disagree on whether a 2-port SnP reply has S21 or S12 first.
        if len(self.ports) < 3:
            sweep = super().read_matrix()
            self._select(_OURS + term_name(self._telling_term))
            return sweep
        points, listed = self.stimulus.points, ",".join(map(str, self.ports))
        query = f'{self._telling}:DATA:SNP:PORTs? "{listed}"'
        columns = self.link.query_values(query, (1 + 2 * len(self.terms)) * points)
        self.link.query("*OPC?")
        columns = columns.reshape(-1, points)
        rows = np.ascontiguousarray(columns[1:].T).view(np.complex128)
        # A view of the frequencies would keep the whole block in memory.
        return columns[0].copy(), rows.reshape(points, len(self.ports), len(self.ports))

    def has_traces(self) -> bool:
        return bool(self._present())

    def delete_our_traces(self) -> None:
        self._delete_ours(self._present())

    def _delete_ours(self, present: dict[str, str]) -> None:
        for name in present:
            if name.startswith(_OURS):
                self.link.write("CALC1:PAR:DEL " + quote(name, "'"))

    def release(self) -> None:
        present = self._present()
        # A channel goes when its last measurement does, and takes its calibration along.
        if theirs := [name for name in present if not name.startswith(_OURS)]:
            self._select(theirs[0])
            self._delete_ours(present)
        self.link.write("SENS1:SWE:MODE CONT")


class Streamline(Pna):
    """Keysight's help lists these only for commands that give a measurement's number, not its name."""

    family = "e5080"

    def __init__(self, link: Link, identity: Identity) -> None:
        super().__init__(link, identity)
        self._numbers: dict[str, int] = {}

    @classmethod
    def recognises(cls, maker: str, model: str) -> bool:
        return maker.startswith(KEYSIGHT) and model.startswith(("E5080", "E5081", "P50", "P93", "M98"))

    def _find_traces(self) -> None:
        self.link.raise_errors("the sweep was being set up")
        present = self._present()
        listed = self.ask_if_known("SYST:MEAS:CAT? 1")
        numbers = [*map(int, re.findall(r"\d+", listed))] if listed else [*range(1, len(present) + 1)]
        if numbers and self.ask_if_known(f"SYST:MEAS{numbers[0]}:NAME?"):
            names = [*map(replies.unquote, self.send(*(f"SYST:MEAS{number}:NAME?" for number in numbers)))]
            self._numbers = dict(zip(names, numbers, strict=True))
        else:
            # That both lists have one order is a guess, so each measurement is asked what it measures.
            self._numbers = dict(zip(present, numbers, strict=False))
            found = self.send(*(f"{self._measurement(term)}:PAR?" for term in self.terms))
            if [*map(replies.unquote, found)] != [*map(term_name, self.terms)]:
                raise TransientError("the numbers of its measurements cannot be told")

    def _measurement(self, term: Term) -> str:
        if (number := self._numbers.get(_OURS + term_name(term))) is None:
            raise TransientError("a measurement was changed or deleted")
        return f"CALC1:MEAS{number}"

    @property
    def _telling(self) -> str:
        return self._measurement(self._telling_term)

    def _selection(self, name: str) -> list[str]:
        # Ours are read by number, so only the operator's is ever selected.
        theirs = name in self._numbers and not name.startswith(_OURS)
        return [f"{_SELECTED} {self._numbers[name]}"] if theirs else []

    def read_trace(self, term: Term) -> Complex:
        return self.read_pairs(f"{self._measurement(term)}:DATA:SDATA?")

    def read_frequencies(self) -> Real:
        return self.link.query_values(f"{self._telling}:X?", self.stimulus.points)
