"""The date of imported files, which decides whether their result or a stored one is the later."""

from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from itertools import takewhile

from bench.analysis.results import REFERENCE_CHANGED
from bench.errors import InputError
from bench.files.folder import RunFolder
from bench.records.journal import EARLIER_FAILURE, LIMIT_MISSED, UNDATED, JournalEntry, is_voiding
from bench.records.run import DateSource, Run, RunSummary, StoredRun, now
from bench.store.search import RunFilter
from bench.store.store import Store
from bench.verdict.findings import FINDINGS
from bench.verdict.in_lot import WITHIN_LIMITS

_SHORT = ("fail", "marginal-fail", "marginal-pass")
_SOURCES = {
    "header": "the date in the files' header",
    "file": "the files' modification time",
    "day": "the day that was given",
    None: "the date that was given",
}
#: A failure that files date so long before the part's first other test says more about their clock.
_WRONG_CLOCK = timedelta(days=365)
_ADVICE = "To give the true date of files, use --date."
#: A header's date may be of another time zone, or stand for the end of its day.
_AHEAD = timedelta(days=2)


class DateNeeded(InputError):
    """Files with no date of their own would outrank a failure or an open test."""

    def __init__(self, situation: str) -> None:
        super().__init__(f"{situation} Say when they were measured, with --date.")
        self.situation = situation


@dataclass(frozen=True)
class Dating:
    at: datetime
    #: None if the user gave it, or the files are simulated.
    source: DateSource | None = None
    #: Raise DateNeeded, where a warning would do otherwise.
    required: bool = False
    #: The sweeps have been stored before, and cannot be later than they were then.
    kept: bool = False

    @property
    def latest(self) -> datetime:
        """Of a day with no time, `at` is the start and this the end."""
        if self.source != "day":
            return self.at
        return min(datetime.combine(self.at.astimezone().date(), time.max).astimezone(), now())


def day_of(day: date) -> Dating:
    return Dating(min(datetime.combine(day, time.min).astimezone(), now()), "day")


def dating_of(files: RunFolder, given: date | None, *, required: bool = False) -> Dating:
    """A copy may get a new modification time, so the header counts if it is the earlier."""
    if isinstance(given, datetime):
        return Dating(min(given.astimezone(), now()))
    if given is None and files.simulated:
        return Dating(now())
    saved_at = min(now(), files.saved_at or now())
    # A clock that runs far ahead says nothing.
    stated = [file.stated_date for file in files.files if file.stated_date]
    stated = [each for each in stated if each < now() + _AHEAD]
    if given is None:
        return Dating(min([saved_at, *stated]), "header" if stated else "file", required)
    # A header with no time stands for the last second of its day.
    times = [each for each in stated if each.astimezone().time() != time(23, 59, 59)]
    on_that_day = [each for each in (*times, files.saved_at) if each and each.astimezone().date() == given]
    return Dating(min(*on_that_day, now())) if on_that_day else day_of(given)


def never_taken_as_earlier(store: Store, analysed: StoredRun, dating: Dating) -> tuple[StoredRun, str | None]:
    """Where the order is not known, a pass counts as early as it may be, and a shortfall as late.

    Gives the run with that date, and what to tell whoever imports it.
    """
    run, verdict = analysed.run, analysed.analyses[-1].assessment.verdict
    short = verdict not in ("pass", None) or any(entry.kind == LIMIT_MISSED for entry in analysed.journal)
    others = [other for other in _other_runs(store, run) if other.status != "void"]
    contrary = [other for other in others if other.verdict and (other.verdict == "pass") == short]
    again = "void this run, and import the files again with a --date like 2026-03-15T14:30."
    if dating.source == "day":
        dated = _dated(analysed, dating.latest if short else dating.at)
        for other in (other for other in contrary if dating.at <= other.started_at <= dating.latest):
            return dated, (
                f"Run {other.id} is of the same day, and nothing shows which came first, so the pass does "
                f"not stand. If you know the time, {again}"
            )
        return dated, None
    far_back = bool(contrary) and run.started_at < others[-1].started_at - _WRONG_CLOCK
    if short and far_back and dating.source and not dating.kept:
        return _dated(analysed, now()), (
            f"By {_date(run)}, this test came over a year before any other of the part. The clock may "
            f"have been wrong, so it counts as made now. If that date is right, {again}"
        )
    return analysed, None


def _dated(stored_run: StoredRun, at: datetime) -> StoredRun:
    sweeps = tuple(replace(sweep, taken_at=at) for sweep in stored_run.sweeps)
    return replace(stored_run, run=replace(stored_run.run, started_at=at, finished_at=at), sweeps=sweeps)


def undated_entry(store: Store, stored_run: StoredRun, *, required: bool) -> JournalEntry | None:
    """The warning for a new pass that answers an earlier run by its files' modification time alone.

    Raises DateNeeded in its place if the date is `required`, or either run's lot has a part number.
    """
    run, verdict = stored_run.run, stored_run.analyses[-1].assessment.verdict
    if run.provenance.dated_by != "file" or verdict not in WITHIN_LIMITS:
        return None
    unanswered = takewhile(lambda other: not _stands(other), _other_runs(store, run))
    doubts = [
        (other, what)
        for other in unanswered
        if other.started_at <= run.started_at and (what := _held_against(store, other))
    ]
    if not doubts:
        return None
    other, what = doubts[0]
    situation = _only_by_the_files_time(run, f"{what} run {other.id}")
    lots = {run.lot, *(each.lot for each, _ in doubts)}
    if required or any(store.parts.of_lot(lot) for lot in lots if lot):
        raise DateNeeded(situation)
    return JournalEntry(now(), run.operator, UNDATED, situation)


def doubt_later_passes(store: Store, run: Run, contradicted: list[int]) -> str | None:
    """Warnings for the passes that were stored before a run that only its date puts before them.

    It misses a limit of each of the passes `contradicted`. Gives what to tell whoever imports the run.
    """
    what = _held_against(store, run)
    missed = any(entry.kind == LIMIT_MISSED for entry in store.runs.journal(run.id))
    later = [
        other
        for other in _other_runs(store, run)
        if other.id in contradicted
        or ((what or missed) and _stands(other) and other.started_at > run.started_at)
    ]
    passes = [store.runs.load(other.id).run for other in later]
    failed = missed or bool(contradicted) or run.verdict in _SHORT
    for each in passes:
        if what and all(each.provenance.dated_by == "file" for each in passes):
            text = _only_by_the_files_time(each, f"{what} run {run.id}")
            store.runs.add_entry(each.id, JournalEntry(now(), run.operator, UNDATED, text))
        elif failed:
            text = (
                f"The part fell short in run {run.id}, which was imported after this pass. "
                f"Only {_date(run)}, says that it came first."
            )
            store.runs.add_entry(each.id, JournalEntry(now(), run.operator, EARLIER_FAILURE, text))
    if not (passes and failed):
        return None
    return (
        f"By {_date(run)}, this test came before the pass of run {later[0].id}, which now has a warning. "
        f"If that date is wrong, void run {later[0].id}. {_ADVICE}"
    )


def undated_caution(run: Run, undated: JournalEntry) -> str:
    return f"{undated.text} If the files are older, void run {run.id}, and test the part again. {_ADVICE}"


def _only_by_the_files_time(run: Run, earlier: str) -> str:
    return (
        f"These files have no date of their own. Only {_date(run)}, says that they are later than the "
        f"{earlier}, and copying can change that time."
    )


def _date(run: Run) -> str:
    return f"{_SOURCES[run.provenance.dated_by]}, {run.started_at.astimezone():%Y-%m-%d %H:%M}"


def _other_runs(store: Store, run: Run) -> list[RunSummary]:
    """Of the same part, newest first."""
    runs = store.search.runs(RunFilter(run.dut, purpose="measurement", simulated=run.simulated))
    return [other for other in runs if other.uid != run.uid]


def _held_against(store: Store, run: RunSummary) -> str | None:
    """What a later pass would answer, in words that go before the run's number."""
    if run.verdict in _SHORT:
        return "failure of"
    if run.withheld:
        return "hold on"
    if run.status == "complete":
        findings = store.runs.load(run.id).analyses[-1].assessment.extraction.findings
        kinds = (FINDINGS.get(each.code) for each in findings if each.severity == "error")
        is_open = any(kind and kind.may_be_the_part for kind in kinds)
        is_open = is_open or any(each.code == REFERENCE_CHANGED for each in findings)
    else:
        is_open = run.sweeps > 0 and not any(map(is_voiding, store.runs.journal(run.id)))
    return "open test of" if is_open else None


def _stands(run: RunSummary) -> bool:
    return run.verdict == "pass" and not run.withheld
