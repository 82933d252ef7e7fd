"""The pages in real Chromium, on the clock of clock.js. Any error in a page's console fails a test."""

import io
import re
import zipfile
from contextlib import ExitStack, closing

import pytest
from playwright.sync_api import expect

from tests.accounts import cheap_hashes, staff  # noqa: F401
from tests.bench.console.browsing import (
    Site,
    asked,
    change_shift,
    confirm,
    decide,
    excuse,
    let_pass,
    open_lot,
    overflowing,
    press,
    scan,
    scan_feed,
    send_dialog,
    shown,
    sign_in,
)
from tests.bench.console.clients import Server, answer, measure, post, settled
from tests.bench.console.feeds import TEST_NAME, make_good, prepare_line
from tests.bench.console.test_accounts import program, visitor
from tests.operators import feed, short

expect.set_options(timeout=60_000)
MARKUP = "<img src=x onerror=alert(1)>"


def button(within, name):
    return within.get_by_role("button", name=name)


def test_a_guided_run_by_keyboard_survives_a_reload_a_mistake_and_a_killed_server(
    page, open_console, workdir
):
    excuse(page, "status of 422|net::ERR_")
    with ExitStack() as opened:
        server = Server(workdir, "--sim", "--mistake", "not-turned@135")
        opened.callback(server.kill)
        page.goto(f"{server.url}/?sequence=back-to-back-fast")
        shown(page, "#simulated", "Simulated bench")
        scan(page, "reference", "REF1")
        scan(page, "dut", "D1")
        confirm(page, "Bolt D1")
        confirm(page, "to 45°", "Space")
        asked(page, "to 90°")

        page.reload()
        asked(page, "to 90°")
        expect(page.locator(".hole.done")).to_have_count(2)
        expect(page.locator(".hole.present")).to_have_attribute("data-angle", "90")
        expect(page.locator(".sweep .curve")).to_have_count(4)
        press(page)
        confirm(page, "to 135°")
        asked(page, "not turned")
        expect(page.locator(".hole.doubted")).to_have_attribute("data-angle", "135")
        expect(page.locator(".reading")).to_have_text(re.compile("The data show (89|90|91)°"))
        expect(page.locator(".choices .primary")).to_contain_text("Retake")
        press(page)
        shown(page, ".verdict", "SIMULATED")
        expect(page.locator(".verdict .word")).to_have_text("PASS")
        expect(page.locator(".verdict use")).to_have_attribute("href", "#shape-pass")
        (run,) = server.client.get("/api/runs").json()
        assert (run["verdict"], run["sweeps"]) == ("pass", 5)

        page.select_option("[name=sequence]", "single-connection")
        page.focus("[name=dut]")
        scan(page, "dut", "D2")
        shown(page, "#alerts", "REF1 has not been characterised")
        with page.expect_navigation():
            page.click("#alerts a")
        scan(page, "dut", "D2")
        confirm(page, "Bolt D2")
        asked(page, "to 45°")
        assert server.kill() == ""
        shown(page, "#offline")
        console = open_console()
        opened.enter_context(closing(Site(server.port, console.app)))
        opened.callback(console.stop)
        let_pass(page, 1000)
        asked(page, "at 45°")
        expect(page.locator("#offline")).to_be_hidden()
        expect(page.locator(".eyebrow")).to_contain_text("Step 2 of 9")


def test_a_double_press_a_held_key_a_scan_and_a_second_tab_confirm_nothing_more(page, other_tab, serve):
    client = serve()
    excuse(page, "status of 409")
    post(client, "run", sequence="back-to-back", dut="D1", reference="REF1")
    for tab in (page, other_tab):
        tab.goto("/")
        asked(tab, "Bolt D1")
    for tab in (page, other_tab):
        tab.keyboard.press("Enter")
    for tab in (page, other_tab):
        let_pass(tab, 50)
    shown(page, ".instruction", "to 45°")
    let_pass(page, 400)
    press(page)

    asked(page, "to 45°")
    assert page.evaluate("answersSent") == 1
    page.keyboard.down("Enter")
    let_pass(page, 50)
    asked(page, "to 90°")
    page.keyboard.down("Enter")
    page.keyboard.up("Enter")
    let_pass(page, 200)
    page.keyboard.type("SN 0042\n\n")
    let_pass(page, 200)
    shown(page, ".notices", "scan was not used")
    assert page.evaluate("answersSent") == settled(client)["steps_done"] == 2


def test_enter_pauses_at_the_question_before_homing_and_only_its_own_button_homes(page, serve):
    client = serve({"stage": {"ask_before_homing": True}})
    post(client, "run", sequence="back-to-back-fast", dut="D1", reference="REF1")
    page.goto("/")
    confirm(page, "free the cables")
    button(page, "Resume").click()
    asked(page, "free the cables")
    assert client.station.simulation.stage.axis.rests == []
    page.click("[data-choice=home]")
    confirm(page, "Connect the cables again")
    shown(page, ".verdict .word")


def test_results_are_searched_zoomed_compared_and_uploaded_and_markup_stays_text(page, serve, tmp_path):
    client = serve()
    measure(client, dut=MARKUP, lot=MARKUP, note=MARKUP)
    measure(client, dut=MARKUP)
    page.goto("/runs")
    with page.expect_navigation():
        scan(page, "search", "onerror")
    expect(page.locator("tbody tr")).to_have_count(2)
    page.locator(".serial").first.click()
    expect(page.locator("h1")).to_have_text(f"History of {MARKUP}")
    button(page, "Compare").click()
    expect(page.locator(".curve")).to_have_count(4)

    page.get_by_role("link", name="Run 1", exact=True).click()
    expect(page.locator(".verdict .part")).to_have_text(MARKUP)
    expect(page.locator("dd", has_text=MARKUP)).to_have_count(3)
    expect(page.locator("main img")).to_have_count(0)
    expect(page.locator(".band")).to_have_count(2)
    page.mouse.move(500, 450)
    page.mouse.down()
    page.mouse.move(700, 450)
    page.mouse.up()
    expect(button(page, "Zoom out")).to_be_visible()
    page.mouse.move(900, 450)
    gigahertz, ar_db = map(float, re.findall(r"\d\.\d+", page.locator(".readout").inner_text())[:2])
    run = client.get("/api/runs/1").json()
    point = run["frequency_hz"].index(pytest.approx(gigahertz * 1e9, abs=1e6))
    assert 3.7 < gigahertz < 3.9 and ar_db == pytest.approx(run["ports"]["3"]["ar_db"][point], abs=6e-4)

    reason = page.locator(".reason").inner_text()
    zipfile.ZipFile(io.BytesIO(client.get("/api/runs/1/touchstone.zip").content)).extractall(tmp_path)
    page.goto("/upload")
    page.set_input_files("input[type=file]", sorted(tmp_path.glob("*.s4p")))
    page.select_option("[name=limits]", "back-to-back-fast")
    button(page, "Analyse").click()
    expect(page.locator(".reason")).to_have_text(reason)


def test_a_bare_analyser_is_calibrated_past_a_wrong_standard_and_then_screens_feeds(page, serve):
    client = serve({"simulation": {"mistakes": ["wrong-standard@shim"], "strict": False}})

    def confirm_all():
        messages = []
        while prompt := (state := settled(client))["prompt"]:
            messages.append(prompt["message"])
            confirm(page, prompt["message"])
            client.get("/api/bench", params={"after": state["revision"]})
        return messages

    page.goto("/calibration")
    shown(page, "#advice", "make the shim 26.48 mm")
    scan(page, "shim_mm", "26,5")
    asked(page, "Bolt the short")
    button(page, "Pause").click()
    shown(page, "#alerts", "The calibration of run 1 is unfinished")
    shown(page, "#resume:focus")
    page.keyboard.press("Enter")
    asked(page, "Bolt the short")
    messages = confirm_all()
    # The simulated operator errs at both shims.
    assert len(messages) == 9 + 2 + 4 and "shim" in messages[4]
    shown(page, "#records", "WR-229 TRL, 26.5 mm shim")
    expect(page.locator(".verdict .word")).to_have_text("VERIFIED")

    assert "No reference has been characterised" in client.get("/line").text
    page.goto("/?sequence=reference")
    scan(page, "reference", "REF1")
    scan(page, "dut", "REF2")
    asked(page, "Bolt REF2")
    confirm_all()

    page.goto("/line")
    open_lot(page, "L1", "REF1")
    scan_feed(page, "REF-F3")
    confirm(page, "Bolt REF-F3")
    asked(page, "90°")
    shown(page, ".last", "REF-F3IN TEST")
    press(page)
    shown(page, ".last", "REF-F3PASS")
    expect(page.locator(".verdict .word")).to_have_text("PASS")
    (run,) = client.get("/api/runs", params={"dut": "REF-F3"}).json()
    calibration = client.get(f"/api/runs/{run['id']}").json()["provenance"]["calibration"]
    assert calibration == client.get("/api/calibrations").json()[0] and calibration["residuals"]

    scan_feed(page, "F1")
    asked(page, "Bolt F1")
    assert not page.locator(".verdict").count()
    press(page)
    shown(page, ".verdict .part", "F1")
    while (state := settled(client))["prompt"]["kind"] == "reseat":
        answer(client, state, "next")
    asked(page, "next serial number")
    lot = client.get("/api/lots/L1").json()
    assert lot["units"] == lot["runs"] == 2
    expect(page.locator(".last a")).to_have_text(["F1", "REF-F3"])
    expect(page.locator(".tally .lead")).to_contain_text(f"{100 * lot['final_yield']:.1f} %")
    expect(page.locator("input[name=serial]")).to_be_focused()
    page.get_by_role("link", name="Lot L1").click()
    expect(page.locator(".curve.faint")).to_have_count(2)
    expect(page.locator(".dashboard .limit")).to_have_count(3)


def test_a_part_number_goes_from_approval_to_signed_certificates_and_a_recall_on_a_phone(line, page, serve):
    def row(serial):
        return page.locator("#units tr", has_text=serial)

    def bolt(serial):
        """Through the API, as a fixture would, under the browser's sign-in."""
        shown(page, ".instruction", f"Bolt {serial}")
        fixture = visitor(client)
        fixture.cookies = {cookie["name"]: cookie["value"] for cookie in page.context.cookies()}
        state = settled(fixture)
        while state["prompt"]["kind"] != "serial":
            state = answer(fixture, state)
            shown(page, ".instruction", state["prompt"]["message"])
            assert overflowing(page) == []

    station = (client := serve()).station
    prepare_line(station)
    staff(station)
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto("/parts")
    sign_in(page, "Eve")
    approval = {"tick": "feed.toml", "part_number": "PN-1", "revision": "A", "reason": "first release"}
    with page.expect_navigation():
        send_dialog(page, button(page, "Approve a part number"), **approval)
    shown(page, ".part-number", "approved by Eve")
    assert overflowing(page) == []

    page.goto("/shift?next=/line")
    sign_in(page, "Ann")
    page.select_option("[name=sequence]", f"PN-1 rev. A: {TEST_NAME}")
    page.focus("[name=lot]")
    open_lot(page, "L1", "REF")
    for serial in ("G1", "B1"):
        scan_feed(page, serial)
        bolt(serial)
    change_shift(page, "Bo")
    scan_feed(page, "B2")
    bolt("B2")
    scan_feed(page, "B2")
    asked(page, "why it is tested again")
    scan(page, "reason", "FEED 0042")
    shown(page, ".notices", "scan was not used")
    page.fill("[name=reason]", "flange cleaned")
    press(page)
    bolt("B2")

    page.goto("/lot?lot=L1")
    shown(page, "#units tr", "B1")
    assert "FAIL" in row("B1").inner_text() and not page.locator("#units button").count()
    change_shift(page, "Eve")
    decide(page, button(row("B1"), "Rework"), reason="blade replaced")
    decide(page, button(row("B2"), "Concede"), reason="customer's waiver 7")
    shown(page, "#units tr", "Accepted by concession")
    make_good(station, "B1")
    system = program(client, "Bo")
    state = answer(system, settled(system), "B1")
    while state["prompt"]["kind"] != "serial":
        state = answer(system, state)
    post(system, "pause")

    page.reload()
    shown(page, "#units tr", "PASS after rework")
    decide(page, button(page, "Close lot"), reason="all units settled")
    shown(page, "h1", "closed")
    decide(page, button(page, "Sign certificates"), customer="Acme Satellite")
    shown(page, "#told", "3 certificates")
    assert overflowing(page) == []

    row("B1").locator("a[href^='/runs/']").click()
    expect(page.locator(".tag.current")).to_have_count(1)
    decide(page, button(page, "Void"), reason="wrong label")
    issues = {issue.dut: issue for issue in station.certificates(lot="L1")}
    shown(page, ".recall", f"{issues['B1'].number} for B1, issued to Acme Satellite")
    assert overflowing(page) == []
    page.get_by_role("link", name="All recalls").click()
    expect(page.locator("tbody .serial")).to_have_text(["B1"])
    assert overflowing(page) == []

    assert {dut: (issue.status, issue.signer) for dut, issue in issues.items()} == {
        "G1": ("current", "Eve"),
        "B1": ("recalled", "Eve"),
        "B2": ("current", "Eve"),
    }
    runs = station.runs(lot="L1")[:0:-1]
    assert [f"{run.dut} {run.operator}" for run in runs] == ["G1 Ann", "B1 Ann", "B2 Bo", "B2 Bo"]
    assert "flange cleaned" in station.result(runs[3].id).stored_run.journal[0].text


def test_a_form_acts_only_on_what_it_showed_and_under_the_name_that_it_showed(line, page, other_tab, serve):
    station = serve().station
    excuse(page, "status of 40[19]")
    prepare_line(station)
    station.run("sequences/feed.toml", dut="G1", reference="REF")
    page.goto("/runs/2")
    page.evaluate("localStorage.operator = 'Ann'")
    button(page, "Sign").click()
    assert page.input_value("dialog [name=operator]") == ""
    page.fill("dialog [name=operator]", "Eve")
    station.reanalyze(2)
    page.click("dialog .primary")
    shown(page, "dialog", "Run 2 has changed since you looked")
    assert (page.evaluate("localStorage.operator"), station.certificates()) == ("Ann", [])

    accounts = staff(station)
    accounts.set_role("Bo", "engineer")
    button(page, "Reload").click()
    sign_in(page, "Eve")
    shown(page, "button", "Void")
    page.context.clear_cookies()
    send_dialog(page, button(page, "Void"), reason="wrong label")
    shown(page, "dialog", "Your sign-in has ended")
    other_tab.goto(page.get_attribute("dialog a[target]", "href"))
    sign_in(other_tab, "Bo")
    shown(other_tab, "main", "Close this tab")
    page.click("dialog .primary")
    shown(page, "dialog", "Bo has signed in on this browser")
    assert (page.text_content("#shift b"), station.runs()[0].status) == ("Bo", "complete")
    page.click("dialog .primary")
    shown(page, "body:not(:has(dialog))")
    entry = station.result(2).stored_run.journal[-1]
    assert entry.operator == "Bo" and "wrong label" in entry.text
    other_tab.goto("/shift?next=/signed-in")
    sign_in(other_tab, "Eve")
    shown(page, "#shift b", "Eve")


def test_voiding_a_failure_says_which_pass_stands_again(line, page, serve):
    station, single = line(), short("single-connection")
    for phase_deg in (0, 5):
        station.simulation.source.mount("F1", feed(phase_deg=phase_deg))
        failed = station.run(single, dut="F1", reference="REF")
    assert failed.verdict == "fail"
    serve()
    page.goto(f"/runs/{failed.id}")
    decide(page, button(page, "Void"), reason="Another feed", operator="Eve")
    shown(page, "main > .notice.warning", "the pass of run 2 stands again")
