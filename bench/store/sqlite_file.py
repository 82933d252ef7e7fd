"""An SQLite database as a file: whether it may be written, reading it if not, and copying it."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path

from bench.errors import StorageError
from bench.progress import progress

WAIT_FOR_LOCK_S = 30
_PAGES_AT_A_TIME = 4096


def may_write(path: Path) -> bool:
    return os.access(path, os.W_OK, effective_ids=os.access in os.supports_effective_ids)


def why_read_only(path: Path, *, asked: bool) -> str | None:
    """SQLite keeps its log beside the file, so the folder must be writable too."""
    if asked:
        return "it was opened with mode=ro"
    if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises in a folder that may not be searched)
        return None
    if not may_write(path):
        return "you may not write to the file"
    return None if may_write(path.resolve().parent) else "you may not write to its folder"


def open_read_only(path: Path) -> sqlite3.Connection:
    """It leaves nothing beside the file.

    With no log there, nobody has the database open and the file holds all of it. SQLite would still make a
    log: that fails in a read-only folder, and elsewhere leaves files that shut the database's owner out.
    """
    path = path.resolve()
    logged = any(path.with_name(f"{path.name}-{log}").exists() for log in ("wal", "journal"))
    options = "mode=ro" if logged else "mode=ro&immutable=1"
    # An empty authority, so that the name of a Windows share's server is not taken for one.
    address = path.as_uri() if path.as_uri().startswith("file:///") else f"file://{path.as_uri()[5:]}"
    return sqlite3.connect(f"{address}?{options}", uri=True, timeout=WAIT_FOR_LOCK_S)


def copy_database(source: Path, target: Path, *, read_only: bool = False) -> None:
    """A consistent copy, even while a run is writing. The target appears whole or not at all."""
    draft = target.with_name(f"{target.name}.part")
    try:
        draft.unlink(missing_ok=True)
        original = open_read_only(source) if read_only else sqlite3.connect(source)
        with (
            closing(original),
            closing(sqlite3.connect(draft)) as copy,
            progress("Copying the database") as report,
        ):
            # Without a transaction of its own, the copy would begin again whenever a run stored a sweep.
            original.executescript("BEGIN; SELECT count(*) FROM sqlite_master")
            original.backup(
                copy, pages=_PAGES_AT_A_TIME, progress=lambda _, left, pages: report(pages - left, pages)
            )
        draft.replace(target)
    except (sqlite3.Error, OSError) as error:
        raise StorageError(f"The backup {target} cannot be written: {error}.") from None
    finally:
        if draft.is_file():
            draft.unlink()
