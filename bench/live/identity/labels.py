"""A doubt about which part is on the bench, and the reading of its label that may settle it."""

from collections.abc import Iterable
from dataclasses import dataclass

from bench.analysis.results import Finding
from bench.records.journal import LABEL_CONFIRMED, NOT_CHANGED, JournalEntry
from bench.records.run import Run


@dataclass(frozen=True)
class IdentityDoubt:
    finding: Finding
    #: The data leave room for a very similar part, so the operator may settle it from the label.
    label_settles: bool = False


@dataclass(frozen=True)
class Remark:
    """An entry for the journal of an earlier run, and what the operator is told of it."""

    run_id: int
    kind: str
    text: str
    told: str | None = None


def label_query(other_dut: str, run: Run) -> IdentityDoubt:
    message = (
        f"This part measures just like {other_dut}, which was on the bench before. Read the label of the "
        f"part that is bolted on, and put {run.dut} in its place if need be."
    )
    return IdentityDoubt(Finding(NOT_CHANGED, "error", message, sweep=0), label_settles=True)


def label_was_read(journal: Iterable[JournalEntry]) -> bool:
    return any(entry.kind == LABEL_CONFIRMED for entry in journal)
