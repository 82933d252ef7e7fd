"""Reading the facts that standing is decided from. Nothing here touches sweeps or curves."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import Any, TypeVar, cast

from sqlalchemy import select
from sqlalchemy.orm import Session

from bench.records.facts import AnalysisFacts, Foundation, RunFacts
from bench.records.journal import REINSTATED, JournalEntry
from bench.records.run import Purpose, Status
from bench.records.serialisation import load, load_analysis_facts, load_stored_sequence
from bench.store import codec
from bench.store.models import (
    AnalysisDetailRow,
    AnalysisRow,
    CalibrationRow,
    JournalRow,
    RunDetailRow,
    RunRow,
)

_Item = TypeVar("_Item")
# Well inside what either database takes as the parameters of one statement.
_BATCH = 500
#: The columns that name an analysis on which a run rests.
_RESTS_ON = {
    "characterisation": RunRow.characterisation_uid,
    "anchor": RunRow.anchor_uid,
    "calibration": RunRow.correction_uid,
}


def batches(items: Collection[_Item]) -> Iterator[list[_Item]]:
    listed = list(items)
    return (listed[start : start + _BATCH] for start in range(0, len(listed), _BATCH))


def run_facts(session: Session, rows: Sequence[RunRow]) -> dict[int, RunFacts]:
    analyses: dict[int, list[AnalysisFacts]] = defaultdict(list)
    journals: dict[int, list[JournalEntry]] = defaultdict(list)
    sequences: dict[int, dict[str, Any]] = {}
    for ids in batches([row.id for row in rows if row.analysis_id]):
        details = select(AnalysisRow.run_id, AnalysisDetailRow.details).join(AnalysisDetailRow)
        for run_id, document in session.execute(
            details.where(AnalysisRow.run_id.in_(ids)).order_by(AnalysisRow.id)
        ):
            analyses[run_id].append(load_analysis_facts(document))
    for ids in batches([row.id for row in rows]):
        entries = select(JournalRow).where(JournalRow.run_id.in_(ids)).order_by(JournalRow.id)
        for entry in session.scalars(entries):
            journals[entry.run_id].append(codec.record(JournalEntry, entry))
    for ids in batches([row.id for row in rows if row.sweeps and not row.analysis_id]):
        planned = select(RunDetailRow.run_id, RunDetailRow.sequence).where(RunDetailRow.run_id.in_(ids))
        sequences |= dict(session.execute(planned).all())
    return {
        row.id: RunFacts(
            id=row.id,
            uid=row.uid,
            lot=row.lot,
            purpose=cast(Purpose, row.purpose),
            sequence_name=row.sequence_name,
            status=cast(Status, row.status),
            started_at=row.started_at,
            swept=(row.first_swept_at, row.last_swept_at)
            if row.first_swept_at and row.last_swept_at
            else None,
            analyses=tuple(analyses[row.id]),
            journal=tuple(journals[row.id]),
            sequence=load_stored_sequence(sequences[row.id]) if row.id in sequences else None,
        )
        for row in rows
    }


def foundations(session: Session, rows: Sequence[RunRow]) -> dict[int, list[Foundation]]:
    """By run id: its characterisation, its anchor and its calibration, as far as this database has them."""
    used = {uid for row in rows for column in _RESTS_ON.values() if (uid := getattr(row, column.key))}
    reinstated = select(JournalRow.id).where(JournalRow.run_id == RunRow.id, JournalRow.kind == REINSTATED)
    query = select(AnalysisRow.uid, RunRow.id, RunRow.uid, RunRow.status, reinstated.exists()).join(
        RunRow, RunRow.id == AnalysisRow.run_id
    )
    origins = {
        used_uid: {"run_id": run_id, "uid": uid, "status": status, "recovered": recovered}
        for uids in batches(used)
        for used_uid, run_id, uid, status, recovered in session.execute(
            query.where(AnalysisRow.uid.in_(uids))
        )
    }
    void = set(session.scalars(select(CalibrationRow.id).where(CalibrationRow.void.is_not(None))))
    found: dict[int, list[Foundation]] = {}
    for row in rows:
        named = ((role, origins.get(getattr(row, column.key))) for role, column in _RESTS_ON.items())
        found[row.id] = [load(Foundation, origin | {"role": role}) for role, origin in named if origin]
        if row.calibration_id in void:
            uid = f"calibration {row.calibration_id} of {row.station}"
            found[row.id].append(
                Foundation(run_id=row.calibration_id, uid=uid, role="calibration record", status="void")
            )
    return found


def resting_on(session: Session, run_ids: Collection[int]) -> list[RunRow]:
    rows: list[RunRow] = []
    for ids in batches(run_ids):
        own = select(AnalysisRow.uid).where(AnalysisRow.run_id.in_(ids))
        for column in _RESTS_ON.values():
            rows += session.scalars(select(RunRow).where(column.in_(own)))
    return rows
