"""The list of changes from which a factory system learns of each result, changed standing and recall."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

from sqlalchemy import select
from sqlalchemy.orm import Session

from bench.records.run import now
from bench.store.database import Database
from bench.store.facts import batches
from bench.store.models import LARGEST_ID, ChangeRow, RunRow, UnitRow

ChangeKind = Literal["result", "standing", "certificate", "recall"]


def add_change(
    session: Session,
    kind: ChangeKind,
    *,
    dut: str,
    lot: str | None,
    run_id: int | None,
    simulated: bool,
    details: Mapping[str, Any],
) -> None:
    """In the transaction that makes the change, so that it is told exactly once."""
    session.add(
        ChangeRow(
            at=now(), kind=kind, dut=dut, lot=lot, run_id=run_id, simulated=simulated, details=dict(details)
        )
    )


def unit_state(unit: UnitRow | None) -> dict[str, Any]:
    return {"unit_verdict": unit and unit.verdict, "disposition": unit and unit.disposition}


def add_changes_of_standing(
    session: Session,
    runs: Sequence[RunRow],
    units: Mapping[tuple[str, str], UnitRow],
    before: Mapping[tuple[str, str], dict[str, Any]],
) -> None:
    """One for each run that is not as it was last told, and one for any other unit whose standing has moved.

    `units` and the `unit_state` that they had `before` are by lot and serial number.
    """
    simulated = {run.lot: run.simulated for run in runs}
    runs = [run for run in runs if run.analysis_id]
    told, untold = _last_told(session, runs), {*units, *before}
    for run in runs:
        state = {"status": run.status, "verdict": run.verdict, "analysis": run.analysis_id}
        state["withheld"] = run.withheld
        if (last := told.get(run.id)) and _gist(last) == _gist(state):
            continue
        key = (run.lot or "", run.dut)
        untold.discard(key)
        add_change(
            session,
            "standing" if last else "result",
            dut=run.dut,
            lot=run.lot,
            run_id=run.id,
            simulated=run.simulated,
            details=state | unit_state(units.get(key)),
        )
    for lot, dut in sorted(untold):
        if (state := unit_state(units.get((lot, dut)))) != before.get((lot, dut), unit_state(None)):
            add_change(
                session, "standing", dut=dut, lot=lot, run_id=None, simulated=simulated[lot], details=state
            )


def _gist(state: Mapping[str, Any]) -> tuple[object, ...]:
    return state["status"], state["verdict"], state["analysis"], bool(state["withheld"])


def _last_told(session: Session, runs: Sequence[RunRow]) -> dict[int | None, dict[str, Any]]:
    query = select(ChangeRow.run_id, ChangeRow.kind, ChangeRow.details).order_by(ChangeRow.id)
    return {
        run_id: details
        for ids in batches([run.id for run in runs])
        for run_id, kind, details in session.execute(query.where(ChangeRow.run_id.in_(ids)))
        if kind in ("result", "standing")
    }


def changes_after(database: Database, after: int, limit: int) -> list[dict[str, Any]]:
    query = select(ChangeRow).where(ChangeRow.id > min(after, LARGEST_ID)).order_by(ChangeRow.id).limit(limit)
    with database.reading() as session:
        return [
            {"id": row.id, "at": row.at.isoformat(), "kind": row.kind, "dut": row.dut, "lot": row.lot}
            | {"run_id": row.run_id, "simulated": row.simulated, **row.details}
            for row in session.scalars(query)
        ]
