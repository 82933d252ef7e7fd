"""Reading what a unit's standing is decided from, beside its runs: revisions and decisions."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import fields

from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session

from bench.records.parts import Decision, Revision
from bench.records.serialisation import parse_sequences
from bench.store import codec, facts
from bench.store.facts import RunState
from bench.store.models import DecisionRow, LotRow, RevisionRow, RunRow
from bench.store.statements import among, as_text, given, rows, rows_among
from bench.verdict.dispositions import closure

_OF_A_REVISION = [each.name for each in fields(Revision) if each.name != "sequences"]
REVISIONS = select(*(getattr(RevisionRow, name) for name in _OF_A_REVISION), as_text(RevisionRow.sequences))
_OF_LOTS = REVISIONS.add_columns(LotRow.lot).join_from(RevisionRow, LotRow).where(among(LotRow.lot))
_DECISIONS = select(DecisionRow).order_by(DecisionRow.at, DecisionRow.id)
_ABOUT_UNITS = _DECISIONS.where(among(DecisionRow.dut))
_ABOUT_LOT = _DECISIONS.where(*given(DecisionRow.lot), DecisionRow.dut.is_(None))
_OF_SERIAL = facts.STATES.where(*given(RunRow.dut)).order_by(RunRow.started_at, RunRow.id)
_IN_ANY_CASE = facts.STATES.where(*given(RunRow.dut_folded))


def revision_record(row: object) -> Revision:
    """From a row of `REVISIONS`."""
    values = {name: getattr(row, name) for name in (*_OF_A_REVISION, "sequences_text")}
    return Revision(sequences=parse_sequences(values.pop("sequences_text")), **values)


def revisions_of(session: Session, lots: Collection[str | None]) -> dict[str, Revision]:
    """By lot, for those that have a part number."""
    named = [lot for lot in lots if lot is not None]
    return {row.lot: revision_record(row) for row in rows_among(session, _OF_LOTS, named)}


def decisions(session: Session, *conditions: ColumnElement[bool]) -> list[Decision]:
    """Oldest first."""
    return [codec.record(Decision, row) for row in rows(session, _DECISIONS.where(*conditions))]


def decisions_about_units(
    session: Session, serials: Collection[str]
) -> dict[tuple[str, bool], list[Decision]]:
    """Oldest first, by serial number and whether the unit is simulated."""
    found = defaultdict(list)
    for row in rows_among(session, _ABOUT_UNITS, serials):
        found[row.dut, row.simulated].append(codec.record(Decision, row))
    return found


def decisions_about_unit(session: Session, dut: str, *, simulated: bool) -> list[Decision]:
    return decisions_about_units(session, [dut]).get((dut, simulated), [])


def decisions_about_lot(session: Session, lot: str) -> list[Decision]:
    return [codec.record(Decision, row) for row in rows(session, _ABOUT_LOT, lot=lot)]


def closure_of(session: Session, lot: str | None) -> Decision | None:
    return closure(decisions_about_lot(session, lot)) if lot else None


def measurements_of(session: Session, dut: str, *, simulated: bool) -> list[RunState]:
    """Oldest first. By serial number alone, which is the one index that stays quick however large the lot."""
    runs = facts.states(session, _OF_SERIAL, dut=dut)
    return [run for run in runs if run.purpose == "measurement" and run.simulated == simulated]


def swept_in_any_case(session: Session, serial: str, *, simulated: bool) -> list[RunState]:
    """The runs that have a sweep, of the serial numbers that differ from this one at most in case."""
    runs = facts.states(session, _IN_ANY_CASE, dut_folded=serial.casefold())
    return sorted((run for run in runs if run.simulated == simulated and run.sweeps), key=lambda run: run.id)
