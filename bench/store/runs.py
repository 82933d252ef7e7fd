"""Storing runs, and reading them back whole. Nothing is ever deleted, and no sweep ever changes."""

from collections.abc import Iterable
from dataclasses import replace

from sqlalchemy import select
from sqlalchemy.orm import Session

from bench.errors import BenchFault, InputError
from bench.records.run import (
    AnalysisRecord,
    JournalEntry,
    Run,
    RunSummary,
    Status,
    StoredRun,
    SweepRecord,
    now,
)
from bench.records.serialisation import dump, dump_analysis, load_analysis
from bench.store import codec
from bench.store.database import Database
from bench.store.models import (
    AnalysisDetailRow,
    AnalysisRow,
    JournalRow,
    OutcomeRow,
    RunDetailRow,
    RunRow,
    SweepRow,
)

_LARGEST_ID = 2**31 - 1


class Runs:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, stored_run: StoredRun) -> Run:
        """Store a new run with whatever it already has, in one transaction. It gets its id here."""
        run = stored_run.run
        with self._database.writing() as session:
            row = RunRow(**codec.values(run, RunSummary) | {"id": None, "sweeps": len(stored_run.sweeps)})
            session.add(row)
            session.flush()
            sequence, provenance = dump(run.sequence), dump(run.provenance)
            session.add(RunDetailRow(run_id=row.id, note=run.note, sequence=sequence, provenance=provenance))
            session.add_all(codec.sweep_row(row.id, *numbered) for numbered in enumerate(stored_run.sweeps))
            session.add_all(_journal_row(row, entry) for entry in stored_run.journal)
            for analysis in stored_run.analyses:
                _add_analysis(session, row, analysis)
            _set_status(row, run.status)
            return _updated(run, row)

    def add_sweep(self, run: Run, sweep: SweepRecord) -> Run:
        """Commit a sweep. A complete run becomes unfinished until it has been analysed again."""
        with self._database.writing() as session:
            row = _in_hand(session, run)
            session.add(codec.sweep_row(row.id, row.sweeps, sweep))
            row.sweeps += 1
            _set_status(row, "unfinished")
            return _updated(run, row)

    def add_analysis(self, run: Run, analysis: AnalysisRecord) -> Run:
        with self._database.writing() as session:
            row = _in_hand(session, run)
            if row.status == "unfinished":
                row.status, row.finished_at = "complete", analysis.created_at
            _add_analysis(session, row, analysis)
            _set_status(row, row.status)
            return _updated(run, row)

    def add_entry(self, run_ids: Iterable[int], entry: JournalEntry, status: Status | None = None) -> None:
        """Write in the journals of runs, and with the same stroke make them `suspect` or `void`.

        What rests on a characterisation falls with it: those runs become suspect.
        """
        with self._database.writing() as session:
            for run_id in run_ids:
                row = _row(session, run_id, lock=True)
                session.add(_journal_row(row, entry))
                if status:
                    _set_status(row, status)
                    text = (
                        f"Run {run_id}, which characterised the reference, is {status}. Test the part again."
                    )
                    for dependent in _resting_on(session, run_id):
                        session.add(_journal_row(dependent, replace(entry, kind="suspect", text=text)))
                        _set_status(dependent, "suspect")

    def void(self, run_id: int, operator: str, reason: str) -> None:
        self.add_entry([run_id], JournalEntry(now(), operator, "void", f"Voided: {reason}"), "void")

    def id_of(self, uid: str) -> int | None:
        with self._database.reading() as session:
            return session.scalar(select(RunRow.id).where(RunRow.uid == uid))

    def id_of_analysis(self, uid: str) -> int | None:
        """The id of the run that has this analysis."""
        with self._database.reading() as session:
            return session.scalar(select(AnalysisRow.run_id).where(AnalysisRow.uid == uid))

    def last_sweep_before(self, run: Run) -> tuple[str, SweepRecord] | None:
        """The serial number and the last sweep of what the run's station measured before it."""
        same_bench = (RunRow.station == run.station, RunRow.simulated == run.simulated, RunRow.sweeps > 0)
        earlier = select(RunRow).where(RunRow.id < run.id, *same_bench).order_by(RunRow.id.desc()).limit(1)
        with self._database.reading() as session:
            if (row := session.scalar(earlier)) is None:
                return None
            last = select(SweepRow).where(SweepRow.run_id == row.id, SweepRow.ordinal == row.sweeps - 1)
            return row.dut, codec.sweep_record(session.scalars(last).one())

    def load(self, run_id: int) -> StoredRun:
        with self._database.reading() as session:
            run = codec.run_record(_row(session, run_id), session.get_one(RunDetailRow, run_id))
            sweeps = select(SweepRow).where(SweepRow.run_id == run_id).order_by(SweepRow.ordinal)
            analyses = select(AnalysisDetailRow).join(AnalysisRow).where(AnalysisRow.run_id == run_id)
            journal = select(JournalRow).where(JournalRow.run_id == run_id).order_by(JournalRow.id)
            return StoredRun(
                run,
                tuple(codec.sweep_record(row) for row in session.scalars(sweeps)),
                tuple(
                    load_analysis(a.details, a.arrays)
                    for a in session.scalars(analyses.order_by(AnalysisRow.id))
                ),
                tuple(codec.record(JournalEntry, row) for row in session.scalars(journal)),
            )


def _row(session: Session, run_id: int, *, lock: bool = False) -> RunRow:
    row = session.get(RunRow, run_id, with_for_update=lock or None) if 0 < run_id <= _LARGEST_ID else None
    if row is None:
        raise InputError(f"There is no run {run_id}. `feedbench runs` lists them.")
    return row


def _resting_on(session: Session, run_id: int) -> list[RunRow]:
    characterisations = select(AnalysisRow.uid).where(AnalysisRow.run_id == run_id)
    runs = select(AnalysisRow.run_id).where(AnalysisRow.against_uid.in_(characterisations))
    found = session.scalars(select(RunRow).where(RunRow.id.in_(runs)).with_for_update())
    return [run for run in found if run.status == "complete" and run.purpose != "verification"]


def _in_hand(session: Session, run: Run) -> RunRow:
    """The run's row, provided that nobody else has moved the run on."""
    row = _row(session, run.id, lock=True)
    if (row.sweeps, row.status) != (run.sweeps, run.status):
        raise BenchFault(f"Run {run.id} was changed by another process, and is now {row.status}.")
    return row


def _updated(run: Run, row: RunRow) -> Run:
    return replace(run, **codec.values(row, RunSummary))


def _journal_row(run: RunRow, entry: JournalEntry) -> JournalRow:
    return JournalRow(run_id=run.id, **codec.values(entry, JournalEntry))


def _set_status(row: RunRow, status: str) -> None:
    """Only a complete run shows its analysis's verdict, so that nothing doubtful reads `pass`."""
    row.status = status
    if status != "complete":
        row.verdict = "error" if status == "suspect" else None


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
    run.analysis_id, run.verdict = row.id, assessment.verdict
    axial_ratios = [o.worst_db for o in assessment.outcomes if o.quantity == "axial_ratio"]
    run.worst_ar_db = max((worst for worst in axial_ratios if worst is not None), default=None)
    if run.first_verdict is None and assessment.verdict != "error":
        run.first_verdict = assessment.verdict
