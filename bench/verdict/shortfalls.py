"""The limits that a run has not passed, over all of its analyses."""

from collections.abc import Iterable
from dataclasses import dataclass

from bench.records.analysis import VERDICTS, Verdict
from bench.records.facts import AnalysisFacts, RunFacts
from bench.records.journal import WAIVED
from bench.verdict.requirements import Requirement, applied, covered


@dataclass(frozen=True)
class Shortfall:
    requirement: Requirement
    verdict: Verdict
    run: RunFacts
    #: The limit itself was met, but the part was in doubt and the run's pass was withheld.
    met: bool = False


@dataclass(frozen=True)
class RunShortfalls:
    standing: tuple[Shortfall, ...]
    #: What the run's last sound analysis passed, and what a reanalysis with a reason has lifted.
    passed: tuple[Requirement, ...]
    waived: tuple[Requirement, ...]


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    return max(verdicts, key=VERDICTS.index)


def run_shortfalls(run: RunFacts, *, by_reason: bool = True) -> RunShortfalls:
    """An analysis replaces the earlier result under the same limit, as the mean of more boltings does.

    Under other limits it lifts a failure only by passing limits that cover it, or `by_reason`.
    """
    waivers = {entry.cause for entry in run.journal if by_reason and entry.kind == WAIVED}
    standing: list[Shortfall] = []
    passed: list[Requirement] = []
    waived: list[Requirement] = []
    for analysis in run.analyses:
        if analysis.verdict in (None, "error") or _is_a_mean_of_two_feeds(analysis, run.analyses[0]):
            continue
        passed, missed = _judged(analysis, run)
        repeated = [shortfall.requirement for shortfall in missed]
        standing = [
            shortfall
            for shortfall in standing
            if shortfall.requirement not in repeated and not covered(shortfall.requirement, passed)
        ]
        if analysis.uid in waivers:
            waived += [shortfall.requirement for shortfall in standing]
            standing = []
        standing += missed
    return RunShortfalls(tuple(standing), tuple(passed), tuple(waived))


def _is_a_mean_of_two_feeds(analysis: AnalysisFacts, first: AnalysisFacts) -> bool:
    """Whether an unchecked mean has moved further from the first bolting than one feed's could."""
    if analysis.boltings_compared or analysis.method != "single-connection" or analysis.verdict != "pass":
        return False
    then = {outcome.label: outcome for outcome in first.outcomes if outcome.verdict != "error"}
    return any(
        abs((now.worst_db or 0) - (before.worst_db or 0)) > 2 * before.u95_db
        for now in analysis.outcomes
        if now.quantity == "axial_ratio" and (before := then.get(now.label)) and before.u95_db
    )


def _judged(analysis: AnalysisFacts, run: RunFacts) -> tuple[list[Requirement], list[Shortfall]]:
    results = list(zip(applied(analysis), (outcome.verdict for outcome in analysis.outcomes), strict=True))
    if analysis.verdict == "marginal-pass" and all(verdict == "pass" for _, verdict in results):
        return [], [Shortfall(requirement, "marginal-pass", run, met=True) for requirement, _ in results]
    return (
        [requirement for requirement, verdict in results if verdict == "pass"],
        [Shortfall(each, verdict, run) for each, verdict in results if verdict not in ("pass", "error")],
    )
