"""A pass that lifts a failure or follows a rework, where an archive has only now brought the two together.

Files meet these checks when they are imported, but only against what their own database knows.
"""

from collections.abc import Collection, Iterator

from bench.exchange.unread_labels import hold_for_the_label, label_caution
from bench.live.identity.earlier_runs import is_unlike, likeness_of
from bench.live.identity.labels import label_of
from bench.records.facts import RunFacts
from bench.records.journal import (
    DATE_IN_DOUBT,
    EARLIER_FAILURE,
    SUSPECT,
    UNDATED,
    UNLIKE_BEFORE,
    JournalEntry,
)
from bench.records.parts import Decision
from bench.records.run import Run, StoredRun, now
from bench.store.other_runs import revisions_of, runs_of_unit
from bench.store.store import Store
from bench.verdict.approved_tests import name_of_test
from bench.verdict.dispositions import latest, place_in_time, tested_since
from bench.verdict.history import answered, unit_history
from bench.verdict.in_lot import WITHIN_LIMITS
from bench.verdict.left_behind import ELSEWHERE, run_named
from bench.verdict.requirements import applied
from bench.verdict.standing import verdict_on_the_part


def doubt_what_lifts(
    store: Store, unit: Run, known_there: Collection[str], new: Collection[str]
) -> Iterator[str]:
    """`unit` is any of the unit's runs. The uids are of the runs that the archive's database has, and of
    those that it has brought. Yields the cautions.
    """
    runs = runs_of_unit(store, unit.dut, simulated=unit.simulated)
    decisions = store.decisions.of_unit(unit.dut, simulated=unit.simulated)
    history, rework = unit_history(runs, decisions, revisions_of(store, runs)), latest(decisions, "reworked")
    passes = sorted((run for run in runs if verdict_on_the_part(run) in WITHIN_LIMITS), key=place_in_time)
    if rework:
        yield from _doubt_since_the_rework(store, passes, rework)
    for shortfall in history.ever:
        failed, lifted = shortfall.run, False
        for passed in (e for e in passes if answered(shortfall, e, applied(e.analyses[-1]))):
            if (failed.uid in known_there) == (passed.uid in known_there):
                lifted = lifted or _stands(store, passed)
                continue
            reworked = bool(rework and not tested_since(failed, rework))
            cautions = [
                None if lifted else _doubt_the_date(store, passed, failed, f"the failed {_test_of(failed)}"),
                _doubt_the_order(store, passed, failed),
                None if lifted or reworked else _doubt_the_part(store, passed, failed),
            ]
            yield from filter(None, cautions)
            news = not (lifted or reworked or any(cautions)) and (passed.uid in new or failed.uid in new)
            lifted = lifted or _stands(store, passed)
            if lifted and news:
                yield (
                    f"The pass of run {passed.id} ({unit.dut}) lifts the failure of {run_named(failed)}, "
                    "with no rework on record. They come from two databases: see that they are of one part."
                )


def _test_of(run: RunFacts) -> str:
    """A journal goes to other databases, where the run has another number."""
    return f"test of {run.started_at.astimezone():%Y-%m-%d %H:%M}"


def _doubt_since_the_rework(store: Store, passes: list[RunFacts], rework: Decision) -> Iterator[str]:
    """Once a test has been passed since, further files of that test decide nothing."""
    settled: set[str] = set()
    for passed in (each for each in passes if tested_since(each, rework)):
        if name_of_test(passed) not in settled:
            yield from filter(None, [_doubt_the_date(store, passed, rework, "the part's rework")])
            if store.runs.load(passed.id).run.status == "complete":
                settled.add(name_of_test(passed))


def _stands(store: Store, passed: RunFacts) -> bool:
    run = store.runs.load(passed.id).run
    return run.verdict == "pass" and not run.withheld


def _doubt_the_date(store: Store, passed: RunFacts, earlier: RunFacts | Decision, what: str) -> str | None:
    """The pass may be from files that are older than they seem."""
    bench = store.runs.provenance(passed.id)
    at = earlier.at if isinstance(earlier, Decision) else (earlier.swept or (earlier.started_at,))[-1]
    text = f"{DATE_IN_DOUBT} is in doubt, and they may be older than {what}."
    if bench.maybe_from and bench.maybe_from <= at:
        return _note(store, passed, SUSPECT, f"{text} Test the part again.", earlier.uid)
    if bench.dated_by == "file":
        return _note(store, passed, UNDATED, f"{text} If so, void this run.", earlier.uid)
    return None


def _doubt_the_order(store: Store, passed: RunFacts, failed: RunFacts) -> str | None:
    """The failure may be from files that are newer than they seem."""
    if failed.id == ELSEWHERE or not _imported_after(store.runs.load(failed.id), store.runs.load(passed.id)):
        return None
    text = (
        f"The part fell short in the {_test_of(failed)}, whose files were imported after this pass. "
        "Only their date says that they came first. If that is wrong, void this run."
    )
    return _note(store, passed, EARLIER_FAILURE, text, failed.uid)


def _imported_after(one: StoredRun, other: StoredRun) -> bool:
    return one.run.provenance.source == "files" and one.analyses[0].created_at > other.analyses[0].created_at


def _doubt_the_part(store: Store, passed: RunFacts, failed: RunFacts) -> str | None:
    """The files of either may be another feed's."""
    if failed.id == ELSEWHERE or (own := store.runs.load(passed.id)).run.status != "complete":
        return None
    if own.run.provenance.source != "files" and not _imported_after(store.runs.load(failed.id), own):
        return None
    if not ((likeness := likeness_of(store, own, None)) and is_unlike(store, likeness, failed)):
        return None
    text = (
        f"{own.run.dut} does not measure as it did in the {_test_of(failed)}, which it did not pass, "
        "and is not marked as reworked."
    )
    # The hold goes first, so that an import that is cut off here finds the rest still to do.
    if hold := hold_for_the_label(store, own, own.run.operator):
        store.runs.add_entry(passed.id, hold)
    caution = _note(store, passed, UNLIKE_BEFORE, text, failed.uid)
    return f"{caution or ''} {label_caution(passed.id, own.run.dut)}".strip() if hold else caution


def _note(store: Store, passed: RunFacts, kind: str, text: str, cause: str) -> str | None:
    """Gives the caution, unless the run has such an entry already."""
    own, cause = store.runs.load(passed.id), label_of(cause)
    if any(each.kind == kind and (kind != SUSPECT or each.cause == cause) for each in own.journal):
        return None
    store.runs.add_entry(passed.id, JournalEntry(now(), own.run.operator, kind, text, cause))
    outcome = "is suspect" if kind == SUSPECT else "has a warning"
    return f"Run {passed.id} ({own.run.dut}) {outcome}. {text}"
