"""Taking bare Touchstone files into the database, as a new run."""

import hashlib
from dataclasses import dataclass, replace
from datetime import timedelta
from itertools import groupby

from bench.analysis.measurement import Measurement
from bench.errors import InputError
from bench.evaluation import evaluate, find_reference, moved_reference
from bench.exchange.copies import originals
from bench.exchange.dating import Dating, date_caution, doubt_undated_passes, undated_entry
from bench.exchange.left_on import doubt_the_later, like_another_feed, not_changed, same_sweeps
from bench.exchange.restoring import Imported
from bench.exchange.wrong_port import doubt_the_later_port, port_doubt, wrong_port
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
from bench.live.identity.sides import sides_entry
from bench.offline import AnalysisOptions
from bench.records.analysis import Criteria
from bench.records.journal import JournalEntry, entries_for
from bench.records.run import Provenance, Run, StoredRun, SweepRecord, now
from bench.records.serialisation import dump
from bench.settings import Settings
from bench.standards import with_calibration_doubts
from bench.store.store import Store
from bench.version import __version__
from sequences.connections import CONNECTIONS
from sequences.fields import validate
from sequences.model import STORED, Sequence, StepTable, SweepTable

#: A copy is dated so much before its original, so that it does not answer even that run's failure.
_JUST_BEFORE = timedelta(seconds=1)


@dataclass(frozen=True)
class Label:
    """What bare files do not say about themselves."""

    dut: str
    reference: str | None
    lot: str | None
    operator: str
    folder: str
    dating: Dating


def adopt(
    store: Store, files: RunFolder, label: Label, options: AnalysisOptions, settings: Settings
) -> Imported:
    """Store bare files as a run. The same sweeps under the same serial numbers are the same run."""
    measurement, taken_at = in_bench_order(files, settings.vna_ports), label.dating.at
    budget = with_stated_residuals(settings.budget(), files.comments)
    criteria = options.applied_to(Criteria(budget), measurement)
    sweeps = tuple(
        SweepRecord(
            step, s.connection, s.angle_deg, s.third, None, taken_at, measurement.frequency_hz, s.s, s.ports
        )
        for step, s in enumerate(measurement.sweeps)
    )
    # Files that are saved or copied again get a new date, and must not count as a later test.
    taken_at = min(taken_at, store.search.first_taken([sweep.checksum for sweep in sweeps]) or taken_at)
    copied = [each.run for each in originals(store, label.dut, sweeps, simulated=files.simulated)]
    taken_at = min([taken_at, *(each.started_at - _JUST_BEFORE for each in copied)])
    sweeps = tuple(replace(sweep, taken_at=taken_at) for sweep in sweeps)
    identity = [label.dut, label.reference, *sorted(f"{s.angle_deg} {s.checksum}" for s in sweeps)]
    uid = hashlib.sha256(repr(identity).encode()).hexdigest()[:32]
    if known := store.runs.id_of(uid):
        run = store.runs.load(known).run
        if (run.lot, run.sequence.limits) != (label.lot, criteria.limits):
            raise InputError(
                f"These files are already run {known}, with another lot or other limits. "
                f"To judge it anew: feedbench reanalyze {known} --limits SEQUENCE"
            )
        return Imported(known, label.dut, new=False)
    # Simulated files may stand for any number of parts; a real sweep is that of one.
    if not files.simulated and (holder := store.search.holder_of([sweep.checksum for sweep in sweeps])):
        raise InputError(
            f"These sweeps are already stored, as run {holder.id} ({holder.dut}). Void that first."
        )
    reference = None
    if CONNECTIONS[sweeps[0].connection].needs_characterisation:
        serial = label.reference or ""
        reference = find_reference(store, serial, simulated=files.simulated) or find_reference(
            store, serial, simulated=None
        )
        if reference is None:
            raise InputError(
                "One connection needs a characterised reference. Import its run, and give --reference."
            )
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
        ),
    )
    journal = (
        JournalEntry(now(), label.operator, kind, text) for kind, text in entries_for(dict.fromkeys(findings))
    )
    stored_run = with_calibration_doubts(store, StoredRun(run, sweeps, journal=tuple(journal)))
    if twins := [] if files.simulated else same_sweeps(store, stored_run):
        stored_run = replace(stored_run, journal=(*stored_run.journal, not_changed(run, twins[0])))
    elif alike := like_another_feed(store, stored_run, reference.characterisation if reference else None):
        warned = replace(run.provenance, file_findings=(*run.provenance.file_findings, alike))
        stored_run = replace(stored_run, run=replace(run, provenance=warned))
    analysis = evaluate(stored_run, criteria, reference, settings.line)
    if sides := sides_entry(store, run, analysis):
        stored_run = replace(
            stored_run, journal=(*stored_run.journal, JournalEntry(now(), run.operator, *sides))
        )
        analysis = evaluate(stored_run, criteria, reference, settings.line)
    ports_in_doubt = port_doubt(store, replace(stored_run, analyses=(analysis,)))
    if entry := wrong_port(run, ports_in_doubt):
        stored_run = replace(stored_run, journal=(*stored_run.journal, entry))
        analysis = evaluate(stored_run, criteria, reference, settings.line)
    analysis = replace(analysis, limits_from=options.limits_name)
    store.search.require_kind(run.lot, simulated=run.simulated)
    if moved := moved_reference(store, run, analysis, label.operator):
        stored_run = replace(stored_run, journal=(*stored_run.journal, moved))
    stored_run = replace(stored_run, analyses=(analysis,))
    if undated := undated_entry(store, stored_run, required=label.dating.required):
        stored_run = replace(stored_run, journal=(*stored_run.journal, undated))
    run = store.runs.add(stored_run)
    doubt_the_later(store, run, twins)
    doubt_the_later_port(store, run, ports_in_doubt)
    doubt_undated_passes(store, run)
    again = f"These are the sweeps of run {copied[0].id}, saved anew, and keep its date." if copied else None
    cautions = again, date_caution(store, run, undated), moved.text if moved else None
    return Imported(run.id, run.dut, new=True, caution=" ".join(filter(None, cautions)) or None)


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
