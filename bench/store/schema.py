"""Brings a database to this release's schema, or refuses it untouched."""

import logging
import sqlite3
import time
from contextlib import closing
from itertools import islice
from pathlib import Path

from sqlalchemy import Connection, inspect, text

from bench.errors import InputError
from bench.store.database import Database
from bench.store.sqlite_file import copy_database

MIGRATIONS = Path(__file__).parent / "migrations"
_MOST_NAMED = 20
_log = logging.getLogger(__name__)


def revisions(migrations: Path = MIGRATIONS) -> list[str]:
    """Oldest first. They are read from the files' names, so that an ordinary start need not load Alembic."""
    return sorted(path.name.split("_")[0] for path in (migrations / "versions").glob("[0-9]*.py"))


def upgrade(database: Database, migrations: Path = MIGRATIONS) -> None:
    """Migrate in one transaction, after a backup of an SQLite file that holds anything.

    A read-only file stays as it is, and a migrated copy is read in its place.
    """
    known = revisions(migrations)
    with database.explained():
        with database.engine.connect() as connection:
            revision = _revision(connection, database, known)
        if database.path and not database.read_only:
            _use_write_ahead_log(database.path)
        if revision == known[-1]:
            return
        if database.read_only:
            database.read_from_a_copy()
        with database.engine.execution_options(writing=True).begin() as connection:
            database.wait_for_turn(connection)
            # Another process may have migrated while this one waited.
            revision = _revision(connection, database, known)
            if revision == known[-1]:
                return
            backup = None
            if revision and database.path and not database.read_only:
                backup = database.path.with_name(f"{database.path.name}.{revision}.bak")
                copy_database(database.path, backup)
            passes = _passes(connection) if revision else {}
            _migrate(connection, migrations)
            standing = _passes(connection, "AND withheld IS NULL") if passes else {}
        if revision and not database.read_only:
            _tell_of_migration(database, backup, {run: passes[run] for run in passes if run not in standing})


def _passes(connection: Connection, condition: str = "") -> dict[int, str]:
    """The serial number of each run that has passed. Plain SQL, since the tables may be an old release's."""
    query = f"SELECT id, dut FROM runs WHERE status = 'complete' AND verdict = 'pass' {condition} ORDER BY id"
    return {row.id: row.dut for row in connection.execute(text(query))}


def _tell_of_migration(database: Database, backup: Path | None, fallen: dict[int, str]) -> None:
    """As a warning, which Python prints even where no logging is set up."""
    message = f"The database {database.name} has been brought up to this release."
    message += f" The old one is kept as {backup.name}." if backup else ""
    if fallen:
        named = ", ".join(f"{dut} (run {run_id})" for run_id, dut in islice(fallen.items(), _MOST_NAMED))
        message += (
            f" Earlier passes that are now on hold or suspect: {len(fallen)}, namely {named}"
            f"{' and others' * (len(fallen) > _MOST_NAMED)}. `feedbench show RUN` says why."
        )
    _log.warning(message)


def require_known(database: Database) -> None:
    """Refuse a file that is missing, or is not this program's. Nothing is migrated."""
    if database.path and not database.path.exists():
        raise InputError(f"There is no database at {database.name}.")
    with database.explained(), database.engine.connect() as connection:
        _revision(connection, database, revisions())


def _revision(connection: Connection, database: Database, known: list[str]) -> str | None:
    tables = inspect(connection).get_table_names()
    stamped = "alembic_version" in tables
    revision = connection.scalar(text("SELECT version_num FROM alembic_version")) if stamped else None
    if revision is None and set(tables) - {"alembic_version"}:
        raise InputError(f"{database.name} holds another program's tables, and is left alone. Name another.")
    if revision is not None and revision not in known:
        raise InputError(
            f"{database.name} was written by a newer version of feedbench (schema {revision}), "
            "and is left untouched. Install that version."
        )
    return str(revision) if revision else None


def _use_write_ahead_log(path: Path) -> None:
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        # SQLite does not wait for its lock here, so two first starts at once can collide.
        for tries_left in reversed(range(100)):
            try:
                connection.execute("PRAGMA journal_mode = WAL")
                return
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or not tries_left:
                    raise
                time.sleep(0.05)


def _migrate(connection: Connection, migrations: Path) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(migrations).replace("%", "%%"))
    command.upgrade(config, "head")
