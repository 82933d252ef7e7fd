"""Why a request cannot be met, as an HTTP status and words for the operator."""

from fastapi import HTTPException

from bench.errors import BAD_INPUT, BENCH_FAULTS, RunInterrupted
from bench.live.claim import RunInUse
from bench.store.accounts import NotAllowed
from drivers.errors import InstrumentBusyError


def refusal(error: BaseException) -> HTTPException:
    if isinstance(error, RunInterrupted) and error.__cause__:
        return HTTPException(503, f"{error.__cause__} Run {error.run_id} is saved, and can be resumed.")
    if isinstance(error, InstrumentBusyError | RunInUse):
        return HTTPException(409, str(error))
    if isinstance(error, NotAllowed):
        return HTTPException(403, str(error))
    if isinstance(error, BAD_INPUT):
        return HTTPException(422, str(error))
    if isinstance(error, BENCH_FAULTS):
        return HTTPException(503, str(error))
    return HTTPException(
        500, "feedbench met an error of its own. All sweeps are stored; the server's output has the details."
    )
