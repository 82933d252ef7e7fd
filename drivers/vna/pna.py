"""Keysight PNA, PNA-L and PNA-X, and the E5080 and Streamline models."""

import re

import numpy as np

from drivers import replies
from drivers.errors import TransientError
from drivers.protocols import Correction, Stimulus
from drivers.replies import Real, quote
from drivers.vna.dialect import Answers, Complex, Dialect, Term, term_name

KEYSIGHT = ("KEYSIGHT", "AGILENT")
_OURS = "feedbench_"
_CATALOG, _SWEEP_TYPE = "CALC1:PAR:CAT:EXT?", "SENS1:SWE:TYPE?"
_INDICATOR, _TYPE = "CALC1:CORR:IND?", "CALC1:CORR:TYPE?"


def _measurements(catalog: str) -> dict[str, str]:
    words = [word.strip() for word in replies.unquote(catalog).split(",")]
    return dict(zip(words[::2], words[1::2], strict=False))


class Pna(Dialect):
    family = "pna"
    PROVES_CALIBRATION = True
    STAMP = "SENS1:CORR:CSET:ACT?"
    PORT_COUNT = "SYST:CAP:HARD:PORT:COUN?"
    FREQUENCIES = "CALC1:X?"
    AVERAGING = "SENS1:AVER"
    # Left to itself, an SnP read follows the selected trace's format and gives dB and degrees.
    BINARY = ("FORM REAL,64", "FORM:BORD SWAP", "MMEM:STOR:TRAC:FORM:SNP RI")
    TEXT = "FORM ASC,0"
    snp_query = "CALC1:DATA:SNP:PORTs?"

    @classmethod
    def recognises(cls, maker: str, model: str) -> bool:
        return maker.startswith(KEYSIGHT) and model.startswith(("N52", "E83", "M937", "P937"))

    def recall_command(self, name: str) -> str:
        if name.lower().endswith((".csa", ".cst", ".sta")):
            return f"MMEM:LOAD {quote(name)}"
        return f"SENS1:CORR:CSET:ACT {quote(name)},1"

    def apply(self, stimulus: Stimulus, ports: tuple[int, ...], levels_dbm: tuple[float, ...] = ()) -> None:
        super().apply(stimulus, ports, levels_dbm)
        if not self.link.query(_SWEEP_TYPE).upper().startswith("LIN"):
            self.link.write("SENS1:SWE:TYPE LIN")

    def define_traces(self) -> None:
        # They are never displayed, so the operator's screen stays as it is.
        present = _measurements(self.link.query(_CATALOG))
        for term in self.terms:
            name = _OURS + term_name(term)
            if present.get(name) != term_name(term):
                if name in present:
                    self.link.write(f"CALC1:PAR:DEL '{name}'")
                self.link.write(f"CALC1:PAR:EXT '{name}',{term_name(term)}")
        self.link.write(self._select(self._telling_term))

    @property
    def _telling_term(self) -> Term:
        return self.ports[-1], self.ports[0]

    def _select(self, term: Term) -> str:
        return f"CALC1:PAR:SEL '{_OURS}{term_name(term)}'"

    def state_queries(self) -> list[str]:
        return [_CATALOG, _INDICATOR, _TYPE]

    def check_traces(self, answers: Answers) -> None:
        present = _measurements(answers[_CATALOG])
        if any(present.get(_OURS + name) != name for name in map(term_name, self.terms)):
            raise TransientError("a measurement was changed or deleted")

    def judge_correction(self, answers: Answers) -> Correction:
        indicator, kind = replies.unquote(answers[_INDICATOR]).upper(), replies.unquote(answers[_TYPE])
        full = re.match(r"Full \d+[ -]?P[^(]*\(([\d, ]+)\)", kind, re.IGNORECASE)
        if not full or not set(map(str, self.ports)) <= set(re.findall(r"\d+", full[1])):
            ports = ", ".join(map(str, self.ports))
            return Correction(False, f"the calibration is {kind or 'none'}, not a full one of ports {ports}")
        if not indicator.startswith(("MAST", "INT")):
            return Correction(False, f"{kind} is doubtful with these settings (indicator {indicator})")
        return Correction(True, f"{kind}, interpolated" if indicator.startswith("INT") else kind)

    def sweep_time_s(self) -> float:
        return max(super().sweep_time_s(), replies.number(self.ask_if_known("SENS1:SWE:TIME?") or "0"))

    def trigger_commands(self) -> list[str]:
        ready = [self._select(self._telling_term), "TRIG:SOUR IMM"]
        if self.stimulus.averages == 1:
            return [*ready, "SENS1:SWE:MODE SING"]
        group = f"SENS1:SWE:GRO:COUN {self.stimulus.averages}"
        return [*ready, "SENS1:AVER:MODE SWEEP", "SENS1:AVER:CLE", group, "SENS1:SWE:MODE GRO"]

    def read_trace(self, term: Term) -> Complex:
        self.link.write(self._select(term))
        return self.read_pairs("CALC1:DATA? SDATA")

    def read_matrix(self) -> tuple[Real, Complex]:
        # Sources disagree on whether a 2-port SnP reply has S21 or S12 first.
        if len(self.ports) < 3:
            sweep = super().read_matrix()
            self.link.write(self._select(self._telling_term))
            return sweep
        points, listed = self.stimulus.points, ",".join(map(str, self.ports))
        columns = self.link.query_values(f'{self.snp_query} "{listed}"', (1 + 2 * len(self.terms)) * points)
        self.link.query("*OPC?")
        columns = columns.reshape(-1, points)
        rows = np.ascontiguousarray(columns[1:].T).view(np.complex128)
        # A view of the frequencies would keep the whole block in memory.
        return columns[0].copy(), rows.reshape(points, len(self.ports), len(self.ports))

    def release(self) -> None:
        present = _measurements(self.link.query(_CATALOG))
        # A channel goes when its last measurement does, and takes its calibration along.
        if theirs := [name for name in present if not name.startswith(_OURS)]:
            self.link.write("CALC1:PAR:SEL " + quote(theirs[0], "'"))
            for name in present:
                if name.startswith(_OURS):
                    self.link.write("CALC1:PAR:DEL " + quote(name, "'"))
        self.link.write("SENS1:SWE:MODE CONT")


class Streamline(Pna):
    """These know the SnP query only by the number of a measurement in the channel."""

    family = "e5080"

    @classmethod
    def recognises(cls, maker: str, model: str) -> bool:
        return maker.startswith(KEYSIGHT) and model.startswith(("E5080", "E5081", "P50", "P93", "M98"))

    def define_traces(self) -> None:
        super().define_traces()
        number = 1
        if "CH1_S11_1" not in _measurements(self.link.query(_CATALOG)):
            self.link.raise_errors("the sweep was being set up")
            numbers = self.ask_if_known("SYST:MEAS:CAT? 1") or "1"
            number = replies.whole_number(replies.unquote(numbers).split(",")[0])
        self.snp_query = f"CALC1:MEAS{number}:DATA:SNP:PORTs?"
