"""Reading what a certificate states about its unit, and what decides whether it still stands."""

from collections.abc import Collection
from datetime import timedelta
from typing import Any, cast

from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session

from bench.records.analysis import Verdict
from bench.records.calibration import CalibrationRecord
from bench.records.certificate import Background, Certificate, EarlierWork, measurers
from bench.records.journal import JournalEntry
from bench.records.parts import Decision, Revision
from bench.records.run import RunSummary, Status, now
from bench.records.serialisation import load
from bench.store import codec, unit_facts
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
from bench.verdict.dispositions import in_force
from bench.verdict.recall import PresentFacts

#: An unfinished run with no sweep for so long is taken to have ended in a crash.
LONGEST_STEP = timedelta(hours=1)
_RESULTS = ("method", "budget", "limits", "decision_rule", "outcomes", "findings", "anchors", "left_out")


def present_facts(session: Session, certificate: Certificate, *, patient: bool) -> PresentFacts:
    """With `patient`, a test of the unit that is in progress is given time to end."""
    run = session.get_one(RunRow, certificate.run_id)
    unit = session.get(UnitRow, (run.lot, run.dut)) if run.lot else None
    decisions = unit_facts.decisions_about_unit(session, run.dut, simulated=run.simulated)
    listed = {uid for uid in certificate.grounds.tests.values() if uid}
    in_progress = (RunRow.status == "unfinished", RunRow.last_swept_at > now() - LONGEST_STEP)
    return PresentFacts(
        status=cast(Status, run.status),
        verdict=cast(Verdict | None, run.verdict),
        withheld=run.withheld,
        sweeps=run.sweeps,
        journal=_journal(session, run),
        same_results=_same_results(session, certificate.analysis_uid, run),
        unit_verdict=cast(Verdict | None, unit.verdict) if unit else None,
        conceded=any(each.uid in certificate.grounds.decisions for each in _concessions(unit, decisions)),
        tests=_tests(session, unit),
        tests_elsewhere=bool(listed) and len(_uids(session, RunRow.uid.in_(listed))) < len(listed),
        decisions=tuple(decisions),
        under_test=patient
        and bool(_uids(session, RunRow.dut == run.dut, RunRow.simulated == run.simulated, *in_progress)),
    )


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
    return [each for each in in_force(decisions) if each.kind == "conceded" and each.basis == unit.basis]


def _earlier_work(session: Session, analysis_uid: str | None) -> EarlierWork | None:
    query = select(RunRow).join(AnalysisRow, AnalysisRow.run_id == RunRow.id)
    if not (analysis_uid and (run := session.scalar(query.where(AnalysisRow.uid == analysis_uid)))):
        return None
    return EarlierWork(measurers(run.operator, _journal(session, run)), _calibrations(session, run))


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
    query = select(RevisionRow).join(LotRow).join(RunRow, RunRow.lot == LotRow.lot).where(*runs)
    row = session.scalar(query.order_by(RunRow.started_at.desc()).limit(1))
    return unit_facts.revision_record(row) if row else None


def _journal(session: Session, run: RunRow) -> tuple[JournalEntry, ...]:
    query = select(JournalRow).where(JournalRow.run_id == run.id).order_by(JournalRow.id)
    return tuple(codec.record(JournalEntry, row) for row in session.scalars(query))


def _tests(session: Session, unit: UnitRow | None) -> dict[str, str | None] | None:
    if unit is None or unit.tests is None:
        return None
    uids = _uids(session, RunRow.id.in_(unit.tests.values()))
    return {name: uids.get(run_id or 0) for name, run_id in unit.tests.items()}


def _uids(session: Session, *conditions: ColumnElement[bool]) -> dict[int, str]:
    return dict(session.execute(select(RunRow.id, RunRow.uid).where(*conditions)).all())


def _same_results(session: Session, certified_uid: str, run: RunRow) -> bool:
    certified = session.scalar(select(AnalysisRow.id).where(AnalysisRow.uid == certified_uid))
    if certified is None or certified == run.analysis_id:
        return certified is not None
    first, second = _results(session, (certified, run.analysis_id))
    return first == second


def _results(session: Session, analysis_ids: Collection[int | None]) -> list[list[Any]]:
    query = select(AnalysisDetailRow.details).where(AnalysisDetailRow.analysis_id.in_(analysis_ids))
    return [[document.get(name) for name in _RESULTS] for document in session.scalars(query)]
