"""The JSON API: the routes that a factory system may rely on."""

import asyncio
import time
from concurrent.futures import Future
from dataclasses import replace
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Query, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import JSONResponse

from bench.console import catalogue
from bench.console.jobs import CalibrateJob, ResumeJob, RunJob, ScreenJob, VerifyCalibrationJob, VerifyJob
from bench.console.lookups import QueryFilter, StoredResult, TheStation, TheWorker
from bench.console.people import Person
from bench.console.schemas import (
    Answer,
    BenchState,
    OfferedSequence,
    Problem,
    RunResult,
    TakeOver,
)
from bench.console.worker import BenchSnapshot, BenchWorker
from bench.errors import StorageError
from bench.records.run import RunSummary

#: How long a request waits on the bench, before it is told that the bench is still working.
PATIENCE_S = 20.0
_POLL_S = 0.02
#: How often a waiting request asks the database whether the last result still stands.
_RECHECK_S = 0.5
_MEANINGS = {
    403: "Only an engineer may do that",
    404: "There is no such run, lot, calibration or certificate",
    409: "The bench is busy, the prompt is no longer open, or what was seen has changed",
    422: "Bad input",
    503: "A fault of the bench or the database, which says nothing about the part",
}


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    return {status: {"model": Problem, "description": _MEANINGS[status]} for status in statuses}


router = APIRouter(prefix="/api", responses=problems(422, 503))


async def _changed_snapshot(
    worker: TheWorker,
    after: Annotated[str | None, Query(description="Wait up to 20 s while `revision` is this")] = None,
) -> BenchSnapshot:
    deadline = time.monotonic() + PATIENCE_S
    while True:
        latest = worker.snapshot
        snapshot = await run_in_threadpool(_present, worker, latest)
        if snapshot.revision != after or worker.closing or time.monotonic() >= deadline:
            return snapshot
        recheck = min(time.monotonic() + _RECHECK_S, deadline)
        while worker.snapshot is latest and not worker.closing and time.monotonic() < recheck:
            await asyncio.sleep(_POLL_S)


def _present(worker: BenchWorker, snapshot: BenchSnapshot) -> BenchSnapshot:
    """While the database is away, the prompt and the fault must still be shown. The verdict is not."""
    try:
        return worker.refreshed(snapshot)
    except StorageError:
        return replace(snapshot, result=None, revision=f"{snapshot.revision}-unchecked")


ChangedSnapshot = Annotated[BenchSnapshot, Depends(_changed_snapshot)]


def _outcome(
    worker: BenchWorker, coming: Future[BenchSnapshot], patience_s: float | None = None
) -> BenchState:
    try:
        snapshot = coming.result(patience_s)
    except TimeoutError:
        snapshot = worker.snapshot
    if snapshot.fault:
        raise HTTPException(snapshot.fault.status_code, snapshot.fault.detail)
    return BenchState.of(_present(worker, snapshot), simulated=worker.station.simulated)


@router.get("/sequences")
def list_sequences() -> list[OfferedSequence]:
    """The files in the server's `sequences` folder, and the built-in sequences."""
    return [OfferedSequence.of(key) for key in catalogue.offered()]


@router.get("/bench")
def get_bench(worker: TheWorker, snapshot: ChangedSnapshot) -> BenchState:
    """What the bench is doing, and the prompt that it waits on."""
    return BenchState.of(snapshot, simulated=worker.station.simulated)


@router.post("/bench/run", responses=problems(409))
def start_run(worker: TheWorker, person: Person, job: RunJob) -> BenchState:
    """Begin to measure one part. The reply has the run's id and its first prompt."""
    return _outcome(worker, worker.start(job, person))


@router.post("/bench/resume", responses=problems(409))
def resume_run(worker: TheWorker, person: Person, job: ResumeJob | None = None) -> BenchState:
    """Go on with an unfinished run."""
    return _outcome(worker, worker.start(job or ResumeJob(), person))


@router.post("/bench/screen", responses=problems(409))
def start_screening(worker: TheWorker, person: Person, job: ScreenJob) -> BenchState:
    """Open a lot, or go on with it. The bench asks for serial numbers until it is paused."""
    return _outcome(worker, worker.start(job, person))


@router.post("/bench/verify", responses=problems(409))
def start_verification(worker: TheWorker, person: Person, job: VerifyJob) -> BenchState:
    """Measure the check part against its stored result."""
    return _outcome(worker, worker.start(job, person))


@router.post("/bench/calibrate", responses=problems(409))
def start_calibration(worker: TheWorker, person: Person, job: CalibrateJob) -> BenchState:
    """Begin a TRL calibration at the flanges, which its verification follows."""
    return _outcome(worker, worker.start(job, person))


@router.post("/bench/verify-calibration", responses=problems(409))
def start_verifying_the_calibration(
    worker: TheWorker, person: Person, job: VerifyCalibrationJob | None = None
) -> BenchState:
    """Measure what the station's calibration leaves."""
    return _outcome(worker, worker.start(job or VerifyCalibrationJob(), person))


@router.post("/bench/answer", responses=problems(409))
def answer_prompt(worker: TheWorker, person: Person, given: Answer) -> BenchState:
    """Answer the open prompt. The reply comes with the next prompt or the job's end, or after 20 s."""
    state = _outcome(worker, worker.answer(given.prompt_id, given.answer, person), PATIENCE_S)
    objections = [notice.message for notice in state.notices if notice.severity == "error"]
    if objections and state.prompt and state.prompt.takes_text:
        raise HTTPException(422, objections[-1])
    return state


@router.post("/bench/pause", responses=problems(409))
def pause_bench(worker: TheWorker) -> BenchState:
    """Stop after the step in hand, and free the instruments. Nothing is lost."""
    return _outcome(worker, worker.pause(), PATIENCE_S)


@router.post("/bench/take-over", responses=problems(409))
def take_over(worker: TheWorker, person: Person, given: TakeOver | None = None) -> BenchState:
    """A change of shift: the job in hand goes on under the signed-in name, or else under `operator`."""
    worker.take_over(person.on_record(given.operator if given else ""))
    return BenchState.of(_present(worker, worker.snapshot), simulated=worker.station.simulated)


@router.get("/runs", response_model=list[RunSummary])
def list_runs(
    station: TheStation,
    where: QueryFilter,
    limit: Annotated[int | None, Query(ge=0, le=10**9)] = None,
    offset: Annotated[int, Query(ge=0, le=10**9)] = 0,
) -> Response:
    """Newest first, as `feedbench runs --json` gives them."""
    return JSONResponse([run.to_json() for run in station.store.search.runs(where, limit, offset)])


@router.get("/runs/{run_id}", response_model=RunResult, responses=problems(404))
def get_run(result: StoredResult) -> Response:
    """As `feedbench show --json` gives it."""
    return JSONResponse(result.to_json())
