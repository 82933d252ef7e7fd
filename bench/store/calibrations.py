"""The record of a station's calibrations."""

from sqlalchemy import select

from bench.results.records import Calibration
from bench.store import codec
from bench.store.database import Database
from bench.store.models import CalibrationRow


class Calibrations:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, calibration: Calibration) -> Calibration:
        """It gets its id here."""
        with self._database.writing() as session:
            row = CalibrationRow(**codec.values(calibration, Calibration) | {"id": None})
            session.add(row)
            session.flush()
            return codec.record(Calibration, row)

    def of(self, station: str) -> list[Calibration]:
        """Newest first."""
        query = select(CalibrationRow).where(CalibrationRow.station == station)
        query = query.order_by(CalibrationRow.calibrated_at.desc(), CalibrationRow.id.desc())
        with self._database.reading() as session:
            return [codec.record(Calibration, row) for row in session.scalars(query)]
