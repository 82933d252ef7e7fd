"""Telling another database what each of a unit's runs has left, in case that run stays behind."""

from collections.abc import Iterator, Mapping

from bench.records.facts import RunFacts
from bench.records.journal import LIMIT_MISSED, withdrawals
from bench.records.parts import Revision
from bench.verdict.approved_tests import name_of_test
from bench.verdict.history import answered
from bench.verdict.in_lot import UnitHistory, first_verdict_of
from bench.verdict.left_behind import LeftBehind, Unmet
from bench.verdict.shortfalls import run_shortfalls
from bench.verdict.standing import verdict_on_the_part


def report_on(run: RunFacts, history: UnitHistory, revisions: Mapping[str, Revision]) -> LeftBehind:
    """The report on a voided run is empty, and so takes back an earlier one."""
    swept = run.swept or (run.started_at, run.started_at)
    if run not in history.runs:
        return LeftBehind(uid=run.uid, swept=swept)
    contradictions = [entry for entry in run.journal if entry.kind == LIMIT_MISSED]
    return LeftBehind(
        uid=run.uid,
        swept=swept,
        test=name_of_test(run),
        approved=run.lot in revisions,
        analysis_uid=run.analyses[-1].uid if run.analyses else "",
        first_verdict=first_verdict_of([run], history),
        unmet=tuple(_unmet(run, history)),
        blocked=tuple(uid for uid, causes in history.blocked_at_first.items() if run.uid in causes),
        doubts=tuple((entry.kind, entry.cause) for entry in (*withdrawals(run.journal), *contradictions)),
    )


def _unmet(run: RunFacts, history: UnitHistory) -> Iterator[Unmet]:
    sound = [other for other in history.runs if verdict_on_the_part(other)]
    for each in (each for each in history.ever if each.run.uid == run.uid):
        passes = (other.uid for other in sound if answered(each, other, run_shortfalls(other).passed))
        yield Unmet(
            requirement=each.requirement,
            verdict=each.verdict,
            met=each.met,
            lifted=each not in history.standing,
            passed_in=next(passes, None),
        )
    decided = {decision.uid: decision.at for decision in history.decisions}
    for test in (test for test in history.open_tests if test.run.uid == run.uid):
        yield Unmet(requirement=test.requirement, test=test.test, since=decided.get(test.cause))
