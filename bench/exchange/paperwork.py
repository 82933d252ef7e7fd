"""What travels with a run beside its own record: its lot's revision, decisions and certificates."""

from dataclasses import replace

from bench.records.paperwork import Paperwork
from bench.records.parts import Decision
from bench.records.run import StoredRun
from bench.store.store import Store


def with_paperwork(store: Store, stored_run: StoredRun) -> StoredRun:
    run = stored_run.run
    if run.purpose != "measurement":
        return stored_run
    decisions = [
        _as_it_stands(store, each) for each in store.decisions.of_unit(run.dut, simulated=run.simulated)
    ]
    decisions += store.decisions.about_lot(run.lot) if run.lot else []
    paperwork = Paperwork(
        revision=store.parts.of_lot(run.lot),
        decisions=tuple(decisions),
        certificates=tuple(store.certificates.of_run(run.id)),
    )
    return replace(stored_run, paperwork=paperwork)


def _as_it_stands(store: Store, decision: Decision) -> Decision:
    """A concession that has lapsed must not hold elsewhere, because the run that ended it stayed behind."""
    if decision.kind != "conceded":
        return decision
    holds = any(unit.basis == decision.basis for unit in store.lots.units(decision.lot, decision.dut))
    return decision if holds else replace(decision, basis=None)


def restore_run(store: Store, stored_run: StoredRun, known_as: int | None) -> int:
    """Returns the run's id. The decisions go first, so that a scrapped unit never stands as passed."""
    run, paperwork = stored_run.run, stored_run.paperwork or Paperwork()
    if run.lot and paperwork.revision:
        store.parts.assign(run.lot, paperwork.revision)
    store.decisions.merge(paperwork.decisions)
    if known_as is None:
        return store.runs.add(stored_run, restored=True).id
    # A later export of a known run may have more to tell, and must not leave a stale `pass` here.
    store.runs.merge(known_as, stored_run)
    return known_as
