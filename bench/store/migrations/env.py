"""Alembic's entry point: feedbench passes its connection, and the `alembic` command uses the station's."""

from alembic import context
from sqlalchemy import Connection

from bench.settings import database_location, load_settings
from bench.store.database import Database
from bench.store.models import Base


def _migrate(connection: Connection) -> None:
    context.configure(connection, target_metadata=Base.metadata, render_as_batch=True, transactional_ddl=True)
    with context.begin_transaction():
        context.run_migrations()


if given := context.config.attributes.get("connection"):
    _migrate(given)
else:
    with Database(database_location(load_settings())).engine.begin() as own:
        _migrate(own)
