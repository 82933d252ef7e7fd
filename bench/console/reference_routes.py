"""The references, with their age and their boltings."""

from fastapi import APIRouter, Request, Response

from bench.console.api import problems
from bench.console.lookups import TheStation
from bench.console.pages import render
from bench.line.references import ReferenceWear, wear_of_references

router = APIRouter(responses=problems(503))


@router.get("/api/references")
def list_references(station: TheStation) -> list[ReferenceWear]:
    """The latest first, with the boltings since each was characterised. `problem` says why one is unfit."""
    settings, simulated = station.settings, station.simulated or None
    return wear_of_references(station.store, settings.line, simulated=simulated, station=settings.station)


@router.get("/references", include_in_schema=False)
def references_page(request: Request, station: TheStation) -> Response:
    return render(request, "references", references=list_references(station))
