"""The console's routes, put together behind the guard."""

import mimetypes
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from bench.console import (
    api,
    calibration_routes,
    certificate_routes,
    downloads,
    lot_routes,
    page_data,
    pages,
    part_routes,
    reference_routes,
    run_routes,
    sign_in,
    unit_routes,
)
from bench.console.credentials import Credentials
from bench.console.guard import Access, Guard, wants_page
from bench.console.refusals import refusal
from bench.console.worker import BenchWorker
from bench.errors import BAD_INPUT, BENCH_FAULTS
from bench.version import __version__


def create_app(worker: BenchWorker, access: Access) -> FastAPI:
    # The Windows registry may call these plain text, which a browser then refuses to load.
    for kind, ending in (("text/javascript", ".js"), ("text/css", ".css"), ("image/svg+xml", ".svg")):
        mimetypes.add_type(kind, ending)
    app = FastAPI(
        title="feedbench",
        version=__version__,
        description="Start a job, answer its prompts and fetch results. "
        "Send an account's token, or with no accounts the server's, as `Authorization: Bearer TOKEN`. "
        "An account may also use HTTP Basic.",
        docs_url=None,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    credentials = Credentials(worker.station.store)
    app.state.worker, app.state.access, app.state.credentials = worker, access, credentials
    subjects = (run_routes, calibration_routes, reference_routes, lot_routes, unit_routes, part_routes)
    for routes in (api, downloads, *subjects, certificate_routes, page_data, pages, sign_in):
        app.include_router(routes.router)
    app.mount("/static", StaticFiles(directory=Path(__file__).parent / "static"))
    for error in (HTTPException, RequestValidationError, *BAD_INPUT, *BENCH_FAULTS, Exception):
        app.add_exception_handler(error, _explain)
    app.add_middleware(Guard, access=access, credentials=credentials, explain=_explain)
    return app


def _explain(request: Request, error: Exception) -> Response:
    """Every refusal is one sentence or two: as a page for a browser, and as `detail` for a program."""
    if isinstance(error, RequestValidationError):
        faults = [
            f"{'.'.join(map(str, fault['loc'][1:] or fault['loc']))}: {fault['msg']}."
            for fault in error.errors()[:5]
        ]
        error = HTTPException(422, " ".join(faults))
    problem = error if isinstance(error, HTTPException) else refusal(error)
    detail = problem.detail.encode(errors="replace").decode()
    if wants_page(request):
        return pages.render(request, "problem", problem.status_code, detail=detail)
    return JSONResponse({"detail": detail}, problem.status_code, problem.headers)
