"""A lot's serial numbers, and what engineers decide about them and about the lot."""

from collections.abc import Callable
from datetime import datetime
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Response
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field

from bench.console.acts import RECALLED, IssuedCertificate, ReasonedAct, recalled_since
from bench.console.api import problems
from bench.console.lookups import KnownLot, TheStation, known_lot
from bench.console.people import Engineer
from bench.console.staleness import Seen, require_lot_as_seen, stale
from bench.console.views import mark
from bench.line.roster import ListedUnit
from bench.records.parts import Decision, DecisionKind
from bench.records.run import now
from bench.report.lot_wording import unit_row
from bench.verdict.dispositions import described, in_force

router = APIRouter(responses=problems(404, 422, 503))

_PAGE_SIZE = 25
Group = Literal["", "accepted", "not-accepted", "due", "reworked", "conceded", "scrapped"]
_GROUPS: dict[Group, Callable[[ListedUnit], bool]] = {
    "": lambda _unit: True,
    "accepted": lambda unit: unit.accepted,
    "not-accepted": lambda unit: not unit.accepted,
    "due": lambda unit: unit.due,
    "reworked": lambda unit: unit.disposition == "reworked",
    "conceded": lambda unit: unit.disposition == "conceded",
    "scrapped": lambda unit: unit.disposition == "scrapped",
}


class UnitDisposition(ReasonedAct):
    lot: str
    dut: str = Field(description="The unit's serial number")
    disposition: Literal["reworked", "scrapped", "conceded", "withdrawn"] = Field(
        description="`withdrawn` takes back the unit's last one"
    )
    state: str | None = Field(
        default=None,
        description="The unit's `state` when it was looked at. If that has changed, this is refused",
    )


class LotDecision(ReasonedAct, Seen):
    pass


class RecordedDecision(BaseModel):
    uid: str
    at: datetime
    engineer: str
    kind: DecisionKind
    lot: str
    dut: str | None
    simulated: bool
    reason: str


class DecisionReply(RecordedDecision):
    recalled: list[IssuedCertificate] = Field(description=RECALLED)


class UnitInLot(BaseModel):
    dut: str
    standing: str = Field(description="In words")
    accepted: bool = Field(description="It has passed or is accepted by concession, and may be delivered")
    verdict: str | None
    disposition: str | None = Field(description="`reworked`, `scrapped` or `conceded`")
    run_id: int | None = Field(description="The run that the verdict is taken from")
    due: bool = Field(description="It needs another test")
    missed: list[str] = Field(description="The limits that it has not passed")
    tests: dict[str, int | None] | None = Field(
        description="Each approved test, and the run that stands for it"
    )
    decision: RecordedDecision | None
    can_be_conceded: bool
    voided: bool = Field(description="All its runs in the lot are void")
    state: str = Field(description="For a disposition, to show which results it is about")


def _units(station: TheStation, lot: str, standing: Group, search: str) -> list[ListedUnit]:
    wanted = search.strip().casefold()
    return [unit for unit in station.units(lot) if _GROUPS[standing](unit) and wanted in unit.dut.casefold()]


@router.get("/api/units", response_model=list[UnitInLot])
def list_units(
    station: TheStation,
    lot: KnownLot,
    standing: Group = "",
    search: Annotated[str, Query(description="Part of a serial number")] = "",
) -> Response:
    """Every serial number of a lot with its standing, in the order in which they came."""
    return JSONResponse([unit.to_json() for unit in _units(station, lot, standing, search)])


@router.post("/api/dispositions", response_model=DecisionReply, responses=problems(403, 409))
def dispose_of_unit(station: TheStation, engineer: Engineer, given: UnitDisposition) -> Response:
    """Mark a unit reworked, scrapped or accepted by concession, or take the last such decision back."""
    decide = {
        "reworked": station.rework,
        "scrapped": station.scrap,
        "conceded": station.concede,
        "withdrawn": station.withdraw,
    }[given.disposition]
    lot, began = known_lot(station, given.lot), now()
    for unit in station.units(lot) if given.state else ():
        if unit.dut == given.dut and unit.state != given.state:
            raise stale(unit.dut, f"and now reads: {unit.standing}")
    decision = decide(lot, given.dut, given.reason, operator=engineer.on_record(given.operator))
    return JSONResponse(decision.to_json() | recalled_since(station, began))


@router.post("/api/lots/{lot:path}/close", response_model=RecordedDecision, responses=problems(403, 409))
def close_lot(station: TheStation, engineer: Engineer, lot: KnownLot, given: LotDecision) -> Response:
    """The lot takes no more tests or dispositions."""
    require_lot_as_seen(station, lot, given)
    return JSONResponse(
        station.close_lot(lot, given.reason, operator=engineer.on_record(given.operator)).to_json()
    )


@router.post("/api/lots/{lot:path}/reopen", response_model=RecordedDecision, responses=problems(403, 409))
def reopen_lot(station: TheStation, engineer: Engineer, lot: KnownLot, given: LotDecision) -> Response:
    """Open a closed lot again. Its closing stays on record."""
    require_lot_as_seen(station, lot, given)
    return JSONResponse(
        station.reopen_lot(lot, given.reason, operator=engineer.on_record(given.operator)).to_json()
    )


@router.get("/ui/lot/units", include_in_schema=False)
def unit_table(
    station: TheStation,
    lot: KnownLot,
    standing: Group = "",
    search: str = "",
    offset: Annotated[int, Query(ge=0)] = 0,
) -> Response:
    units = _units(station, lot, standing, search)
    # A decision may have taken the last unit off the page that was being looked at.
    offset = min(offset, max(0, len(units) - 1) // _PAGE_SIZE * _PAGE_SIZE)
    last_decisions = {each.dut: each for each in in_force(station.store.decisions.in_lot(lot))}
    rows = [_row(unit, last_decisions.get(unit.dut)) for unit in units[offset : offset + _PAGE_SIZE]]
    return JSONResponse({"rows": rows, "total": len(units), "offset": offset, "size": _PAGE_SIZE})


def _row(unit: ListedUnit, last_decision: Decision | None) -> dict[str, Any]:
    """A failure that has been dealt with, by rework or by scrapping, is not shown as one that waits."""
    settled = unit.disposition == "scrapped" or (unit.disposition == "reworked" and unit.due)
    key = (
        "marginal-pass" if unit.disposition == "conceded" else mark(None if settled else unit.verdict)["key"]
    )
    runs = dict.fromkeys(filter(None, (*(unit.tests or {}).values(), unit.run_id)))
    shown = {
        "mark": {"key": key, "word": unit.standing},
        "run_ids": list(runs),
        "remarks": unit_row(unit)[-1],
        "last_decision": last_decision and described(last_decision),
    }
    return unit.to_json() | shown
