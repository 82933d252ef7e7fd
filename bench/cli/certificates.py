"""Commands on certificates, and the notice of a recall that follows any command."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from bench.cli import options
from bench.cli.output import JsonFlag, console, print_error, print_json

if TYPE_CHECKING:
    from bench.line.roster import ListedUnit
    from bench.records.certificate import Certificate
    from bench.station import Station

Customer = Annotated[
    list[str] | None,
    Option(
        "--customer", help="The customer that a certificate names. Repeat it for each line of an address."
    ),
]
Signer = Annotated[str | None, Option("--signer", metavar="NAME", help="The engineer who signs.")]
PasswordStdin = Annotated[
    bool, Option("--password-stdin", help="Read the signer's password from the first line of standard input.")
]

_MOST_RECALLS_NAMED = 20


def certificate(
    which: Annotated[
        str, Argument(metavar="RUN", help="The run's id, or the number of a certificate to print again.")
    ],
    output: options.Output = None,
    customer: Customer = None,
    signer: Signer = None,
    password_stdin: PasswordStdin = False,
    operator: options.Operator = None,
    settings: options.Settings = None,
    json: JsonFlag = False,
) -> None:
    """Issue a run's certificate, as a PDF.

    If nothing has changed, it is the same issue again.
    """
    from bench.errors import InputError

    is_run = which.isdecimal() and len(which) < 20
    if not is_run and (customer or signer):
        raise InputError("An issue never changes. To sign it or name a customer, give its run's id.")
    with options.open_station(settings) as station, _signing(station, signer, password_stdin):
        if is_run:
            issue = station.issue_certificate(
                int(which), signer=signer, customer=_lines(customer), operator=operator
            )
        else:
            issue = station.store.certificates.get(which)
        path = output or Path(f"feedbench-run-{issue.run_id}.pdf" if is_run else f"{issue.number}.pdf")
        warning = _save(station, issue, path)
    out = console(json)
    out.print(f"Certificate: {path.resolve()}", soft_wrap=True)
    signature = f"signed by {issue.signer}" if issue.signer else "not signed"
    out.print(
        f"No. {issue.number}, {signature}. {_fate(issue) or issue.amendment or ''}".strip(), soft_wrap=True
    )
    if warning:
        print_error(warning, "yellow")
    if json:
        print_json({"path": str(path.resolve()), **issue.to_json(), "font_warning": warning})


def certificates(
    lot: Annotated[str | None, Option(help="Only this lot's.")] = None,
    dut: Annotated[str | None, Option("--dut", metavar="SN", help="Only this serial number's.")] = None,
    recalled: Annotated[bool, Option("--recalled", help="Only those that have been recalled.")] = False,
    settings: options.Settings = None,
    json: JsonFlag = False,
) -> None:
    """List the certificates that have been issued, replaced and recalled."""
    from bench.cli.summary import print_rows

    with options.open_station(settings) as station:
        found = station.certificates(lot=lot, dut=dut, recalled=recalled or None)
    if json:
        print_json([issue.to_json() for issue in found])
    elif not found:
        console().print("No recalled certificates found." if recalled else "No certificates found.")
    else:
        rows = (
            (
                issue.number,
                issue.dut,
                str(issue.run_id),
                issue.statements.word + " (concession)" * issue.grounds.conceded,
                _addressee(issue),
                issue.signer or "",
                _fate(issue) or "Current." + (f" Replaces {issue.replaces}." if issue.replaces else ""),
            )
            for issue in found
        )
        print_rows(console(), rows, "Number", "Part", "Run", "Issued as", "Customer", "Signer", "Standing")


def write_lot_certificates(
    station: Station,
    lot: str,
    folder: Path,
    *,
    customer: list[str] | None,
    signer: str | None,
    password_stdin: bool,
    operator: str | None,
) -> Path:
    """One PDF for each unit that has a verdict, and another for each further test of its part number."""
    from bench.errors import InputError, UnprintableText
    from bench.files.names import safe_file_name
    from bench.progress import counted
    from bench.records.certificate import NoCertificate

    if any(folder.glob("*.pdf")):
        raise InputError(f"{folder} already holds certificates, which may be stale. Name a new folder.")
    told: set[str] = set()
    with _signing(station, signer, password_stdin), _told_afterwards() as remarks:
        units = [unit for unit in station.units(lot) if unit.verdict and unit.run_id]
        for unit in counted(units, "Certificates"):
            for run_id in _certified_runs(station, unit):
                name = f"{safe_file_name(unit.dut)}{f'+run-{run_id}' * (run_id != unit.run_id)}.pdf"
                try:
                    with warnings.catch_warnings(record=True) as caught:
                        warnings.simplefilter("always", UnprintableText)
                        station.certificate(
                            run_id, folder / name, signer=signer, customer=_lines(customer), operator=operator
                        )
                except NoCertificate as refusal:
                    remarks.append(f"No certificate for {unit.dut}. {refusal}")
                    continue
                for warning in {str(each.message) for each in caught} - told:
                    told.add(warning)
                    remarks.append(f"{unit.dut}: {warning}")
    return folder


@contextmanager
def _told_afterwards() -> Iterator[list[str]]:
    """Remarks wait until the progress bar has gone, and are printed however the work ends."""
    remarks: list[str] = []
    try:
        yield remarks
    finally:
        for remark in remarks:
            print_error(remark, "yellow")


def _certified_runs(station: Station, unit: ListedUnit) -> list[int]:
    """The run that decided the unit, and then the other tests of a unit that is accepted."""
    others = [run_id for run_id in (unit.tests or {}).values() if run_id and run_id != unit.run_id]
    if unit.verdict != "pass":
        # A unit that has not passed gets no paper that reads PASS.
        conceded = unit.disposition == "conceded"
        others = [run_id for run_id in others if conceded and station.result(run_id).verdict != "pass"]
    return list(dict.fromkeys(filter(None, [unit.run_id, *others])))


@contextmanager
def telling_of_recalls(station: Station) -> Iterator[None]:
    """However a command ends, whoever gave it hears which certificates were recalled meanwhile."""
    from bench.errors import StorageError

    began = datetime.now(UTC)
    try:
        yield
    finally:
        # If the database or the terminal has failed, that is the error to report.
        with suppress(StorageError, OSError):
            _print_recalls(station.recalls(since=began))


def _print_recalls(recalled: list[Certificate]) -> None:
    for issue in recalled[:_MOST_RECALLS_NAMED]:
        holder = f", issued to {_addressee(issue)}" if issue.customer else ""
        print_error(
            f"Recall certificate {issue.number} of {issue.dut}{holder}. {issue.recall_reason}", "yellow"
        )
    if recalled:
        count = (
            "1 certificate no longer stands"
            if len(recalled) == 1
            else f"{len(recalled)} certificates no longer stand"
        )
        print_error(f"{count}. Tell whoever holds one. `feedbench certificates --recalled` lists them.")


@contextmanager
def _signing(station: Station, signer: str | None, from_stdin: bool) -> Iterator[None]:
    """Where accounts exist, the signer gives a password."""
    from getpass import getpass

    from bench.errors import InputError
    from bench.store.accounts import signed_in_as
    from bench.store.passwords import LONGEST

    accounts, account = station.store.accounts, None
    if from_stdin and signer is None:
        raise InputError("--password-stdin reads a signer's password. Name the signer with --signer.")
    if signer is not None and accounts.any():
        accounts.require_engineer(name := accounts.named(signer).name, "sign a certificate")
        try:
            if sys.stdin and sys.stdin.isatty():
                password = getpass(f"Password for {name}: ")
            elif sys.stdin and from_stdin:
                password = sys.stdin.readline(LONGEST + 2).rstrip("\r\n")
            else:
                raise EOFError
        except EOFError:
            raise InputError(
                f"Signing needs {name}'s password. Type it, or pipe it in with --password-stdin."
            ) from None
        account = accounts.check_password(name, password)
    with signed_in_as(account):
        yield


def _save(station: Station, issue: Certificate, path: Path) -> str | None:
    """Returns what the user must be told about its fonts."""
    from bench.errors import UnprintableText
    from bench.files.saving import save_bytes

    with warnings.catch_warnings(action="ignore", category=UnprintableText):
        save_bytes(path, station.issued_pdf(issue.number))
    return station.font_warning(issue)


def _lines(customer: list[str] | None) -> str | None:
    return "\n".join(customer) if customer else None


def _addressee(issue: Certificate) -> str:
    return (issue.customer or "").partition("\n")[0]


def _fate(issue: Certificate) -> str:
    recall = f"RECALLED. {issue.recall_reason} " if issue.recalled else ""
    return f"{recall}{f'Replaced by {issue.replaced_by}.' if issue.replaced_by else ''}".strip()
