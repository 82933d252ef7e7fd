"""Keysight E5071C, and the 2-port E5061B and E5063A."""

import re

from drivers import replies
from drivers.protocols import Correction
from drivers.vna.dialect import Answers, Complex, Term, named
from drivers.vna.numbered import NumberedTraces
from drivers.vna.pna import KEYSIGHT

_TWO_PORT_ENAS = ("E5061B", "E5063A")
#: No calibration, a response calibration, an enhanced one, and a one-path one.
_PARTIAL = ("NONE", "RESP", "ERES", "1PATH")


class BusTriggered(NumberedTraces):
    """The E5071C's trigger model, which Copper Mountain shares."""

    PORT_COUNT = "SERV:PORT:COUN?"
    CHANGES = ("TRIG:AVER", "INIT1:CONT", "TRIG:SOUR")

    def judge_correction(self, answers: Answers) -> Correction:
        # The reply is like SOLT2,1,2,0,0. A full calibration of every port in use corrects all of our
        # traces alike, so the first speaks for the rest.
        reply = replies.unquote(self.ask_if_known("SENS1:CORR:TYPE1?") or "")
        kind, _, listed = (part.strip() for part in reply.upper().partition(","))
        ports = [port for port in map(int, re.findall(r"\d+", listed)) if port]
        partial, full = kind.startswith(_PARTIAL), re.fullmatch(r"(?:SOLT|TRL)(\d)", kind)
        too_few = not set(self.ports) <= set(ports) if ports else full and int(full[1]) < len(self.ports)
        if partial or too_few:
            return self.not_full(named(kind, ports))
        if not ports:
            return super().judge_correction(answers)
        return Correction(True, named(kind, ports), unchecked=("band",) if full else ("type", "band"))

    def trigger_commands(self) -> list[str]:
        # *OPC? waits for TRIG:SING, but may not for INIT or *TRG.
        return ["TRIG:SOUR BUS", "INIT1:CONT ON", "TRIG:AVER ON", "SENS1:AVER:CLE", "TRIG:SING"]

    def read_numbered(self, term: Term) -> Complex:
        return self.read_pairs(f"CALC1:TRAC{self.number_of(term)}:DATA:SDAT?")

    def release(self) -> None:
        self.send("TRIG:AVER OFF", "TRIG:SOUR INT", "INIT1:CONT ON")


class Ena(BusTriggered):
    family = "ena"
    bandwidth_header = "SENS1:BWID:RES"

    @classmethod
    def recognises(cls, maker: str, model: str) -> bool:
        return maker.startswith(KEYSIGHT) and model.startswith(("E5070", "E5071", "E5072", *_TWO_PORT_ENAS))

    def recall_command(self, name: str) -> str:
        return f"MMEM:LOAD:STAT {replies.quote(name)}"

    def define_traces(self) -> None:
        self.most_traces = max(1, replies.whole_number(self.link.query("SERV:CHAN:TRAC:COUN?")))
        super().define_traces()

    def read_quickly(self, term: Term) -> Complex:
        # Reading a trace by its number is not known to work on these. Reading the selected one is.
        selects = self.identity.model.upper().startswith(_TWO_PORT_ENAS)
        return self.read_trace(term) if selects else self.read_numbered(term)
