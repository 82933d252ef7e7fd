"""A run or a lot as a file to save."""

import tempfile
import threading
from collections.abc import Iterator
from typing import Annotated, BinaryIO, Literal, cast

from fastapi import APIRouter, HTTPException, Query, Response
from fastapi.responses import StreamingResponse

from bench.console.api import problems
from bench.console.lookups import StoredLot, StoredResult, TheStation
from bench.console.people import Person
from bench.exchange import export
from bench.exchange.tables import result_csv
from bench.files.names import safe_file_name

router = APIRouter()

_TYPES = {"pdf": "application/pdf", "html": "text/html", "csv": "text/csv", "zip": "application/zip"}
# The drawing libraries keep global state.
DRAWING = threading.Lock()


@router.get(
    "/api/runs/{run_id}/{file}",
    response_class=Response,
    responses={200: {"content": {kind: {} for kind in _TYPES.values()}}, **problems(404, 409, 422, 503)},
)
def download_run(
    station: TheStation,
    person: Person,
    result: StoredResult,
    run_id: int,
    file: Literal["certificate.pdf", "report.html", "result.csv", "touchstone.zip"],
    operator: Annotated[str | None, Query(description="With no accounts: who issues the certificate")] = None,
) -> Response:
    """`touchstone.zip` is the run as `feedbench export` writes it. A certificate goes on record."""
    name = f"{safe_file_name(result.title)}-run-{result.id}-{file}"
    if file == "touchstone.zip" and result.stored_run:
        return _archive(
            export.run_files(station.store, result.stored_run, station.settings.calibration), name
        )
    if result.assessment is None:
        raise HTTPException(409, f"Run {result.id} has no result, since it was not finished.")
    if file == "result.csv":
        return saved_file(result_csv(result), name)
    with DRAWING:
        if file == "certificate.pdf":
            issue = station.issue_certificate(run_id, operator=person.on_record(operator))
            return saved_file(station.issued_pdf(issue.number), name)
        from bench.report.run_report import run_html

        return saved_file(run_html(result), name)


@router.get("/ui/lot/files/{file}", include_in_schema=False)
def download_lot(
    station: TheStation, summary: StoredLot, file: Literal["report.html", "results.csv", "touchstone.zip"]
) -> Response:
    name = f"{safe_file_name(summary.lot)}-{file}"
    if file == "touchstone.zip":
        return _archive(export.lot_files(station.store, summary.lot, station.settings.calibration), name)
    if file == "results.csv":
        return saved_file(export.lot_table(station.store, summary.lot), name)
    with DRAWING:
        from bench.report.lot_report import stored_lot_html

        return saved_file(stored_lot_html(station.store, summary), name)


@router.get("/ui/calibrations/report.html", include_in_schema=False)
def download_calibration_report(station: TheStation) -> Response:
    with DRAWING:
        return saved_file(station.calibration_html(), "calibration-report.html")


def _headers(name: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{name}"'}


def saved_file(content: str | bytes, name: str) -> Response:
    return Response(content, media_type=_TYPES[name.rpartition(".")[2]], headers=_headers(name))


def _archive(files: export.Files, name: str) -> Response:
    """Made whole on disk first, so that a fault is a refusal and never half an archive."""

    def pieces() -> Iterator[bytes]:
        with tempfile.TemporaryFile() as file:
            export.write_zip(files, cast(BinaryIO, file))
            file.seek(0)
            yield b""
            yield from iter(lambda: file.read(1 << 20), b"")

    archive = pieces()
    next(archive)
    return StreamingResponse(archive, media_type=_TYPES["zip"], headers=_headers(name))
