"""What a station has measured lately: its last anchor, and the feeds since."""

from datetime import datetime
from functools import cache
from typing import NamedTuple

from sqlalchemy import Executable, bindparam, func, or_, select

from bench.records.journal import NOT_ANCHORED, SHIFT
from bench.records.run import Provenance
from bench.records.serialisation import load_provenance
from bench.store.checks import CheckSeries
from bench.store.database import Database
from bench.store.models import AnalysisRow, JournalRow, RunDetailRow, RunRow, SweepRow
from bench.store.statements import given, lasting_row

_ANALYSIS = (
    select(AnalysisRow.uid, RunDetailRow.provenance)
    .join(RunDetailRow, RunDetailRow.run_id == AnalysisRow.run_id)
    .where(*given(AnalysisRow.id))
)
_ANYTHING_ELSE = (
    select(RunRow.id)
    .where(*given(RunRow.station, RunRow.simulated), RunRow.last_swept_at > bindparam("moment"))
    .where(or_(RunRow.characterisation_uid.is_(None), RunRow.characterisation_uid != bindparam("uid")))
    .limit(1)
)
_SWEPT_SINCE = (*given(RunRow.station, RunRow.simulated), RunRow.last_swept_at >= bindparam("moment"))
_TAKEN_OVER_BY = (
    select(JournalRow.operator)
    .where(JournalRow.run_id == RunRow.id, JournalRow.kind == SHIFT, JournalRow.at <= SweepRow.taken_at)
    .order_by(JournalRow.id.desc())
    .limit(1)
    .scalar_subquery()
)
_AT_THE_BENCH = (
    select(SweepRow.taken_at, func.coalesce(_TAKEN_OVER_BY, RunRow.operator))
    .join_from(RunRow, SweepRow)
    .where(*_SWEPT_SINCE, SweepRow.taken_at >= bindparam("moment"))
    .order_by(SweepRow.taken_at)
)


class AtTheBench(NamedTuple):
    at: datetime
    operator: str


class LastAnchor(NamedTuple):
    run_id: int
    sound: bool
    status: str
    calibration_id: int | None
    #: Its first sweep and its last.
    began_at: datetime
    at: datetime
    dut: str
    #: The run's latest analysis, and the bench as it stood.
    analysis_uid: str
    provenance: Provenance


class Anchors:
    def __init__(self, database: Database) -> None:
        self._database = database

    def last(self, series: CheckSeries) -> LastAnchor | None:
        with self._database.reading() as session:
            row = series.latest(session)
            if row is None or row.last_swept_at is None:
                return None
            uid, provenance = lasting_row(session, _ANALYSIS, id=row.analysis_id)
            return LastAnchor(
                run_id=row.id,
                sound=bool(row.bench_sound),
                status=row.status,
                calibration_id=row.calibration_id,
                began_at=row.first_swept_at or row.last_swept_at,
                at=row.last_swept_at,
                dut=row.dut,
                analysis_uid=uid,
                provenance=load_provenance(provenance),
            )

    def failed_elsewhere(self, series: CheckSeries, *, after: datetime) -> int | None:
        """The id of a run, not of this series, that has since found its characterisation wrong."""
        with self._database.reading() as session:
            return max((run.id for run in series.failed_elsewhere(session, after=after)), default=None)

    def unfollowed(self, series: CheckSeries) -> list[int]:
        """The ids of the feeds that rest on an anchor, have had none after them, and do not say so yet."""
        warned = select(JournalRow.id).where(JournalRow.run_id == RunRow.id, JournalRow.kind == NOT_ANCHORED)
        with self._database.reading() as session:
            # An imported run may rest on an anchor that has stayed behind.
            last = series.latest(session)
            query = select(RunRow.id).where(
                RunRow.characterisation_uid == series.characterisation_uid,
                RunRow.station == series.station,
                RunRow.last_swept_at > last.last_swept_at if last else RunRow.sweeps > 0,
                RunRow.anchor_uid.is_not(None),
                RunRow.status == "complete",
                ~warned.exists(),
            )
            return list(session.scalars(query))

    def rearranged_since(self, series: CheckSeries, moment: datetime) -> bool:
        """Whether the station has since swept anything but single connections to this characterisation."""
        bench = {"station": series.station, "simulated": series.simulated, "uid": series.characterisation_uid}
        return bool(self._database.rows(_ANYTHING_ELSE, **bench, moment=moment))

    def swept_since(self, series: CheckSeries, moment: datetime) -> list[AtTheBench]:
        """When the station took each of its sweeps from then on, and who was on duty. Oldest first."""
        bench = {"station": series.station, "simulated": series.simulated}
        return list(map(AtTheBench._make, self._database.rows(_AT_THE_BENCH, **bench, moment=moment)))

    def count_feeds(self, series: CheckSeries, calibration_id: int | None, *, after: datetime) -> int:
        """Those that were judged under one calibration."""
        values = {**series._asdict(), "calibration_id": calibration_id, "after": after}
        return int(self._database.rows(_feeds(calibrated=calibration_id is not None), **values)[0][0])


@cache
def _feeds(*, calibrated: bool) -> Executable:
    return select(func.count(RunRow.id)).where(
        *given(RunRow.characterisation_uid, RunRow.station),
        RunRow.calibration_id == (bindparam("calibration_id") if calibrated else None),
        RunRow.last_swept_at > bindparam("after"),
        RunRow.purpose == "measurement",
        RunRow.status == "complete",
        RunRow.verdict.is_distinct_from("error"),
    )
