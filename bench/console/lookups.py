"""What the routes share: the worker, and the run, the lot or the search that a request names."""

from typing import Annotated, Literal

from fastapi import Depends, HTTPException, Query, Request

from bench.console.worker import BenchWorker
from bench.errors import InputError
from bench.line.lots import LotSummary, summarise
from bench.naming import moment, name
from bench.records.analysis import Verdict
from bench.records.result import Result
from bench.station import Station
from bench.store.search import RunFilter


async def _worker(request: Request) -> BenchWorker:
    worker: BenchWorker = request.app.state.worker
    return worker


TheWorker = Annotated[BenchWorker, Depends(_worker)]


async def _station(worker: TheWorker) -> Station:
    return worker.station


TheStation = Annotated[Station, Depends(_station)]


def _result(station: TheStation, run_id: int) -> Result:
    try:
        return station.result(run_id)
    except InputError as error:
        raise HTTPException(404, str(error)) from None


def _lot(station: TheStation, lot: str, trend: str | None = None) -> LotSummary:
    try:
        return station.lot(lot, trend=trend)
    except InputError as error:
        known = station.store.search.latest(RunFilter(lot=lot, purpose="measurement"))
        if not known and station.store.parts.of_lot(lot):
            return summarise(station.store, lot)
        raise HTTPException(422 if known else 404, str(error)) from None


def known_lot(station: TheStation, lot: str) -> str:
    """Its name, without the work of a summary."""
    lot = name(lot, "lot")
    if station.store.search.latest(RunFilter(lot=lot)) is None and station.store.parts.of_lot(lot) is None:
        raise HTTPException(404, f"The lot {lot} has no runs. Check its name.")
    return lot


def _filter(
    dut: str = "",
    lot: str = "",
    verdict: Literal[Verdict, ""] = "",
    operator: str = "",
    since: Annotated[str, Query(description="An ISO date or time; local unless it gives its zone")] = "",
    until: Annotated[str, Query(description="The same. A date counts to its end")] = "",
    search: Annotated[str, Query(description="Part of a serial number, lot or name")] = "",
) -> RunFilter:
    """A form sends its blank fields too, and a scanner adds spaces."""
    return RunFilter(
        dut=dut.strip() or None,
        lot=lot.strip() or None,
        verdict=verdict or None,
        operator=operator.strip() or None,
        since=moment(since or None, "since"),
        until=moment(until or None, "until", end_of_day=True),
        text=search.strip() or None,
    )


QueryFilter = Annotated[RunFilter, Depends(_filter)]
StoredResult = Annotated[Result, Depends(_result)]
StoredLot = Annotated[LotSummary, Depends(_lot)]
KnownLot = Annotated[str, Depends(known_lot)]
