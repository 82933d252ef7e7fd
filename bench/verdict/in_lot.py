"""A unit's standing in one lot: its runs there, the lot's approved tests and the engineers' decisions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from bench.records.analysis import Verdict
from bench.records.facts import AnalysisFacts, RunFacts
from bench.records.parts import Decision, Disposition, Revision
from bench.verdict.approved_tests import last_attempt, name_of_test
from bench.verdict.dispositions import basis_of, changed_since, in_force, latest, place_in_time, tested_since
from bench.verdict.left_behind import ELSEWHERE, LeftBehind
from bench.verdict.requirements import Requirement, applied, covered
from bench.verdict.shortfalls import Shortfall, run_shortfalls, worst
from bench.verdict.standing import concluded_verdict, discredited, verdict_on_the_part

WITHIN_LIMITS = ("pass", "marginal-pass")


@dataclass(frozen=True)
class OpenTest:
    """A limit that a run set out to judge. The part was measured, but there is no result to rely on."""

    requirement: Requirement
    run: RunFacts
    reason: str
    #: The uid of the run or the decision that is behind it.
    cause: str
    #: The name of the test that is due again, if it is not the run's own.
    test: str | None = None


@dataclass(frozen=True, kw_only=True)
class UnitHistory:
    """What the unit's runs in all lots have left."""

    #: Those that are not voided, oldest first.
    runs: list[RunFacts]
    standing: list[Shortfall]
    open_tests: list[OpenTest]
    #: Every shortfall, lifted or not; and with them those that a reanalysis has waived.
    ever: list[Shortfall]
    ever_or_waived: list[Shortfall]
    #: By the uid of each run whose pass did not stand when it was made: those of the runs in its way.
    blocked_at_first: dict[str, set[str]]
    decisions: Sequence[Decision]
    #: The reports on its runs that stayed in another database.
    left_behind: list[LeftBehind]
    #: The runs whose pass stands, oldest first.
    passes: Sequence[RunFacts] = ()


@dataclass(frozen=True, kw_only=True)
class LotStanding:
    #: None while the unit has no verdict in this lot, or has a pass that is in doubt.
    verdict: Verdict | None
    #: The run that the verdict is taken from.
    run_id: int | None
    first_verdict: Verdict | None
    #: The names of the limits that it has not passed.
    missed: tuple[str, ...]
    #: It needs another test.
    due: bool
    #: When it came to the lot.
    since: datetime
    disposition: Disposition | None = None
    #: With a part number: each approved test, and the run that stands for it. None for one that is due.
    tests: dict[str, int | None] | None = None
    #: The results that a concession would accept, if the unit is fully tested and has not passed.
    basis: str | None = None


def standing_in_lot(runs: list[RunFacts], history: UnitHistory, revision: Revision | None) -> LotStanding:
    """`runs` are the unit's in this lot, oldest first."""
    standing = _by_its_runs(runs, history)
    if revision:
        standing = _by_the_approved_tests(standing, runs, history, revision)
    return _as_decided(standing, runs, history)


def _by_its_runs(runs: list[RunFacts], history: UnitHistory) -> LotStanding:
    """A pass in another lot does not count for this one, but a failure or a doubt does."""
    standing, open_tests, passes = history.standing, history.open_tests, history.passes
    judged = [(run, verdict) for run in runs if (verdict := verdict_on_the_part(run))]
    final, verdict = judged[-1] if judged else (None, None)
    own = [shortfall for shortfall in standing if shortfall.run in runs]
    missed = [*standing, *(run_shortfalls(final).standing if final and verdict != "pass" else ())]
    if standing and (final or own):
        verdict = worst(shortfall.verdict for shortfall in missed)
        final = next((each.run for each in reversed(own) if each.verdict == verdict), final)
    elif standing and any(run.status == "suspect" for run in runs):
        # The run that failed may be what has put this lot's in doubt. The unit must not leave the yield.
        verdict = worst(shortfall.verdict for shortfall in standing)
        final = next(each.run for each in reversed(standing) if each.verdict == verdict)
        final = runs[-1] if final.id == ELSEWHERE else final
    if open_tests and verdict in WITHIN_LIMITS:
        final, verdict = None, None
    elif verdict == "pass" and final not in passes:
        # The part has since failed elsewhere and been mended, so the newer pass is the one that describes it.
        # After a rework, this lot has never tested the part as it is.
        rework = latest(history.decisions, "reworked")
        described = passes and (rework is None or tested_since(judged[-1][0], rework))
        final, verdict = (passes[-1], verdict) if described else (None, None)
    attempts = [run for run in runs if run.swept or run.status == "unfinished"]
    unanswered = any(run.status != "complete" or concluded_verdict(run) == "error" for run in attempts[-1:])
    return LotStanding(
        verdict=verdict,
        run_id=final.id if final else None,
        first_verdict=_worst_first_verdict(runs, history),
        missed=_labels(missed) if verdict else (),
        due=bool(attempts and open_tests) or (verdict is None and (unanswered or bool(judged))),
        since=min(run.started_at for run in ([run for run, _ in judged] or runs)),
    )


def _labels(shortfalls: list[Shortfall]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(each.requirement.label for each in shortfalls if not each.met))


def _worst_first_verdict(runs: list[RunFacts], history: UnitHistory) -> Verdict | None:
    """The first verdict of all, unless that is a pass and a further test fell short at its first attempt.

    A run is a further test if it has a limit that those before it do not cover. Any other is a retest.
    """
    first = first_verdict_of(runs, history)
    if first != "pass" or len(runs) == 1:
        return first
    verdicts: list[Verdict] = [first]
    tested: list[Requirement] = []
    for run in runs:
        if (analysis := next(_judgements(run), None)) is None:
            continue
        limits = [replace(each, needed_step_hz=None) for each in applied(analysis)]
        # Release 1.0.0 counted a unit's first test alone, and its lots keep their figures.
        counts = run.analyses[0].boltings_compared
        if counts and analysis.verdict and not all(covered(each, tested) for each in limits):
            verdicts.append(analysis.verdict)
        tested += limits
    return worst(verdicts)


def first_verdict_of(runs: list[RunFacts], history: UnitHistory) -> Verdict | None:
    return next(
        (
            "fail" if analysis.verdict == "pass" and _no_first_pass(run, history) else analysis.verdict
            for run in runs
            for analysis in _judgements(run)
        ),
        None,
    )


def _judgements(run: RunFacts) -> Iterator[AnalysisFacts]:
    """Its analyses that gave a verdict on the part, oldest first."""
    for analysis in () if discredited(run) else run.analyses:
        # A first bolting that passed is no pass if its run then came to nothing.
        if analysis.verdict not in (None, "error") and (
            analysis.verdict != "pass" or verdict_on_the_part(run)
        ):
            yield analysis


def _no_first_pass(run: RunFacts, history: UnitHistory) -> bool:
    """Whether its pass did not stand when it was made, or the part had been reworked before."""
    reworks = (each for each in in_force(history.decisions) if each.kind == "reworked")
    return run.uid in history.blocked_at_first or any(
        run.swept and each.at < run.swept[1] for each in reworks
    )


def _first_at(test: str, history: UnitHistory) -> Verdict | None:
    """A first attempt is the first wherever it was made, in another database too."""
    firsts = [(run, first_verdict_of([run], history)) for run in history.runs if name_of_test(run) == test]
    firsts += [(each.as_run(), each.first_verdict) for each in history.left_behind if each.test == test]
    return next(
        (first for _, first in sorted(firsts, key=lambda pair: place_in_time(pair[0])) if first), None
    )


def _has_fallen_short(history: UnitHistory) -> bool:
    judged = (analysis for run in history.runs for analysis in _judgements(run))
    return bool(history.ever) or any(analysis.verdict != "pass" for analysis in judged)


def _by_the_approved_tests(
    so_far: LotStanding, runs: list[RunFacts], history: UnitHistory, revision: Revision
) -> LotStanding:
    """The unit passes only if the last attempt at every test is a pass that stands, made in this lot."""
    rework = latest(history.decisions, "reworked")
    in_doubt = {each.test or name_of_test(each.run) for each in history.open_tests}
    # While a failure or a doubt holds every pass back, another attempt at a passed test would not help.
    held_back = bool(history.standing or history.open_tests)
    tests: dict[str, int | None] = {}
    short: list[tuple[RunFacts, Verdict]] = []
    for test in revision.sequences:
        run = last_attempt(test, runs, rework)
        verdict = verdict_on_the_part(run) if run else None
        stale = verdict == "pass" and run not in history.passes and not held_back
        tests[test.name] = None if run is None or stale or test.name in in_doubt else run.id
        if run and verdict and verdict != "pass":
            short.append((run, verdict))
    verdict, run_id = so_far.verdict, so_far.run_id
    if short and (verdict is None or worst([verdict, *(each for _, each in short)]) != verdict):
        verdict = worst(each for _, each in short)
        run_id = next(run.id for run, each in short if each == verdict)
    untested = None in tests.values()
    if verdict in WITHIN_LIMITS and (untested or history.open_tests):
        verdict, run_id = None, None
    elif verdict == "pass":
        run_id = next(iter(tests.values()))
    missed = _labels([each for run, _ in short for each in run_shortfalls(run).standing])
    firsts = [_first_at(name, history) for name in tests]
    first = worst(filter(None, firsts)) if any(firsts) else None
    return replace(
        so_far,
        verdict=verdict,
        run_id=run_id,
        first_verdict=None if first == "pass" and None in firsts else first,
        missed=tuple(dict.fromkeys((*so_far.missed, *missed))) if verdict else (),
        due=so_far.due or (untested and any(map(verdict_on_the_part, runs))),
        tests=tests,
    )


def _as_decided(so_far: LotStanding, runs: list[RunFacts], history: UnitHistory) -> LotStanding:
    decisions = in_force(history.decisions)
    if latest(decisions, "scrapped"):
        if so_far.verdict in WITHIN_LIMITS:
            so_far = replace(so_far, verdict=None, run_id=None)
        return replace(so_far, disposition="scrapped", due=False)
    judged = [run for run in runs if verdict_on_the_part(run)]
    if rework := latest(decisions, "reworked"):
        awaited = so_far.verdict != "pass" and not any(tested_since(run, rework) for run in judged)
        so_far = replace(so_far, disposition="reworked", due=so_far.due or awaited)
        if so_far.verdict is None and so_far.first_verdict != "pass" and not _has_fallen_short(history):
            # Only its rework keeps it from a first pass, so it stays out of the yield while it is open.
            so_far = replace(so_far, first_verdict=None)
    if so_far.verdict in (None, "pass") or so_far.due:
        return so_far
    if outdated := _outdated_tests(judged, history, rework):
        tests = so_far.tests and {name: None if name in outdated else n for name, n in so_far.tests.items()}
        return replace(so_far, due=True, tests=tests)
    basis = basis_of([*judged, *(shortfall.run for shortfall in history.standing)])
    conceded = any(
        (each.kind, each.lot, each.basis) == ("conceded", runs[0].lot, basis) for each in decisions
    )
    return replace(so_far, basis=basis, disposition="conceded" if conceded else so_far.disposition)


def _outdated_tests(judged: list[RunFacts], history: UnitHistory, rework: Decision | None) -> set[str]:
    """Those that the part failed before it was found changed. Nobody knows by how much it fails them now."""
    names = set()
    for failure in history.standing:
        if change := changed_since(failure.run, history.runs, rework):
            since = (run for run in history.runs if place_in_time(run) >= place_in_time(change))
            again = (run for run in since if run in judged or run.lot == failure.run.lot)
            tested = [each for run in again if verdict_on_the_part(run) for each in applied(run.analyses[-1])]
            if not covered(failure.requirement, tested):
                names.add(name_of_test(failure.run))
    return names
