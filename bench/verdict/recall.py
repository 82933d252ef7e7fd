"""Whether a certificate that has been issued still stands."""

from collections.abc import Mapping
from dataclasses import dataclass

from bench.records.analysis import Verdict
from bench.records.certificate import Certificate
from bench.records.journal import JournalEntry, warning_entries, withdrawals
from bench.records.parts import Decision
from bench.records.run import Status
from bench.verdict.dispositions import described, in_force


@dataclass(frozen=True, kw_only=True)
class PresentFacts:
    """What is known now about a certificate's run, and about its unit in the run's lot."""

    status: Status = "complete"
    verdict: Verdict | None
    withheld: str | None = None
    sweeps: int
    journal: tuple[JournalEntry, ...] = ()
    #: Whether the latest analysis has the method, limits, values and findings of the certified one.
    same_results: bool = True
    unit_verdict: Verdict | None = None
    #: The concession that the paper states still covers the unit's results.
    conceded: bool = False
    #: In a lot with a part number: each approved test, and the uid of the run that stands for it.
    tests: Mapping[str, str | None] | None = None
    #: The uids of those runs whose journal says that no anchor followed them.
    unanchored: frozenset[str] = frozenset()
    #: A run that the paper lists is not in this database, which therefore cannot judge the whole unit.
    tests_elsewhere: bool = False
    #: All that were ever made about the unit, oldest first.
    decisions: tuple[Decision, ...] = ()
    #: Another run of the unit is being measured at this moment.
    under_test: bool = False


def recall_reason(certificate: Certificate, now: PresentFacts) -> str | None:
    """None while the paper is true. One that accepts the part must also be the whole truth about the unit.

    A record of a failure stays true after rework and a pass, so only its own run can undo it.
    """
    reason = _of_the_run(certificate, now) or _of_the_decisions(certificate, now)
    # A test in progress holds every pass of the unit for a moment. A recall is final, so it awaits the end.
    if reason or now.under_test:
        return reason
    return _of_the_unit(certificate, now)


def reason_for_any_paper(status: Status, journal: tuple[JournalEntry, ...]) -> str | None:
    """The first reason that `recall_reason` looks for. It holds whatever a paper on the run says."""
    if status not in ("void", "suspect"):
        return None
    return " ".join([f"The run is {status}.", *(each.text for each in withdrawals(journal)[-1:])])


def _of_the_run(certificate: Certificate, now: PresentFacts) -> str | None:
    if reason := reason_for_any_paper(now.status, now.journal):
        return reason
    if now.status == "unfinished" or now.sweeps != certificate.grounds.sweeps:
        return "The part has been swept again in the same run."
    if now.verdict != certificate.verdict:
        return f"The run has been analysed again, and its verdict is now {now.verdict or 'none'}."
    if not now.same_results:
        return "The run has been analysed again, with other limits or results."
    for entry in warning_entries(now.journal):
        if entry.kind not in certificate.grounds.warnings:
            return f"The run has a warning that the paper lacks. {entry.text}"
    return None


def _of_the_decisions(certificate: Certificate, now: PresentFacts) -> str | None:
    stated, standing = certificate.grounds.decisions, in_force(now.decisions)
    for decision in now.decisions:
        if decision.uid in stated and decision not in standing:
            return f"The paper says that the part was {described(decision)}. That has been withdrawn."
    unstated = [each for each in standing if each.uid not in stated and each.kind != "conceded"]
    if certificate.accepts and unstated:
        return f"The part was {described(unstated[-1])}."
    return None


def _of_the_unit(certificate: Certificate, now: PresentFacts) -> str | None:
    grounds = certificate.grounds
    known = {decision.uid for decision in now.decisions}.issuperset(grounds.decisions)
    if grounds.conceded and known and not (now.conceded or now.tests_elsewhere):
        return "The concession has lapsed, since the part's results have changed."
    if now.withheld:
        return f"The pass is on hold. {now.withheld}"
    for name, uid in grounds.tests.items() if certificate.accepts else ():
        if uid in now.unanchored - {certificate.run_uid} and name not in grounds.unanchored_tests:
            return f"No anchor followed the part's test '{name}', and the paper does not say so."
    if certificate.verdict != "pass" or now.tests is None or now.tests_elsewhere:
        return None
    if now.unit_verdict != "pass":
        lacking = ", ".join(name for name, uid in now.tests.items() if uid is None)
        detail = f" No result stands for: {lacking}." if lacking else ""
        return f"The part has not passed every test of its part number.{detail}"
    if certificate.run_uid not in now.tests.values():
        return "The run is not one of those that stand for the tests of its part number."
    if moved := [name for name, uid in grounds.tests.items() if now.tests.get(name) != uid]:
        return f"Another run now stands for the test {moved[0]}."
    return None
