"""Whether a run with no limits shows that its part no longer meets those that it once passed."""

from bench.records.journal import LIMIT_MISSED, JournalEntry
from bench.records.result import measurement_of
from bench.records.run import AnalysisRecord, StoredRun, now
from bench.store.search import RunFilter
from bench.store.store import Store
from bench.verdict.judgement import judge_limit


def missed_entries(store: Store, stored_run: StoredRun, analysis: AnalysisRecord) -> list[JournalEntry]:
    """One for each pass of the part whose limits it misses. They leave the unit open."""
    run, assessment = stored_run.run, analysis.assessment
    if run.purpose != "measurement" or assessment.criteria.limits or assessment.verdict == "error":
        return []
    entries, measurement, extraction = [], measurement_of(stored_run), assessment.extraction
    alone, noted = extraction.method == "direct", {entry.cause for entry in stored_run.journal}
    for other in store.search.runs(RunFilter(run.dut, purpose="measurement", simulated=run.simulated)):
        if other.verdict not in ("pass", "marginal-pass") or other.uid in noted:
            continue
        passed = store.runs.load(other.id).analyses[-1].assessment
        if alone != (passed.extraction.method == "direct"):
            continue
        if alone and set(extraction.ports) != set(passed.extraction.ports):
            continue
        outcomes = (
            judge_limit(limit, extraction, measurement, assessment.criteria.budget, guard_band=True)
            for limit in passed.criteria.limits
        )
        if missed := next((each for each in outcomes if each.verdict in ("fail", "marginal-fail")), None):
            text = (
                f"A test with no limits shows that the part misses '{missed.label}', which it passed in run "
                f"{other.id}. Test the part again, with limits at least as tight."
            )
            entries.append(JournalEntry(now(), run.operator, LIMIT_MISSED, text, other.uid))
    return entries
