"""What travels with a run beside its own record: its lot's revision, decisions and certificates."""

from collections.abc import Collection
from dataclasses import replace

from bench.exchange.left_behind import reports_against, reports_to_send
from bench.exchange.merged_units import found_here_too
from bench.records.journal import (
    HELD_ELSEWHERE,
    HOLD_LIFTED,
    SUSPECT,
    WAIVED,
    JournalEntry,
    open_holds,
)
from bench.records.paperwork import Paperwork
from bench.records.parts import Decision
from bench.records.run import Run, StoredRun, now
from bench.store.other_runs import checksums_from_files, is_certified, spellings, under_other_serials
from bench.store.search import RunFilter
from bench.store.store import Store
from bench.verdict.left_behind import LeftBehind

WENT_ON_ELSEWHERE = "This run also went on in another database"


def with_paperwork(store: Store, stored_run: StoredRun) -> StoredRun:
    run = stored_run.run
    if run.purpose != "measurement":
        return stored_run
    about_unit = store.decisions.of_unit(run.dut, simulated=run.simulated)
    decisions = [_as_it_stands(store, each) for each in about_unit]
    decisions += store.decisions.about_lot(run.lot) if run.lot else []
    known = store.search.runs(RunFilter(dut=run.dut))
    paperwork = Paperwork(
        revision=store.parts.of_lot(run.lot),
        decisions=tuple(decisions),
        certificates=tuple(store.certificates.of_run(run.id)),
        known_runs=tuple(each.uid for each in known),
        exported_at=now(),
        reports=reports_to_send(store, run, about_unit),
        spellings=tuple(spellings(store, run.dut, simulated=run.simulated)),
        same_sweeps={
            each.uid: each.status
            for each in under_other_serials(store, run.dut, checksums_from_files(stored_run))
        },
    )
    return replace(stored_run, paperwork=paperwork)


def _as_it_stands(store: Store, decision: Decision) -> Decision:
    """A concession that has lapsed must not hold elsewhere, because the run that ended it stayed behind."""
    if decision.kind != "conceded":
        return decision
    holds = any(unit.basis == decision.basis for unit in store.lots.units(decision.lot, decision.dut))
    return decision if holds else replace(decision, basis=None)


def restore_run(
    store: Store, stored_run: StoredRun, known_as: int | None, waiting: list[StoredRun]
) -> int | None:
    """Returns the run's id. The decisions go first, so that a scrapped unit never stands as passed.

    A new run of a certified unit joins those `waiting` instead. A recall is final, and must not follow from
    a failure that the archive's next run makes good.
    """
    run, paperwork = stored_run.run, stored_run.paperwork or Paperwork()
    own = None if known_as is None else store.runs.load(known_as)
    if own is None or _could_raise_the_yield(store, own, stored_run):
        store.parts.admit_restored(run, paperwork, new=own is None)
    if run.lot and paperwork.revision:
        store.parts.assign(run.lot, paperwork.revision)
    store.decisions.merge(paperwork.decisions, known_there=paperwork.known_runs)
    if own is None and is_certified(store, run.dut):
        waiting.append(stored_run)
        return None
    if own is None:
        return store.runs.add(_held_back(store, stored_run, {run.uid}), restored=True).id
    if {each.uid for each in stored_run.analyses} - {each.uid for each in own.analyses}:
        stored_run = _held_back(store, stored_run, {run.uid})
    # A later export of a known run may have more to tell, and must not leave a stale `pass` here.
    journal = tuple(entry for entry in stored_run.journal if not found_here_too(entry, own.journal))
    store.runs.merge(own.run.id, _as_far_as_it_agrees(own, replace(stored_run, journal=journal)))
    return own.run.id


def restore_waiting(store: Store, waiting: list[StoredRun]) -> None:
    runs = {each.run.uid: each for each in waiting}
    waiting.clear()
    if runs:
        store.runs.add_together([_held_back(store, each, runs) for each in runs.values()])


def _held_back(store: Store, stored_run: StoredRun, coming: Collection[str]) -> StoredRun:
    """With what holds its pass back, so that the pass never stands here, even if the import stops."""
    run, paperwork = stored_run.run, stored_run.paperwork or Paperwork()
    entries = reports_against(store, run, paperwork, coming)
    # The cause may come later in the archive. Until then its report holds the pass, if it has one.
    reported = {each.uid for each in map(LeftBehind.of, paperwork.reports) if each.unmet}
    if run.withheld_by not in (*coming, *reported):
        entries += _new_hold(store, run, paperwork, open_holds(stored_run.journal))
    return replace(stored_run, journal=(*stored_run.journal, *entries))


def _could_raise_the_yield(store: Store, own: StoredRun, copy: StoredRun) -> bool:
    """A voiding or a doubt is always taken in, since it can only take a pass away."""
    run, decisions = own.run, copy.paperwork.decisions if copy.paperwork else ()
    known = {each.uid for each in own.analyses}
    known |= {each.uid for each in store.decisions.of_unit(run.dut, simulated=run.simulated)}
    relieving = {e.uid for e in decisions if e.lot == run.lot and e.kind in ("conceded", "withdrawn")}
    return bool((relieving | {each.uid for each in copy.analyses}) - known)


def _as_far_as_it_agrees(own: StoredRun, copy: StoredRun) -> StoredRun:
    """A run that went on in two databases, as after a restore, has two results. Neither stands."""
    ours, theirs = ({analysis.uid for analysis in each.analyses} for each in (own, copy))
    outdated = len(copy.sweeps) < len(own.sweeps) and theirs - ours
    # A reason cannot lift a failure that its author never saw.
    blind = ours - theirs and any(each.kind == WAIVED and each.cause not in ours for each in copy.journal)
    same = all(a.checksum == b.checksum for a, b in zip(own.sweeps, copy.sweeps, strict=False))
    if same and not (outdated or blind):
        return copy
    text = f"{WENT_ON_ELSEWHERE}, and the two copies do not agree. Test the part again."
    noted = any(entry.text == text for entry in (*own.journal, *copy.journal))
    doubt = (
        () if noted else (JournalEntry(now(), copy.run.operator, SUSPECT, text, f"copy of {own.run.uid}"),)
    )
    return replace(copy, sweeps=(), analyses=(), journal=(*copy.journal, *doubt))


def keep_holds(store: Store, run_id: int, run: Run, paperwork: Paperwork) -> None:
    """A pass that did not stand where it came from must not stand here because the cause stayed behind.

    Only a later archive, from a database that knows the cause and no longer holds the pass, lifts the hold.
    """
    at = paperwork.exported_at or now()
    holds = open_holds(store.runs.journal(run_id))
    if not run.withheld and run.status == "complete":
        for lifted in {each.cause for each in holds if each.cause in paperwork.known_runs and each.at < at}:
            text = "A later archive shows that it is no longer on hold."
            store.runs.add_entry(run_id, JournalEntry(at, run.operator, HOLD_LIFTED, text, lifted))
    else:
        for entry in _new_hold(store, run, paperwork, holds):
            store.runs.add_entry(run_id, entry)


def _new_hold(store: Store, run: Run, paperwork: Paperwork, holds: list[JournalEntry]) -> list[JournalEntry]:
    """Empty if the cause is here, or is among the run's `holds` already."""
    at, cause = paperwork.exported_at or now(), run.withheld_by
    if not cause or cause in {each.uid for each in paperwork.decisions} or store.runs.id_of(cause):
        return []
    text = (
        f"It was on hold in the database that it comes from, because of the run {cause}. "
        "Import that run too, or test the part again, with limits at least as tight as that run's."
    )
    noted = any(each.cause == cause and (each.at >= at or not paperwork.exported_at) for each in holds)
    return [] if noted else [JournalEntry(at, run.operator, HELD_ELSEWHERE, text, cause)]
