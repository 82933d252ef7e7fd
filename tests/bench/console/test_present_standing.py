"""A verdict on the screen is the one that stands now."""

import pytest

from tests.bench.console.clients import answer, post


@pytest.mark.parametrize(
    ("event", "verdict", "word"),
    [("void", None, "VOID"), ("void the reference", "error", "SUSPECT"), ("scrap", "pass", "ON HOLD")],
)
def test_the_last_feeds_verdict_follows_its_standing(line, open_console, event, verdict, word):
    elsewhere, client = line(), open_console()
    state = post(client, "screen", lot="L", reference="REF", sequence="single-connection")
    if state["prompt"]["kind"] == "reference":
        state = answer(client, state, "REF")
    state = answer(client, state, "REF-1")
    while state["prompt"]["kind"] != "serial":
        state = answer(client, state)
    assert (state["verdict"], state["withheld"]) == ("pass", None)

    if event == "scrap":
        elsewhere.scrap("L", "REF-1", "Dropped")
    else:
        elsewhere.void(state["run_id"] if event == "void" else 1, "The wrong part")
    now = client.get("/api/bench", params={"after": state["revision"]}).json()
    assert (now["verdict"], bool(now["withheld"])) == (verdict, event == "scrap")
    assert now["revision"] != state["revision"] and now["prompt"] == state["prompt"]
    assert client.get("/ui/bench").json()["result"]["mark"]["word"] == word


def test_a_browser_may_keep_only_the_static_files(line, client):
    for path in ("/runs/1", "/ui/runs/1", "/api/runs/1", "/lots"):
        assert client.get(path).headers["cache-control"] == "no-store"
    assert client.get("/static/js/dom.js").headers["cache-control"] == "no-cache"
