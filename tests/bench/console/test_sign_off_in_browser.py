"""A part number from its approval to a recall, in real Chromium, with accounts."""

import socket
import threading
from types import SimpleNamespace

import pytest
import uvicorn
from playwright.sync_api import expect

from tests.accounts import PASSWORD, cheap_hashes, staff  # noqa: F401
from tests.bench.console.clients import until
from tests.bench.console.feeds import TEST_NAME, make_good, prepare_line
from tests.bench.console.test_browser import asked, scan, watched_page

# Keys that are sent one by one would come at a typist's pace on a busy computer.
AT_A_SCANNERS_PACE = """(field, keys) => {
  for (const key of keys) field.dispatchEvent(new KeyboardEvent("keydown", { key }));
}"""


@pytest.fixture
def page(browser, line, client):
    """The server is in this process, so that the test can mend a simulated feed."""
    prepare_line(client.station)
    staff(client.station)
    server = uvicorn.Server(uvicorn.Config(client.app, log_level="error", timeout_graceful_shutdown=5))
    with socket.create_server(("127.0.0.1", 0)) as listening:
        thread = threading.Thread(target=server.run, args=([listening],))
        thread.start()
        url = f"http://127.0.0.1:{listening.getsockname()[1]}"
        try:
            yield from watched_page(browser, SimpleNamespace(url=url, client=client))
        finally:
            client.stop()
            server.should_exit = True
            thread.join()


def sign_in(page, name):
    page.fill("[name=name]", name)
    page.fill("[name=password]", PASSWORD)
    page.keyboard.press("Enter")
    expect(page.locator("#shift b")).to_have_text(name)


def change_shift(page, name):
    page.click("#shift")
    sign_in(page, name)


def decide(page, button, *, tick=None, **fields):
    button.click()
    if tick:
        page.check(f"dialog [value='{tick}']")
    for name, text in fields.items():
        page.fill(f"dialog [name={name}]", text)
    page.click("dialog .primary")
    expect(page.locator("dialog")).to_have_count(0)


def bolt(page):
    """Through the API, as a fixture would, since a page takes no press for half a second."""
    until(page.locator(".instruction", has_text="Bolt").count)
    state = page.request.get("/api/bench").json()
    while state["prompt"] and state["prompt"]["kind"] != "serial":
        given = {"prompt_id": state["prompt"]["id"], "answer": state["prompt"]["choices"][0]["key"]}
        state = page.request.post("/api/bench/answer", data=given).json()


def scan_feed(page, serial):
    asked(page, "next serial number")
    scan(page, "serial", serial)


def test_a_part_number_goes_from_approval_to_signed_certificates_and_a_recall(page, client):
    def row(serial):
        return page.locator("#units tr", has_text=serial)

    station = client.station
    page.goto("/parts")
    sign_in(page, "Eve")
    approve = page.get_by_role("button", name="Approve a part number")
    decide(page, approve, tick="feed.toml", part_number="PN-1", revision="A", reason="first release")
    expect(page.locator(".part-number")).to_contain_text("approved by Eve")

    page.goto("/line")
    change_shift(page, "Ann")
    page.select_option("[name=sequence]", f"PN-1 rev. A: {TEST_NAME}")
    page.locator("[name=lot]").focus()
    scan(page, "lot", "L1")
    asked(page, "reference that is mounted")
    scan(page, "serial", "REF")
    for serial in ("G1", "B1"):
        scan_feed(page, serial)
        bolt(page)
    change_shift(page, "Bo")
    scan_feed(page, "B2")
    bolt(page)
    scan_feed(page, "B2")
    asked(page, "why it is tested again")
    page.locator("[name=reason]").evaluate(AT_A_SCANNERS_PACE, [*"FEED 0042", "Enter"])
    expect(page.locator(".notices")).to_contain_text("scan was not used")
    page.fill("[name=reason]", "flange cleaned")
    page.keyboard.press("Enter")
    bolt(page)

    page.goto("/lot?lot=L1")
    expect(row("B1")).to_contain_text("FAIL")
    expect(page.locator("#units button")).to_have_count(0)
    change_shift(page, "Eve")
    decide(page, row("B1").get_by_role("button", name="Rework"), reason="blade replaced")
    decide(page, row("B2").get_by_role("button", name="Concede"), reason="customer's waiver 7")
    expect(row("B2")).to_contain_text("Accepted by concession")
    make_good(station, "B1")
    page.goto("/line")
    scan_feed(page, "B1")
    bolt(page)
    page.request.post("/api/bench/pause")
    until(lambda: client.app.state.worker.snapshot.state == "idle")

    page.goto("/lot?lot=L1")
    expect(row("B1")).to_contain_text("PASS after rework")
    decide(page, page.get_by_role("button", name="Close lot"), reason="all units settled")
    expect(page.locator("h1")).to_contain_text("closed")
    decide(page, page.get_by_role("button", name="Sign certificates"), customer="Acme Satellite")
    expect(page.locator("#told")).to_contain_text("3 certificates")

    row("B1").locator("a[href^='/runs/']").click()
    expect(page.locator(".tag.current")).to_have_count(1)
    decide(page, page.get_by_role("button", name="Void"), reason="wrong label")
    issues = {issue.dut: issue for issue in station.certificates(lot="L1")}
    expect(page.locator(".recall")).to_contain_text(f"{issues['B1'].number} for B1, issued to Acme Satellite")
    page.get_by_role("link", name="All recalls").click()
    expect(page.locator("tbody .serial")).to_have_text(["B1"])

    assert {dut: (issue.status, issue.signer) for dut, issue in issues.items()} == {
        "G1": ("current", "Eve"),
        "B1": ("recalled", "Eve"),
        "B2": ("current", "Eve"),
    }
    runs = station.runs(lot="L1")[::-1]
    assert [(run.dut, run.operator) for run in runs[:4]] == [
        ("G1", "Ann"),
        ("B1", "Ann"),
        *[("B2", "Bo")] * 2,
    ]
    assert "flange cleaned" in station.result(runs[3].id).stored_run.journal[0].text
