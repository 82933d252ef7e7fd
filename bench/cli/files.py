"""Commands on files: analyze, inspect, import, confirm-label and export."""

import datetime
import sys
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bench.cli import options
from bench.cli.output import JsonFlag, console, print_json, say_who_is_on_record


def analyze(
    path: Annotated[
        Path, Argument(help="A run's folder or .zip; or one feed's file, or folder of boltings.")
    ],
    against: Annotated[
        Path | None, Option(metavar="FOLDER", help="The run that characterises the reference, for one feed.")
    ] = None,
    anchor: Annotated[
        Path | None,
        Option(metavar="FOLDER", help="Two boltings of any feed, 90° apart, as one file's anchor."),
    ] = None,
    method: options.Method = None,
    limits: options.Limits = None,
    chamber: options.Chamber = None,
    chamber_port: options.ChamberPort = 1,
    chamber_column: options.ChamberColumn = None,
    mapping: options.Map = None,
    report: options.Report = None,
    settings: options.Settings = None,
    json: JsonFlag = False,
) -> None:
    """Find the axial ratio from Touchstone files, with no database."""
    from bench import offline
    from bench.cli.summary import conclude, print_result
    from bench.files.folder import parse_mapping

    result = offline.analyze(
        path,
        against=against,
        anchor=anchor,
        method=method,
        limits=limits,
        chamber=chamber,
        chamber_port=chamber_port,
        chamber_column=chamber_column,
        mapping=parse_mapping(mapping or []),
        settings=settings,
    )
    out = console(json)
    print_result(out, result)
    conclude(out, result, json=json, report=report)


def inspect(
    file: Annotated[Path, Argument(help="A Touchstone, CITI, MDIF or CSV file.")], json: JsonFlag = False
) -> None:
    """Say what a sweep file holds, and whether it is sane."""
    from bench.cli.summary import print_rows
    from bench.files.inspection import inspect_touchstone
    from bench.files.locating import read_sweep
    from sequences.units import format_frequency

    facts = inspect_touchstone(read_sweep(file))
    if json:
        print_json(facts)
        return
    out = console()
    band = f"{format_frequency(facts['start_hz'])} to {format_frequency(facts['stop_hz'])}"
    out.print(f"{file.name}: {facts['ports']} ports, {facts['points']} points, {band}", style="bold")
    for name in ("instrument", "format"):
        if facts[name]:
            out.print(f"{name.capitalize()}: {facts[name]}")
    out.print()
    levels = (
        [f"to {i}", *("zero" if db is None else f"{db:.1f}" for db in row)]
        for i, row in enumerate(facts["max_db"], 1)
    )
    print_rows(out, levels, "Largest |S|, dB", *(f"from {j + 1}" for j in range(facts["ports"])))
    for finding in facts["findings"]:
        out.print(f"{finding['severity']} ({finding['code']}): {finding['message']}")
    if not facts["findings"]:
        out.print("Nothing is amiss.")


def import_(
    path: Annotated[
        Path, Argument(help="An export or a run's sweep files, as a folder or .zip; or one file.")
    ],
    dut: Annotated[str | None, Option("--dut", metavar="SN", help="By default the folder's name.")] = None,
    reference: options.Reference = None,
    lot: options.Lot = None,
    method: options.Method = None,
    limits: options.Limits = None,
    mapping: options.Map = None,
    date: Annotated[
        str | None,
        Option(
            "--date",
            metavar="DATE",
            help="When it was measured; by default the date in the files' header, or their own if earlier.",
        ),
    ] = None,
    reason: options.RetestReason = None,
    operator: options.Operator = None,
    settings: options.Settings = None,
    json: JsonFlag = False,
) -> None:
    """Take runs into the database. None is taken in twice."""
    from bench.cli.summary import conclude, print_result
    from bench.exchange.dating import DateNeeded
    from bench.files.folder import parse_mapping

    out = console(json)
    with options.open_station(settings) as station:
        take_in = partial(
            station.import_runs,
            path,
            dut=dut,
            reference=reference,
            lot=lot,
            method=method,
            limits=limits,
            mapping=parse_mapping(mapping or []),
            operator=operator,
            reason=reason,
        )
        try:
            imported = take_in(measured_at=_day_or_moment(date, "--date"), require_date=_at_a_terminal())
        except DateNeeded as needed:
            if not _at_a_terminal():
                raise
            out.print(needed.situation, style="yellow")
            out.print("When were they measured? Type it like 2026-03-15T14:30, or Enter to stop  > ", end="")
            if not (typed := sys.stdin.readline().strip()):
                raise
            imported = take_in(measured_at=_day_or_moment(typed, "The date"))
        # One run's export brings its calibration along.
        results = [station.result(run.id) for run in imported] if len(imported) <= 3 else []
    parts = [each for each in results if each.method not in ("trl", "residuals")] or results
    result = parts[0] if len(parts) == 1 else None
    new = sum(run.new for run in imported)
    counts = {"imported": new, "already_stored": len(imported) - new, "runs": [vars(run) for run in imported]}
    if result:
        print_result(out, result)
    out.print(f"Runs imported: {new}. Already stored: {len(imported) - new}.")
    for caution in {run.caution for run in imported if run.caution}:
        out.print(caution, style="yellow")
    # An export brings its own operators' names.
    if new and result and result.stored_run and result.stored_run.run.provenance.source == "files":
        say_who_is_on_record(out, operator)
    if result:
        conclude(out, result, json=json, extra=counts)
    if json:
        print_json(counts)


def confirm_label(
    run_id: options.RunId,
    operator: options.Operator = None,
    settings: options.Settings = None,
    json: JsonFlag = False,
) -> None:
    """Say that you have read the label that an import asked for."""
    from bench.cli.summary import conclude, print_result

    out = console(json)
    with options.open_station(settings) as station:
        result = station.confirm_label(run_id, operator=operator)
    say_who_is_on_record(out, operator)
    print_result(out, result)
    conclude(out, result, json=json)


def _day_or_moment(text: str | None, option: str) -> datetime.date | None:
    from bench.naming import moment

    at = moment(text, option)
    return at.date() if text and at and len(text.strip()) <= len("2026-03-15") else at


def _at_a_terminal() -> bool:
    """A script may pass its terminal on as the input, but it keeps the output."""
    return all(stream and stream.isatty() for stream in (sys.stdin, sys.stdout))


def export(
    source: Annotated[str, Argument(metavar="RUN", help="A run's id, or with --lot a lot's name.")],
    target: Annotated[
        Path | None, Argument(help="A new folder or .zip file, or with --part a file; by default a new name.")
    ] = None,
    lot: Annotated[bool, Option("--lot", help="Export a whole lot: export --lot L1 L1.zip.")] = False,
    part: Annotated[
        bool,
        Option("--part", help="Write the part alone, with the reference taken out, as one Touchstone file."),
    ] = False,
    settings: options.Settings = None,
    json: JsonFlag = False,
) -> None:
    """Write a run or a lot as Touchstone and CSV files."""
    from bench.errors import InputError
    from bench.files.names import safe_file_name

    if lot and part:
        raise InputError("--part writes the part of one run. Give the run's id, and leave out --lot.")
    if not (lot or (source.isdecimal() and len(source) < 20)):
        advice = "`feedbench runs --dut SN` lists a part's runs." if part else "For a lot, add --lot."
        raise InputError(f"{source!r} is not a run's id. {advice}")
    target = target or Path(
        f"feedbench-lot-{safe_file_name(source)}.zip" if lot else f"feedbench-run-{source}{'-part' * part}"
    )
    with options.open_station(settings) as station:
        write_run = station.export_part if part else station.export_run
        path = station.export_lot(source, target) if lot else write_run(int(source), target)
    console(json).print(f"Exported: {path.resolve()}", soft_wrap=True)
    if json:
        print_json({"path": str(path.resolve())})
