"""The console's pages. Lists are filled in here; whatever is live or plotted is drawn in the browser."""

from typing import Annotated, Any, get_args
from urllib.parse import urlencode

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from bench.analysis.calibration.waveguides import WAVEGUIDES, fitting
from bench.analysis.results import Method
from bench.console.api import list_sequences
from bench.console.catalogue import sequence_named
from bench.console.guard import MAX_UPLOAD_BYTES, own_address
from bench.console.lookups import QueryFilter, TheStation
from bench.console.people import visitor_of
from bench.console.views import approved_tests, mark, marks
from bench.errors import InputError
from bench.records.analysis import VERDICTS
from bench.report.wording import counted

PAGE_SIZE = 50
MOST_COMPARED = 8

router = APIRouter(include_in_schema=False)
_TEMPLATES = Environment(
    loader=PackageLoader("bench.console"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals.update(mark=mark, counted=counted)
_TEMPLATES.filters["local"] = lambda at: f"{at.astimezone():%Y-%m-%d %H:%M}"


def render(request: Request, page: str, status: int = 200, **values: Any) -> Response:
    worker = request.app.state.worker
    template = _TEMPLATES.get_template(f"{page}.html")
    return HTMLResponse(
        template.render(
            station=worker.station,
            operator=worker.operator,
            person=visitor_of(request),
            here=own_address(request),
            **values,
        ),
        status,
    )


@router.get("/")
def bench(request: Request, station: TheStation) -> Response:
    sequences = [*approved_tests(station), *list_sequences()]
    return render(request, "bench", sequences=sequences, references=station.references())


@router.get("/line")
def line(request: Request, station: TheStation) -> Response:
    sequences = [
        sequence for sequence in (*approved_tests(station), *list_sequences()) if not sequence.needs_third
    ]
    return render(request, "line", sequences=sequences, references=station.references())


@router.get("/calibration")
def calibration(request: Request) -> Response:
    sweep = sequence_named("single-connection").sweep
    return render(
        request,
        "calibration",
        sequences=list_sequences(),
        waveguides=[size.name for size in WAVEGUIDES],
        fits=fitting((sweep.start, sweep.stop))[0].name,
    )


@router.get("/runs")
def runs(
    request: Request,
    station: TheStation,
    where: QueryFilter,
    page: Annotated[int, Query(ge=1, le=10**7)] = 1,
) -> Response:
    asked = {name: text.strip() for name, text in request.query_params.items() if text.strip()}
    total, offset = station.store.search.count(where), (page - 1) * PAGE_SIZE
    found = station.store.search.runs(where, PAGE_SIZE, offset)
    return render(
        request,
        "runs",
        asked=asked,
        verdicts=VERDICTS,
        runs=found,
        marks=marks(station, found),
        total=total,
        offset=offset,
        newer=urlencode(asked | {"page": page - 1}) if page > 1 else None,
        older=urlencode(asked | {"page": page + 1}) if offset + PAGE_SIZE < total else None,
    )


@router.get("/runs/{run_id}")
def run(request: Request, run_id: int) -> Response:
    return render(request, "run", run_id=run_id, methods=get_args(Method), sequences=list_sequences())


@router.get("/compare")
def compare(request: Request, run: Annotated[list[int] | None, Query()] = None) -> Response:
    if not 1 <= len(run_ids := list(dict.fromkeys(run or ()))) <= MOST_COMPARED:
        raise InputError(f"Go back, and tick up to {MOST_COMPARED} runs to compare.")
    return render(request, "compare", run_ids=run_ids)


@router.get("/upload")
def upload(request: Request, station: TheStation) -> Response:
    return render(
        request,
        "upload",
        references=station.references(),
        sequences=list_sequences(),
        most_bytes=MAX_UPLOAD_BYTES,
    )
