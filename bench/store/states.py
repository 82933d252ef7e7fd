"""Digests of what an engineer's act rests on, by which a page that has gone stale is found out."""

import hashlib

from sqlalchemy import select

from bench.records.run import RunSummary
from bench.store.models import LARGEST_ID, AnalysisRow, ChangeRow, RunRow
from bench.store.statements import given
from bench.store.store import Store

_PRESENT = (
    select(RunRow.status, RunRow.verdict, RunRow.withheld, AnalysisRow.uid)
    .outerjoin(AnalysisRow, AnalysisRow.id == RunRow.analysis_id)
    .where(*given(RunRow.id))
)


def run_state(store: Store, run_id: int) -> str:
    """It changes with the run's sweeps, analysis or standing, and with any decision about its unit."""
    with store.database.reading() as session:
        if (run := session.get(RunRow, run_id) if abs(run_id) <= LARGEST_ID else None) is None:
            return ""
        dut, lot, simulated = run.dut, run.lot, run.simulated
    decisions = [each.uid for each in store.decisions.of_unit(dut, simulated=simulated)]
    dispositions = [unit.disposition for unit in store.lots.units(lot, dut)] if lot else []
    return _digest(_standing(store, run_id), decisions, dispositions)


def lot_state(store: Store, lot: str) -> str:
    """It changes with every result, standing and decision in the lot. Signing leaves it as it is."""
    told = select(ChangeRow.id).where(ChangeRow.lot == lot, ChangeRow.kind.in_(("result", "standing")))
    last_told = [
        change_id for (change_id,) in store.database.rows(told.order_by(ChangeRow.id.desc()).limit(1))
    ]
    return _digest(last_told, [each.uid for each in store.decisions.in_lot(lot)])


def has_moved_on(store: Store, run: RunSummary, analysis_uid: str | None) -> bool:
    """Whether the run's standing, or its latest analysis, is no longer this."""
    return tuple(store.database.rows(_PRESENT, id=run.id)[0]) != (
        run.status,
        run.verdict,
        run.withheld,
        analysis_uid,
    )


def _standing(store: Store, run_id: int) -> tuple[object, ...]:
    columns = (RunRow.sweeps, RunRow.analysis_id, RunRow.status, RunRow.verdict, RunRow.withheld)
    return tuple(store.database.rows(select(*columns).where(RunRow.id == run_id))[0])


def _digest(*facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]
