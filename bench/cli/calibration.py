"""The `calibration` commands: measure, verify, record, list, report and void."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option, Typer

from bench.cli import options
from bench.cli.output import JsonFlag, console, print_json, say_who_is_on_record

if TYPE_CHECKING:
    from bench.records.calibration import CalibrationRecord

app = Typer(help="Calibrate at the flanges, verify, and keep the record.", no_args_is_help=True)

_Band = Annotated[str, Option("--sequence", help="The sequence whose sweep is to be calibrated.")]
_Waveguide = Annotated[str | None, Option(metavar="SIZE", help="The adapters' waveguide, such as WR-229.")]
_Temperature = Annotated[float | None, Option(metavar="°C", help="The room's temperature.")]
_Note = Annotated[str | None, Option(help="A remark to keep with it.")]


@app.command()
def measure(
    sequence: _Band = "single-connection",
    waveguide: _Waveguide = None,
    shim: Annotated[
        str | None,
        Option(metavar="LENGTH", help='The shim, such as "24.06 mm". Leave it out to be told what to make.'),
    ] = None,
    verify: Annotated[bool, Option(help="Go on to measure what the calibration leaves.")] = True,
    temperature: _Temperature = None,
    note: _Note = None,
    sim: options.Sim = False,
    mistakes: options.Mistakes = None,
    yes: options.Yes = False,
    operator: options.Operator = None,
    log_scpi: options.LogScpi = None,
    settings: options.Settings = None,
    json: JsonFlag = False,
) -> None:
    """Calibrate at the waveguide flanges, step by step, over the analyser's own calibration."""
    from bench.cli.prompts import TerminalOperator

    with options.open_station(settings, sim, None, mistakes, log_scpi) as station:
        record = station.calibrate(
            sequence,
            waveguide=waveguide,
            shim_mm=shim,
            verify=verify,
            temperature_c=temperature,
            note=note,
            operator=operator,
            ui=TerminalOperator(console(json), yes=yes),
        )
    _conclude(record, f"Calibration {record.id} is in force on the station {record.station}.", json=json)


@app.command()
def verify(
    sequence: Annotated[
        str | None,
        Option("--sequence", help="For a recorded calibration: the sequence whose sweep is to be verified."),
    ] = None,
    waveguide: _Waveguide = None,
    sim: options.Sim = False,
    mistakes: options.Mistakes = None,
    yes: options.Yes = False,
    operator: options.Operator = None,
    log_scpi: options.LogScpi = None,
    settings: options.Settings = None,
    json: JsonFlag = False,
) -> None:
    """Measure the directivity, match and tracking that the station's calibration leaves."""
    from bench.cli.prompts import TerminalOperator
    from bench.live.mistakes import Occasion, require_possible_in

    with options.open_station(settings, sim, None, mistakes, log_scpi) as station:
        require_possible_in(Occasion.of_verification(len(station.settings.vna.ports)), mistakes or ())
        ui = TerminalOperator(console(json), yes=yes)
        record = station.verify_calibration(sequence, waveguide=waveguide, operator=operator, ui=ui)
    _conclude(record, f"Runs under calibration {record.id} now take their U95 from these figures.", json=json)


@app.command()
def record(
    kit: Annotated[str, Option(help="The calibration kit's name or serial number.")],
    temperature: _Temperature = None,
    date: Annotated[
        str | None, Option("--date", metavar="DATE", help="When it was made; by default now.")
    ] = None,
    note: _Note = None,
    sim: options.Sim = False,
    operator: options.Operator = None,
    settings: options.Settings = None,
    json: JsonFlag = False,
) -> None:
    """Note that the analyser itself has been calibrated at the flanges. Later runs name this record."""
    from bench.naming import moment

    at = moment(date, "--date")
    with options.open_station(settings, sim) as station:
        made = station.record_calibration(kit, temperature_c=temperature, at=at, note=note, operator=operator)
        latest, *earlier = (each for each in station.calibrations() if each.simulated == made.simulated)
    say_who_is_on_record(console(json), operator)
    _conclude(made, f"Recorded calibration {made.id} for the station {made.station}.", json=json)
    if latest.id != made.id:
        console(json).print(f"Calibration {latest.id} is later, and stays in force.", style="yellow")
    elif earlier and earlier[0].correction_uid:
        console(json).print(
            f"It takes the place of calibration {earlier[0].id}, so sweeps are no longer corrected here. "
            "If the analyser is calibrated only at its cables, run `feedbench calibration measure` now.",
            style="yellow",
        )


@app.command("list")
def list_(settings: options.Settings = None, json: JsonFlag = False) -> None:
    """List this station's calibrations, newest first."""
    from bench.cli.summary import print_rows
    from bench.records.serialisation import dump
    from bench.report.calibration import HEADINGS, calibration_rows

    with options.open_station(settings) as station:
        records = station.calibrations()
    if json:
        print_json(dump(records))
    else:
        print_rows(console(), calibration_rows(records), *HEADINGS)


@app.command()
def report(
    calibration_id: Annotated[int | None, Argument(metavar="ID", help="By default the latest.")] = None,
    output: options.Output = None,
    settings: options.Settings = None,
    json: JsonFlag = False,
) -> None:
    """Plot what a calibration leaves, beside the history of the station's calibrations."""
    with options.open_station(settings) as station:
        path = station.calibration_report(output or Path("feedbench-calibration.html"), calibration_id)
    console(json).print(f"Report: {path.resolve()}", soft_wrap=True)
    if json:
        print_json({"path": str(path.resolve())})


@app.command()
def void(
    calibration_id: Annotated[int, Argument(metavar="ID", help="As `calibration list` gives it.")],
    reason: Annotated[str, Option(help="Why the calibration must not count.")],
    operator: options.Operator = None,
    settings: options.Settings = None,
    json: JsonFlag = False,
) -> None:
    """Withdraw a calibration. Whatever was measured under it becomes suspect."""
    with options.open_station(settings) as station:
        voided = station.void_calibration(calibration_id, reason, operator=operator)
    say_who_is_on_record(console(json), operator)
    _conclude(voided, f"Calibration {voided.id} is void, and the runs made under it are suspect.", json=json)


def _conclude(calibration: CalibrationRecord, sentence: str, *, json: bool) -> None:
    from bench.records.serialisation import dump

    console(json).print(sentence)
    if json:
        print_json(dump(calibration))
