"""An imported pass that is unlike its unit's other runs waits until somebody has read the part's label.

A reason for a retest cannot stand in for that, since it is given before anybody has seen the warning.
"""

from bench.errors import InputError
from bench.live.identity.labels import label_was_read
from bench.live.identity.retest import Retest
from bench.records.journal import (
    LABEL_CONFIRMED,
    OTHER_PART,
    REINSTATED,
    SUSPECT,
    JournalEntry,
    open_suspicions,
)
from bench.records.run import StoredRun, now
from bench.store.admission import require_open
from bench.store.store import Store
from bench.verdict.in_lot import WITHIN_LIMITS

#: The cause of the suspicion. It names no run, since the suspicion follows files that are imported again.
_UNREAD = "label not read"


def awaits_its_label(stored_run: StoredRun) -> bool:
    voided = stored_run.run.status == "void"
    return not voided and any(entry.cause == _UNREAD for entry in open_suspicions(stored_run.journal))


def hold_for_the_label(store: Store, stored_run: StoredRun, operator: str) -> JournalEntry | None:
    """For the journal of a run with `unlike-before`. A failure is not held, or it would no longer stand."""
    run, passes = stored_run.run, stored_run.analyses[-1].assessment.verdict in WITHIN_LIMITS
    settled = awaits_its_label(stored_run) or label_was_read(stored_run.journal)
    if settled or not (passes and store.parts.of_lot(run.lot)):
        return None
    text = (
        f"{OTHER_PART} perhaps not {run.dut}, so this run does not count yet. Read the label of the part "
        f"that was measured. If it reads {run.dut}, say so with `feedbench confirm-label`, or on the run's "
        "page. Otherwise have this run voided."
    )
    return JournalEntry(now(), operator, SUSPECT, text, _UNREAD)


def label_caution(run_id: int, dut: str) -> str:
    return (
        f"Run {run_id} does not count until the part's label has been read. If that reads {dut}: "
        f"feedbench confirm-label {run_id}"
    )


def confirm_label(store: Store, run_id: int, operator: str) -> list[str]:
    """Gives what follows for the unit's earlier passes, in words."""
    stored_run = store.runs.load(run_id)
    run = stored_run.run
    if not awaits_its_label(stored_run):
        raise InputError(f"Run {run_id} ({run.dut}) is not waiting for its label to be read.")
    with store.database.reading() as session:
        require_open(session, run.lot)
    retest, signed = Retest(store, None), store.accounts.sign_in_remark(operator)
    unlike = [store.runs.load(each.run_id) for each in retest.remarks_on_passes(stored_run)]
    later = [each for each in unlike if each.sweeps[-1].taken_at > run.started_at]
    if confirmed := next((each.run for each in later if label_was_read(each.journal)), None):
        raise InputError(
            f"{run.dut} measured otherwise in the later run {confirmed.id}, where its label was confirmed. "
            f"So run {run_id} does not show the part as it is, and its test is due again."
        )
    text = f"The label of the part that was measured reads {run.dut}.{signed}"
    store.runs.add_entry(run_id, JournalEntry(now(), operator, LABEL_CONFIRMED, text))
    later_ids = {each.run.id for each in later}
    remarks = [
        each for each in retest.remarks_on_passes(store.runs.load(run_id)) if each.run_id not in later_ids
    ]
    for each in remarks:
        store.runs.add_entry(each.run_id, each.entry(operator, run.uid))
    # This comes last, so that an interruption leaves the run waiting, and no doubtful pass standing.
    text = "The label has been read, so this result counts."
    store.runs.add_entry(run_id, JournalEntry(now(), operator, REINSTATED, text, _UNREAD))
    return [each.told for each in remarks if each.told]
