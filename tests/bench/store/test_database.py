"""What spares the database some exchanges must not show in its answers."""

import time
from contextlib import closing

from sqlalchemy import text

from bench.store.database import Database
from bench.store.statements import lasting_row


def test_a_connection_that_the_server_has_dropped_is_replaced(postgres_url):
    with closing(Database(postgres_url)) as database, closing(Database(postgres_url)) as administrator:
        for transaction in (database.reading, database.writing):
            ((backend,),) = database.rows(text("SELECT pg_backend_pid()"))
            administrator.rows(text("SELECT pg_terminate_backend(:pid)"), pid=backend)
            time.sleep(0.1)
            with transaction() as session:
                assert session.scalar(text("SELECT pg_backend_pid()")) != backend


def test_a_row_that_was_rolled_back_does_not_last(any_database):
    query = text("SELECT name FROM names WHERE id = :id")
    with closing(Database(any_database)) as database:
        with database.writing() as session:
            session.execute(text("CREATE TABLE names (id integer, name text)"))
        with database.writing() as session:
            session.execute(text("INSERT INTO names VALUES (1, 'undone')"))
            assert lasting_row(session, query, id=1).name == "undone"
            session.rollback()
        with database.writing() as session:
            session.execute(text("INSERT INTO names VALUES (1, 'one'), (2, 'two')"))
        with database.reading() as session:
            assert [lasting_row(session, query, id=n).name for n in (1, 2, 1)] == ["one", "two", "one"]
