"""The record of a station's calibrations, and of their verifications."""

from dataclasses import replace
from datetime import datetime
from functools import cache
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Executable, and_, select
from sqlalchemy.orm import Session

from bench.errors import InputError
from bench.records.calibration import CalibrationRecord, MeasuredResiduals
from bench.records.journal import SUSPECT, VOID, JournalEntry
from bench.records.run import now
from bench.records.serialisation import load
from bench.store.database import Database
from bench.store.facts import record_uid
from bench.store.models import LARGEST_ID, AnalysisDetailRow, AnalysisRow, CalibrationRow, JournalRow, RunRow
from bench.store.standings import update_standings
from bench.store.statements import Rows, add_row, add_rows, change_rows, given, lasting_row, rows

#: The runs that a calibration can put in doubt. A check of the bench speaks for itself.
OF_PARTS = ("measurement", "baseline")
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
_RECORD = select(CalibrationRow).where(*given(CalibrationRow.id))
_ITS_RUN = (
    select(RunRow.id, RunRow.status)
    .join(AnalysisRow, AnalysisRow.run_id == RunRow.id)
    .where(*given(AnalysisRow.uid))
)
_VERIFICATIONS = (
    select(RunRow.id, RunRow.status, RunRow.verdict, RunRow.analysis_id, RunRow.started_at)
    .add_columns(AnalysisRow.verdict.label("as_analysed"))
    .join(AnalysisRow, AnalysisRow.id == RunRow.analysis_id)
    .where(*given(RunRow.calibration_id), RunRow.purpose == "calibration-check")
)
_VOIDING = (
    select(JournalRow.text, JournalRow.operator)
    .where(*given(JournalRow.run_id), JournalRow.kind == VOID)
    .order_by(JournalRow.id)
)
_ANALYSIS = select(AnalysisDetailRow.details).where(*given(AnalysisDetailRow.analysis_id))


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
        with self._database.reading() as session:
            found = rows(session, _of_a_station(simulated, most), station=station)
            return [_record(session, row) for row in found]

    def checks(self, calibration_id: int) -> list[CalibrationCheck]:
        """The verifications that were finished, newest first. A void one counts only if it had failed."""
        with self._database.reading() as session:
            runs = _verifications(session, calibration_id)
            return [CalibrationCheck(run.id, run.verdict, _residuals(session, run)) for run in runs]

    def runs_under(
        self, calibration: CalibrationRecord, *, after: datetime, before: datetime | None = None
    ) -> list[int]:
        """The ids of the measurements that were made under it in this time, imported ones too."""
        with self._database.reading() as session:
            if calibration.correction_uid:
                under = RunRow.correction_uid == calibration.correction_uid
            elif known := own_id(session, calibration):
                under = (RunRow.calibration_id == known) | _swept_in_its_time(session, _row(session, known))
            else:
                return []
            query = select(RunRow.id).where(under, RunRow.purpose == "measurement", RunRow.status != VOID)
            query = query.where(RunRow.first_swept_at < before) if before else query
            return list(session.scalars(query.where(RunRow.last_swept_at > after)))

    def recorded_during(
        self, station: str, first: datetime, last: datetime, *, simulated: bool
    ) -> list[CalibrationRecord]:
        """Those made on the analyser that were in force at the station at some time in this span."""
        with self._database.reading() as session:
            found = []
            for row in rows(session, _of_a_station(simulated, None), station=station):
                if row.calibrated_at <= last and row.correction_uid is None:
                    found.append(_record(session, row))
                if row.calibrated_at <= first:
                    break
            return found

    def void(self, calibration_id: int, entry: JournalEntry) -> None:
        """A measured calibration is voided with its run. Whatever was measured under it becomes suspect.

        A recorded one is in the analyser from its date on, so that includes runs that do not name it.
        """
        with self._database.writing() as session:
            row = _row(session, calibration_id)
            if run := _run_of(session, row):
                add_rows(session, JournalRow, [vars(entry) | {"run_id": run.id}])
                update_standings(session, [run.id], entry.operator)
                return
            change_rows(session, CalibrationRow.id, [(row.id, {"void": f"{entry.text} ({entry.operator})"})])
            under_it = session.scalars(select(RunRow.id).where(RunRow.calibration_id == row.id)).all()
            unnamed = select(RunRow.id).where(
                _swept_in_its_time(session, row),
                RunRow.calibration_id.is_distinct_from(row.id),
                RunRow.purpose.in_(OF_PARTS),
                RunRow.status != VOID,
            )
            meanwhile = [] if row.void else session.scalars(unnamed).all()
            doubt = vars(void_record_entry(row.id, row.station, entry.operator))
            add_rows(session, JournalRow, [doubt | {"run_id": run_id} for run_id in meanwhile])
            update_standings(session, [*under_it, *meanwhile], entry.operator)


def void_record_entry(calibration_id: int, station: str, operator: str) -> JournalEntry:
    text = (
        f"Calibration {calibration_id}, which was in force when it was swept, is void. Test the part again."
    )
    return JournalEntry(now(), operator, SUSPECT, text, record_uid(calibration_id, station))


def _swept_in_its_time(session: Session, row: Any) -> ColumnElement[bool]:
    """Whether a run has a sweep of the same station between this calibration and the next."""
    records = rows(session, _of_a_station(row.simulated, None), station=row.station)
    later = [each for each in records if (each.calibrated_at, each.id) > (row.calibrated_at, row.id)]
    return and_(
        RunRow.station == row.station,
        RunRow.simulated == row.simulated,
        RunRow.last_swept_at >= row.calibrated_at,
        *(RunRow.first_swept_at < each.calibrated_at for each in later[-1:]),
    )


@cache
def _of_a_station(simulated: bool | None, most: int | None) -> Executable:
    query = select(CalibrationRow).where(*given(CalibrationRow.station))
    query = query if simulated is None else query.where(CalibrationRow.simulated == simulated)
    return query.order_by(CalibrationRow.calibrated_at.desc(), CalibrationRow.id.desc()).limit(most)


def add_calibration(session: Session, calibration: CalibrationRecord) -> int:
    return add_row(session, CalibrationRow, {name: getattr(calibration, name) for name in _COLUMNS})


def own_id(session: Session, calibration: CalibrationRecord | None) -> int | None:
    """Its id, unless the record is another database's, where the same id means something else."""
    row = next(iter(rows(session, _RECORD, id=calibration.id)), None) if calibration else None
    same = (
        row
        and calibration
        and (row.station, row.calibrated_at) == (calibration.station, calibration.calibrated_at)
    )
    return row.id if row and same else None


def _row(session: Session, calibration_id: int) -> Any:
    if not (0 < calibration_id <= LARGEST_ID and (found := rows(session, _RECORD, id=calibration_id))):
        raise InputError(
            f"There is no calibration {calibration_id}. `feedbench calibration list` lists them."
        )
    return found[0]


def _run_of(session: Session, row: Any) -> Any:
    return next(iter(rows(session, _ITS_RUN, uid=row.correction_uid)), None) if row.correction_uid else None


def _record(session: Session, row: Any) -> CalibrationRecord:
    run = _run_of(session, row)
    checks = _verifications(session, row.id)
    sound = next((each for each in checks if each.verdict == "pass"), None)
    return CalibrationRecord(
        id=row.id,
        **{name: getattr(row, name) for name in _COLUMNS},
        residuals=_residuals(session, sound) if sound else None,
        void=_why_void(session, run.id) if run and run.status == VOID else row.void,
        # One that passed is suspect once the calibration is void, which is no failure of its own.
        failed_in_run=checks[0].id if checks and checks[0].as_analysed != "pass" else None,
    )


def _why_void(session: Session, run_id: int) -> str:
    entry = next(iter(rows(session, _VOIDING, run_id=run_id)), None)
    return f"{entry.text} ({entry.operator})" if entry else f"Its run, {run_id}, is void."


def _verifications(session: Session, calibration_id: int) -> Rows:
    """Newest first. They are sifted and sorted here, so that the database has only one index to choose."""
    runs = rows(session, _VERIFICATIONS, calibration_id=calibration_id)
    # Voiding one that failed does not show that the calibration is good.
    finished = (
        run
        for run in runs
        if run.status in ("complete", "suspect") or (run.status == VOID and run.as_analysed != "pass")
    )
    return sorted(finished, key=lambda run: run.started_at, reverse=True)


def _residuals(session: Session, run: Any) -> MeasuredResiduals | None:
    details = lasting_row(session, _ANALYSIS, analysis_id=run.analysis_id).details
    residuals: MeasuredResiduals | None = load(MeasuredResiduals | None, details.get("residuals"))
    return residuals
