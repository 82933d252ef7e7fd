"""A unit whose other runs stayed in another database is judged no more kindly than it is there."""

from dataclasses import replace
from itertools import product

import pytest

from bench.verdict.history import unit_history
from bench.verdict.reporting import report_on
from bench.verdict.units import unit_standing
from tests.bench.verdict.histories import (
    FAIL,
    LIMITS,
    PASS,
    SKIPPED,
    SUSPECT,
    VOIDED,
    analysis,
    ar,
    at,
    attempt,
    decision,
    entry,
    return_loss,
    revision,
    run,
)

LOOSE, OTHER, MARGINAL = {ar(0.8): "pass"}, {return_loss(25): "pass"}, {ar(): "marginal-pass"}
BOTH = dict.fromkeys("LR", revision(**LIMITS))


def sent(carrier, home, decisions=(), revisions=None, minute=100):
    """The run as it arrives, with the reports on all the runs at `home`."""
    history = unit_history(home, decisions, revisions or {})
    reports = (report_on(each, history, revisions or {}).entry(at(minute), "Ann") for each in home)
    return replace(carrier, journal=(*carrier.journal, *reports))


def in_lot(*facts, lot="L"):
    return unit_standing(*facts).lots[lot]


@pytest.mark.parametrize("place", [1, 3])
def test_a_run_that_stayed_behind_counts_as_it_does_at_home(place):
    others = [run(place, each, lot="R") for each in (FAIL, MARGINAL, LOOSE)]
    others += [run(place, PASS, lot="R", **each) for each in (SKIPPED, VOIDED)]
    tests = (PASS, LOOSE, OTHER, {return_loss(25): "fail"})
    for other, exported, retest in product(others, tests, tests):
        own, again = run(2, exported), run(4, retest)
        there, here = unit_standing([other, own, again]), unit_standing([sent(own, [other, own]), again])
        assert here.lots["L"] == there.lots["L"]
        assert here.withheld.keys() == there.withheld.keys() - {other.id}


@pytest.mark.parametrize(("retest", "verdict"), [(LOOSE, "fail"), (OTHER, "fail"), (PASS, "pass")])
def test_only_a_test_that_covers_the_limit_lifts_it_even_if_the_imported_run_is_voided(retest, verdict):
    own = run(2, LOOSE)
    arrived = sent(own, [run(1, FAIL, lot="R"), own])
    voided = replace(arrived, status="void", journal=(*arrived.journal, *VOIDED["journal"]))
    assert [in_lot([each, run(3, retest)]).verdict for each in (arrived, voided)] == [verdict] * 2


def test_a_failure_stands_again_if_the_pass_that_lifted_it_is_voided_here():
    own = run(2, PASS)
    arrived = sent(own, [run(1, FAIL, lot="R"), own])
    voided = replace(arrived, status="void", journal=(*arrived.journal, *VOIDED["journal"]))
    assert [in_lot([each, run(3, LOOSE)]).verdict for each in (arrived, voided)] == ["pass", "fail"]


@pytest.mark.parametrize(("minute", "verdict"), [(90, "fail"), (110, "pass")])
def test_the_latest_report_counts_and_the_run_itself_replaces_it(minute, verdict):
    own, void = run(2, LOOSE), run(1, FAIL, lot="R", **VOIDED)
    arrived = sent(own, [run(1, FAIL, lot="R"), own])
    assert in_lot([sent(arrived, [void, own], minute=minute)]).verdict == verdict
    assert in_lot([void, arrived]).verdict == "pass"


@pytest.mark.parametrize(
    ("since", "verdict"),
    [
        (run(1, PASS, analysis({ar(0.1): "fail"}, uid="tighter"), lot="R"), "fail"),
        (run(1, PASS, lot="R", **SUSPECT), None),
        (run(1, PASS, lot="R", status="unfinished", swept=(at(11), at(15))), None),
        (run(1, PASS, lot="R"), "pass"),
    ],
)
def test_an_older_copy_of_a_run_does_not_hide_what_has_become_of_it(since, verdict):
    copy, own = run(1, PASS, lot="R"), run(2, LOOSE)
    assert in_lot([copy, sent(own, [since, own])]).verdict == in_lot([since, own]).verdict == verdict


def test_an_old_report_does_not_bring_back_a_suspicion_that_has_ended():
    own, journal = run(2, LOOSE), (*SUSPECT["journal"], entry("reinstated", "check"))
    arrived = sent(own, [run(1, PASS, lot="R", **SUSPECT), own])
    assert in_lot([run(1, PASS, lot="R", journal=journal), arrived]).verdict == "pass"


@pytest.mark.parametrize(
    ("first", "second"), [("fail", "pass"), ("marginal-pass", "pass"), ("pass", "fail"), ("pass", "pass")]
)
def test_the_first_attempt_is_the_first_in_any_database(first, second):
    revisions = dict.fromkeys("LR", revision(AR=ar()))
    home = [attempt(1, "AR", first, lot="R"), attempt(2, "AR", second)]
    assert in_lot([sent(home[1], home, (), revisions)], (), revisions).first_verdict == first


def test_after_a_rework_a_test_that_stayed_behind_is_due_too():
    home, rework = [run(1, OTHER, lot="R"), run(2, PASS)], [decision("reworked", 2)]
    here = [sent(home[1], home, rework), run(3, PASS)]
    assert [in_lot(runs, rework).verdict for runs in (here, [*here, run(4, OTHER)])] == [None, "pass"]


def test_a_run_made_here_is_told_which_imported_test_is_due():
    held = attempt(2, "Match", journal=(entry("held-elsewhere", "run 1", "It was on hold there."),))
    reason = unit_standing([held, attempt(3, "AR")], (), BOTH).withheld[3].reason
    assert reason.startswith("Run 2 of this part") and "'Match'" in reason


def test_a_concession_holds_only_in_its_own_lot_and_travels_with_it():
    home = [run(1, analysis(FAIL, uid="first"), lot="R"), run(2, FAIL)]
    given = [decision("conceded", 2, in_lot(home).basis)]
    assert [in_lot(home, given, lot=lot).disposition for lot in "LR"] == ["conceded", None]
    assert in_lot([sent(home[1], home)], given).disposition == "conceded"


@pytest.mark.parametrize(("failure", "first"), [({}, "fail"), (VOIDED, None)])
def test_an_open_reworked_unit_has_a_first_verdict_only_if_it_has_fallen_short(failure, first):
    runs = [attempt(1, "Match"), attempt(2, "AR", "fail", **failure), attempt(3, "AR")]
    unit = in_lot(runs, [decision("reworked", 2)], BOTH)
    assert (unit.verdict, unit.due, unit.first_verdict) == (None, True, first)


@pytest.mark.parametrize(("place", "first"), [(1, "fail"), (4, "pass")])
def test_a_hold_for_a_later_failure_takes_no_first_pass_away(place, first):
    revisions, failed = {"L": revision(**LIMITS)}, attempt(place, "AR", "fail", lot="R")
    own, hold = [attempt(2, "AR"), attempt(3, "Match")], (entry("held-elsewhere", failed.uid),)
    here = [sent(replace(each, journal=hold), [failed, *own], (), revisions) for each in own]
    assert [in_lot(runs, (), revisions).first_verdict for runs in ([failed, *own], here)] == [first] * 2
