"""What the stored runs say of one polarizer, as a reference or as a part under test."""

from datetime import datetime
from functools import cache

from sqlalchemy import Executable, bindparam, or_, select

from bench.records.run import Run
from bench.store.database import Database
from bench.store.models import AnalysisRow, RunRow
from bench.store.statements import given

_HAS_A_RESULT = (RunRow.status == "complete") & RunRow.verdict.is_distinct_from("error")
_LAST_REFERENCE = (
    select(RunRow.reference)
    .where(*given(RunRow.station, RunRow.simulated), RunRow.last_swept_at <= bindparam("moment"))
    .where(RunRow.id != bindparam("own"), RunRow.reference.is_not(None))
    .where(or_(RunRow.reference != bindparam("serial"), _HAS_A_RESULT))
    .order_by(RunRow.last_swept_at.desc())
    .limit(1)
)


def latest_results(database: Database, serial: str, run: Run) -> list[tuple[int, str, bool]]:
    """The last other run that measured it as the reference, and the last as the part.

    Each is given by its id, the uid of its analysis, and whether the polarizer was the reference.
    """
    return [
        (run_id, uid, near)
        for near in (True, False)
        for run_id, uid in database.rows(
            _latest(near=near), serial=serial, simulated=run.simulated, own=run.uid
        )
    ]


def other_reference_used(database: Database, run: Run, *, before: datetime) -> str | None:
    """The reference that the station last swept, if this run's own has come to no result there since."""
    bench = {"station": run.station, "simulated": run.simulated}
    found = database.rows(_LAST_REFERENCE, **bench, moment=before, own=run.id, serial=run.reference)
    return next((serial for (serial,) in found if serial != run.reference), None)


@cache
def _latest(*, near: bool) -> Executable:
    # One connection does not measure its reference.
    role = (RunRow.reference, RunRow.characterisation_uid.is_(None)) if near else (RunRow.dut,)
    return (
        select(RunRow.id, AnalysisRow.uid)
        .join(AnalysisRow, AnalysisRow.id == RunRow.analysis_id)
        .where(role[0] == bindparam("serial"), *role[1:], *given(RunRow.simulated))
        .where(RunRow.uid != bindparam("own"), _HAS_A_RESULT)
        .order_by(RunRow.started_at.desc())
        .limit(1)
    )
