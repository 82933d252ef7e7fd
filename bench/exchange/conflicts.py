"""Serial numbers and sweeps in an archive that this database would not have taken from an operator."""

from collections.abc import Iterator

from bench.errors import InputError
from bench.records.journal import OTHER_PART, SUSPECT, JournalEntry
from bench.records.paperwork import Paperwork
from bench.records.run import Run, RunSummary, now
from bench.store.other_runs import spellings, under_other_serials
from bench.store.store import Store
from bench.verdict.dispositions import described, latest
from bench.verdict.in_lot import WITHIN_LIMITS


class Misspelt(InputError):
    """The run's serial number is probably that of another unit."""


class JudgedOtherwise(InputError):
    """Files have one uid in every database, whatever lot and limits they were imported with."""


def require_judged_alike(store: Store, run: Run) -> None:
    """Or one run would have the analyses of both. A voiding always comes in."""
    if run.provenance.source != "files" or run.status == "void" or not (known := store.runs.id_of(run.uid)):
        return
    own = store.runs.load(known).run
    if run.purpose == "measurement" and (own.lot, own.sequence.limits) != (run.lot, run.sequence.limits):
        raise JudgedOtherwise(
            f"The archive's files of {run.dut} are run {known} here, with another lot or other limits. "
            "Void the run in both databases, and import the files again in one of them."
        )


def check_spelling(store: Store, run: Run, paperwork: Paperwork) -> str | None:
    """Refuses a new run where the bench would, and else returns any caution."""
    if run.purpose != "measurement" or run.status == "void" or not (run.sweeps and paperwork.exported_at):
        return None
    tested, caution = spellings(store, run.dut, simulated=run.simulated), None
    for other in () if run.dut in tested else (each for each in tested if each not in paperwork.spellings):
        scrapping = latest(store.decisions.of_unit(other, simulated=run.simulated), "scrapped")
        fate = described(scrapping) if scrapping else "tested here"
        text = f"The archive's {run.dut} differs only in case from {other}, which was {fate}."
        if scrapping or paperwork.revision:
            raise Misspelt(f"{text} Void the runs of the one that was mistyped, and import it again.")
        caution = f"{text} They count as two units."
    return caution


def doubt_shared_sweeps(
    store: Store, run_id: int, run: Run, checksums: list[str], paperwork: Paperwork
) -> Iterator[str]:
    """One sweep passes no two serial numbers. Yields a caution for each other run that has this one's."""
    others = under_other_serials(store, run.dut, checksums) if paperwork.exported_at else []
    for other in (each for each in others if each.status != "void"):
        own, status_there = store.runs.load(run_id).run, paperwork.same_sweeps.get(other.uid)
        if own.status == "void" or own.purpose != "measurement" or status_there not in (None, "void"):
            continue
        _doubt(store, other, own)
        if status_there == "void":
            outcome = f"Run {other.id} was voided in the other database. Void it here too."
        else:
            _doubt(store, own, other)
            outcome = "Neither can pass. Void the wrong one, and test the other part again."
        yield f"Run {own.id} ({own.dut}) has the same sweeps as run {other.id} ({other.dut}). {outcome}"


def _doubt(store: Store, run: RunSummary, other: RunSummary) -> None:
    """A failure is left as it is, since a suspicion would lift it."""
    if run.verdict in WITHIN_LIMITS:
        text = f"{OTHER_PART} perhaps {other.dut}, whose run has the same sweeps. Test the part again."
        store.runs.add_entry(
            run.id, JournalEntry(now(), other.operator, SUSPECT, text, f"sweeps of {other.uid}")
        )
