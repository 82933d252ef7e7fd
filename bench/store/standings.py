"""Keeps the stored standings true. Every transaction that adds a fact about a run ends by calling this."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

from sqlalchemy import select
from sqlalchemy.orm import Session

from bench.records.facts import BenchCheck, RunFacts
from bench.records.journal import JournalEntry
from bench.records.run import now
from bench.store import codec, facts
from bench.store.models import RunRow, UnitRow
from bench.verdict.standing import bench_sound, run_standing
from bench.verdict.units import LotStanding, unit_standing

#: On record as the operator where a migration finds that a result no longer stands.
_UPGRADE = "feedbench upgrade"


def update_standings(session: Session, changed: Collection[RunRow], operator: str) -> None:
    """Decide these runs anew, then whatever rests on one whose standing has moved, and then their units."""
    decided: dict[int, RunFacts] = {}
    units: set[str] = set()
    rows, new_facts = list(changed), True
    while rows:
        units |= {row.dut for row in rows if row.purpose == "measurement"}
        rows, new_facts = _update_runs(session, rows, operator, decided, new_facts=new_facts), False
    for serials in facts.batches(units):
        _update_units(session, serials, decided)


def update_all(session: Session) -> None:
    """After a migration. The checks come first, because every other standing depends on them."""
    ids = session.scalars(select(RunRow.id).order_by(RunRow.purpose != "verification", RunRow.id)).all()
    for batch in facts.batches(ids):
        update_standings(session, session.scalars(select(RunRow).where(RunRow.id.in_(batch))).all(), _UPGRADE)


def _update_runs(
    session: Session, rows: list[RunRow], operator: str, decided: dict[int, RunFacts], *, new_facts: bool
) -> list[RunRow]:
    """Returns the runs that may have to follow."""
    runs, foundations = facts.run_facts(session, rows), facts.foundations(session, rows)
    checks = _checks(session, rows)
    moved: list[int] = []
    followers: dict[int, RunRow] = {}
    for row in rows:
        run = runs[row.id]
        standing = run_standing(run, foundations.get(row.id, ()), checks.get(_bench(row), ()))
        entries = [JournalEntry(now(), operator, n.kind, n.text, n.cause) for n in standing.notations]
        session.add_all(codec.journal_row(row.id, entry) for entry in entries)
        decided[row.id] = run = replace(run, status=standing.status, journal=(*run.journal, *entries))
        # A run may arrive from an archive already void or suspect, after the runs that rest on it.
        if standing.status != row.status or (new_facts and standing.status in ("void", "suspect")):
            moved.append(row.id)
        was_sound, sound = row.bench_sound, bench_sound(run)
        row.status, row.verdict, row.bench_sound = standing.status, standing.verdict, sound
        if sound != was_sound and (was_sound is not None or not sound):
            followers |= {each.id: each for each in _vouched_for(session, row)}
    return list((followers | {row.id: row for row in facts.resting_on(session, moved)}).values())


def _bench(row: RunRow) -> tuple[str, str | None, bool]:
    return row.station, row.reference, row.simulated


def _checks(session: Session, rows: list[RunRow]) -> dict[tuple[str, str | None, bool], list[BenchCheck]]:
    swept = (row for row in rows if row.sweeps and row.reference and row.purpose == "measurement")
    earliest = {_bench(row): row for row in sorted(swept, key=lambda row: row.started_at, reverse=True)}
    return {bench: facts.bench_checks(session, row, row.started_at) for bench, row in earliest.items()}


def _vouched_for(session: Session, check: RunRow) -> list[RunRow]:
    since = facts.last_sound_before(session, check)
    query = select(RunRow).where(*facts.same_bench(check), RunRow.last_swept_at > since)
    return list(session.scalars(query.where(RunRow.purpose == "measurement")))


def _update_units(session: Session, serials: list[str], decided: dict[int, RunFacts]) -> None:
    rows = session.scalars(select(RunRow).where(RunRow.dut.in_(serials))).all()
    rows = [row for row in rows if row.purpose == "measurement"]
    runs = facts.run_facts(session, [row for row in rows if row.id not in decided])
    stored = {(u.lot, u.dut): u for u in session.scalars(select(UnitRow).where(UnitRow.dut.in_(serials)))}
    by_unit: dict[tuple[str, bool], list[RunRow]] = defaultdict(list)
    for row in rows:
        by_unit[row.dut, row.simulated].append(row)
    for (dut, simulated), own in by_unit.items():
        standing = unit_standing([runs.get(row.id) or decided[row.id] for row in own])
        for row in own:
            withheld = standing.withheld.get(row.id)
            row.withheld, row.withheld_by = (withheld.reason, withheld.cause) if withheld else (None, None)
        for lot, in_lot in standing.lots.items():
            unit = stored.pop((lot, dut), None) or UnitRow(lot=lot, dut=dut, simulated=simulated)
            for name, value in codec.values(in_lot, LotStanding).items():
                setattr(unit, name, (list(value) or None) if name == "missed" else value)
            session.add(unit)
    for unit in stored.values():
        session.delete(unit)
    session.flush()
