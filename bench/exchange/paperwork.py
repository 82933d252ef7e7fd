"""What travels with a run beside its own record: its lot's revision, and the decisions that bear on it."""

from dataclasses import replace

from bench.records.parts import Paperwork
from bench.records.run import StoredRun
from bench.store.store import Store


def with_paperwork(store: Store, stored_run: StoredRun) -> StoredRun:
    run = stored_run.run
    if run.purpose != "measurement":
        return stored_run
    decisions = store.decisions.of_unit(run.dut, simulated=run.simulated)
    decisions += store.decisions.about_lot(run.lot) if run.lot else []
    paperwork = Paperwork(revision=store.parts.of_lot(run.lot), decisions=tuple(decisions))
    return replace(stored_run, paperwork=paperwork)


def restore_run(store: Store, stored_run: StoredRun, known_as: int | None) -> int:
    """Returns the run's id. The decisions go first, so that a scrapped unit never stands as passed."""
    run, paperwork = stored_run.run, stored_run.paperwork
    if run.lot and paperwork.revision:
        store.parts.assign(run.lot, paperwork.revision)
    store.decisions.merge(paperwork.decisions)
    if known_as is None:
        return store.runs.add(stored_run, restored=True).id
    # A later export of a known run may have more to tell, and must not leave a stale `pass` here.
    store.runs.merge(known_as, stored_run)
    return known_as
