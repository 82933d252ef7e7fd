import csv
import io
import re
import zipfile
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from pathlib import Path

import pytest
from pydantic import TypeAdapter

from bench.console.schemas import LotResult, RunResult
from bench.records.run import RunSummary
from sequences.library import builtin_sequences
from tests.bench.console.clients import answer, measure, post, settled

START = {"sequence": "back-to-back-fast", "dut": "D1", "reference": "REF1"}


def test_a_factory_system_measures_a_part_and_gets_what_the_commands_print(client, feedbench):
    state = measure(client, lot="2025/03 #1", note="first")
    assert (state["state"], state["steps_done"], state["simulated"]) == ("idle", 4, True)
    run = client.get(f"/api/runs/{state['run_id']}").json()
    assert (run["verdict"], run["operator"], run["note"]) == (state["verdict"], "tester", "first")
    assert run == feedbench("show 1 --json").json
    listed = client.get("/api/runs").json()
    assert listed == feedbench("runs --json").json
    lot = client.get("/api/lots/2025%2F03%20%231").json()
    assert lot.items() <= feedbench("lot --json", "2025/03 #1").json.items()
    for schema, document in ((RunResult, run), (RunSummary, listed[0]), (LotResult, lot)):
        assert vars(TypeAdapter(schema).validate_python(document)).keys() == document.keys()

    files = {
        name: client.get(f"/api/runs/1/{name}")
        for name in ("certificate.pdf", "report.html", "result.csv", "touchstone.zip")
    }
    assert all(file.headers["content-disposition"].startswith("attachment") for file in files.values())
    assert files["certificate.pdf"].content.startswith(b"%PDF") and "SIMULATED" in files["report.html"].text
    table = csv.DictReader(io.StringIO(files["result.csv"].text))
    assert [float(row["port4_ar_db"]) for row in table] == run["ports"]["4"]["ar_db"]
    assert "045.s4p" in zipfile.ZipFile(io.BytesIO(files["touchstone.zip"].content)).namelist()
    for name, held in (
        ("report.html", b"Final yield"),
        ("results.csv", b",D1,"),
        ("touchstone.zip", b"D1/045"),
    ):
        file = client.get(f"/ui/lot/files/{name}", params={"lot": "2025/03 #1"})
        assert file.status_code == 200 and held in file.content


def test_the_manuals_example_measures_a_part(client, monkeypatch, capsys):
    manual = (Path(__file__).parents[3] / "docs/console.md").read_text(encoding="utf-8")
    client.base_url = "http://127.0.0.1:8000/api"
    monkeypatch.setattr("httpx.Client", lambda **_: client)
    exec(manual.split("```py\n")[1].split("```")[0], {"input": lambda message: ""})
    assert capsys.readouterr().out.strip() == client.station.result(1).verdict


def test_runs_are_filtered_and_paged(client):
    for serial in ("A1", "A2", "B%"):
        measure(client, "bend", serial)

    def found(**query):
        return [run["dut"] for run in client.get("/api/runs", params=query).json()]

    today = date.fromisoformat(f"{client.station.runs()[0].started_at.astimezone():%Y-%m-%d}")
    assert found() == found(until=today) == ["B%", "A2", "A1"]
    assert found(limit=1, offset=1) == found(dut="A2") == ["A2"]
    assert (found(search="a"), found(search="%")) == (["A2", "A1"], ["B%"])
    assert found(since=today + timedelta(days=1)) == found(operator="nobody") == []


def test_many_answers_to_one_prompt_confirm_one_step(client):
    body = {"prompt_id": post(client, "run", **START)["prompt"]["id"], "answer": "confirm"}
    with ThreadPoolExecutor(6) as pool:
        replies = list(pool.map(lambda _: client.post("/api/bench/answer", json=body), range(6)))
    assert sorted(reply.status_code for reply in replies) == [200, 409, 409, 409, 409, 409]
    assert client.post("/api/bench/answer", json=body).status_code == 409
    assert client.get("/api/runs").json()[0]["sweeps"] == 1


def test_a_busy_bench_refuses_a_second_job_and_a_wrong_answer_changes_nothing(client):
    state = post(client, "run", **START)
    refused = client.post("/api/bench/screen", json={"lot": "L", "reference": "REF1"})
    assert refused.status_code == 409 and "run 1 (D1)" in refused.json()["detail"]
    wrong = client.post("/api/bench/answer", json={"prompt_id": state["prompt"]["id"], "answer": "SN0042"})
    assert wrong.status_code == 422 and "confirm" in wrong.json()["detail"]
    assert client.get("/api/runs/1/certificate.pdf").status_code == 409
    assert client.get("/api/bench").json() == state


def test_refusals_have_a_fitting_status_and_leave_the_bench_free(client):
    for action, body, status, words in [
        ("run", START | {"dut": " "}, 422, "blank"),
        ("run", START | {"dut": "REF1"}, 422, "both sides"),
        ("run", START | {"colour": "red"}, 422, "colour"),
        ("run", START | {"sequence": str(builtin_sequences()["bend"])}, 422, "no sequence"),
        ("screen", {"lot": "L", "reference": "REF1"}, 422, "not been characterised"),
        ("resume", {}, 422, "no unfinished run"),
        ("pause", {}, 409, "idle"),
    ]:
        response = client.post(f"/api/bench/{action}", json=body)
        assert response.status_code == status and words in response.json()["detail"], response.text
    for path, status in [
        ("runs/1", 404),
        (f"runs/{10**30}", 404),
        ("lots/none", 404),
        ("runs?since=yesterday", 422),
        (f"runs?offset={10**30}", 422),
    ]:
        assert client.get(f"/api/{path}").status_code == status
    assert client.get("/api/runs").json() == []
    assert measure(client, "bend")["verdict"]


def test_an_unreachable_analyser_is_a_bench_fault(open_console, closed_port):
    vna = {"address": f"TCPIP::127.0.0.1::{closed_port}::SOCKET", "visa_library": "@py", "retries": 0}
    client = open_console({"vna": vna}, sim=False)
    response = client.post("/api/bench/run", json=START)
    assert response.status_code == 503 and str(closed_port) in response.json()["detail"]
    assert client.get("/api/bench").json()["fault"] == response.json()["detail"]


def test_a_fault_in_mid_run_keeps_the_run_for_resuming(open_console):
    client = open_console({"stage": {}})
    client.station.simulation.stage.inject("limit-switch", after=4)
    body = {"prompt_id": post(client, "run", **START)["prompt"]["id"], "answer": "confirm"}
    response = client.post("/api/bench/answer", json=body)
    assert response.status_code == 503 and "Run 1 is saved" in response.json()["detail"]
    assert answer(client, post(client, "resume"))["steps_done"] == 4


def test_the_console_asks_for_the_cables_to_be_freed_before_homing(open_console):
    client = open_console({"stage": {"ask_before_homing": True}})
    state, axis = post(client, "run", **START), client.station.simulation.stage.axis
    assert (state["prompt"]["kind"], axis.rests) == ("home", [])
    state = answer(client, state, "home")
    assert (state["prompt"]["kind"], set(axis.rests)) == ("step", {0})
    assert answer(client, state)["steps_done"] == 4


def test_the_working_folders_sequences_are_offered_and_a_broken_one_says_why(client, workdir):
    (workdir / "sequences").mkdir()
    bend = builtin_sequences()["bend"].read_text(encoding="utf-8")
    (workdir / "sequences/ours.toml").write_text(f'serial_pattern = "B[0-9]+"\n{bend}', encoding="utf-8")
    (workdir / "sequences/broken.toml").write_text("name = ", encoding="utf-8")
    offered = {entry["key"]: entry for entry in client.get("/api/sequences").json()}
    assert "broken.toml" in offered["broken.toml"]["problem"] and offered["reference"]["sweeps"] == 9
    assert client.post("/api/bench/run", json={"sequence": "ours.toml", "dut": "X"}).status_code == 422
    assert measure(client, "ours.toml", "B7")["verdict"]


def test_a_paused_run_frees_the_bench_and_is_not_picked_up(open_console):
    client = open_console()
    answer(client, post(client, "run", **START))
    state = post(client, "pause")
    assert (state["state"], state["paused"], state["fault"]) == ("idle", True, None)
    client.stop()
    client = open_console()
    assert settled(client)["state"] == "idle"
    assert post(client, "resume")["prompt"]["step"] == 1


def test_a_lot_is_screened_checked_and_picked_up_after_a_restart(open_console):
    client = open_console()
    measure(client, "reference")
    check = {"reference": "REF1", "check_part": "D1"}
    assert answer(client, post(client, "verify", **check))["verdict"] == "pass"
    state = answer(client, post(client, "screen", lot="L", reference="REF1"), "REF1")
    refused = client.post("/api/bench/answer", json={"prompt_id": state["prompt"]["id"], "answer": "REF1"})
    assert refused.status_code == 422 and "is the reference" in refused.json()["detail"]
    before = answer(client, settled(client), "F1")
    client.stop()

    client = open_console()
    after = answer(client, settled(client), "REF1")
    assert (after["run_id"], after["prompt"]["message"]) == (before["run_id"], before["prompt"]["message"])
    anchor = answer(client, after)
    assert (anchor["prompt"]["kind"], anchor["prompt"]["angle_deg"], anchor["verdict"]) == (
        "reseat",
        90,
        None,
    )
    assert answer(client, anchor)["verdict"]
    assert client.get("/api/lots/L").json()["runs"] == 1


@pytest.mark.parametrize("sequence", ["four-port-horn", "tee", "back-to-back-terminated", "reference-load"])
def test_every_limit_with_a_level_is_on_a_chart_beside_the_curve_that_it_judged(client, sequence):
    state = post(client, "run", **START | {"sequence": sequence})
    while state["prompt"]:
        assert client.get("/ui/bench").json()["mounting"]["steps"]
        state = answer(client, state)
    charts = client.get("/ui/runs/1").json()["charts"]
    judged = [outcome for outcome in client.station.result(1).outcomes if outcome.limit_db is not None]
    assert charts and sum(len(chart["limits"]) for chart in charts) == len(judged)
    for outcome in judged:
        (chart,) = (chart for chart in charts if outcome.label.startswith(chart["title"]))
        start, stop = outcome.start_hz / 1e9, outcome.stop_hz / 1e9
        curves = [zip(chart["x"], each["y"], strict=True) for each in chart["series"] if each["own"]]
        values = [y for curve in curves for x, y in curve if start <= x <= stop]
        assert any(value == pytest.approx(outcome.worst_db, rel=0.03) for value in values)


def test_the_openapi_document_lists_the_public_routes_with_their_schemas(client):
    document = client.get("/openapi.json").json()
    actions = ("run", "resume", "screen", "verify", "calibrate", "verify-calibration", "answer", "pause")
    assert set(document["paths"]) == {
        *(
            "/api/sequences",
            "/api/calibrations",
            "/api/bench",
            *(f"/api/bench/{action}" for action in (*actions, "take-over")),
        ),
        *("/api/runs", "/api/runs/{run_id}", "/api/runs/{run_id}/{file}", "/api/lots/{lot}"),
        *(f"/api/runs/{{run_id}}/{act}" for act in ("void", "reanalyze", "sign", "confirm-label")),
        *(f"/api/lots/{{lot}}/{act}" for act in ("close", "reopen", "sign")),
        *(f"/api/{name}" for name in ("lots", "units", "dispositions", "parts", "references", "changes")),
        *("/api/certificates", "/api/certificates/{number}.pdf", "/api/recalls"),
        "/api/calibrations/{calibration_id}/void",
    }
    assert "ar_db" in document["components"]["schemas"]["PortCurves"]["properties"]
    assert client.get("/docs").status_code == client.get("/redoc").status_code == 404


def test_only_a_pass_has_a_tick(client):
    signs = dict(re.findall(r'id="shape-([\w-]+)".*class="sign" d="([^"]+)"', client.get("/").text))
    # A tick is one slanted line with a bend, and a cross is two lines.
    assert [key for key, path in signs.items() if "l" in path and "m" not in path] == ["pass"]
    assert "marginal-pass" in signs
