import gc
import json
import os
import shutil
import socket
import sys
import uuid
from dataclasses import dataclass
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"
# These take longest, and one that began last would leave the other processes idle.
SLOWEST = ("tests/bench/console", "tests/test_docs.py", "tests/bench/line", "tests/simulators/models")

# The tests already use every core, and the matrices are small.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: not item.nodeid.startswith(SLOWEST))


def pytest_collection_finish():
    # Or else the collector walks every loaded module again and again.
    gc.freeze()
    gc.set_threshold(20_000, 20, 100)


@pytest.fixture(scope="session")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("home")


@pytest.fixture(scope="session", autouse=True)
def _away_from_the_users_own_files(home):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FEEDBENCH_HOME", str(home))
        for name in ("FEEDBENCH_DB", "FEEDBENCH_SETTINGS", "FEEDBENCH_TOKEN"):
            patch.delenv(name, raising=False)
        yield


@pytest.fixture
def sample_runs():
    """Runs with known truth that were made apart from the product."""
    if not (SHARED / "runs").is_dir():
        pytest.skip("the sample runs are not beside this checkout")
    return SHARED / "runs"


@pytest.fixture
def workdir(tmp_path, monkeypatch):
    """An empty working folder, with a database of its own."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FEEDBENCH_DB", str(tmp_path / "feedbench.db"))
    return tmp_path


@pytest.fixture(scope="session")
def prepared_databases(tmp_path_factory):
    """A folder with `empty.db`, and `line.db` in which run 1 has characterised REF. Copies save time."""
    from bench import Station
    from tests.operators import characterise

    folder = tmp_path_factory.mktemp("prepared")
    Station({}, database=folder / "empty.db").close()
    with Station({}, sim=True, database=shutil.copy(folder / "empty.db", folder / "line.db")) as station:
        characterise(station)
    return folder


def copy_if_new(prepared):
    """Whether the test's database is a file that was not there yet, and is now a copy of this one."""
    database = os.environ["FEEDBENCH_DB"]
    if new := "://" not in database and not Path(database).exists():
        shutil.copy(prepared, database)
    return new


@pytest.fixture
def line(make_station, prepared_databases):
    """Makes stations on which REF is characterised, by run 1."""
    from tests.operators import characterise

    if not copy_if_new(prepared_databases / "line.db"):
        characterise(make_station())
    return make_station


@pytest.fixture
def make_station(workdir, prepared_databases):
    """Makes simulated stations from settings tables, all on the working folder's database."""
    from bench import Station

    stations = []

    def make(settings=None, **options):
        if "database" not in options:
            copy_if_new(prepared_databases / "empty.db")
        stations.append(Station(settings or {}, **{"sim": True} | options))
        return stations[-1]

    yield make
    for station in stations:
        station.close()


@pytest.fixture
def station(make_station):
    return make_station()


@pytest.fixture
def postgres_url():
    """A new, empty database on the server that FEEDBENCH_TEST_POSTGRES names."""
    from sqlalchemy import create_engine, make_url

    if not (server := os.environ.get("FEEDBENCH_TEST_POSTGRES")):
        pytest.skip("no PostgreSQL server: set FEEDBENCH_TEST_POSTGRES to its URL")
    url, name = make_url(server).set(drivername="postgresql+psycopg"), f"test_{uuid.uuid4().hex}"
    engine = create_engine(url, isolation_level="AUTOCOMMIT")
    with engine.connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name} ENCODING 'UTF8' TEMPLATE template0")
        yield url.set(database=name).render_as_string(hide_password=False)
        connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")
    engine.dispose()


@pytest.fixture(params=["sqlite", "postgresql"])
def any_database(request, workdir, monkeypatch):
    """Runs a test on both kinds of database."""
    if request.param == "postgresql":
        monkeypatch.setenv("FEEDBENCH_DB", request.getfixturevalue("postgres_url"))
    return os.environ["FEEDBENCH_DB"]


@dataclass
class Finished:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def feedbench(workdir):
    """Runs a command line in this process: a string that is split at spaces, then any further arguments."""
    from typer.testing import CliRunner

    from bench.cli.main import app

    def run(line, *more, typed=""):
        result = CliRunner().invoke(
            app, [*line.split(), *map(str, more)], input=typed, catch_exceptions=False
        )
        return Finished(result.exit_code, result.stdout, result.stderr)

    return run


@pytest.fixture
def command(workdir):
    """The start of a command line, for a process of its own."""
    return [sys.executable, "-m", "bench.cli"]


@pytest.fixture
def closed_port():
    """A loopback port that is this test's own and refuses connections."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield reserved.getsockname()[1]
