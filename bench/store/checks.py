"""The runs that vouch for a bench: those of the check part, and anchors."""

from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import ColumnElement, Select, select
from sqlalchemy.orm import Session

from bench.records.facts import BenchCheck
from bench.store.models import RunDetailRow, RunRow


@dataclass(frozen=True)
class CheckSeries:
    """The checks of one station with one reference, or its anchors on one characterisation of that."""

    station: str
    reference: str | None
    simulated: bool
    #: None for the checks, which vouch for the reference under any characterisation.
    characterisation_uid: str | None = None

    @classmethod
    def checks_of(cls, row: RunRow) -> "CheckSeries":
        return cls(row.station, row.reference, row.simulated)

    @classmethod
    def anchors_of(cls, row: RunRow) -> "CheckSeries":
        return cls(row.station, row.reference, row.simulated, row.characterisation_uid)

    @classmethod
    def containing(cls, row: RunRow) -> "CheckSeries":
        return cls.checks_of(row) if row.purpose == "verification" else cls.anchors_of(row)

    def since(self, session: Session, start: datetime) -> list[BenchCheck]:
        """Oldest first, from the last one that was passed before `start`."""
        passed_at = self._last_passed(session, start)
        query = self._members(True, False).order_by(RunRow.last_swept_at)
        checks = []
        for row in session.scalars(query.where(RunRow.last_swept_at >= passed_at) if passed_at else query):
            assert row.last_swept_at is not None
            checks.append(
                BenchCheck(
                    run_id=row.id,
                    uid=row.uid,
                    at=row.last_swept_at,
                    passed=bool(row.bench_sound),
                    since=passed_at or _baseline_at(session, row),
                    recovered=bool(row.bench_recovered),
                )
            )
            passed_at = row.last_swept_at if row.bench_sound else passed_at
        return checks

    def vouched_for_by(self, session: Session, check: RunRow) -> list[ColumnElement[bool]]:
        """Selects the measurements that have been swept since the bench was last sound before this check."""
        since = self._last_passed(session, check.first_swept_at or check.started_at) or _baseline_at(
            session, check
        )
        swept = RunRow.last_swept_at > since if since else RunRow.sweeps > 0
        return [*self._bench(), RunRow.purpose == "measurement", swept]

    def latest(self, session: Session) -> RunRow | None:
        # One query for each outcome, so that each is a single step along the index.
        found = (self._last(session, self._members(passed)) for passed in (True, False))
        return max(filter(None, found), key=lambda row: row.last_swept_at or row.started_at, default=None)

    def _last_passed(self, session: Session, before: datetime) -> datetime | None:
        row = self._last(session, self._members(True).where(RunRow.last_swept_at < before))
        return row.last_swept_at if row else None

    def _last(self, session: Session, query: Select[RunRow]) -> RunRow | None:
        return session.scalar(query.order_by(RunRow.last_swept_at.desc()).limit(1))

    def _members(self, *passed: bool) -> Select[RunRow]:
        purpose = "measurement" if self.characterisation_uid else "verification"
        return select(RunRow).where(RunRow.bench_sound.in_(passed), RunRow.purpose == purpose, *self._bench())

    def _bench(self) -> list[ColumnElement[bool]]:
        return [getattr(RunRow, name) == value for name, value in vars(self).items() if value is not None]


def _baseline_at(session: Session, check: RunRow) -> datetime | None:
    """A first check reaches back to its baseline. A first anchor has none, and reaches all the way."""
    if check.purpose != "verification":
        return None
    provenance = session.scalars(select(RunDetailRow.provenance).where(RunDetailRow.run_id == check.id)).one()
    stored = session.scalar(select(RunRow.last_swept_at).where(RunRow.uid == provenance["baseline"]))
    # With no baseline here, the check comes from another database, and so do its consequences.
    return stored or check.started_at
