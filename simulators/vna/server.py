"""Puts a simulated analyser on a socket, and lets faults strike it."""

import socket
from typing import get_args

from simulators.server import HOST, LoopbackServer
from simulators.source import Source
from simulators.vna.anritsu import SimulatedShockLine, SimulatedVectorStar
from simulators.vna.cmt import SimulatedCmt
from simulators.vna.common import universal
from simulators.vna.ena import SimulatedEna
from simulators.vna.faults import Fault, Injection, PanelChange
from simulators.vna.instrument import Instrument
from simulators.vna.pna import SimulatedPna, SimulatedStreamline
from simulators.vna.receiver import Calibration
from simulators.vna.scpi import Call, CommandTable, ScpiError, commands_in
from simulators.vna.zna import SimulatedZna, SimulatedZnb

FAMILIES: dict[str, type[Instrument]] = {
    "pna": SimulatedPna,
    "e5080": SimulatedStreamline,
    "ena": SimulatedEna,
    "zna": SimulatedZna,
    "znb": SimulatedZnb,
    "cmt": SimulatedCmt,
    "anritsu": SimulatedShockLine,
    "vectorstar": SimulatedVectorStar,
}
_LONGEST_MESSAGE = 1 << 20
_WIDEBAND = Calibration()


class SimulatedVna(LoopbackServer):
    """An analyser of 4 or 2 `test_ports` with `source` behind it: by default, a pair of polarizers.

    It starts with `calibration` applied and saved as "feedbench"; None leaves it uncalibrated.
    """

    def __init__(
        self,
        family: str = "pna",
        source: Source | None = None,
        *,
        port: int = 0,
        calibration: Calibration | None = _WIDEBAND,
        sweep_time_s: float = 0.0,
        test_ports: int = 4,
    ) -> None:
        if family not in FAMILIES:
            raise ValueError(f"No analyser {family!r} is simulated. Choose from {', '.join(FAMILIES)}.")
        if test_ports not in (2, 4):
            raise ValueError(f"A simulated analyser has 2 or 4 test ports, not {test_ports}.")
        if source is None:
            from simulators.rig import Rig

            source = Rig()
        super().__init__(port)
        self.family = family
        self.source = source
        self.instrument = FAMILIES[family](source, calibration, sweep_time_s, test_ports)
        self._table = CommandTable(universal(self.instrument) | self.instrument.commands())

    @property
    def address(self) -> str:
        return f"TCPIP0::{HOST}::{self.port}::SOCKET"

    @property
    def struck(self) -> list[Fault]:
        """The injected faults that have happened so far."""
        return list(self.instrument.faults.struck)

    def save_calibration(self, name: str, calibration: Calibration = _WIDEBAND) -> None:
        """Make `name` something that a client can recall."""
        self.instrument.saved[name] = calibration

    def inject(
        self,
        fault: Fault,
        *,
        after_sweeps: int = 0,
        after_commands: int = 0,
        times: int = 1,
        delay_s: float = 10.0,
        missing_bytes: int = 24,
        change: PanelChange = "points",
    ) -> None:
        """Let `fault` strike after so many triggers and then so many commands, on `times` sweeps running.

        `delay_s` is for a late reply, `missing_bytes` for a short block and `change` for the front panel.
        """
        for word, kind in ((fault, Fault), (change, PanelChange)):
            if word not in get_args(kind):
                raise ValueError(f"{word!r} is not one of {', '.join(get_args(kind))}.")
        injection = Injection(fault, after_sweeps, after_commands, times, delay_s, missing_bytes, change)
        with self.instrument.lock:
            self.instrument.faults.waiting.append(injection)

    def clear_faults(self) -> None:
        with self.instrument.lock:
            self.instrument.faults.waiting.clear()

    def serve(self, client: socket.socket) -> None:
        greeting = self.instrument.GREETING
        with client.makefile("rb") as lines:
            # A message that overruns the input buffer ends the connection.
            while (line := lines.readline(_LONGEST_MESSAGE)).endswith(b"\n"):
                if reply := self.respond(line):
                    client.sendall(greeting + reply)
                    greeting = b""

    def respond(self, message: bytes) -> bytes:
        """Carry out one message. The reply is empty if no query in it had an answer."""
        vna = self.instrument
        with vna.lock:
            answers = [self._execute(*command) for command in commands_in(message.decode(errors="replace"))]
            replies = [
                each.encode() if isinstance(each, str) else each for each in answers if each is not None
            ]
            late = vna.faults.take("late-reply") if replies else None
        if late:
            self.closing.wait(late.delay_s)
        return b";".join(replies) + b"\n" if replies else b""

    def _execute(self, header: str, parameters: list[str]) -> str | bytes | None:
        vna = self.instrument
        vna.receiver.catch_up()
        if vna.faults.waiting:
            self._strike()
        try:
            handler, index = self._table.find(header)
            return handler(Call(parameters, index))
        except ScpiError as error:
            vna.queue_error(error)
            return None

    def _strike(self) -> None:
        vna, faults = self.instrument, self.instrument.faults
        faults.count_command()
        if faults.take("queued-error"):
            vna.queue_error(ScpiError(-310, "System error; source unlevelled"))
        if faults.take("correction-off"):
            vna.put("correction", False)
        if touched := faults.take("front-panel"):
            vna.disturb(touched.change)
        if faults.take("power-cycle"):
            vna.panel.clear()
            vna.preset()
            vna.errors.clear()
            self.hang_up()
            raise ConnectionResetError
        if faults.take("dropped-connection"):
            raise ConnectionResetError
