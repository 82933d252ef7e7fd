"""Puts a simulated stage controller on a socket, and lets faults strike it."""

import math
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Literal, get_args

from simulators.server import HOST, LoopbackServer
from simulators.stages.axis import MotorAxis
from simulators.stages.controller import SimulatedController
from simulators.stages.esp301 import SimulatedEsp301
from simulators.stages.grbl import SimulatedGrbl
from simulators.stages.smc100 import SimulatedSmc100
from simulators.stages.zaber import SimulatedZaber

CONTROLLERS: dict[str, type[SimulatedController]] = {
    "smc100": SimulatedSmc100,
    "esp301": SimulatedEsp301,
    "zaber": SimulatedZaber,
    "grbl": SimulatedGrbl,
}
StageFault = Literal["stall", "limit-switch", "late-reply", "dropped-connection", "power-cycle"]
_TICK_S = 0.01
_LONGEST_LINE = 256


class SimulatedStage(LoopbackServer):
    """A rotary stage and its controller. `on_move` is told the table's true angle each time that it stops."""

    def __init__(
        self,
        driver: str = "zaber",
        on_move: Callable[[float], None] = lambda angle_deg: None,
        *,
        port: int = 0,
        speed_deg_per_s: float = math.inf,
    ) -> None:
        if driver not in CONTROLLERS:
            raise ValueError(f"No stage {driver!r} is simulated. Choose from {', '.join(CONTROLLERS)}.")
        super().__init__(port)
        self.driver = driver
        self.axis = MotorAxis(on_move, speed_deg_per_s)
        self.controller = CONTROLLERS[driver](self.axis)
        self._lock = threading.Lock()
        self._client: socket.socket | None = None
        #: Faults of the line, each with the count of commands at which it strikes, and its delay.
        self._line_faults: list[tuple[int, StageFault, float]] = []
        self._commands = 0

    @property
    def address(self) -> str:
        return f"socket://{HOST}:{self.port}"

    @property
    def struck(self) -> list[str]:
        """The injected faults that have happened so far."""
        return list(self.controller.struck)

    def inject(self, fault: StageFault, *, after: int = 0, delay_s: float = 5.0) -> None:
        """A stall or limit switch ends a move halfway, `after` so many moves. The rest count commands."""
        if fault not in get_args(StageFault):
            raise ValueError(f"{fault!r} is not one of {', '.join(get_args(StageFault))}.")
        with self._lock:
            if fault == "stall" or fault == "limit-switch":
                self.controller.mishaps += [*[None] * after, fault]
            else:
                self._line_faults = sorted([*self._line_faults, (self._commands + after, fault, delay_s)])

    def clear_faults(self) -> None:
        with self._lock:
            self._line_faults.clear()
            self.controller.mishaps.clear()

    def serve(self, client: socket.socket) -> None:
        """As on a serial line, there is one client: a new one displaces the last."""
        with self._lock:
            self._client = client
            self.controller.catch_up()
            self.controller.connected()
        line, last = "", ""
        self._speak(client)
        client.settimeout(_TICK_S)
        while True:
            with suppress(TimeoutError):
                if not (received := client.recv(4096)):
                    return
                for character in received.decode("latin-1"):
                    if character in self.controller.INSTANT:
                        self._hear(client, character)
                    elif character not in "\r\n":
                        line = (line + character)[:_LONGEST_LINE]
                    elif line:
                        command, line = line, ""
                        self._hear(client, command)
                    elif last + character != "\r\n":
                        with self._lock:
                            self.controller.hear_empty_line()
                    last = character
            self._speak(client)

    def _hear(self, client: socket.socket, command: str) -> None:
        fault, delay_s = None, 0.0
        with self._lock:
            self.controller.catch_up()
        self.closing.wait(max(0.0, self.controller.busy_until - time.monotonic()))
        with self._lock:
            if client is not self._client:
                raise ConnectionResetError
            self._commands += 1
            if self._line_faults and self._line_faults[0][0] < self._commands:
                _, fault, delay_s = self._line_faults.pop(0)
                self.controller.struck.append(fault)
            self.controller.catch_up()
            if fault == "power-cycle":
                self.controller.power_up()
            if fault in ("power-cycle", "dropped-connection"):
                raise ConnectionResetError
            self.controller.hear(command)
        if fault == "late-reply":
            self.closing.wait(delay_s)
        self._speak(client)

    def _speak(self, client: socket.socket) -> None:
        with self._lock:
            if client is not self._client:
                return
            self.controller.catch_up()
            said, self.controller.said = self.controller.said, []
        if said:
            client.sendall("".join(f"{line}\r\n" for line in said).encode())
