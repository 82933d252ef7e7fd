from tests.operators import short


def uploaded(client, run_id, **form):
    data = client.get(f"/api/runs/{run_id}/touchstone.zip").content
    return client.post("/ui/analysis", files=[("files", ("run.zip", data))], data=form)


def test_the_consoles_own_downloads_give_their_results_again(station, open_console):
    pair = station.run(short("reference"), dut="REF-2", reference="REF")
    feed = station.run(short("single-connection"), dut="F1", reference="REF")
    client = open_console()
    for result in (pair, feed):
        view = uploaded(client, result.id).json()
        stored = client.get(f"/ui/runs/{result.id}").json()
        assert view["simulated"] and view["ports"]
        assert [row["worst_ar"] for row in view["ports"]] == [row["worst_ar"] for row in stored["ports"]]
    assert "--against" in uploaded(client, feed.id, method="spacer").json()["detail"]
    station.void(feed.id, "wrong label")
    assert uploaded(client, feed.id).json()["mark"]["key"] == "error"
