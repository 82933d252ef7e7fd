"""A unit's standing: what all the runs of one serial number, in any lot, say about it now."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from bench.records.facts import RunFacts
from bench.records.journal import FAILED_ELSEWHERE, LIMIT_MISSED, failures_elsewhere, is_voiding, open_holds
from bench.records.parts import Decision, Revision
from bench.verdict.approved_tests import judges_by, last_attempt, name_of_test
from bench.verdict.dispositions import described, latest, tested_since
from bench.verdict.findings import FINDINGS
from bench.verdict.in_lot import WITHIN_LIMITS, LotStanding, OpenTest, UnitHistory, standing_in_lot
from bench.verdict.requirements import Requirement, applied, covered, planned, too_coarse
from bench.verdict.shortfalls import RunShortfalls, Shortfall, run_shortfalls
from bench.verdict.standing import bench_sound, discredited, verdict_on_the_part


@dataclass(frozen=True)
class Withheld:
    """Why a run's pass does not stand, and the uid of the run or the decision that is the cause."""

    reason: str
    cause: str


@dataclass(frozen=True)
class UnitStanding:
    #: By run id, for each pass that does not stand.
    withheld: dict[int, Withheld]
    lots: dict[str, LotStanding]


def unit_standing(
    runs: Sequence[RunFacts],
    decisions: Sequence[Decision] = (),
    revisions: Mapping[str, Revision] | None = None,
) -> UnitStanding:
    """`runs` are the unit's measurements, each with the status that `run_standing` gave it. `decisions` are
    the engineers' about the unit, and `revisions` are by lot, for the lots that have a part number.

    A limit that was not passed stands until a later sound test passes limits that cover it. A test that was
    measured and came to nothing leaves its limits open, until a later sound test covers them.
    """
    counted = sorted(
        (run for run in runs if not any(map(is_voiding, run.journal))),
        key=lambda run: (run.swept[1] if run.swept else run.started_at, run.id),
    )
    revisions, rework = revisions or {}, latest(decisions, "reworked")
    standing: list[Shortfall] = []
    ever: list[Shortfall] = []
    # No reanalysis by looser limits takes one of these off a pass in a lot with a part number.
    ever_or_waived: list[Shortfall] = []
    open_tests: list[OpenTest] = []
    blocked_at_first: set[int] = set()
    known = {run.uid for run in runs} | {decision.uid for decision in decisions}
    for place, run in enumerate(swept := [run for run in counted if run.swept]):
        if rework and run.lot in revisions and _has_taken_all_tests(swept[: place + 1], revisions, rework):
            # A reworked part answers to this lot's approved tests, and no longer to an earlier revision's.
            standing = [e for e in standing if e.run.lot not in revisions or tested_since(e.run, rework)]
            open_tests = [e for e in open_tests if e.run.lot not in revisions or tested_since(e.run, rework)]
        if not discredited(run):
            own = _own_shortfalls(run, revisions.get(run.lot or ""))
            passed = own.passed if verdict_on_the_part(run) else ()
            judged = [*passed, *(shortfall.requirement for shortfall in own.standing), *own.waived]
            # No reason, wherever it is given, lifts a failure in a lot with a part number.
            standing = [
                each
                for each in standing
                if not _answered(each, run, passed if each.run.lot in revisions else [*passed, *own.waived])
            ]
            unmet = [each for each in open_tests if not _answered(each, run, [*passed, *own.waived])]
            blocked_at_first |= {run.id} if standing or unmet else set()
            open_tests = [
                each for each in open_tests if not (verdict_on_the_part(run) and _answered(each, run, judged))
            ]
            standing, ever = [*standing, *own.standing], [*ever, *own.standing]
            ever_or_waived += [*own.standing, *(Shortfall(each, "fail", run) for each in own.waived)]
        open_tests += [
            OpenTest(requirement, run, reason, cause)
            for reason, cause in _doubts(run, known)
            for requirement in _requirements(run)
        ]
        open_tests += _contradicted(run, swept[:place])
    if rework:
        open_tests += _reopened_by(rework, counted, revisions)
    withheld: dict[int, Withheld] = {}
    for run in (run for run in counted if verdict_on_the_part(run) in WITHIN_LIMITS):
        approved = run.lot in revisions
        reason = _overtaken(run, decisions) or _fallen_short_since(
            run, ever_or_waived if approved else ever, known
        )
        if reason := reason or _held_back(run, standing, open_tests, approved=approved):
            withheld[run.id] = reason
    history = UnitHistory(
        runs=counted,
        standing=standing,
        open_tests=open_tests,
        blocked_at_first=blocked_at_first,
        passes=[run for run in counted if verdict_on_the_part(run) == "pass" and run.id not in withheld],
        decisions=decisions,
        failed_elsewhere={
            run.id: [
                FAILED_ELSEWHERE[e.kind] for e in failures_elsewhere(run.journal) if e.cause not in known
            ]
            for run in counted
            if run.id in withheld
        },
    )
    lots = {
        lot: standing_in_lot([run for run in counted if run.lot == lot], history, revisions.get(lot))
        for lot in {run.lot for run in counted if run.lot is not None}
    }
    # Voiding its runs does not bring a scrapped unit back.
    if (scrapping := latest(decisions, "scrapped")) and any(run.lot == scrapping.lot for run in runs):
        scrapped = LotStanding(
            verdict=None,
            run_id=None,
            first_verdict=None,
            missed=(),
            due=False,
            since=scrapping.at,
            disposition="scrapped",
        )
        lots.setdefault(scrapping.lot, scrapped)
    return UnitStanding(withheld, lots)


def _own_shortfalls(run: RunFacts, revision: Revision | None) -> RunShortfalls:
    """A reanalysis by less than the approved limits, as an archive may bring, lifts nothing."""
    own = run_shortfalls(run)
    test = revision.test(name_of_test(run)) if revision and own.waived else None
    return run_shortfalls(run, by_reason=False) if test and not judges_by(run.analyses[-1], test) else own


def _has_taken_all_tests(runs: list[RunFacts], revisions: Mapping[str, Revision], rework: Decision) -> bool:
    """Whether each approved test of the last run's lot has had a verdict there since the rework."""
    lot = runs[-1].lot or ""
    here = [run for run in runs if run.lot == lot]
    return all(last_attempt(test, here, rework) for test in revisions[lot].sequences)


def _contradicted(run: RunFacts, earlier: list[RunFacts]) -> list[OpenTest]:
    """A run reopens the limits of each earlier pass that it contradicts."""
    return [
        OpenTest(requirement, run, f"Run {run.id}: {entry.text}", run.uid, name_of_test(passed))
        for entry in run.journal
        if entry.kind == LIMIT_MISSED
        for passed in earlier
        if passed.uid == entry.cause
        for requirement in _requirements(passed)
    ]


def _reopened_by(rework: Decision, runs: list[RunFacts], revisions: Mapping[str, Revision]) -> list[OpenTest]:
    """What a lot has judged must be judged again. A lot with a part number asks for its approved tests."""
    judged = [run for run in runs if verdict_on_the_part(run)]
    since = [each for run in judged if tested_since(run, rework) for each in _requirements(run)]
    reason = f"The part was {described(rework)}. Test it again, with limits at least as tight as before."
    return [
        OpenTest(requirement, run, reason, rework.uid)
        for run in judged
        if run.lot is not None and run.lot not in revisions
        for requirement in _requirements(run)
        if not covered(requirement, since)
    ]


def _overtaken(run: RunFacts, decisions: Sequence[Decision]) -> Withheld | None:
    if scrapping := latest(decisions, "scrapped"):
        return Withheld(f"The part was {described(scrapping)}.", scrapping.uid)
    if (rework := latest(decisions, "reworked")) and not tested_since(run, rework):
        return Withheld(f"After this test, the part was {described(rework)}.", rework.uid)
    return None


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
    for entry in open_holds(run.journal):
        if entry.cause and entry.cause not in known:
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


def _fallen_short_since(run: RunFacts, ever: list[Shortfall], known: set[str]) -> Withheld | None:
    # The cause may be a later failure, which no new test would take off this run.
    if elsewhere := next(_held_elsewhere(run, known), None):
        return Withheld(*elsewhere)
    # A marginal pass already says that it is no pass. It is held for what its own record would not show.
    own = verdict_on_the_part(run)
    if later := [each.run for each in ever if each.verdict != own and _later(each.run, run)]:
        reason = f"The part has been tested again since, in run {later[-1].id}, and did not pass."
        return Withheld(reason, later[-1].uid)
    return None


def _held_back(
    run: RunFacts, standing: list[Shortfall], open_tests: list[OpenTest], *, approved: bool
) -> Withheld | None:
    """`approved`: the run is in a lot with a part number, where no reanalysis lifts a failure."""
    for shortfall in (each for each in standing if each.verdict != verdict_on_the_part(run)):
        what = "" if shortfall.met else f" '{shortfall.requirement.label}'"
        remedy = (
            ". Or an engineer may accept the part by concession"
            if approved
            else " or analysed again with a reason"
        )
        where = (
            "an earlier analysis of this run" if shortfall.run.uid == run.uid else f"run {shortfall.run.id}"
        )
        needed_hz, points = shortfall.requirement.needed_step_hz, ""
        if needed_hz and any(too_coarse(each, shortfall.requirement) for each in _requirements(run)):
            points = f", with its points at most {needed_hz / 1e6:.3g} MHz apart"
        reason = (
            f"The part did not pass{what} in {where}. That stands until a test at least as "
            f"tight is passed{_ports_left_out(shortfall, run)}{points}, or that run is voided{remedy}."
        )
        return Withheld(reason, shortfall.run.uid)
    return Withheld(open_tests[-1].reason, open_tests[-1].cause) if open_tests else None


def _ports_left_out(shortfall: Shortfall, run: RunFacts) -> str:
    """Words for where a limit has to be passed, if this run judged it on other ports."""
    wanted = shortfall.requirement
    judged = {port for each in _requirements(run) if each.quantity == wanted.quantity for port in each.ports}
    if not judged or wanted.ports <= judged:
        return ""
    named = " and ".join(map(str, sorted(wanted.ports)))
    return f" on port {named}" if len(wanted.ports) == 1 else f" on ports {named} in one run"
