"""Signs of another part that are too weak to stop a run. The label is asked for, and need not be read."""

from bench.analysis.results import Characterisation, Finding
from bench.live.identity.labels import label_was_read
from bench.live.identity.own_sweeps import much_changed_at_retake
from bench.live.identity.recent_feeds import weak_likeness
from bench.records.journal import LIKE_ANOTHER
from bench.records.run import StoredRun
from bench.store.store import Store


def weak_doubt(store: Store, stored_run: StoredRun, reference: Characterisation | None) -> Finding | None:
    if label_was_read(stored_run.journal):
        return None
    return weak_likeness(store, stored_run, reference) or much_changed_at_retake(stored_run, reference)


def left_open(store: Store, stored_run: StoredRun, reference: Characterisation | None) -> str | None:
    """What the journal still lacks, once the label has been asked for and not read."""
    warned = any(entry.kind == LIKE_ANOTHER for entry in stored_run.journal)
    query = None if warned else weak_doubt(store, stored_run, reference)
    return f"{query.message.split(' Read the label')[0]} The label was not confirmed." if query else None
