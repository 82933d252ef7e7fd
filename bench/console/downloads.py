"""A run or a lot as a file to save."""

import tempfile
import threading
from collections.abc import Iterator
from typing import BinaryIO, Literal, cast

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import StreamingResponse

from bench.console.api import problems
from bench.console.lookups import StoredLot, StoredResult, TheStation
from bench.exchange import export
from bench.exchange.tables import result_csv
from bench.files.names import safe_file_name

router = APIRouter()

_TYPES = {"pdf": "application/pdf", "html": "text/html", "csv": "text/csv", "zip": "application/zip"}
# The drawing libraries keep global state.
_DRAWING = threading.Lock()


@router.get(
    "/api/runs/{run_id}/{file}",
    response_class=Response,
    responses={200: {"content": {kind: {} for kind in _TYPES.values()}}, **problems(404, 409, 422, 503)},
)
def download_run(
    station: TheStation,
    result: StoredResult,
    file: Literal["certificate.pdf", "report.html", "result.csv", "touchstone.zip"],
) -> Response:
    """`touchstone.zip` is the run as `feedbench export` writes it."""
    name = f"{safe_file_name(result.title)}-run-{result.id}-{file}"
    if file == "touchstone.zip" and result.stored_run:
        return _archive(export.run_files(station.store, result.stored_run), name)
    if result.assessment is None:
        raise HTTPException(409, f"Run {result.id} has no result, since it was not finished.")
    if file == "result.csv":
        return _file(result_csv(result), name)
    with _DRAWING:
        from bench.report.run_report import run_html

        return _file(station.certificate_pdf(result) if file == "certificate.pdf" else run_html(result), name)


@router.get("/ui/lot/files/{file}", include_in_schema=False)
def download_lot(
    station: TheStation, summary: StoredLot, file: Literal["report.html", "results.csv", "touchstone.zip"]
) -> Response:
    name = f"{safe_file_name(summary.lot)}-{file}"
    if file == "touchstone.zip":
        return _archive(export.lot_files(station.store, summary.lot), name)
    if file == "results.csv":
        return _file(export.lot_table(station.store, summary.lot), name)
    with _DRAWING:
        from bench.report.lot_report import stored_lot_html

        return _file(stored_lot_html(station.store, summary), name)


@router.get("/ui/calibrations/report.html", include_in_schema=False)
def download_calibration_report(station: TheStation) -> Response:
    with _DRAWING:
        return _file(station.calibration_html(), "calibration-report.html")


def _headers(name: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{name}"'}


def _file(content: str | bytes, name: str) -> Response:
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
