"""What the benchmarks share: a line for each figure, a scratch folder, and the command."""

import compileall
import os
import subprocess
import sys
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from importlib.util import find_spec
from pathlib import Path


def score(what: str, figure: str, target: str, met: bool) -> None:
    print(f"{what:<58} {figure:<44} {target:<22} {'met' if met else 'MISSED'}", flush=True)


@contextmanager
def scratch() -> Iterator[Path]:
    """An empty working folder, which this process and its children also take as feedbench's home."""
    # As pip does on installing, so that no command is timed compiling its own source.
    for package in ("bench", "drivers", "sequences", "simulators"):
        compileall.compile_dir(find_spec(package).submodule_search_locations[0], quiet=1)
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        os.environ["FEEDBENCH_HOME"] = folder
        for name in ("FEEDBENCH_DB", "FEEDBENCH_SETTINGS"):
            os.environ.pop(name, None)
        yield Path(folder)


def feedbench(database: object, *arguments: object) -> subprocess.Popen:
    """Starts the command in a process of its own."""
    line = [sys.executable, "-m", "bench.cli", *map(str, arguments)]
    environment = os.environ | {"FEEDBENCH_DB": str(database)}
    return subprocess.Popen(
        line, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8"
    )


@contextmanager
def postgres_database(server: str) -> Iterator[str]:
    """The URL of a new database on this server, which is dropped afterwards."""
    from sqlalchemy import create_engine, make_url

    url, name = make_url(server).set(drivername="postgresql+psycopg"), f"benchmark_{uuid.uuid4().hex}"
    with create_engine(url, isolation_level="AUTOCOMMIT").connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name}")
        try:
            yield url.set(database=name).render_as_string(hide_password=False)
        finally:
            connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")
