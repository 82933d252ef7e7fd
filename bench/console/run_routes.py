"""Corrections to a stored run: voiding it, judging it anew, and confirming its label."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import APIRouter, Response
from fastapi.responses import JSONResponse
from pydantic import Field

from bench.analysis.results import Method
from bench.console.acts import RECALLED, Act, IssuedCertificate, ReasonedAct, recalled_since
from bench.console.api import problems
from bench.console.catalogue import sequence_named
from bench.console.lookups import StoredResult, TheStation
from bench.console.people import Engineer, Person
from bench.console.schemas import RunResult
from bench.console.staleness import Seen, require_run_as_seen
from bench.records.run import now

router = APIRouter(prefix="/api/runs/{run_id}", responses=problems(403, 404, 409, 422, 503))


class Voiding(ReasonedAct, Seen):
    pass


class LabelReading(Act, Seen):
    pass


class Reanalysis(Act, Seen):
    method: Method | None = Field(default=None, description="By default as in the last analysis")
    limits: str | None = Field(
        default=None, description="A key from /api/sequences, whose limits to judge by"
    )
    reason: str | None = Field(default=None, description="Without one, looser limits lift no failure")


@dataclass(frozen=True, kw_only=True)
class CorrectedRun(RunResult):
    recalled: Annotated[list[IssuedCertificate], Field(description=RECALLED)]


@router.post("/void", response_model=CorrectedRun)
def void_run(
    station: TheStation, engineer: Engineer, run_id: int, _found: StoredResult, given: Voiding
) -> Response:
    """Take a run out of yields and references, and put in doubt what rests on it. Nothing is deleted."""
    require_run_as_seen(station, run_id, given)
    began = now()
    result = station.void(run_id, given.reason, operator=engineer.on_record(given.operator))
    return JSONResponse(result.to_json() | recalled_since(station, began))


@router.post("/reanalyze", response_model=CorrectedRun)
def reanalyze_run(
    station: TheStation, engineer: Engineer, run_id: int, _found: StoredResult, given: Reanalysis
) -> Response:
    """Add an analysis of the stored sweeps. The earlier ones are kept."""
    require_run_as_seen(station, run_id, given)
    began = now()
    result = station.reanalyze(
        run_id,
        method=given.method,
        limits=sequence_named(given.limits) if given.limits else None,
        reason=given.reason,
        operator=engineer.on_record(given.operator),
    )
    return JSONResponse(result.to_json() | recalled_since(station, began))


@router.post("/confirm-label", response_model=CorrectedRun)
def confirm_label(
    station: TheStation, person: Person, run_id: int, _found: StoredResult, given: LabelReading
) -> Response:
    """Say that the part of an imported run that waits for its label has this run's serial number on it."""
    require_run_as_seen(station, run_id, given)
    began = now()
    result = station.confirm_label(run_id, operator=person.on_record(given.operator))
    return JSONResponse(result.to_json() | recalled_since(station, began))
