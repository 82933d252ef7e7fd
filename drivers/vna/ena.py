"""Keysight E5071C, and the 2-port E5061B and E5063A."""

from drivers import replies
from drivers.vna.dialect import Complex, Term
from drivers.vna.numbered import NumberedTraces
from drivers.vna.pna import KEYSIGHT

_TWO_PORT_ENAS = ("E5061B", "E5063A")


class BusTriggered(NumberedTraces):
    """The E5071C's trigger model, which Copper Mountain shares."""

    PORT_COUNT = "SERV:PORT:COUN?"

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
