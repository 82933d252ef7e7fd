"""Finding runs. No query here reads a sweep's data."""

from dataclasses import dataclass, fields, replace
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, func, or_, select

from bench.errors import InputError
from bench.records.run import RunSummary
from bench.store.checks import CheckSeries
from bench.store.codec import SUMMARY_COLUMNS
from bench.store.database import Database
from bench.store.facts import batches
from bench.store.models import AnalysisRow, RunRow, SweepRow


@dataclass(frozen=True)
class RunFilter:
    """A run must match all that is given: exactly, but for `text`, which any of its names may contain."""

    dut: str | None = None
    reference: str | None = None
    lot: str | None = None
    verdict: str | None = None
    status: str | None = None
    purpose: str | None = None
    operator: str | None = None
    station: str | None = None
    simulated: bool | None = None
    #: From `since` up to, and not including, `until`.
    since: datetime | None = None
    until: datetime | None = None
    text: str | None = None

    def conditions(self) -> list[ColumnElement[bool]]:
        given: dict[str, Any] = {
            # PostgreSQL cannot hold a NUL, and no stored name has one.
            field.name: value.replace("\0", "\1") if isinstance(value, str) else value
            for field in fields(self)
            if (value := getattr(self, field.name)) is not None
        }
        conditions = []
        if since := given.pop("since", None):
            conditions.append(RunRow.started_at >= since)
        if until := given.pop("until", None):
            conditions.append(RunRow.started_at < until)
        if text := given.pop("text", None):
            names = (RunRow.dut, RunRow.lot, RunRow.reference, RunRow.operator)
            conditions.append(or_(*(name.icontains(text, autoescape=True) for name in names)))
        return conditions + [getattr(RunRow, name) == value for name, value in given.items()]


class Search:
    def __init__(self, database: Database) -> None:
        self._database = database

    def runs(self, where: RunFilter, limit: int | None = None, offset: int = 0) -> list[RunSummary]:
        """Newest first."""
        return self._runs(where, limit=limit, offset=offset)

    def _runs(
        self, where: RunFilter, *conditions: ColumnElement[bool], limit: int | None = None, offset: int = 0
    ) -> list[RunSummary]:
        query = select(*SUMMARY_COLUMNS).where(*where.conditions(), *conditions)
        query = query.order_by(RunRow.started_at.desc(), RunRow.id.desc()).limit(limit).offset(offset)
        with self._database.reading() as session:
            return [RunSummary(*row) for row in session.execute(query)]

    def latest(self, where: RunFilter) -> RunSummary | None:
        return next(iter(self.runs(where, limit=1)), None)

    def count(self, where: RunFilter) -> int:
        with self._database.reading() as session:
            return session.scalar(select(func.count()).select_from(RunRow).where(*where.conditions())) or 0

    def require_kind(self, lot: str | None, *, simulated: bool) -> None:
        """A lot is all real or all simulated, so any one of its runs tells which."""
        with self._database.reading() as session:
            held = session.scalar(select(RunRow.simulated).where(RunRow.lot == lot).limit(1)) if lot else None
        if held is not None and held != simulated:
            kind = "simulated" if held else "real"
            raise InputError(
                f"The lot {lot} holds {kind} runs, and the two kinds do not mix. Name another lot."
            )

    def spelled_otherwise(self, serial: str, *, simulated: bool) -> str | None:
        """A tested serial number that differs only in case, unless this one has been tested itself."""
        query = select(RunRow.dut, RunRow.simulated, RunRow.sweeps)
        with self._database.reading() as session:
            rows = session.execute(query.where(RunRow.dut_folded == serial.casefold()).order_by(RunRow.id))
            tested = [dut for dut, kind, sweeps in rows if kind == simulated and sweeps]
        return tested[0] if tested and serial not in tested else None

    def last_check(self, where: RunFilter) -> RunSummary | None:
        """The latest check that has been swept and is not void, finished or not."""
        checks = (
            run
            for status in ("complete", "unfinished")
            for run in self._runs(
                replace(where, purpose="verification", status=status), RunRow.sweeps > 0, limit=1
            )
        )
        return max(checks, key=lambda run: run.started_at, default=None)

    def suspects(self, check_id: int) -> list[RunSummary]:
        """The runs in doubt since the bench was last sound before a check or an anchor, oldest first."""
        with self._database.reading() as session:
            check = session.get_one(RunRow, check_id)
            conditions = CheckSeries.containing(check).vouched_for_by(session, check)
        doubted = RunRow.status.in_(("suspect", "unfinished"))
        return self._runs(RunFilter(), *conditions, doubted)[::-1]

    def first_taken(self, checksums: list[str]) -> datetime | None:
        """When any of these sweeps was first taken, if it is stored."""
        with self._database.reading() as session:
            return session.scalar(select(func.min(SweepRow.taken_at)).where(SweepRow.checksum.in_(checksums)))

    def holder_of(self, checksums: list[str]) -> RunSummary | None:
        """A run, not void, that has any of these sweeps."""
        holders = select(SweepRow.run_id).where(SweepRow.checksum.in_(checksums))
        query = select(*SUMMARY_COLUMNS).where(RunRow.id.in_(holders), RunRow.status != "void").limit(1)
        with self._database.reading() as session:
            return next((RunSummary(*row) for row in session.execute(query)), None)

    def lots(self) -> list[tuple[str, int, datetime, bool]]:
        """Each lot's name, its number of runs, its latest run's start and whether it is simulated."""
        latest = func.max(RunRow.started_at)
        query = select(RunRow.lot, func.count(), latest, RunRow.simulated).where(RunRow.lot.is_not(None))
        with self._database.reading() as session:
            rows = session.execute(query.group_by(RunRow.lot, RunRow.simulated).order_by(latest.desc()))
            return [(str(lot), runs, at, simulated) for lot, runs, at, simulated in rows]

    def characterisation(self, reference: str, *, simulated: bool | None) -> tuple[int, str] | None:
        """The run, and the uid of its analysis, that most recently characterised a reference."""
        sound = RunFilter(status="complete", simulated=simulated).conditions()
        query = (
            select(RunRow.id, AnalysisRow.uid)
            .join(RunRow, RunRow.id == AnalysisRow.run_id)
            .where(AnalysisRow.characterises == reference, *sound)
            .order_by(RunRow.started_at.desc(), AnalysisRow.id.desc())
        )
        with self._database.reading() as session:
            found = session.execute(query.limit(1)).first()
            return (found[0], found[1]) if found else None

    def characterising(self, runs: list[RunSummary]) -> set[int]:
        """The ids of those runs that have no verdict to show, and have characterised a reference."""
        ids = [run.id for run in runs if run.status == "complete" and run.verdict is None]
        query = select(RunRow.id).join(AnalysisRow, AnalysisRow.id == RunRow.analysis_id)
        query = query.where(AnalysisRow.characterises > "")
        with self._database.reading() as session:
            return {
                found for some in batches(ids) for found in session.scalars(query.where(RunRow.id.in_(some)))
            }

    def references(self, *, simulated: bool | None) -> list[str]:
        sound = RunFilter(status="complete", simulated=simulated).conditions()
        runs = select(AnalysisRow.run_id).where(AnalysisRow.characterises > "")
        query = select(RunRow.reference).where(RunRow.id.in_(runs), *sound).order_by(RunRow.started_at.desc())
        with self._database.reading() as session:
            return list(dict.fromkeys(map(str, session.scalars(query))))

    def matings(self, serial: str, since: datetime, *, simulated: bool) -> int:
        """The sweeps, each a bolting, of the runs that began after `since` with this part on either side."""
        counts = [
            select(func.sum(RunRow.sweeps)).where(side == serial, RunRow.started_at > since)
            for side in (RunRow.reference, RunRow.dut)
        ]
        with self._database.reading() as session:
            return sum(session.scalar(count.where(RunRow.simulated == simulated)) or 0 for count in counts)
