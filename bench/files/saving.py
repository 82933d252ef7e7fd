"""Save a file whole or not at all."""

import contextlib
import errno
import uuid
from pathlib import Path

from sequences.errors import InputError


def save_text(path: str | Path, text: str) -> None:
    save_bytes(path, text.encode("utf-8", errors="replace"))


def save_bytes(path: str | Path, data: bytes) -> None:
    """Write beside `path` and then move it there, so that a full disk leaves no half file."""
    path = Path(path)
    draft = path.parent / f".{uuid.uuid4().hex}.tmp"
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(data)  # A pipe or a device must not be replaced.
        else:
            _require_no_database(path)
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(data)
            draft.replace(path)
    except OSError as error:
        with contextlib.suppress(OSError):
            draft.unlink()
        if error.errno == errno.ENOSPC:
            raise OSError(error.errno, error.strerror, str(path)) from None
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). "
            "Close it in other programs, and check the folder's permissions."
        ) from None


def _require_no_database(path: Path) -> None:
    with contextlib.suppress(FileNotFoundError), path.open("rb") as file:
        if file.read(15) == b"SQLite format 3":
            raise InputError(f"{path} is a database, and is not overwritten. Choose another name.")
