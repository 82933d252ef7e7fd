"""The runs that vouch for a bench: those of the check part, and anchors."""

from collections.abc import Collection
from datetime import datetime
from functools import cache
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Executable, and_, bindparam, false, or_, select
from sqlalchemy.orm import Session

from bench.records.facts import BenchCheck, CheckHistory
from bench.records.journal import REFERENCE_MOVED
from bench.store.facts import STATES, RunState, states, states_of
from bench.store.models import JournalRow, RunDetailRow, RunRow
from bench.store.statements import among, given, rows, rows_among

_MOVED_FROM = select(JournalRow.cause).where(JournalRow.kind == REFERENCE_MOVED)
# The characterisation is tested within `or_`, so that the index of the few failed runs is the one in use.
_FAILED_ELSEWHERE = STATES.where(
    *given(RunRow.bench_sound, RunRow.reference, RunRow.simulated),
    RunRow.purpose == "measurement",
    or_(
        and_(*given(RunRow.characterisation_uid), RunRow.station != bindparam("station")),
        _MOVED_FROM.where(
            JournalRow.run_id == RunRow.id, JournalRow.cause == bindparam("characterisation_uid")
        ).exists(),
    ),
)
_WITH_UIDS = STATES.where(among(RunRow.uid))


class CheckSeries(NamedTuple):
    """The checks of one station with one reference, or its anchors on one characterisation of that."""

    station: str
    reference: str | None
    simulated: bool
    #: None for the checks, which vouch for the reference under any characterisation.
    characterisation_uid: str | None = None

    @classmethod
    def checks_of(cls, run: RunState) -> "CheckSeries":
        return cls(run.station, run.reference, run.simulated)

    @classmethod
    def anchors_of(cls, run: RunState) -> "CheckSeries":
        return cls(run.station, run.reference, run.simulated, run.characterisation_uid)

    @classmethod
    def containing(cls, run: RunState) -> "CheckSeries":
        return cls.checks_of(run) if run.purpose == "verification" else cls.anchors_of(run)

    def since(self, session: Session, start: datetime, causes: Collection[str] = ()) -> CheckHistory:
        """From the last one that was passed before `start`.

        Among anchors go the failures from elsewhere, and those of the runs `causes` that have recovered.
        """
        passed_at = self._last_passed(session, start)
        statement = self._statements.since if passed_at else self._statements.every
        runs, checks = states(session, statement, **self._bench, moment=passed_at), []
        runs += self.failed_elsewhere(session, after=passed_at) + self._recovered_elsewhere(session, causes)
        for run in sorted(runs, key=lambda run: (run.last_swept_at, run.id)):
            assert run.last_swept_at is not None
            own = self == CheckSeries.containing(run)
            since = passed_at or _baseline_at(session, run)
            if not own:
                there = self._replace(station=run.station)._last_passed(session, run.last_swept_at)
                since = max(filter(None, (since, there)), default=None)
            checks.append(
                BenchCheck(
                    run_id=run.id,
                    uid=run.uid,
                    at=run.last_swept_at,
                    passed=bool(run.bench_sound),
                    since=since,
                    recovered=bool(run.bench_recovered),
                    source="station"
                    if own
                    else ("another station" if run.characterisation_uid else "characterisation"),
                )
            )
            passed_at = run.last_swept_at if own and run.bench_sound else passed_at
        return CheckHistory(checks)

    def failed_elsewhere(self, session: Session, *, after: datetime | None) -> list[RunState]:
        """Other stations' failed anchors on this characterisation, and later ones that differ from it."""
        if self.characterisation_uid is None:
            return []
        runs = states(session, _FAILED_ELSEWHERE, **self._asdict(), bench_sound=False)
        return [run for run in runs if run.last_swept_at and (after is None or run.last_swept_at > after)]

    def _recovered_elsewhere(self, session: Session, uids: Collection[str]) -> list[RunState]:
        if self.characterisation_uid is None:
            return []
        return [
            run
            for run in (RunState(*row) for row in rows_among(session, _WITH_UIDS, uids))
            if run.bench_recovered
            and run.purpose == "measurement"
            and run.characterisation_uid == self.characterisation_uid
            and run.station != self.station
        ]

    def latest(self, session: Session) -> RunState | None:
        # One query for each outcome, so that each is a single step along the index.
        found = (
            run
            for sound in (True, False)
            for run in states(session, self._statements.last, **self._bench, bench_sound=sound)
        )
        return max(found, key=lambda run: run.last_swept_at or run.started_at, default=None)

    def _last_passed(self, session: Session, before: datetime) -> datetime | None:
        found = rows(session, self._statements.last_before, **self._bench, bench_sound=True, moment=before)
        return found[0].last_swept_at if found else None

    @property
    def _bench(self) -> dict[str, Any]:
        return {name: value for name, value in self._asdict().items() if value is not None}

    @property
    def _statements(self) -> "_Statements":
        return _statements(*self._bench)


class _Statements(NamedTuple):
    every: Executable
    since: Executable
    last: Executable
    last_before: Executable


@cache
def _statements(*bench: str) -> _Statements:
    purpose = "measurement" if "characterisation_uid" in bench else "verification"
    members = STATES.where(RunRow.purpose == purpose, *given(*(getattr(RunRow, name) for name in bench)))
    # Asked to sort these, SQLite would walk through all of the station's runs.
    every = members.where(RunRow.bench_sound.in_((True, False)))
    last = members.where(*given(RunRow.bench_sound)).order_by(RunRow.last_swept_at.desc()).limit(1)
    return _Statements(
        every=every,
        since=every.where(RunRow.last_swept_at >= bindparam("moment")),
        last=last,
        last_before=last.where(RunRow.last_swept_at < bindparam("moment")),
    )


def vouched_for_by(session: Session, check_id: int) -> list[ColumnElement[bool]]:
    """Selects the measurements that have been swept since the bench was last sound before this check.

    An anchor, or a characterisation that differs from the last, bears on every station that used that one.
    """
    check = states_of(session, [check_id])[check_id]
    series = [CheckSeries.containing(check)]
    if check.purpose == "measurement":
        uid = check.characterisation_uid or session.scalar(_MOVED_FROM.where(JournalRow.run_id == check.id))
        stations = session.scalars(
            select(RunRow.station).where(RunRow.characterisation_uid == uid).distinct()
        )
        series = [series[0]._replace(station=each, characterisation_uid=uid) for each in stations.all()]
    benches = []
    for each in series:
        since = each._last_passed(session, check.first_swept_at or check.started_at)
        since = since or _baseline_at(session, check)
        swept = RunRow.last_swept_at > since if since else RunRow.sweeps > 0
        benches.append(and_(swept, *(getattr(RunRow, name) == value for name, value in each._bench.items())))
    return [or_(false(), *benches), RunRow.purpose == "measurement"]


def _baseline_at(session: Session, check: RunState) -> datetime | None:
    """A first check reaches back to its baseline. A first anchor has none, and reaches all the way."""
    if check.purpose != "verification":
        return None
    provenance = session.scalars(select(RunDetailRow.provenance).where(RunDetailRow.run_id == check.id)).one()
    stored = session.scalar(select(RunRow.last_swept_at).where(RunRow.uid == provenance["baseline"]))
    # With no baseline here, the check comes from another database, and so do its consequences.
    return stored or check.started_at
