"""Reading what a certificate states about its unit, and what decides whether it still stands."""

from collections.abc import Collection, Sequence
from datetime import timedelta
from typing import Any

from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session

from bench.records.calibration import CalibrationRecord
from bench.records.certificate import Background, Certificate, EarlierWork, measurers
from bench.records.journal import NOT_ANCHORED
from bench.records.parts import Decision, Revision
from bench.records.run import RunSummary, now
from bench.records.serialisation import load
from bench.store import codec, facts, unit_facts
from bench.store.models import (
    AnalysisDetailRow,
    AnalysisRow,
    CalibrationRow,
    JournalRow,
    LotRow,
    RevisionRow,
    RunDetailRow,
    RunRow,
    UnitRow,
)
from bench.store.statements import among, rows_among
from bench.verdict.dispositions import in_force
from bench.verdict.recall import PresentFacts

#: An unfinished run with no sweep for so long is taken to have ended in a crash.
LONGEST_STEP = timedelta(hours=1)
_RESULTS = ("method", "budget", "limits", "decision_rule", "outcomes", "findings", "anchors", "left_out")
_UNITS = select(UnitRow).where(among(UnitRow.dut))
_UIDS = select(RunRow.id, RunRow.uid).where(among(RunRow.id))
_NOT_ANCHORED = select(JournalRow.run_id).where(among(JournalRow.run_id), JournalRow.kind == NOT_ANCHORED)
_STORED = select(RunRow.uid).where(among(RunRow.uid))
_ANALYSIS_IDS = select(AnalysisRow.uid, AnalysisRow.id).where(among(AnalysisRow.uid))
_OF_SERIALS = select(RunRow.dut, RunRow.simulated, RunRow.status, RunRow.last_swept_at).where(
    among(RunRow.dut)
)


def present_facts(session: Session, papers: Sequence[Certificate], *, patient: bool) -> list[PresentFacts]:
    """One for each. With `patient`, a test of the unit that is in progress is given time to end."""
    runs = facts.states_of(session, {paper.run_id for paper in papers})
    serials = {run.dut for run in runs.values()}
    journals, decisions = facts.journals(session, runs), unit_facts.decisions_about_units(session, serials)
    units = {(unit.lot, unit.dut): unit for unit in rows_among(session, _UNITS, serials)}
    standing_for_tests = {run_id for unit in units.values() for run_id in (unit.tests or {}).values()}
    uids = dict(rows_among(session, _UIDS, standing_for_tests - {None}))
    warned = {row.run_id for row in rows_among(session, _NOT_ANCHORED, uids)}
    listed = {uid for paper in papers for uid in paper.grounds.tests.values() if uid}
    elsewhere = listed - {row.uid for row in rows_among(session, _STORED, listed)}
    analysis_ids = dict(rows_among(session, _ANALYSIS_IDS, {paper.analysis_uid for paper in papers}))
    under_test = _under_test(session, serials) if patient else set()

    def of(paper: Certificate) -> PresentFacts:
        run = runs[paper.run_id]
        unit, made = units.get((run.lot, run.dut)), decisions.get((run.dut, run.simulated), [])
        tests = unit.tests if unit else None
        return PresentFacts(
            status=run.status,
            verdict=run.verdict,
            withheld=run.withheld,
            sweeps=run.sweeps,
            journal=journals.get(run.id, ()),
            same_results=_same_results(session, analysis_ids.get(paper.analysis_uid), run.analysis_id),
            unit_verdict=unit.verdict if unit else None,
            conceded=any(each.uid in paper.grounds.decisions for each in _concessions(unit, made)),
            tests=None if tests is None else {name: uids.get(run_id) for name, run_id in tests.items()},
            unanchored=frozenset(uids[each] for each in (tests or {}).values() if each in warned),
            tests_elsewhere=not elsewhere.isdisjoint(paper.grounds.tests.values()),
            decisions=tuple(made),
            under_test=(run.dut, run.simulated) in under_test,
        )

    return list(map(of, papers))


def _under_test(session: Session, serials: Collection[str]) -> set[tuple[str, bool]]:
    lately = now() - LONGEST_STEP
    return {
        (dut, simulated)
        for dut, simulated, status, swept_at in rows_among(session, _OF_SERIALS, serials)
        if status == "unfinished" and swept_at and swept_at > lately
    }


def background_of(session: Session, run: RunRow) -> Background:
    unit = session.get(UnitRow, (run.lot, run.dut)) if run.lot else None
    tests = (unit.tests if unit else None) or {}
    made = unit_facts.decisions_about_unit(session, run.dut, simulated=run.simulated)
    decisions = [each for each in in_force(made) if each.kind != "conceded"]
    if unit and run.verdict != "pass" and run.id in (unit.run_id, *tests.values()):
        decisions += _concessions(unit, made)[-1:]
    revision = _latest_revision(session, RunRow.id == run.id)
    own_lots = (
        RunRow.dut == run.dut,
        RunRow.simulated == run.simulated,
        RunRow.status != "void",
        RunRow.sweeps > 0,
    )
    return Background(
        calibrations=_calibrations(session, run),
        characterisation=_earlier_work(session, run.characterisation_uid),
        anchor=_earlier_work(session, run.anchor_uid),
        revision=revision,
        tests={
            name: codec.record(RunSummary, session.get_one(RunRow, run_id)) if run_id else None
            for name, run_id in tests.items()
        },
        belongs_to=None if revision else _latest_revision(session, *own_lots),
        decisions=tuple(decisions),
    )


def _concessions(unit: UnitRow | None, decisions: list[Decision]) -> list[Decision]:
    """Those that accept the unit's results as they are now."""
    if unit is None or unit.disposition != "conceded":
        return []
    return [e for e in in_force(decisions) if (e.kind, e.lot, e.basis) == ("conceded", unit.lot, unit.basis)]


def _earlier_work(session: Session, analysis_uid: str | None) -> EarlierWork | None:
    query = select(RunRow).join(AnalysisRow, AnalysisRow.run_id == RunRow.id)
    if not (analysis_uid and (run := session.scalar(query.where(AnalysisRow.uid == analysis_uid)))):
        return None
    journal = facts.journals(session, [run.id]).get(run.id, ())
    return EarlierWork(measurers(run.operator, journal), _calibrations(session, run))


def _calibrations(session: Session, run: RunRow) -> tuple[CalibrationRecord, ...]:
    provenance = session.scalars(select(RunDetailRow.provenance).where(RunDetailRow.run_id == run.id)).one()
    first = load(CalibrationRecord | None, provenance.get("calibration"))
    meanwhile = select(CalibrationRow).where(
        CalibrationRow.station == run.station,
        CalibrationRow.simulated == run.simulated,
        CalibrationRow.calibrated_at.between(run.started_at, run.last_swept_at),
        CalibrationRow.id.is_distinct_from(run.calibration_id),
    )
    columns = CalibrationRow.__table__.columns.keys()
    later = (
        CalibrationRecord(**{name: getattr(row, name) for name in columns})
        for row in session.scalars(meanwhile.order_by(CalibrationRow.calibrated_at))
    )
    return (*([first] if first else []), *later)


def _latest_revision(session: Session, *runs: ColumnElement[bool]) -> Revision | None:
    query = unit_facts.REVISIONS.join_from(RevisionRow, LotRow).join(RunRow, RunRow.lot == LotRow.lot)
    row = session.execute(query.where(*runs).order_by(RunRow.started_at.desc()).limit(1)).first()
    return unit_facts.revision_record(row) if row else None


def _same_results(session: Session, certified_id: int | None, latest_id: int | None) -> bool:
    if certified_id is None or certified_id == latest_id:
        return certified_id is not None
    first, second = _results(session, (certified_id, latest_id))
    return first == second


def _results(session: Session, analysis_ids: Collection[int | None]) -> list[list[Any]]:
    query = select(AnalysisDetailRow.details).where(AnalysisDetailRow.analysis_id.in_(analysis_ids))
    return [[document.get(name) for name in _RESULTS] for document in session.scalars(query)]
