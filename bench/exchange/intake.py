"""Taking bare Touchstone files into the database, as a new run."""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import groupby

from bench.analysis.measurement import Measurement
from bench.errors import AnalysisError, InputError
from bench.evaluation import StoredReference
from bench.exchange.against_the_part import add_imported
from bench.exchange.bolted_again import warn_the_other
from bench.exchange.copies import originals
from bench.exchange.dating import (
    Dating,
    doubt_later_passes,
    never_taken_as_earlier,
    undated_caution,
    undated_entry,
)
from bench.exchange.left_on import doubt_if_stored_meanwhile, doubt_the_later
from bench.exchange.own_runs import OwnRuns
from bench.exchange.reference_then import compare_with_the_next, failures_that_day, reference_at
from bench.exchange.restoring import Imported
from bench.exchange.scrutiny import Scrutiny
from bench.exchange.stored_before import first_dating, identify
from bench.exchange.unread_labels import label_caution
from bench.exchange.wrong_port import doubt_the_later_port
from bench.files.belonging import other_serials
from bench.files.evidence import (
    bare_adapters,
    doubts_about,
    in_bench_order,
    in_two_passes,
    references_in_bench_order,
    with_stated_residuals,
)
from bench.files.folder import RunFolder
from bench.offline import AnalysisOptions
from bench.records.analysis import Criteria
from bench.records.journal import RETEST, JournalEntry, entries_for, open_suspicions
from bench.records.run import Provenance, Run, StoredRun, SweepRecord, now
from bench.records.serialisation import dump
from bench.settings import Settings
from bench.store.admission import AlreadyStored, require_new_sweeps
from bench.store.search import RunFilter
from bench.store.store import Store
from bench.verdict.in_lot import WITHIN_LIMITS
from bench.version import __version__
from sequences.connections import CONNECTIONS
from sequences.fields import validate
from sequences.model import STORED, Sequence, StepTable, SweepTable


@dataclass(frozen=True)
class Label:
    """What bare files do not say about themselves."""

    dut: str
    reference: str | None
    lot: str | None
    operator: str
    folder: str
    dating: Dating
    #: Why the part was tested again.
    reason: str | None = None


def adopt(
    store: Store, files: RunFolder, label: Label, options: AnalysisOptions, settings: Settings
) -> Imported:
    """Store bare files as a run. The same sweeps under the same serial numbers are one run, until voided."""
    measurement = in_bench_order(files, settings.vna_ports)
    budget = with_stated_residuals(settings.budget(), files.comments)
    criteria = options.applied_to(Criteria(budget), measurement)
    sweeps = _sweeps(measurement, label.dating)
    seen_id = store.runs.last_id()
    uid, before = identify(store, label.dut, label.reference, sweeps)
    try:
        if before and before.run.status != "void":
            return _already_stored(store, before, label, criteria)
        # Simulated files may stand for any number of parts; a real sweep is that of one.
        if not files.simulated:
            with store.database.reading() as session:
                require_new_sweeps(session, sweeps)
    except InputError as refusal:
        stands = before and before.run.verdict in ("fail", "marginal-fail")
        # Files that cannot be judged are refused all the same.
        with suppress(InputError, AnalysisError):
            if not stands:
                reference = _reference(store, sweeps, label, files)
                new = _new_run(store, uid, files, label, criteria, reference, settings)
                _tell_of_a_failure(
                    refusal, Scrutiny(store, new, criteria, reference, settings.line, limits_from=None)
                )
        raise
    copied = originals(store, label.dut, sweeps, simulated=files.simulated)
    label = replace(label, dating=first_dating(store, label.dating, sweeps, copied))
    reference = _reference(store, sweeps, label, files)
    new = _new_run(store, uid, files, label, criteria, reference, settings)
    new = replace(new, journal=(*new.journal, *failures_that_day(store, new.run, label.dating)))
    if before and before.run.provenance.against == new.run.provenance.against:
        if _is_the_same_pass(before, new.run) and not label.reason:
            caution = (
                f"Run {before.run.id} is void. To take its files in again as they were, give a --reason."
            )
            return Imported(before.run.id, label.dut, new=False, caution=caution)
        # Voiding a run does not clear its sweeps of suspicion.
        new = replace(new, journal=(*new.journal, *open_suspicions(before.journal)))
    scrutiny = Scrutiny(store, new, criteria, reference, settings.line, limits_from=options.limits_name)
    scrutiny.check(simulated_files=files.simulated)
    try:
        run, cautions = _store(store, scrutiny, label.dating, sole=not files.simulated)
    except AlreadyStored:
        # Another station has taken them in meanwhile.
        if run_id := store.runs.id_of(uid):
            return _already_stored(store, store.runs.load(run_id), label, criteria)
        raise
    if not files.simulated:
        cautions.append(doubt_if_stored_meanwhile(store, replace(new, run=run), seen_id))
    if copied:
        again = "which is void" if copied[0].run.status == "void" else "saved anew"
        cautions.insert(0, f"These are the sweeps of run {copied[0].run.id}, {again}, and keep its date.")
    return Imported(run.id, run.dut, new=True, caution=" ".join(filter(None, cautions)) or None)


def _reference(
    store: Store, sweeps: tuple[SweepRecord, ...], label: Label, files: RunFolder
) -> StoredReference | None:
    if not CONNECTIONS[sweeps[0].connection].needs_characterisation:
        return None
    return reference_at(store, label.reference or "", label.dating, simulated=files.simulated)


def _tell_of_a_failure(refusal: InputError, scrutiny: Scrutiny) -> None:
    if scrutiny.shows_a_failure:
        lost = f"These files show a FAILURE of {scrutiny.analysed.run.dut}, and it was not stored."
        refusal.args = (f"{refusal} {lost}",)


def _sweeps(measurement: Measurement, dating: Dating) -> tuple[SweepRecord, ...]:
    frequency_hz = measurement.frequency_hz
    return tuple(
        SweepRecord(step, s.connection, s.angle_deg, s.third, None, dating.at, frequency_hz, s.s, s.ports)
        for step, s in enumerate(measurement.sweeps)
    )


def _already_stored(store: Store, stored_run: StoredRun, label: Label, criteria: Criteria) -> Imported:
    run = stored_run.run
    if run.lot == label.lot and run.sequence.limits != criteria.limits and store.parts.of_lot(run.lot):
        raise InputError(
            f"These files are already run {run.id}, as the test '{stored_run.test_name}'. Each approved test "
            f"needs its own sweep, so measure {run.dut} again. If they were imported as the wrong test, "
            f"void run {run.id} and import them again."
        )
    if (run.lot, run.sequence.limits) != (label.lot, criteria.limits):
        raise InputError(
            f"These files are already run {run.id}, with another lot or other limits. To judge it anew: "
            f"feedbench reanalyze {run.id} --limits SEQUENCE. For another lot, void it and import them again."
        )
    return Imported(run.id, label.dut, new=False)


def _is_the_same_pass(void: StoredRun, run: Run) -> bool:
    """A script that imports a whole folder again must not bring back what somebody has struck out."""
    then, verdict = void.run, void.analyses[-1].assessment.verdict
    same = (then.lot, then.sequence.limits) == (run.lot, run.sequence.limits)
    timed = then.provenance.dated_by == "day" != run.provenance.dated_by
    return same and not timed and verdict in (*WITHIN_LIMITS, None)


def _new_run(
    store: Store,
    uid: str,
    files: RunFolder,
    label: Label,
    criteria: Criteria,
    reference: StoredReference | None,
    settings: Settings,
) -> StoredRun:
    """With all that the files say against themselves."""
    measurement, taken_at = in_bench_order(files, settings.vna_ports), label.dating.at
    sequence = _sequence(measurement, criteria)
    # What cannot be read back must not be stored.
    validate(Sequence, dump(sequence), "These files cannot be stored", context=STORED)
    findings = (*doubts_about(files), *other_serials(files, label.dut, label.reference))
    if store.calibrations.recorded_during(settings.station, taken_at, taken_at, simulated=files.simulated):
        findings = (*findings, *bare_adapters(files, criteria.budget))
    run = Run(
        id=0,
        uid=uid,
        dut=label.dut,
        reference=label.reference,
        third=None,
        lot=label.lot,
        purpose="measurement",
        status="complete",
        verdict=None,
        sequence_name=sequence.name,
        operator=label.operator,
        station=settings.station,
        simulated=files.simulated or (reference is not None and reference.run.simulated),
        started_at=taken_at,
        finished_at=taken_at,
        sequence=sequence,
        provenance=Provenance(
            "files",
            __version__,
            criteria.budget,
            measurement.vna_ports,
            folder=label.folder,
            two_passes=in_two_passes(measurement),
            against=reference.against if reference else None,
            file_instrument=_instruments(files),
            file_reference_ohm=references_in_bench_order(files, settings.vna_ports),
            file_findings=tuple(finding for finding in findings if finding.severity != "error"),
            dated_by=label.dating.source,
            maybe_from=doubt.since if (doubt := label.dating.doubt) and doubt.grave else None,
        ),
    )
    entries = [(RETEST, f"Retest: {label.reason}")] if label.reason else []
    entries += entries_for(dict.fromkeys(findings))
    journal = tuple(JournalEntry(now(), label.operator, kind, text) for kind, text in entries)
    return StoredRun(run, _sweeps(measurement, label.dating), journal=journal)


def _store(store: Store, scrutiny: Scrutiny, dating: Dating, *, sole: bool) -> tuple[Run, list[str | None]]:
    """Store the run, and what follows for other runs. Gives what to tell whoever imports it, too."""
    stored_run, reordered = never_taken_as_earlier(store, scrutiny.analysed, dating)
    own_runs = OwnRuns(store, stored_run, scrutiny.characterisation)
    stored_run = own_runs.stored_run
    try:
        store.search.require_kind(stored_run.run.lot, simulated=stored_run.run.simulated)
        if undated := undated_entry(store, stored_run, dating):
            stored_run = replace(stored_run, journal=(*stored_run.journal, undated))
        run, let_in = add_imported(store, stored_run, sole=sole, contradicts=bool(own_runs.later_passes))
    except InputError as refusal:
        _tell_of_a_failure(refusal, scrutiny)
        raise
    held = own_runs.warn_the_passes(run)
    warn_the_other(store, run, scrutiny.much_like)
    doubt_the_later(store, run, scrutiny.twins)
    doubt_the_later_port(store, run, scrutiny.ports_in_doubt)
    return run, [
        let_in,
        reordered,
        *(label_caution(run_id, run.dut) for run_id in held),
        doubt_later_passes(store, run, own_runs.later_passes),
        undated_caution(run, undated) if undated else None,
        scrutiny.moved.text if scrutiny.moved else compare_with_the_next(store, run, stored_run.analyses[-1]),
        _not_counted(store, run),
    ]


def _not_counted(store: Store, run: Run) -> str | None:
    if run.lot and not run.sequence.limits and store.search.latest(RunFilter(lot=run.lot, verdict="pass")):
        return (
            f"With no limits, {run.dut} does not count in the yield of {run.lot}. "
            f"To judge it: feedbench reanalyze {run.id} --limits SEQUENCE"
        )
    return None


def _instruments(files: RunFolder) -> str:
    """What the headers name, or nothing."""
    named = [file.instrument for file in files.files]
    listed = "; ".join(each[:120] for each in list(dict.fromkeys(filter(None, named)))[:3])
    return f"{listed} (some of the files name none)" if listed and None in named else listed


def _sequence(measurement: Measurement, criteria: Criteria) -> Sequence:
    """What the files show was done. It is never run, so it need not meet a sequence file's rules."""
    steps = []
    for (connection, third), group in groupby(measurement.sweeps, key=lambda s: (s.connection, s.third)):
        sweeps = list(group)
        # A 2-port analyser's second pass repeats the angles of its first.
        sweeps = [sweep for sweep in sweeps if sweep.ports == sweeps[0].ports]
        angles = tuple(
            (s.angle_deg % 360 if abs(s.angle_deg) > 360 else s.angle_deg)
            for s in sweeps
            if s.angle_deg is not None and CONNECTIONS[connection].turned
        )
        boltings = len(sweeps) if CONNECTIONS[connection].takes_boltings else 1
        steps.append(
            StepTable.model_construct(
                connection=connection, angles_deg=angles, third=third, boltings=boltings
            )
        )
    frequency_hz, first = measurement.frequency_hz, measurement.sweeps[0]
    return Sequence.model_construct(
        name="Imported files",
        sweep=SweepTable.model_construct(
            start=float(frequency_hz[0]), stop=float(frequency_hz[-1]), points=len(frequency_hz)
        ),
        steps=tuple(steps),
        limits=criteria.limits,
        decision_rule=criteria.decision_rule,
        design=criteria.design,
        ports=(first.bench_ports[0], 3, 4) if in_two_passes(measurement) else first.bench_ports,
    )
