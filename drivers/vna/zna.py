"""Rohde & Schwarz ZNA, ZNB and ZVA, and the 2-port ZNC and ZND."""

import re

from drivers import replies
from drivers.errors import TransientError
from drivers.protocols import Correction, Stimulus
from drivers.replies import Real, quote
from drivers.vna.checks import covers
from drivers.vna.dialect import START, STOP, Answers, Complex, Dialect, Term, named, term_name

_GROUP, _LABEL, _CORRECTED = "CALC1:PAR:DEF:SGR?", "SENS1:CORR:SST?", "CALC1:DATA:CALL:CAT?"
_PARAMETERS = [f"SENS1:CORR:DATA:PAR? {name}" for name in ("TYPE", "PORT", "STAR", "STOP")]
#: Normalisations, and the one-path calibration.
_PARTIAL = ("REFL", "RSH", "FTR", "RTR", "FRTR", "OPTP")
#: OSM, which corrects each of its ports alone.
_ONE_PORT = "FOP"
#: A leading P marks one that includes a power calibration.
_FULL = re.compile(r"P?(TOS|UOS|TRL|TOM|TSM|TRM|TNA|LRL)|NMTR|ART|ARPT")


def _name(term: Term) -> str:
    return term_name(term) if max(term) < 10 else f"S{term[0]:02d}{term[1]:02d}"


def _band(start: str, stop: str) -> Stimulus | None:
    try:
        band = Stimulus(float(start), float(stop), 0)
    except ValueError:
        return None
    return band if 0 < band.start_hz <= band.stop_hz else None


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
    CHANGES = ("CALC1:PAR:DEF:SGR", "CALC1:PAR:SEL", "SENS1:SWE:COUN", "INIT1:CONT")
    bandwidth_header = "SENS1:BAND"
    #: The traces that `measure_twice_read` has added.
    _added: tuple[str, ...] = ()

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
        return [_GROUP, _LABEL]

    def check_traces(self, answers: Answers) -> None:
        if re.findall(r"\d+", answers[_GROUP]) != [str(port) for port in self.ports]:
            raise TransientError("its S-parameter group was changed")

    def judge_correction(self, answers: Answers) -> Correction:
        label = replies.unquote(answers[_LABEL]).upper()
        if label not in ("CAL", "CAI", "CAL INT"):
            return Correction(False, f"the calibration state is {label or 'none'!r}")
        kind, listed, start, stop = (
            replies.unquote(answer or "").upper()
            for answer in self.optional.ask_all(_PARAMETERS, chained=self.chained)
        )
        ports = [int(port) for port in re.findall(r"\d+", listed)]
        partial = kind.startswith(_PARTIAL) or (kind.startswith(_ONE_PORT) and len(self.ports) > 1)
        if partial or (ports and not set(self.ports) <= set(ports)):
            return self.not_full(named(kind or "one", ports))
        band = _band(start, stop)
        if band and not covers(band, _band(answers[f"{START}?"], answers[f"{STOP}?"]) or self.stimulus):
            return Correction(
                False, f"the calibration spans {band.start_hz / 1e9:g} to {band.stop_hz / 1e9:g} GHz"
            )
        full = bool(_FULL.match(kind)) or kind.startswith(_ONE_PORT)
        unchecked = ("type",) * (not full) + ("ports",) * (not ports)
        # Only the ZNB is documented to list the terms that a full calibration covers.
        listing = unchecked and self.identity.model.upper().startswith("ZNB")
        if listing and (terms := self.ask_if_known(_CORRECTED)):
            covered = re.findall(r"S\d+", terms.upper())
            if missing := [name for name in map(_name, self.terms) if name not in covered]:
                return Correction(False, f"the calibration does not cover {', '.join(missing)}")
            unchecked = ()
        detail = named(kind or "calibration", ports) if kind or ports else "calibrated"
        return Correction(True, detail if label == "CAL" else f"{detail}, interpolated", unchecked=unchecked)

    def trigger_commands(self) -> list[str]:
        return ["INIT1:CONT OFF", f"SENS1:SWE:COUN {self.stimulus.averages}", "SENS1:AVER:CLE", "INIT1:IMM"]

    def read_matrix(self) -> tuple[Real, Complex]:
        matrix = self.as_matrix(self.read_pairs("CALC1:DATA:SGR? SDAT", len(self.terms)))
        return self.read_frequencies(), matrix

    def read_trace(self, term: Term) -> Complex:
        self.link.write(f"CALC1:PAR:SEL 'feedbench_{_name(term)}'")
        return self.read_pairs("CALC1:DATA? SDAT")

    def measure_twice_read(self, timeout_s: float) -> tuple[Complex, dict[Term, Complex]]:
        self._added = tuple(map(_name, self.terms))
        self.send(*(f"CALC1:PAR:SDEF 'feedbench_{name}','{name}'" for name in self._added))
        both = super().measure_twice_read(timeout_s)
        self._delete_added()
        return both

    def _delete_added(self) -> None:
        if self._added:
            self.send(*(f"CALC1:PAR:DEL 'feedbench_{name}'" for name in self._added))
            self._added = ()

    def release(self) -> None:
        self._delete_added()
        self.send("CALC1:PAR:DEL:SGR", "SENS1:SWE:COUN 1", "INIT1:CONT ON")
