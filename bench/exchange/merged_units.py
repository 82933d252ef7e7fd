"""Holding a unit's runs against each other, once an archive has brought them into one database."""

from collections.abc import Collection

from bench.live.earlier_limits import missed_entries
from bench.live.identity.labels import LABEL_OF
from bench.live.identity.retest import Retest
from bench.records.journal import LIMIT_MISSED, UNLIKE_BEFORE, JournalEntry
from bench.records.run import StoredRun
from bench.store.retested import retested
from bench.store.store import Store


def hold_against_each_other(store: Store, serials: Collection[str]) -> None:
    """Each run does to those before it what it would have done, had all been made here."""
    for first, *others in retested(store, serials):
        earlier = {first}
        for run_id in others:
            stored_run = store.runs.load(run_id)
            if any(entry.kind == UNLIKE_BEFORE for entry in stored_run.journal):
                _doubt_passes(store, stored_run, earlier)
            if stored_run.run.status == "complete":
                for entry in missed_entries(store, stored_run, stored_run.analyses[-1]):
                    if entry.cause and store.runs.id_of(entry.cause) in earlier:
                        store.runs.add_entry(run_id, entry)
            earlier.add(run_id)


def _doubt_passes(store: Store, stored_run: StoredRun, earlier: set[int]) -> None:
    run = stored_run.run
    for remark in Retest(store, None).remarks_on_passes(stored_run):
        if remark.run_id in earlier:
            store.runs.add_entry(remark.run_id, remark.entry(run.operator, run.uid))


def found_here_too(entry: JournalEntry, journal: tuple[JournalEntry, ...]) -> bool:
    """Two databases that have both runs each draw the same conclusion. One entry is enough."""
    drawn = entry.kind == LIMIT_MISSED or (entry.cause or "").startswith(LABEL_OF)
    return drawn and any((each.kind, each.cause) == (entry.kind, entry.cause) for each in journal)
