"""Part numbers: approving a revision, listing what has been approved, and giving a lot its own."""

from datetime import datetime
from itertools import groupby
from typing import Any

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from bench.console.acts import ReasonedAct
from bench.console.api import list_sequences, problems
from bench.console.catalogue import sequence_named
from bench.console.lookups import TheStation
from bench.console.pages import render
from bench.console.people import Engineer
from bench.records.parts import Revision
from bench.sign_off import MAX_ATTEMPTS, MAX_TESTS
from bench.station import Station

router = APIRouter(responses=problems(422, 503))


class Approval(ReasonedAct):
    part_number: str
    revision: str
    sequences: list[str] = Field(
        max_length=MAX_TESTS, description="Keys from /api/sequences: the tests to pass"
    )
    max_attempts: int = Field(default=3, description="How often a unit may take each test between reworks")


class LotOrder(BaseModel):
    model_config = ConfigDict(extra="forbid")

    lot: str
    part_number: str
    revision: str | None = Field(default=None, description="By default the lot's own, or else the latest")


class ListedTest(BaseModel):
    name: str = Field(description="In a lot of this revision, a job may give it as `sequence`")
    limits: list[str]


class ListedRevision(BaseModel):
    part_number: str
    revision: str
    approved_at: datetime
    approved_by: str
    reason: str
    max_attempts: int
    tests: list[ListedTest]
    changes: list[str] = Field(description="How it differs from the revision before it")


def _listed(station: Station, revision: Revision) -> ListedRevision:
    return ListedRevision(**revision.to_json(), changes=station.revision_changes(revision))


@router.get("/api/parts")
def list_revisions(station: TheStation, part_number: str | None = None) -> list[ListedRevision]:
    """Every approved revision, by part number and oldest first."""
    return [_listed(station, revision) for revision in station.revisions(part_number)]


@router.post("/api/parts", responses=problems(403))
def approve_revision(station: TheStation, engineer: Engineer, given: Approval) -> ListedRevision:
    """Store a copy of the tests that a unit of this revision must pass. A revision never changes."""
    approved = station.approve(
        given.part_number,
        given.revision,
        [sequence_named(key) for key in given.sequences],
        reason=given.reason,
        max_attempts=given.max_attempts,
        operator=engineer.on_record(given.operator),
    )
    return _listed(station, approved)


@router.post("/api/lots", responses=problems(403))
def open_lot(station: TheStation, engineer: Engineer, given: LotOrder) -> ListedRevision:
    """Give a lot its part number ahead of its first test. The reply is the revision that it is tested to."""
    operator = engineer.on_record(None)
    return _listed(station, station.open_lot(given.lot, given.part_number, given.revision, operator=operator))


@router.get("/parts", include_in_schema=False)
def parts_page(request: Request, station: TheStation) -> Response:
    lots: dict[tuple[str, str], list[str]] = {}
    for lot, revision in station.store.parts.lots().items():
        lots.setdefault(revision, []).append(lot)
    by_part: dict[str, Any] = {
        part_number: list(revisions)[::-1]
        for part_number, revisions in groupby(list_revisions(station), lambda each: each.part_number)
    }
    return render(
        request,
        "part_numbers",
        part_numbers=by_part,
        lots=lots,
        sequences=[sequence for sequence in list_sequences() if sequence.has_limits],
        most_attempts=MAX_ATTEMPTS,
    )
