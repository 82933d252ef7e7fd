"""The JSON that only the console's own pages read. It is private, and may change with any release."""

import re
from dataclasses import replace
from pathlib import PureWindowsPath
from typing import Annotated

from fastapi import APIRouter, Form, Response, UploadFile
from fastapi.responses import JSONResponse

from bench import naming
from bench.console.api import ChangedSnapshot
from bench.console.catalogue import sequence_named
from bench.console.guard import UPLOAD_PATH
from bench.console.lookups import StoredResult, TheStation, TheWorker
from bench.console.people import Person
from bench.console.staleness import RunState
from bench.console.views import bench_view, listed_view, result_view, tally_view
from bench.errors import InputError
from bench.exchange.unread_labels import awaits_its_label
from bench.exchange.upload import analyze_upload, analyze_upload_against
from bench.files.choosing import UploadedFile
from bench.files.folder import parse_mapping
from bench.line.lots import summarise
from bench.offline import AnalysisOptions
from bench.store.search import RunFilter
from sequences.text import shorten

router = APIRouter(include_in_schema=False)

_LAST_FEEDS = 8
#: The terminal's option, for which the Upload page has a field.
_MAP_OPTION = re.compile(r'--map ("[^"]*"|FILE=ANGLE)')


@router.get("/ui/account")
def account(person: Person) -> Response:
    return JSONResponse(person.account and {"name": person.account.name, "role": person.account.role})


@router.get("/ui/bench")
def bench(worker: TheWorker, snapshot: ChangedSnapshot) -> Response:
    return JSONResponse(bench_view(worker, snapshot))


@router.get("/ui/runs/{run_id}")
def run(state: RunState, result: StoredResult) -> Response:
    awaits_label = result.stored_run is not None and awaits_its_label(result.stored_run)
    return JSONResponse(result_view(result) | {"state": state, "awaits_label": awaits_label})


@router.get("/ui/line")
def line(station: TheStation, lot: str) -> Response:
    """A lot that has only just been opened has no runs, and that is no fault."""
    lot = " ".join(lot.split())
    last = station.store.search.runs(RunFilter(lot=lot, purpose="measurement"), _LAST_FEEDS)
    tally = tally_view(summarise(station.store, lot, with_trend=False)) if last else None
    return JSONResponse({"tally": tally, "last": [listed_view(run) for run in last]})


@router.post(UPLOAD_PATH)
def analysis(
    station: TheStation,
    files: list[UploadFile],
    method: Annotated[str, Form()] = "",
    limits: Annotated[str, Form()] = "",
    mapping: Annotated[str, Form()] = "",
    chamber: UploadFile | None = None,
    chamber_port: Annotated[int, Form()] = 1,
    chamber_column: Annotated[str, Form()] = "",
    reference: Annotated[str, Form()] = "",
) -> Response:
    """The files are read from memory. Their names are never used as paths, and nothing is stored."""
    contents: dict[str, bytes] = {}
    for file in files:
        name = PureWindowsPath(file.filename or "").name
        if name in contents:
            raise InputError(f"Two files are named {shorten(name)}. Choose the files of one run.")
        contents[name] = file.file.read()
    options = AnalysisOptions(method or None, sequence_named(limits) if limits else None)
    if chamber and chamber.filename:
        curve = UploadedFile(PureWindowsPath(chamber.filename).name, chamber.file.read())
        options = replace(options, chamber=curve, chamber_port=chamber_port, chamber_column=chamber_column)
    if reference:
        serial = naming.name(reference, "reference's serial number")
        result = analyze_upload_against(station.store, serial, contents, options, station.settings)
        return JSONResponse(result_view(result))
    try:
        angles = parse_mapping(filter(str.strip, mapping.splitlines()))
        result = analyze_upload(contents, angles, options, station.settings, station.store)
    except InputError as error:
        raise InputError(_MAP_OPTION.sub(r'a line \1 under "Angles"', str(error))) from None
    return JSONResponse(result_view(result))
