"""A good feed that was bolted on under a bad one's number is found out when its own number comes."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from bench import Station
from bench.live.identity import in_the_lot
from tests.operators import Answers, characterise, feed, short

SINGLE = short("single-connection")
GOOD, BAD = feed(like="REF-GOOD"), feed(like="REF-BAD", phase_deg=3.5)


def measure(station, serial, part=None, *answers):
    if part:
        station.simulation.source.mount(serial, part)
    ui = Answers(finding=answers)
    return station.run(SINGLE, dut=serial, reference="REF", lot="L", ui=ui), ui.asked("finding")


@pytest.fixture(scope="module")
def swapped_database(tmp_path_factory):
    """SN-BAD has passed with the good feed, and SN-SWAPPED has failed with the bad one."""
    path = tmp_path_factory.mktemp("swapped") / "line.db"
    with Station({"station": "A"}, sim=True, database=path) as station:
        characterise(station)
        feeds = {"SN-BAD": GOOD, "SN-SWAPPED": BAD, "REF-1": None}
        assert [measure(station, *each)[0].verdict for each in feeds.items()] == ["pass", "fail", "pass"]
    return path


@pytest.fixture
def at(make_station, swapped_database, workdir):
    path = shutil.copy(swapped_database, workdir / "shared.db")
    return lambda name: make_station({"station": name}, database=path)


def is_found_out(station, serial, part):
    result, [question] = measure(station, serial, part, "label")
    assert result.verdict == "pass" and question.optional and "just like SN-BAD" in question.message
    return [run.dut for run in station.runs() if run.status == "suspect"] == ["SN-BAD"]


def test_after_a_calibration_with_feeds_in_between(at):
    station = at("A")
    station.record_calibration("kit")
    assert is_found_out(station, "SN-GOOD", GOOD)


def test_if_nobody_reads_the_label_both_numbers_are_warned(at):
    station = at("A")
    assert measure(station, "SN-GOOD", GOOD)[0].verdict == "pass"
    results = (station.result(run.id) for run in station.runs(lot="L"))
    warned = {each.title for each in results if "like-another" in {f.code for f in each.findings}}
    assert warned == {"SN-BAD", "SN-GOOD"}


def test_at_another_station_where_it_is_an_anchor_and_is_asked_about_once(at):
    assert is_found_out(at("B"), "SN-GOOD", GOOD)


def test_after_a_retuning_and_beyond_the_reach_of_a_first_test(at, monkeypatch):
    station = at("B")
    monkeypatch.setattr(in_the_lot, "REACH", 1)
    station.rework("L", "SN-SWAPPED", reason="The blade was retuned.")
    assert is_found_out(station, "SN-SWAPPED", replace(GOOD, phase_deg=0.5))


def test_a_feed_that_is_retuned_into_an_earlier_ones_twin_is_not_stopped(at):
    station = at("A")
    measure(station, "SN1", replace(GOOD, phase_deg=3.5))
    measure(station, "REF-2")
    assert measure(station, "SN1", GOOD)[0].verdict == "pass"


def test_a_bend_that_is_left_on_is_asked_about_although_a_cable_has_moved(make_station, monkeypatch):
    station, sequence, ui = make_station(), short("bend"), Answers()
    for serial in ("B1", "B2"):
        station.run(sequence, dut=serial, ui=ui)
    assert ui.asked("finding") == []
    source, cables = station.simulation.source, np.exp(1j * np.radians([4, -1, 0, 0]))
    sweep = source.measure
    monkeypatch.setattr(source, "arrange", lambda hookup: None)
    monkeypatch.setattr(source, "measure", lambda *a, **k: sweep(*a, **k) * np.outer(cables, cables))
    result = station.run(sequence, dut="B3", ui=ui)
    [question] = ui.asked("finding")
    assert question.optional and "just like B2" in question.message
    assert "like-another" in [each.code for each in result.findings]


def test_the_last_feed_is_known_at_the_retake_of_a_loose_first_angle(make_station):
    station = make_station({"simulation": {"mistakes": ["loose-joint@0"]}})
    for serial in ("SN-GOOD", "SN-BAD"):
        station.simulation.source.mount(serial, GOOD)
        result = station.run(short("back-to-back-fast"), dut=serial, reference="REF", ui=(ui := Answers()))
    assert result.verdict == "error" and any(
        "just like SN-GOOD" in each.message for each in ui.asked("finding")
    )
