"""The figures that a lot's statistics are made from. No query here touches the sweeps."""

from collections.abc import Collection, Iterable, Iterator
from datetime import datetime
from sys import intern
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Executable, func, select

from bench.analysis.measurement import Real
from bench.records.serialisation import parse_sequence
from bench.store import codec, facts
from bench.store.database import Database
from bench.store.models import AnalysisRow, OutcomeRow, RunDetailRow, RunRow, UnitRow
from bench.store.statements import as_text, given
from bench.verdict.approved_tests import name_of_test
from sequences.model import Sequence

_FIRST_FEW = 4


class Attempt(NamedTuple):
    run_id: int
    dut: str
    operator: str
    status: str
    verdict: str | None
    first_swept_at: datetime | None = None


class Unit(NamedTuple):
    """A serial number's standing in a lot, as `bench.verdict.in_lot.LotStanding` describes it."""

    dut: str
    verdict: str | None
    run_id: int | None
    first_verdict: str | None
    missed: list[str] | None
    due: bool
    disposition: str | None
    tests: dict[str, int | None] | None
    basis: str | None


class RunCount(NamedTuple):
    status: str
    verdict: str | None
    simulated: bool
    runs: int


class LimitReading(NamedTuple):
    run_id: int
    label: str
    verdict: str
    worst_db: float | None
    limit_db: float | None
    upper: bool


#: So many runs of release 1.0.0 are read to tell which test a lot had.
_UNMARKED_RUNS = 50
_ANY_UNIT = select(*(getattr(UnitRow, name) for name in Unit._fields)).where(*given(UnitRow.lot))
_UNIT = _ANY_UNIT.where(*given(UnitRow.dut))
_UNITS = _ANY_UNIT.order_by(UnitRow.since, UnitRow.run_id)
_READINGS = (
    select(RunRow.id, *(getattr(OutcomeRow, name) for name in LimitReading._fields[1:]))
    .join(OutcomeRow, OutcomeRow.analysis_id == RunRow.analysis_id)
    .order_by(RunRow.id, OutcomeRow.position)
)
_READINGS_OF_RUN = _READINGS.where(*given(RunRow.id))
_READINGS_OF_LOT = _READINGS.where(*given(RunRow.lot))
#: Newest first. A run that is void, or has no sweep, may have been started by mistake.
_SEQUENCES = (
    select(as_text(RunDetailRow.sequence), RunDetailRow.provenance)
    .join(RunRow)
    .where(*given(RunRow.lot), RunRow.purpose == "measurement", RunRow.status != "void", RunRow.sweeps > 0)
    .order_by(RunRow.started_at.desc(), RunRow.id.desc())
)


def _in_two_pages(*conditions: ColumnElement[bool]) -> tuple[Executable, Executable]:
    """The first few nearly always hold the answer."""
    query = _SEQUENCES.where(*conditions)
    return query.limit(_FIRST_FEW), query.offset(_FIRST_FEW)


_WITH_ANY_REFERENCE = _in_two_pages()
_WITH_THE_REFERENCE = _in_two_pages(*given(RunRow.reference))
_WITH_NO_REFERENCE = _in_two_pages(RunRow.reference.is_(None))


class Lots:
    """Each query is about a lot's measurements, oldest first, and about each one's latest analysis."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def attempts(self, lot: str) -> list[Attempt]:
        columns = (
            RunRow.id,
            RunRow.dut,
            RunRow.operator,
            RunRow.status,
            RunRow.verdict,
            RunRow.first_swept_at,
        )
        query = select(*columns).where(RunRow.lot == lot)
        query = query.where(RunRow.purpose == "measurement").order_by(RunRow.started_at, RunRow.id)
        with self._database.reading() as session:
            return list(map(Attempt._make, session.connection().execute(query).all()))

    def run_counts(self, lot: str) -> list[RunCount]:
        kind = (RunRow.status, RunRow.verdict, RunRow.simulated)
        query = select(*kind, func.count()).where(RunRow.lot == lot, RunRow.purpose == "measurement")
        with self._database.reading() as session:
            return list(map(RunCount._make, session.execute(query.group_by(*kind))))

    def units(self, lot: str, dut: str | None = None) -> list[Unit]:
        if dut:
            return list(map(Unit._make, self._database.rows(_UNIT, lot=lot, dut=dut)))
        # The driver makes new texts for every row, and a large lot would keep thousands of copies of each.
        return [
            Unit(serial, verdict and intern(verdict), run_id, first and intern(first), *rest)
            for serial, verdict, run_id, first, *rest in self._database.each_row(_UNITS, lot=lot)
        ]

    def test_names(self, run_ids: Collection[int]) -> dict[int, str]:
        if not run_ids:
            return {}
        with self._database.reading() as session:
            runs = facts.run_facts(session, list(facts.states_of(session, run_ids).values()))
        return {run_id: name_of_test(run) for run_id, run in runs.items()}

    def voided_serials(self, lot: str) -> list[str]:
        """Those whose every run in the lot has been voided, so that they are no unit of it."""
        unit = select(UnitRow.dut).where(UnitRow.lot == lot, UnitRow.dut == RunRow.dut)
        query = select(RunRow.dut).where(
            RunRow.lot == lot, RunRow.purpose == "measurement", RunRow.status == "void"
        )
        with self._database.reading() as session:
            return list(dict.fromkeys(session.scalars(query.where(~unit.exists()).order_by(RunRow.id))))

    def last_screened_with(self, lot: str, reference: str | None) -> Sequence | None:
        pages = _WITH_NO_REFERENCE if reference is None else _WITH_THE_REFERENCE
        unmarked: list[Sequence] = []
        for sequence, provenance in self._sequences(pages, lot=lot, reference=reference):
            if provenance.get("screened"):
                return sequence
            if provenance.get("screened") is None and sequence.limits and provenance["source"] != "files":
                unmarked.append(sequence)
            if len(unmarked) == _UNMARKED_RUNS:
                break
        # Release 1.0.0 did not note which runs were screened. A side test is the rarer, or the later.
        return max(reversed(unmarked), key=unmarked.count, default=None)

    def last_judged_with(self, lot: str) -> Sequence | None:
        """The sequence of the lot's latest run that has limits, however it was made."""
        return next((each for each, _ in self._sequences(_WITH_ANY_REFERENCE, lot=lot) if each.limits), None)

    def _sequences(self, pages: Iterable[Executable], **values: object) -> Iterator[tuple[Sequence, Any]]:
        for page in pages:
            for text, provenance in self._database.rows(page, **values):
                yield parse_sequence(text), provenance

    def limits(self, run_id: int) -> list[LimitReading]:
        return list(map(LimitReading._make, self._database.rows(_READINGS_OF_RUN, id=run_id)))

    def readings(self, lot: str) -> list[LimitReading]:
        return list(map(LimitReading._make, self._database.rows(_READINGS_OF_LOT, lot=lot)))

    def values(self, lot: str, label: str) -> Iterator[tuple[int, float]]:
        """Each run's id and its worst value under one limit."""
        query = select(RunRow.id, OutcomeRow.worst_db).join(
            OutcomeRow, OutcomeRow.analysis_id == RunRow.analysis_id
        )
        rows = self._database.each_row(query.where(RunRow.lot == lot, OutcomeRow.label == label))
        return ((run_id, value) for run_id, value in rows if value is not None)

    def outlines(self, lot: str, run_ids: Collection[int]) -> tuple[Real, Real] | None:
        """Frequencies (101,) and the AR of each of these runs that has one (runs, 101)."""
        query = select(RunRow.id, AnalysisRow.outline).join(AnalysisRow, AnalysisRow.id == RunRow.analysis_id)
        with self._database.reading() as session:
            rows = session.connection().execute(query.where(RunRow.lot == lot).order_by(RunRow.id))
            blobs = [outline for run_id, outline in rows if outline and run_id in run_ids]
        return codec.outlines(blobs) if blobs else None
