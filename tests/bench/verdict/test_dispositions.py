"""Rework, scrapping, concessions and their withdrawal, by the rules of docs/sign-off.md."""

from dataclasses import replace

import pytest

from bench.verdict.dispositions import closure, described, in_force, latest
from bench.verdict.units import unit_standing
from tests.bench.verdict.histories import (
    FAIL,
    PASS,
    PAUSED,
    SUSPECT,
    VOIDED,
    analysis,
    ar,
    at,
    decision,
    return_loss,
    run,
)

REWORK, SCRAPPING = decision("reworked", 1), decision("scrapped", 1)
MATCHED = {return_loss(25): "pass"}


def in_lot(runs, *decisions):
    return unit_standing(runs, decisions).lots["L"]


def withdrawal(of):
    return decision("withdrawn", 8, basis=of.uid)


def judged(number, verdict, **changes):
    return run(number, analysis({ar(): verdict}, uid=f"analysis {number}"), **changes)


def test_the_dispositions_in_force_are_those_not_withdrawn_in_the_order_they_were_made():
    second, third = decision("reworked", 2), decision("reworked", 3)
    decisions = [third, second, withdrawal(third), REWORK]
    assert in_force(decisions) == [REWORK, second]
    assert (latest(decisions, "reworked"), latest(decisions, "scrapped")) == (second, None)


@pytest.mark.parametrize(
    ("made", "closed_by"),
    [
        ([], None),
        ([("closed", 1)], "closed 1"),
        ([("closed", 1), ("reopened", 2)], None),
        ([("closed", 3), ("closed", 1), ("reopened", 2)], "closed 3"),
        ([("closed", 1), ("reopened", 1)], None),
    ],
)
def test_a_lot_is_closed_until_it_is_reopened(made, closed_by):
    found = closure([decision(*each) for each in made])
    assert (found and found.uid) == closed_by


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        ("scrapped", "scrapped"),
        ("conceded", "accepted by concession"),
        ("withdrawn", "relieved of its last disposition"),
    ],
)
def test_a_decision_is_told_with_its_engineer_its_day_and_its_reason(kind, words):
    assert described(decision(kind, 1)) == f"{words} by Eve on 2026-01-01 (Seen)"


@pytest.mark.parametrize("verdict", ["pass", "marginal-pass"])
@pytest.mark.parametrize("made", [REWORK, SCRAPPING], ids=["rework", "scrapping"])
def test_rework_or_scrapping_puts_a_pass_on_hold_until_it_is_withdrawn(made, verdict):
    runs = [judged(1, verdict)]
    standing = unit_standing(runs, [made])
    unit, hold = standing.lots["L"], standing.withheld[1]
    assert (unit.verdict, unit.run_id, unit.disposition) == (None, None, made.kind)
    assert (unit.due, hold.cause) == (made is REWORK, made.uid)
    assert f"{made.kind} by Eve" in hold.reason
    assert unit_standing(runs, [made, withdrawal(made)]) == unit_standing(runs)


@pytest.mark.parametrize(
    ("later", "verdict"), [([], "fail"), ([run(2, PASS, **PAUSED)], "fail"), ([run(2, PASS)], None)]
)
def test_a_scrapped_unit_never_passes_and_is_not_waited_for(later, verdict):
    unit = in_lot([run(1, FAIL), *later], SCRAPPING)
    assert (unit.verdict, unit.disposition, unit.basis) == (verdict, "scrapped", None)
    assert unit.due is False


@pytest.mark.parametrize(
    ("retests", "verdict", "due"),
    [
        ([], "fail", True),
        ([run(2, PASS)], "pass", False),
        ([run(2, FAIL)], "fail", False),
        ([run(2, {ar(0.5): "pass"})], "fail", True),
        ([run(2, MATCHED)], "fail", True),
        pytest.param([run(2, PASS, lot="M")], "fail", True, id="in another lot"),
        pytest.param([run(2, PASS, swept=(at(14), at(22)))], None, True, id="begun before the rework"),
    ],
)
def test_a_reworked_unit_is_due_until_its_limits_have_been_judged_again(retests, verdict, due):
    unit = in_lot([run(1, FAIL), *retests], REWORK)
    assert (unit.verdict, unit.due, unit.disposition) == (verdict, due, "reworked")


def test_after_rework_a_pass_is_held_until_the_limits_passed_before_are_passed_again():
    runs = [run(1, PASS), run(2, MATCHED)]
    hold = unit_standing(runs, [REWORK]).withheld[2]
    assert (hold.cause, "Test it again" in hold.reason) == (REWORK.uid, True)
    assert list(unit_standing([*runs, run(3, PASS)], [REWORK]).withheld) == [1]


def test_a_rework_does_not_close_a_test_that_came_to_nothing():
    assert unit_standing([run(1, MATCHED, **PAUSED), run(2, PASS)], [REWORK]).withheld[2].cause == "run 1"


def test_a_lot_that_has_not_tested_the_reworked_part_does_not_pass_it():
    lots = unit_standing([run(1, PASS), run(2, PASS, lot="M")], [REWORK]).lots
    assert [(lots[name].verdict, lots[name].due) for name in "LM"] == [(None, True), ("pass", False)]


def test_a_lot_that_has_tested_the_reworked_part_follows_its_newest_pass():
    runs = [
        run(2, PASS),
        run(3, FAIL, lot="M"),
        run(4, PASS, lot="M"),
        run(5, PASS, lot="M"),
        run(6, PASS, lot="M"),
    ]
    unit = in_lot(runs, REWORK)
    assert (unit.verdict, unit.run_id) == ("pass", 6)


@pytest.mark.parametrize(
    ("decisions", "first"),
    [
        ([REWORK], "fail"),
        ([REWORK, withdrawal(REWORK)], "pass"),
        ([decision("reworked", 2)], "pass"),
        ([decision("conceded", 1)], "pass"),
        pytest.param([replace(REWORK, at=at(21.5))], None, id="reworked between its sweeps, and so open"),
    ],
)
def test_a_pass_after_rework_is_never_a_first_pass(decisions, first):
    assert in_lot([run(2, PASS)], *decisions).first_verdict == first


@pytest.mark.parametrize("verdict", ["fail", "marginal-fail", "marginal-pass"])
def test_a_concession_accepts_a_unit_which_keeps_its_verdict(verdict):
    runs = [judged(1, verdict)]
    before = in_lot(runs)
    concession = decision("conceded", 1, before.basis)
    assert (before.verdict, before.disposition) == (verdict, None)
    assert in_lot(runs, concession) == replace(before, disposition="conceded")
    assert in_lot(runs, concession, withdrawal(concession)) == before


@pytest.mark.parametrize(
    "runs", [[run(1, PASS)], [run(1, FAIL, **SUSPECT)], [run(1, FAIL), run(2, PASS, **PAUSED)]]
)
def test_a_unit_that_has_passed_or_needs_a_test_has_nothing_to_concede(runs):
    assert in_lot(runs).basis is None


@pytest.mark.parametrize(
    "since",
    [
        pytest.param([judged(2, "fail"), judged(3, "fail")], id="tested again"),
        pytest.param([judged(2, "fail"), run(3, analysis(MATCHED, uid="new"))], id="passed another test"),
        pytest.param([judged(2, "fail"), judged(3, "fail", lot="M")], id="failed in another lot"),
        pytest.param([run(2, *judged(2, "fail").analyses, analysis(FAIL, uid="new"))], id="analysed again"),
        pytest.param([judged(2, "fail", **SUSPECT)], id="suspect"),
        pytest.param([judged(2, "fail", **VOIDED)], id="void"),
    ],
)
def test_a_concession_lapses_when_the_results_that_the_engineer_saw_change(since):
    first = judged(1, "fail")
    concession = decision("conceded", 2, in_lot([first, judged(2, "fail")]).basis)
    unit = in_lot([first, *since], concession)
    assert (unit.verdict, unit.disposition) == ("fail", None)


def test_a_concession_holds_in_a_database_that_numbers_the_runs_otherwise():
    runs = [judged(1, "fail"), judged(2, "fail")]
    concession = decision("conceded", 2, in_lot(runs).basis)
    assert in_lot([replace(each, id=9 - each.id) for each in runs], concession).disposition == "conceded"


def test_a_unit_that_fails_after_rework_can_be_conceded():
    runs = [judged(1, "fail"), judged(2, "fail")]
    concession = decision("conceded", 2, in_lot(runs, REWORK).basis)
    assert in_lot(runs, REWORK, concession).disposition == "conceded"
