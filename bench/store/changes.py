"""The list of changes from which a factory system learns of each result, changed standing and recall."""

from collections.abc import Mapping
from typing import Any, Literal

from sqlalchemy import select
from sqlalchemy.orm import Session

from bench.records.run import now
from bench.store.database import Database
from bench.store.models import LARGEST_ID, ChangeRow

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


def changes_after(database: Database, after: int, limit: int) -> list[dict[str, Any]]:
    query = select(ChangeRow).where(ChangeRow.id > min(after, LARGEST_ID)).order_by(ChangeRow.id).limit(limit)
    with database.reading() as session:
        return [
            {"id": row.id, "at": row.at.isoformat(), "kind": row.kind, "dut": row.dut, "lot": row.lot}
            | {"run_id": row.run_id, "simulated": row.simulated, **row.details}
            for row in session.scalars(query)
        ]
