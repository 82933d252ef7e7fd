"""What a station swept just before a run, by which a part that was left on is known."""

from dataclasses import dataclass
from datetime import datetime
from functools import cache
from typing import Any

from sqlalchemy import Executable, Select, bindparam, select

from bench.records.run import OF_STANDARDS, Purpose, Run, SweepRecord, now
from bench.store import codec
from bench.store.models import RunRow, SweepRow
from bench.store.statements import given
from bench.store.store import Store
from sequences.connections import CONNECTIONS

_OF_THE_RUN = (
    "dut",
    "status",
    "verdict",
    "purpose",
    "reference",
    "calibration_id",
    "correction_uid",
    "characterisation_uid",
)


@dataclass(frozen=True)
class EarlierSweep:
    dut: str
    sweep: SweepRecord
    calibration_id: int | None
    #: Its run came to no verdict on the part, so the sweep may be of another one.
    doubted: bool = False
    #: Its run was voided or skipped, as one with a mistyped serial number is.
    void: bool = False
    suspect: bool = False
    run_id: int = 0
    purpose: Purpose = "measurement"
    reference: str | None = None
    characterisation_uid: str | None = None


def swept_before(store: Store, run: Run, moment: datetime, *, most: int, first: bool) -> list[EarlierSweep]:
    """The last sweep, or the `first`, of the station's latest parts, at the flanges. Newest first."""
    bench = {"station": run.station, "simulated": run.simulated}
    found = store.database.rows(_latest(most, first=first), **bench, moment=moment, own=run.id)
    return [_at_the_flanges(store, row) for row in found]


def last_standard(store: Store, run: Run) -> SweepRecord | None:
    """The raw sweep of a calibration's standard, if the station's last run before this one ended on it."""
    bench = {"station": run.station, "simulated": run.simulated}
    found = store.database.rows(_latest(1, first=False, standards=True), **bench, moment=now(), own=run.id)
    return next((codec.sweep_record(row) for row in found if row.purpose in OF_STANDARDS), None)


def own_earlier_sweeps(store: Store, run: Run, *, most: int) -> list[EarlierSweep]:
    """The last sweep of the latest other runs with this serial number, at any station."""
    found = store.database.rows(_own(most), dut=run.dut, simulated=run.simulated, own=run.id)
    return [_at_the_flanges(store, row) for row in found]


def turned_sweeps(store: Store, earlier: EarlierSweep) -> list[SweepRecord]:
    """The series of angles that its run has of the same part, at the flanges."""
    sweeps = store.runs.load(earlier.run_id).at_the_flanges().current_sweeps
    return [s for s in sweeps if CONNECTIONS[s.connection].turned and s.third == earlier.sweep.third]


def _at_the_flanges(store: Store, row: Any) -> EarlierSweep:
    sweep, correction = codec.sweep_record(row), store.runs.correction(row.correction_uid)
    return EarlierSweep(
        row.third_part if sweep.third else row.dut,
        sweep.corrected(correction) if correction else sweep,
        row.calibration_id,
        doubted=row.status in ("unfinished", "void") or (row.status, row.verdict) == ("complete", "error"),
        void=row.status == "void",
        suspect=row.status == "suspect",
        run_id=row.run_id,
        purpose=row.purpose,
        reference=row.reference,
        characterisation_uid=row.characterisation_uid,
    )


def _sweeps(*, first: bool, standards: bool = False) -> Select[*tuple[Any, ...]]:
    ordinal = 0 if first else RunRow.sweeps - 1
    return (
        select(SweepRow, RunRow.third.label("third_part"), *(getattr(RunRow, name) for name in _OF_THE_RUN))
        .join_from(RunRow, SweepRow, (SweepRow.run_id == RunRow.id) & (SweepRow.ordinal == ordinal))
        .where(RunRow.id != bindparam("own"), *([] if standards else [RunRow.purpose.not_in(OF_STANDARDS)]))
    )


@cache
def _latest(most: int, *, first: bool, standards: bool = False) -> Executable:
    return (
        _sweeps(first=first, standards=standards)
        .where(*given(RunRow.station, RunRow.simulated), RunRow.last_swept_at <= bindparam("moment"))
        .order_by(RunRow.last_swept_at.desc())
        .limit(most)
    )


@cache
def _own(most: int) -> Executable:
    query = _sweeps(first=False).where(*given(RunRow.dut, RunRow.simulated))
    return query.order_by(RunRow.started_at.desc()).limit(most)
