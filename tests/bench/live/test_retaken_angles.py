"""What the retake of an angle can hide, or fail to mend. The simulator says what is really on."""

import json
from dataclasses import replace

import pytest

from tests.bench.live.test_what_is_on_the_bench import BAD, GOOD, codes, puts_on, run, true_ar_db, turned
from tests.operators import Answers

LOSSY = replace(BAD, loss_db=0.2)
WAY_OUT = "the fault may lie in the other sweeps"


def truthful(station, part):
    """Puts the run's own part on when the label is asked for, and confirms it only if it was on already."""
    on = []

    def answer(prompt):
        if on and any(choice.key == "label" for choice in prompt.choices):
            return "label"
        if "Read the label" in prompt.message:
            on.append(station.simulation.source.mount("SN1", part))
        return "retake"

    return [answer] * 6


@pytest.mark.parametrize("other", [GOOD, replace(BAD, phase_deg=0.0)], ids=["unlike", "twin"])
def test_a_good_feed_in_a_lossy_ones_place_is_not_taken_for_a_mended_joint(station, other):
    ui = Answers(step=[None, puts_on(station, other)], finding=truthful(station, LOSSY))
    result = run(station, "SN1", LOSSY, ui=ui)
    assert result.verdict == "fail" and result.ports[4].ar_db == true_ar_db(LOSSY, result)


def test_with_nobody_to_read_the_label_that_feed_has_no_clean_pass(station):
    result = run(station, "SN1", LOSSY, ui=Answers(step=[None, puts_on(station, GOOD)]))
    assert codes(result) & {"like-another", "boltings-differ"}


def test_a_loose_first_joint_brings_no_question_and_costs_no_earlier_pass(make_station):
    station = make_station({"simulation": {"mistakes": ["loose-joint@0"]}})
    results = [run(station, "SN1", GOOD, ui=(ui := Answers())) for _ in range(2)]
    assert [len(each.stored_run.sweeps) for each in results] == [5, 5]
    assert ["label" in each.message for each in ui.asked("finding")] == [False]
    assert [(each.verdict, codes(station.result(each.id))) for each in results] == [("pass", set())] * 2


def test_a_lossier_feed_at_a_retest_is_asked_about_once_the_joint_is_ruled_out(station):
    run(station, "SN1", BAD)
    ui = Answers(finding=truthful(station, BAD))
    result = run(station, "SN1", replace(GOOD, loss_db=0.3), ui=ui)
    assert "does not measure as it did" in ui.asked("finding")[0].message
    assert result.ports[4].ar_db == true_ar_db(BAD, result) and "unlike-before" not in codes(result)


@pytest.mark.parametrize("step", [2, 3])
def test_a_run_that_began_on_another_feed_can_be_finished_on_its_own(station, step):
    other = replace(GOOD, odd_reflection=-GOOD.odd_reflection, even_reflection=-3 * GOOD.even_reflection)
    ui = Answers(step=[*step * [None], puts_on(station, BAD)], finding=truthful(station, BAD))
    result = run(station, "SN1", other, ui=ui)
    assert [WAY_OUT in each.message for each in ui.asked("finding")] == [False, True]
    assert result.verdict == "fail" and result.ports[4].ar_db == true_ar_db(BAD, result)


def test_a_miscounted_hole_that_is_blamed_on_a_later_sweep_has_a_way_out(station, monkeypatch):
    source, slips = station.simulation.source, []
    arrange = source.arrange

    def miscounted(hookup):
        arrange(json.dumps(json.loads(hookup) | {"angle_deg": slips.pop()}) if slips else hookup)

    monkeypatch.setattr(source, "arrange", miscounted)
    ui = Answers(step=[None, lambda _: slips.append(135.0)], finding=["retake", "label"])
    result = run(station, "SN1", BAD, ui=ui)
    assert WAY_OUT in ui.asked("finding")[1].message and result.verdict == "fail"


def test_a_mistake_that_is_repeated_begins_nothing_again(station):
    ui = Answers(step=[None, None, None, puts_on(station, replace(GOOD, loss_db=0.6))])
    result = run(station, "SN1", GOOD, ui=ui)
    assert WAY_OUT in ui.asked("finding")[1].message and ui.asked("finding")[1].choices[0].key == "retake"
    assert [each.step for each in result.stored_run.sweeps] == [0, 1, 2, 3, 3, 3]
    assert result.verdict == "error" and "bad-joint" in codes(result)


def test_a_poor_fit_has_the_label_asked_for(station):
    ui = Answers(
        step=[None, None, puts_on(station, replace(BAD, phase_deg=0.0))], finding=truthful(station, BAD)
    )
    result = run(station, "SN1", BAD, sequence=turned(angles_deg=(0, 45, 90)), ui=ui)
    assert "fit each other poorly" in ui.asked("finding")[0].message
    assert result.ports[4].ar_db == true_ar_db(BAD, result)


def test_the_sweep_that_a_label_vouches_for_is_not_replaced_unasked(station):
    lossy = puts_on(station, replace(BAD, loss_db=0.4))
    steps = [None, None, lossy, puts_on(station, replace(BAD, phase_deg=0.0))]
    result = run(station, "SN1", GOOD, ui=(ui := Answers(step=steps, finding=["retake", "label"])))
    assert "may not be the part that lost power at 90°" in ui.asked("finding")[-1].message
    assert "like-another" in codes(result)
