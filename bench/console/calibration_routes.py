"""The station's record of calibrations."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import JSONResponse
from pydantic import Field

from bench.console.acts import RECALLED, Act, IssuedCertificate, ReasonedAct, recalled_since
from bench.console.api import problems
from bench.console.catalogue import sequence_named
from bench.console.lookups import TheStation
from bench.console.people import Engineer, Person
from bench.errors import InputError
from bench.live.calibrating import advice
from bench.naming import moment
from bench.records.calibration import CalibrationRecord
from bench.records.run import now
from bench.report.calibration import HEADINGS, calibration_rows

router = APIRouter(responses=problems(422, 503))

_LAST_CALIBRATIONS = 5


class CalibrationNote(Act):
    kit: str = Field(description="The kit that the analyser was calibrated with")
    temperature_c: float | None = None
    at: str | None = Field(
        default=None, description="An ISO time, local unless it gives its zone; by default now"
    )
    note: str | None = None


@dataclass(frozen=True, kw_only=True)
class VoidedCalibration(CalibrationRecord):
    recalled: Annotated[list[IssuedCertificate], Field(description=RECALLED)]


@router.get("/api/calibrations")
def list_calibrations(station: TheStation) -> list[CalibrationRecord]:
    """This station's, newest first, as `feedbench calibration list --json` gives them."""
    return station.calibrations()


@router.post("/api/calibrations")
def record_calibration(station: TheStation, person: Person, given: CalibrationNote) -> CalibrationRecord:
    """Note that the analyser itself has been calibrated at the flanges. Later runs name this record."""
    return station.record_calibration(
        given.kit,
        temperature_c=given.temperature_c,
        at=moment(given.at, "at"),
        note=given.note,
        operator=person.on_record(given.operator),
    )


@router.post("/api/calibrations/{calibration_id}/void", responses=problems(403, 404))
def void_calibration(
    station: TheStation, engineer: Engineer, calibration_id: int, given: ReasonedAct
) -> VoidedCalibration:
    """Whatever was measured under it becomes suspect."""
    try:
        station.store.calibrations.get(calibration_id)
    except InputError as error:
        raise HTTPException(404, str(error)) from None
    began = now()
    record = station.void_calibration(
        calibration_id, given.reason, operator=engineer.on_record(given.operator)
    )
    recalled = [IssuedCertificate(**each) for each in recalled_since(station, began)["recalled"]]
    return VoidedCalibration(**vars(record), recalled=recalled)


@router.get("/ui/calibration/advice", include_in_schema=False)
def calibration_advice(sequence: str, waveguide: str) -> Response:
    return JSONResponse(advice(sequence_named(sequence).sweep, waveguide))


@router.get("/ui/calibrations", include_in_schema=False)
def calibration_table(station: TheStation, whole: bool = False) -> Response:
    every = station.calibrations()
    records = every if whole else every[:_LAST_CALIBRATIONS]
    shown = [place for place, heading in enumerate(HEADINGS) if heading not in ("Operator", "Temperature")]
    headings, *cells = ([row[place] for place in shown] for row in (HEADINGS, *calibration_rows(records)))
    rows = [
        {"id": record.id, "void": bool(record.void), "cells": row}
        for record, row in zip(records, cells, strict=True)
    ]
    return JSONResponse({"headings": headings, "rows": rows, "more": len(every) - len(records)})
