"""Anchors on the line, through the public API. The truth is that of the simulated parts."""

from datetime import timedelta

import numpy as np
import pytest

from bench import BenchFault, InputError, RunInterrupted, analyze
from bench.live import anchoring
from bench.records.run import now
from tests.operators import Answers, Script, characterise, feed, short

SINGLE = short("single-connection")
GOOD = [f"REF-{number}" for number in range(1, 7)]


def screen(station, serials=None, **options):
    return station.screen("L", reference="REF", sequence=SINGLE, serials=serials, **options)


def boltings(station):
    return [run.sweeps for run in reversed(station.runs(lot="L"))]


def codes(result):
    return [finding.code for finding in result.findings]


def test_anchors_come_first_last_and_every_so_many_feeds_and_each_result_names_one(line):
    station, ui = line({"line": {"anchor_every": 3}}), Script()
    assert screen(station, GOOD, ui=ui).final_yield == 1
    assert boltings(station) == [2, 1, 1, 2, 1, 2]
    assert {(p.step.connection, p.step.angle_deg) for p in ui.asked("reseat")} == {("single", 90)}
    assert [p.step.angle_deg for p in ui.asked("step")] == [None] * 6
    assert "REF-4" in ui.asked("reseat")[1].message
    results = [station.result(run_id) for run_id in range(2, 8)]
    assert [each.to_json()["anchor"]["dut"][-1] for each in results] == list("111446")
    assert [codes(each) for each in results] == [[]] * 6


def test_a_pass_near_the_limit_is_bolted_twice(line):
    station = line()
    station.simulation.source.mount("NEAR", feed(phase_deg=1.3))
    assert 0.31 < feed(phase_deg=1.3).truth(np.linspace(3.6e9, 4.2e9, 41)).ar_db.max() < 0.38
    screen(station, ["REF-1", "NEAR", "REF-2", "REF-3"])
    assert boltings(station) == [2, 2, 1, 2]


@pytest.mark.parametrize("listed", [True, False])
def test_stopping_asks_for_an_anchor_on_the_last_feed(line, listed):
    station = line()
    if listed:
        with pytest.raises(RunInterrupted):
            screen(station, GOOD, ui=Answers(step=[None, None, "pause"]))
    else:
        screen(station, ui=Answers(serial=GOOD[:2]))
    assert boltings(station)[:2] == [2, 2]


def test_run_takes_the_current_anchor_or_asks_for_one(line, monkeypatch):
    station, serials = line(), iter(GOOD)

    def sweeps():
        return len(station.run(SINGLE, dut=next(serials), reference="REF").stored_run.sweeps)

    assert (sweeps(), sweeps()) == (2, 1)
    station.record_calibration("kit")
    assert sweeps() == 2
    station.run(short("bend"), dut="BEND")
    assert sweeps() == 2
    monkeypatch.setattr(anchoring, "now", lambda: now() + timedelta(hours=5))
    assert sweeps() == 2


def test_a_small_error_of_the_reference_is_taken_off_later_feeds(line):
    station = line({"simulation": {"mistakes": ["blade-moved"], "blade_moved_deg": 0.25}})
    errors_db = []
    for serial, answer in zip(GOOD, ["next"] * 3 + ["reseat"] + ["next"] * 2, strict=True):
        result = station.run(SINGLE, dut=serial, reference="REF", ui=Answers(reseat=[answer]))
        truth_db = station.simulation.source.part("far").truth(result.frequency_hz).ar_db[:, 0]
        in_band = (result.frequency_hz >= 3.6e9) & (result.frequency_hz <= 4.2e9)
        errors_db.append(np.sqrt(np.mean((result.ports[3].ar_db - truth_db)[in_band] ** 2)))
    # How much of the error shows depends on the hole.
    assert max(errors_db[:3]) > 0.015 > 2 * max(errors_db[3:])
    assert station.reanalyze(result.id).ports[3].ar_db == pytest.approx(result.ports[3].ar_db, nan_ok=True)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("adapter-turned", "turned by 180°"),
        ("cables-crossed", "ports 1 and 2 are crossed"),
        ("other-reference", "REF-OTHER"),
        ("blade-moved", "blade had moved"),
    ],
)
def test_a_changed_reference_stops_the_line_and_the_feeds_since_the_last_anchor_are_tested_again(
    line, change, cause
):
    if change == "other-reference":
        characterise(line(), "REF-OTHER")
    station = line({"simulation": {"mistakes": [f"{change}@REF-3"]}})
    with pytest.raises(BenchFault, match=cause) as stop:
        screen(station, GOOD[:4])
    assert "reference-changed" in codes(stop.value.result)
    assert {"REF-2", "REF-3"} <= set(str(stop.value).rpartition(": ")[2].rstrip(".").split(", "))
    assert (station.lot("L").verdicts["pass"], station.lot("L").units) == (1, 1)
    summary = screen(line(), GOOD[:4])
    assert (summary.units, summary.final_yield, summary.first_pass_yield) == (4, 1, 1)


def test_after_a_failed_anchor_declining_the_next_gives_no_verdict(line):
    station = line({"simulation": {"mistakes": ["blade-moved"]}})
    assert station.run(SINGLE, dut="REF-1", reference="REF").verdict == "error"
    assert station.run(SINGLE, dut="REF-2", reference="REF", ui=Answers(reseat=["next"])).verdict == "error"
    characterise(station)
    assert station.run(SINGLE, dut="REF-2", reference="REF").verdict == "pass"


def test_another_feed_at_the_anchor_is_no_changed_reference(line):
    station = line()
    rig = station.simulation.source
    rig.mount("SN", feed())
    swap = [None, lambda _: rig.mount("SN", feed(phase_deg=2.5))]
    summary = screen(station, [*GOOD[:2], "SN"], ui=Answers(reseat=swap))
    assert "boltings-differ" in codes(station.result(4))
    assert summary.open_serials == ("SN",)
    assert station.runs(dut="SN")[0].verdict == "error"


@pytest.mark.parametrize("answer", ["next", "pause", "confirm"])
def test_the_second_bolting_can_be_declined_and_a_setting_withholds_the_certificate(line, workdir, answer):
    result = line().run(SINGLE, dut="REF-1", reference="REF", ui=Answers(reseat=[answer]))
    assert (result.verdict, codes(result), result.to_json()["anchor"]) == ("pass", ["not-anchored"], None)
    line().certificate(result.id, workdir / "c.pdf")
    with pytest.raises(InputError, match="not anchored"):
        line({"line": {"certify_unanchored": False}}).certificate(result.id, workdir / "c.pdf")


def test_a_script_that_knows_no_anchors_works_as_before(feedbench):
    feedbench("run reference --sim --yes --reference REF --dut REF-MATE")
    done = feedbench("screen --sim --lot L --reference REF --json", typed="REF\nREF-1\n\nREF-2\n\nq\n")
    assert (done.code, done.json["units"], done.json["final_yield"]) == (0, 2, 1)
    done = feedbench("run single-connection --sim --dut REF-3 --reference REF --json", typed="\n")
    assert (done.code, [finding["code"] for finding in done.json["findings"]]) == (0, ["not-anchored"])


@pytest.mark.parametrize("touched", [True, False])
def test_a_fixture_that_cannot_turn_gets_its_verdict_with_the_warning(line, monkeypatch, touched):
    station = line({"simulation": {"mistakes": ["not-turned@always"] * touched}})

    def do_nothing(_prompt):
        if not touched:
            monkeypatch.setattr(station.simulation.source, "arrange", lambda hookup: None)

    result = station.run(SINGLE, dut="REF-1", reference="REF", ui=Answers(reseat=[do_nothing]))
    assert (result.verdict, codes(result)) == ("pass", ["not-anchored"])


def test_feeds_that_no_anchor_has_followed_say_so_until_they_are_tested_again(line):
    station = line()
    screen(station, GOOD[:3], ui=Answers(reseat=["reseat", "next"]))
    assert [codes(station.result(run_id)) for run_id in (2, 3, 4)] == [[], ["not-anchored"], ["not-anchored"]]
    screen(station, GOOD[:4])
    assert [codes(station.result(run_id)) for run_id in (3, 4)] == [["not-anchored"]] * 2
    screen(line({"line": {"certify_unanchored": False}}), GOOD[:4])
    assert [(run.dut, codes(station.result(run.id))) for run in station.runs()[:2]] == [
        (GOOD[2], []),
        (GOOD[1], []),
    ]


@pytest.mark.parametrize("then", ["sitting", "calibration"])
def test_a_feed_has_no_clean_certificate_before_an_anchor_follows_nor_after_a_break(line, workdir, then):
    strict = line({"line": {"certify_unanchored": False}})
    anchor, feed = (strict.run(SINGLE, dut=serial, reference="REF") for serial in GOOD[:2])
    assert codes(feed) == [] and strict.certificate(anchor.id, workdir / "c.pdf")
    with pytest.raises(InputError, match="not anchored"):
        strict.certificate(feed.id, workdir / "c.pdf")

    if then == "calibration":
        strict.record_calibration("kit")
        strict.run(SINGLE, dut=GOOD[2], reference="REF")
    else:
        screen(strict, GOOD[2:3])
    assert codes(strict.result(feed.id)) == ["not-anchored"]


def test_voiding_the_anchor_that_found_a_change_does_not_start_the_line(line):
    station = line({"simulation": {"mistakes": [f"adapter-turned@{GOOD[1]}"]}})
    with pytest.raises(BenchFault, match="reference-changed"):
        screen(station, GOOD[:2])
    station.void(station.runs()[0].id, "A bench error.")
    script = Answers(reseat=["next"])
    assert station.run(SINGLE, dut=GOOD[2], reference="REF", ui=script).verdict == "error"
    assert "had changed" in script.asked("reseat")[0].message


def test_after_a_missed_turn_the_same_quarter_turn_is_asked_for(line):
    station, script = line({"simulation": {"mistakes": ["not-turned@REF-1"]}}), Answers(reseat=["reseat"] * 2)
    result = station.run(SINGLE, dut="REF-1", reference="REF", ui=script)
    assert [prompt.step.angle_deg for prompt in script.asked("reseat")] == [90, 90]
    assert (result.verdict, codes(result)) == ("pass", [])


def test_a_void_anchor_takes_its_feeds_with_it_unless_a_later_one_vouches_for_them(line):
    station = line()
    screen(station, GOOD[:3])
    station.run(SINGLE, dut="REF-4", reference="REF")
    station.void(2, "Mistyped.")
    assert station.lot("L").units == 2
    station.void(4, "Mistyped.")
    assert [station.result(run_id).verdict for run_id in (3, 5)] == ["error", "error"]


def test_a_loose_joint_that_a_step_in_gain_has_hidden_is_found_by_the_next_feed(line):
    station = line({"simulation": {"mistakes": ["gain-drift@REF-2", "loose-joint@REF-2"]}})
    ar_only = short(
        "single-connection", limits=[{"quantity": "axial_ratio", "band": [3.6e9, 4.2e9], "max_db": 1}]
    )
    summary = station.screen("L", reference="REF", sequence=ar_only, serials=GOOD[:3])
    assert [run.status for run in station.runs(dut="REF-2")] == ["complete", "suspect"]
    assert (summary.units, summary.open_serials) == (3, ())


def test_drift_past_the_bound_stops_the_line_until_a_calibration_is_recorded(line):
    station = line({"simulation": {"drift_db_per_bolting": 0.012}, "line": {"max_drift_db": 0.03}})
    with pytest.raises(BenchFault, match="has drifted by"):
        screen(station, GOOD)
    assert max(boltings(station)[1:]) == 1
    station.record_calibration("kit")
    assert screen(station, GOOD).final_yield == 1


def test_files_are_their_own_anchor_or_take_one(line, workdir):
    station = line()
    origin = station.export_run(1, "reference")
    pair = station.export_run(station.run(SINGLE, dut="REF-1", reference="REF").id, "pair")
    one = station.export_run(station.run(SINGLE, dut="REF-2", reference="REF").id, "one") / "single-1.s4p"
    (workdir / "plain").mkdir()
    for number, name in ((1, "a.s4p"), (2, "b.s4p")):
        (workdir / "plain" / name).write_bytes((pair / f"single-{number}.s4p").read_bytes())
    assert codes(analyze(pair, against=origin)) == codes(analyze("plain", against=origin)) == []
    assert codes(analyze(one, against=origin)) == ["not-anchored"]
    with_anchor = analyze(one, against=origin, anchor=pair)
    assert codes(with_anchor) == []
    assert with_anchor.ports[3].ar_db == pytest.approx(
        station.result(3).ports[3].ar_db, abs=1e-3, nan_ok=True
    )
    with pytest.raises(InputError, match="is no anchor"):
        analyze(one, against=origin, anchor=one)

    station.simulation.changes.add("adapter-turned")
    turned = station.export_run(
        station.run(
            short("single-connection", steps=[{"connection": "single", "boltings": 2}]),
            dut="REF-3",
            reference="REF",
        ).id,
        "turned",
    )
    result = analyze(one, against=origin, anchor=turned, limits=SINGLE)
    assert (result.verdict, codes(result)[0]) == ("error", "reference-changed")
