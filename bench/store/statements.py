"""Running statements that are built once.

Building a statement, and making objects of its rows, takes far longer than the database does. So whatever is
asked for every feed is a constant with named parameters, and is run here for its plain rows.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any, TypeVar

from sqlalchemy import (
    Boolean,
    Column,
    ColumnElement,
    Connection,
    Executable,
    FunctionElement,
    Insert,
    Text,
    Update,
    bindparam,
    cast,
    insert,
    update,
)
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.orm import InstrumentedAttribute, Session
from sqlalchemy.sql.compiler import SQLCompiler

from bench.store.bulk import Listed, OneOf, load_rows
from bench.store.models import Base

_Item = TypeVar("_Item")
#: Each row is a named tuple.
Rows = Sequence[Any]
# Well inside what either database takes as the parameters of one statement.
_BATCH = 500
#: From so many rows on, `load_rows` is the quicker way to add them.
_MANY = 20
#: Where the `info` of a session that only reads has its database's answers to `lasting_row`.
LASTING = "lasting rows"


def batches(items: Collection[_Item], size: int = _BATCH) -> Iterator[list[_Item]]:
    listed = list(items)
    return (listed[start : start + size] for start in range(0, len(listed), size))


def given(*columns: InstrumentedAttribute[Any]) -> list[ColumnElement[bool]]:
    """Each column equals the parameter of its name."""
    return [column == bindparam(column.key) for column in columns]


def among(column: InstrumentedAttribute[Any] | Column[Any]) -> ColumnElement[bool]:
    """The column holds one of the items that `rows_among` is given."""
    return OneOf(column, bindparam("among", type_=Listed())).as_comparison(1, 2)


class Like(FunctionElement[bool]):
    """Whether a column fits a pattern in any case, with / as the escape.

    SQLAlchemy's `ilike` has SQLite lower every value first, which is needless and triples the time.
    """

    type = Boolean()
    inherit_cache = True


@compiles(Like)
def _like(element: Like, compiler: SQLCompiler, **options: Any) -> str:
    column, pattern = (compiler.process(each, **options) for each in element.clauses)
    return f"({column} {'LIKE' if compiler.dialect.name == 'sqlite' else 'ILIKE'} {pattern} ESCAPE '/')"


def as_text(column: InstrumentedAttribute[Any]) -> ColumnElement[str]:
    """A JSON column, unparsed."""
    return cast(column, Text).label(f"{column.key}_text")


def rows(session: Session, statement: Executable, /, **values: object) -> Rows:
    return _connection(session).execute(statement, values).all()


def rows_among(session: Session, statement: Executable, items: Collection[object], /) -> Rows:
    return rows(session, statement, among=items) if items else []


def lasting_row(session: Session, statement: Executable, /, **values: object) -> Any:
    """The one row of a query whose answer never changes. A writer keeps none, since it may be rolled back."""
    kept, key = session.info.get(LASTING, {}), (statement, *values.items())
    if (row := kept.get(key)) is None:
        row = kept[key] = rows(session, statement, **values)[0]
    return row


def add_row(session: Session, table: type[Base], values: Mapping[str, object]) -> int:
    """Returns its id."""
    key = _connection(session).execute(_insert(table), values).inserted_primary_key
    assert key
    return int(key[0])


def add_rows(session: Session, table: type[Base], values: Sequence[Mapping[str, object]]) -> None:
    if len(values) >= _MANY:
        load_rows(_connection(session), Base.metadata.tables[table.__tablename__], values)
    elif values:
        _connection(session).execute(_insert(table), values)


def change_rows(
    session: Session,
    key: InstrumentedAttribute[Any],
    changes: Iterable[tuple[object, Mapping[str, object]]],
    **where: object,
) -> None:
    """`changes` pairs a row's key with its new values. The rows that change alike take one statement."""
    keys: dict[object, list[object]] = defaultdict(list)
    alike: dict[object, Mapping[str, object]] = {}
    for row, values in changes:
        if values:
            keys[shape := _shape(values)].append(row)
            alike[shape] = values
    statement = _update(key.class_.__tablename__, key.key, *where)
    conditions = {f"where_{name}": value for name, value in where.items()}
    for shape, values in alike.items():
        _connection(session).execute(statement, {**values, **conditions, "among": keys[shape]})
    if alike:
        session.expire_all()


def _shape(values: Mapping[str, object]) -> object:
    """A key that is equal for equal values. Those of a JSON column have no hash."""
    try:
        return frozenset(values.items())
    except TypeError:
        return repr(values)


def _connection(session: Session) -> Connection:
    """With whatever has been changed through the session's objects written first."""
    session.flush()
    return session.connection()


@cache
def _insert(table: type[Base]) -> Insert:
    return insert(Base.metadata.tables[table.__tablename__])


@cache
def _update(table_name: str, key: str, *where: str) -> Update:
    table = Base.metadata.tables[table_name]
    conditions = (table.c[name] == bindparam(f"where_{name}") for name in where)
    return update(table).where(among(table.c[key]), *conditions)
