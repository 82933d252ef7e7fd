"""What a station swept just before a run, by which a part that was left on is known."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache
from typing import Any
from weakref import WeakKeyDictionary

from sqlalchemy import Executable, Select, bindparam, select

from bench.analysis.measurement import Complex
from bench.records.run import OF_STANDARDS, Purpose, Run, SweepRecord, now
from bench.store import codec
from bench.store.models import RunRow, SweepRow
from bench.store.statements import among, given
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
    #: A few points of its run's sweeps, by their frequencies. What is put here is kept with the sweep.
    samples: dict[bytes, Complex] = field(default_factory=dict, compare=False)


#: No sweep ever changes, so those that were last asked for are kept, at the flanges, by their ids.
_kept: WeakKeyDictionary[Store, dict[int, tuple[SweepRecord, dict[bytes, Complex]]]] = WeakKeyDictionary()
_MOST_KEPT = 28
_SWEEPS = select(SweepRow).where(among(SweepRow.id))


def swept_before(store: Store, run: Run, moment: datetime, *, most: int, first: bool) -> list[EarlierSweep]:
    """The last sweep, or the `first`, of the station's latest parts, at the flanges. Newest first."""
    bench = {"station": run.station, "simulated": run.simulated}
    found = store.database.rows(_latest(most, first=first), **bench, moment=moment, own=run.id)
    return _at_the_flanges(store, found)


def last_standard(store: Store, run: Run) -> SweepRecord | None:
    """The raw sweep of a calibration's standard, if the station's last run before this one ended on it."""
    bench = {"station": run.station, "simulated": run.simulated}
    found = store.database.rows(_latest(1, first=False, standards=True), **bench, moment=now(), own=run.id)
    ids = [row.id for row in found if row.purpose in OF_STANDARDS]
    return codec.sweep_record(store.database.rows(_SWEEPS, among=ids)[0]) if ids else None


def own_earlier_sweeps(store: Store, run: Run, *, most: int) -> list[EarlierSweep]:
    """The last sweep of the latest other runs with this serial number, at any station."""
    found = store.database.rows(_own(most), dut=run.dut, simulated=run.simulated, own=run.id)
    return _at_the_flanges(store, found)


def turned_sweeps(store: Store, earlier: EarlierSweep) -> list[SweepRecord]:
    """The series of angles that its run has of the same part, at the flanges."""
    sweeps = store.runs.load(earlier.run_id).at_the_flanges().current_sweeps
    return [s for s in sweeps if CONNECTIONS[s.connection].turned and s.third == earlier.sweep.third]


def _at_the_flanges(store: Store, found: Sequence[Any]) -> list[EarlierSweep]:
    kept = dict(_kept.get(store, {}))
    missing = {row.id: row.correction_uid for row in found if row.id not in kept}
    for row in store.database.rows(_SWEEPS, among=list(missing)) if missing else ():
        sweep, correction = codec.sweep_record(row), store.runs.correction(missing[row.id])
        kept[row.id] = (sweep.corrected(correction) if correction else sweep, {})
    asked = {row.id: kept.pop(row.id) for row in reversed(found)}
    _kept[store] = dict([*kept.items(), *asked.items()][-_MOST_KEPT:])
    return [_earlier(row, *asked[row.id]) for row in found]


def _earlier(row: Any, sweep: SweepRecord, samples: dict[bytes, Complex]) -> EarlierSweep:
    return EarlierSweep(
        row.third_part if sweep.third else row.dut,
        sweep,
        row.calibration_id,
        doubted=row.status in ("unfinished", "void") or (row.status, row.verdict) == ("complete", "error"),
        void=row.status == "void",
        suspect=row.status == "suspect",
        run_id=row.run_id,
        purpose=row.purpose,
        reference=row.reference,
        characterisation_uid=row.characterisation_uid,
        samples=samples,
    )


def _sweeps(*, first: bool, standards: bool = False) -> Select[*tuple[Any, ...]]:
    ordinal = 0 if first else RunRow.sweeps - 1
    return (
        select(
            SweepRow.id,
            SweepRow.run_id,
            RunRow.third.label("third_part"),
            *(getattr(RunRow, name) for name in _OF_THE_RUN),
        )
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
