"""`feedbench serve`: HTTP in the background, and the bench on the calling thread."""

import errno
import gc
import signal
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import uvicorn

from bench import naming
from bench.console.app import create_app
from bench.console.guard import Access
from bench.console.worker import BenchWorker
from bench.errors import InputError
from bench.station import Station
from drivers.endings import ending_signals


def serve(
    station: Station,
    *,
    host: str,
    port: int,
    token: str | None,
    operator: str | None,
    announce: Callable[[str], None],
) -> None:
    """Serve until Ctrl-C. `announce` is given the console's URL; port 0 picks a free one.

    Python raises KeyboardInterrupt only on the main thread. The bench is worked there, so that Ctrl-C stops
    a motor in mid-turn and pauses the run, just as it does in the terminal.
    """
    access = Access(host, token, has_accounts=station.store.accounts.any())
    worker = BenchWorker(station, naming.optional_name(operator, "operator's name"))
    config = uvicorn.Config(
        create_app(worker, access),
        log_level="warning",
        ws="none",
        lifespan="off",
        proxy_headers=False,
        server_header=False,
        timeout_graceful_shutdown=3,
    )
    server = uvicorn.Server(config)
    with _listener(host, port) as listener, _stopped_by_signals(worker):
        # A large lot sets off full collections, which would each walk every module that is loaded.
        gc.freeze()
        http = threading.Thread(target=server.run, args=([listener],), name="http", daemon=True)
        http.start()
        try:
            with suppress(KeyboardInterrupt):
                worker.pick_up()
                announce(_url(host, listener.getsockname()[1]))
                if token and access.has_accounts:
                    announce("The database has accounts, so --token admits nobody. Everybody signs in.")
                worker.work()
        finally:
            worker.closing = server.should_exit = True
            http.join()


def _listener(host: str, port: int) -> socket.socket:
    if not 0 <= port <= 65535:
        raise InputError("The port must be from 1 to 65535, or 0 for any free one.")
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except (OSError, TypeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise InputError(
                f"The port {port} is taken, perhaps by another console. Stop that, or give another --port."
            ) from None
        raise InputError(f"Cannot listen on {host}, port {port}: {error}. Check --host and --port.") from None
    # Connections inherit this. Without it, each small reply waits 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _url(host: str, port: int) -> str:
    name = socket.gethostname() if host in ("", "0.0.0.0", "::") else f"[{host}]" if ":" in host else host
    return f"http://{name}:{port}/"


@contextmanager
def _stopped_by_signals(worker: BenchWorker) -> Iterator[None]:
    def stop(*_: object) -> None:
        # A second Ctrl-C must not cut short the stopping of the motor.
        if not worker.closing:
            worker.closing = True
            raise KeyboardInterrupt

    # A shell starts a background job with SIGINT ignored, and `kill -INT` must still stop the server.
    signals = (
        {signal.SIGINT, *ending_signals()} if threading.current_thread() is threading.main_thread() else ()
    )
    before = {number: signal.signal(number, stop) for number in signals}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
