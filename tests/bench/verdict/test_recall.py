"""What recalls a certificate, by the table in docs/certificates.md."""

from dataclasses import replace

import pytest

from bench.verdict.recall import PresentFacts, recall_reason
from tests.bench.verdict.histories import TESTS, decision, entry, issue

REWORK, CONCESSION = decision("reworked", 0), decision("conceded", 1)
PAPERS = {"pass": "pass", "marginal": "marginal-pass", "failure": "fail", "concession": "fail"}


def recalled(paper, stated=None, **changes):
    """Why a paper of a unit that was once reworked is recalled, after these changes."""
    verdict, conceded = PAPERS[paper], paper == "concession"
    decisions = (REWORK, CONCESSION) if conceded else (REWORK,)
    grounds = replace(
        issue().grounds, decisions=tuple(each.uid for each in decisions), conceded=conceded, **stated or {}
    )
    decisions += changes.pop("decided", ())
    as_issued = PresentFacts(
        verdict=verdict, sweeps=1, unit_verdict=verdict, tests=TESTS, conceded=conceded, decisions=decisions
    )
    return recall_reason(issue(verdict=verdict, grounds=grounds), replace(as_issued, **changes))


@pytest.mark.parametrize(
    ("changes", "papers", "words"),
    [
        ({}, [], ""),
        ({"status": "void"}, PAPERS, "is void"),
        (
            {"status": "suspect", "journal": tuple(entry("suspect", n, n) for n in "ABC")},
            PAPERS,
            "is suspect. C",
        ),
        ({"same_results": False}, PAPERS, "analysed again"),
        ({"journal": (entry("not-anchored", text="No anchor."),)}, PAPERS, "No anchor."),
        ({"journal": (entry("shift"),)}, [], ""),
        ({"decided": (decision("withdrawn", 2, REWORK.uid),)}, PAPERS, "has been withdrawn"),
        ({"decided": (decision("withdrawn", 2, CONCESSION.uid),)}, ["concession"], "has been withdrawn"),
        ({"decided": (decision("reworked", 2),)}, ["pass", "concession"], "was reworked"),
        (
            {"decided": (decision("reworked", 2), decision("scrapped", 3))},
            ["pass", "concession"],
            "was scrapped",
        ),
        ({"decided": (decision("scrapped", 2), decision("withdrawn", 3, "scrapped 2"))}, [], ""),
        ({"decided": (decision("conceded", 2),)}, [], ""),
        ({"unit_verdict": None, "tests": TESTS | {"Loss": None}}, ["pass"], "No result stands for: Loss."),
        ({"unit_verdict": "fail"}, ["pass"], "not passed every test"),
        ({"unanchored": frozenset({"run 2"})}, ["pass", "concession"], "test 'Loss'"),
        ({"conceded": False}, ["concession"], "has lapsed"),
    ],
)
def test_each_event_recalls_the_papers_that_it_makes_untrue_and_no_other(changes, papers, words):
    reasons = {paper: reason for paper in PAPERS if (reason := recalled(paper, **changes))}
    assert list(reasons) == list(papers)
    assert all(words in reason for reason in reasons.values())


def test_a_recall_names_no_missing_test_if_none_is_missing():
    assert recalled("pass", unit_verdict="fail").endswith("every test of its part number.")


def test_a_warning_that_the_paper_shows_does_not_recall_it():
    assert recalled("pass", {"warnings": ("not-anchored",)}, journal=(entry("not-anchored"),)) is None
    assert recalled("pass", {"unanchored_tests": ("Loss",)}, unanchored=frozenset({"run 2"})) is None


@pytest.mark.parametrize("lacking", [{"tests_elsewhere": True}, {"decisions": ()}])
def test_a_database_that_lacks_a_run_or_the_decision_does_not_say_that_a_concession_has_lapsed(lacking):
    assert recalled("concession", conceded=False, **lacking) is None


def test_a_hold_recalls_nothing_while_the_retest_that_causes_it_goes_on():
    assert recalled("pass", withheld="Run 3 is unfinished.", under_test=True) is None


def test_a_pass_with_no_part_number_stands_by_its_own_run():
    assert recall_reason(issue(), PresentFacts(verdict="pass", sweeps=1)) is None


def test_a_concession_has_lapsed_unless_it_is_known_to_hold():
    paper = issue(verdict="fail", grounds=replace(issue().grounds, conceded=True))
    assert "has lapsed" in recall_reason(paper, PresentFacts(verdict="fail", sweeps=1))


@pytest.mark.parametrize(
    ("verdict", "changes", "reason"),
    [
        ("pass", {"status": "unfinished", "under_test": True}, "swept again"),
        ("pass", {"sweeps": 2}, "swept again"),
        ("pass", {"tests": TESTS | {"AR": "run 3"}}, "not one of those"),
        ("pass", {"tests": TESTS | {"Loss": "run 3"}}, "stands for the test Loss"),
        ("pass", {"unit_verdict": None, "tests_elsewhere": True}, None),
        ("pass", {"withheld": "It failed.", "tests_elsewhere": True}, "It failed."),
        ("marginal-pass", {"withheld": "It failed."}, "It failed."),
        ("fail", {"tests": TESTS | {"AR": "run 3"}}, None),
        ("fail", {"verdict": "pass"}, "verdict is now pass"),
        (None, {"status": "void"}, "void"),
    ],
)
def test_what_recalls_a_certificate(verdict, changes, reason):
    as_issued = PresentFacts(verdict=verdict, sweeps=1, unit_verdict="pass", tests=TESTS)
    assert recall_reason(issue(verdict=verdict), as_issued) is None
    found = recall_reason(issue(verdict=verdict), replace(as_issued, **changes))
    assert reason in found if reason else found is None
