"""The record of a station's calibrations, and of their verifications."""

from dataclasses import replace

from sqlalchemy import select
from sqlalchemy.orm import Session

from bench.errors import InputError
from bench.records.calibration import CalibrationRecord, MeasuredResiduals
from bench.records.journal import VOID, JournalEntry
from bench.records.serialisation import load
from bench.store import codec
from bench.store.database import Database
from bench.store.models import LARGEST_ID, AnalysisDetailRow, AnalysisRow, CalibrationRow, RunRow
from bench.store.standings import update_standings

_COLUMNS = (
    "station",
    "calibrated_at",
    "kit",
    "operator",
    "temperature_c",
    "note",
    "simulated",
    "correction_uid",
)


class Calibrations:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, calibration: CalibrationRecord) -> CalibrationRecord:
        """It gets its id here."""
        with self._database.writing() as session:
            return replace(calibration, id=add_calibration(session, calibration))

    def get(self, calibration_id: int) -> CalibrationRecord:
        with self._database.reading() as session:
            return _record(session, _row(session, calibration_id))

    def of(
        self, station: str, *, simulated: bool | None = None, most: int | None = None
    ) -> list[CalibrationRecord]:
        """Newest first."""
        query = select(CalibrationRow).where(CalibrationRow.station == station)
        query = query if simulated is None else query.where(CalibrationRow.simulated == simulated)
        query = query.order_by(CalibrationRow.calibrated_at.desc(), CalibrationRow.id.desc()).limit(most)
        with self._database.reading() as session:
            return [_record(session, row) for row in session.scalars(query)]

    def last_verification(self, calibration_id: int) -> tuple[int, str | None] | None:
        """The id and the verdict of the latest verification that was finished and is not void."""
        with self._database.reading() as session:
            rows = _verifications(session, calibration_id)
            return (rows[0].id, rows[0].verdict) if rows else None

    def verifications(self, calibration_id: int) -> list[tuple[int, MeasuredResiduals]]:
        """Each one's run id and figures, newest first, with those that were past the bench's limits."""
        with self._database.reading() as session:
            found = ((row.id, _residuals(session, row)) for row in _verifications(session, calibration_id))
            return [(run_id, residuals) for run_id, residuals in found if residuals]

    def unverified_runs(self, calibration: CalibrationRecord) -> list[int]:
        """The runs under this calibration since its last sound verification."""
        since = calibration.residuals.verified_at if calibration.residuals else calibration.calibrated_at
        query = select(RunRow.id).where(RunRow.calibration_id == calibration.id, RunRow.last_swept_at > since)
        with self._database.reading() as session:
            return list(
                session.scalars(query.where(RunRow.purpose == "measurement", RunRow.status != "void"))
            )

    def void(self, calibration_id: int, entry: JournalEntry) -> None:
        """A measured calibration is voided with its run. Whatever was measured under it becomes suspect."""
        with self._database.writing() as session:
            row = _row(session, calibration_id)
            if run := _run_of(session, row):
                session.add(codec.journal_row(run.id, entry))
                update_standings(session, [run], entry.operator)
                return
            row.void = f"{entry.text} ({entry.operator})"
            under_it = session.scalars(select(RunRow).where(RunRow.calibration_id == calibration_id)).all()
            update_standings(session, under_it, entry.operator)


def add_calibration(session: Session, calibration: CalibrationRecord) -> int:
    row = CalibrationRow(**{name: getattr(calibration, name) for name in _COLUMNS})
    session.add(row)
    session.flush()
    return row.id


def own_id(session: Session, calibration: CalibrationRecord | None) -> int | None:
    """Its id, unless the record is another database's, where the same id means something else."""
    row = session.get(CalibrationRow, calibration.id) if calibration else None
    same = (
        row
        and calibration
        and (row.station, row.calibrated_at) == (calibration.station, calibration.calibrated_at)
    )
    return row.id if row and same else None


def _row(session: Session, calibration_id: int) -> CalibrationRow:
    row = session.get(CalibrationRow, calibration_id) if 0 < calibration_id <= LARGEST_ID else None
    if row is None:
        raise InputError(
            f"There is no calibration {calibration_id}. `feedbench calibration list` lists them."
        )
    return row


def _run_of(session: Session, row: CalibrationRow) -> RunRow | None:
    if row.correction_uid is None:
        return None
    query = select(RunRow).join(AnalysisRow, AnalysisRow.run_id == RunRow.id)
    return session.scalar(query.where(AnalysisRow.uid == row.correction_uid))


def _record(session: Session, row: CalibrationRow) -> CalibrationRecord:
    run = _run_of(session, row)
    sound = next((each for each in _verifications(session, row.id) if each.verdict == "pass"), None)
    return CalibrationRecord(
        id=row.id,
        **{name: getattr(row, name) for name in _COLUMNS},
        residuals=_residuals(session, sound) if sound else None,
        void=f"Its run, {run.id}, is void." if run and run.status == VOID else row.void,
    )


def _verifications(session: Session, calibration_id: int) -> list[RunRow]:
    query = select(RunRow).where(
        RunRow.calibration_id == calibration_id, RunRow.purpose == "calibration-check"
    )
    finished = query.where(RunRow.status.in_(("complete", "suspect")))
    return list(session.scalars(finished.order_by(RunRow.started_at.desc())))


def _residuals(session: Session, run: RunRow) -> MeasuredResiduals | None:
    details = session.scalars(
        select(AnalysisDetailRow.details).where(AnalysisDetailRow.analysis_id == run.analysis_id)
    )
    residuals: MeasuredResiduals | None = load(MeasuredResiduals | None, details.one().get("residuals"))
    return residuals
