"""Part numbers, dispositions, certificates and corrections, through the JSON API."""

import re
from datetime import timedelta

import pytest

from bench.console.schemas import LotResult
from bench.console.unit_routes import UnitInLot
from bench.records.run import now
from tests.bench.console.clients import answer, post
from tests.bench.console.feeds import TEST_NAME, offer_sequence, prepare_line
from tests.operators import characterise

LOT = "2026/1 #A"
LOT_PATH = "/api/lots/2026%2F1%20%23A"
APPROVAL = {"part_number": "PN-1", "revision": "A", "sequences": ["feed.toml"], "reason": "first release"}


def done(client, path, **body):
    response = client.post(path, json=body)
    assert response.status_code == 200, response.text
    return response.json()


def screen_lot(station):
    station.approve("PN-1", "A", "sequences/feed.toml", reason="first release", operator="Eve")
    station.screen(LOT, reference="REF", part_number="PN-1", serials=["G1", "B1", "G2"])


@pytest.fixture
def screened(open_line):
    """G1 has passed in run 2, B1 failed in run 3, and G2 passed in run 4."""
    return open_line(screen_lot)


def test_a_lot_is_conceded_closed_signed_and_recalled_and_every_change_is_told_once(screened):
    assert (
        "needs no concession"
        in screened.post(
            "/api/dispositions",
            json={"lot": LOT, "dut": "G1", "disposition": "conceded", "reason": "why not"},
        ).text
    )
    first = done(screened, f"{LOT_PATH}/sign", customer="Acme", operator="Eve")
    assert [each["dut"] for each in first["certificates"]] == ["G1", "G2"]
    assert first["left_out"] == [{"dut": "B1", "reason": "FAIL"}]
    seen = screened.get("/api/units", params={"lot": LOT}).json()[1]
    concession = {
        "lot": LOT,
        "dut": "B1",
        "disposition": "conceded",
        "reason": "waiver 7",
        "state": seen["state"],
    }
    done(screened, "/api/dispositions", **concession)
    assert (
        screened.post("/api/dispositions", json=concession | {"disposition": "scrapped"}).status_code == 409
    )
    units = screened.get("/api/units", params={"lot": LOT}).json()
    assert [(unit["dut"], unit["accepted"]) for unit in units] == [("G1", True), ("B1", True), ("G2", True)]
    assert units[1].keys() == UnitInLot.model_fields.keys()
    assert screened.get("/api/units", params={"lot": LOT, "standing": "conceded"}).json() == units[1:2]
    (conceded,) = done(screened, f"{LOT_PATH}/sign", offset=1, limit=1, operator="Eve")["certificates"]
    assert (conceded["dut"], conceded["conceded"], conceded["signer"]) == ("B1", True, "Eve")

    done(screened, f"{LOT_PATH}/close", reason="shipped")
    (listed,), summary = screened.get("/api/lots").json(), screened.get(LOT_PATH).json()
    assert (listed["closed"], listed["units"], listed["final_yield"]) == (True, 3, pytest.approx(2 / 3))
    assert (summary["accepted_yield"], summary.keys()) == (1, LotResult.model_fields.keys())
    done(screened, f"{LOT_PATH}/reopen", reason="waiver refused")
    assert not screened.get("/api/lots").json()[0]["closed"]
    withdrawn = done(
        screened, "/api/dispositions", lot=LOT, dut="B1", disposition="withdrawn", reason="refused"
    )
    assert [each["number"] for each in withdrawn["recalled"]] == [conceded["number"]]
    voided = done(screened, "/api/runs/4/void", reason="wrong label")
    assert (voided["status"], [each["dut"] for each in voided["recalled"]]) == ("void", ["G2"])
    assert [each["dut"] for each in screened.get("/api/recalls").json()] == ["G2", "B1"]
    assert screened.get("/api/recalls", params={"since": now().isoformat()}).json() == []
    assert screened.get(f"/api/certificates/{conceded['number']}.pdf").content.startswith(b"%PDF")
    done(screened, "/api/runs/2/sign", customer="Zenith")
    for asked, serials in (
        ({"status": "recalled"}, ["B1", "G2"]),
        ({"status": "replaced", "lot": LOT}, ["G1"]),
        ({"status": "current", "search": "acme"}, []),
        ({"search": "acme"}, ["G2", "G1"]),
        ({"lot": "other"}, []),
    ):
        assert (
            re.findall(r'serial plain"[^>]*>(\w+)', screened.get("/certificates", params=asked).text)
            == serials
        )

    told = []
    while more := screened.get(
        "/api/changes", params={"after": told[-1]["id"] if told else 0, "limit": 4}
    ).json():
        told += more
    assert told == screened.get("/api/changes").json()
    assert [each["dut"] for each in told if each["kind"] == "recall"] == ["B1", "G2"]


def test_a_job_names_an_approved_test_and_a_retest_asks_for_its_reason(screened):
    offer_sequence("feed.toml", 0.5)
    newer = done(screened, "/api/parts", **APPROVAL | {"revision": "B"})
    assert "0.5" in " ".join(newer["changes"]) and screened.get("/api/parts").json()[-1] == newer
    order = {"dut": "B1", "reference": "REF", "lot": LOT}
    for sequence in ("feed.toml", "sequences/feed.toml"):
        assert screened.post("/api/bench/run", json=order | {"sequence": sequence}).status_code == 422
    state = post(screened, "run", sequence=TEST_NAME, **order)
    assert (state["prompt"]["kind"], state["prompt"]["takes_text"]) == ("reason", True)
    declined = screened.post("/api/bench/answer", json={"prompt_id": state["prompt"]["id"], "answer": "skip"})
    assert declined.json()["detail"].startswith("Not tested")
    state = post(screened, "run", sequence=TEST_NAME, **order)
    assert answer(screened, state, "flange cleaned")["prompt"]["kind"] == "step"
    assert all(f"PN-1 rev. {revision}: {TEST_NAME}" in screened.get("/line").text for revision in "AB")


def test_a_run_is_judged_anew_and_a_repeated_lot_gives_a_gauge_study(screened):
    assert "needs repeats" in screened.get(LOT_PATH, params={"gauge": True}).text
    for _ in range(2):
        screened.station.screen(
            "GAUGE", reference="REF", sequence="sequences/feed.toml", serials=["G3", "G4"], retest=True
        )
    study = screened.get("/api/lots/GAUGE", params={"gauge": True}).json()["gauge"]
    assert (study["parts"], study["readings"]) == (2, 4)
    offer_sequence("tight.toml", 0.01)
    signed = done(screened, "/api/runs/2/sign", operator="Eve")
    judged = done(screened, "/api/runs/2/reanalyze", limits="tight.toml", operator="Eve")
    assert (judged["verdict"], judged["recalled"][0]["number"]) == ("fail", signed["number"])


def test_a_calibration_is_recorded_and_its_voiding_puts_its_runs_in_doubt(client):
    record = done(client, "/api/calibrations", kit="TRL", temperature_c=21.5, operator="Ann")
    assert client.get("/api/calibrations").json() == [record]
    characterise(client.station)
    assert "bent shim" in done(client, f"/api/calibrations/{record['id']}/void", reason="bent shim")["void"]
    assert client.get("/api/runs/1").json()["status"] == "suspect"
    assert client.get("/api/references").json() == []


def test_references_show_their_age_and_boltings_and_why_one_is_refused(line, open_console, monkeypatch):
    client = open_console({"line": {"reference_max_matings": 2}})
    prepare_line(client.station)
    assert "CHARACTERISED" in client.get("/runs").text and "FIT" in client.get("/references").text
    client.station.run("sequences/feed.toml", dut="G1", reference="REF")
    monkeypatch.setattr("bench.line.references.now", lambda: now() + timedelta(days=3))
    (reference,) = client.get("/api/references").json()
    assert (reference["run_id"], round(reference["age_days"])) == (1, 3)
    assert reference["boltings"] == client.get("/api/runs/2").json()["sweeps"] == 2
    assert "2 matings" in reference["problem"] and "WORN" in client.get("/references").text


def test_bad_requests_are_refused_by_cause(line, client):
    prepare_line(client.station)
    for path, body, status, words in (
        ("/api/runs/9/void", {"reason": "slip"}, 404, "no run 9"),
        ("/api/runs/1/void", {"reason": " "}, 422, "needs a reason"),
        ("/api/runs/1/void", {"reason": "slip", "operator": " "}, 422, "name is blank"),
        ("/api/runs/1/reanalyze", {"limits": "sequences/feed.toml"}, 422, "no sequence"),
        ("/api/calibrations", {"kit": "TRL", "at": "soon"}, 422, "not a date"),
        (f"/api/calibrations/{10**30}/void", {"reason": "slip"}, 404, "no calibration"),
        ("/api/parts", APPROVAL | {"sequences": ["reference"]}, 422, "no limits"),
        ("/api/lots/L/close", {"reason": "done"}, 404, "no runs"),
        ("/api/lots", {"lot": "L", "part_number": "PN-9"}, 422, "not been approved"),
    ):
        refused = client.post(path, json=body)
        assert (refused.status_code, words in refused.json()["detail"]) == (status, True), refused.text
    assert client.get("/api/certificates/none.pdf").status_code == 404
    assert client.get("/api/changes", params={"after": 10**30}).json() == []
    assert client.get("/api/runs/1").json()["status"] == "complete"


def test_a_download_is_issued_under_a_name_and_the_page_warns_of_what_cannot_be_printed(screened):
    screened.station.run("sequences/feed.toml", dut="\u0e44\u0e17\u0e22", reference="REF")
    assert "U+0E44" in screened.get("/ui/runs/5/certificates").json()["warning"]
    screened.get("/api/runs/2/certificate.pdf", params={"operator": "Ann"})
    shown = screened.get("/ui/runs/2/certificates").json()
    assert ([each["issued_by"] for each in shown["certificates"]], shown["warning"]) == (["Ann"], None)
