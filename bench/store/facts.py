"""Reading the facts that standing is decided from. Nothing here touches sweeps or curves."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import datetime
from typing import Any, TypeVar, cast

from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session

from bench.records.facts import AnalysisFacts, BenchCheck, Foundation, RunFacts
from bench.records.journal import REINSTATED, JournalEntry
from bench.records.run import Purpose, Status
from bench.records.serialisation import load_analysis_facts, load_stored_sequence
from bench.store import codec
from bench.store.models import AnalysisDetailRow, AnalysisRow, JournalRow, RunDetailRow, RunRow

_Item = TypeVar("_Item")
# Well inside what either database takes as the parameters of one statement.
_BATCH = 500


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
    """By run id: the runs in this database that any of its analyses rests on."""
    resting: dict[str, set[int]] = defaultdict(set)
    for ids in batches([row.id for row in rows if row.analysis_id]):
        used = select(AnalysisRow.run_id, AnalysisRow.against_uid).where(AnalysisRow.run_id.in_(ids))
        for run_id, uid in session.execute(used):
            if uid:
                resting[uid].add(run_id)
    reinstated = select(JournalRow.id).where(JournalRow.run_id == RunRow.id, JournalRow.kind == REINSTATED)
    origins = select(AnalysisRow.uid, RunRow.id, RunRow.uid, RunRow.status, reinstated.exists()).join(
        RunRow, RunRow.id == AnalysisRow.run_id
    )
    found: dict[int, list[Foundation]] = defaultdict(list)
    for uids in batches(resting):
        for used_uid, run_id, uid, status, recovered in session.execute(
            origins.where(AnalysisRow.uid.in_(uids))
        ):
            foundation = Foundation(
                run_id=run_id,
                uid=uid,
                role="characterised the reference",
                status=cast(Status, status),
                recovered=recovered,
            )
            for dependent in resting[used_uid]:
                found[dependent].append(foundation)
    return found


def resting_on(session: Session, run_ids: Collection[int]) -> list[RunRow]:
    rows: list[RunRow] = []
    for ids in batches(run_ids):
        own = select(AnalysisRow.uid).where(AnalysisRow.run_id.in_(ids))
        users = select(AnalysisRow.run_id).where(AnalysisRow.against_uid.in_(own))
        rows += session.scalars(select(RunRow).where(RunRow.id.in_(users)))
    return rows


def same_bench(row: RunRow) -> list[ColumnElement[bool]]:
    return [
        RunRow.station == row.station,
        RunRow.reference == row.reference,
        RunRow.simulated == row.simulated,
    ]


def last_sound_before(session: Session, check: RunRow) -> datetime:
    """When the check's bench last passed, or else when the check part's baseline was taken."""
    if passed := _last_passed(session, check, check.started_at):
        return passed
    provenance = session.scalars(select(RunDetailRow.provenance).where(RunDetailRow.run_id == check.id)).one()
    stored = session.scalar(select(RunRow.last_swept_at).where(RunRow.uid == provenance["baseline"]))
    # With no baseline here, the check comes from another database, and so do its consequences.
    return stored or check.started_at


def bench_checks(session: Session, bench: RunRow, start: datetime) -> list[BenchCheck]:
    """The checks on the bench of this run, oldest first, from the last one that was passed before `start`."""
    failed_once = select(AnalysisRow.id).where(AnalysisRow.run_id == RunRow.id, AnalysisRow.verdict != "pass")
    query = select(RunRow, failed_once.exists()).where(
        RunRow.bench_sound.in_((True, False)), RunRow.purpose == "verification", *same_bench(bench)
    )
    since = _last_passed(session, bench, start)
    if since:
        query = query.where(RunRow.started_at >= since)
    checks = []
    for row, recovered in session.execute(query.order_by(RunRow.started_at)):
        checks.append(
            BenchCheck(
                run_id=row.id,
                uid=row.uid,
                at=row.started_at,
                passed=bool(row.bench_sound),
                since=since or last_sound_before(session, row),
                recovered=recovered,
            )
        )
        since = row.started_at if row.bench_sound else since
    return checks


def _last_passed(session: Session, bench: RunRow, before: datetime) -> datetime | None:
    passed = select(RunRow.started_at).where(
        RunRow.bench_sound == True,  # noqa: E712 (SQL)
        RunRow.purpose == "verification",
        *same_bench(bench),
        RunRow.started_at < before,
    )
    return session.scalar(passed.order_by(RunRow.started_at.desc()).limit(1))
