"""The only use of pyvisa-py's private attributes: a quicker way with its raw sockets.

pyvisa-py leaves Nagle's algorithm on (40 ms a query), reads 4 kB at a time and takes a closed connection
for silence, and has no public way to change any of that. Without these attributes the link works through
pyvisa's public calls, only slower. pyproject.toml admits the releases in which they have been seen.
"""

import select
import socket
import time
from typing import Any

import pyvisa
from pyvisa import constants

#: pyvisa-py copies what it reads several times, which is cheap only while the pieces are small.
CHUNK = 1 << 16


class _AlertSocket(socket.socket):
    """Says at once that the peer has gone. pyvisa-py would spin until its timeout."""

    def recv(self, size: int, flags: int = 0, /) -> bytes:
        if data := super().recv(size, flags):
            return data
        raise ConnectionResetError("the connection was closed")


class RawSocket:
    def __init__(self, session: Any) -> None:
        self._session = session
        self._wire = session.interface = _AlertSocket(fileno=session.interface.detach())
        self._wire.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        session.max_recv_size = CHUNK

    @classmethod
    def behind(cls, resource: Any) -> "RawSocket | None":
        """None for another library or protocol, and for a pyvisa-py that is built otherwise."""
        sessions = getattr(resource.visalib, "sessions", None)
        session = sessions.get(resource.session) if isinstance(sessions, dict) else None
        expected = {"interface": socket.socket, "max_recv_size": int, "_pending_buffer": bytearray}
        fits = all(isinstance(getattr(session, name, None), kind) for name, kind in expected.items())
        return cls(session) if fits else None

    @property
    def has_read_ahead(self) -> bool:
        return bool(self._session._pending_buffer)

    def read_exactly(self, count: int, timeout_s: float) -> bytearray:
        data = bytearray(count)
        room, deadline = memoryview(data), time.monotonic() + timeout_s
        while room:
            if not select.select([self._wire], [], [], max(0.0, deadline - time.monotonic()))[0]:
                raise pyvisa.VisaIOError(constants.StatusCode.error_timeout)
            if not (size := self._wire.recv_into(room)):
                raise ConnectionResetError("the connection was closed")
            room = room[size:]
        return data
