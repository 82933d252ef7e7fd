"""The passes of a lot that no anchor vouches for."""

from collections.abc import Collection, Sequence
from typing import Any

from sqlalchemy import Text, cast, or_, select

from bench.records.journal import NOT_ANCHORED
from bench.records.result import Result
from bench.store.checks import CheckSeries
from bench.store.models import AnalysisDetailRow, AnalysisRow, JournalRow, RunRow
from bench.store.statements import among, given, rows_among
from bench.store.store import Store
from bench.verdict.anchoring import is_anchored

_WARNED = select(JournalRow.id).where(JournalRow.run_id == RunRow.id, JournalRow.kind == NOT_ANCHORED)
#: Reading a whole run is slow, so that is done only for one that has no anchor or may carry the warning.
_IN_QUESTION = or_(
    RunRow.anchor_uid.is_(None) & RunRow.bench_sound.is_(None),
    _WARNED.exists(),
    cast(AnalysisDetailRow.details, Text).contains(NOT_ANCHORED),
)
_SINGLE_CONNECTIONS = (
    select(
        RunRow.id,
        _IN_QUESTION,
        RunRow.station,
        RunRow.reference,
        RunRow.simulated,
        RunRow.characterisation_uid,
    )
    .join(AnalysisRow, AnalysisRow.id == RunRow.analysis_id)
    .join(AnalysisDetailRow, AnalysisDetailRow.analysis_id == RunRow.analysis_id)
    .where(AnalysisRow.method == "single-connection")
)
_OF_LOT = _SINGLE_CONNECTIONS.where(*given(RunRow.lot))
_WITH_IDS = _SINGLE_CONNECTIONS.where(among(RunRow.id))


def unanchored_among(store: Store, lot: str, run_ids: Collection[int]) -> set[int]:
    """Those of these runs of the lot that lack an anchor, before them or after."""
    return _unanchored(store, [row for row in store.database.rows(_OF_LOT, lot=lot) if row[0] in run_ids])


def unanchored_of(store: Store, run_ids: Collection[int]) -> set[int]:
    """The same for a few runs, without reading their lot."""
    if not run_ids:
        return set()
    with store.database.reading() as session:
        runs = rows_among(session, _WITH_IDS, run_ids)
    return _unanchored(store, runs)


def _unanchored(store: Store, runs: Sequence[Any]) -> set[int]:
    benches = {CheckSeries(*row[2:]) for row in runs}
    unfollowed = {run_id for series in benches for run_id in store.anchors.unfollowed(series)}
    return {
        run_id
        for run_id, in_question, *_ in runs
        if run_id in unfollowed or (in_question and not is_anchored(Result.of(store.runs.load(run_id))))
    }
