"""With accounts, the console and the API are shut unless a rule opens them."""

import base64
import re
from datetime import timedelta

import pytest
from fastapi.routing import APIRoute
from fastapi.testclient import TestClient

from bench.console.guard import Access
from bench.records.run import now
from tests.accounts import PASSWORD, cheap_hashes, staff  # noqa: F401
from tests.bench.console.clients import answer, post, settled, until

TOKEN = "a-token-for-these-tests"
PAGE = {"Accept": "text/html"}
RUN = {"sequence": "back-to-back-fast", "dut": "D1", "reference": "REF1"}
#: What operators do, written down apart from the guard's own list.
OPERATORS_MAY = {
    *(f"POST /api/bench/{act}" for act in ("run", "resume", "screen", "verify", "answer", "pause")),
    *("POST /api/bench/calibrate", "POST /api/bench/verify-calibration", "POST /api/calibrations"),
    *("POST /api/bench/take-over", "POST /shift", "POST /sign-in", "POST /sign-out", "POST /ui/analysis"),
}


@pytest.fixture
def console(open_console):
    """Its accounts are made while it runs."""
    client = open_console()
    assert client.get("/api/runs").status_code == 200
    client.accounts = staff(client.station)
    return client


def visitor(console, **headers):
    client = TestClient(console.app, base_url=console.base_url, headers=headers, follow_redirects=False)
    # Or else every request starts an event loop of its own.
    client.portal = console.portal
    return client


def program(console, name):
    label = f"test {len(console.station.store.accounts.tokens(name))}"
    return visitor(console, Authorization=f"Bearer {console.station.store.accounts.add_token(name, label)}")


def sign_in(browser, name, password=PASSWORD, **query):
    return browser.post("/sign-in", data={"name": name, "password": password}, params=query)


def every_route(routes):
    """Each as its method and path. A kind of route that is not known here fails the test."""
    for route in routes:
        if hasattr(route, "original_router"):
            assert not route.include_context.prefix
            yield from every_route(route.original_router.routes)
        elif route.path != "/static":
            yield from ((method, route.path) for method in route.methods)


def filled_in(path):
    return re.sub(r"\{[^}]*\}", "1", path)


def shifts(station, run_id):
    journal = station.result(run_id).stored_run.journal
    return [entry.operator for entry in journal if entry.kind == "shift"]


def test_every_route_needs_a_sign_in_and_every_change_an_engineer_unless_operators_do_it(console):
    routes = list(every_route(console.app.routes))
    documented = {(m.upper(), path) for path, each in console.app.openapi()["paths"].items() for m in each}
    assert len(documented) > 10 and documented < {(m, path.replace(":path", "")) for m, path in routes}
    stranger, operator, engineer = visitor(console), program(console, "Ann"), program(console, "Eve")
    for method, template in routes:
        path, route = filled_in(template), f"{method} {template}"
        if path != "/sign-in":
            assert stranger.request(method, path).status_code == 401, route
            assert stranger.request(method, path, headers=PAGE).headers["location"].startswith("/sign-in?")
        status = operator.request(method, path).status_code
        if method in ("GET", "HEAD") or route in OPERATORS_MAY:
            assert status not in (403, 500) and (status != 401 or path == "/sign-in"), route
        else:
            assert status == 403, route
            assert engineer.request(method, path).status_code not in (401, 403, 500), route
    assert stranger.get("/static/icon.svg").status_code == stranger.get("/sign-in").status_code == 200
    assert console.station.runs() == []


def test_a_route_that_asks_for_nothing_is_shut_to_operators(console):
    done = []
    for method in ("POST", "PUT", "PATCH", "DELETE"):
        console.app.routes.append(APIRoute("/api/new", lambda: done.append(1), methods=[method]))
        assert program(console, "Ann").request(method, "/api/new").status_code == 403
    assert not done and program(console, "Eve").delete("/api/new").status_code == 200 and done


def test_only_an_engineer_stores_a_baseline(console):
    order = {"reference": "REF1", "check_part": "C1", "baseline": True, "operator": "Eve"}
    refused = program(console, "Ann").post("/api/bench/verify", json=order)
    assert refused.status_code == 403 and "Ann is signed in as an operator" in refused.json()["detail"]
    assert "characteris" in program(console, "Eve").post("/api/bench/verify", json=order).json()["detail"]


def test_a_change_of_role_a_revoking_and_a_disabling_count_at_once_and_never_open_the_console(console):
    browser, system = visitor(console), program(console, "Ann")
    sign_in(browser, "ann")
    assert browser.post("/api/nothing").status_code == 403
    console.accounts.set_role("Ann", "engineer")
    assert browser.post("/api/nothing").status_code == system.post("/api/nothing").status_code == 404
    console.accounts.revoke_token("Ann", "test 0")
    assert (system.get("/api/runs").status_code, browser.get("/api/runs").status_code) == (401, 200)
    assert console.get("/api/runs", auth=("Ann", PASSWORD)).status_code == 200
    for name in ("Ann", "Bo", "Eve"):
        console.accounts.disable(name, last_engineer_too=True)
    assert browser.get("/api/runs").status_code == console.get("/api/runs").status_code == 401
    assert console.get("/api/runs", auth=("Ann", PASSWORD)).status_code == 401


def test_a_browser_signs_in_returns_to_its_page_and_is_signed_out_by_hand_or_by_time(console, monkeypatch):
    browser = visitor(console, **PAGE)
    form = browser.get(browser.get("/runs?dut=A%26B").headers["location"]).text
    action = re.search(r'action="([^"]+)"', form)[1]
    signed = browser.post(action, data={"name": "Ann", "password": PASSWORD})
    assert signed.headers["location"] == "/runs?dut=A%26B"
    assert {"httponly", "samesite=strict"} <= set(signed.headers["set-cookie"].lower().split("; "))
    page = browser.get("/").text
    assert "<b>Ann</b>" in page and 'name="operator"' not in page
    copy = visitor(console, Cookie=signed.headers["set-cookie"].partition(";")[0])
    assert copy.get("/api/runs").status_code == 200
    browser.post("/sign-out")
    assert copy.get("/api/runs").status_code == 401

    for elsewhere in ("//other.example", "/\\other.example", "http://other.example", "/\t/other.example"):
        assert sign_in(browser, "Ann", next=elsewhere).headers["location"] == "/"
    monkeypatch.setattr("bench.store.accounts.now", lambda: now() + timedelta(hours=12, seconds=1))
    assert browser.get("/").status_code == 303


def test_wrong_tries_at_the_page_and_by_basic_are_counted_together_and_give_no_name_away(console):
    def replies(name):
        tries = [sign_in(console, name, "not the password") for _ in range(3)]
        tries += [console.get("/api/runs", auth=(name, "not the password")) for _ in range(3)]
        return [(each.status_code, re.sub(rf"{name}|\d+ s", "", each.text)) for each in tries]

    known = replies("Ann")
    assert [status for status, _ in known] == [401] * 5 + [429] and known == replies("Zed")
    right = console.get("/api/runs", auth=("Ann", PASSWORD))
    assert right.status_code == sign_in(console, "Ann").status_code == 429
    assert 0 < int(right.headers["retry-after"]) <= 60
    assert program(console, "Ann").get("/api/runs").status_code == 200


def test_basic_takes_either_encoding_and_refuses_nonsense(console):
    console.accounts.add("Zoë", role="operator", password="blå: himmel")
    for encoding in ("utf-8", "latin-1"):
        pair = base64.b64encode("Zoë:blå: himmel".encode(encoding)).decode()
        assert visitor(console, Authorization=f"Basic {pair}").get("/api/runs").status_code == 200
    for header in ("Basic", "Basic !", "Basic AAAA", "Basic Og==", "Bearer", "Bearer x", "Digest x"):
        assert visitor(console, Authorization=header).get("/api/runs").status_code == 401, header


def test_the_servers_token_admits_nobody_once_there_are_accounts(open_console):
    console = open_console(access=Access("bench.example", TOKEN))
    holder = visitor(console, Authorization=f"Bearer {TOKEN}")
    assert holder.post("/sign-in", data={"token": TOKEN}).status_code == 303
    staff(console.station)
    assert "--token" in holder.get("/api/runs").json()["detail"]
    assert holder.post("/sign-in", data={"token": TOKEN}).status_code == 401
    del holder.headers["Authorization"]
    assert holder.cookies and holder.get("/api/runs").status_code == 401
    assert program(console, "Ann").get("/api/runs").status_code == 200

    beyond_loopback = open_console(access=Access("bench.example", has_accounts=True))
    assert beyond_loopback.get("/api/runs").status_code == 401
    assert beyond_loopback.get("/api/runs", auth=("Ann", PASSWORD)).status_code == 200


def test_the_signed_in_name_is_on_record_and_whoever_signs_in_at_the_bench_or_answers_takes_over(console):
    bench, office = visitor(console), visitor(console)
    sign_in(bench, "ANN")
    state = answer(bench, post(bench, "run", operator="Eve", **RUN))
    sign_in(office, "Bo")
    sign_in(office, "Eve")
    assert settled(office)["operator"] == "Ann"
    sign_in(bench, "Bo")
    until(lambda: shifts(console.station, 1) == ["Bo"])
    assert post(bench, "take-over", operator="Eve")["operator"] == "Bo"
    state = answer(office, answer(bench, state))
    assert answer(office, state)["verdict"]
    assert (console.station.result(1).stored_run.run.operator, shifts(console.station, 1)) == (
        "Ann",
        ["Bo", "Eve"],
    )


def test_with_no_accounts_a_typed_name_takes_over_and_outlasts_a_restart(open_console):
    first = open_console()
    assert first.post("/api/bench/take-over", json={"operator": "Bo"}).status_code == 409
    assert first.post("/api/bench/run", json=RUN | {"operator": " "}).status_code == 422
    answer(first, post(first, "run", operator="Ann", **RUN))
    assert first.post("/api/bench/take-over").status_code == 422
    assert first.post("/shift", data={"name": " "}).status_code == 422
    assert first.post("/shift", data={"name": " Bo "}).url.path == "/"
    until(lambda: shifts(first.station, 1) == ["Bo"])
    first.stop()

    second = open_console()
    state = settled(second)
    assert (state["operator"], state["steps_done"], shifts(second.station, 1)) == ("Bo", 1, ["Bo"])
    assert second.station.result(1).stored_run.journal[-1].operator == "Bo"
