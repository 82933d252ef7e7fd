"""Commands on stored runs: runs, show, report, reanalyze and void."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Option

from bench.cli import options
from bench.cli.output import JsonFlag, console, print_json, say_who_is_on_record

_ROWS_IN_A_TABLE = 30


def runs(
    dut: Annotated[str | None, Option("--dut", metavar="SN", help="Only this serial number.")] = None,
    lot: Annotated[str | None, Option(help="Only this lot.")] = None,
    verdict: Annotated[str | None, Option(help="pass, marginal-pass, marginal-fail, fail or error.")] = None,
    operator: Annotated[str | None, Option(help="Only this operator's.")] = None,
    since: Annotated[str | None, Option(metavar="DATE", help="From this local date or time on.")] = None,
    until: Annotated[str | None, Option(metavar="DATE", help="Up to and including this date.")] = None,
    search: Annotated[
        str | None, Option(metavar="TEXT", help="Part of a serial number, lot or name.")
    ] = None,
    limit: Annotated[
        int | None,
        Option(min=1, max=10**9, help=f"At most so many; a table shows {_ROWS_IN_A_TABLE}, JSON all."),
    ] = None,
    settings: options.Settings = None,
    json: JsonFlag = False,
) -> None:
    """List stored runs, newest first."""
    from bench.naming import moment

    shown = limit or (None if json else _ROWS_IN_A_TABLE)
    with options.open_station(settings) as station:
        found = station.runs(
            dut=dut,
            lot=lot,
            verdict=verdict,
            operator=operator,
            since=moment(since, "--since"),
            until=moment(until, "--until", end_of_day=True),
            text=search,
            limit=shown and shown + 1,
        )
        characterising = station.store.search.characterising(found)
    if json:
        print_json([run.to_json() for run in found[:shown]])
        return
    from bench.cli.summary import print_rows
    from bench.report.wording import CHARACTERISED, run_word

    out = console()
    if not found:
        out.print("No runs found.")
        return
    rows = (
        (
            str(run.id),
            f"{run.started_at.astimezone():%Y-%m-%d %H:%M}",
            run.dut + ("" if run.purpose == "measurement" else f" ({run.purpose})"),
            run.lot or "",
            run.operator,
            "" if run.worst_ar_db is None else f"{run.worst_ar_db:.3f} dB",
            (CHARACTERISED if run.id in characterising else run_word(run))
            + (" (simulated)" if run.simulated else ""),
        )
        for run in found[:shown]
    )
    print_rows(out, rows, "Run", "Started", "Part", "Lot", "Operator", "Worst AR", "Verdict")
    if shown and len(found) > shown:
        out.print("There are older runs. Raise --limit, or add a filter.")


def show(run_id: options.RunId, settings: options.Settings = None, json: JsonFlag = False) -> None:
    """Show a run's result and its record."""
    from bench.cli.summary import print_result, print_rows
    from bench.report.provenance import provenance_rows
    from bench.report.wording import utc

    out = console()
    with options.open_station(settings) as station:
        result = station.result(run_id)
    if json:
        print_json(result.to_json())
        return
    print_rows(out, provenance_rows(result))
    if journal := result.stored_run and result.stored_run.journal:
        print_rows(
            out, ((utc(entry.at), entry.operator, entry.text) for entry in journal), "When", "Who", "What"
        )
    print_result(out, result)


def report(
    run_id: options.RunId,
    output: options.Output = None,
    settings: options.Settings = None,
    json: JsonFlag = False,
) -> None:
    """Write a run's report, as one HTML file."""
    from bench.cli.summary import write_report

    path = output or Path(f"feedbench-run-{run_id}.html")
    with options.open_station(settings) as station:
        write_report(console(json), station.result(run_id), path)
    if json:
        print_json({"path": str(path.resolve())})


def reanalyze(
    run_id: options.RunId,
    method: options.Method = None,
    limits: options.Limits = None,
    chamber: options.Chamber = None,
    chamber_port: options.ChamberPort = 1,
    chamber_column: options.ChamberColumn = None,
    reason: Annotated[
        str | None, Option(help="Why looser limits apply. Without it, an earlier failure stands.")
    ] = None,
    operator: options.Operator = None,
    report: options.Report = None,
    settings: options.Settings = None,
    json: JsonFlag = False,
) -> None:
    """Analyse a stored run by another method or other limits.

    The earlier analysis is kept.
    """
    from bench.cli.summary import conclude, print_result

    out = console(json)
    with options.open_station(settings) as station:
        result = station.reanalyze(
            run_id,
            method=method,
            limits=limits,
            chamber=chamber,
            chamber_port=chamber_port,
            chamber_column=chamber_column,
            operator=operator,
            reason=reason,
        )
    say_who_is_on_record(out, operator)
    print_result(out, result)
    conclude(out, result, json=json, report=report)


def void(
    run_id: options.RunId,
    reason: Annotated[str, Option(help="Why the run must not count.")],
    operator: options.Operator = None,
    settings: options.Settings = None,
    json: JsonFlag = False,
) -> None:
    """Take a run out of yields and references. Nothing is deleted."""
    with options.open_station(settings) as station:
        result = station.void(run_id, reason, operator=operator)
    console(json).print(f"Run {run_id} ({result.title}) is void. Its sweeps are kept.")
    for remark in result.remarks:
        console(json).print(remark.message, style="yellow")
    say_who_is_on_record(console(json), operator)
    if json:
        print_json(result.to_json())
