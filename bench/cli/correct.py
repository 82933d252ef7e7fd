"""The command that corrects a file to the flanges."""

import re
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from bench.cli import options
from bench.cli.output import Exit, JsonFlag, console, print_error, print_json


def correct(
    file: Annotated[Path, Argument(help="A Touchstone file, measured through the adapters.")],
    standards: Annotated[
        Path, Option(metavar="FOLDER", help="thru.s2p, short.s2p and shim.s2p; or thru-1-3.s4p and so on.")
    ],
    waveguide: Annotated[str, Option(metavar="SIZE", help="The standards' waveguide, such as WR-229.")],
    shim: Annotated[str, Option(metavar="LENGTH", help='The shim\'s length, such as "24.06 mm".')],
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="Where to write it.")],
    ports: Annotated[
        str,
        Option(metavar="1,3", help="The ports that the file was measured on, if the standards have more."),
    ] = "",
    settings: options.Settings = None,
    json: JsonFlag = False,
) -> None:
    """Correct a Touchstone file by TRL standards, with no database."""
    from bench.analysis.calibration.standards import Kit
    from bench.analysis.calibration.waveguides import waveguide_named
    from bench.errors import InputError
    from bench.files.correcting import correct_file
    from bench.settings import load_settings
    from sequences.units import parse_level

    if not re.fullmatch(r"[0-9,;\s-]*", ports):
        raise InputError(f"--ports {ports!r} is no list of ports. Write it like 1,3.")
    try:
        shim_mm = parse_level(shim, "mm")
    except InputError as error:
        raise InputError(f"--shim: {error}") from None
    kit = Kit(waveguide_named(waveguide), shim_mm)
    done = correct_file(
        file,
        standards=standards,
        kit=kit,
        output=output,
        budget=load_settings(settings).budget(),
        ports=tuple(map(int, re.findall("[0-9]", ports))),
    )
    out = console(json)
    for finding in done.findings:
        out.print(f"{finding.severity} ({finding.code}): {finding.message}", soft_wrap=True)
    document = {
        "path": str(output.resolve()) if done.points else None,
        "points": done.points,
        "waveguide": kit.waveguide.name,
        "shim_mm": kit.shim_mm,
        "simulated": done.simulated,
        "verdict": None,
        "findings": [
            {"code": each.code, "severity": each.severity, "angle_deg": None, "message": each.message}
            for each in done.findings
        ],
    }
    if done.points:
        out.print(f"Corrected{' (SIMULATED)' * done.simulated}: {output.resolve()}", soft_wrap=True)
    else:
        document["error"] = refusal = "The standards cannot be trusted, so nothing was written."
        print_error(refusal)
    if json:
        print_json(document)
    raise typer.Exit(Exit.DONE if done.points else Exit.BENCH_FAULT)
