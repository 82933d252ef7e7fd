"""Rohde & Schwarz ZNA, ZNB and ZVA, and the 2-port ZNC and ZND."""

import re

from drivers import replies
from drivers.errors import TransientError
from drivers.protocols import Correction
from drivers.replies import Real, quote
from drivers.vna.dialect import Answers, Complex, Dialect, Term, term_name

_GROUP, _LABEL, _CORRECTED = "CALC1:PAR:DEF:SGR?", "SENS1:CORR:SST?", "CALC1:DATA:CALL:CAT?"


def _name(term: Term) -> str:
    return term_name(term) if max(term) < 10 else f"S{term[0]:02d}{term[1]:02d}"


class Zna(Dialect):
    family = "zna"
    PROVES_CALIBRATION = True
    STAMP = "SENS1:CORR:DATE?"
    PORT_COUNT = "INST:PORT:COUN?"
    FREQUENCIES = "CALC1:DATA:STIM?"
    AVERAGING = "SENS1:AVER"
    BINARY = ("FORM REAL,64", "FORM:BORD SWAP")
    TEXT = "FORM ASC"
    GO_TO_LOCAL = "@LOC"
    bandwidth_header = "SENS1:BAND"

    @classmethod
    def recognises(cls, maker: str, model: str) -> bool:
        return maker.startswith("ROHDE") and model.startswith(
            ("ZNA", "ZNB", "ZNC", "ZND", "ZVA", "ZVB", "ZVT")
        )

    def recall_command(self, name: str) -> str:
        if name.lower().endswith((".znx", ".znxml", ".zvx")):
            return "MMEM:LOAD:STAT 1," + quote(name, "'")
        return "MMEM:LOAD:CORR 1," + quote(name if name.lower().endswith(".cal") else f"{name}.cal", "'")

    def define_traces(self) -> None:
        self.send("CALC1:PAR:DEF:SGR " + ",".join(map(str, self.ports)), "SYST:DISP:UPD ON")

    def state_queries(self) -> list[str]:
        # Only the ZNB is documented to list the terms that its calibration covers.
        return [_GROUP, _LABEL] + [_CORRECTED] * self.identity.model.upper().startswith("ZNB")

    def check_traces(self, answers: Answers) -> None:
        if re.findall(r"\d+", answers[_GROUP]) != [str(port) for port in self.ports]:
            raise TransientError("its S-parameter group was changed")

    def judge_correction(self, answers: Answers) -> Correction:
        label = replies.unquote(answers[_LABEL]).upper()
        if label not in ("CAL", "CAI", "CAL INT"):
            return Correction(False, f"the calibration state is {label or 'none'!r}")
        detail = "calibrated" if label == "CAL" else "calibrated, interpolated"
        if _CORRECTED not in answers:
            return Correction(True, f"{detail}; this model does not say for which ports")
        covered = re.findall(r"S\d+", answers[_CORRECTED].upper())
        if missing := [name for name in map(_name, self.terms) if name not in covered]:
            return Correction(False, f"the calibration does not cover {', '.join(missing)}")
        return Correction(True, detail)

    def trigger_commands(self) -> list[str]:
        return ["INIT1:CONT OFF", f"SENS1:SWE:COUN {self.stimulus.averages}", "SENS1:AVER:CLE", "INIT1:IMM"]

    def read_matrix(self) -> tuple[Real, Complex]:
        matrix = self.as_matrix(self.read_pairs("CALC1:DATA:SGR? SDAT", len(self.terms)))
        return self.read_frequencies(), matrix

    def read_trace(self, term: Term) -> Complex:
        self.link.write(f"CALC1:PAR:SEL 'feedbench_{_name(term)}'")
        return self.read_pairs("CALC1:DATA? SDAT")

    def measure_twice_read(self, timeout_s: float) -> tuple[Complex, dict[Term, Complex]]:
        names = [_name(term) for term in self.terms]
        self.send(*(f"CALC1:PAR:SDEF 'feedbench_{name}','{name}'" for name in names))
        both = super().measure_twice_read(timeout_s)
        self.send(*(f"CALC1:PAR:DEL 'feedbench_{name}'" for name in names))
        return both

    def release(self) -> None:
        self.send("CALC1:PAR:DEL:SGR", "SENS1:SWE:COUN 1", "INIT1:CONT ON")
