"""What a station swept just before a run, by which a part that was left on is known."""

from dataclasses import dataclass
from datetime import datetime
from functools import cache

from sqlalchemy import Executable, bindparam, select

from bench.records.run import OF_STANDARDS, Run, SweepRecord
from bench.store import codec
from bench.store.models import RunRow, SweepRow
from bench.store.statements import given
from bench.store.store import Store


@dataclass(frozen=True)
class EarlierSweep:
    dut: str
    sweep: SweepRecord
    calibration_id: int | None
    #: Its run came to no verdict on the part, so the sweep may be of another one.
    doubted: bool = False


def swept_before(store: Store, run: Run, moment: datetime, *, most: int, first: bool) -> list[EarlierSweep]:
    """The last sweep, or the `first`, of the station's latest parts, at the flanges. Newest first."""
    bench = {"station": run.station, "simulated": run.simulated}
    earlier = []
    for row in store.database.rows(_latest(most, first=first), **bench, moment=moment, own=run.id):
        sweep, correction = codec.sweep_record(row), store.runs.correction(row.correction_uid)
        doubted = row.status in ("unfinished", "void") or (row.status, row.verdict) == ("complete", "error")
        earlier.append(
            EarlierSweep(
                row.dut, sweep.corrected(correction) if correction else sweep, row.calibration_id, doubted
            )
        )
    return earlier


@cache
def _latest(most: int, *, first: bool) -> Executable:
    ordinal = 0 if first else RunRow.sweeps - 1
    return (
        select(
            SweepRow, RunRow.dut, RunRow.status, RunRow.verdict, RunRow.calibration_id, RunRow.correction_uid
        )
        .join_from(RunRow, SweepRow, (SweepRow.run_id == RunRow.id) & (SweepRow.ordinal == ordinal))
        .where(*given(RunRow.station, RunRow.simulated), RunRow.last_swept_at <= bindparam("moment"))
        .where(RunRow.id != bindparam("own"), RunRow.purpose.not_in(OF_STANDARDS))
        .order_by(RunRow.last_swept_at.desc())
        .limit(most)
    )
