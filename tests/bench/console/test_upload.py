import numpy as np
import pytest

from bench import BenchFault
from tests.bench.stored import store_run
from tests.operators import feed as feed_part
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
    earlier = [("files", ("run.zip", client.get(f"/api/runs/{feed.id}/touchstone.zip").content))]
    station.void(feed.id, "wrong label")
    assert "wrong label" in client.post("/ui/analysis", files=earlier).json()["reason"]
    assert uploaded(client, feed.id).json()["mark"]["key"] == "error"


def test_one_connection_under_any_name_is_analysed_against_a_stored_reference(line, open_console, workdir):
    station = line()
    station.simulation.source.mount("F1", feed_part(phase_deg=8))
    measured = station.run(short("single-connection"), dut="F1", reference="REF")
    truth = station.simulation.source.part("far").truth(np.linspace(3.6e9, 4.2e9, 41)).ar_db.max()
    sweep = next(station.export_run(measured.id, workdir / "out").glob("single-1.s4p")).read_bytes()
    client = open_console()

    def against(reference):
        form = {"reference": reference, "limits": "single-connection"}
        return client.post("/ui/analysis", files=[("files", ("upload 45.s4p", sweep))], data=form).json()

    view = against("REF")
    assert (view["mark"]["key"], view["title"]) == ("fail", "upload 45.s4p on REF")
    assert float(view["limits"][0]["worst"].split()[0]) == pytest.approx(truth, abs=0.1)
    assert {row["part"] for row in view["ports"]} == {view["title"]}
    lone = client.post("/ui/analysis", files=[("files", ("feed.s4p", sweep))]).json()["detail"]
    assert "choose that reference" in lone
    two = client.post("/ui/analysis", files=[("files", (f"{n}.s4p", sweep)) for n in "ab"]).json()["detail"]
    assert 'under "Angles"' in two and "--map" not in lone + two
    assert "whole run" in uploaded(client, 1, reference="REF").json()["detail"]
    assert len(station.runs()) == 2
    station.void(1, "dropped")
    assert "not been characterised" in against("REF")["detail"]


@pytest.mark.parametrize("failed", ["check", "anchor", "calibration"])
def test_an_upload_is_suspect_whenever_an_import_is(line, open_console, workdir, failed):
    station, single = line({"simulation": {"mistakes": ["adapter-turned@REF-2"]}}), short("single-connection")
    good = station.run(single, dut="REF-1", reference="REF")
    sweep = next(station.export_run(good.id, workdir / "out").glob("single-1.s4p")).read_bytes()
    client = open_console()

    def upload():
        form = {"reference": "REF", "limits": "single-connection"}
        return client.post("/ui/analysis", files=[("files", ("f.s4p", sweep))], data=form).json()

    assert upload()["mark"]["word"] == "PASS" and client.get("/api/references").json()[0]["problem"] is None
    if failed == "check":
        store_run(
            station.store,
            0,
            "error",
            purpose="verification",
            station=station.settings.station,
            simulated=True,
        )
    elif failed == "anchor":
        with pytest.raises(BenchFault, match="reference-changed"):
            station.screen("L", reference="REF", sequence=single, serials=["REF-2"])
    else:
        station.void_calibration(station.record_calibration("Kit").id, "The wrong kit")
    view = upload()
    assert (view["mark"]["word"], view["limits"][0]["verdict"]) == ("SUSPECT", "not judged")
    assert failed in view["reason"].lower()
    if failed != "calibration":
        assert f"run {station.runs()[0].id}" in client.get("/api/references").json()[0]["problem"].lower()
        assert "IN DOUBT" in (page := client.get("/references").text) and "FIT" not in page
