"""One process at a time for each instrument. The operating system frees the lock when its holder dies."""

import getpass
import hashlib
import os
import tempfile
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from filelock import FileLock, Timeout

from drivers.errors import InstrumentBusyError, InstrumentError


def shared_file(key: str, ending: str) -> Path:
    """A file about one instrument, in a folder that all users of this PC share."""
    if home := os.environ.get("FEEDBENCH_HOME"):
        folder = Path(home) / "locks"
    elif os.name == "nt":
        folder = Path(os.environ.get("PROGRAMDATA", "C:/ProgramData")) / "feedbench" / "locks"
    else:
        # Not the temporary folder that Python would choose, which can be one user's own.
        folder = Path("/tmp/feedbench-locks")
    if not folder.is_dir():
        folder.mkdir(parents=True, exist_ok=True)
        folder.chmod(0o777)
    return folder / f"{hashlib.sha256(key.encode()).hexdigest()[:24]}.{ending}"


def replace_text(path: Path, text: str) -> None:
    """Write a shared file whole, whoever owned it before, and never through a link."""
    handle, name = tempfile.mkstemp(dir=path.parent)
    draft = Path(name)
    try:
        with os.fdopen(handle, "w", encoding="utf-8", errors="replace") as file:
            file.write(text)
        draft.chmod(0o644)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


class InstrumentLock:
    """Taken when made. `key` is the same for every spelling of the instrument's address."""

    def __init__(self, key: str, name: str, holder: str) -> None:
        try:
            self._note = shared_file(key, "holder")
            self._lock = FileLock(shared_file(key, "lock"), mode=0o666, thread_local=False)
            self._lock.acquire(timeout=0)
        except Timeout:
            raise InstrumentBusyError(
                f"{name} is in use by {self._holder()}. Wait for that to finish, or stop it."
            ) from None
        except OSError as error:
            raise InstrumentError(
                f"{name} cannot be reserved: {error}. Set FEEDBENCH_HOME to a folder that you can write to."
            ) from error
        since = datetime.now().astimezone().strftime("%Y-%m-%d %H:%M:%S")
        with suppress(OSError):
            replace_text(self._note, f"{holder or _user()} (process {os.getpid()}) since {since}")

    def release(self) -> None:
        if self._lock.is_locked:
            with suppress(OSError):
                self._note.unlink()
            self._lock.release()

    def _holder(self) -> str:
        try:
            return self._note.read_text(encoding="utf-8", errors="replace")[:500]
        except OSError:
            return "another process"


def _user() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError):
        return "another user"
