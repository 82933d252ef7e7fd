"""Whether a run shows that its part no longer meets a limit that it once passed, and that this run lacks."""

from bench.records.facts import AnalysisFacts
from bench.records.journal import LIMIT_MISSED, JournalEntry
from bench.records.result import measurement_of
from bench.records.run import AnalysisRecord, StoredRun, now
from bench.store.search import RunFilter
from bench.store.store import Store
from bench.verdict.judgement import judge_limit
from bench.verdict.requirements import applied, covered


def missed_entries(store: Store, stored_run: StoredRun, analysis: AnalysisRecord) -> list[JournalEntry]:
    """One for each pass of the part whose limits it misses. They leave the unit open."""
    run, assessment = stored_run.run, analysis.assessment
    if run.purpose != "measurement" or assessment.verdict == "error":
        return []
    entries, measurement, extraction = [], measurement_of(stored_run), assessment.extraction
    alone, noted = extraction.method == "direct", {entry.cause for entry in stored_run.journal}
    own = applied(AnalysisFacts.of(analysis))
    for other in store.search.runs(RunFilter(run.dut, purpose="measurement", simulated=run.simulated)):
        if other.verdict not in ("pass", "marginal-pass") or other.uid in (run.uid, *noted):
            continue
        # A pass from before a rework says nothing of the part as it is.
        if own and other.withheld_by in {
            each.uid for each in store.decisions.of_unit(run.dut, simulated=run.simulated)
        }:
            continue
        earlier = store.runs.load(other.id).analyses[-1]
        passed = earlier.assessment
        if alone != (passed.extraction.method == "direct"):
            continue
        if alone and set(extraction.ports) != set(passed.extraction.ports):
            continue
        outcomes = (
            judge_limit(limit, extraction, measurement, assessment.criteria.budget, guard_band=True)
            for limit, requirement in zip(
                passed.criteria.limits, applied(AnalysisFacts.of(earlier)), strict=True
            )
            if not covered(requirement, own)
        )
        # Only a guard band keeps noise from taking a pass over its limit.
        guarded = other.verdict == "pass" and passed.criteria.decision_rule == "guard-band"
        missing = ("fail", "marginal-fail") if guarded or not own else ("fail",)
        if missed := next((each for each in outcomes if each.verdict in missing), None):
            text = (
                f"These sweeps show that the part misses '{missed.label}', which it passed in run "
                f"{other.id}. Test the part again, with limits at least as tight."
            )
            entries.append(JournalEntry(now(), run.operator, LIMIT_MISSED, text, other.uid))
    return entries
