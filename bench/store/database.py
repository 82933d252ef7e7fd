"""Connections and transactions, with the database's errors in a user's words."""

import math
import re
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from sqlalchemy import URL, Connection, Engine, Executable, create_engine, event, make_url, text
from sqlalchemy.exc import ArgumentError, InvalidatePoolError, SQLAlchemyError
from sqlalchemy.orm import Session
from sqlalchemy.pool import NullPool, QueuePool
from sqlalchemy.util import LRUCache

from bench.errors import InputError, StorageError
from bench.records.serialisation import json_text, parse_json
from bench.store.sqlite_file import WAIT_FOR_LOCK_S, copy_database, open_read_only, why_read_only
from bench.store.statements import LASTING, Rows

_READ_ONLY = "Nothing was stored. Allow writing, or work on a copy: `feedbench db backup` makes one."
# Any constant will do, as long as every station uses the same.
_POSTGRES_WRITE_LOCK = 0x66656564
#: It holds the rows of a large lot. SQLite's own 2 MB do not.
_SQLITE_CACHE_KB = 64_000
_ROWS_AT_A_TIME = 500
_LASTING_ROWS = 16
#: No server restarts in less, so a connection that has rested no longer is used without a test.
_SURELY_OPEN_S = 0.05


class Database:
    def __init__(self, location: str | Path) -> None:
        """`location` is an SQLite file's path, or an SQLAlchemy URL. Nothing is connected to yet."""
        url = _url(str(location))
        #: The file, or None for PostgreSQL.
        self.path = Path(url.database or "") if url.get_backend_name() == "sqlite" else None
        #: For messages: it never holds a password.
        self.name = str(self.path or url.set(query={}).render_as_string(hide_password=True))
        self._secrets = [str(secret) for secret in (url.password, url.query.get("password")) if secret]
        #: Why nothing can be written, if that is so.
        self.read_only = self.path and why_read_only(self.path, asked=url.query.get("mode") == "ro")
        self._scratch: TemporaryDirectory[str] | None = None
        self._lasting: LRUCache[object, Any] = LRUCache(_LASTING_ROWS)
        if self.path and self.read_only:
            self.engine = _sqlite_engine(self.path, read_only=True)
        else:
            self.engine = _sqlite_engine(self.path) if self.path else _postgres_engine(url)

    def read_from_a_copy(self) -> None:
        """A read-only file of an earlier release cannot be migrated, but a temporary copy of it can."""
        assert self.path
        self._scratch = TemporaryDirectory(prefix="feedbench-", ignore_cleanup_errors=True)
        copy = Path(self._scratch.name) / self.path.name
        copy_database(self.path, copy, read_only=True)
        self.engine.dispose()
        self.engine = _sqlite_engine(copy)

    @contextmanager
    def reading(self, *, streaming: bool = False) -> Iterator[Session]:
        """With `streaming`, a query's rows may be fetched a few at a time."""
        engine = self.engine if streaming else self._reader
        with self.explained(), Session(engine, info={LASTING: self._lasting}) as session:
            yield session

    def rows(self, statement: Executable, /, **values: object) -> Rows:
        """The answer to one query."""
        with self.explained(), self._reader.connect() as connection:
            return connection.execute(statement, values).all()

    def each_row(self, statement: Executable, /, **values: object) -> Iterator[Any]:
        """The same, made a few hundred at a time, for a caller that keeps only a part of each."""
        with self.explained(), self._reader.connect() as connection:
            for some in connection.execute(statement, values).partitions(_ROWS_AT_A_TIME):
                yield from some

    @cached_property
    def _postgres_reader(self) -> Engine:
        """There each query sees the latest commit anyway, so a transaction would only cost two exchanges."""
        return self.engine.execution_options(isolation_level="AUTOCOMMIT")

    @property
    def _reader(self) -> Engine:
        return self.engine if self.path else self._postgres_reader

    @contextmanager
    def writing(self) -> Iterator[Session]:
        """One transaction, committed to disk at the end of the block. Writers take turns."""
        if self.read_only:
            raise StorageError(f"The database {self.name} is read-only, since {self.read_only}. {_READ_ONLY}")
        with self.explained(), Session(self.engine, expire_on_commit=False) as session, session.begin():
            self.wait_for_turn(session.connection(execution_options={"writing": True}))
            yield session

    def wait_for_turn(self, connection: Connection) -> None:
        """A standing is decided from many rows, so no other writer may change one meanwhile.

        SQLite allows one writer anyway. PostgreSQL holds this lock until the transaction ends.
        """
        if not self.path:
            connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _POSTGRES_WRITE_LOCK})

    @contextmanager
    def explained(self) -> Iterator[None]:
        try:
            yield
        except (SQLAlchemyError, sqlite3.Error) as error:
            cause = " ".join(str(getattr(error, "orig", None) or error).split())[:300]
            for secret in self._secrets:
                cause = cause.replace(secret, "***")
            if "not a database" in cause:
                raise InputError(f"{self.name} is not a database. Name another file.") from None
            if re.search(r"disk is full|disk I/O|No space", cause):
                cause += ". The disk may be full: free some space. Everything stored so far is kept"
            if re.search(r"readonly database|read-only transaction", cause):
                raise StorageError(f"The database {self.name} is read-only. {_READ_ONLY}") from None
            raise StorageError(f"The database {self.name} cannot be used: {cause}.") from None

    def close(self) -> None:
        self.engine.dispose()
        if self._scratch:
            self._scratch.cleanup()


def _url(location: str) -> URL:
    query = {}
    if "://" in location:
        try:
            url = make_url(location)
        except (ArgumentError, ValueError):
            url = None
        # An @ in the host is the rest of a password that was not percent-encoded.
        if url is None or "@" in f"{url.host}{'' if url.get_backend_name() == 'sqlite' else url.database}":
            raise InputError(
                "The database URL cannot be read. Write postgresql://user:password@host/name, "
                "with %40 for an @ in the password."
            )
        if url.drivername in ("postgres", "postgresql", "postgresql+psycopg"):
            return url.set(drivername="postgresql+psycopg")
        if url.get_backend_name() != "sqlite":
            raise InputError(f"The database must be sqlite or postgresql, not {url.drivername}.")
        location = (url.database or ":memory:").removeprefix("file:" if "uri" in url.query else "")
        query = {"mode": "ro"} if url.query.get("mode") == "ro" else {}
    if location == ":memory:":
        raise InputError("The database must be a file, so that no sweep is lost.")
    path = Path(location).expanduser().absolute()
    if path.is_dir():
        raise InputError(f"The database {path} is a folder. Name a file, such as {path / 'feedbench.db'}.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise StorageError(f"The folder for the database {path} cannot be made: {error.strerror}.") from None
    return URL.create("sqlite", database=str(path), query=query)


def _sqlite_engine(path: Path, *, read_only: bool = False) -> Engine:
    def connect() -> Any:
        if read_only:
            connection = open_read_only(path)
        else:
            connection = sqlite3.connect(path, timeout=WAIT_FOR_LOCK_S, check_same_thread=False)
        try:
            # Left to itself, sqlite3 begins no transaction for a read or a schema change.
            connection.isolation_level = None
            connection.execute("PRAGMA synchronous = FULL")
            connection.execute("PRAGMA foreign_keys = ON")
            connection.execute(f"PRAGMA cache_size = -{_SQLITE_CACHE_KB}")
        except sqlite3.Error:
            connection.close()
            raise
        return connection

    shared = _sqlite_in_memory()
    # No read-only connection is kept, since how to open the file depends on whether anyone is writing to it.
    pool = (NullPool if read_only else QueuePool)(connect, dialect=shared.dialect)
    url, options = URL.create("sqlite", database=str(path)), shared.get_execution_options()
    engine = Engine(pool, shared.dialect, url, execution_options=options, hide_parameters=True)
    event.listen(engine, "begin", _begin)
    return engine


@cache
def _sqlite_in_memory() -> Engine:
    """Every file borrows its dialect and its compiled statements, so that a process compiles each once."""
    engine = create_engine(
        "sqlite://",
        poolclass=NullPool,
        json_serializer=json_text,
        json_deserializer=parse_json,
        execution_options={"compiled_cache": LRUCache(1000)},
    )
    engine.connect().close()
    return engine


def _begin(connection: Connection) -> None:
    # A reader that turns writer fails at once if another process wrote meanwhile; this waits instead.
    writing = connection.get_execution_options().get("writing")
    connection.connection.execute("BEGIN IMMEDIATE" if writing else "BEGIN")


def _postgres_engine(url: URL) -> Engine:
    try:
        # A prepared statement may get one plan for all values, which can be a walk through every run.
        options = {"connect_timeout": 10, "prepare_threshold": None}
        engine = create_engine(
            url,
            connect_args=options,
            json_serializer=json_text,
            json_deserializer=parse_json,
            hide_parameters=True,
        )
    except ImportError:
        raise InputError(
            'PostgreSQL needs its driver: install feedbench with the extra "postgres".'
        ) from None

    @event.listens_for(engine, "connect")
    def prepare(connection: Any, _record: object) -> None:
        # The server would spend longer compiling one of these queries than running it.
        connection.execute("SET jit = off")
        connection.commit()

    @event.listens_for(engine, "checkin")
    def note_the_time(_connection: Any, record: Any) -> None:
        record.info["rests_since"] = time.monotonic()

    @event.listens_for(engine, "checkout")
    def replace_if_lost(connection: Any, record: Any, _proxy: object) -> None:
        """`pool_pre_ping` would ask the server before every query, which doubles a feed's exchanges."""
        if time.monotonic() - record.info.get("rests_since", math.inf) > _SURELY_OPEN_S:
            try:
                engine.dialect.do_ping(connection)
            except engine.dialect.loaded_dbapi.Error as error:
                raise InvalidatePoolError from error

    return engine
