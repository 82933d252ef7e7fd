"""The reference of imported files as it was at their date, and the gates that a live run would have met."""

from datetime import datetime, timedelta

from bench.analysis.checks.mounted import fits_better
from bench.analysis.results import Finding
from bench.errors import InputError
from bench.evaluation import StoredReference, characterised_by, find_reference, moved_since
from bench.exchange.dating import Dating
from bench.records.journal import (
    OTHER_REFERENCE,
    REFERENCE_MOVED,
    REFERENCE_WORN,
    SUSPECT,
    UNDATED,
    JournalEntry,
    withdrawals,
)
from bench.records.result import measurement_of
from bench.records.run import AnalysisRecord, Run, StoredRun, now
from bench.settings import LineRules
from bench.standards import calibration_doubts
from bench.store.checks import CheckSeries
from bench.store.results_of_parts import other_reference_used
from bench.store.search import RunFilter
from bench.store.store import Store

#: A run that is imported again after a voiding has its old date, to within this.
_SAME_DATE = timedelta(seconds=2)


def reference_at(store: Store, serial: str, dating: Dating, *, simulated: bool) -> StoredReference:
    """The characterisation that a live run would have used then, whatever has become of it since.

    Undated files take the latest, and files that are older than all take the earliest sound one.
    """
    for kind in (simulated, None):
        if dating.source == "file":
            found = find_reference(store, serial, simulated=kind)
        else:
            found = _in_force(store, store.search.characterisations(serial, simulated=kind), dating)
        if found:
            return found
    raise InputError("One connection needs a characterised reference. Import its run, and give --reference.")


def _in_force(store: Store, latest_first: list[tuple[int, str]], dating: Dating) -> StoredReference | None:
    earliest_sound = withdrawn_since = None
    for run_id, uid in latest_first:
        stored_run = store.runs.load(run_id)
        run, reference = stored_run.run, characterised_by(stored_run, uid)
        if withdrawn_since and run.started_at < withdrawn_since.run.started_at - _SAME_DATE:
            break
        # On a day when the reference changed, files with no time may be from before the change.
        made_by = dating.at if _found_a_change(stored_run) else dating.latest
        if run.status == "complete":
            if run.started_at <= made_by:
                return reference
            earliest_sound = reference
        elif run.started_at <= made_by and all(e.at > dating.at for e in withdrawals(stored_run.journal)):
            withdrawn_since = withdrawn_since or reference
    return withdrawn_since or earliest_sound


def _found_a_change(stored_run: StoredRun) -> bool:
    return any(entry.kind == REFERENCE_MOVED for entry in stored_run.journal)


def wear_entry(
    store: Store, run: Run, reference: StoredReference, rules: LineRules
) -> tuple[str, str] | None:
    """If the bench would have refused the reference then, for its age or its matings."""
    serial, measured_at = reference.against.reference, reference.against.measured_at

    def matings(since: datetime) -> int:
        return store.search.matings(serial, since, simulated=run.simulated)

    age_s, most = (run.started_at - measured_at).total_seconds(), rules.reference_max_matings
    if age_s > rules.reference_max_age:
        wear = f"was {age_s / 86400:.4g} days old, and the bench allows {rules.reference_max_age / 86400:.4g}"
    elif most and (count := matings(measured_at) - matings(run.started_at)) >= most:
        wear = f"had been followed by {count} matings, and the bench allows {most}"
    else:
        return None
    return REFERENCE_WORN, (
        f"At the files' date, the characterisation of {serial} (run {reference.run.id}) {wear}. "
        f"Characterise {serial} again, and test the part again."
    )


def saved_before_a_change(store: Store, run: Run, reference: StoredReference) -> tuple[str, str] | None:
    """Undated files take the latest characterisation, though their time may put them before it."""
    if run.provenance.dated_by != "file" or run.started_at >= reference.run.started_at:
        return None
    serial = reference.against.reference
    for run_id, _ in store.search.characterisations(serial, simulated=reference.run.simulated):
        other = store.runs.load(run_id)
        if other.run.started_at > run.started_at and _found_a_change(other):
            return UNDATED, (
                f"These files have no date of their own, and were saved before run {run_id} found that "
                f"{serial} had changed. If they are that old, void this run, and test the part again."
            )
    return None


def failures_that_day(store: Store, run: Run, dating: Dating) -> list[JournalEntry]:
    """Files with a day and no time may be next to any check or anchor of that day, under any calibration."""
    if dating.source != "day":
        return []
    entries = calibration_doubts(
        store, run.station, dating.at, dating.latest, run.operator, simulated=run.simulated
    )
    if not (against := run.provenance.against):
        return entries
    with store.database.reading() as session:
        checks = [
            check
            for uid in (None, against.uid)
            for check in CheckSeries(run.station, run.reference, run.simulated, uid).since(session, dating.at)
        ]
    text = "The bench was found at fault on the files' day (run {}), and their time is not known."
    return entries + [
        JournalEntry(
            now(), run.operator, SUSPECT, f"{text.format(check.run_id)} Test the part again.", check.uid
        )
        for check in checks
        if not check.passed and dating.at <= check.at <= dating.latest
    ]


def compare_with_the_next(store: Store, run: Run, analysis: AnalysisRecord) -> str | None:
    """A characterisation that is imported after a later one is held against it, as in the other order."""
    serial, own = analysis.characterises, analysis.assessment.extraction.characterisation
    if not serial or own is None or run.status != "complete" or run.provenance.dated_by == "file":
        return None
    old = characterised_by(StoredRun(run, analyses=(analysis,)), analysis.uid)
    for run_id, uid in reversed(store.search.characterisations(serial, simulated=run.simulated)):
        later = store.runs.load(run_id)
        if later.run.status == "complete" and later.run.started_at > run.started_at:
            new = next(each for each in later.analyses if each.uid == uid)
            if moved := moved_since(old, later.run, new, run.operator):
                store.runs.add_entry(run_id, moved)
            return moved.text if moved else None
    return None


def other_reference(store: Store, analysed: StoredRun, reference: StoredReference) -> Finding | None:
    """With no anchor of their own, files may have been swept on another reference than the one named.

    It is an error if the sweep shows that, and a warning if only the station's other runs suggest it.
    """
    run, assessment = analysed.run, analysed.analyses[-1].assessment
    if assessment.extraction.anchor or assessment.verdict == "error":
        return None
    named, kind = reference.against.reference, reference.run.simulated
    others = {}
    for serial in store.search.references(simulated=kind):
        if serial not in (named, run.dut) and (found := find_reference(store, serial, simulated=kind)):
            others[serial] = found.characterisation
    budget, measurement = assessment.criteria.budget, measurement_of(analysed)
    remedy = "If so, void this run, and import the files with that --reference."
    if better := fits_better(measurement, budget, reference=reference.characterisation, others=others):
        message = (
            f"The part on ports 1 and 2 measures as the reference {better}, and not as {named}. {remedy}"
        )
        return Finding(OTHER_REFERENCE, "error", message)
    if used := other_reference_used(store.database, run, before=run.started_at):
        message = (
            f"No anchor shows that {named} was mounted, and this station had last used the reference {used}. "
            f"The files may have been swept on that one. {remedy}"
        )
        return Finding(OTHER_REFERENCE, "warning", message)
    return _still_in_doubt(store, run)


def _still_in_doubt(store: Store, run: Run) -> Finding | None:
    """Files with that warning do not vouch for the next ones."""
    until = run.started_at + timedelta(microseconds=1)
    where = RunFilter(station=run.station, simulated=run.simulated, status="complete", until=until)
    last = store.search.latest(where)
    if last is None or last.reference != run.reference:
        return None
    findings = store.runs.provenance(last.id).file_findings
    return next((each for each in findings if each.code == OTHER_REFERENCE), None)
