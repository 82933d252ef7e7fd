"""One process at a time works on a run. A run goes on only at its own station, so a local lock will do."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from filelock import FileLock, Timeout

from bench.errors import BenchFault
from drivers.lock import shared_file


class RunInUse(BenchFault):
    def __init__(self) -> None:
        super().__init__("Another process is working on that run. Finish or stop it there.")


@contextmanager
def claim(uid: str) -> Iterator[None]:
    path = shared_file(f"run {uid}", "lock")
    lock = FileLock(path, mode=0o666, thread_local=False)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise RunInUse from None
    try:
        yield
    finally:
        lock.release()
        # The store also refuses a second writer, so a race over this file loses nothing.
        if os.name != "nt":
            with suppress(OSError):
                path.unlink()
