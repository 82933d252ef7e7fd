"""Reading what a unit's standing is decided from, beside its runs: revisions and decisions."""

from collections.abc import Collection

from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session

from bench.records.parts import Decision, Revision
from bench.records.serialisation import load_stored_sequence
from bench.store import codec, facts
from bench.store.models import DecisionRow, LotRow, RevisionRow, RunRow
from bench.verdict.dispositions import closure


def revision_record(row: RevisionRow) -> Revision:
    values = codec.values(row, Revision)
    values["sequences"] = tuple(map(load_stored_sequence, row.sequences))
    return Revision(**values)


def revisions_of(session: Session, lots: Collection[str | None]) -> dict[str, Revision]:
    """By lot, for those that have a part number."""
    query = select(LotRow.lot, RevisionRow).join(RevisionRow)
    return {
        lot: revision_record(row)
        for batch in facts.batches([lot for lot in lots if lot is not None])
        for lot, row in session.execute(query.where(LotRow.lot.in_(batch)))
    }


def decisions(session: Session, *conditions: ColumnElement[bool]) -> list[Decision]:
    """Oldest first."""
    query = select(DecisionRow).where(*conditions).order_by(DecisionRow.at, DecisionRow.id)
    return [codec.record(Decision, row) for row in session.scalars(query)]


def decisions_about_unit(session: Session, dut: str, *, simulated: bool) -> list[Decision]:
    return [each for each in decisions(session, DecisionRow.dut == dut) if each.simulated == simulated]


def decisions_about_lot(session: Session, lot: str) -> list[Decision]:
    return decisions(session, DecisionRow.lot == lot, DecisionRow.dut.is_(None))


def closure_of(session: Session, lot: str | None) -> Decision | None:
    return closure(decisions_about_lot(session, lot)) if lot else None


def measurements_of(session: Session, dut: str, *, simulated: bool) -> list[RunRow]:
    """Oldest first. By serial number alone, which is the one index that stays quick however large the lot."""
    rows = session.scalars(select(RunRow).where(RunRow.dut == dut).order_by(RunRow.started_at, RunRow.id))
    return [row for row in rows if row.purpose == "measurement" and row.simulated == simulated]
