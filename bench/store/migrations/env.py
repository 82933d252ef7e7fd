"""Alembic's entry point: feedbench passes its connection, and the `alembic` command uses the station's."""

from alembic import context
from sqlalchemy import Connection
from sqlalchemy.orm import Session

from bench.settings import database_location, load_settings
from bench.store.database import Database
from bench.store.models import Base
from bench.store.standings import update_all


def _migrate(connection: Connection) -> None:
    applied: list[object] = []
    context.configure(
        connection,
        target_metadata=Base.metadata,
        render_as_batch=True,
        transactional_ddl=True,
        on_version_apply=lambda step, **_: applied.append(step),
    )
    with context.begin_transaction():
        context.run_migrations()
        # Standings follow from the stored facts by today's rules, which need today's tables.
        if applied and context.get_context().get_current_revision() == context.get_head_revision():
            with Session(connection) as session:
                update_all(session)


if given := context.config.attributes.get("connection"):
    _migrate(given)
else:
    with Database(database_location(load_settings())).engine.begin() as own:
        _migrate(own)
