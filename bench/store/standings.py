"""Keeps the stored standings true. Every transaction that adds a fact about a run ends by calling this."""

import gc
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, replace
from functools import cache, partial
from typing import Any

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from bench.progress import progress
from bench.records.facts import CheckHistory, RunFacts
from bench.records.journal import JournalEntry, open_suspicions
from bench.records.run import now
from bench.store import facts, unit_facts
from bench.store.certificates import review_certificates
from bench.store.changes import add_changes_of_standing
from bench.store.checks import CheckSeries, vouched_for_by
from bench.store.facts import RunState
from bench.store.models import JournalRow, RunRow, UnitRow
from bench.store.statements import add_rows, among, batches, change_rows, rows, rows_among
from bench.verdict.in_lot import LotStanding
from bench.verdict.standing import bench_recovered, bench_sound, reference_moved, run_standing
from bench.verdict.units import unit_standing

#: On record as the operator where a migration finds that a result no longer stands.
_UPGRADE = "feedbench upgrade"
#: PostgreSQL may read a whole table for each batch.
_UNITS_AT_A_TIME = 5000
_NO_CHECKS = CheckHistory()
_IN_LOT = [each.name for each in fields(LotStanding)]
_OF_SERIALS = select(RunRow.id, RunRow.purpose).where(among(RunRow.dut))
_UNITS = select(UnitRow.lot, UnitRow.dut, *(getattr(UnitRow, name) for name in _IN_LOT)).where(
    among(UnitRow.dut)
)

#: The columns of units' rows that follow from `LotStanding`, by lot and serial number.
_Units = dict[tuple[str, str], dict[str, Any]]


@dataclass
class _AtHand:
    """The runs that one update has read, by id. It keeps them in step with what it writes."""

    states: dict[int, RunState] = field(default_factory=dict)
    facts: dict[int, RunFacts] = field(default_factory=dict)

    def read(self, session: Session, run_ids: Collection[int]) -> list[RunState]:
        """In the order of their ids."""
        new = facts.states_of(session, sorted(each for each in run_ids if each not in self.states))
        self.states |= new
        self.facts |= facts.run_facts(session, list(new.values()))
        return [self.states[run_id] for run_id in sorted(run_ids)]


@contextmanager
def _collector_paused() -> Iterator[None]:
    """With thousands of runs at hand, Python would search them for garbage again and again."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()


@_collector_paused()
def update_standings(session: Session, run_ids: Iterable[int], operator: str) -> None:
    """Decide these runs anew, then whatever rests on one whose standing has moved, and then their units."""
    at_hand, due, new_facts = _AtHand(), set(run_ids), True
    while due:
        runs = at_hand.read(session, due)
        # Anchors go first, or the feeds that rest on them would be decided twice.
        anchors = [] if new_facts else [run for run in runs if run.bench_sound is not None]
        waiting = due - {run.id for run in anchors or runs}
        due = waiting | _update_runs(session, anchors or runs, operator, at_hand.facts, new_facts=new_facts)
        new_facts = False
    decided = at_hand.states.values()
    units = dict.fromkeys(run.dut for run in decided if run.purpose == "measurement")
    check_parts = dict.fromkeys(run.dut for run in decided if run.purpose == "baseline")
    for batch in batches(units, _UNITS_AT_A_TIME):
        _update_units(session, batch, at_hand)
    review_certificates(session, units | check_parts, known=at_hand.facts)


def update_units(session: Session, serials: Collection[str]) -> None:
    for batch in batches(serials):
        _update_units(session, batch, _AtHand())
    review_certificates(session, serials)


def update_all(session: Session) -> None:
    """After a migration. The checks come first, because every other standing depends on them."""
    ids = session.scalars(select(RunRow.id).order_by(RunRow.purpose != "verification", RunRow.id)).all()
    done = 0
    with progress("Upgrading the stored runs") as report:
        for batch in batches(ids):
            report(done, len(ids))
            update_standings(session, batch, _UPGRADE)
            done += len(batch)


def _update_runs(
    session: Session, runs: list[RunState], operator: str, known: dict[int, RunFacts], *, new_facts: bool
) -> set[int]:
    """Returns the ids of the runs that may have to follow."""
    foundations = facts.foundations(session, runs)
    followers = _note_what_they_say_of_the_bench(session, runs, known)
    # A run that is still being swept meets the checks when it is analysed, or when one of them fails.
    checks = _checks(session, [run for run in runs if run.analysis_id or not new_facts], known)
    entry_at_this_moment = cache(partial(JournalEntry, now(), operator))
    moved, written, changes = [], [], []
    for run in runs:
        its = known[run.id]
        standing = run_standing(
            its,
            foundations[run.id],
            checks=checks.get(CheckSeries.checks_of(run), _NO_CHECKS),
            anchors=checks.get(CheckSeries.anchors_of(run), _NO_CHECKS)
            if run.characterisation_uid
            else _NO_CHECKS,
        )
        entries = [entry_at_this_moment(n.kind, n.text, n.cause) for n in standing.notations]
        written += [vars(entry) | {"run_id": run.id} for entry in entries]
        if entries or standing.status != its.status:
            known[run.id] = replace(its, status=standing.status, journal=(*its.journal, *entries))
        # A run may arrive from an archive already void or suspect, after the runs that rest on it.
        if standing.status != run.status or (new_facts and standing.status in ("void", "suspect")):
            moved.append(its)
        changes.append(run.change(status=standing.status, verdict=standing.verdict))
    add_rows(session, JournalRow, written)
    change_rows(session, RunRow.id, changes)
    return followers | facts.resting_on(session, moved)


def _note_what_they_say_of_the_bench(
    session: Session, runs: list[RunState], known: Mapping[int, RunFacts]
) -> set[int]:
    """Returns the ids of the runs that a check or an anchor among them now bears on otherwise than before."""
    changes, turned = [], []
    for run in runs:
        before = run.bench_sound
        sound = False if reference_moved(known[run.id]) else bench_sound(known[run.id])
        changes.append(run.change(bench_sound=sound, bench_recovered=bench_recovered(known[run.id])))
        # One that is passed at once changes nothing for the runs before it.
        if sound != before and (before is not None or not sound):
            turned.append(run.id)
    change_rows(session, RunRow.id, changes)
    vouched_for = (select(RunRow.id).where(*vouched_for_by(session, check_id)) for check_id in turned)
    return {run_id for statement in vouched_for for (run_id,) in rows(session, statement)}


def _checks(
    session: Session, runs: list[RunState], known: Mapping[int, RunFacts]
) -> dict[CheckSeries, CheckHistory]:
    swept = (run for run in runs if run.sweeps and run.reference and run.purpose == "measurement")
    earliest = {
        (run.station, run.reference, run.simulated, run.characterisation_uid): run
        for run in sorted(swept, key=lambda run: run.started_at, reverse=True)
    }
    starts = {
        series: run.started_at
        for run in sorted(earliest.values(), key=lambda run: run.started_at, reverse=True)
        for series in (CheckSeries.checks_of(run), CheckSeries.anchors_of(run))
    }
    causes = {entry.cause for run in runs for entry in open_suspicions(known[run.id].journal) if entry.cause}
    return {series: series.since(session, start, causes) for series, start in starts.items()}


def _update_units(session: Session, serials: list[str], at_hand: _AtHand) -> None:
    own = rows_among(session, _OF_SERIALS, serials)
    runs = at_hand.read(session, [run_id for run_id, purpose in own if purpose == "measurement"])
    revisions = unit_facts.revisions_of(session, {run.lot for run in runs})
    decisions = unit_facts.decisions_about_units(session, serials)
    by_unit: dict[tuple[str, bool], list[RunState]] = defaultdict(list)
    for run in runs:
        by_unit[run.dut, run.simulated].append(run)
    units: _Units = {}
    changes = []
    for (dut, simulated), its_runs in by_unit.items():
        its_facts = [at_hand.facts[run.id] for run in its_runs]
        standing = unit_standing(its_facts, decisions.get((dut, simulated), ()), revisions)
        for run in its_runs:
            held = standing.withheld.get(run.id)
            changes.append(run.change(withheld=held and held.reason, withheld_by=held and held.cause))
        for lot, in_lot in standing.lots.items():
            units[lot, dut] = vars(in_lot) | {"missed": list(in_lot.missed) or None}
    change_rows(session, RunRow.id, changes)
    stored = rows_among(session, _UNITS, serials)
    before = {(lot, dut): dict(zip(_IN_LOT, values, strict=True)) for lot, dut, *values in stored}
    _store_units(session, units, before, simulated={run.lot: run.simulated for run in runs})
    add_changes_of_standing(session, runs, at_hand.facts, units, before)


def _store_units(
    session: Session, units: _Units, before: _Units, simulated: Mapping[str | None, bool]
) -> None:
    added = []
    changes: dict[str, list[tuple[str, dict[str, Any]]]] = defaultdict(list)
    for (lot, dut), unit in units.items():
        if (was := before.get((lot, dut))) is None:
            added.append(unit | {"lot": lot, "dut": dut, "simulated": simulated[lot]})
        elif unit != was:
            changes[lot].append((dut, {name: value for name, value in unit.items() if value != was[name]}))
    add_rows(session, UnitRow, added)
    for lot, in_lot in changes.items():
        change_rows(session, UnitRow.dut, in_lot, lot=lot)
    for lot, dut in before.keys() - units.keys():
        session.execute(delete(UnitRow).where(UnitRow.lot == lot, UnitRow.dut == dut))
