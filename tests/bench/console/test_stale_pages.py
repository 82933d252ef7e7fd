"""A page acts on what it showed, and under the name that it showed. A lot keeps to its part number."""

import re
from urllib.parse import quote

import pytest

from bench.store.accounts import NotAllowed
from tests.accounts import PASSWORD, cheap_hashes, staff  # noqa: F401
from tests.bench.console.clients import post
from tests.bench.console.feeds import TEST_NAME, offer_sequence
from tests.bench.console.test_accounts import program, sign_in, visitor

FEED = "sequences/feed.toml"


def screen_lot(station):
    station.screen("L", reference="REF", sequence=FEED, serials=["G1", "B1"])


@pytest.fixture
def console(open_line):
    """In the lot L, which has no part number, G1 has passed in run 2 and B1 has failed in run 3."""
    return open_line(screen_lot)


def shown(name):
    return {"Feedbench-Shown-Name": quote(name)}


def test_a_run_that_has_changed_is_not_signed_voided_or_reanalysed_from_a_stale_page(console):
    station = console.station
    offer_sequence("loose.toml", 9)
    for change, word in (
        (lambda: station.concede("L", "B1", "waiver"), "FAIL"),
        (lambda: station.reanalyze(3, limits="sequences/loose.toml", reason="new drawing"), "PASS"),
    ):
        seen = {"state": console.get("/ui/runs/3").json()["state"]}
        change()
        for act, more in (("sign", {}), ("void", {"reason": "slip"}), ("reanalyze", {})):
            refused = console.post(f"/api/runs/3/{act}", json=seen | more)
            assert refused.status_code == 409 and f"now reads {word}" in refused.text
    stored_run = station.result(3).stored_run
    assert (station.certificates(), stored_run.run.status) == ([], "complete")
    seen = {"state": console.get("/ui/runs/3").json()["state"]}
    assert console.post("/api/runs/3/sign", json=seen).json()["verdict"] == "pass"
    assert console.post("/api/runs/3/void", json=seen | {"reason": "slip"}).status_code == 200
    assert console.get(f"/ui/runs/{10**30}").status_code == 404


def test_a_lot_that_has_changed_is_not_signed_or_closed_and_its_tally_adds_up(console):
    station = console.station

    def page():
        return console.get("/ui/lot", params={"lot": "L"}).json()

    for change in (
        lambda: station.screen("L", reference="REF", serials=["G2", "B2"]),
        lambda: station.reanalyze(2),
        lambda: station.scrap("L", "G2", "dropped"),
        lambda: station.scrap("L", "B2", "cracked"),
    ):
        seen = {"state": page()["state"]}
        change()
        for act, more in (("sign", {}), ("close", {"reason": "done"})):
            assert console.post(f"/api/lots/L/{act}", json=seen | more).status_code == 409
    assert station.certificates() == [] and not page()["closed"]
    counts = {each["word"]: each["units"] for each in page()["tally"]["standings"] if each["units"]}
    assert (counts, page()["units"]) == ({"PASS": 1, "FAIL": 1, "SCRAPPED": 2}, 4)
    seen = {"state": page()["state"]}
    for act, more in (("sign", {"limit": 1}), ("sign", {"offset": 1}), ("close", {"reason": "done"})):
        assert console.post(f"/api/lots/L/{act}", json=seen | more).status_code == 200


def test_a_withdrawal_is_of_the_decision_that_its_row_named(console):
    def row():
        return console.get("/ui/lot/units", params={"lot": "L", "search": "B1"}).json()["rows"][0]

    console.station.rework("L", "B1", "blade replaced", operator="Eve")
    seen = row()
    assert re.fullmatch(r"reworked by Eve on \S+ \(blade replaced\)", seen["last_decision"])
    tally = console.get("/ui/lot", params={"lot": "L"}).json()["tally"]
    assert sum(each["units"] for each in tally["standings"]) == tally["units"] == 2
    console.station.scrap("L", "B1", "dropped", operator="Bob")
    order = {"lot": "L", "dut": "B1", "disposition": "withdrawn", "reason": "slip", "state": seen["state"]}
    assert console.post("/api/dispositions", json=order).status_code == 409
    assert row()["last_decision"].startswith("scrapped by Bob")


def test_a_press_under_another_name_is_refused_and_an_ended_sign_in_is_told_in_a_persons_words(client):
    staff(client.station).add("Åsa Ö", role="operator", password=PASSWORD)
    browser, order = visitor(client), {"sequence": "back-to-back-fast", "dut": "D1", "reference": "REF1"}
    ended = browser.post("/api/bench/run", json=order, headers=shown("Ann"))
    assert ended.status_code == 401 and ended.json()["detail"].startswith("Your sign-in has ended")
    assert "Bearer" in browser.post("/api/bench/run", json=order).json()["detail"]
    sign_in(browser, "Ann")
    sign_in(browser, "Åsa Ö")
    for name in ("Ann", ""):
        refused = browser.post("/api/bench/run", json=order, headers=shown(name))
        assert refused.status_code == 409 and "Åsa Ö has signed in" in refused.json()["detail"]
    assert client.station.runs() == []
    assert browser.get("/ui/account", headers=shown("Ann")).json() == {"name": "Åsa Ö", "role": "operator"}
    prompt = browser.post("/api/bench/run", json=order, headers=shown("Åsa Ö")).json()["prompt"]
    given = {"prompt_id": prompt["id"], "answer": prompt["choices"][0]["key"]}
    assert browser.post("/api/bench/answer", json=given, headers=shown("Ann")).status_code == 409
    paused = browser.post("/api/bench/pause", headers=shown("Ann")).json()
    assert (paused["paused"], paused["steps_done"]) == (True, 0)


def test_an_operator_opens_only_a_new_lot_and_only_on_the_latest_revision(console):
    station = console.station
    for revision in "AB":
        station.approve("PN", revision, FEED, reason="release")
    staff(station)
    ann, order = program(console, "Ann"), {"reference": "REF", "part_number": "PN"}
    station.open_lot("OLD", "PN", "A", operator="Eve")
    for more, words in (
        ({"lot": "L"}, "already has runs"),
        ({"lot": "NEW", "revision": "A"}, "revision B supersedes"),
        ({"lot": "OLD", "revision": "B"}, "change the lot OLD"),
    ):
        for job, part in (("screen", {}), ("run", {"dut": "G2", "sequence": TEST_NAME})):
            refused = ann.post(f"/api/bench/{job}", json=order | more | part)
            assert refused.status_code == 403 and words in refused.json()["detail"]
    with pytest.raises(NotAllowed):
        station.open_lot("L", "PN", operator="Ann")
    assert station.store.parts.lots() == {"OLD": ("PN", "A")}
    for lot, superseded in (("NEW", False), ("OLD", True)):
        assert ("B supersedes" in str(post(ann, "screen", lot=lot, **order)["notices"])) == superseded
        post(ann, "pause")
    assert station.open_lot("L", "PN", operator="Eve").revision == "B"
    menu = re.findall(r">([^<>]*PN rev\. \w)", ann.get("/line").text)
    assert menu == ["PN rev. B", "Superseded: PN rev. A"]


def test_a_lot_with_a_part_number_and_no_runs_has_a_page_and_a_summary(client):
    client.station.approve("PN", "A", "single-connection", reason="release")
    assert client.post("/api/lots", json={"lot": "NEW", "part_number": "PN"}).json()["revision"] == "A"
    assert [(lot["lot"], lot["runs"]) for lot in client.get("/api/lots").json()] == [("NEW", 0)]
    assert "No unit has been tested yet" in client.get("/lot?lot=NEW").text
    assert (client.get("/api/lots/NEW").json()["units"], client.get("/api/units?lot=NEW").json()) == (0, [])
    for name in ("report.html", "results.csv", "touchstone.zip"):
        assert client.get(f"/ui/lot/files/{name}?lot=NEW").status_code == 200
    assert client.get("/api/lots/OTHER").status_code == 404
