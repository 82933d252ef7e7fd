"""Keeps the stored standings true. Every transaction that adds a fact about a run ends by calling this."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace

from sqlalchemy import select
from sqlalchemy.orm import Session

from bench.records.facts import BenchCheck, RunFacts
from bench.records.journal import JournalEntry
from bench.records.run import now
from bench.store import codec, facts, unit_facts
from bench.store.certificates import review_certificates
from bench.store.changes import add_changes_of_standing, unit_state
from bench.store.checks import CheckSeries
from bench.store.models import DecisionRow, RunRow, UnitRow
from bench.verdict.in_lot import LotStanding
from bench.verdict.standing import bench_recovered, bench_sound, run_standing
from bench.verdict.units import unit_standing

#: On record as the operator where a migration finds that a result no longer stands.
_UPGRADE = "feedbench upgrade"


def update_standings(session: Session, changed: Collection[RunRow], operator: str) -> None:
    """Decide these runs anew, then whatever rests on one whose standing has moved, and then their units."""
    decided: dict[int, RunFacts] = {}
    units: set[str] = set()
    check_parts: set[str] = set()
    rows, new_facts = sorted(changed, key=lambda row: row.id), True
    while rows:
        units |= {row.dut for row in rows if row.purpose == "measurement"}
        check_parts |= {row.dut for row in rows if row.purpose == "baseline"}
        rows, new_facts = _update_runs(session, rows, operator, decided, new_facts=new_facts), False
    update_units(session, units, decided)
    review_certificates(session, check_parts)


def update_units(
    session: Session, serials: Collection[str], decided: Mapping[int, RunFacts] | None = None
) -> None:
    """`decided` has, by id, the facts of any runs that are already at hand."""
    for batch in facts.batches(serials):
        _update_units(session, batch, decided or {})
    review_certificates(session, serials)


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
    followers = _note_what_they_say_of_the_bench(session, rows, runs)
    # A run that is still being swept meets the checks when it is analysed, or when one of them fails.
    checks = _checks(session, [row for row in rows if row.analysis_id or not new_facts])
    moved: list[int] = []
    for row in rows:
        run = runs[row.id]
        standing = run_standing(
            run,
            foundations[row.id],
            checks=checks.get(CheckSeries.checks_of(row), ()),
            anchors=checks.get(CheckSeries.anchors_of(row), ()) if row.characterisation_uid else (),
        )
        entries = [JournalEntry(now(), operator, n.kind, n.text, n.cause) for n in standing.notations]
        session.add_all(codec.journal_row(row.id, entry) for entry in entries)
        decided[row.id] = run = replace(run, status=standing.status, journal=(*run.journal, *entries))
        # A run may arrive from an archive already void or suspect, after the runs that rest on it.
        if standing.status != row.status or (new_facts and standing.status in ("void", "suspect")):
            moved.append(row.id)
        row.status, row.verdict = standing.status, standing.verdict
    return list((followers | {row.id: row for row in facts.resting_on(session, moved)}).values())


def _note_what_they_say_of_the_bench(
    session: Session, rows: list[RunRow], runs: dict[int, RunFacts]
) -> dict[int, RunRow]:
    """Returns, by id, the runs that a check or an anchor among them now bears on otherwise than before."""
    followers: dict[int, RunRow] = {}
    for row in rows:
        before, sound = row.bench_sound, bench_sound(runs[row.id])
        row.bench_sound, row.bench_recovered = sound, bench_recovered(runs[row.id])
        # One that is passed at once changes nothing for the runs before it.
        if sound != before and (before is not None or not sound):
            vouched_for = CheckSeries.containing(row).vouched_for_by(session, row)
            followers |= {each.id: each for each in session.scalars(select(RunRow).where(*vouched_for))}
    return followers


def _checks(session: Session, rows: list[RunRow]) -> dict[CheckSeries, list[BenchCheck]]:
    swept = (row for row in rows if row.sweeps and row.reference and row.purpose == "measurement")
    starts = {
        series: row.started_at
        for row in sorted(swept, key=lambda row: row.started_at, reverse=True)
        for series in (CheckSeries.checks_of(row), CheckSeries.anchors_of(row))
    }
    return {series: series.since(session, start) for series, start in starts.items()}


def _update_units(session: Session, serials: list[str], decided: Mapping[int, RunFacts]) -> None:
    rows = session.scalars(select(RunRow).where(RunRow.dut.in_(serials)).order_by(RunRow.id)).all()
    rows = [row for row in rows if row.purpose == "measurement"]
    runs = facts.run_facts(session, [row for row in rows if row.id not in decided])
    stored = {(u.lot, u.dut): u for u in session.scalars(select(UnitRow).where(UnitRow.dut.in_(serials)))}
    before = {key: unit_state(unit) for key, unit in stored.items()}
    revisions = unit_facts.revisions_of(session, {row.lot for row in rows})
    decisions = unit_facts.decisions(session, DecisionRow.dut.in_(serials))
    by_unit: dict[tuple[str, bool], list[RunRow]] = defaultdict(list)
    for row in rows:
        by_unit[row.dut, row.simulated].append(row)
    units: dict[tuple[str, str], UnitRow] = {}
    for (dut, simulated), own in by_unit.items():
        standing = unit_standing(
            [runs.get(row.id) or decided[row.id] for row in own],
            [each for each in decisions if (each.dut, each.simulated) == (dut, simulated)],
            revisions,
        )
        for row in own:
            withheld = standing.withheld.get(row.id)
            row.withheld, row.withheld_by = (withheld.reason, withheld.cause) if withheld else (None, None)
        for lot, in_lot in standing.lots.items():
            unit = stored.pop((lot, dut), None) or UnitRow(lot=lot, dut=dut, simulated=simulated)
            for name, value in codec.values(in_lot, LotStanding).items():
                setattr(unit, name, (list(value) or None) if name == "missed" else value)
            session.add(unit)
            units[lot, dut] = unit
    for unit in stored.values():
        session.delete(unit)
    add_changes_of_standing(session, rows, units, before)
    session.flush()
