"""Finding runs. No query here reads a sweep's data."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache
from typing import Any, get_args

from sqlalchemy import ColumnElement, Executable, Select, Text, bindparam, func, or_, select

from bench.errors import InputError
from bench.records.run import RunSummary, Status
from bench.store import unit_facts
from bench.store.checks import vouched_for_by
from bench.store.codec import SUMMARY_COLUMNS
from bench.store.database import Database
from bench.store.models import AnalysisRow, RunRow, SweepRow
from bench.store.statements import Like, batches, given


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

    def values(self) -> dict[str, Any]:
        """The parameters of `_conditions`."""
        values = {
            # PostgreSQL cannot hold a NUL, and no stored name has one.
            name: value.replace("\0", "\1") if isinstance(value, str) else value
            for name, value in vars(self).items()
            if value is not None
        }
        if text := values.pop("text", None):
            values["text"] = "%" + re.sub("[/%_]", r"/\g<0>", text) + "%"
        return values


def _conditions(names: Collection[str]) -> list[ColumnElement[bool]]:
    """For a filter that has these fields."""
    texts = (RunRow.dut, RunRow.lot, RunRow.reference, RunRow.operator)
    special = {
        "since": RunRow.started_at >= bindparam("since"),
        "until": RunRow.started_at < bindparam("until"),
        "text": or_(*(Like(column, bindparam("text", type_=Text)) for column in texts)),
    }
    conditions = [special[name] if name in special else given(getattr(RunRow, name))[0] for name in names]
    if "purpose" in names and not {"status", "lot", "dut"}.intersection(names):
        # This leaves no run out. It shows SQLite the index that finds a rare purpose at once.
        conditions.append(RunRow.status.in_(get_args(Status)))
    return conditions


_NEWEST_FIRST = select(*SUMMARY_COLUMNS).order_by(RunRow.started_at.desc(), RunRow.id.desc())


@cache
def _latest(*names: str, swept: bool = False) -> Executable:
    query = _NEWEST_FIRST.where(*_conditions(names)).limit(1)
    return query.where(RunRow.sweeps > 0) if swept else query


@cache
def _listing(*names: str) -> Select[Any]:
    return _NEWEST_FIRST.where(*_conditions(names))


@cache
def _count(*names: str) -> Executable:
    return select(func.count()).select_from(RunRow).where(*_conditions(names))


@cache
def _characterisations(*names: str, most: int | None = 1) -> Executable:
    return (
        select(RunRow.id, AnalysisRow.uid)
        .join(RunRow, RunRow.id == AnalysisRow.run_id)
        .where(*given(AnalysisRow.characterises), *_conditions(names))
        .order_by(RunRow.started_at.desc(), AnalysisRow.id.desc())
        .limit(most)
    )


class Search:
    def __init__(self, database: Database) -> None:
        self._database = database

    def runs(self, where: RunFilter, limit: int | None = None, offset: int = 0) -> list[RunSummary]:
        """Newest first."""
        values = where.values()
        query = _listing(*values)
        return self._runs(
            query if limit is None and not offset else query.limit(limit).offset(offset), values
        )

    def _runs(self, query: Executable, values: dict[str, Any]) -> list[RunSummary]:
        return [RunSummary(*row) for row in self._database.rows(query, **values)]

    def latest(self, where: RunFilter) -> RunSummary | None:
        values = where.values()
        return next(iter(self._runs(_latest(*values), values)), None)

    def count(self, where: RunFilter) -> int:
        values = where.values()
        return int(self._database.rows(_count(*values), **values)[0][0])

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
        with self._database.reading() as session:
            tested = [run.dut for run in unit_facts.swept_in_any_case(session, serial, simulated=simulated)]
        return tested[0] if tested and serial not in tested else None

    def last_check(self, where: RunFilter) -> RunSummary | None:
        """The latest check that has been swept and is not void, finished or not."""
        kinds = (replace(where, purpose="verification", status=each) for each in ("complete", "unfinished"))
        checks = (
            run
            for values in map(RunFilter.values, kinds)
            for run in self._runs(_latest(*values, swept=True), values)
        )
        return max(checks, key=lambda run: run.started_at, default=None)

    def suspects(self, check_id: int) -> list[RunSummary]:
        """The runs in doubt since the bench was last sound before a check or an anchor, oldest first."""
        return self._runs(_NEWEST_FIRST.where(*self._in_doubt(check_id)), {})[::-1]

    def suspect_serials(self, check_id: int) -> list[str]:
        """Those of the `suspects`."""
        query = select(RunRow.dut).where(*self._in_doubt(check_id)).order_by(RunRow.started_at, RunRow.id)
        return [dut for (dut,) in self._database.rows(query)]

    def _in_doubt(self, check_id: int) -> list[ColumnElement[bool]]:
        with self._database.reading() as session:
            return [*vouched_for_by(session, check_id), RunRow.status.in_(("suspect", "unfinished"))]

    def first_taken(self, checksums: list[str]) -> datetime | None:
        """When any of these sweeps was first taken, if it is stored."""
        with self._database.reading() as session:
            return session.scalar(select(func.min(SweepRow.taken_at)).where(SweepRow.checksum.in_(checksums)))

    def lots(self) -> list[tuple[str, int, datetime, bool]]:
        """Each lot's name, its number of runs, its latest run's start and whether it is simulated."""
        latest = func.max(RunRow.started_at)
        query = select(RunRow.lot, func.count(), latest, RunRow.simulated).where(RunRow.lot.is_not(None))
        with self._database.reading() as session:
            rows = session.execute(query.group_by(RunRow.lot, RunRow.simulated).order_by(latest.desc()))
            return [(str(lot), runs, at, simulated) for lot, runs, at, simulated in rows]

    def characterisation(self, reference: str, *, simulated: bool | None) -> tuple[int, str] | None:
        """The run, and the uid of its analysis, that most recently characterised a reference."""
        sound = RunFilter(status="complete", simulated=simulated).values()
        found = self._database.rows(_characterisations(*sound), **sound, characterises=reference)
        return (found[0].id, found[0].uid) if found else None

    def characterisations(self, reference: str, *, simulated: bool | None) -> list[tuple[int, str]]:
        """All of them, the latest first, with the void and the suspect ones."""
        kind = RunFilter(simulated=simulated).values()
        found = self._database.rows(_characterisations(*kind, most=None), **kind, characterises=reference)
        return [(run_id, uid) for run_id, uid in found]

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
        characterising = RunRow.id.in_(select(AnalysisRow.run_id).where(AnalysisRow.characterises > ""))
        # Sifted here, or SQLite would begin with all the complete runs.
        runs = self._runs(select(*SUMMARY_COLUMNS).where(characterising), {})
        sound = (run for run in runs if run.status == "complete" and simulated in (None, run.simulated))
        latest_first = sorted(sound, key=lambda run: run.started_at, reverse=True)
        return list(dict.fromkeys(str(run.reference) for run in latest_first))

    def matings(self, serial: str, since: datetime, *, simulated: bool) -> int:
        """The sweeps, each a bolting, of the runs that began after `since` with this part on either side."""
        counts = [
            select(func.sum(RunRow.sweeps)).where(side == serial, RunRow.started_at > since)
            for side in (RunRow.reference, RunRow.dut)
        ]
        with self._database.reading() as session:
            return sum(session.scalar(count.where(RunRow.simulated == simulated)) or 0 for count in counts)
