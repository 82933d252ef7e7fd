"""Whether a run shows that its part no longer meets a limit that it once passed, and that this run lacks."""

from functools import cache, partial

from bench.records.facts import AnalysisFacts
from bench.records.journal import LIMIT_MISSED, JournalEntry
from bench.records.result import measurement_of
from bench.records.run import AnalysisRecord, RunSummary, StoredRun, now
from bench.store import facts
from bench.store.search import RunFilter
from bench.store.store import Store
from bench.verdict.in_lot import WITHIN_LIMITS
from bench.verdict.judgement import judge_limit
from bench.verdict.requirements import applied, covered


def missed_entries(store: Store, stored_run: StoredRun, analysis: AnalysisRecord) -> list[JournalEntry]:
    """One for each pass of the part whose limits it misses. They leave the unit open."""
    run, assessment = stored_run.run, analysis.assessment
    if run.purpose != "measurement" or assessment.verdict == "error":
        return []
    noted, own = {entry.cause for entry in stored_run.journal}, applied(AnalysisFacts.of(analysis))
    passes = [
        other
        for other in store.search.runs(RunFilter(run.dut, purpose="measurement", simulated=run.simulated))
        if other.verdict in WITHIN_LIMITS and other.uid not in (run.uid, *noted)
    ]
    if own and any(other.withheld_by for other in passes):
        # A pass from before a rework says nothing of the part as it is.
        decided = {each.uid for each in store.decisions.of_unit(run.dut, simulated=run.simulated)}
        passes = [other for other in passes if other.withheld_by not in decided]
    entries, extraction = [], assessment.extraction
    alone, measurement = extraction.method == "direct", cache(partial(measurement_of, stored_run))
    for other, passed in zip(passes, _last_analyses(store, passes), strict=True):
        if alone != (passed.method == "direct") or (alone and set(extraction.ports) != set(passed.ports)):
            continue
        outcomes = (
            judge_limit(limit, extraction, measurement(), assessment.criteria.budget, guard_band=True)
            for limit, requirement in zip(passed.limits, applied(passed), strict=True)
            if not covered(requirement, own)
        )
        # Only a guard band keeps noise from taking a pass over its limit.
        guarded = other.verdict == "pass" and passed.decision_rule == "guard-band"
        missing = ("fail", "marginal-fail") if guarded or not own else ("fail",)
        if missed := next((each for each in outcomes if each.verdict in missing), None):
            text = (
                f"These sweeps show that the part misses '{missed.label}', which it passed in run "
                f"{other.id}. Test the part again, with limits at least as tight."
            )
            entries.append(JournalEntry(now(), run.operator, LIMIT_MISSED, text, other.uid))
    return entries


def _last_analyses(store: Store, runs: list[RunSummary]) -> list[AnalysisFacts]:
    """Their limits are all that is needed, so no sweep or curve is read."""
    if not runs:
        return []
    with store.database.reading() as session:
        known = facts.run_facts(session, list(facts.states_of(session, [run.id for run in runs]).values()))
    return [known[run.id].analyses[-1] for run in runs]
