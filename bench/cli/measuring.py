"""Commands that measure one part: demo, run and resume."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bench.cli import options
from bench.cli.hints import pasteable
from bench.cli.output import JsonFlag, console, print_json


def demo(
    report: Annotated[Path, Option("--report", metavar="FILE", help="Where to write the report.")] = Path(
        "feedbench-demo.html"
    ),
    replay: options.Replay = None,
    mistakes: options.Mistakes = None,
    operator: options.Operator = None,
    settings: options.Settings = None,
    json: JsonFlag = False,
    _implied: Annotated[bool, Option("--sim", "--yes", hidden=True)] = False,
) -> None:
    """Do a whole run on the simulated bench, and write its report."""
    from bench.cli.prompts import TerminalOperator
    from bench.cli.summary import write_report
    from bench.settings import database_location, load_settings
    from bench.station import Station

    out = console(json)
    # The station's own rules are about its real instruments; only its database is used.
    database = database_location(load_settings(settings))
    with Station(
        {"simulation": {"mistakes": mistakes or [], "strict": True}},
        database=database,
        sim=True,
        replay=replay,
    ) as station:
        ui = TerminalOperator(out, yes=True)
        result = station.run("back-to-back", dut="DEMO-1", reference="REF-1", operator=operator, ui=ui)
    write_report(out, result, report)
    out.print("To work the bench yourself: feedbench run back-to-back --sim --dut SN1 --reference REF-1")
    if json:
        print_json(result.to_json())


def run(
    sequence: Annotated[str, Argument(help="A sequence file, or a name that `sequences` lists.")],
    dut: Annotated[str, Option("--dut", metavar="SN", help="The serial number of the part under test.")],
    reference: options.Reference = None,
    third: Annotated[str | None, Option(metavar="SN", help="For the three-polarizer procedure.")] = None,
    lot: options.Lot = None,
    part: options.Part = None,
    revision: options.Revision = None,
    reason: options.RetestReason = None,
    note: Annotated[str | None, Option(help="A remark to keep with the run.")] = None,
    report: options.Report = None,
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
    """Measure a part, step by step."""
    from bench.cli.prompts import TerminalOperator
    from bench.cli.summary import conclude

    out = console(json)
    with options.open_station(settings, sim, replay, mistakes, log_scpi) as station:
        result = station.run(
            sequence,
            dut=dut,
            reference=reference,
            third=third,
            lot=lot,
            part_number=part,
            revision=revision,
            reason=reason,
            note=note,
            operator=operator,
            ui=TerminalOperator(out, yes=yes),
            uncalibrated=uncalibrated,
        )
    if not report:
        given = ["--settings", str(settings)] if settings else []
        out.print(pasteable(f"For plots: feedbench report {result.id}", given), soft_wrap=True)
    conclude(out, result, json=json, report=report)


def resume(
    run_id: Annotated[
        int | None, Argument(metavar="RUN", help="By default the latest unfinished run.")
    ] = None,
    report: options.Report = None,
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
    """Go on with an unfinished run, on the same bench."""
    from bench.cli.prompts import TerminalOperator
    from bench.cli.summary import conclude

    out = console(json)
    with options.open_station(settings, sim, replay, mistakes, log_scpi) as station:
        ui = TerminalOperator(out, yes=yes)
        result = station.resume(run_id, operator=operator, ui=ui, uncalibrated=uncalibrated)
    conclude(out, result, json=json, report=report)
