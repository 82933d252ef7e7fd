import shutil
import threading
from contextlib import ExitStack, chdir, closing
from functools import cache
from pathlib import Path

import pytest
from fastapi.testclient import TestClient

from bench import Station
from bench.console.app import create_app
from bench.console.guard import Access
from bench.console.worker import BenchWorker
from sequences.library import builtin_sequences
from tests.bench.console.browsing import BLANK, Site
from tests.bench.console.feeds import prepare_line

CHROMIUM_OPTIONS = [
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--disable-gpu",
    # Nobody looks at the pixels, so few are drawn.
    "--force-device-scale-factor=0.5",
    "--disable-smooth-scrolling",
    "--disable-software-rasterizer",
    # This replaces Playwright's list. The first line is the browser's own toolbar, which is costly to draw.
    "--disable-features="
    "WebUIOmniboxPopup,WebUIOmniboxAimPopup,InitialWebUI,WebUIReloadButton,PreloadTopChromeWebUI,"
    "SpareRendererForSitePerProcess,RenderDocument,PaintHolding,HttpsUpgrades,Translate,OptimizationHints,"
    "MediaRouter,LensOverlay,AimEnabled,PreconnectToSearch,NetworkTimeServiceQuerying,"
    "AutofillServerCommunication",
]


@pytest.fixture(scope="session")
def short_sequences(tmp_path_factory):
    """A folder with the built-in sequences on 46 points, among which are the edges of the band."""
    folder = tmp_path_factory.mktemp("builtin")
    for path in builtin_sequences().values():
        text = path.read_text(encoding="utf-8").replace("points = 401", "points = 46")
        (folder / path.name).write_text(text, encoding="utf-8")
    return folder


@pytest.fixture(scope="session")
def routes():
    """FastAPI prepares each route at its first use, so all the consoles share the first one's."""
    return []


@pytest.fixture
def open_console(make_station, short_sequences, routes, monkeypatch):
    """Gives a client of a console in this process. `client.stop()` does what stopping the server does."""
    monkeypatch.setattr("sequences.library._BUILTIN", short_sequences)
    monkeypatch.setattr("bench.console.worker._WAIT_S", 0.02)
    with ExitStack() as opened:

        def open_one(settings=None, access=None, **options):
            worker = BenchWorker(make_station(settings, **options), "tester")
            thread = threading.Thread(target=worker.work)
            worker.pick_up()
            thread.start()

            def stop():
                worker.closing = True
                thread.join()

            app = create_app(worker, access or Access())
            app.routes[:] = routes[:] = routes or app.routes
            client = TestClient(app, base_url="http://127.0.0.1:8000")
            client.station, client.stop = worker.station, stop
            opened.enter_context(client)
            opened.callback(stop)
            return client

        yield open_one


@pytest.fixture
def client(open_console):
    return open_console()


@pytest.fixture(scope="session")
def screened_database(prepared_databases, tmp_path_factory):
    """Gives the database that `screen(station)` leaves, which is made only once."""

    @cache
    def after(screen):
        folder = tmp_path_factory.mktemp("screened")
        database = shutil.copy(prepared_databases / "line.db", folder)
        with chdir(folder), Station({}, sim=True, database=database) as station:
            prepare_line(station)
            screen(station)
        return database

    return after


@pytest.fixture
def open_line(screened_database, open_console, workdir):
    """Gives a client of a console on a copy of that database."""

    def open_one(screen):
        shutil.copy(screened_database(screen), workdir / "feedbench.db")
        client = open_console()
        prepare_line(client.station)
        return client

    return open_one


@pytest.fixture(scope="module")
def site():
    with closing(Site()) as site:
        yield site


@pytest.fixture
def serve(open_console, site):
    """As `open_console`, and the browser's pages are then this console's."""

    def open_one(*given, **options):
        client = open_console(*given, **options)
        site.app = client.app
        return client

    return open_one


@pytest.fixture(scope="module")
def tabs(site):
    """Two tabs of one browser. They cost more to open than most tests do to run."""
    if (chromium := shutil.which("chromium") or shutil.which("chromium-browser")) is None:
        pytest.skip("no chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=CHROMIUM_OPTIONS)
        context = browser.new_context(base_url=site.url, device_scale_factor=0.5)
        context.set_default_timeout(60_000)
        context.add_init_script(path=Path(__file__).with_name("clock.js"))
        # A page that asks another site for anything breaks the content security policy, which is an error.
        context.on("console", lambda message: message.type == "error" and context.errors.append(message.text))
        context.on("weberror", lambda error: context.errors.append(str(error.error)))
        # Only the tab that is opened last is in front. In another, each click waits seconds to be drawn.
        behind = context.new_page()
        yield context.new_page(), behind
        browser.close()


@pytest.fixture
def page(tabs, open_console):
    """It asks for `open_console`, so that it leaves a console's pages before that is stopped."""
    page, context = tabs[0], tabs[0].context
    context.errors, context.excused = [], []
    page.set_viewport_size({"width": 1366, "height": 768})
    yield page
    page.goto(BLANK)
    page.evaluate("localStorage.clear()")
    context.clear_cookies()
    assert [error for error in context.errors if not any(e.search(error) for e in context.excused)] == []


@pytest.fixture
def other_tab(tabs, page):
    yield tabs[1]
    tabs[1].goto(BLANK)
