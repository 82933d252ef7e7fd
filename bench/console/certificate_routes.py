"""Signing certificates, and the register of issues and recalls."""

from contextlib import suppress
from functools import partial
from typing import Annotated, Literal
from urllib.parse import urlencode

from fastapi import APIRouter, HTTPException, Query, Request, Response
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field

from bench.console.acts import Act, IssuedCertificate
from bench.console.api import problems
from bench.console.downloads import DRAWING, saved_file
from bench.console.lookups import KnownLot, StoredResult, TheStation
from bench.console.pages import PAGE_SIZE, render
from bench.console.people import Engineer
from bench.console.staleness import Seen, require_lot_as_seen, require_run_as_seen
from bench.errors import InputError, StorageError
from bench.files.names import safe_file_name
from bench.naming import moment
from bench.records.certificate import Certificate, NoCertificate
from bench.station import Station
from bench.store.certificate_search import find_numbers

router = APIRouter(responses=problems(422, 503))


class Signing(Act, Seen):
    """The engineer who asks is the signer."""

    customer: str | None = Field(
        default=None, description="Name and address; by default as in the last issue"
    )


class LotSigning(Signing):
    offset: int = Field(default=0, ge=0, description="Skip so many of the lot's serial numbers")
    limit: int | None = Field(
        default=None, ge=1, description="Deal with so many, so that the reply comes soon"
    )


class UnsignedUnit(BaseModel):
    dut: str
    reason: str


class SignedLot(BaseModel):
    certificates: list[IssuedCertificate]
    left_out: list[UnsignedUnit] = Field(description="The units that are not accepted, or can have none")
    warnings: list[str] = Field(description="Characters that no embedded font can print")
    units: int = Field(description="How many serial numbers the whole lot has")


class SignedRun(IssuedCertificate):
    warnings: list[str] = Field(description="Characters that no embedded font can print")


def _warnings(station: Station, issues: list[Certificate]) -> list[str]:
    with DRAWING:
        return list(dict.fromkeys(filter(None, map(station.font_warning, issues))))


@router.post("/api/runs/{run_id}/sign", responses=problems(403, 404, 409))
def sign_run(
    station: TheStation, engineer: Engineer, run_id: int, _found: StoredResult, given: Signing
) -> SignedRun:
    """Issue a run's certificate, signed. If nothing has changed, this gives the last issue again."""
    signer = engineer.on_record(given.operator)
    require_run_as_seen(station, run_id, given)
    issue = station.issue_certificate(run_id, signer=signer, customer=given.customer, operator=signer)
    return SignedRun(**issue.to_json(), warnings=_warnings(station, [issue]))


@router.post("/api/lots/{lot:path}/sign", responses=problems(403, 404, 409))
def sign_lot(station: TheStation, engineer: Engineer, lot: KnownLot, given: LotSigning) -> SignedLot:
    """Sign a certificate for each test of every unit that has passed or is accepted by concession."""
    signer, units = engineer.on_record(given.operator), station.units(lot)
    require_lot_as_seen(station, lot, given)
    issues, left_out = [], []
    for unit in units[given.offset :][: given.limit]:
        if not unit.accepted:
            left_out.append(UnsignedUnit(dut=unit.dut, reason=unit.standing))
            continue
        for run_id in filter(None, unit.tests.values() if unit.tests else [unit.run_id]):
            try:
                issues.append(
                    station.issue_certificate(run_id, signer=signer, customer=given.customer, operator=signer)
                )
            except NoCertificate as refusal:
                left_out.append(UnsignedUnit(dut=unit.dut, reason=str(refusal)))
    return SignedLot(
        certificates=[IssuedCertificate(**issue.to_json()) for issue in issues],
        left_out=left_out,
        warnings=_warnings(station, issues),
        units=len(units),
    )


@router.get("/api/certificates", response_model=list[IssuedCertificate])
def list_certificates(
    station: TheStation,
    lot: str | None = None,
    dut: str | None = None,
    run_id: int | None = None,
    recalled: bool | None = None,
) -> Response:
    """Every issue, oldest first."""
    found = station.certificates(lot=lot, dut=dut, run_id=run_id, recalled=recalled)
    return JSONResponse([issue.to_json() for issue in found])


@router.get("/api/recalls", response_model=list[IssuedCertificate])
def list_recalls(
    station: TheStation,
    since: Annotated[
        str | None, Query(description="An ISO date or time; local unless it gives its zone")
    ] = None,
) -> Response:
    """The certificates that no longer stand, and whose holders must be told."""
    return JSONResponse([issue.to_json() for issue in station.recalls(since=moment(since, "since"))])


@router.get(
    "/api/certificates/{number}.pdf",
    response_class=Response,
    responses={200: {"content": {"application/pdf": {}}}, **problems(404)},
)
def download_certificate(station: TheStation, number: str) -> Response:
    """An issue as it was made. One that has been recalled or replaced is stamped so."""
    try:
        issue = station.store.certificates.get(number)
    except InputError as error:
        raise HTTPException(404, str(error)) from None
    with DRAWING:
        return saved_file(station.issued_pdf(issue.number), f"{safe_file_name(issue.dut)}-{issue.number}.pdf")


@router.get("/ui/runs/{run_id}/certificates", include_in_schema=False)
def certificates_of_run(station: TheStation, run_id: int, result: StoredResult) -> Response:
    """A download has nowhere to show that a name cannot be printed, so the page says it beforehand."""
    run, warning = result.stored_run and result.stored_run.run, None
    names = " ".join(filter(None, (run.dut, run.lot, run.reference, run.operator))) if run else ""
    if not names.isascii():
        from bench.report.pdf_fonts import font_warning, load_fonts

        with DRAWING:
            try:
                warning = font_warning(names, load_fonts(station.settings.certificates.fonts))
            except InputError as error:
                warning = str(error)
    issues = [issue.to_json() for issue in station.certificates(run_id=run_id)]
    return JSONResponse({"certificates": issues, "warning": warning})


@router.get("/certificates", include_in_schema=False)
def certificates_page(
    request: Request,
    station: TheStation,
    lot: str = "",
    search: str = "",
    status: Literal["", "current", "replaced", "recalled"] = "",
    page: Annotated[int, Query(ge=1, le=10**7)] = 1,
) -> Response:
    asked = {"lot": lot.strip(), "search": search.strip(), "status": status}
    offset, database = (page - 1) * PAGE_SIZE, station.store.database
    # A database that cannot be written can still be listed.
    with suppress(StorageError):
        station.store.certificates.review_stopped()
    find = partial(find_numbers, database, lot=asked["lot"])
    numbers, total = find(text=asked["search"], status=status, limit=PAGE_SIZE, offset=offset)
    return render(
        request,
        "certificates",
        asked=asked,
        certificates=[station.store.certificates.get(number) for number in numbers],
        recalls=find(text="", status="recalled", limit=0, offset=0)[1],
        total=total,
        offset=offset,
        newer=urlencode(asked | {"page": page - 1}) if page > 1 else None,
        older=urlencode(asked | {"page": page + 1}) if offset + PAGE_SIZE < total else None,
    )
