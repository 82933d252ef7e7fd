"""A unit's standing: what all the runs of one serial number, in any lot, say about it now."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from bench.records.analysis import Verdict
from bench.records.facts import RunFacts
from bench.records.journal import HELD_ELSEWHERE, is_voiding, open_suspicions
from bench.verdict.findings import FINDINGS
from bench.verdict.requirements import Requirement, applied, covered, planned
from bench.verdict.shortfalls import Shortfall, run_shortfalls, worst
from bench.verdict.standing import bench_sound, concluded_verdict

_WITHIN_LIMITS = ("pass", "marginal-pass")


@dataclass(frozen=True)
class OpenTest:
    """A limit that a run set out to judge. The part was measured, but there is no result to rely on."""

    requirement: Requirement
    run: RunFacts
    reason: str
    #: The uid of the run that is behind it.
    cause: str


@dataclass(frozen=True)
class Withheld:
    """Why a run's pass does not stand, and the uid of the run that is the cause."""

    reason: str
    cause: str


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


@dataclass(frozen=True)
class UnitStanding:
    #: By run id, for each pass that does not stand.
    withheld: dict[int, Withheld]
    lots: dict[str, LotStanding]


def unit_standing(runs: Sequence[RunFacts]) -> UnitStanding:
    """`runs` are the unit's measurements, each with the status that `run_standing` gave it.

    A limit that was not passed stands until a later sound test passes limits that cover it. A test that was
    measured and came to nothing leaves its limits open, until a later sound test covers them.
    """
    counted = sorted(
        (run for run in runs if not any(map(is_voiding, run.journal))),
        key=lambda run: (run.swept[1] if run.swept else run.started_at, run.id),
    )
    standing: list[Shortfall] = []
    ever: list[Shortfall] = []
    open_tests: list[OpenTest] = []
    blocked_at_first: set[int] = set()
    known = {run.uid for run in runs}
    for run in (run for run in counted if run.swept):
        if not _discredited(run):
            own = run_shortfalls(run)
            passed = own.passed if _verdict(run) else ()
            judged = [*passed, *(shortfall.requirement for shortfall in own.standing), *own.waived]
            standing = [each for each in standing if not _answered(each, run, [*passed, *own.waived])]
            ever = [each for each in ever if not _answered(each, run, own.waived)]
            unmet = [each for each in open_tests if not _answered(each, run, [*passed, *own.waived])]
            blocked_at_first |= {run.id} if standing or unmet else set()
            open_tests = [each for each in open_tests if not (_verdict(run) and _answered(each, run, judged))]
            standing, ever = [*standing, *own.standing], [*ever, *own.standing]
        open_tests += [
            OpenTest(requirement, run, reason, cause)
            for reason, cause in _doubts(run, known)
            for requirement in _requirements(run)
        ]
    withheld = {
        run.id: reason
        for run in counted
        if _verdict(run) in _WITHIN_LIMITS and (reason := _withheld(run, standing, ever, open_tests, known))
    }
    passes = [run for run in counted if _verdict(run) == "pass" and run.id not in withheld]
    lots = {
        lot: _in_lot(
            [run for run in counted if run.lot == lot], standing, open_tests, blocked_at_first, passes
        )
        for lot in {run.lot for run in counted if run.lot is not None}
    }
    return UnitStanding(withheld, lots)


def _verdict(run: RunFacts) -> Verdict | None:
    """The run's verdict on the part itself."""
    verdict = concluded_verdict(run) if run.status == "complete" else None
    return None if verdict == "error" else verdict


def _discredited(run: RunFacts) -> bool:
    """Whether the bench was in doubt, so that even a failure says nothing about the part."""
    return bool(open_suspicions(run.journal)) or bench_sound(run) is False


def _later(run: RunFacts, other: RunFacts) -> bool:
    """Whether all of its sweeps follow the other's. A run that was paused may have some from before."""
    return bool(run.swept and other.swept and (run.swept[0], run.id) > (other.swept[1], other.id))


def _answered(earlier: Shortfall | OpenTest, run: RunFacts, tested: Sequence[Requirement]) -> bool:
    return _later(run, earlier.run) and covered(earlier.requirement, tested)


def _doubts(run: RunFacts, known: set[str]) -> Iterator[tuple[str, str]]:
    """Each reason why the run leaves the part open, and the uid of the run behind it."""
    if why := _why_open(run):
        yield f"Run {run.id} of this part {why}. Test the part again, with limits at least as tight.", run.uid
    yield from _held_elsewhere(run, known)


def _held_elsewhere(run: RunFacts, known: set[str]) -> Iterator[tuple[str, str]]:
    for entry in run.journal:
        if entry.kind == HELD_ELSEWHERE and entry.cause and entry.cause not in known:
            yield entry.text, entry.cause


def _why_open(run: RunFacts) -> str | None:
    if run.status != "complete":
        return {"void": "was measured and then skipped", "unfinished": "is unfinished"}.get(
            run.status, "is suspect"
        )
    if bench_sound(run) is False:
        return "found that the reference had changed"
    kinds = (FINDINGS[code] for code in run.analyses[-1].errors if code in FINDINGS)
    return next((f"ended in doubt ({kind.meaning})" for kind in kinds if kind.may_be_the_part), None)


def _requirements(run: RunFacts) -> list[Requirement]:
    if run.analyses:
        return applied(run.analyses[-1])
    return planned(run.sequence) if run.sequence else []


def _withheld(
    run: RunFacts,
    standing: list[Shortfall],
    ever: list[Shortfall],
    open_tests: list[OpenTest],
    known: set[str],
) -> Withheld | None:
    # The cause may be a later failure, which no new test would take off this run.
    if elsewhere := next(_held_elsewhere(run, known), None):
        return Withheld(*elsewhere)
    # A marginal pass already says that it is no pass. It is held for what its own record would not show.
    own = _verdict(run)
    standing = [each for each in standing if each.verdict != own]
    if later := [each.run for each in ever if each.verdict != own and _later(each.run, run)]:
        reason = f"The part has been tested again since, in run {later[-1].id}, and did not pass."
        return Withheld(reason, later[-1].uid)
    if standing:
        shortfall = standing[0]
        what = "" if shortfall.met else f" '{shortfall.requirement.label}'"
        reason = (
            f"The part did not pass{what} in run {shortfall.run.id}. That stands until a test at least as "
            "tight is passed, or that run is voided or analysed again with a reason."
        )
        return Withheld(reason, shortfall.run.uid)
    return Withheld(open_tests[-1].reason, open_tests[-1].cause) if open_tests else None


def _in_lot(
    runs: list[RunFacts],
    standing: list[Shortfall],
    open_tests: list[OpenTest],
    blocked_at_first: set[int],
    passes: list[RunFacts],
) -> LotStanding:
    """A pass in another lot does not count for this one, but a failure or a doubt does."""
    judged = [(run, verdict) for run in runs if (verdict := _verdict(run))]
    final, verdict = judged[-1] if judged else (None, None)
    own = [shortfall for shortfall in standing if shortfall.run in runs]
    missed = [*standing, *(run_shortfalls(final).standing if final and verdict != "pass" else ())]
    if standing and (final or own):
        verdict = worst(shortfall.verdict for shortfall in missed)
        final = next((each.run for each in reversed(own) if each.verdict == verdict), final)
    if open_tests and verdict in _WITHIN_LIMITS:
        final, verdict = None, None
    elif verdict == "pass" and final not in passes:
        # The part has since failed elsewhere and been mended, so the newer pass is the one that describes it.
        final, verdict = (passes[-1], verdict) if passes else (None, None)
    first = next(
        (
            "fail" if analysis.verdict == "pass" and run.id in blocked_at_first else analysis.verdict
            for run in runs
            if not _discredited(run)
            for analysis in run.analyses
            if analysis.verdict not in (None, "error")
        ),
        None,
    )
    attempts = [run for run in runs if run.swept or run.status == "unfinished"]
    unanswered = any(run.status != "complete" or concluded_verdict(run) == "error" for run in attempts[-1:])
    return LotStanding(
        verdict=verdict,
        run_id=final.id if final else None,
        first_verdict=first,
        missed=tuple(dict.fromkeys(each.requirement.label for each in missed if verdict and not each.met)),
        due=bool(attempts and open_tests) or (verdict is None and (unanswered or bool(judged))),
        since=min(run.started_at for run in ([run for run, _ in judged] or runs)),
    )
