"""A TCP server on the loopback interface, which every simulated instrument listens through."""

import selectors
import socket
import threading
from abc import ABC, abstractmethod
from contextlib import suppress
from typing import Self

HOST = "127.0.0.1"
#: Drivers know a simulated instrument by this serial number.
SERIAL = "SIM-FEEDBENCH"


class LoopbackServer(ABC):
    """Serves each client in a thread of its own. Port 0 takes any free port."""

    def __init__(self, port: int) -> None:
        self.port = port
        self.closing = threading.Event()
        self._clients: set[socket.socket] = set()
        self._listening: tuple[threading.Thread, socket.socket] | None = None

    @abstractmethod
    def serve(self, client: socket.socket) -> None:
        """Talk to one client until it leaves. Raising ConnectionError hangs up on it."""

    def start(self) -> Self:
        """Listen, unless already listening. Raises OSError if the port is taken."""
        if self._listening is None:
            listener = socket.create_server((HOST, self.port))
            self.port = listener.getsockname()[1]
            self.closing.clear()
            bell, rope = socket.socketpair()
            thread = threading.Thread(target=self._listen, args=(listener, bell), daemon=True)
            self._listening = thread, rope
            thread.start()
        return self

    def close(self) -> None:
        self.closing.set()
        if self._listening is not None:
            (thread, rope), self._listening = self._listening, None
            with rope:
                rope.send(b"!")
                thread.join()
        self.hang_up()

    def hang_up(self) -> None:
        """Drop every client."""
        for client in self._clients.copy():
            with suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.close()

    def _listen(self, listener: socket.socket, bell: socket.socket) -> None:
        with listener, bell, selectors.DefaultSelector() as selector:
            selector.register(listener, selectors.EVENT_READ)
            selector.register(bell, selectors.EVENT_READ)
            while selector.select() and not self.closing.is_set():
                with suppress(OSError):
                    client, _ = listener.accept()
                    self._clients.add(client)
                    threading.Thread(target=self._attend, args=(client,), daemon=True).start()

    def _attend(self, client: socket.socket) -> None:
        try:
            with client, suppress(OSError):
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self.serve(client)
        finally:
            self._clients.discard(client)
