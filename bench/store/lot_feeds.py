"""The latest runs of a lot, at whatever station, and one sweep of each that shows its feed."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

from sqlalchemy import Executable, func, select
from sqlalchemy.orm import aliased

from bench.errors import StorageError
from bench.records.run import Run, SweepRecord
from bench.store import codec
from bench.store.models import AnalysisRow, RunRow, SweepRow
from bench.store.statements import Rows, among, given
from bench.store.store import Store
from sequences.connections import CONNECTIONS

#: So many whole sweeps are held in memory.
_AT_ONCE = 50
_RUNS = select(RunRow.id, RunRow.dut, RunRow.status, RunRow.verdict, RunRow.purpose)
_OF_A_PAIR = [
    name for name, kind in CONNECTIONS.items() if kind.joined and (kind.turned or kind.takes_boltings)
]
_other = aliased(SweepRow)
#: The last, since an earlier one may have been retaken with the right part.
_LAST_OF_THE_PAIR = (
    select(func.max(_other.ordinal))
    .where(_other.run_id == RunRow.id, _other.connection.in_(_OF_A_PAIR), _other.third.is_(False))
    .scalar_subquery()
)
_FEEDS = (
    select(
        *SweepRow.__table__.c,
        RunRow.station,
        RunRow.reference,
        RunRow.calibration_id,
        RunRow.correction_uid,
        RunRow.characterisation_uid,
        RunRow.anchor_uid,
        RunRow.bench_sound,
        AnalysisRow.uid.label("analysis_uid"),
    )
    .join_from(RunRow, SweepRow, (SweepRow.run_id == RunRow.id) & (SweepRow.ordinal == _LAST_OF_THE_PAIR))
    .join(AnalysisRow, AnalysisRow.id == RunRow.analysis_id)
    .where(among(RunRow.id), SweepRow.ports == 4)
)


@dataclass(frozen=True)
class SetUp:
    """What a feed was swept on."""

    station: str
    calibration_id: int | None
    reference: str | None
    characterisation_uid: str | None


@dataclass(frozen=True)
class SweptFeed:
    run_id: int
    #: At the flanges, with four ports.
    sweep: SweepRecord
    set_up: SetUp
    #: The analysis that has the anchor on which the run rests. It may be the run's own.
    anchor_uid: str | None


def latest_feeds(store: Store, run: Run, *, of_the_lot: int, of_the_station: int) -> dict[int, str]:
    """The serial numbers of the sound measurements among so many runs, by the runs' ids."""
    rows, bench = store.database.rows, {"simulated": run.simulated}
    found = rows(_of_the_station(of_the_station if run.lot else of_the_lot), **bench, station=run.station)
    if run.lot:
        found = [*found, *rows(_of_the_lot(of_the_lot), **bench, lot=run.lot, purpose="measurement")]
    return _sound(found, run)


def own_feeds(store: Store, run: Run, *, most: int) -> dict[int, str]:
    """The same, of the run's own serial number in any lot."""
    return _sound(store.database.rows(_of_the_number(most), dut=run.dut, simulated=run.simulated), run)


def swept_feeds(store: Store, run_ids: list[int]) -> Iterator[SweptFeed]:
    """A run is left out if it has no such sweep, or a damaged one."""
    for start in range(0, len(run_ids), _AT_ONCE):
        for row in store.database.rows(_FEEDS, among=run_ids[start : start + _AT_ONCE]):
            with suppress(StorageError):
                sweep, correction = codec.sweep_record(row), store.runs.correction(row.correction_uid)
                yield SweptFeed(
                    row.run_id,
                    sweep.corrected(correction) if correction else sweep,
                    codec.record(SetUp, row),
                    row.anchor_uid or (row.analysis_uid if row.bench_sound else None),
                )


def _sound(rows: Rows, run: Run) -> dict[int, str]:
    """A run in doubt may have had this very part, and a check part may have two numbers."""
    return {
        run_id: dut
        for run_id, dut, status, verdict, purpose in rows
        if status == "complete" and verdict != "error" and purpose == "measurement" and run_id != run.id
    }


@cache
def _of_the_lot(most: int) -> Executable:
    query = _RUNS.where(*given(RunRow.lot, RunRow.purpose, RunRow.simulated))
    return query.order_by(RunRow.started_at.desc()).limit(most + 1)


@cache
def _of_the_station(most: int) -> Executable:
    query = _RUNS.where(*given(RunRow.station, RunRow.simulated), RunRow.last_swept_at.is_not(None))
    return query.order_by(RunRow.last_swept_at.desc()).limit(most + 1)


@cache
def _of_the_number(most: int) -> Executable:
    return (
        _RUNS.where(*given(RunRow.dut, RunRow.simulated)).order_by(RunRow.started_at.desc()).limit(most + 1)
    )
