"""Storing runs, and reading them back whole. Nothing is ever deleted, and no sweep ever changes."""

from collections.abc import Iterable
from dataclasses import replace

from sqlalchemy import select
from sqlalchemy.orm import Session

from bench.analysis.calibration.correction import FlangeCorrection
from bench.errors import BenchFault, InputError
from bench.records.calibration import CalibrationRecord
from bench.records.journal import JournalEntry
from bench.records.run import (
    AnalysisRecord,
    Provenance,
    Run,
    RunSummary,
    StoredRun,
    SweepRecord,
)
from bench.records.serialisation import (
    dump,
    dump_analysis,
    load_analysis,
    load_provenance,
    load_stored_sequence,
)
from bench.store import codec
from bench.store.admission import admit_run
from bench.store.calibrations import add_calibration, own_id
from bench.store.database import Database
from bench.store.models import (
    LARGEST_ID,
    AnalysisDetailRow,
    AnalysisRow,
    JournalRow,
    OutcomeRow,
    RunDetailRow,
    RunRow,
    SweepRow,
)
from bench.store.standings import update_standings
from sequences.model import Sequence

#: A line asks for its anchor's analysis and its calibration's at every feed.
_KEPT_ANALYSES = 4


class Runs:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._kept: dict[str, AnalysisRecord] = {}

    def add(self, stored_run: StoredRun, *, restored: bool = False) -> Run:
        """Store a new run with whatever it already has, in one transaction. It gets its id here.

        Its lot may refuse it, unless it is `restored` from an archive: what has happened elsewhere is a fact.
        """
        run, bench = stored_run.run, stored_run.run.provenance
        with self._database.writing() as session:
            if not restored:
                admit_run(session, stored_run)
            row = RunRow(
                **codec.values(run, RunSummary) | {"id": None, "sweeps": 0},
                dut_folded=run.dut.casefold(),
                characterisation_uid=bench.against.uid if bench.against else None,
                calibration_id=own_id(session, bench.calibration),
                correction_uid=bench.correction_uid,
            )
            session.add(row)
            session.flush()
            sequence, provenance = dump(run.sequence), dump(run.provenance)
            session.add(RunDetailRow(run_id=row.id, note=run.note, sequence=sequence, provenance=provenance))
            _extend(session, row, stored_run.sweeps, stored_run.analyses, stored_run.journal)
            row.status, row.finished_at = run.status, run.finished_at
            update_standings(session, [row], run.operator)
            return _updated(run, row)

    def merge(self, run_id: int, copy: StoredRun) -> None:
        """Take in, at one stroke, what another database's copy of a run has and this one lacks."""
        with self._database.writing() as session:
            row = _row(session, run_id)
            known = set(session.scalars(select(AnalysisRow.uid).where(AnalysisRow.run_id == run_id)))
            journal, status = _journal(session, run_id), row.status
            sweeps = copy.sweeps[row.sweeps :]
            analyses = [analysis for analysis in copy.analyses if analysis.uid not in known]
            concluded = copy.run.status in ("complete", "suspect") and len(copy.sweeps) >= row.sweeps
            _extend(session, row, sweeps, analyses, [entry for entry in copy.journal if entry not in journal])
            if status != "void" and (sweeps or analyses):
                row.status = (
                    "complete" if concluded or (status != "unfinished" and not sweeps) else "unfinished"
                )
                row.finished_at = copy.run.finished_at or row.finished_at
            update_standings(session, [row], copy.run.operator)

    def add_sweep(self, run: Run, sweep: SweepRecord, operator: str) -> Run:
        """Commit a sweep. A complete run becomes unfinished until it has been analysed again."""
        with self._database.writing() as session:
            row = _in_hand(session, run)
            _extend(session, row, sweeps=[sweep])
            row.status = "unfinished"
            update_standings(session, [row], operator)
            return _updated(run, row)

    def add_analysis(
        self,
        run: Run,
        analysis: AnalysisRecord,
        operator: str,
        entries: Iterable[tuple[int, JournalEntry]] = (),
        calibration: CalibrationRecord | None = None,
    ) -> Run:
        """With it go `entries`, each for the run with this id, and any calibration that it made."""
        with self._database.writing() as session:
            row = _in_hand(session, run)
            if row.status == "unfinished":
                row.status, row.finished_at = "complete", analysis.created_at
            _extend(session, row, analyses=[analysis])
            if calibration:
                add_calibration(session, calibration)
            update_standings(session, {row, *_add_entries(session, entries)}, operator)
            return _updated(run, row)

    def add_entry(self, run_id: int, entry: JournalEntry) -> None:
        """An entry may void the run or make it suspect, and with it whatever rests on it."""
        self.add_entries([run_id], entry)

    def add_entries(self, run_ids: Iterable[int], entry: JournalEntry) -> None:
        with self._database.writing() as session:
            update_standings(session, _add_entries(session, ((n, entry) for n in run_ids)), entry.operator)

    def analysis(self, uid: str) -> AnalysisRecord | None:
        """An analysis never changes, so the last few are kept."""
        if (analysis := self._kept.get(uid)) is None:
            query = select(AnalysisDetailRow).join(AnalysisRow).where(AnalysisRow.uid == uid)
            with self._database.reading() as session:
                if (row := session.scalar(query)) is None:
                    return None
                analysis = load_analysis(row.details, row.arrays)
            self._kept = dict([*self._kept.items(), (uid, analysis)][-_KEPT_ANALYSES:])
        return analysis

    def correction(self, uid: str | None) -> FlangeCorrection | None:
        extraction = analysis.assessment.extraction if uid and (analysis := self.analysis(uid)) else None
        return FlangeCorrection(extraction.frequency_hz, extraction.terms) if extraction else None

    def provenance_of_analysis(self, uid: str) -> Provenance:
        query = select(RunDetailRow.provenance).join(AnalysisRow, AnalysisRow.run_id == RunDetailRow.run_id)
        with self._database.reading() as session:
            return load_provenance(session.scalars(query.where(AnalysisRow.uid == uid)).one())

    def provenance(self, run_id: int) -> Provenance:
        with self._database.reading() as session:
            return load_provenance(session.get_one(RunDetailRow, run_id).provenance)

    def sequence(self, run_id: int) -> Sequence:
        with self._database.reading() as session:
            return load_stored_sequence(session.get_one(RunDetailRow, run_id).sequence)

    def journal(self, run_id: int) -> tuple[JournalEntry, ...]:
        with self._database.reading() as session:
            return _journal(session, run_id)

    def id_of(self, uid: str) -> int | None:
        with self._database.reading() as session:
            return session.scalar(select(RunRow.id).where(RunRow.uid == uid))

    def id_of_analysis(self, uid: str) -> int | None:
        """The id of the run that has this analysis."""
        with self._database.reading() as session:
            return session.scalar(select(AnalysisRow.run_id).where(AnalysisRow.uid == uid))

    def load(self, run_id: int) -> StoredRun:
        with self._database.reading() as session:
            stored_run = load_run(session, run_id)
        return replace(stored_run, correction=self.correction(stored_run.run.provenance.correction_uid))


def load_run(session: Session, run_id: int) -> StoredRun:
    """Without its correction."""
    run = codec.run_record(_row(session, run_id), session.get_one(RunDetailRow, run_id))
    sweeps = select(SweepRow).where(SweepRow.run_id == run_id).order_by(SweepRow.ordinal)
    analyses = select(AnalysisDetailRow).join(AnalysisRow).where(AnalysisRow.run_id == run_id)
    return StoredRun(
        run,
        tuple(codec.sweep_record(row) for row in session.scalars(sweeps)),
        tuple(load_analysis(a.details, a.arrays) for a in session.scalars(analyses.order_by(AnalysisRow.id))),
        _journal(session, run_id),
    )


def _row(session: Session, run_id: int) -> RunRow:
    row = session.get(RunRow, run_id) if 0 < run_id <= LARGEST_ID else None
    if row is None:
        raise InputError(f"There is no run {run_id}. `feedbench runs` lists them.")
    return row


def _journal(session: Session, run_id: int) -> tuple[JournalEntry, ...]:
    entries = select(JournalRow).where(JournalRow.run_id == run_id).order_by(JournalRow.id)
    return tuple(codec.record(JournalEntry, row) for row in session.scalars(entries))


def _in_hand(session: Session, run: Run) -> RunRow:
    """The run's row, provided that nobody else has moved the run on."""
    row = _row(session, run.id)
    concluded = {row.status, run.status} <= {"complete", "suspect"}
    if row.sweeps != run.sweeps or not (row.status == run.status or concluded):
        raise BenchFault(f"Run {run.id} was changed by another process, and is now {row.status}.")
    return row


def _updated(run: Run, row: RunRow) -> Run:
    return replace(run, **codec.values(row, RunSummary))


def _add_entries(session: Session, entries: Iterable[tuple[int, JournalEntry]]) -> set[RunRow]:
    rows = set()
    for run_id, entry in entries:
        rows.add(_row(session, run_id))
        session.add(codec.journal_row(run_id, entry))
    return rows


def _extend(
    session: Session,
    row: RunRow,
    sweeps: Iterable[SweepRecord] = (),
    analyses: Iterable[AnalysisRecord] = (),
    journal: Iterable[JournalEntry] = (),
) -> None:
    for sweep in sweeps:
        session.add(codec.sweep_row(row.id, row.sweeps, sweep))
        row.sweeps += 1
        row.first_swept_at, row.last_swept_at = row.first_swept_at or sweep.taken_at, sweep.taken_at
    for analysis in analyses:
        _add_analysis(session, row, analysis)
    session.add_all(codec.journal_row(row.id, entry) for entry in journal)


def _add_analysis(session: Session, run: RunRow, analysis: AnalysisRecord) -> None:
    assessment = analysis.assessment
    row = AnalysisRow(
        uid=analysis.uid,
        run_id=run.id,
        created_at=analysis.created_at,
        software_version=analysis.software_version,
        method=assessment.extraction.method,
        verdict=assessment.verdict,
        characterises=analysis.characterises,
        against_uid=analysis.against.uid if analysis.against else None,
        outline=codec.outline(assessment),
    )
    session.add(row)
    session.flush()
    details, arrays = dump_analysis(analysis)
    session.add(AnalysisDetailRow(analysis_id=row.id, details=details, arrays=arrays))
    for position, outcome in enumerate(assessment.outcomes):
        figures = {
            name: getattr(outcome, name) for name in ("label", "verdict", "worst_db", "limit_db", "upper")
        }
        session.add(OutcomeRow(analysis_id=row.id, position=position, **figures))
    run.analysis_id, run.excess_loss_db = row.id, assessment.extraction.excess_loss_db
    earlier = None if assessment.extraction.anchor else analysis.earlier_anchor
    run.anchor_uid = earlier.uid if earlier else None
    axial_ratios = [o.worst_db for o in assessment.outcomes if o.quantity == "axial_ratio"]
    run.worst_ar_db = max((worst for worst in axial_ratios if worst is not None), default=None)
