"""Handing a database thousands of values at once, where SQLAlchemy would bind each by itself."""

import json
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cache
from operator import itemgetter
from typing import Any

from sqlalchemy import JSON, Boolean, Column, Connection, Dialect, FunctionElement, Table
from sqlalchemy.exc import DBAPIError
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.types import UserDefinedType

from bench.records.serialisation import json_text
from bench.store.models import UtcTime


class Listed(UserDefinedType[Collection[int | str]]):
    """Ids or texts as one parameter: JSON for SQLite, and an array for PostgreSQL."""

    cache_ok = True

    def bind_processor(self, dialect: Dialect) -> Callable[[Any], str]:
        return _as_json if dialect.name == "sqlite" else _as_array


def _as_json(items: Collection[int | str]) -> str:
    return json.dumps(list(items), ensure_ascii=False)


def _as_array(items: Collection[int | str]) -> str:
    """psycopg takes several times as long to write a list."""
    escaped = [str(item).replace("\\", "\\\\").replace('"', '\\"') for item in items]
    return '{"' + '","'.join(escaped) + '"}' if escaped else "{}"


class OneOf(FunctionElement[bool]):
    """Whether a column holds one of the items of a `Listed` parameter."""

    type = Boolean()
    inherit_cache = True


@compiles(OneOf)
def _one_of(element: OneOf, compiler: SQLCompiler, **options: Any) -> str:
    column, items = (compiler.process(each, **options) for each in element.clauses)
    if compiler.dialect.name == "sqlite":
        return f"{column} IN (SELECT value FROM json_each({items}))"
    return f"{column} = ANY({items})"


def load_rows(connection: Connection, table: Table, values: Sequence[Mapping[str, object]]) -> None:
    """Adds them in this order. All name the same columns."""
    dialect, columns = connection.dialect, [table.c[name] for name in values[0]]
    stored = [_stored(column, list(map(itemgetter(column.name), values)), dialect) for column in columns]
    rows = list(zip(*stored, strict=True))
    quote = dialect.identifier_preparer.quote
    target = f"{quote(table.name)} ({', '.join(quote(column.name) for column in columns)})"
    if dialect.name == "sqlite":
        connection.exec_driver_sql(f"INSERT INTO {target} VALUES ({', '.join('?' * len(columns))})", rows)
        return
    driver: Any = connection.connection.driver_connection
    try:
        with driver.cursor() as cursor, cursor.copy(f"COPY {target} FROM STDIN") as copy:
            for row in rows:
                copy.write_row(row)
    except dialect.loaded_dbapi.Error as error:
        raise DBAPIError(None, None, error) from error


def _stored(column: Column[Any], values: list[Any], dialect: Dialect) -> list[Any]:
    """The values as the driver takes them."""
    if isinstance(column.type, JSON):
        return [None if each is None and column.type.none_as_null else json_text(each) for each in values]
    if isinstance(column.type, UtcTime):
        convert = column.type.dialect_impl(dialect).bind_processor(dialect)
        assert convert
        return list(map(cache(convert), values))
    return values
