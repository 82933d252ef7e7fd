"""The line to a stage controller: a serial port, or a TCP socket that stands for one."""

import socket
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import serial

from drivers.errors import InstrumentError, TransientError
from drivers.transcript import Transcript

_LONGEST_LINE = 4096
_READ_SLICE_S = 0.05


@dataclass(frozen=True)
class Wiring:
    baud: int
    line_end: str
    xonxoff: bool = False
    rtscts: bool = False


def tcp_address(address: str) -> tuple[str, int] | None:
    if not address.lower().startswith("socket://"):
        return None
    with suppress(ValueError):
        parts = urlsplit(address)
        if parts.hostname and parts.port:
            return parts.hostname, parts.port
    raise InstrumentError(f"The stage's address {address!r} should read socket://host:port.")


def instrument_key(address: str) -> str:
    """The same for every spelling of an address."""
    if tcp := tcp_address(address):
        host, port = tcp
        with suppress(OSError, ValueError):
            host = socket.gethostbyname(host)
        return f"{host}:{port}"
    return str(Path(address).resolve()) if address.startswith("/") else address.upper()


class Line:
    """Whatever goes wrong on it becomes a TransientError."""

    def __init__(self, address: str, wiring: Wiring, timeout_s: float, transcript: Transcript) -> None:
        self.timeout_s = timeout_s
        self._address = address
        self._tcp = tcp_address(address)
        self._wiring = wiring
        self._transcript = transcript
        self._port: Any = None
        self._buffer = b""
        self._last_command = ""

    def open(self) -> None:
        self.close()
        self._transcript.record("!", f"open {self._address}")
        try:
            # pyserial's own socket:// leaves Nagle's algorithm on, and sleeps 0.3 s on closing.
            if self._tcp:
                self._port = socket.create_connection(self._tcp, self.timeout_s)
                self._port.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._port.settimeout(_READ_SLICE_S)
            else:
                self._port = serial.Serial(
                    self._address,
                    self._wiring.baud,
                    xonxoff=self._wiring.xonxoff,
                    rtscts=self._wiring.rtscts,
                    timeout=_READ_SLICE_S,
                    write_timeout=self.timeout_s,
                )
        # A port that vanishes raises termios.error, which is no OSError and does not exist on Windows.
        except Exception as error:
            raise self._lost(error) from error

    def close(self) -> None:
        port, self._port, self._buffer = self._port, None, b""
        if port is not None:
            with suppress(Exception):
                port.close()

    def write(self, command: str, *, bare: bool = False) -> None:
        """`bare` sends no line end."""
        self._last_command = command
        self._transcript.record(">", command)
        if self._port is None:
            raise TransientError("the line is closed")
        data = (command if bare else command + self._wiring.line_end).encode("ascii")
        try:
            (self._port.sendall if self._tcp else self._port.write)(data)
        except OSError as error:
            raise self._lost(error) from error

    def poll(self, timeout_s: float) -> str | None:
        """The next line that is not blank, or None if none comes in time."""
        deadline = time.monotonic() + timeout_s
        while True:
            line, ended, rest = self._buffer.lstrip(b"\r\n").partition(b"\n")
            if ended:
                self._buffer = rest
                text = line.decode("ascii", errors="replace").strip("\x00\x11\x13\r\t ")
                self._transcript.record("<", text)
                return text
            if len(self._buffer) > _LONGEST_LINE:
                raise TransientError("it sends data without line ends; the baud rate may be wrong")
            if time.monotonic() >= deadline:
                return None
            self._buffer += self._receive()

    def read(self) -> str:
        if (line := self.poll(self.timeout_s)) is None:
            raise TransientError(f"no reply to {self._last_command!r} came within {self.timeout_s:g} s")
        return line

    def query(self, command: str) -> str:
        self.write(command)
        return self.read()

    def _receive(self) -> bytes:
        try:
            if not self._tcp:
                return bytes(self._port.read(self._port.in_waiting or 1))
            if data := self._port.recv(_LONGEST_LINE):
                return bytes(data)
            raise ConnectionResetError("the connection was closed")
        except TimeoutError:
            return b""
        except OSError as error:
            raise self._lost(error) from error

    def _lost(self, error: Exception) -> TransientError:
        what = str(getattr(error, "strerror", None) or error)
        self._transcript.record("!", what)
        return TransientError(what)
