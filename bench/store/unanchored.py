"""The passes of a lot that no anchor vouches for. `verdict.anchoring.is_anchored` says it of one result."""

from collections.abc import Collection

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from bench.records.journal import NOT_ANCHORED
from bench.records.serialisation import load_analysis_facts, parse_json
from bench.store.checks import CheckSeries
from bench.store.models import AnalysisDetailRow, AnalysisRow, JournalRow, RunRow
from bench.store.statements import Rows, among, as_text, given, rows, rows_among
from bench.store.store import Store

#: The runs of one bench whose analyses share their facts are all anchored, or none is.
_KIND = (
    RunRow.station,
    RunRow.reference,
    RunRow.simulated,
    RunRow.characterisation_uid,
    RunRow.anchor_uid.is_not(None),
    func.coalesce(AnalysisRow.facts_digest, AnalysisRow.uid),
)
_ITS_ANALYSIS = (AnalysisRow.id == RunRow.analysis_id) & (AnalysisRow.method == "single-connection")
_KINDS = (
    select(func.min(AnalysisRow.id), *_KIND).join_from(RunRow, AnalysisRow, _ITS_ANALYSIS).group_by(*_KIND)
)
_RUNS = select(RunRow.id, *_KIND[-2:]).join_from(RunRow, AnalysisRow, _ITS_ANALYSIS)
_WARNED = select(RunRow.id).join(JournalRow).where(JournalRow.kind == NOT_ANCHORED)
_OF_LOT = [each.where(*given(RunRow.lot)) for each in (_KINDS, _RUNS, _WARNED)]
_WITH_IDS = [each.where(among(RunRow.id)) for each in (_KINDS, _RUNS, _WARNED)]
_DOCUMENTS = select(AnalysisDetailRow.analysis_id, as_text(AnalysisDetailRow.details)).where(
    among(AnalysisDetailRow.analysis_id)
)


def unanchored_among(store: Store, lot: str, run_ids: Collection[int]) -> set[int]:
    """Those of these runs of the lot that lack an anchor, before them or after."""
    with store.database.reading() as session:
        kinds, runs, warned = (rows(session, each, lot=lot) for each in _OF_LOT)
        found = _on_record(session, kinds, runs, warned)
    return (found | _unfollowed(store, kinds)).intersection(run_ids)


def unanchored_of(store: Store, run_ids: Collection[int]) -> set[int]:
    """The same for a few runs, without reading their lot."""
    if not run_ids:
        return set()
    with store.database.reading() as session:
        kinds, runs, warned = (rows_among(session, each, run_ids) for each in _WITH_IDS)
        found = _on_record(session, kinds, runs, warned)
    return (found | _unfollowed(store, kinds)).intersection(run_ids)


def _on_record(session: Session, kinds: Rows, runs: Rows, warned: Rows) -> set[int]:
    """Reading an analysis is slow, so only one of each kind is read."""
    documents = dict(rows_among(session, _DOCUMENTS, [kind[0] for kind in kinds]))
    lacking = set()
    for sample, *_, rests_on_one, digest in kinds:
        facts = load_analysis_facts(parse_json(documents[sample]))
        if facts.lacks_anchor or not (rests_on_one or facts.anchors):
            lacking.add((rests_on_one, digest))
    found = {run_id for (run_id,) in warned}
    return found | {run_id for run_id, rests_on_one, digest in runs if (rests_on_one, digest) in lacking}


def _unfollowed(store: Store, kinds: Rows) -> set[int]:
    benches = {CheckSeries(*kind[1:5]) for kind in kinds}
    return {run_id for series in benches for run_id in store.anchors.unfollowed(series)}
