"""A unit in a lot with a part number, by the rules of docs/sign-off.md."""

from dataclasses import replace

import pytest

from bench.verdict.approved_tests import attempts_at, name_of_test
from bench.verdict.units import unit_standing
from tests.bench.verdict.histories import (
    FAIL,
    LIMITS,
    PASS,
    PAUSED,
    SKIPPED,
    SUSPECT,
    VOIDED,
    analysis,
    ar,
    attempt,
    decision,
    entry,
    return_loss,
    revision,
    run,
)

PART = revision(**LIMITS)
AR, MATCH = (limit.label for limit in LIMITS.values())
BOTH_PASSED = [attempt(1, "AR"), attempt(2, "Match")]
CABLE_OFF = analysis(FAIL, verdict="error", errors=("open-port",))


def standing(runs, *decisions):
    """The lots L and M have the part number. No other has one."""
    return unit_standing(runs, decisions, {"L": PART, "M": PART})


def in_lot(runs, *decisions):
    return standing(runs, *decisions).lots["L"]


@pytest.mark.parametrize(
    ("runs", "tests"),
    [
        (BOTH_PASSED, (1, 2)),
        ([attempt(1, "Match"), attempt(2, "AR")], (2, 1)),
        ([*BOTH_PASSED, attempt(3, "AR")], (3, 2)),
        ([attempt(1, "AR", "fail"), attempt(2, "AR"), attempt(3, "Match")], (2, 3)),
        ([attempt(1, "AR", "fail"), attempt(2, "Match"), attempt(3, "AR")], (3, 2)),
        ([*BOTH_PASSED, attempt(3, "AR", "fail", **VOIDED)], (1, 2)),
        ([*BOTH_PASSED, run(3, CABLE_OFF, sequence_name="AR")], (1, 2)),
    ],
)
def test_a_unit_passes_when_the_last_attempt_at_each_test_is_a_pass_that_stands(runs, tests):
    unit = in_lot(runs)
    assert (unit.verdict, unit.due, unit.missed, unit.basis) == ("pass", False, (), None)
    assert (unit.tests, unit.run_id) == (dict(zip(LIMITS, tests, strict=True)), tests[0])


@pytest.mark.parametrize(
    ("runs", "tests"),
    [
        pytest.param([attempt(1, "AR")], (1, None), id="one test taken"),
        pytest.param([attempt(1, "AR"), run(2, CABLE_OFF, sequence_name="Match")], (1, None), id="cable off"),
        pytest.param([attempt(1, "AR", "marginal-pass")], (1, None), id="one marginal pass"),
        pytest.param([attempt(1, "AR"), attempt(2, "Match", lot="M")], (1, None), id="passed in another lot"),
        pytest.param([attempt(1, "AR"), attempt(2, "Match", **VOIDED)], (1, None), id="voided"),
        pytest.param([attempt(1, "AR"), attempt(2, "Match", **SUSPECT)], (1, None), id="suspect"),
        pytest.param([*BOTH_PASSED, attempt(3, "Match", **PAUSED)], (1, None), id="a retest is paused"),
        pytest.param([*BOTH_PASSED, attempt(3, "AR", lot="M", **SKIPPED)], (None, 2), id="open elsewhere"),
        pytest.param([*BOTH_PASSED, run(3, PASS, lot=None, **PAUSED)], (1, 2), id="another test is open"),
        pytest.param(
            [run(1, {ar(0.5): "pass"}, sequence_name="AR"), attempt(2, "Match")], (None, 2), id="looser"
        ),
        pytest.param(
            [attempt(1, "AR"), attempt(2, "Match", "fail"), attempt(3, "Match")],
            (None, 3),
            id="passed before a failure",
        ),
    ],
)
def test_a_unit_that_has_failed_nothing_and_has_a_test_to_take_is_open(runs, tests):
    unit = in_lot(runs)
    assert (unit.verdict, unit.run_id, unit.due, unit.missed) == (None, None, True, ())
    assert unit.tests == dict(zip(LIMITS, tests, strict=True))


def test_a_unit_whose_only_run_has_no_sweep_and_was_skipped_is_not_waited_for():
    unit = in_lot([run(1, sequence_name="AR", swept=None, **SKIPPED)])
    assert (unit.verdict, unit.first_verdict, unit.due) == (None, None, False)


@pytest.mark.parametrize(
    ("first", "second", "verdict", "run_id", "missed"),
    [
        ("pass", "fail", "fail", 2, (MATCH,)),
        ("fail", "pass", "fail", 1, (AR,)),
        ("marginal-fail", "fail", "fail", 2, (AR, MATCH)),
        ("marginal-fail", "marginal-pass", "marginal-fail", 1, (AR, MATCH)),
        ("pass", "marginal-pass", "marginal-pass", 2, (MATCH,)),
    ],
)
def test_a_unit_has_the_verdict_of_its_worst_test(first, second, verdict, run_id, missed):
    unit = in_lot([attempt(1, "AR", first), attempt(2, "Match", second)])
    assert (unit.verdict, unit.first_verdict, unit.run_id, unit.missed) == (verdict, verdict, run_id, missed)
    assert (unit.tests, unit.due) == ({"AR": 1, "Match": 2}, False)


def test_a_unit_that_has_failed_one_test_counts_as_failed_and_still_takes_the_other():
    unit = in_lot([attempt(1, "AR", "fail")])
    assert (unit.verdict, unit.first_verdict, unit.due, unit.basis) == ("fail", "fail", True, None)


@pytest.mark.parametrize("lot", ["M", None])
@pytest.mark.parametrize("verdict", ["fail", "marginal-fail"])
def test_a_failed_test_is_not_made_good_by_a_pass_outside_the_lot(lot, verdict):
    runs = [attempt(1, "Match", "marginal-pass"), attempt(2, "AR", verdict), attempt(3, "AR", lot=lot)]
    for later in ([], [attempt(4, "Match")]):
        unit = in_lot([*runs, *later])
        assert (unit.verdict, unit.run_id) == (verdict, 2)
        assert AR in unit.missed


def test_a_failure_outside_the_lot_counts_against_a_unit_that_has_passed_in_it():
    unit = in_lot(
        [attempt(1, "AR", "marginal-pass"), attempt(2, "Match"), attempt(3, "Match", "fail", lot=None)]
    )
    assert (unit.verdict, unit.missed) == ("fail", (AR, MATCH))


@pytest.mark.parametrize(
    ("runs", "first"),
    [
        (BOTH_PASSED, "pass"),
        ([attempt(1, "AR")], None),
        ([*BOTH_PASSED, attempt(3, "AR", "fail")], "pass"),
        ([attempt(1, "AR", "marginal-fail"), attempt(2, "AR"), attempt(3, "Match")], "marginal-fail"),
        ([attempt(1, "AR", "fail", lot="M"), attempt(2, "AR"), attempt(3, "Match")], "fail"),
        ([attempt(1, "AR", "fail", **SUSPECT), attempt(2, "AR"), attempt(3, "Match")], "pass"),
    ],
)
def test_a_first_pass_is_a_pass_at_the_first_attempt_at_every_test_in_any_lot(runs, first):
    assert in_lot(runs).first_verdict == first


@pytest.mark.parametrize(
    ("retests", "verdict", "tests"),
    [
        ([], None, (None, None)),
        ([attempt(3, "AR")], None, (3, None)),
        ([attempt(3, "AR"), attempt(4, "Match")], "pass", (3, 4)),
    ],
)
def test_a_reworked_unit_takes_all_its_tests_again(retests, verdict, tests):
    unit = in_lot([*BOTH_PASSED, *retests], decision("reworked", 2))
    assert (unit.verdict, unit.due, unit.disposition) == (verdict, verdict is None, "reworked")
    assert unit.tests == dict(zip(LIMITS, tests, strict=True))


def test_a_rework_does_not_lift_a_failure_before_the_unit_has_a_new_verdict():
    failed = [attempt(1, "AR", "fail"), attempt(2, "Match")]
    for later in ([], [run(3, CABLE_OFF, sequence_name="AR")]):
        unit = in_lot([*failed, *later], decision("reworked", 2))
        assert (unit.verdict, unit.due, unit.tests) == ("fail", True, dict.fromkeys(LIMITS))


def test_a_rework_lifts_no_failure_until_its_own_test_has_been_taken_again():
    runs = [attempt(1, "AR"), attempt(2, "Match", "fail"), attempt(3, "AR"), attempt(4, "AR", lot="plain")]
    rework, revisions = [decision("reworked", 2)], {"L": revision(**LIMITS)}
    before = unit_standing(runs, rework, revisions)
    assert (before.withheld[4].cause, before.lots["plain"].verdict, before.lots["L"].due) == (
        "run 2",
        "fail",
        True,
    )
    after = unit_standing([*runs, attempt(5, "Match")], rework, revisions)
    assert (after.lots["L"].verdict, after.lots["plain"].verdict) == ("pass", "pass")


def test_a_reworked_unit_owes_a_lot_with_no_part_number_its_limits_too():
    runs = [attempt(1, "Match", lot="plain"), attempt(2, "AR")]
    unit = unit_standing(runs, [decision("reworked", 1)], {"L": revision(AR=ar())})
    assert (unit.lots["L"].verdict, unit.withheld[2].cause) == (None, "reworked 1")


@pytest.mark.parametrize(("verdict", "first"), [("pass", None), ("fail", "fail")])
def test_a_paused_run_gives_a_first_verdict_only_if_it_has_fallen_short(verdict, first):
    lots = unit_standing([attempt(1, "AR", verdict, **PAUSED)], (), {"L": revision(AR=ar())}).lots
    assert lots["L"].first_verdict == first


def test_a_pass_of_a_looser_revision_is_no_first_pass_after_a_failure_of_a_tighter_one():
    runs = [attempt(1, "AR", "fail", lot="M"), run(2, {ar(0.6): "pass"}, sequence_name="Loose", lot="L")]
    unit = unit_standing(runs, (), {"L": revision(Loose=ar(0.6)), "M": revision(AR=ar())}).lots["L"]
    assert (unit.verdict, unit.first_verdict) == ("fail", "fail")


def test_a_unit_whose_pass_is_suspect_does_not_leave_the_yield_if_it_has_failed_in_another_lot():
    unit = in_lot([attempt(1, "AR", **SUSPECT), attempt(2, "AR", "fail", lot="returns")])
    assert (unit.verdict, unit.run_id, unit.missed) == ("fail", 2, (AR,))


def test_the_test_that_is_due_is_the_one_whose_limit_was_missed():
    first = attempt(1, "AR")
    unit = in_lot([first, attempt(2, "Match", journal=(entry("limit-missed", first.uid),))])
    assert (unit.verdict, unit.tests) == (None, {"AR": None, "Match": 2})


def test_a_failure_counts_although_its_run_then_ends_in_a_bench_error():
    unit = in_lot([*BOTH_PASSED, run(3, FAIL, CABLE_OFF, sequence_name="AR")])
    assert (unit.verdict, unit.run_id, unit.missed) == ("fail", 3, (AR,))


@pytest.mark.parametrize("before", [{}, PAUSED, SUSPECT])
@pytest.mark.parametrize(
    ("lot", "reworked_after", "passes"),
    [("M", 1, True), ("M", 0, False), ("M", None, False), (None, 1, False)],
)
def test_only_a_rework_frees_a_unit_from_the_tighter_test_of_another_revision(
    before, lot, reworked_after, passes
):
    runs = [run(1, {ar(0.2): "fail"}, sequence_name="AR", lot=lot, **before), attempt(2, "AR")]
    decisions = [] if reworked_after is None else [decision("reworked", reworked_after)]
    unit = unit_standing(runs, decisions, {"L": revision(AR=ar()), "M": revision(AR=ar(0.2))})
    assert (unit.lots["L"].verdict == "pass", list(unit.withheld)) == (passes, [] if passes else [2])


def test_a_waiver_does_not_restore_a_pass_in_a_lot_with_a_part_number():
    looser = analysis({ar(0.5): "pass"}, uid="looser")
    waived = run(2, FAIL, looser, lot=None, journal=(entry("limits-waived", "looser"),))
    withheld = standing([attempt(1, "AR"), waived, attempt(3, "Match", lot=None)]).withheld
    assert {number: each.cause for number, each in withheld.items()} == {1: "run 2"}


@pytest.mark.parametrize(("lot", "remedy"), [("L", "by concession"), ("plain", "analysed again")])
def test_a_hold_names_the_remedy_that_its_lot_allows(lot, remedy):
    assert (
        remedy
        in standing([attempt(1, "AR", "fail", lot=lot), attempt(2, "Match", lot=lot)]).withheld[2].reason
    )


@pytest.mark.parametrize(
    ("analyses", "changes", "counts"),
    [
        ([PASS], {}, True),
        ([FAIL], {}, True),
        ([FAIL, PASS], {}, True),
        ([FAIL], PAUSED, True),
        ([{ar(): "marginal-pass"}], SKIPPED, True),
        ([FAIL, CABLE_OFF], {}, True),
        ([CABLE_OFF], {}, False),
        ([PASS], PAUSED, False),
        ([], PAUSED, False),
        ([FAIL], SUSPECT, False),
        ([FAIL], VOIDED, False),
    ],
)
def test_an_attempt_is_a_run_with_a_verdict_or_one_that_has_fallen_short(analyses, changes, counts):
    made = run(1, *analyses, sequence_name="AR", **changes)
    assert attempts_at("AR", [made], None) == [made] * counts


def test_attempts_are_counted_for_each_test_and_afresh_after_a_rework():
    runs = [attempt(1, "AR", "fail"), attempt(2, "Match"), attempt(3, "AR", lot="M")]
    assert [each.id for each in attempts_at("AR", runs, None)] == [1, 3]
    assert [each.id for each in attempts_at("AR", runs, decision("reworked", 1))] == [3]


def test_imported_files_are_the_test_whose_limits_first_judged_them():
    analyses = (analysis(PASS, limits_from="AR"), analysis(PASS, limits_from="Later"))
    assert name_of_test(run(1, *analyses, sequence_name="Files")) == "AR"


@pytest.mark.parametrize(("limit", "stands"), [(ar(0.3), 1), (ar(0.5), None), (return_loss(25), None)])
def test_a_reanalysed_run_stands_for_its_test_only_under_limits_that_cover_it(limit, stands):
    assert in_lot([run(1, PASS, {limit: "pass"}, sequence_name="AR")]).tests["AR"] == stands


def test_a_run_stands_for_a_test_only_if_it_was_judged_by_all_of_its_limits():
    both = PART.sequences[0].model_copy(update={"limits": tuple(LIMITS.values())})
    lots = unit_standing([attempt(1, "AR")], (), {"L": replace(PART, sequences=(both,))}).lots
    assert (lots["L"].verdict, lots["L"].tests) == (None, {"AR": None})


@pytest.mark.parametrize("lot", ["L", "plain"])
def test_a_part_that_has_changed_takes_the_failed_test_again_before_a_concession(lot):
    unlike = (entry("unlike-before"),)
    runs = [attempt(1, "AR", "fail"), attempt(2, "Match")]
    conceded = decision("conceded", 2, in_lot(runs).basis)
    changed = attempt(3, "Match", lot=lot, journal=unlike)
    unit = in_lot([*runs, changed], conceded)
    assert (unit.verdict, unit.disposition, unit.basis) == ("fail", None, None)
    assert unit.due and unit.tests["AR"] is None
    again = run(4, analysis({LIMITS["AR"]: "fail"}, uid="b"), sequence_name="AR", journal=unlike)
    unit = in_lot([*runs, changed, again], conceded)
    assert unit.basis and not (unit.due or unit.disposition)
    voided = replace(changed, status="void", journal=(*unlike, entry("void")))
    assert in_lot([*runs, voided], conceded).disposition == "conceded"
