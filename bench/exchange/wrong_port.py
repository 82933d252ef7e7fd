"""Imported files that are of another port of their part than their names say."""

from bench.live.identity.port_history import WRONG_PORT_SINCE, PortDoubt, PortHistory
from bench.records.journal import SUSPECT, WRONG_PORT, JournalEntry
from bench.records.run import Run, StoredRun, now
from bench.store.store import Store


def port_doubt(store: Store, analysed: StoredRun) -> PortDoubt | None:
    """Nobody can look at the cables any more, so what would be a question counts unless it is plausible."""
    findings = analysed.analyses[-1].assessment.extraction.findings
    doubt = PortHistory(store, analysed).doubt(analysed, (f for f in findings if f.severity == "error"))
    return doubt if doubt and not doubt.plausible else None


def wrong_port(run: Run, doubt: PortDoubt | None) -> JournalEntry | None:
    """Of two runs that disagree, the earlier keeps its result, in whichever order they are imported."""
    if doubt is None or doubt.other.started_at > run.started_at:
        return None
    return JournalEntry(now(), run.operator, WRONG_PORT, doubt.finding.message)


def doubt_the_later_port(store: Store, run: Run, doubt: PortDoubt | None) -> None:
    if doubt and doubt.other.started_at > run.started_at:
        text = f"{WRONG_PORT_SINCE} the earlier run {run.id}. Check the cables, and test the part again."
        store.runs.add_entry(doubt.other.id, JournalEntry(now(), run.operator, SUSPECT, text, run.uid))
