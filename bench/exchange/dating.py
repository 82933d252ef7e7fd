"""The date of imported files, which decides whether their result or a stored one is the later."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import takewhile

from bench.analysis.results import REFERENCE_CHANGED
from bench.errors import InputError
from bench.files.folder import RunFolder
from bench.records.journal import UNDATED, JournalEntry, is_voiding
from bench.records.run import DateSource, Run, RunSummary, StoredRun, now
from bench.store.search import RunFilter
from bench.store.store import Store
from bench.verdict.findings import FINDINGS
from bench.verdict.in_lot import WITHIN_LIMITS

_SHORT = ("fail", "marginal-fail", "marginal-pass")
_SOURCES = {"header": "the date in the files' header", "file": "the files' modification time"}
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


def dating_of(files: RunFolder, given: datetime | None, *, required: bool = False) -> Dating:
    """A copy may get a new modification time, so the header counts if it is the earlier."""
    if given or files.simulated:
        return Dating(min(given.astimezone(), now()) if given else now())
    saved_at = min(now(), files.saved_at or now())
    # A clock that runs far ahead says nothing.
    stated = [file.stated_date for file in files.files if file.stated_date]
    stated = [date for date in stated if date < now() + _AHEAD]
    return Dating(min([saved_at, *stated]), "header" if stated else "file", required)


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


def doubt_undated_passes(store: Store, run: Run) -> None:
    """The same warning for passes that were imported before a run that they now outrank."""
    if not (what := _held_against(store, run)):
        return
    later = [
        other for other in _other_runs(store, run) if _stands(other) and other.started_at > run.started_at
    ]
    passes = [store.runs.load(other.id).run for other in later]
    if all(each.provenance.dated_by == "file" for each in passes):
        for each in passes:
            text = _only_by_the_files_time(each, f"{what} run {run.id}")
            store.runs.add_entry(each.id, JournalEntry(now(), run.operator, UNDATED, text))


def date_caution(store: Store, run: Run, undated: JournalEntry | None) -> str | None:
    """What to tell whoever imports the run, if a failure has given way by the files' date."""
    advice = "To give the true date of files, use --date."
    if undated:
        return f"{undated.text} If the files are older, void run {run.id}, and test the part again. {advice}"
    passes = (other for other in _other_runs(store, run) if _stands(other))
    later = next((other for other in passes if other.started_at > run.started_at), None)
    if later and run.verdict in _SHORT and run.provenance.dated_by:
        return (
            f"By {_date(run)}, this test came before the pass of run {later.id}. If that date is wrong, void "
            f"run {later.id}. {advice}"
        )
    return None


def _only_by_the_files_time(run: Run, earlier: str) -> str:
    return (
        f"These files have no date of their own. Only {_date(run)}, says that they are later than the "
        f"{earlier}, and copying can change that time."
    )


def _date(run: Run) -> str:
    return f"{_SOURCES[run.provenance.dated_by or 'file']}, {run.started_at.astimezone():%Y-%m-%d %H:%M}"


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
