"""What a unit's runs have left, taken in the order of time: the limits that are missed, and those open."""

from collections.abc import Iterator, Mapping, Sequence

from bench.records.facts import RunFacts
from bench.records.journal import LIMIT_MISSED, is_voiding, open_holds
from bench.records.parts import Decision, Revision
from bench.verdict.approved_tests import judges_by, last_attempt, name_of_test
from bench.verdict.dispositions import described, latest, place_in_time, tested_since
from bench.verdict.findings import FINDINGS
from bench.verdict.in_lot import OpenTest, UnitHistory
from bench.verdict.left_behind import ELSEWHERE, LeftBehind, latest_reports, run_named
from bench.verdict.requirements import Requirement, applied, covered, planned
from bench.verdict.shortfalls import RunShortfalls, Shortfall, run_shortfalls
from bench.verdict.standing import bench_sound, discredited, verdict_on_the_part


def unit_history(
    runs: Sequence[RunFacts], decisions: Sequence[Decision], revisions: Mapping[str, Revision]
) -> UnitHistory:
    """A limit that was not passed stands until a later sound test passes limits that cover it. A test that
    was measured and came to nothing leaves its limits open, until a later sound test covers them.
    """
    counted = sorted((run for run in runs if not any(map(is_voiding, run.journal))), key=place_in_time)
    rework, known = latest(decisions, "reworked"), {each.uid for each in runs} | {e.uid for e in decisions}
    told = map(LeftBehind.of, latest_reports(runs).values())
    reports = {report.uid: report for report in told if report.is_news(runs)}
    approved = {run.uid for run in counted if run.lot in revisions}
    approved |= {uid for uid, report in reports.items() if report.approved}
    standing: list[Shortfall] = []
    ever: list[Shortfall] = []
    waived: list[Shortfall] = []
    open_tests: list[OpenTest] = []
    blocked: dict[str, set[str]] = {}
    swept: list[RunFacts] = []
    in_order = [*(run for run in counted if run.swept), *(each.as_run() for each in reports.values())]
    for run in sorted(in_order, key=place_in_time) if reports else in_order:
        if run.id == ELSEWHERE:
            report = reports[run.uid]
            missed = [(e, Shortfall(e.requirement, e.verdict, run, e.met)) for e in report.unmet if e.verdict]
            ever += [shortfall for _, shortfall in missed]
            # If the run that lifted it is here, that run must do so here too: it may have been voided since.
            standing += [
                shortfall for each, shortfall in missed if not each.lifted or each.passed_in in known
            ]
            open_tests += _left_open(report)
            for uid in report.blocked:
                blocked.setdefault(uid, set()).add(run.uid)
            continue
        swept.append(run)
        if rework and run.lot in revisions and _has_taken_all_tests(swept, revisions, rework):
            # A reworked part answers to this lot's approved tests, and no longer to an earlier revision's.
            standing = [e for e in standing if e.run.uid not in approved or tested_since(e.run, rework)]
            open_tests = [e for e in open_tests if e.run.uid not in approved or tested_since(e.run, rework)]
        if not discredited(run):
            own = _own_shortfalls(run, revisions.get(run.lot or ""))
            passed = own.passed if verdict_on_the_part(run) else ()
            judged = [*passed, *(shortfall.requirement for shortfall in own.standing), *own.waived]
            # No reason, wherever it is given, lifts a failure in a lot with a part number.
            standing = [
                each
                for each in standing
                if not answered(each, run, passed if each.run.uid in approved else [*passed, *own.waived])
            ]
            unmet = [each for each in open_tests if not answered(each, run, [*passed, *own.waived])]
            # A hold may be for a later failure. The report on its cause says which runs that one blocked.
            unmet = [each for each in unmet if each.cause == each.run.uid or each.cause not in reports]
            if causes := {each.run.uid for each in standing} | {each.run.uid for each in unmet}:
                blocked.setdefault(run.uid, set()).update(causes)
            open_tests = [
                each for each in open_tests if not (verdict_on_the_part(run) and answered(each, run, judged))
            ]
            standing, ever = [*standing, *own.standing], [*ever, *own.standing]
            waived += [Shortfall(each, "fail", run) for each in own.waived]
        open_tests += [
            OpenTest(requirement, run, reason, cause)
            for reason, cause in _doubts(run, known)
            for requirement in requirements_of(run)
        ]
        open_tests += _contradicted(run, swept[:-1])
    if rework:
        open_tests += _reopened_by(rework, counted, revisions)
    return UnitHistory(
        runs=counted,
        standing=standing,
        open_tests=open_tests,
        ever=ever,
        ever_or_waived=sorted([*ever, *waived], key=lambda each: place_in_time(each.run)),
        blocked_at_first=blocked,
        decisions=decisions,
        left_behind=list(reports.values()),
    )


def _left_open(report: LeftBehind) -> Iterator[OpenTest]:
    for each in (each for each in report.unmet if not each.verdict):
        run = report.as_run(each.since)
        reason = (
            f"The limit '{each.requirement.label}' is open since {run_named(run)}. "
            "Test the part again, with limits at least as tight."
        )
        yield OpenTest(each.requirement, run, reason, run.uid, each.test)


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
        for requirement in requirements_of(passed)
    ]


def _reopened_by(rework: Decision, runs: list[RunFacts], revisions: Mapping[str, Revision]) -> list[OpenTest]:
    """What a lot has judged must be judged again. A lot with a part number asks for its approved tests."""
    judged = [run for run in runs if verdict_on_the_part(run)]
    since = [each for run in judged if tested_since(run, rework) for each in requirements_of(run)]
    reason = f"The part was {described(rework)}. Test it again, with limits at least as tight as before."
    return [
        OpenTest(requirement, run, reason, rework.uid)
        for run in judged
        if run.lot is not None and run.lot not in revisions
        for requirement in requirements_of(run)
        if not covered(requirement, since)
    ]


def later_than(run: RunFacts, other: RunFacts) -> bool:
    """Whether all of its sweeps follow the other's. A run that was paused may have some from before."""
    return bool(run.swept and other.swept and (run.swept[0], run.id) > (other.swept[1], other.id))


def answered(earlier: Shortfall | OpenTest, run: RunFacts, tested: Sequence[Requirement]) -> bool:
    return later_than(run, earlier.run) and covered(earlier.requirement, tested)


def _doubts(run: RunFacts, known: set[str]) -> Iterator[tuple[str, str]]:
    """Each reason why the run leaves the part open, and the uid of the run behind it."""
    if why := _why_open(run):
        yield f"Run {run.id} of this part {why}. Test the part again, with limits at least as tight.", run.uid
    for _, cause in held_elsewhere(run, known):
        yield (
            f"Run {run.id} of this part was on hold in the database that it comes from. "
            f"Repeat its test, '{name_of_test(run)}'.",
            cause,
        )


def held_elsewhere(run: RunFacts, known: set[str]) -> Iterator[tuple[str, str]]:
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


def requirements_of(run: RunFacts) -> list[Requirement]:
    if run.analyses:
        return applied(run.analyses[-1])
    return planned(run.sequence) if run.sequence else []
