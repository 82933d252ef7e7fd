"""What a station swept just before a run, by which a part that was left on is known."""

from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import select

from bench.records.run import OF_STANDARDS, Run, SweepRecord
from bench.store import codec
from bench.store.models import RunRow, SweepRow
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
    ordinal = 0 if first else RunRow.sweeps - 1
    query = (
        select(RunRow, SweepRow)
        .join(SweepRow, (SweepRow.run_id == RunRow.id) & (SweepRow.ordinal == ordinal))
        .where(RunRow.station == run.station, RunRow.last_swept_at <= moment, RunRow.id != run.id)
        .where(RunRow.simulated == run.simulated, RunRow.purpose.not_in(OF_STANDARDS))
        .order_by(RunRow.last_swept_at.desc())
    )
    with store.database.reading() as session:
        rows = session.execute(query.limit(most)).all()
    earlier = []
    for row, stored in rows:
        sweep, correction = codec.sweep_record(stored), store.runs.correction(row.correction_uid)
        doubted = row.status in ("unfinished", "void") or (row.status, row.verdict) == ("complete", "error")
        earlier.append(
            EarlierSweep(
                row.dut, sweep.corrected(correction) if correction else sweep, row.calibration_id, doubted
            )
        )
    return earlier
