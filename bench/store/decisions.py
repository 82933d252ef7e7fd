"""Recording what engineers decide about units and lots. Each decision is checked as it is stored."""

import uuid
from collections.abc import Collection, Iterable, Sequence
from itertools import takewhile

from sqlalchemy import select
from sqlalchemy.orm import Session

from bench.errors import InputError
from bench.records.parts import Decision, DecisionKind
from bench.records.run import now
from bench.store import codec, unit_facts
from bench.store.admission import require_open
from bench.store.database import Database
from bench.store.models import DecisionRow, RunRow, UnitRow
from bench.store.standings import update_units
from bench.verdict.dispositions import closure, described, in_force, latest

_MOST_NAMED = 10


class Decisions:
    def __init__(self, database: Database) -> None:
        self._database = database

    def of_unit(self, dut: str, *, simulated: bool) -> list[Decision]:
        """Oldest first, withdrawn ones too."""
        with self._database.reading() as session:
            return unit_facts.decisions_about_unit(session, dut, simulated=simulated)

    def about_lot(self, lot: str) -> list[Decision]:
        """Its closings and reopenings, oldest first."""
        with self._database.reading() as session:
            return unit_facts.decisions_about_lot(session, lot)

    def in_lot(self, lot: str) -> list[Decision]:
        """Those about the lot, and those about its units wherever they were made. Oldest first."""
        members = select(UnitRow.dut).where(
            UnitRow.lot == lot, UnitRow.dut == DecisionRow.dut, UnitRow.simulated == DecisionRow.simulated
        )
        with self._database.reading() as session:
            return unit_facts.decisions(session, (DecisionRow.lot == lot) | members.exists())

    def require_open(self, lot: str | None) -> None:
        with self._database.reading() as session:
            require_open(session, lot)

    def add(
        self,
        kind: DecisionKind,
        *,
        lot: str,
        dut: str | None,
        engineer: str,
        reason: str,
        unanchored: Sequence[str] = (),
    ) -> Decision:
        """`unanchored` are the serial numbers whose pass must be repeated before the lot is closed."""
        with self._database.writing() as session:
            simulated = session.scalar(select(RunRow.simulated).where(RunRow.lot == lot).limit(1))
            if simulated is None:
                raise InputError(f"The lot {lot} has no runs. Check its name.")
            if kind == "closed" and unit_facts.closure_of(session, lot):
                raise InputError(f"The lot {lot} is already closed.")
            if kind != "reopened":
                require_open(session, lot)
            elif unit_facts.closure_of(session, lot) is None:
                raise InputError(f"The lot {lot} is not closed.")
            if kind == "closed":
                _require_settled(session, lot)
                _require_anchored(lot, unanchored)
            decision = Decision(
                uid=uuid.uuid4().hex,
                at=now(),
                engineer=engineer,
                kind=kind,
                lot=lot,
                dut=dut,
                simulated=simulated,
                reason=reason,
                basis=_checked_basis(session, kind, lot, dut) if dut else None,
            )
            session.add(_row(decision))
            update_units(session, [dut] if dut else [])
            return decision

    def merge(
        self,
        decisions: Iterable[Decision],
        *,
        known_there: Collection[str] = (),
        brought: Collection[str] = (),
    ) -> list[str]:
        """Take in those that this database lacks. A concession that has lapsed there lapses here too.

        One that would have been refused here is left out, and the reasons are returned. `known_there` are
        the uids of runs that the other database has, and `brought` those that have just come from it.
        """
        if not (given := {decision.uid: decision for decision in decisions}):
            return []
        with self._database.writing() as session:
            serials, new = {decision.dut for decision in given.values() if decision.dut}, dict(given)
            for row in session.scalars(select(DecisionRow).where(DecisionRow.uid.in_(list(given)))):
                if new.pop(row.uid).basis is None:
                    row.basis = None
            left_out = []
            # A disposition that comes with its own withdrawal changes nothing here.
            for decision in [each for each in new.values() if each.basis not in new]:
                try:
                    _require_acceptable(session, decision, given, known_there, brought)
                except InputError as error:
                    what = f"{decision.dut or f'the lot {decision.lot}'} was {described(decision)}"
                    left_out.append(f"The archive says that {what}. That is left out. {error}")
                    del new[decision.uid]
            session.add_all(map(_row, new.values()))
            update_units(session, serials)
            return left_out


def _require_acceptable(
    session: Session,
    decision: Decision,
    given: dict[str, Decision],
    known_there: Collection[str],
    brought: Collection[str],
) -> None:
    """Whatever can only count against a unit is always taken in."""
    if decision.kind == "closed":
        here = unit_facts.decisions_about_lot(session, decision.lot)
        there = [each for each in given.values() if each.dut is None and each.lot == decision.lot]
        if not closure(here) and closure([*here, *there]) == decision:
            _require_settled(session, decision.lot, but_for=known_there)
    undone = given.get(decision.basis or "") if decision.kind == "withdrawn" else None
    if decision.kind == "conceded" or (undone and undone.kind != "conceded"):
        lot = (undone or decision).lot
        if (closed := unit_facts.closure_of(session, lot)) and closed.uid not in given:
            require_open(session, lot)
    if undone and undone.kind == "reworked":
        _require_untested_since(session, undone, but_for=brought)


def _require_untested_since(session: Session, rework: Decision, but_for: Collection[str] = ()) -> None:
    for run in unit_facts.measurements_of(session, rework.dut or "", simulated=rework.simulated):
        swept_since = run.last_swept_at and run.last_swept_at > rework.at
        if swept_since and run.status != "void" and run.uid not in but_for:
            raise InputError(
                f"{rework.dut} has been tested since its rework, in run {run.id}. If it was not reworked, "
                "void that run first."
            )


def _row(decision: Decision) -> DecisionRow:
    return DecisionRow(**codec.values(decision, Decision))


def _checked_basis(session: Session, kind: DecisionKind, lot: str, dut: str) -> str | None:
    """Raises InputError unless the unit is one that can be decided so."""
    if (unit := session.get(UnitRow, (lot, dut))) is None:
        raise InputError(f"The lot {lot} has no unit {dut}. `feedbench lot {lot} --units` lists them.")
    earlier = unit_facts.decisions_about_unit(session, dut, simulated=unit.simulated)
    if kind == "withdrawn":
        if not (standing := in_force(earlier)):
            raise InputError(f"{dut} has no disposition to withdraw.")
        # Each lot has its own concession, so of the last few this lot's is meant.
        concessions = takewhile(lambda each: each.kind == "conceded", reversed(standing))
        last = next((each for each in concessions if each.lot == lot), standing[-1])
        require_open(session, last.lot)
        if last.kind == "reworked":
            _require_untested_since(session, last)
        return last.uid
    if scrapping := latest(earlier, "scrapped"):
        raise InputError(f"{dut} was {described(scrapping)}. If that was a mistake, withdraw it first.")
    if kind != "conceded":
        return None
    if unit.disposition == "conceded":
        raise InputError(f"{dut} is already accepted by concession.")
    if unit.verdict == "pass":
        raise InputError(f"{dut} has passed, and needs no concession.")
    if unit.basis:
        return unit.basis
    raise InputError(f"{dut} still has a test due. A concession accepts known results, so test it first.")


def _require_settled(session: Session, lot: str, but_for: Collection[str] = ()) -> None:
    """A unit does not count if the uids of all its runs in the lot are among `but_for`."""
    units = session.scalars(select(UnitRow).where(UnitRow.lot == lot, UnitRow.due).order_by(UnitRow.since))
    # A unit that has failed for good need not take its remaining tests.
    waiting = [
        unit.dut
        for unit in units.all()
        if (unit.verdict is None or unit.disposition == "reworked") and not _has_moved_on(session, unit)
    ]
    scrapped = select(UnitRow.dut).where(UnitRow.lot == lot, UnitRow.disposition == "scrapped")
    begun = select(RunRow.dut).where(
        RunRow.lot == lot, RunRow.status == "unfinished", RunRow.purpose == "measurement"
    )
    waiting = list(dict.fromkeys((*waiting, *session.scalars(begun.where(RunRow.dut.not_in(scrapped))))))
    if waiting and but_for:
        runs = session.execute(select(RunRow.dut, RunRow.uid).where(RunRow.lot == lot))
        unseen = {dut for dut, uid in runs if uid not in but_for}
        waiting = [dut for dut in waiting if dut in unseen]
    if waiting:
        raise InputError(
            f"The lot {lot} cannot be closed while these units wait for a test: "
            f"{_some(waiting)}. Test or scrap them, or void a run begun by mistake."
        )


def _require_anchored(lot: str, unanchored: Sequence[str]) -> None:
    if unanchored:
        raise InputError(
            f"The lot {lot} cannot be closed while these units wait for a test: {_some(unanchored)}. Their "
            "passes are not anchored, and line.certify_unanchored is off. Screen them again, and give the "
            "second boltings."
        )


def _some(serials: Sequence[str]) -> str:
    more = len(serials) - _MOST_NAMED
    return ", ".join(serials[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")


def _has_moved_on(session: Session, unit: UnitRow) -> bool:
    """Whether a reworked unit has since been accepted in a later lot."""
    later = session.scalars(select(UnitRow).where(UnitRow.dut == unit.dut, UnitRow.since > unit.since))
    accepted = (each.verdict == "pass" or each.disposition == "conceded" for each in later.all())
    return unit.disposition == "reworked" and any(accepted)
