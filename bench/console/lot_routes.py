"""Lots, their figures, and the changes that a factory system follows."""

from dataclasses import asdict
from datetime import datetime
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import JSONResponse
from pydantic import BaseModel, ConfigDict, Field

from bench.console import charts
from bench.console.api import problems
from bench.console.lookups import KnownLot, StoredLot, TheStation
from bench.console.pages import render
from bench.console.schemas import LotResult
from bench.console.staleness import LotState
from bench.console.views import standing_counts, tally_view
from bench.line.lots import envelope, gauge_study, summarise
from bench.naming import name
from bench.report import lot_wording
from bench.store.lot_list import ListedLot, listed_lots
from sequences.quantities import quantity_labelled

router = APIRouter(responses=problems(422, 503))

_MOST_CHANGES = 10_000


class ToldChange(BaseModel):
    """Each kind adds keys of its own, such as `verdict`, `unit_verdict` or `certificate`."""

    model_config = ConfigDict(extra="allow")

    id: int = Field(description="It rises with every change. Send the last one back as `after`")
    at: datetime
    kind: Literal["result", "standing", "certificate", "recall"]
    dut: str
    lot: str | None
    run_id: int | None
    simulated: bool


@router.get("/api/changes", response_model=list[ToldChange])
def list_changes(
    station: TheStation,
    after: Annotated[int, Query(ge=0, description="The `id` of the last change that was dealt with")] = 0,
    limit: Annotated[int, Query(ge=1, le=_MOST_CHANGES)] = 1000,
    at: Annotated[
        str | None, Query(description="That change's `at`, by which a restored backup is noticed")
    ] = None,
) -> Response:
    """Every result, changed standing, certificate and recall, of all stations, oldest first."""
    return JSONResponse(station.changes(after, limit, at=at))


@router.get("/api/lots")
def list_lots(station: TheStation) -> list[ListedLot]:
    """Every lot, the one with the latest run first."""
    return listed_lots(station.store)


@router.get("/api/lots/{lot:path}", response_model=LotResult, responses=problems(404))
def get_lot(
    station: TheStation,
    summary: StoredLot,
    trend: str | None = None,
    gauge: Annotated[bool, Query(description="Add a gauge R&R study of the lot's repeated runs")] = False,
) -> Response:
    """As `feedbench lot --json` gives it. `trend` chooses, by the start of its name, the limit to follow."""
    study = gauge_study(station.store, summary.lot, trend) if gauge else None
    return JSONResponse(summary.to_json() | {"gauge": study and {"limit": study[0], **asdict(study[1])}})


@router.get("/lots", include_in_schema=False)
def lots_page(request: Request, station: TheStation) -> Response:
    return render(request, "lots", lots=listed_lots(station.store), percent=lot_wording.percent)


@router.get("/lot", include_in_schema=False)
def lot_page(request: Request, station: TheStation, lot: str) -> Response:
    lot = name(lot, "lot")
    if (revision := station.store.parts.of_lot(lot)) and not station.store.lots.run_counts(lot):
        return render(request, "new_lot", lot=lot, revision=revision)
    return render(request, "lot", lot=lot)


@router.get("/ui/lot", include_in_schema=False)
def lot_dashboard(station: TheStation, state: LotState, summary: StoredLot) -> Response:
    trend = summary.trend
    values = trend and {
        "limit_db": trend.limit_db,
        "upper": trend.upper,
        "unit": quantity_labelled(trend.label).unit,
        "serials": trend.serials,
        "run_ids": trend.run_ids,
        "values_db": charts.levels(trend.values_db),
    }
    extras: dict[str, object] = {
        "state": state,
        "tally": tally_view(summary) | {"standings": standing_counts(station, summary)},
        "rows": lot_wording.lot_rows(summary),
        "trend": values,
        "drift": trend and lot_wording.drift_sentence(trend),
    }
    return JSONResponse(summary.to_json() | extras)


@router.get("/ui/lot/envelope", include_in_schema=False)
def lot_envelope(station: TheStation, lot: KnownLot) -> Response:
    summary = summarise(station.store, lot, with_trend=False)
    if (curves := envelope(station.store, summary)) is None:
        return JSONResponse(None)
    latest = station.result(max(summary.final_runs.values()))
    return JSONResponse(charts.envelope_chart(*curves, latest))


@router.get("/ui/lot/gauge", include_in_schema=False)
def lot_gauge(station: TheStation, summary: StoredLot, trend: str | None = None) -> Response:
    limit, study = gauge_study(station.store, summary.lot, trend)
    return JSONResponse([("Limit", limit), *lot_wording.gauge_rows(study)])
