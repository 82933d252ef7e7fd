"""A run as it is first stored, before any sweep: its record, and the entries that its journal begins with."""

import uuid
from dataclasses import dataclass, replace

from bench.evaluation import StoredReference
from bench.files.evidence import references_replayed, stated_findings, with_stated_residuals
from bench.files.folder import RunFolder
from bench.live.calibration_gate import with_the_references
from bench.live.resuming import band_entries
from bench.records.calibration import KitUsed
from bench.records.journal import SERIAL_CASE, JournalEntry, entries_for
from bench.records.run import Provenance, Purpose, Run, now
from bench.store.store import Store
from sequences.model import Sequence
from sequences.operator import Notice, Operator


@dataclass(frozen=True)
class RunRequest:
    """One part to measure."""

    dut: str
    reference: str | None = None
    third: str | None = None
    lot: str | None = None
    note: str | None = None
    purpose: Purpose = "measurement"
    baseline: str | None = None
    kit: KitUsed | None = None
    #: The kinds and texts of the entries that its journal begins with.
    entries: tuple[tuple[str, str], ...] = ()


def new_run(
    request: RunRequest,
    sequence: Sequence,
    present: Provenance,
    reference: StoredReference | None,
    files: RunFolder | None,
    *,
    operator: str,
    station: str,
    simulated: bool,
) -> Run:
    """`present` describes the bench, and `files` are those that the analyser replays, if it does."""
    # A check part is compared with its own stored result; of the limits, only its hand still matters.
    judged = request.purpose == "measurement"
    limits = tuple(limit for limit in sequence.limits if judged or limit.expect == "opposite")
    provenance = replace(
        present,
        budget=with_stated_residuals(present.budget, files.comments if files else ()),
        file_findings=tuple(each for each in stated_findings(files) if each.severity != "error")
        if files
        else (),
    )
    run = Run(
        id=0,
        uid=uuid.uuid4().hex,
        dut=request.dut,
        reference=request.reference,
        third=request.third,
        lot=request.lot,
        purpose=request.purpose,
        status="unfinished",
        verdict=None,
        sequence_name=sequence.name,
        operator=operator,
        station=station,
        simulated=simulated,
        started_at=now(),
        sequence=sequence.model_copy(update={"limits": limits}),
        provenance=replace(
            with_the_references(provenance, reference.run) if reference else provenance,
            kit=request.kit,
            against=reference.against if reference else None,
            baseline=request.baseline,
        ),
        note=request.note,
    )
    if files is None:
        return run
    ohm = references_replayed(files, run.plan, run.sequence.ports)
    return replace(run, provenance=replace(run.provenance, file_reference_ohm=ohm))


def first_entries(
    store: Store, request: RunRequest, run: Run, files: RunFolder | None, ui: Operator
) -> tuple[JournalEntry, ...]:
    """Raises unless an engineer asks, if the run is to be a baseline."""
    stated = stated_findings(files) if files else []
    entries = [*request.entries, *entries_for(stated), *band_entries(run.provenance)]
    if run.purpose == "baseline":
        store.accounts.require_engineer(run.operator, "store a baseline")
        if remark := store.accounts.sign_in_remark(run.operator):
            entries.append(("baseline", f"Measured as a new baseline{remark}."))
    judged = run.purpose == "measurement"
    if judged and (tested := store.search.spelled_otherwise(run.dut, simulated=run.simulated)):
        text = f"{run.dut} differs from the tested part {tested} only in case, and counts as another part."
        ui.tell(Notice(text, "warning"))
        entries.append((SERIAL_CASE, text))
    return tuple(JournalEntry(now(), run.operator, kind, text) for kind, text in entries)
