"""The question before a homing, and what follows it, in real Chromium."""

import pytest
from playwright.sync_api import expect

from tests.bench.console.clients import Server
from tests.bench.console.test_browser import asked, confirm, scan, watched_page


@pytest.fixture
def server(browser, tmp_path):
    (tmp_path / "bench.toml").write_text("[stage]\nask_before_homing = true\n", encoding="utf-8")
    server = Server(tmp_path, "--sim")
    yield server
    assert server.kill() == ""


@pytest.fixture
def page(browser, server):
    yield from watched_page(browser, server)


def test_enter_pauses_and_only_its_own_button_homes(page, server):
    page.goto("/?sequence=back-to-back-fast")
    scan(page, "reference", "REF1")
    scan(page, "dut", "D1")
    confirm(page, "free the cables")
    page.get_by_role("button", name="Resume").click()
    asked(page, "free the cables")
    page.locator("[data-choice=home]").click()
    confirm(page, "Connect the cables again")
    expect(page.locator(".verdict .word")).to_be_visible()
