"""What a later feed, another station or a new characterisation shows about earlier feeds."""

import shutil

import pytest

from bench import Station
from tests.bench.line.watched import sequence
from tests.operators import Answers, feed, loss_limit, short

SINGLE, REFERENCE = sequence("default"), sequence("reference")
MOVED = {"simulation": {"mistakes": ["blade-moved"]}}


@pytest.fixture(scope="module")
def unfollowed_database(tmp_path_factory):
    """Station A has an anchor, REF-1 in run 2, and then REF-2 in run 3, which no anchor has followed."""
    path = tmp_path_factory.mktemp("unfollowed") / "line.db"
    with Station({"station": "A"}, sim=True, database=path) as station:
        station.run(REFERENCE, dut="REF-MATE", reference="REF")
        for serial in ("REF-1", "REF-2"):
            run(station, serial)
    return path


@pytest.fixture
def at(make_station, unfollowed_database, workdir):
    path = shutil.copy(unfollowed_database, workdir / "shared.db")
    return lambda name, settings=None: make_station({"station": name} | (settings or {}), database=path)


def run(station, serial, **answers):
    return station.run(SINGLE, dut=serial, reference="REF", lot="L", ui=Answers(**answers))


def statuses(station, *serials):
    return [station.runs(dut=serial)[0].status for serial in serials]


def test_a_gain_that_the_next_feed_shows_recalls_the_lossy_anchor_that_it_let_pass(at):
    at("A", {"line": {"anchor_every": 1}}).run(sequence("loose"), dut="REF-FAR-INSIDE", reference="REF")
    station = at("A", {"simulation": {"mistakes": ["gain-drift"]}})
    station.simulation.source.mount("LOSSY", feed(loss_db=0.18))
    limited = SINGLE.model_copy(update={"limits": short("single-connection", limits=loss_limit(0.2)).limits})
    assert station.run(limited, dut="LOSSY", reference="REF").verdict == "pass"
    station.issue_certificate(5)
    assert run(station, "REF-3").verdict == "pass"
    # The anchor before it passes with or without the gain.
    assert statuses(station, "REF-FAR-INSIDE", "LOSSY") == ["complete", "suspect"]
    assert [each.status for each in station.certificates()] == ["recalled"]
    assert station.run(limited, dut="LOSSY", reference="REF").verdict == "marginal-fail"


def test_after_a_failed_anchor_anywhere_each_station_needs_a_good_one_of_its_own(any_database, line):
    here, there = line({"station": "A"}), line({"station": "B"} | MOVED)
    for serial in ("REF-1", "REF-2"):
        run(here, serial)
    assert run(there, "REF-3").verdict == "error"
    assert statuses(here, "REF-1", "REF-2") == ["complete", "suspect"]
    assert run(line({"station": "B"}), "REF-3").verdict == "pass"
    assert run(here, "REF-4", reseat=["next"]).verdict == "error"
    assert [run(here, serial).verdict for serial in ("REF-5", "REF-6")] == ["pass", "pass"]


def test_a_sound_station_costs_another_no_anchor_and_shields_its_earlier_feeds(at):
    here = at("A")
    run(at("B"), "REF-3")
    assert len(run(here, "REF-4").stored_run.sweeps) == 1
    run(at("B", MOVED | {"line": {"anchor_every": 1}}), "REF-5")
    assert statuses(here, "REF-2", "REF-4") == ["complete", "suspect"]


def test_an_imported_failed_anchor_stops_the_importing_station(at, make_station, workdir):
    source = at("B", MOVED)
    run(source, "REF-3")
    station = make_station({"station": "C"}, database=workdir / "other.db")
    station.import_runs(source.export_lot("L", "lot.zip"))
    assert run(station, "REF-4", reseat=["next"]).verdict == "error"


@pytest.mark.parametrize(
    ("change", "calibrated", "moved"),
    [
        ("blade-moved", True, True),
        ("adapter-turned", False, True),
        ("adapter-turned", True, False),
    ],
)
def test_a_new_characterisation_does_not_hide_a_change(at, change, calibrated, moved):
    station, ui = at("A", {"simulation": {"mistakes": [change]}}), Answers()
    if calibrated:
        station.record_calibration("kit")
    result = station.run(REFERENCE, dut="REF-MATE", reference="REF", ui=ui)
    assert ("REF has changed since run 1" in ui.told) == moved
    assert [finding.code for finding in result.findings] == ["reference-moved"] * moved
    assert statuses(station, "REF-1", "REF-2") == ["complete", "suspect" if moved else "complete"]
    assert run(station, "REF-2").verdict == "pass"


def test_a_recent_feed_under_a_failed_feeds_number_does_not_lift_its_failure(at):
    station = at("A")
    rig = station.simulation.source
    run(station, "REF-3")
    good = rig.part("far")
    rig.mount("BAD", feed(phase_deg=3.5))
    assert run(station, "BAD").verdict == "fail"
    rig.mount("BAD", good)
    ui = Answers()
    assert station.run(SINGLE, dut="BAD", reference="REF", lot="L", ui=ui).verdict == "error"
    assert "just like REF-3" in ui.asked("finding")[0].message
    assert station.lot("L").verdicts["fail"] == 1


@pytest.mark.parametrize("loss_db", [0.03, 0.3])
def test_the_last_feed_at_another_hole_is_queried_until_its_label_is_confirmed(at, loss_db):
    station, ui = at("A"), Answers(finding=["retake"] * (loss_db > 0.1) + ["label"])
    for serial in ("SN1", "SN2"):
        station.simulation.source.mount(serial, feed(loss_db=loss_db))
    first = run(station, "SN1")
    assert station.run(SINGLE, dut="SN2", reference="REF", ui=ui).verdict == first.verdict != "error"
    assert "just like SN1" in ui.asked("finding")[-1].message


def test_after_a_mistyped_number_is_voided_the_label_settles_it_with_the_feed_still_on(at, monkeypatch):
    station, ui = at("A"), Answers(finding=["label"])
    station.void(run(station, "REF-3X").id, "Mistyped.")
    monkeypatch.setattr(station.simulation.source, "arrange", lambda hookup: None)
    assert station.run(SINGLE, dut="REF-3", reference="REF", ui=ui).verdict == "pass"
    [prompt] = ui.asked("finding")
    assert "swept as REF-3X, in a run that is now void" in prompt.message


def test_a_feed_stands_again_if_the_other_stations_anchor_turns_out_sound(at):
    here, there, seen = at("A"), at("B"), []
    rig = there.simulation.source
    rig.mount("SN", feed())

    def put_back(_prompt):
        seen.extend(statuses(here, "REF-2"))
        rig.mount("SN", feed())

    swap = [lambda _: rig.mount("SN", feed(phase_deg=1.5))]
    assert run(there, "SN", reseat=swap, finding=[put_back]).verdict == "pass"
    assert [*seen, *statuses(here, "REF-2")] == ["suspect", "complete"]


def test_a_characterisation_from_files_does_not_hide_a_change(at, make_station, workdir):
    elsewhere = make_station(MOVED, database=workdir / "other.db")
    folder = elsewhere.export_run(elsewhere.run(REFERENCE, dut="REF-MATE", reference="REF").id, "files")
    (folder / "run.json").unlink()
    [imported] = at("A").import_runs(folder, dut="REF-MATE", reference="REF")
    assert "REF has changed since run 1" in imported.caution
    assert statuses(at("A"), "REF-1", "REF-2") == ["complete", "suspect"]
