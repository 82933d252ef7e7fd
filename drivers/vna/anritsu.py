"""Anritsu VectorStar and ShockLine."""

from drivers import replies
from drivers.protocols import Identity
from drivers.vna.dialect import Complex, Term
from drivers.vna.link import Link
from drivers.vna.numbered import NumberedTraces


class Anritsu(NumberedTraces):
    family = "anritsu"
    CHAINS = False
    PORT_COUNT = "SYST:PORT:COUN?"
    AVERAGING = "SENS1:AVER"
    CHANGES = ("SENS1:AVER:TYP", "SENS1:HOLD:FUNC")
    GO_TO_LOCAL = "RTL"

    def __init__(self, link: Link, identity: Identity) -> None:
        super().__init__(link, identity)
        self._shockline = not identity.model.upper().startswith("MS464")
        if self._shockline:
            self.bandwidth_header = "SENS1:BAND"

    @classmethod
    def recognises(cls, maker: str, model: str) -> bool:
        return maker.startswith("ANRITSU") and model.startswith("MS46")

    def greet(self) -> None:
        if not self._shockline:
            self.send("LANG NATIVE", "FDH1")
        super().greet()

    def port_count(self) -> int:
        # A ShockLine's model number ends in its port count: MS46524B.
        digit = self.identity.model[6:7]
        return int(digit) if self._shockline and digit in ("1", "2", "4") else super().port_count()

    def recall_command(self, name: str) -> str:
        return "MMEM:LOAD " + replies.quote(name, "'")

    def power_headers(self) -> list[str]:
        return [f"SOUR1:POW:PORT{port}" for port in self.ports]

    def trigger_commands(self) -> list[str]:
        # One trigger surely completes an average by point, but perhaps not one by sweep.
        averaging = ["SENS1:AVER:TYP POIN", "SENS1:AVER:CLE"] if self.stimulus.averages > 1 else []
        return ["SENS1:HOLD:FUNC HOLD", *averaging, "TRIG:SING"]

    def read_trace(self, term: Term) -> Complex:
        if self._shockline:
            return self.read_pairs(f"CALC1:PAR{self.number_of(term)}:DATA:SDAT?")
        return super().read_trace(term)

    def release(self) -> None:
        self.link.write("SENS1:HOLD:FUNC CONT")
