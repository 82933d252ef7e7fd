"""Standing that is decided elsewhere: in another database, at another station, or by a later feed."""

from dataclasses import replace

import pytest

from bench.records.journal import GAIN_ROSE, OTHER_PART
from bench.verdict.standing import bench_sound, reference_moved, run_standing
from bench.verdict.units import unit_standing
from tests.bench.verdict.histories import FAIL, PASS, VOIDED, analysis, ar, check, entry, foundation, run

OTHER, ANEW = {"source": "another station"}, {"source": "characterisation"}


@pytest.mark.parametrize(
    ("anchors", "causes"),
    [
        ([check(15, True, **OTHER), check(25, False, **OTHER)], ["check 25"]),
        ([check(15, True), check(25, False, **OTHER)], []),
        ([check(15, False, **ANEW), check(25, False)], ["check 15"]),
        ([check(3, False, **OTHER), check(5, True, **OTHER)], ["check 3"]),
        ([check(3, False, **OTHER), check(5, True)], []),
        ([check(3, False), check(5, False, **OTHER)], ["check 5"]),
    ],
)
def test_only_a_station_s_own_anchor_shields_a_run_from_a_changed_reference(anchors, causes):
    notations = run_standing(run(1, PASS), anchors=anchors).notations
    assert [each.cause for each in notations] == causes
    assert all("the reference had changed" in each.text for each in notations)


@pytest.mark.parametrize(
    ("anchor", "status"),
    [(check(15, True), "complete"), (check(15, True, **OTHER), "suspect"), (check(15, False, 14), "suspect")],
)
def test_only_a_good_anchor_of_its_own_station_stands_in_for_a_void_one(anchor, status):
    void = replace(foundation("void")[0], role="anchor")
    assert run_standing(run(1, PASS), [void], anchors=[anchor]).status == status


@pytest.mark.parametrize(
    ("doubts", "status"),
    [
        ([GAIN_ROSE], "complete"),
        ([OTHER_PART, GAIN_ROSE], "complete"),
        ([GAIN_ROSE, "The bench failed"], "suspect"),
        ([], "suspect"),
    ],
)
def test_an_anchor_still_serves_if_only_its_loss_or_its_serial_number_is_in_doubt(doubts, status):
    suspicions = tuple(entry("suspect", text=f"{words} and so on.") for words in doubts)
    anchor = replace(foundation("suspect")[0], role="anchor", suspicions=suspicions)
    assert run_standing(run(1, PASS), [anchor]).status == status


@pytest.mark.parametrize("role", ["calibration", "calibration record"])
def test_a_run_falls_with_its_calibration(role):
    [notation] = run_standing(run(1, PASS), [replace(foundation("void")[0], role=role)]).notations
    assert (notation.kind, "calibrat" in notation.text.lower()) == ("suspect", True)


@pytest.mark.parametrize(("minute", "which"), [(5, "last"), (11.5, "next"), (15, "next")])
def test_a_suspicion_says_whether_the_check_came_before_the_run_or_after(minute, which):
    [notation] = run_standing(run(1, PASS), foundation("complete"), [check(minute, False)]).notations
    assert f"its {which} check" in notation.text


@pytest.mark.parametrize(("own", "status"), [(analysis(PASS, anchors=True), "complete"), (PASS, "suspect")])
def test_a_run_with_several_suspicions_stands_again_only_when_all_have_ended(own, status):
    journal = tuple(entry("suspect", f"check {minute}") for minute in (3, 5, 15))
    anchors, checks = [check(3, False), check(5, False)], [check(15, True, recovered=True)]
    assert run_standing(run(1, own, status="suspect", journal=journal), [], checks, anchors).status == status


def test_voiding_a_run_does_not_take_back_that_it_found_the_reference_changed():
    changed = analysis(PASS, verdict="error", errors=("reference-changed",))
    assert bench_sound(run(1, changed, **VOIDED)) is False


@pytest.mark.parametrize(
    ("kinds", "moved"), [((), False), (("shift",), False), (("shift", "reference-moved"), True)]
)
def test_a_characterisation_has_shown_the_last_one_wrong_only_if_its_journal_says_so(kinds, moved):
    assert reference_moved(run(1, {}, journal=tuple(map(entry, kinds)))) == moved


def test_a_hold_says_when_its_cause_is_an_earlier_analysis_of_the_same_run():
    looser = run(1, FAIL, analysis({ar(0.5): "pass"}, uid="looser"))
    assert "an earlier analysis of this run" in unit_standing([looser]).withheld[1].reason


@pytest.mark.parametrize("code", ["bad-joint", "resonance", "boltings-differ", "not-changed", "wrong-hand"])
def test_each_bench_error_that_may_hide_the_part_s_fault_leaves_it_open(code):
    unit = unit_standing([run(1, PASS), run(2, analysis(PASS, verdict="error", errors=(code,)))]).lots["L"]
    assert (unit.verdict, unit.due) == (None, True)


def test_a_feed_that_gave_a_good_anchor_passes_like_any_other():
    standing = unit_standing([run(1, analysis(PASS, anchors=True))])
    assert (standing.lots["L"].verdict, standing.withheld) == ("pass", {})
