"""Labels through the API and the terminal: of a part on the bench, and of an imported pass."""

import pytest

from tests.bench.console.clients import answer, post
from tests.bench.exchange.test_files_at_their_date import BAD_DEG, GOOD_DEG, LIMITS, Desk
from tests.bench.exchange.test_front_panel import days_ago
from tests.operators import short


def test_a_label_is_confirmed_once_by_either(make_station, open_console, feedbench, workdir):
    desk = Desk(make_station(sim=False), workdir)
    desk.characterise(days_ago(10))
    desk.station.approve("POL", "A", LIMITS, reason="The drawing.")
    desk.station.open_lot("L", "POL")
    desk.take("A", desk.feed(BAD_DEG, days_ago(3)))
    first, second = (desk.take("A", desk.feed(GOOD_DEG, days_ago(n)), reason="Cleaned").id for n in (2, 1))
    client = open_console()
    assert client.get(f"/ui/runs/{first}").json()["awaits_label"]
    assert client.post(f"/api/runs/{first}/confirm-label", json={}).json()["verdict"] == "pass"
    assert not client.get(f"/ui/runs/{first}").json()["awaits_label"]
    assert client.post(f"/api/runs/{first}/confirm-label", json={}).status_code == 422
    assert [feedbench(f"confirm-label {second}").code for _ in range(2)] == [0, 2]
    assert desk.station.lot("L").final_yield == 1


@pytest.mark.parametrize("at_the_bench", [True, False])
def test_only_a_person_gets_an_optional_question_and_only_the_right_scan_answers_it(
    line, open_console, at_the_bench
):
    line({"simulation": {"mistakes": ["open-port@always"]}}).run(
        short("single-connection"), dut="REF-5", reference="REF"
    )
    client = open_console()
    state = post(
        client, "run", sequence="single-connection", dut="REF-5", reference="REF", at_the_bench=at_the_bench
    )
    state = answer(client, state)
    assert (state["prompt"]["kind"] == "finding") == at_the_bench
    if at_the_bench:
        refused = client.post(
            "/api/bench/answer", json={"prompt_id": state["prompt"]["id"], "answer": "REF-6"}
        )
        assert refused.status_code == 422 and "That is not REF-5" in refused.text
        assert answer(client, state, "REF-5")["prompt"]["kind"] == "reseat"
