"""Files that speak against a part get in, where its lot would take no further test of it."""

from dataclasses import replace

from bench.errors import InputError
from bench.records.journal import LIMIT_MISSED, RETEST, JournalEntry
from bench.records.run import Run, StoredRun, now
from bench.store.search import RunFilter
from bench.store.store import Store

_LET_IN = "These files speak against the part, so they were stored although others would have been refused:"


def add_imported(
    store: Store, stored_run: StoredRun, *, sole: bool, contradicts: bool
) -> tuple[Run, str | None]:
    """Gives the run, and what to tell whoever imports it. `contradicts`: it misses a later pass's limit."""
    try:
        return store.runs.add(stored_run, sole=sole), None
    except InputError as refusal:
        if not _is_evidence(store, stored_run, contradicts=contradicts):
            raise
        entry = JournalEntry(now(), stored_run.run.operator, RETEST, f"{_LET_IN} {refusal}")
    noted = replace(stored_run, journal=(*stored_run.journal, entry))
    return store.runs.add(noted, sole=sole, evidence=True), entry.text


def _is_evidence(store: Store, stored_run: StoredRun, *, contradicts: bool) -> bool:
    """What is less than a failure must unseat a pass. Otherwise it would be a free attempt."""
    run, verdict = stored_run.run, stored_run.analyses[-1].assessment.verdict
    if verdict in ("fail", "marginal-fail"):
        return True
    missed = contradicts or any(entry.kind == LIMIT_MISSED for entry in stored_run.journal)
    passes = RunFilter(run.dut, purpose="measurement", simulated=run.simulated, verdict="pass")
    return (missed or verdict == "marginal-pass") and any(
        not each.withheld for each in store.search.runs(passes)
    )
