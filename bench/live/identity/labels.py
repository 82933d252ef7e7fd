"""A doubt about which part is on the bench, and the reading of its label that may settle it."""

from collections.abc import Iterable
from dataclasses import dataclass

from bench.analysis.results import Finding
from bench.records.journal import LABEL_CONFIRMED, NOT_CHANGED, JournalEntry
from bench.records.run import Run, StoredRun, SweepRecord, now

#: A cause is not the run's own uid, or its recovery as an anchor would end a suspicion.
LABEL_OF = "label of "


@dataclass(frozen=True)
class IdentityDoubt:
    finding: Finding
    #: The data leave room for a very similar part, so the operator may settle it from the label.
    label_settles: bool = False
    #: It is put before the run's other findings, whose retakes would hide it.
    comes_first: bool = False

    @property
    def weak(self) -> bool:
        """It is only a question, which cannot stop the run."""
        return self.finding.severity != "error"


@dataclass(frozen=True)
class Remark:
    """An entry for the journal of an earlier run, and what the operator is told of it."""

    run_id: int
    kind: str
    text: str
    told: str | None = None

    def entry(self, operator: str, found_in: str) -> JournalEntry:
        """`found_in` is the uid of the run that gave rise to it."""
        return JournalEntry(now(), operator, self.kind, self.text, label_of(found_in))


def label_of(uid: str) -> str:
    """The cause of the entries that a doubt about a run's part puts on other runs."""
    return f"{LABEL_OF}{uid}"


def label_query(other_dut: str, run: Run) -> IdentityDoubt:
    message = (
        f"This part measures just like {other_dut}, which was on the bench before. Read the label of the "
        f"part that is bolted on, and put {run.dut} in its place if need be."
    )
    return IdentityDoubt(Finding(NOT_CHANGED, "error", message, sweep=0), label_settles=True)


def label_was_read(journal: Iterable[JournalEntry]) -> bool:
    return any(entry.kind == LABEL_CONFIRMED for entry in journal)


def labelled(stored_run: StoredRun, sweep: SweepRecord) -> bool:
    """Whether the label was read after this sweep and before the next, so that it vouches for this part."""
    following = next((each.taken_at for each in stored_run.sweeps if each.taken_at > sweep.taken_at), None)
    return label_was_read(
        entry
        for entry in stored_run.journal
        if entry.at >= sweep.taken_at and (following is None or entry.at < following)
    )


def since_the_label(stored_run: StoredRun) -> tuple[SweepRecord, ...]:
    """The sweeps from the last one that a label vouches for, or else all."""
    sweeps = stored_run.sweeps
    return sweeps[max((n for n, each in enumerate(sweeps) if labelled(stored_run, each)), default=0) :]
