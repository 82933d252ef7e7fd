"""The figures that a lot's statistics are made from. No query here touches the sweeps."""

from collections.abc import Collection
from typing import NamedTuple

from sqlalchemy import ColumnElement, select

from bench.analysis.measurement import Real
from bench.store import codec
from bench.store.database import Database
from bench.store.models import AnalysisRow, OutcomeRow, RunRow


class Attempt(NamedTuple):
    run_id: int
    dut: str
    operator: str
    status: str
    verdict: str | None
    first_verdict: str | None
    simulated: bool


class LimitReading(NamedTuple):
    run_id: int
    label: str
    verdict: str
    worst_db: float | None
    limit_db: float | None
    upper: bool


class Lots:
    """Each query is about a lot's measurements, oldest first, and about each one's latest analysis."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def attempts(self, lot: str) -> list[Attempt]:
        columns = (RunRow.dut, RunRow.operator, RunRow.status, RunRow.verdict, RunRow.first_verdict)
        query = select(RunRow.id, *columns, RunRow.simulated).where(RunRow.lot == lot)
        query = query.where(RunRow.purpose == "measurement").order_by(RunRow.started_at, RunRow.id)
        with self._database.reading() as session:
            return list(map(Attempt._make, session.connection().execute(query).all()))

    def limits(self, run_id: int) -> list[LimitReading]:
        return self._readings(RunRow.id == run_id)

    def readings(self, lot: str) -> list[LimitReading]:
        return self._readings(RunRow.lot == lot)

    def values(self, lot: str, label: str) -> list[tuple[int, float]]:
        """Each run's id and its worst value under one limit."""
        query = select(RunRow.id, OutcomeRow.worst_db).join(
            OutcomeRow, OutcomeRow.analysis_id == RunRow.analysis_id
        )
        with self._database.reading() as session:
            rows = (
                session.connection().execute(query.where(RunRow.lot == lot, OutcomeRow.label == label)).all()
            )
        return [(run_id, value) for run_id, value in rows if value is not None]

    def shortfalls(self, lot: str) -> list[LimitReading]:
        """The limits that a part did not pass."""
        return self._readings(RunRow.lot == lot, RunRow.verdict != "pass", OutcomeRow.verdict != "pass")

    def outlines(self, lot: str, run_ids: Collection[int]) -> tuple[Real, Real] | None:
        """Frequencies (101,) and the AR of each of these runs that has one (runs, 101)."""
        query = select(RunRow.id, AnalysisRow.outline).join(AnalysisRow, AnalysisRow.id == RunRow.analysis_id)
        with self._database.reading() as session:
            rows = session.connection().execute(query.where(RunRow.lot == lot).order_by(RunRow.id))
            blobs = [outline for run_id, outline in rows if outline and run_id in run_ids]
        return codec.outlines(blobs) if blobs else None

    def _readings(self, *conditions: ColumnElement[bool]) -> list[LimitReading]:
        figures = (OutcomeRow.label, OutcomeRow.verdict, OutcomeRow.worst_db, OutcomeRow.limit_db)
        query = (
            select(RunRow.id, *figures, OutcomeRow.upper)
            .join(OutcomeRow, OutcomeRow.analysis_id == RunRow.analysis_id)
            .where(*conditions)
            .order_by(RunRow.id, OutcomeRow.position)
        )
        with self._database.reading() as session:
            return list(map(LimitReading._make, session.connection().execute(query)))
