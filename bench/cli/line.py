"""Commands for the production line: screen, verify and lot."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from bench.cli import options
from bench.cli.certificates import Customer, PasswordStdin, Signer, write_lot_certificates
from bench.cli.output import JsonFlag, console, exit_code, print_json, say_who_is_on_record

if TYPE_CHECKING:
    from rich.console import Console

    from bench.line.gauge import GaugeStudy
    from bench.line.lots import LotSummary


def screen(
    lot: Annotated[str, Option("--lot", help="The lot's name. A stopped lot goes on where it was.")],
    reference: options.Reference = None,
    serials: Annotated[
        Path | None,
        Option(metavar="FILE", help="The feeds to test, as text, CSV or .xlsx; by default they are scanned."),
    ] = None,
    serials_column: Annotated[
        str | None, Option(help="Their heading or column number; in a workbook, also their sheet.")
    ] = None,
    sequence: Annotated[
        str | None,
        Option(
            "--sequence",
            help="A file, a built-in name or an approved test's number. By default the lot's own.",
        ),
    ] = None,
    retest: Annotated[
        bool, Option("--retest", help="Test listed feeds that already have a verdict too.")
    ] = False,
    reason: options.RetestReason = None,
    part: options.Part = None,
    revision: options.Revision = None,
    sim: options.Sim = False,
    replay: options.Replay = None,
    mistakes: options.Mistakes = None,
    yes: options.Yes = False,
    uncalibrated: options.Uncalibrated = False,
    operator: options.Operator = None,
    log_scpi: options.LogScpi = None,
    settings: options.Settings = None,
    json: JsonFlag = False,
) -> None:
    """Screen feeds: scan, connect, verdict."""
    from bench.cli.prompts import TerminalOperator
    from bench.files.serial_list import read_serials

    out = console(json)
    with options.open_station(settings, sim, replay, mistakes, log_scpi) as station:
        test = station.lot_sequence(lot, reference, sequence or None, part_number=part, revision=revision)
        listed = None
        if serials:
            found = read_serials(serials, test.serial_pattern, serials_column)
            out.print(found.reading, soft_wrap=True)
            listed = found.serials
        if listed and mistakes:
            from bench.live.mistakes import Occasion, require_possible_in

            require_possible_in(Occasion.of_list(test, listed), mistakes)
        summary = station.screen(
            lot,
            reference=reference,
            sequence=test,
            serials=listed,
            serials_column=None if serials else serials_column,
            retest=retest,
            reason=reason,
            part_number=part,
            revision=revision,
            operator=operator,
            ui=TerminalOperator(out, yes=yes, brief=True),
            uncalibrated=uncalibrated,
        )
    _print_lot(out, summary)
    if json:
        print_json(summary.to_json())


def verify(
    reference: Annotated[str, Option("--reference", metavar="SN", help="The near part's serial number.")],
    check_part: Annotated[str | None, Option(metavar="SN", help="By default the one in bench.toml.")] = None,
    baseline: Annotated[
        bool, Option("--baseline", help="Store this result as the one to compare with.")
    ] = False,
    sequence: options.Sequence = "single-connection",
    sim: options.Sim = False,
    replay: options.Replay = None,
    mistakes: options.Mistakes = None,
    yes: options.Yes = False,
    operator: options.Operator = None,
    log_scpi: options.LogScpi = None,
    settings: options.Settings = None,
    json: JsonFlag = False,
) -> None:
    """Measure the check part against its stored result."""
    from bench.cli.prompts import TerminalOperator

    out = console(json)
    with options.open_station(settings, sim, replay, mistakes, log_scpi) as station:
        ui = TerminalOperator(out, yes=yes)
        check = station.verify(
            reference, check_part=check_part, sequence=sequence, baseline=baseline, operator=operator, ui=ui
        )
    if not check.good:
        out.print(check.failure, style="bold red")
    elif baseline:
        out.print(f"Stored as the result that {check.result.title} is compared with from now on.")
    if json:
        print_json(check.result.to_json() | {"suspects": [run.to_json() for run in check.suspects]})
    raise Exit(exit_code(check.result.verdict))


def lot(
    name: Annotated[str, Argument(metavar="LOT", help="The lot's name.")],
    trend: Annotated[
        str | None, Option(metavar="LIMIT", help="The limit for Cpk, trend and gauge; by default the first.")
    ] = None,
    gauge: Annotated[
        bool, Option("--gauge", help="Add a gauge R&R study of the lot's repeated runs.")
    ] = False,
    units: Annotated[bool, Option("--units", help="List every serial number with its standing.")] = False,
    close: Annotated[
        str | None, Option(metavar="REASON", help="Close the lot: it takes no more tests or dispositions.")
    ] = None,
    reopen: Annotated[str | None, Option(metavar="REASON", help="Reopen a closed lot.")] = None,
    operator: options.Operator = None,
    report: options.Report = None,
    csv: Annotated[Path | None, Option(metavar="FILE", help="Also write every run as a table.")] = None,
    certificates: Annotated[
        Path | None, Option(metavar="FOLDER", help="Also write a PDF for each feed's final result.")
    ] = None,
    customer: Customer = None,
    signer: Signer = None,
    password_stdin: PasswordStdin = False,
    settings: options.Settings = None,
    json: JsonFlag = False,
) -> None:
    """Show a lot's yield, capability and trend."""
    from dataclasses import asdict

    from bench.cli.summary import print_rows
    from bench.errors import InputError
    from bench.files.saving import save_text
    from bench.line.lots import gauge_study
    from bench.report.lot_wording import UNIT_HEADINGS, unit_row

    if (customer or signer or password_stdin) and not certificates:
        raise InputError("A customer and a signer go on certificates. Add --certificates FOLDER.")
    written = {}
    with options.open_station(settings) as station:
        if reopen is not None:
            station.reopen_lot(name, reopen, operator=operator)
        if close is not None:
            station.close_lot(name, close, operator=operator)
        if (close, reopen) != (None, None):
            say_who_is_on_record(console(json), operator)
        summary = station.lot(name, trend=trend)
        listed = station.units(name) if units else None
        study = gauge_study(station.store, summary.lot, trend) if gauge else None
        if certificates:
            written["Certificates"] = write_lot_certificates(
                station,
                summary.lot,
                certificates,
                customer=customer,
                signer=signer,
                password_stdin=password_stdin,
                operator=operator,
            )
        if report:
            from bench.report.lot_report import stored_lot_html

            save_text(report, stored_lot_html(station.store, summary, study))
            written["Report"] = report
        if csv:
            from bench.exchange.export import lot_table

            save_text(csv, lot_table(station.store, summary.lot))
            written["Table"] = csv
    if json:
        document = summary.to_json() | {"gauge": {"limit": study[0], **asdict(study[1])} if study else None}
        print_json(document | ({} if listed is None else {"serials": [unit.to_json() for unit in listed]}))
    else:
        _print_lot(console(), summary, study)
        if listed:
            print_rows(console(), map(unit_row, listed), *UNIT_HEADINGS)
    for what, path in written.items():
        console(json).print(f"{what}: {path.resolve()}", soft_wrap=True)


def _print_lot(out: Console, summary: LotSummary, study: tuple[str, GaugeStudy] | None = None) -> None:
    from bench.cli.summary import print_rows
    from bench.report.lot_wording import gauge_rows, lot_rows
    from bench.report.wording import SIMULATED

    out.print(f"\nLot {summary.lot}", style="bold")
    if summary.simulated:
        out.print(SIMULATED, style="magenta")
    print_rows(out, lot_rows(summary))
    if summary.pareto:
        print_rows(out, ((label, str(units)) for label, units in summary.pareto), "Limit not passed", "Feeds")
    if study:
        out.print(f"Gauge R&R: {study[0]}", style="bold")
        print_rows(out, gauge_rows(study[1]))
