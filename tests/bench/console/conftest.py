import shutil
import threading
from contextlib import ExitStack

import pytest
from fastapi.testclient import TestClient

from bench.console.app import create_app
from bench.console.guard import Access
from bench.console.worker import BenchWorker


@pytest.fixture
def open_console(make_station):
    """Gives a client of a console in this process. `client.stop()` does what stopping the server does."""
    with ExitStack() as opened:

        def open_one(settings=None, access=None, **options):
            worker = BenchWorker(make_station(settings, **options), "tester")
            thread = threading.Thread(target=worker.work)
            worker.pick_up()
            thread.start()

            def stop():
                worker.closing = True
                thread.join()

            client = TestClient(create_app(worker, access or Access()), base_url="http://127.0.0.1:8000")
            client.station, client.stop = worker.station, stop
            opened.enter_context(client)
            opened.callback(stop)
            return client

        yield open_one


@pytest.fixture
def client(open_console):
    return open_console()


@pytest.fixture(scope="module")
def browser():
    if (chromium := shutil.which("chromium") or shutil.which("chromium-browser")) is None:
        pytest.skip("no chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--no-proxy-server"]
        yield playwright.chromium.launch(executable_path=chromium, args=quiet)
