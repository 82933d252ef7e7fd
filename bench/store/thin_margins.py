"""The passes of one bolting that could be wrong if it was end for end, or on another reference."""

from collections.abc import Collection

from sqlalchemy import select

from bench.store.models import AnalysisRow, OutcomeRow, RunRow
from bench.store.statements import among, rows_among
from bench.store.store import Store
from bench.verdict.anchoring import worst_safe_reading_db

_READINGS = (
    select(RunRow.id, AnalysisRow.uid, RunRow.characterisation_uid, OutcomeRow.label, OutcomeRow.worst_db)
    .join_from(RunRow, AnalysisRow, AnalysisRow.id == RunRow.analysis_id)
    .join(OutcomeRow, OutcomeRow.analysis_id == AnalysisRow.id)
    .where(among(RunRow.id), AnalysisRow.method == "single-connection")
)


def thin_margins(store: Store, run_ids: Collection[int]) -> set[int]:
    """Those of these runs that keep a limit on axial ratio or XPD by less than such a slip could hide."""
    with store.database.reading() as session:
        readings = rows_among(session, _READINGS, sorted(run_ids))
    # Reading an analysis is slow, so only one is read for each limit and characterisation.
    safe: dict[tuple[str, str], tuple[float, bool] | None] = {}
    thin = set()
    for run_id, analysis_uid, reference_uid, label, worst_db in readings:
        if (reference_uid, label) not in safe:
            safe[reference_uid, label] = _safe_reading(store, analysis_uid, reference_uid, label)
        if (found := safe[reference_uid, label]) and worst_db is not None:
            level_db, upper = found
            if worst_db > level_db if upper else worst_db < level_db:
                thin.add(run_id)
    return thin


def _safe_reading(store: Store, uid: str, reference_uid: str | None, label: str) -> tuple[float, bool] | None:
    """The level, and whether a reading must lie below it."""
    analysis = store.runs.analysis(uid)
    assert analysis is not None
    assessment, reference = analysis.assessment, store.runs.analysis(reference_uid or "")
    limit = next(
        limit
        for limit, outcome in zip(assessment.criteria.limits, assessment.outcomes, strict=True)
        if outcome.label == label
    )
    level_db = worst_safe_reading_db(limit, reference.assessment.extraction if reference else None)
    return None if level_db is None else (level_db, limit.upper)
