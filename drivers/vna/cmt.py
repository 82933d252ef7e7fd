"""Copper Mountain analysers, through the S4VNA or S2VNA application."""

from drivers import replies
from drivers.errors import TransientError
from drivers.vna.dialect import Complex, Term, term_name
from drivers.vna.ena import BusTriggered


class Cmt(BusTriggered):
    family = "cmt"
    CHAINS = False

    @classmethod
    def recognises(cls, maker: str, model: str) -> bool:
        return maker.startswith(("CMT", "COPPER MOUNTAIN", "PLANAR"))

    def greet(self) -> None:
        super().greet()
        if not replies.flag(self.link.query("SYST:READ?")):
            raise TransientError("its application answers, but the hardware is not ready")

    def recall_command(self, name: str) -> str:
        return f"MMEM:LOAD {replies.quote(name)}"

    def format_commands(self) -> tuple[str, ...]:
        return self.BINARY if "hislip" in self.link.address.lower() else (self.TEXT,)

    def format_headers(self) -> list[str]:
        # The socket server has only text, and may never answer a query for the format.
        return super().format_headers() if self.format_commands() == self.BINARY else []

    def read_quickly(self, term: Term) -> Complex:
        return self.read_pairs(f"SENS1:DATA:CORR? {term_name(term)}")

    def read_trace(self, term: Term) -> Complex:
        return self.read_numbered(term)
