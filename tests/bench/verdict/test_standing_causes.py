"""Standing in its less usual histories, and the cause that it names."""

from dataclasses import replace

import pytest

from bench.verdict.requirements import applied, covered, planned
from bench.verdict.standing import bench_recovered, bench_sound, run_standing
from bench.verdict.units import unit_standing
from sequences.limits import Limit
from tests.bench.verdict.histories import (
    FAIL,
    PASS,
    analysis,
    ar,
    at,
    check,
    entry,
    foundation,
    return_loss,
    run,
)
from tests.operators import short

MATCHED, MISMATCHED = {return_loss(25): "pass"}, {return_loss(25): "fail"}
HAND = Limit(quantity="hand")


def in_lot(*runs):
    return unit_standing(runs).lots["L"]


@pytest.mark.parametrize(
    ("failed", "passed", "lifted"),
    [
        (analysis(FAIL, ports=(1, 2, 3, 4)), analysis(PASS), True),
        (analysis(FAIL, ports=(), method="published"), analysis(PASS, ports=(4,)), True),
        (
            analysis(MISMATCHED, method="direct", ports=(1, 2)),
            analysis(MATCHED, method="direct", ports=(1,)),
            False,
        ),
        (analysis({ar(band=(3.3e9, 4e9)): "fail"}), analysis({ar(band=None): "pass"}), False),
        (analysis({HAND: "fail"}), analysis({Limit(quantity="hand", expect="same"): "pass"}), True),
        (
            analysis({Limit(quantity="S11", max_db=-20): "fail"}),
            analysis({Limit(quantity="S11", max_db=-20): "pass"}, ports=(4,)),
            True,
        ),
    ],
)
def test_a_retest_has_to_cover_the_ports_and_the_band_that_the_limit_judged(failed, passed, lifted):
    assert in_lot(run(1, failed), run(2, passed)).verdict == ("pass" if lifted else "fail")


def test_a_planned_limit_with_no_band_asks_for_the_whole_sweep_under_the_sequence_s_rule():
    sweep = {"start": "3.4 GHz", "stop": "4.3 GHz", "points": 11}
    [wanted] = planned(
        short("back-to-back", sweep=sweep, limits=[{"quantity": "axial_ratio", "max_db": 0.4}])
    )
    whole = {ar(band=None): "pass"}
    tests = analysis(whole), analysis(PASS), analysis(whole, decision_rule="simple")
    assert [covered(wanted, applied(each)) for each in tests] == [True, False, False]


def test_only_the_limits_that_were_judged_and_not_passed_are_missed():
    marginal = {ar(): "marginal-pass", return_loss(25): "pass"}
    assert in_lot(run(1, marginal)).missed == (ar().label,)
    assert in_lot(run(1, {HAND: "fail"})).missed == (HAND.label,)
    judged = analysis({ar(): "fail", return_loss(25): "pass"})
    unjudged = replace(judged, outcomes=(judged.outcomes[0], replace(judged.outcomes[1], verdict="error")))
    assert (in_lot(run(1, unjudged)).verdict, in_lot(run(1, unjudged)).missed) == ("fail", (ar().label,))


def test_a_bench_error_at_the_first_bolting_neither_counts_nor_hides_the_failure_after_it():
    standing = in_lot(run(1, analysis(PASS, verdict="error"), FAIL), run(2, MATCHED))
    assert (standing.verdict, standing.first_verdict) == ("fail", "fail")


def test_each_reason_given_for_a_run_counts():
    first = analysis({ar(0.5): "pass", return_loss(25): "fail"}, uid="first")
    second = analysis({ar(0.5): "pass"}, uid="second")
    waived = run(
        2, FAIL, first, second, journal=tuple(entry("limits-waived", uid) for uid in ("first", "second"))
    )
    assert in_lot(run(1, FAIL), waived).verdict == "pass"


@pytest.mark.parametrize(
    "changes", [{"status": "void"}, {"journal": (entry("void"),)}, {"journal": (entry("skipped"),)}]
)
def test_a_run_that_is_voided_or_skipped_has_no_verdict(changes):
    standing = run_standing(run(1, PASS, **changes), foundation("void"))
    assert (standing.status, standing.verdict, standing.notations) == ("void", None, ())


def test_a_suspicion_names_the_run_that_caused_it():
    checks = [check(2, True), check(4, True), check(6, False), check(15, False)]
    fallen = run_standing(run(1, PASS), foundation("void"), checks)
    assert [each.cause for each in fallen.notations] == ["reference", "check 6", "check 15"]
    for notation, words in zip(fallen.notations, ("Run 9", "run 6", "run 15"), strict=True):
        assert words in notation.text


def test_a_failed_check_casts_no_doubt_on_a_baseline_or_on_a_run_with_no_sweep():
    for changes in ({"purpose": "baseline"}, {"swept": None, "status": "unfinished"}):
        assert run_standing(run(1, PASS, **changes), [], [check(15, False)]).notations == ()


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (run(1, MISMATCHED), f"did not pass '{return_loss(25).label}' in run 1"),
        (run(1, analysis(MATCHED, verdict="marginal-pass")), "did not pass in run 1"),
        (run(3, FAIL), "tested again since, in run 3"),
        (run(3, PASS, status="unfinished"), "Run 3 of this part is unfinished"),
        (run(3, PASS, status="void", journal=(entry("skipped"),)), "was measured and then skipped"),
    ],
)
def test_a_withheld_pass_names_the_run_that_withholds_it(other, words):
    withheld = unit_standing([run(2, PASS), other]).withheld[2]
    assert withheld.cause == other.uid
    assert words in withheld.reason


def test_runs_count_in_the_order_of_their_last_sweeps():
    paused = run(1, FAIL, swept=(at(31), at(32)))
    assert in_lot(paused, run(2, FAIL)).run_id == 1
    assert in_lot(run(1, PASS, swept=(at(31), at(32))), run(2, FAIL)).verdict == "pass"


def test_every_test_that_came_to_nothing_stays_open_until_it_is_covered():
    paused = [run(1, PASS, status="unfinished"), run(2, MATCHED, status="unfinished")]
    assert in_lot(*paused, run(3, MATCHED)).verdict is None
    assert in_lot(*paused, run(3, PASS | MATCHED)).verdict == "pass"


def test_a_pass_that_an_earlier_failure_blocked_is_no_first_pass_however_many_follow():
    runs = run(1, MISMATCHED, lot="M"), run(2, PASS), run(3, PASS | MATCHED)
    assert (in_lot(*runs).first_verdict, in_lot(*runs).verdict) == ("fail", "pass")


@pytest.mark.parametrize(
    ("runs", "due"),
    [
        ([run(1, status="unfinished", swept=None)], True),
        ([run(1, status="unfinished")], True),
        ([run(1, analysis(PASS, verdict="error"))], True),
        ([run(1, status="void", swept=None, journal=(entry("skipped"),))], False),
        ([run(1, {})], False),
        ([run(1, analysis(PASS, verdict="error")), run(2, {})], False),
    ],
)
def test_a_unit_with_no_verdict_is_due_if_its_last_attempt_came_to_nothing(runs, due):
    standing = in_lot(*runs)
    assert (standing.verdict, standing.run_id, standing.first_verdict) == (None, None, None)
    assert (standing.due, standing.since) == (due, at(10))


def test_a_unit_has_been_in_its_lot_since_its_first_verdict():
    assert in_lot(run(1, analysis(PASS, verdict="error")), run(2, FAIL), run(3, PASS)).since == at(20)


@pytest.mark.parametrize(
    ("code", "stays_open"),
    [("wrong-hand", True), ("bad-joint", True), ("boltings-differ", True), ("uncalibrated", False)],
)
def test_an_error_reopens_a_pass_only_if_it_may_be_the_part_s_own(code, stays_open):
    retest = run(2, analysis(PASS, verdict="error", errors=(code,)))
    assert in_lot(run(1, PASS), retest).verdict == (None if stays_open else "pass")


def test_a_pass_whose_last_bolting_ended_in_an_error_lifts_no_failure():
    assert in_lot(run(1, FAIL), run(2, PASS, analysis(PASS, verdict="error"))).verdict == "fail"
    assert in_lot(run(1, FAIL), run(2, PASS, analysis(PASS, verdict="error")), run(3, MATCHED)).run_id == 1


def test_one_limit_is_the_same_whether_or_not_it_spells_out_its_ports():
    again = {ar(ports=(3, 4)): "marginal-fail"}
    assert in_lot(run(1, FAIL, again)).verdict == "marginal-fail"


ANCHORED = analysis(PASS, anchors=True)
CHANGED = analysis(PASS, verdict="error", errors=("reference-changed",))


@pytest.mark.parametrize(
    ("own", "anchors", "causes"),
    [
        (PASS, [check(5, True), check(15, False, 5)], ["check 15"]),
        (PASS, [check(5, False)], ["check 5"]),
        (PASS, [check(3, False), check(5, True), check(15, True, 5), check(25, False, 15)], []),
        (ANCHORED, [check(5, False), check(15, False)], []),
    ],
)
def test_a_feed_with_no_anchor_of_its_own_falls_with_a_failed_anchor_next_to_it(own, anchors, causes):
    standing = run_standing(run(1, own), foundation("complete"), [], anchors)
    assert standing.status == ("suspect" if causes else "complete")
    assert [(each.kind, each.cause) for each in standing.notations] == [("suspect", each) for each in causes]


@pytest.mark.parametrize(
    ("role", "anchors", "status"),
    [
        ("anchor", [], "suspect"),
        ("anchor", [check(5, True)], "suspect"),
        ("anchor", [check(11.5, True)], "suspect"),
        ("anchor", [check(15, True)], "complete"),
        ("characterisation", [check(15, True)], "suspect"),
    ],
)
def test_a_later_good_anchor_stands_in_for_a_voided_one_but_not_for_a_characterisation(role, anchors, status):
    foundations = [replace(each, role=role) for each in foundation("void")]
    assert run_standing(run(1, PASS), foundations, [], anchors).status == status


@pytest.mark.parametrize(("minute", "status"), [(5, "complete"), (11.5, "suspect")])
def test_a_feed_s_own_anchor_clears_it_of_a_failed_anchor_from_before_its_sweeps(minute, status):
    noted = run(1, ANCHORED, status="suspect", journal=(entry("suspect", f"check {minute}"),))
    assert run_standing(noted, [], [], [check(minute, False)]).status == status


@pytest.mark.parametrize(
    ("analyses", "sound", "recovered"),
    [
        ([PASS], None, False),
        ([ANCHORED], True, False),
        ([ANCHORED, CHANGED], False, False),
        ([ANCHORED, CHANGED, ANCHORED], True, True),
    ],
)
def test_an_anchor_speaks_of_its_bench_by_its_last_boltings(analyses, sound, recovered):
    assert (bench_sound(run(1, *analyses)), bench_recovered(run(1, *analyses))) == (sound, recovered)


def test_a_failure_against_a_changed_reference_leaves_the_part_open_and_not_failed():
    standing = in_lot(run(1, FAIL, CHANGED))
    assert (standing.verdict, standing.first_verdict, standing.due) == (None, None, True)


@pytest.mark.parametrize(
    ("first_db", "changes", "stands"),
    [
        (0.45, {}, True),
        (0.33, {}, True),
        (0.31, {}, False),
        (0.45, {"boltings_compared": True}, False),
        (0.45, {"method": "spacer"}, False),
    ],
)
def test_an_uncompared_mean_far_from_its_first_bolting_may_be_of_two_feeds(first_db, changes, stands):
    """The mean is 0.28 dB, and the first bolting's U95 is 0.02 dB."""

    def measured(verdict, worst_db, **more):
        made = analysis({ar(0.3): verdict} | MATCHED, **{"boltings_compared": False} | more)
        ratio, match = made.outcomes
        outcomes = (
            replace(ratio, worst_db=worst_db, u95_db=0.02),
            replace(match, worst_db=worst_db * 99, u95_db=1),
        )
        return replace(made, outcomes=outcomes)

    averaged = run(1, measured("marginal-fail", first_db), measured("pass", 0.28, **changes))
    assert (in_lot(averaged).verdict != "pass") == stands
