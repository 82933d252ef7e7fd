"""A stored run's result, together with the reference that its analysis took off."""

from bench.analysis.results import Characterisation
from bench.records.result import Result, with_reference
from bench.records.run import AnalysisRecord, StoredRun
from bench.store.store import Store


def result_of(store: Store, stored_run: StoredRun) -> Result:
    """`Result.of`, but able to give the part's network after the store has been closed."""
    result = Result.of(stored_run)
    return (
        with_reference(result, _reference_of(store, stored_run.analyses[-1])) if result.assessment else result
    )


def _reference_of(store: Store, analysis: AnalysisRecord) -> Characterisation | None:
    """None if the analysis used none, or if this database lacks any part of it."""
    # A command that only lists runs should not wait for the analysis to load.
    from bench.analysis.methods.reference import anchored

    origin, anchoring = (
        store.runs.analysis(used.uid) if used else None
        for used in (analysis.against, analysis.earlier_anchor)
    )
    characterisation = origin.assessment.extraction.characterisation if origin else None
    anchor = anchoring.assessment.extraction.anchor if anchoring else None
    if characterisation is None or (analysis.earlier_anchor and anchor is None):
        return None
    return anchored(characterisation, anchor, recent_loss_db=analysis.recent_loss_db)
