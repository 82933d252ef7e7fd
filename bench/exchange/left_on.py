"""Whether imported files are sweeps of a part that was left on the bench, saved under another name."""

from dataclasses import replace

import numpy as np

from bench.analysis.checks.boltings import untouched, untouched_alone
from bench.analysis.measurement import Budget
from bench.records.journal import NOT_CHANGED, SUSPECT, JournalEntry, is_voiding
from bench.records.run import Run, StoredRun, SweepRecord, now
from bench.store.neighbours import swept_around
from bench.store.store import Store
from sequences.connections import CONNECTIONS

#: So many runs are looked at on each side, since files need not be imported in the order of their sweeps.
_NEAREST = 4
_SAME_FREQUENCY = 5e-6


def same_sweeps(store: Store, stored_run: StoredRun) -> list[Run]:
    """The station's runs of other serial numbers that swept the same hookup, untouched. Oldest first."""
    run, found = stored_run.run, []
    for run_id in swept_around(store.database, run, most=_NEAREST):
        other = store.runs.load(run_id).at_the_flanges()
        if not any(map(is_voiding, other.journal)) and _left_on(other, stored_run):
            found.append(other.run)
    return found


def not_changed(run: Run, other: Run) -> JournalEntry:
    text = (
        f"The sweep is that of {other.dut} (run {other.id}): nothing was touched between them. "
        f"Bolt {run.dut} on, and measure it again."
    )
    return JournalEntry(now(), run.operator, NOT_CHANGED, text)


def doubt_the_later(store: Store, run: Run, others: list[Run]) -> None:
    """A run that was imported first and swept later is the one that had the wrong part."""
    if later := [other.id for other in others if other.started_at > run.started_at]:
        text = f"Its sweep is that of {run.dut} (run {run.id}), which was on before. Test the part again."
        store.runs.add_entries(later, JournalEntry(now(), run.operator, SUSPECT, text, run.uid))


def doubt_if_stored_meanwhile(store: Store, stored_run: StoredRun, seen_id: int) -> str | None:
    """For a run that has just been stored. It was compared only with the runs up to `seen_id`."""
    run = stored_run.run
    unseen = same_sweeps(store, stored_run) if run.id > seen_id + 1 else []
    if not (unseen := [each for each in unseen if each.id > seen_id]):
        return None
    entry = replace(not_changed(run, unseen[0]), kind=SUSPECT, cause=unseen[0].uid)
    store.runs.add_entry(run.id, entry)
    doubt_the_later(store, run, unseen)
    return entry.text


def _left_on(other: StoredRun, own: StoredRun) -> bool:
    """One bolting is enough. `alike` tells of each untouched pair of sweeps whether both are of a series."""
    alike = [
        (CONNECTIONS[theirs.connection].turned and CONNECTIONS[mine.connection].turned)
        for mine in own.sweeps
        for theirs in other.current_sweeps
        if _untouched(theirs, mine, own.run.provenance.budget)
    ]
    # At some angles of a series, the errors of two parts cancel whatever their size. So most must be alike.
    return not all(alike) or 2 * len(alike) > len(own.sweeps)


def _untouched(one: SweepRecord, other: SweepRecord, budget: Budget) -> bool:
    kind, other_kind = CONNECTIONS[one.connection], CONNECTIONS[other.connection]
    comparable = (
        one.s.shape == other.s.shape
        and kind.joined == other_kind.joined
        and (not (kind.turned and other_kind.turned) or one.angle_deg == other.angle_deg)
        and np.allclose(one.frequency_hz, other.frequency_hz, rtol=_SAME_FREQUENCY, atol=0)
    )
    # The near part alone, into a load, is the same whichever part is under test.
    if not comparable or (kind.needs_reference and not kind.joined):
        return False
    return (untouched if kind.joined else untouched_alone)(one.s, other.s, budget)
