"""Reading what a certificate states about its unit, and what decides whether it still stands."""

from collections.abc import Collection
from datetime import timedelta
from typing import Any, cast

from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session

from bench.records.analysis import Verdict
from bench.records.certificate import Certificate
from bench.records.journal import JournalEntry
from bench.records.parts import Decision
from bench.records.run import Status, now
from bench.store import codec
from bench.store.models import AnalysisDetailRow, AnalysisRow, DecisionRow, JournalRow, RunRow, UnitRow
from bench.verdict.recall import PresentFacts

#: An unfinished run with no sweep for so long is taken to have ended in a crash.
LONGEST_STEP = timedelta(hours=1)
_RESULTS = ("method", "budget", "limits", "decision_rule", "outcomes", "findings", "anchors", "left_out")


def present_facts(session: Session, certificate: Certificate, *, patient: bool) -> PresentFacts:
    """With `patient`, a test of the unit that is in progress is given time to end."""
    run = session.get_one(RunRow, certificate.run_id)
    unit = session.get(UnitRow, (run.lot, run.dut)) if run.lot else None
    journal = select(JournalRow).where(JournalRow.run_id == run.id).order_by(JournalRow.id)
    decisions = select(DecisionRow).where(DecisionRow.dut == run.dut, DecisionRow.simulated == run.simulated)
    listed = {uid for uid in certificate.grounds.tests.values() if uid}
    in_progress = (RunRow.status == "unfinished", RunRow.last_swept_at > now() - LONGEST_STEP)
    return PresentFacts(
        status=cast(Status, run.status),
        verdict=cast(Verdict | None, run.verdict),
        withheld=run.withheld,
        sweeps=run.sweeps,
        journal=tuple(codec.record(JournalEntry, row) for row in session.scalars(journal)),
        same_results=_same_results(session, certificate.analysis_uid, run),
        unit_verdict=cast(Verdict | None, unit.verdict) if unit else None,
        conceded=bool(unit and unit.disposition == "conceded"),
        tests=_tests(session, unit),
        tests_elsewhere=bool(listed) and len(_uids(session, RunRow.uid.in_(listed))) < len(listed),
        decisions=tuple(
            codec.record(Decision, row)
            for row in session.scalars(decisions.order_by(DecisionRow.at, DecisionRow.id))
        ),
        under_test=patient
        and bool(_uids(session, RunRow.dut == run.dut, RunRow.simulated == run.simulated, *in_progress)),
    )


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
