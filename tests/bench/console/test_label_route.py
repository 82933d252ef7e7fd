"""An imported pass that waits for its label, through the API and the terminal."""

from tests.bench.exchange.test_files_at_their_date import BAD_DEG, GOOD_DEG, LIMITS, Desk
from tests.bench.exchange.test_front_panel import days_ago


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
