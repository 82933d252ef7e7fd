"""The record of a station's calibrations, and of their verifications."""

from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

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


class CalibrationCheck(NamedTuple):
    run_id: int
    verdict: str | None
    #: Also where they are past the bench's limits.
    residuals: MeasuredResiduals | None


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

    def checks(self, calibration_id: int) -> list[CalibrationCheck]:
        """The verifications that were finished and are not void, newest first."""
        with self._database.reading() as session:
            rows = _verifications(session, calibration_id)
            return [CalibrationCheck(row.id, row.verdict, _residuals(session, row)) for row in rows]

    def runs_under(
        self, calibration: CalibrationRecord, *, after: datetime, before: datetime | None = None
    ) -> list[int]:
        """The ids of the measurements that were made under it in this time, imported ones too."""
        with self._database.reading() as session:
            if calibration.correction_uid:
                under = RunRow.correction_uid == calibration.correction_uid
            else:
                under = RunRow.calibration_id == (own_id(session, calibration) or 0)
            query = select(RunRow.id).where(under, RunRow.purpose == "measurement", RunRow.status != VOID)
            query = query.where(RunRow.first_swept_at < before) if before else query
            return list(session.scalars(query.where(RunRow.last_swept_at > after)))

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
    checks = _verifications(session, row.id)
    sound = next((each for each in checks if each.verdict == "pass"), None)
    return CalibrationRecord(
        id=row.id,
        **{name: getattr(row, name) for name in _COLUMNS},
        residuals=_residuals(session, sound) if sound else None,
        void=f"Its run, {run.id}, is void." if run and run.status == VOID else row.void,
        failed_in_run=checks[0].id if checks and checks[0] is not sound else None,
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
