"""Whether the reference that a run names is mounted, when the station has used another one meanwhile."""

from bench.live.recording import Recording
from bench.records.journal import OTHER_REFERENCE, REFERENCE_CONFIRMED
from bench.records.run import StoredRun
from bench.store.results_of_parts import other_reference_used
from bench.store.store import Store
from sequences.model import Step
from sequences.operator import PAUSE, Choice, Operator, Prompt, ask

_ANCHOR = Choice("retake", "Sweep again, turned")
_KEEP = Choice("keep", "Leave it open (the run cannot pass)")


def reference_in_doubt(store: Store, stored_run: StoredRun) -> str | None:
    """Why it is, for a run of one connection that has its sweeps and no result yet."""
    run = stored_run.run
    if not run.provenance.against or run.purpose != "measurement" or run.provenance.source == "replay":
        return None
    settled = any(entry.kind in (OTHER_REFERENCE, REFERENCE_CONFIRMED) for entry in stored_run.journal)
    if settled or stored_run.analyses:
        return None
    other = other_reference_used(store.database, run, before=stored_run.sweeps[-1].taken_at)
    return other and f"this station last used the reference {other}"


def anchor_after_all(
    ui: Operator, recording: Recording, why: str, step: Step | None, *, hopeful: bool
) -> bool:
    """Asks for the reference's label in place of the anchor. Any answer but another bolting is journalled."""
    named = recording.stored_run.run.reference
    doubt = f"No anchor shows that {named} is mounted, and {why}."
    confirm = Choice("label", f"The reference's label reads {named}")
    choices = (_ANCHOR, confirm, _KEEP) if hopeful else (_KEEP, confirm, _ANCHOR)
    message = f"{doubt} Read the reference's label, or turn the part by 90° and sweep it again."
    answer = ask(ui, Prompt("finding", message, (*choices, PAUSE), _KEEP.key, step))
    if answer == confirm.key:
        recording.note(REFERENCE_CONFIRMED, f"The reference's label was confirmed after this query: {doubt}")
    elif answer == _KEEP.key:
        recording.note(OTHER_REFERENCE, f"{doubt} Mount {named}, and test the part again with an anchor.")
    return answer == _ANCHOR.key
