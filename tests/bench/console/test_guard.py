"""Requests go straight to the application in this process, and nothing is bound."""

import pytest

from bench.console.guard import MAX_UPLOAD_BYTES, Access
from bench.errors import InputError

TOKEN = "a-token-for-these-tests"
START = {"sequence": "bend", "dut": "D1"}


def test_a_foreign_host_or_origin_starts_nothing(client):
    for headers in [
        {"Host": "other.example:8000"},
        {"Host": "127.0.0.1.other.example"},
        {"Host": "[broken"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:8001"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
    ]:
        assert client.post("/api/bench/run", json=START, headers=headers).status_code == 403, headers
        assert client.get("/api/runs", headers=headers).status_code == 403, headers
    assert client.get("/api/runs").json() == []
    for headers in [
        {"Host": "localhost:8000", "Origin": "http://localhost:8000"},
        {"Host": "[::1]:8000"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "navigate"},
    ]:
        page = client.get("/", headers=headers)
        assert page.status_code == 200 and "default-src 'none'" in page.headers["content-security-policy"]


@pytest.mark.parametrize(
    "token", [None, "", "short", "a" * 40, "with spaces in the token", "tökén-0123456789"]
)
def test_an_address_beyond_loopback_needs_a_sound_token(token):
    with pytest.raises(InputError, match="token"):
        Access("bench.example", token)


def test_a_token_is_needed_for_everything_but_signing_in(open_console):
    client = open_console(access=Access("bench.example", TOKEN))
    for path in ("/api/runs", "/openapi.json", "/ui/bench", "/runs"):
        assert client.get(path).status_code == 401
        assert client.get(path, headers={"Authorization": "Bearer wrong"}).status_code == 401
    bearer = {"Authorization": f"Bearer {TOKEN}"}
    assert client.get("/api/runs", headers=bearer | {"Host": "bench.example"}).status_code == 200
    assert client.get("/api/runs", headers=bearer | {"Host": "other.example"}).status_code == 403

    assert client.get("/", headers={"Accept": "text/html"}).url.path == "/sign-in"
    assert client.post("/sign-in", data={"token": "wrong"}).status_code == 401
    assert client.post("/sign-in", data={"token": TOKEN}).url.path == "/"
    assert client.get("/api/runs").status_code == 200
    assert TOKEN not in str(dict(client.cookies))


def test_a_request_past_its_size_limit_is_refused(client):
    announced = client.post("/ui/analysis", headers={"Content-Length": str(MAX_UPLOAD_BYTES + 1)})
    assert announced.status_code == 413 and "100 MB" in announced.json()["detail"]
    pieces = iter([b" " * 40_000] * 2)
    unannounced = client.post("/api/bench/run", content=pieces, headers={"Content-Type": "application/json"})
    assert unannounced.status_code == 413


def test_an_upload_that_is_no_run_is_refused_by_name(client):
    files = [("files", (f"../{angle}.s4p", b"not a sweep")) for angle in ("000", "045", "090")]
    response = client.post("/ui/analysis", files=files)
    assert response.status_code == 422 and response.json()["detail"].startswith("000.s4p")
