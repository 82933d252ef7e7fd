"""Reading the facts that standing is decided from. Nothing here touches sweeps or curves."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, fields, replace
from datetime import datetime
from functools import cache
from operator import attrgetter
from typing import Any, Literal

from sqlalchemy import Executable, select
from sqlalchemy.orm import Session

from bench.records.analysis import Verdict
from bench.records.facts import AnalysisFacts, Foundation, RunFacts
from bench.records.journal import REINSTATED, JournalEntry, open_suspicions
from bench.records.run import Purpose, Status
from bench.records.serialisation import load_analysis_facts, parse_json, parse_sequence
from bench.store.models import (
    AnalysisDetailRow,
    AnalysisRow,
    CalibrationRow,
    JournalRow,
    RunDetailRow,
    RunRow,
)
from bench.store.statements import among, as_text, rows, rows_among


@dataclass(slots=True)
class RunState:
    """The columns of a run's row that standing is decided from, or is written to."""

    id: int
    uid: str
    dut: str
    reference: str | None
    lot: str | None
    purpose: Purpose
    status: Status
    verdict: Verdict | None
    sequence_name: str
    station: str
    simulated: bool
    started_at: datetime
    sweeps: int
    analysis_id: int | None
    first_swept_at: datetime | None
    last_swept_at: datetime | None
    bench_sound: bool | None
    bench_recovered: bool | None
    characterisation_uid: str | None
    calibration_id: int | None
    correction_uid: str | None
    anchor_uid: str | None
    withheld: str | None
    withheld_by: str | None

    def change(self, **values: object) -> tuple[int, dict[str, object]]:
        """Takes these values. Returns the run's id and those that are new, for `change_rows`."""
        new = {}
        for name, value in values.items():
            if getattr(self, name) != value:
                setattr(self, name, value)
                new[name] = value
        return self.id, new


#: The columns that name an analysis on which a run rests.
_RESTS_ON: dict[Literal["characterisation", "anchor", "calibration"], str] = {
    "characterisation": "characterisation_uid",
    "anchor": "anchor_uid",
    "calibration": "correction_uid",
}

STATES = select(*(getattr(RunRow, field.name) for field in fields(RunState)))
_WITH_IDS = STATES.where(among(RunRow.id)).order_by(RunRow.id)
_ANALYSES = (
    select(AnalysisRow.run_id, AnalysisRow.id, AnalysisRow.uid, AnalysisRow.facts_digest)
    .where(among(AnalysisRow.run_id))
    .order_by(AnalysisRow.run_id, AnalysisRow.id)
)
_DOCUMENTS = select(AnalysisDetailRow.analysis_id, as_text(AnalysisDetailRow.details)).where(
    among(AnalysisDetailRow.analysis_id)
)
_ENTRIES = (
    select(JournalRow.run_id, *(getattr(JournalRow, field.name) for field in fields(JournalEntry)))
    .where(among(JournalRow.run_id))
    .order_by(JournalRow.run_id, JournalRow.id)
)
_SEQUENCES = select(RunDetailRow.run_id, as_text(RunDetailRow.sequence)).where(among(RunDetailRow.run_id))
_REINSTATED = select(JournalRow.id).where(JournalRow.run_id == RunRow.id, JournalRow.kind == REINSTATED)
_ORIGINS = (
    select(AnalysisRow.uid, RunRow.id, RunRow.uid, RunRow.status, _REINSTATED.exists())
    .join(RunRow, RunRow.id == AnalysisRow.run_id)
    .where(among(AnalysisRow.uid))
)
_VOID_RECORDS = select(CalibrationRow.id).where(among(CalibrationRow.id), CalibrationRow.void.is_not(None))
_RESTING = [select(RunRow.id).where(among(getattr(RunRow, column))) for column in _RESTS_ON.values()]


def states(session: Session, statement: Executable, /, **values: object) -> list[RunState]:
    """`statement` narrows `STATES`."""
    return [RunState(*row) for row in rows(session, statement, **values)]


def states_of(session: Session, run_ids: Collection[int]) -> dict[int, RunState]:
    return {row[0]: RunState(*row) for row in rows_among(session, _WITH_IDS, run_ids)}


def journals(session: Session, run_ids: Collection[int]) -> dict[int, tuple[JournalEntry, ...]]:
    """By run id, for those that have an entry. Oldest first."""
    entries: dict[int, list[JournalEntry]] = defaultdict(list)
    for run_id, *entry in rows_among(session, _ENTRIES, run_ids):
        entries[run_id].append(JournalEntry(*entry))
    return {run_id: tuple(journal) for run_id, journal in entries.items()}


def _analyses(session: Session, run_ids: Collection[int]) -> dict[int, list[AnalysisFacts]]:
    """By run id, oldest first. Of those with one digest, only one document is read."""
    stored = rows_among(session, _ANALYSES, run_ids)
    samples = {digest or analysis_id: analysis_id for _, analysis_id, _, digest in stored}
    parsed = {
        analysis_id: vars(load_analysis_facts(parse_json(text)))
        for analysis_id, text in rows_among(session, _DOCUMENTS, samples.values())
    }
    analyses: dict[int, list[AnalysisFacts]] = defaultdict(list)
    for run_id, analysis_id, uid, digest in stored:
        analyses[run_id].append(AnalysisFacts(**parsed[samples[digest or analysis_id]] | {"uid": uid}))
    return analyses


def run_facts(session: Session, runs: Sequence[RunState]) -> dict[int, RunFacts]:
    analyses = _analyses(session, [run.id for run in runs if run.analysis_id])
    entries = journals(session, [run.id for run in runs])
    unjudged = [run.id for run in runs if run.sweeps and not run.analysis_id]
    sequences = {run_id: parse_sequence(text) for run_id, text in rows_among(session, _SEQUENCES, unjudged)}
    return {
        run.id: RunFacts(
            id=run.id,
            uid=run.uid,
            lot=run.lot,
            purpose=run.purpose,
            sequence_name=run.sequence_name,
            status=run.status,
            started_at=run.started_at,
            swept=(run.first_swept_at, run.last_swept_at)
            if run.first_swept_at and run.last_swept_at
            else None,
            analyses=tuple(analyses[run.id]),
            journal=entries.get(run.id, ()),
            sequence=sequences.get(run.id),
        )
        for run in runs
    }


def foundations(session: Session, runs: Sequence[RunState]) -> dict[int, list[Foundation]]:
    """By run id: its characterisation, its anchor and its calibration, as far as this database has them."""
    used = {role: _named(runs, column) for role, column in _RESTS_ON.items()}
    origins: dict[str, dict[str, Foundation]] = {role: {} for role in used}
    for used_uid, run_id, uid, status, recovered in rows_among(
        session, _ORIGINS, set().union(*used.values())
    ):
        for role in (role for role, uids in used.items() if used_uid in uids):
            origins[role][used_uid] = Foundation(
                run_id=run_id, uid=uid, role=role, status=status, recovered=recovered
            )
    suspect = {uid: each for uid, each in origins["anchor"].items() if each.status == "suspect"}
    entries = journals(session, [each.run_id for each in suspect.values()])
    for uid, anchor in suspect.items():
        origins["anchor"][uid] = replace(
            anchor, suspicions=tuple(open_suspicions(entries.get(anchor.run_id, ())))
        )
    void = {row.id for row in rows_among(session, _VOID_RECORDS, _named(runs, "calibration_id"))}

    @cache
    def beneath(station: str, calibration_id: int | None, *uids: str) -> list[Foundation]:
        found = [each for role, uid in zip(_RESTS_ON, uids, strict=True) if (each := origins[role].get(uid))]
        if calibration_id and calibration_id in void:
            uid = record_uid(calibration_id, station)
            found.append(Foundation(run_id=calibration_id, uid=uid, role="calibration record", status="void"))
        return found

    named = attrgetter("station", "calibration_id", *_RESTS_ON.values())
    return {run.id: beneath(*named(run)) for run in runs}


def record_uid(calibration_id: int, station: str) -> str:
    """A calibration that was only recorded has no run, so this names it as the cause of a suspicion."""
    return f"calibration {calibration_id} of {station}"


def _named(runs: Iterable[RunState], column: str) -> set[Any]:
    return set(map(attrgetter(column), runs)) - {None}


def resting_on(session: Session, runs: Iterable[RunFacts]) -> set[int]:
    """The ids of the runs that rest on an analysis of one of these."""
    uids = [analysis.uid for run in runs for analysis in run.analyses]
    return {run_id for statement in _RESTING for (run_id,) in rows_among(session, statement, uids)}
