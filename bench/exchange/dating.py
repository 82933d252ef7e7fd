"""The date of imported files, which decides whether their result or a stored one is the later."""

from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta
from itertools import takewhile

from bench.analysis.results import REFERENCE_CHANGED
from bench.errors import InputError
from bench.files.folder import RunFolder
from bench.records.journal import EARLIER_FAILURE, LIMIT_MISSED, UNDATED, JournalEntry, is_voiding
from bench.records.run import DateSource, Run, RunSummary, StoredRun, now
from bench.store.search import RunFilter
from bench.store.store import Store
from bench.verdict.dispositions import latest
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
#: File systems and archives round a file's time.
_ROUNDING = timedelta(seconds=3)
#: A clock that is seen to be ahead by no more than this has drifted, and is taken to be right within it.
_DRIFT = timedelta(minutes=5)
_EVER = datetime(1980, 1, 1, tzinfo=UTC)


class DateNeeded(InputError):
    """Files with no sure date would outrank a failure, a rework or an open test."""

    def __init__(self, situation: str) -> None:
        super().__init__(f"{situation} Say when they were measured, with --date, like 2026-03-15T14:30.")
        self.situation = situation


@dataclass(frozen=True)
class Doubt:
    """The files may be older than the date that they are given."""

    #: The earliest that they may be.
    since: datetime
    why: str
    #: Against a failure or a rework, a warning is not enough in any lot.
    grave: bool = True


_UNDATED = Doubt(_EVER, "These files have no date of their own, and copying can change their time.", False)
_IN_THE_FUTURE = Doubt(_EVER, "The date that was given is in the future.")


@dataclass(frozen=True)
class Dating:
    at: datetime
    #: None if the user gave it, or the files are simulated.
    source: DateSource | None = None
    #: Raise DateNeeded, where a warning would do otherwise.
    required: bool = False
    #: The sweeps have been stored before, and cannot be later than they were then.
    kept: bool = False
    doubt: Doubt | None = None

    @property
    def latest(self) -> datetime:
        """Of a day with no time, `at` is the start and this the end."""
        if self.source != "day":
            return self.at
        return min(datetime.combine(self.at.astimezone().date(), time.max).astimezone(), now())


def day_of(day: date) -> Dating:
    return Dating(min(_start_of(day), now()), "day", doubt=_IN_THE_FUTURE if _start_of(day) > now() else None)


def dating_of(files: RunFolder, given: date | None, *, required: bool = False) -> Dating:
    """A copy may get a new modification time, so the header counts if it is the earlier."""
    if isinstance(given, datetime):
        at = given.astimezone()
        return Dating(min(at, now()), doubt=_IN_THE_FUTURE if at > now() + _DRIFT else None)
    if given is None and files.simulated:
        return Dating(now())
    saved_at = min(now(), files.saved_at or now())
    headers = [file.stated_date for file in files.files if file.stated_date]
    # A clock that runs far ahead says nothing.
    stated = [each for each in headers if each < now() + _AHEAD]
    if given is None:
        doubt = _doubt_of_header(min(headers), saved_at) if headers else _UNDATED
        return Dating(min([saved_at, *stated]), "header" if stated else "file", required, doubt=doubt)
    times = [each for each in stated if _has_a_time(each) and each.astimezone().date() == given]
    saved = [files.saved_at] if files.saved_at and files.saved_at.astimezone().date() == given else []
    if not (times or saved):
        return day_of(given)
    doubt = Doubt(_start_of(given), "Only the day was given, and copying can change the files' time.")
    if times:
        ahead = _doubt_of_header(min(times), saved_at)
        doubt = ahead and replace(ahead, since=max(ahead.since, doubt.since))
    return Dating(min(*times, *saved, now()), None, required, doubt=doubt)


def _doubt_of_header(stated: datetime, saved_at: datetime) -> Doubt | None:
    """No sweep is later than its file, so a header that says so is from a clock that is ahead."""
    day = _start_of(stated.astimezone().date())
    if not _has_a_time(stated) and day <= saved_at:
        return Doubt(day, "The header of these files has no time, and copying can change theirs.", False)
    if stated <= saved_at + _ROUNDING:
        return None
    why = "The analyser's clock is ahead: the header of these files is later than they were saved."
    return Doubt(saved_at - _DRIFT if stated <= saved_at + _DRIFT else _EVER, why)


def _has_a_time(stated: datetime) -> bool:
    """A header with no time stands for the last second of its day."""
    return stated.astimezone().time() != time(23, 59, 59)


def _start_of(day: date) -> datetime:
    return datetime.combine(day, time.min).astimezone()


def never_taken_as_earlier(store: Store, analysed: StoredRun, dating: Dating) -> tuple[StoredRun, str | None]:
    """Where the order is not known, a pass counts as early as it may be, and a shortfall as late.

    Gives the run with that date, and what to tell whoever imports it.
    """
    run, verdict = analysed.run, analysed.analyses[-1].assessment.verdict
    short = verdict not in ("pass", None) or any(entry.kind == LIMIT_MISSED for entry in analysed.journal)
    others = [other for other in _other_runs(store, run) if other.status != "void"]
    contrary = [other for other in others if other.verdict and (other.verdict == "pass") == short]
    again = "void this run, and import the files again with a --date like 2026-03-15T14:30."
    for other in (other for other in contrary if short and other.started_at > dating.latest):
        if (since := store.runs.provenance(other.id).maybe_from) and since <= dating.latest:
            return _dated(analysed, other.started_at), (
                f"The pass of run {other.id} has no sure time, and may be the earlier test, so it does not "
                "stand. If you know both times, void both runs, and import each again with its --date."
            )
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


def undated_entry(store: Store, stored_run: StoredRun, dating: Dating) -> JournalEntry | None:
    """The warning for a new pass that answers an earlier run or a rework by a date that is in doubt.

    Raises DateNeeded in its place if the date is required, a lot has a part number, or the doubt is grave.
    """
    run, verdict = stored_run.run, stored_run.analyses[-1].assessment.verdict
    doubt = dating.doubt or (_UNDATED if run.provenance.dated_by == "file" else None)
    if doubt is None or verdict not in WITHIN_LIMITS:
        return None
    others = _other_runs(store, run)
    answered = [
        (other, f"{what} run {other.id}")
        for other in takewhile(lambda other: not _stands(other), others)
        if other.started_at <= run.started_at and (what := _in_doubt(store, other, doubt))
    ]
    against = [what for _, what in answered if what.startswith("failure")]
    lots = {run.lot, *(other.lot for other, _ in answered)}
    rework = latest(store.decisions.of_unit(run.dut, simulated=run.simulated), "reworked")
    if rework and doubt.since <= rework.at < run.started_at and not _passed(store, others, stored_run):
        against.append(f"rework of {rework.at.astimezone():%Y-%m-%d %H:%M}")
        lots.add(rework.lot)
    if not (against or answered):
        return None
    situation = _not_shown_later(doubt, run, against[0] if against else answered[0][1])
    if dating.required or (doubt.grave and against) or any(store.parts.of_lot(lot) for lot in lots if lot):
        raise DateNeeded(situation)
    return JournalEntry(now(), run.operator, UNDATED, situation)


def _in_doubt(store: Store, other: RunSummary, doubt: Doubt) -> str | None:
    """As `_held_against`, for a run that the files may be older than."""
    if doubt == _UNDATED:
        return _held_against(store, other)
    if (other.finished_at or now()) < doubt.since:
        return None
    if other.status != "void" and any(each.kind == LIMIT_MISSED for each in store.runs.journal(other.id)):
        return "failure of"
    # The run that is the cause of a hold has its own date.
    if other.verdict == "pass" and store.runs.id_of(other.withheld_by or ""):
        return None
    return _held_against(store, other)


def _passed(store: Store, others: list[RunSummary], stored_run: StoredRun) -> bool:
    """Whether a pass of this same test stands already."""
    return any(store.runs.load(each.id).test_name == stored_run.test_name for each in filter(_stands, others))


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
            text = _not_shown_later(_UNDATED, each, f"{what} run {run.id}")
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


def _not_shown_later(doubt: Doubt, run: Run, earlier: str) -> str:
    at = f"{run.started_at.astimezone():%Y-%m-%d %H:%M}"
    return f"{doubt.why} They are taken to be of {at}, but may be older than the {earlier}."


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
