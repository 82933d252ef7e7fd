"""Digests of what an engineer's act rests on, by which a page that has gone stale is found out."""

import hashlib

from sqlalchemy import ColumnElement, select

from bench.store.models import LARGEST_ID, RunRow
from bench.store.store import Store


def run_state(store: Store, run_id: int) -> str:
    """It changes with the run's sweeps, analysis or standing, and with any decision about its unit."""
    with store.database.reading() as session:
        if (run := session.get(RunRow, run_id) if abs(run_id) <= LARGEST_ID else None) is None:
            return ""
        dut, lot, simulated = run.dut, run.lot, run.simulated
    decisions = [each.uid for each in store.decisions.of_unit(dut, simulated=simulated)]
    dispositions = [unit.disposition for unit in store.lots.units(lot, dut)] if lot else []
    return _digest(_standings(store, RunRow.id == run_id), decisions, dispositions)


def lot_state(store: Store, lot: str) -> str:
    """It changes with every result, standing and decision in the lot. Signing leaves it as it is."""
    judged = (RunRow.lot == lot) & RunRow.analysis_id.is_not(None)
    decisions = [each.uid for each in store.decisions.in_lot(lot)]
    settled = [(u.dut, u.verdict, u.disposition) for u in store.lots.units(lot) if u.verdict or u.disposition]
    return _digest(_standings(store, judged), decisions, sorted(settled))


def _standings(store: Store, which: ColumnElement[bool]) -> list[tuple[object, ...]]:
    columns = (RunRow.id, RunRow.sweeps, RunRow.analysis_id, RunRow.status, RunRow.verdict, RunRow.withheld)
    with store.database.reading() as session:
        return list(map(tuple, session.execute(select(*columns).where(which).order_by(RunRow.id))))


def _digest(*facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]
