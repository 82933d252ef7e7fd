"""The list of changes from which a factory system learns of each result, changed standing and recall."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any, Literal

from sqlalchemy import or_, select
from sqlalchemy.orm import Session

from bench.errors import InputError
from bench.records.facts import RunFacts
from bench.records.journal import NOT_ANCHORED, warning_entries
from bench.records.run import now
from bench.store.database import Database
from bench.store.facts import RunState
from bench.store.models import LARGEST_ID, ChangeRow
from bench.store.statements import add_rows, among, rows_among

ChangeKind = Literal["result", "standing", "certificate", "recall"]
#: Units' rows, by lot and serial number.
_Units = Mapping[tuple[str, str], Mapping[str, Any]]

_TOLD = (
    select(ChangeRow.run_id, ChangeRow.details)
    .where(among(ChangeRow.run_id), or_(ChangeRow.kind == "result", ChangeRow.kind == "standing"))
    .order_by(ChangeRow.run_id, ChangeRow.id)
)


def change(
    kind: ChangeKind, *, dut: str, lot: str | None, run_id: int | None, simulated: bool, details: object
) -> dict[str, object]:
    """A row for `add_changes`."""
    return {
        "kind": kind,
        "dut": dut,
        "lot": lot,
        "run_id": run_id,
        "simulated": simulated,
        "details": details,
    }


def add_changes(session: Session, changes: Sequence[dict[str, object]]) -> None:
    """In the transaction that makes them, so that each is told exactly once."""
    moment = {"at": now()}
    add_rows(session, ChangeRow, [each | moment for each in changes])


def add_changes_of_standing(
    session: Session, runs: Sequence[RunState], known: Mapping[int, RunFacts], units: _Units, before: _Units
) -> None:
    """One for each run that is not as it was last told, and one for any other unit that has moved."""
    simulated = {run.lot: run.simulated for run in runs}
    runs = [run for run in runs if run.analysis_id]
    # Of the changes of one run, the last stays.
    told, untold = dict(rows_among(session, _TOLD, [run.id for run in runs])), {*units, *before}
    changes = []
    for run in runs:
        state: dict[str, Any] = {"status": run.status, "verdict": run.verdict}
        state |= {"analysis": run.analysis_id, "withheld": run.withheld, "warnings": _warnings(known[run.id])}
        if (last := told.get(run.id)) and _gist(last) == _gist(state):
            continue
        key = (run.lot or "", run.dut)
        untold.discard(key)
        changes.append(
            change(
                "standing" if last else "result",
                dut=run.dut,
                lot=run.lot,
                run_id=run.id,
                simulated=run.simulated,
                details=state | _unit_state(units.get(key)),
            )
        )
    for lot, dut in sorted(untold):
        if (state := _unit_state(units.get((lot, dut)))) != _unit_state(before.get((lot, dut))):
            changes.append(
                change("standing", dut=dut, lot=lot, run_id=None, simulated=simulated[lot], details=state)
            )
    add_changes(session, changes)


def _warnings(run: RunFacts) -> list[str]:
    """The codes of those about its anchor and its record, which its own sweeps cannot answer."""
    codes = {entry.kind for entry in warning_entries(run.journal)}
    return sorted(codes | {NOT_ANCHORED} if run.analyses[-1].lacks_anchor else codes)


def _unit_state(unit: Mapping[str, Any] | None) -> dict[str, Any]:
    return {"unit_verdict": unit and unit["verdict"], "disposition": unit and unit["disposition"]}


def _gist(state: Mapping[str, Any]) -> tuple[object, ...]:
    return state["status"], state["verdict"], state["analysis"], state["withheld"], state["warnings"]


def require_known(database: Database, change_id: int, at: str) -> None:
    """A database that has been restored from a backup gives its lost changes' ids to new ones."""
    try:
        # In a URL, the plus sign of a time's zone is easily left to stand for a space.
        moment = datetime.fromisoformat(at.strip().replace(" 00:00", "+00:00"))
    except ValueError:
        raise InputError("`at` must be the time of that change, just as the list gave it.") from None
    found = database.rows(select(ChangeRow.at).where(ChangeRow.id == min(change_id, LARGEST_ID)))
    if not found or found[0].at != moment:
        raise InputError(
            f"This database has no change {change_id} of that time. If it has been restored from a backup, "
            "forget what you have read, and read the list again from 0."
        )


def changes_after(database: Database, after: int, limit: int) -> list[dict[str, Any]]:
    query = select(ChangeRow).where(ChangeRow.id > min(after, LARGEST_ID)).order_by(ChangeRow.id).limit(limit)
    return [
        {"id": row.id, "at": row.at.isoformat(), "kind": row.kind, "dut": row.dut, "lot": row.lot}
        | {"run_id": row.run_id, "simulated": row.simulated, **row.details}
        for row in database.rows(query)
    ]
