"""The two pure functions of standing, on histories written out by hand."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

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


@pytest.mark.parametrize(
    ("retest", "lifted"),
    [
        (analysis(PASS), True),
        (analysis({ar(0.3, (3.5e9, 4.3e9)): "pass"}), True),
        (analysis({ar(band=None): "pass"}), True),
        (analysis({ar(band=(3.9e9, 4.2e9)): "pass", ar(band=(3.6e9, 3.9e9)): "pass"}), True),
        (analysis({ar(ports=(3,)): "pass", ar(ports=(4,)): "pass"}), True),
        (analysis({ar(band=(3.6e9 + 10, 4.2e9 - 10)): "pass"}), True),
        (analysis({ar(0.41): "pass"}), False),
        (analysis({ar(band=(3.61e9, 4.2e9)): "pass"}), False),
        (analysis({ar(band=(3.6e9, 4.19e9)): "pass"}), False),
        (analysis({ar(band=(3.6e9, 3.8e9)): "pass", ar(band=(3.9e9, 4.2e9)): "pass"}), False),
        (analysis({ar(ports=(4,)): "pass"}), False),
        (analysis(PASS, ports=(1, 4)), False),
        (analysis(PASS, ports=(), method="published"), False),
        (analysis(PASS, decision_rule="simple"), False),
        (analysis({return_loss(25): "pass"}), False),
        (analysis({ar(): "marginal-pass"}), False),
        (analysis(PASS, verdict="marginal-pass"), False),
        (analysis(PASS, verdict="error"), False),
    ],
)
def test_only_a_sound_pass_of_limits_that_cover_it_lifts_a_failure(retest, lifted):
    in_lot = unit_standing([run(1, FAIL), run(2, retest)]).lots["L"]
    assert (in_lot.verdict, in_lot.run_id, in_lot.first_verdict) == (
        ("pass", 2, "fail") if lifted else ("fail", 1, "fail")
    )
    assert in_lot.missed == (() if lifted else (ar().label,))


@pytest.mark.parametrize(("min_db", "verdict"), [(26, "pass"), (24, "fail")])
def test_a_lower_limit_is_tighter_when_it_is_higher(min_db, verdict):
    runs = [run(1, {return_loss(25): "fail"}), run(2, {return_loss(min_db): "pass"})]
    assert unit_standing(runs).lots["L"].verdict == verdict


@pytest.mark.parametrize(
    ("failed", "passed", "changes"),
    [
        (return_loss(25), return_loss(25), {"method": "direct", "ports": (1, 2, 3, 4)}),
        (Limit(quantity="hand"), Limit(quantity="hand", expect="opposite"), {}),
        (Limit(quantity="S31", min_db=-1), Limit(quantity="S31", max_db=-1), {}),
    ],
)
def test_another_set_up_hand_or_bound_is_another_quantity(failed, passed, changes):
    runs = [run(1, {failed: "fail"}), run(2, analysis({passed: "pass"}, **changes))]
    assert unit_standing(runs).lots["L"].verdict == "fail"
    assert unit_standing([*runs, run(3, {failed: "pass"})]).lots["L"].verdict == "pass"


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.data())
def test_covering_agrees_with_a_look_at_every_point(data):
    def drawn():
        start = data.draw(st.integers(0, 5))
        band = (3e9 + start * 1e8, 3e9 + data.draw(st.integers(start + 1, 6)) * 1e8)
        ports = data.draw(st.sampled_from([(3,), (4,), (3, 4)]))
        return ar(data.draw(st.sampled_from([0.3, 0.4, 0.5])), band, ports=ports)

    wanted, tested = drawn(), {drawn() for _ in range(data.draw(st.integers(0, 6)))}
    expected = all(
        any(t.max_db <= wanted.max_db and port in t.ports and t.band[0] < hz < t.band[1] for t in tested)
        for port in wanted.ports
        for hz in range(int(wanted.band[0] + 5e7), int(wanted.band[1]), 10**8)
    )
    [requirement] = applied(analysis({wanted: "fail"}))
    assert covered(requirement, applied(analysis(dict.fromkeys(tested, "pass")))) == expected


@pytest.mark.parametrize(
    ("name", "ports"),
    [
        ("single-connection", {3, 4}),
        ("back-to-back-terminated", {4}),
        ("three-polarizers", {4}),
        ("polarizer-with-horn", {1, 2}),
    ],
)
def test_a_sequence_plans_to_judge_the_ports_that_it_measures(name, ports):
    assert planned(short(name))[0].ports == ports


def test_a_pass_is_withheld_by_a_later_failure_even_after_the_part_has_been_mended():
    standing = unit_standing([run(1, PASS), run(2, FAIL), run(3, PASS)])
    assert {number: each.cause for number, each in standing.withheld.items()} == {1: "run 2"}
    assert (standing.lots["L"].verdict, standing.lots["L"].due) == ("pass", False)


def test_sweeps_from_before_a_failure_do_not_lift_it_by_being_finished_later():
    paused = run(1, PASS, swept=(at(11), at(40)))
    assert unit_standing([paused, run(2, FAIL)]).lots["L"].verdict == "fail"


def test_a_lot_is_not_passed_by_a_test_outside_it_but_is_failed_by_one():
    lots = unit_standing([run(1, FAIL), run(2, PASS, lot="M")]).lots
    assert (lots["L"].verdict, lots["L"].missed, lots["M"].verdict) == ("fail", (ar().label,), "pass")
    lots = unit_standing([run(1, PASS), run(2, FAIL, lot=None), run(3, {ar(0.5): "pass"}, lot="M")]).lots
    assert [(each.verdict, each.run_id, each.first_verdict) for each in (lots["L"], lots["M"])] == [
        ("fail", 1, "pass"),
        ("fail", 3, "fail"),
    ]


@pytest.mark.parametrize(
    ("retest", "stays_open"),
    [
        (run(2, status="unfinished", sequence=short("back-to-back")), True),
        (run(2, status="void", journal=(entry("skipped"),), sequence=short("back-to-back")), True),
        (
            run(2, PASS, status="void", journal=(entry("void", text="Voided: skipped by the operator."),)),
            True,
        ),
        (run(2, FAIL, status="suspect", journal=(entry("suspect"),)), True),
        (run(2, analysis(PASS, verdict="error", errors=("open-port", "bad-joint"))), True),
        (run(2, analysis(FAIL, verdict="error", errors=("open-port",))), False),
        (run(2, FAIL, status="void", journal=(entry("skipped"), entry("void", text="Voided: No."))), False),
        (run(2, status="unfinished", swept=None), False),
        (run(2, status="void", journal=(entry("skipped"),), swept=None), False),
        (run(2, status="unfinished", sequence=short("reference")), False),
    ],
)
def test_a_retest_that_came_to_nothing_leaves_the_part_open_if_it_may_have_shown_something(
    retest, stays_open
):
    standing = unit_standing([run(1, PASS), retest])
    in_lot = standing.lots["L"]
    assert (in_lot.verdict, in_lot.due, 1 in standing.withheld) == (
        (None, True, True) if stays_open else ("pass", False, False)
    )
    assert (
        unit_standing([run(1, PASS), retest, run(3, {return_loss(25): "pass"})]).lots["L"].due == stays_open
    )
    for verdict in ("pass", "fail"):
        in_lot = unit_standing([run(1, PASS), retest, run(3, {ar(): verdict})]).lots["L"]
        assert (in_lot.verdict, in_lot.due) == (verdict, False)


def test_a_suspect_or_paused_pass_lifts_no_failure():
    for changes in ({"status": "suspect", "journal": (entry("suspect"),)}, {"status": "unfinished"}):
        in_lot = unit_standing([run(1, FAIL), run(2, PASS, **changes)]).lots["L"]
        assert (in_lot.verdict, in_lot.due) == ("fail", True)


def test_the_mean_of_more_boltings_replaces_the_first_boltings_result():
    in_lot = unit_standing([run(1, FAIL, {ar(): "marginal-fail"})]).lots["L"]
    assert (in_lot.verdict, in_lot.first_verdict) == ("marginal-fail", "fail")


def test_a_pass_that_was_withheld_for_doubt_stands_as_marginal_and_is_in_no_pareto():
    runs = [run(1, analysis(PASS, verdict="marginal-pass")), run(2, {return_loss(25): "pass"})]
    in_lot = unit_standing(runs).lots["L"]
    assert (in_lot.verdict, in_lot.missed) == ("marginal-pass", ())


def test_a_reason_lifts_the_same_failure_in_earlier_runs_and_no_other():
    looser = analysis({ar(0.5): "pass"}, uid="looser")
    waived = run(3, FAIL, looser, journal=(entry("limits-waived", "looser"),))
    assert unit_standing([run(2, FAIL), waived]).lots["L"].verdict == "pass"
    assert unit_standing([run(1, {return_loss(25): "fail"}), waived]).lots["L"].verdict == "fail"
    assert unit_standing([waived, run(4, FAIL)]).lots["L"].verdict == "fail"
    # A pass from before the failure stays on hold, since its certificate would not name the reason.
    assert unit_standing([run(1, PASS), run(2, FAIL), waived]).withheld.keys() == {1}


def test_a_looser_analysis_with_no_entry_keeps_its_verdict_but_does_not_stand():
    old = run(1, FAIL, analysis({ar(0.5): "pass"}, uid="looser"))
    assert (run_standing(old).verdict, list(unit_standing([old]).withheld)) == ("pass", [1])
    assert run_standing(replace(old, journal=(entry("reanalysed", "looser"),))).verdict == "fail"


@pytest.mark.parametrize(
    ("checks", "cause"),
    [
        ([check(5, True), check(15, True, 5), check(25, False, 15)], None),
        ([check(5, True), check(15, False, 5), check(25, True, 5)], "check 15"),
        ([check(15, False, since=12)], None),
        ([check(3, False), check(5, True)], None),
        ([check(3, True), check(5, False, 3)], "check 5"),
        ([check(11.5, True), check(15, False, 11.5)], "check 15"),
        ([check(11.5, False), check(15, True)], "check 11.5"),
    ],
)
def test_a_run_is_suspect_if_any_of_its_sweeps_lies_next_to_a_failed_check(checks, cause):
    standing = run_standing(run(1, PASS), foundation("complete"), checks)
    assert (standing.status, standing.verdict) == (("suspect", "error") if cause else ("complete", "pass"))
    assert [(each.kind, each.cause) for each in standing.notations] == [("suspect", cause)] * bool(cause)


def test_a_reference_may_be_characterised_after_a_failed_check():
    assert run_standing(run(1, {}), [], [check(5, False)]).status == "complete"


@pytest.mark.parametrize("status", ["void", "suspect"])
def test_a_run_falls_with_what_it_rests_on_but_a_check_does_not(status):
    for purpose, expected in (
        ("measurement", "suspect"),
        ("baseline", "suspect"),
        ("verification", "complete"),
    ):
        assert run_standing(run(1, PASS, purpose=purpose), foundation(status)).status == expected
    waiting = run_standing(run(1, status="unfinished"), foundation(status))
    assert (waiting.status, waiting.verdict, len(waiting.notations)) == ("unfinished", None, 1)


@pytest.mark.parametrize(
    ("cause", "foundations", "checks", "reinstated"),
    [
        ("check 15", [], [check(15, True, recovered=True)], True),
        ("reference", foundation("complete", recovered=True), [], True),
        ("check 15", [], [check(15, False, recovered=True)], False),
        ("check 15", [], [], False),
        ("check 15", [], [check(25, True, recovered=True)], False),
        ("reference", foundation("complete"), [], False),
        ("reference", foundation("void", recovered=True), [], False),
        (None, foundation("void"), [], False),
    ],
)
def test_a_suspicion_ends_only_when_its_own_cause_recovers(cause, foundations, checks, reinstated):
    standing = run_standing(
        run(1, PASS, status="suspect", journal=(entry("suspect", cause),)), foundations, checks
    )
    assert standing.verdict == ("pass" if reinstated else "error")
    assert [(each.kind, each.cause) for each in standing.notations] == [("reinstated", cause)] * reinstated


def test_a_check_speaks_by_its_last_analysis_even_while_it_is_paused():
    failed = analysis({}, verdict="error")
    for analyses, status, expected in (
        ((failed,), "unfinished", False),
        ((failed, PASS), "complete", True),
        ((), "unfinished", None),
    ):
        assert bench_sound(run(1, *analyses, purpose="verification", status=status)) is expected
    assert bench_sound(run(1, failed, purpose="verification", journal=(entry("void"),))) is None
    assert bench_sound(run(1, replace(failed, errors=("not-changed",)), purpose="verification")) is None
    assert bench_sound(run(1, PASS)) is None


def test_a_marginal_pass_is_held_by_a_failure_or_an_open_test_but_not_by_its_like():
    marginal, loss = run(2, {ar(): "marginal-pass"}), {return_loss(25): "fail"}
    skipped = run(1, status="void", journal=(entry("skipped"),), sequence=short("single-connection"))
    for other in (run(1, loss), run(3, loss), skipped):
        assert list(unit_standing([other, marginal]).withheld) == [2]
    assert unit_standing([skipped, marginal]).lots["L"].verdict is None
    assert unit_standing([marginal, run(3, {ar(): "marginal-pass"})]).withheld == {}


def test_a_lot_follows_the_newer_pass_of_a_part_that_was_mended_elsewhere():
    in_lot = unit_standing([run(1, PASS), run(2, FAIL, lot="M"), run(3, PASS, lot="M")]).lots["L"]
    assert (in_lot.verdict, in_lot.run_id) == ("pass", 3)


def test_a_hold_from_another_database_lasts_until_its_cause_is_known():
    held = run(2, PASS, journal=(entry("held-elsewhere", "run 1"),))
    assert unit_standing([held]).withheld[2].cause == "run 1"
    assert list(unit_standing([held, run(3, PASS)]).withheld) == [2]
    assert unit_standing([run(1, FAIL, status="void", journal=(entry("void"),)), held]).withheld == {}


@pytest.mark.parametrize(
    ("mean_db", "compared", "held"), [(0.3, False, True), (0.46, False, False), (0.3, True, False)]
)
def test_an_unchecked_mean_that_one_feed_could_not_give_lifts_no_failure(mean_db, compared, held):
    def reading(verdict, worst_db):
        facts = analysis({ar(0.47): verdict}, decision_rule="simple", boltings_compared=compared)
        return replace(facts, outcomes=(replace(facts.outcomes[0], worst_db=worst_db, u95_db=0.02),))

    assert bool(unit_standing([run(1, reading("fail", 0.48), reading("pass", mean_db))]).withheld) == held


ANCHOR, CHANGED = analysis(PASS, anchors=True), analysis(PASS, verdict="error", errors=("reference-changed",))


@pytest.mark.parametrize(
    ("own", "anchors", "status"),
    [
        (PASS, [check(5, True), check(15, False, 5)], "suspect"),
        (PASS, [replace(check(15, False), since=None)], "suspect"),
        (PASS, [check(5, False)], "suspect"),
        (PASS, [check(15, True), check(25, False, 15)], "complete"),
        (ANCHOR, [check(5, False), check(15, False)], "complete"),
        (CHANGED, [replace(check(12, False), uid="run 1")], "complete"),
    ],
)
def test_a_feed_is_suspect_next_to_a_failed_anchor_unless_it_has_its_own(own, anchors, status):
    assert run_standing(run(1, own), anchors=anchors).status == status


def test_its_own_anchor_clears_a_feed_that_followed_a_failed_one():
    waiting = run(1, PASS, ANCHOR, status="suspect", journal=(entry("suspect", "check 5"),))
    assert run_standing(waiting, anchors=[check(5, False)]).verdict == "pass"


def test_a_failure_on_a_reference_that_has_changed_is_not_the_parts():
    in_lot = unit_standing([run(1, FAIL, CHANGED)]).lots["L"]
    assert (in_lot.verdict, in_lot.first_verdict, in_lot.due) == (None, None, True)
    assert (bench_recovered(run(1, CHANGED, ANCHOR)), bench_recovered(run(1, ANCHOR))) == (True, False)


@pytest.mark.parametrize(
    ("anchors", "status"), [([check(15, True)], "complete"), ([check(5, True)], "suspect")]
)
def test_a_later_good_anchor_stands_in_for_a_void_one(anchors, status):
    void = [replace(foundation("void")[0], role="anchor")]
    assert run_standing(run(1, PASS), void, anchors=anchors).status == status
    assert run_standing(run(1, PASS), foundation("void"), anchors=anchors).status == "suspect"


def test_a_pass_that_was_on_hold_is_no_first_pass_once_the_open_limit_has_been_failed():
    paused = run(1, PASS, lot="other", status="unfinished")
    lot = unit_standing([paused, run(2, {ar(1.0): "pass"}, FAIL)]).lots["L"]
    assert (lot.first_verdict, lot.verdict) == ("fail", "fail")
