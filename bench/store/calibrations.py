"""The record of a station's calibrations."""

from sqlalchemy import select

from bench.records.run import CalibrationRecord
from bench.store import codec
from bench.store.database import Database
from bench.store.models import CalibrationRow


class Calibrations:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, calibration: CalibrationRecord) -> CalibrationRecord:
        """It gets its id here."""
        with self._database.writing() as session:
            row = CalibrationRow(**codec.values(calibration, CalibrationRecord) | {"id": None})
            session.add(row)
            session.flush()
            return codec.record(CalibrationRecord, row)

    def of(self, station: str) -> list[CalibrationRecord]:
        """Newest first."""
        query = select(CalibrationRow).where(CalibrationRow.station == station)
        query = query.order_by(CalibrationRow.calibrated_at.desc(), CalibrationRow.id.desc())
        with self._database.reading() as session:
            return [codec.record(CalibrationRecord, row) for row in session.scalars(query)]
