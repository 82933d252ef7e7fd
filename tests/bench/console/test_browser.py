"""The pages in real Chromium, against `feedbench serve --sim`. Any error in a page's console fails a test."""

import io
import re
import zipfile

import pytest
from playwright.sync_api import expect

from tests.bench.console.clients import Server, answer, measure, post, settled, until

expect.set_options(timeout=20_000)
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def server(browser, tmp_path_factory):
    server = Server(tmp_path_factory.mktemp("console"), "--sim", "--mistake", "not-turned@135")
    yield server
    assert server.kill() == ""


@pytest.fixture
def page(browser, server):
    yield from watched_page(browser, server)


@pytest.fixture
def bare_server(browser, tmp_path):
    server = Server(tmp_path, "--sim", "--mistake", "wrong-standard@shim")
    yield server
    assert server.kill() == ""


@pytest.fixture
def bare_page(browser, bare_server):
    yield from watched_page(browser, bare_server)


def watched_page(browser, server):
    context = browser.new_context(base_url=server.url, viewport={"width": 1366, "height": 768})
    page = context.new_page()
    page.errors, requested = [], []
    context.on("console", lambda message: message.type == "error" and page.errors.append(message.text))
    context.on("weberror", lambda error: page.errors.append(str(error.error)))
    context.on("request", lambda request: requested.append(request.url))
    yield page
    context.close()
    server.client.post("/api/bench/pause")
    assert page.errors == []
    assert all(url.startswith(server.url) for url in requested)


def excuse(page, pattern):
    """The browser itself logs each request that is refused, or that finds no server."""
    page.errors[:] = [error for error in page.errors if not re.search(pattern, error)]


def scan(page, field, text):
    expect(page.locator(f"input[name={field}]")).to_be_focused()
    page.keyboard.type(text + "\n")


def asked(page, words):
    """Wait for the prompt with these words to take keys."""
    prompt = page.locator("#prompt[data-armed] .instruction", has_text=words)
    until(prompt.count)


def confirm(page, words, key="Enter"):
    asked(page, words)
    page.keyboard.press(key)


def test_a_guided_run_by_keyboard_alone_survives_a_reload_and_retakes_a_mistake(page, server):
    page.goto("/line")
    expect(page.get_by_text("No reference has been characterised")).to_be_visible()
    page.goto("/?sequence=back-to-back-fast")
    expect(page.get_by_text("Simulated bench")).to_be_visible()
    scan(page, "reference", "REF1")
    scan(page, "dut", "D1")
    confirm(page, "Bolt D1")
    confirm(page, "to 45°", "Space")
    expect(page.locator(".instruction")).to_contain_text("to 90°")

    page.reload()
    expect(page.locator(".hole.done")).to_have_count(2)
    expect(page.locator(".hole.present")).to_have_attribute("data-angle", "90")
    expect(page.locator(".sweep .curve")).to_have_count(4)
    confirm(page, "to 90°")
    confirm(page, "to 135°")

    asked(page, "not turned")
    expect(page.locator(".hole.doubted")).to_have_attribute("data-angle", "135")
    expect(page.locator(".reading")).to_have_text(re.compile("The data show (89|90|91)°"))
    expect(page.locator(".choices .primary")).to_contain_text("Retake")
    page.keyboard.press("Enter")

    expect(page.locator(".verdict .word")).to_have_text("PASS")
    expect(page.locator(".verdict use")).to_have_attribute("href", "#shape-pass")
    expect(page.locator(".verdict")).to_contain_text("SIMULATED")
    expect(page.locator("input[name=dut]")).to_be_focused()
    (run,) = server.client.get("/api/runs", params={"dut": "D1"}).json()
    assert (run["verdict"], run["sweeps"]) == ("pass", 5)


def test_five_feeds_are_screened_with_the_focus_always_in_the_serial_field(page, server):
    measure(server.client, "reference", "MATE", "REF2")
    page.goto("/line")
    scan(page, "lot", "L1")
    asked(page, "reference that is mounted")
    scan(page, "serial", "REF2")
    serials = [f"F{number}" for number in range(5)]
    for serial in serials:
        asked(page, "next serial number")
        scan(page, "serial", serial)
        asked(page, f"Bolt {serial}")
        expect(page.locator(".verdict")).to_have_count(0)
        page.keyboard.press("Enter")
        until(lambda: settled(server.client)["prompt"]["kind"] != "step")
        while (state := settled(server.client))["prompt"]["kind"] == "reseat":
            answer(server.client, state, "next")
        expect(page.locator(".verdict .part")).to_have_text(serial)
    lot = server.client.get("/api/lots/L1").json()
    assert lot["units"] == lot["runs"] == 5
    expect(page.locator(".last a")).to_have_text(serials[::-1])
    expect(page.locator(".tally .lead")).to_contain_text(f"{100 * lot['final_yield']:.1f} %")
    expect(page.locator("input[name=serial]")).to_be_focused()

    page.get_by_role("link", name="Lot L1").click()
    expect(page.locator(".dashboard .limit")).to_have_count(3)
    expect(page.locator(".curve.faint")).to_have_count(5)


def test_a_double_press_a_held_key_a_scan_and_a_second_tab_confirm_nothing_more(page, server):
    post(server.client, "run", sequence="back-to-back", dut="D2", reference="REF1")
    other = page.context.new_page()
    for tab in (page, other):
        tab.goto("/")
    for tab in (page, other):
        asked(tab, "Bolt D2")
    for tab, pause_ms in ((page, 0), (other, 170), (page, 0)):
        tab.keyboard.press("Enter")
        tab.wait_for_timeout(pause_ms)
    other.close()

    asked(page, "to 45°")
    page.keyboard.down("Enter")
    asked(page, "to 90°")
    page.keyboard.down("Enter")
    page.keyboard.up("Enter")
    page.wait_for_timeout(200)
    page.keyboard.type("SN 0042\n\n")
    expect(page.locator(".notices")).to_contain_text("scan was not used")
    page.wait_for_timeout(200)
    assert settled(server.client)["steps_done"] == 2
    excuse(page, "status of 409")


def test_results_are_searched_zoomed_compared_and_uploaded_and_markup_stays_text(page, server, tmp_path):
    run_id = measure(server.client, dut=MARKUP, lot=MARKUP, note=MARKUP)["run_id"]
    measure(server.client, dut=MARKUP)
    page.goto("/runs")
    scan(page, "search", "onerror")
    expect(page.locator("tbody tr")).to_have_count(2)
    page.locator(".serial").first.click()
    expect(page.locator("h1")).to_have_text(f"History of {MARKUP}")
    page.get_by_role("button", name="Compare").click()
    expect(page.locator(".curve")).to_have_count(4)

    page.get_by_role("link", name=f"Run {run_id}", exact=True).click()
    expect(page.locator(".verdict .part")).to_have_text(MARKUP)
    expect(page.locator("dd", has_text=MARKUP)).to_have_count(3)
    expect(page.locator("main img")).to_have_count(0)
    expect(page.locator(".band")).to_have_count(2)
    page.mouse.move(500, 450)
    page.mouse.down()
    page.mouse.move(700, 450)
    page.mouse.up()
    expect(page.get_by_role("button", name="Zoom out")).to_be_visible()
    page.mouse.move(900, 450)
    gigahertz, ar_db = map(float, re.findall(r"\d\.\d+", page.locator(".readout").inner_text())[:2])
    run = server.client.get(f"/api/runs/{run_id}").json()
    point = min(range(401), key=lambda index: abs(run["frequency_hz"][index] - gigahertz * 1e9))
    assert 3.7 < gigahertz < 3.9 and ar_db == pytest.approx(run["ports"]["3"]["ar_db"][point], abs=6e-4)

    reason = page.locator(".reason").inner_text()
    zipfile.ZipFile(io.BytesIO(server.client.get(f"/api/runs/{run_id}/touchstone.zip").content)).extractall(
        tmp_path
    )
    page.goto("/upload")
    page.set_input_files("input[type=file]", sorted(tmp_path.glob("*.s4p")))
    page.select_option("[name=limits]", "back-to-back-fast")
    page.get_by_role("button", name="Analyse").click()
    expect(page.locator(".reason")).to_have_text(reason)


def test_the_page_shows_a_refusal_and_the_same_step_after_the_server_is_killed(page, server):
    page.goto("/?sequence=single-connection&reference=NEW")
    scan(page, "dut", "D3")
    expect(page.locator("#alerts")).to_contain_text("NEW has not been characterised")
    page.locator("#alerts a").click()
    scan(page, "dut", "D3")
    confirm(page, "Bolt D3")
    expect(page.locator(".eyebrow")).to_contain_text("Step 2 of 9")
    asked(page, "to 45°")
    assert server.kill() == ""
    expect(page.locator("#offline")).to_be_visible()
    server.start()
    asked(page, "at 45°")
    expect(page.locator("#offline")).to_be_hidden()
    expect(page.locator(".eyebrow")).to_contain_text("Step 2 of 9")
    excuse(page, "status of 422|net::ERR_")


def test_a_bare_analyser_is_calibrated_past_a_wrong_standard_and_then_screens_a_feed(bare_page, bare_server):
    page, client = bare_page, bare_server.client

    def confirm_all():
        messages = []
        while prompt := settled(client)["prompt"]:
            messages.append(prompt["message"])
            confirm(page, prompt["message"][:40])
            until(lambda: (settled(client)["prompt"] or {}).get("id") != prompt["id"])
        return messages

    page.goto("/calibration")
    expect(page.locator("#advice")).to_contain_text("make the shim 26.48 mm")
    scan(page, "shim_mm", "26,5")
    asked(page, "Bolt the short")
    messages = confirm_all()
    # The simulated operator errs at both shims.
    assert len(messages) == 9 + 2 + 4 and "shim" in messages[4]
    expect(page.locator(".verdict .word")).to_have_text("VERIFIED")
    expect(page.locator("#records")).to_contain_text("WR-229 TRL, 26.5 mm shim")

    page.goto("/?sequence=reference")
    scan(page, "reference", "REF1")
    scan(page, "dut", "REF2")
    asked(page, "Bolt REF2")
    confirm_all()

    page.goto("/line")
    scan(page, "lot", "L1")
    asked(page, "reference that is mounted")
    scan(page, "serial", "REF1")
    asked(page, "next serial number")
    scan(page, "serial", "REF-F3")
    confirm(page, "Bolt REF-F3")
    asked(page, "90°")
    confirm(page, "90°")
    expect(page.locator(".verdict .word")).to_have_text("PASS")
    (run,) = client.get("/api/runs", params={"dut": "REF-F3"}).json()
    calibration = client.get(f"/api/runs/{run['id']}").json()["provenance"]["calibration"]
    assert calibration == client.get("/api/calibrations").json()[0] and calibration["residuals"]
