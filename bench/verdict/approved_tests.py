"""The runs that stand for a part number's approved tests, and the attempts that a unit has had at each."""

from collections.abc import Iterable

from bench.records.analysis import Verdict
from bench.records.facts import AnalysisFacts, RunFacts
from bench.records.journal import is_voiding
from bench.records.parts import Decision
from bench.verdict.dispositions import tested_since
from bench.verdict.requirements import applied, covered, planned
from bench.verdict.shortfalls import run_shortfalls, worst
from bench.verdict.standing import discredited, verdict_on_the_part
from sequences.model import Sequence


def name_of_test(run: RunFacts) -> str:
    """As `StoredRun.test_name`."""
    return (run.analyses[0].limits_from if run.analyses else None) or run.sequence_name


def judges_by(analysis: AnalysisFacts, test: Sequence) -> bool:
    """Whether the analysis applied the test's limits, or tighter ones, on all of its ports and its band."""
    tested = applied(analysis)
    return all(covered(requirement, tested) for requirement in planned(test))


def attempt_verdict(run: RunFacts) -> Verdict | None:
    """What makes the run an attempt: its verdict on the part, or else a shortfall that it leaves standing.

    So a failure counts even if the run is then paused or skipped, or ends in a bench error.
    """
    if verdict := verdict_on_the_part(run):
        return verdict
    if discredited(run) or any(map(is_voiding, run.journal)):
        return None
    standing = run_shortfalls(run).standing
    return worst(each.verdict for each in standing) if standing else None


def attempts_at(name: str, runs: Iterable[RunFacts], rework: Decision | None) -> list[RunFacts]:
    """The runs of this test, since any rework, that count against its number of attempts."""
    return [
        run
        for run in runs
        if name_of_test(run) == name and attempt_verdict(run) and tested_since(run, rework)
    ]


def last_attempt(test: Sequence, runs: Iterable[RunFacts], rework: Decision | None) -> RunFacts | None:
    """The last that ended in a verdict. `runs` are oldest first."""
    attempts = list(filter(verdict_on_the_part, attempts_at(test.name, runs, rework)))
    return next((run for run in reversed(attempts) if judges_by(run.analyses[-1], test)), None)
