"""Backing a database up, and checking it."""

from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import func, select, text

from bench.errors import InputError, StorageError
from bench.progress import counted
from bench.records.run import now
from bench.store.codec import sweep_record
from bench.store.database import Database
from bench.store.models import SweepRow
from bench.store.sqlite_file import copy_database, may_write


@dataclass(frozen=True)
class Health:
    sweeps: int
    problems: tuple[str, ...]


def backup(database: Database, target: Path | None) -> Path:
    """By default to a dated file beside the database, or here if its folder is read-only."""
    if database.path is None:
        raise InputError("Back up PostgreSQL with its own pg_dump.")
    name = f"{database.path.stem}-{now():%Y%m%d-%H%M%S}.db"
    target = target or (database.path.parent if may_write(database.path.parent) else Path())
    target = target / name if target.is_dir() else target
    if target.exists():
        raise InputError(f"{target} is already there, and a backup overwrites nothing. Choose another name.")
    copy_database(database.path, target, read_only=bool(database.read_only))
    return target


def check(database: Database) -> Health:
    """SQLite's own integrity check, and every sweep against its checksum."""
    problems: list[str] = []
    sweeps = 0
    with database.reading(streaming=True) as session:
        if database.path:
            problems += [line for line in session.scalars(text("PRAGMA integrity_check")) if line != "ok"]
            orphans = session.scalars(text("PRAGMA foreign_key_check"))
            problems += [f"A row of {table} has lost what it belongs to." for table in orphans]
        total = session.scalar(select(func.count(SweepRow.id)))
        rows = session.scalars(select(SweepRow).execution_options(yield_per=16))
        for row in counted(rows, "Checking sweeps", total):
            sweeps += 1
            try:
                sweep_record(row)
            except StorageError as error:
                problems.append(str(error))
    return Health(sweeps, tuple(problems))
