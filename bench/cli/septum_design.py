"""The septum commands that make or judge a design: scale, optimize and tolerance."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bench.cli.model_design import followed, goals_heading, hand_over, show_yield, varying
from bench.cli.model_options import (
    MaxMinutes,
    Output,
    PartCount,
    Plot,
    Seed,
    Start,
    Stop,
    ToleranceUm,
    refusals,
)
from bench.cli.output import JsonFlag, console, print_json
from bench.cli.septum_options import (
    AxialRatio,
    BladeName,
    Isolation,
    ReturnLoss,
    describe,
    read_blade,
    worst_figures,
)
from sequences.errors import InputError

if TYPE_CHECKING:
    from simulators.models.septum import Design


def scale(
    name: BladeName,
    to: Annotated[str | None, typer.Option(metavar="F", help="The new mid-band frequency.")] = None,
    old: Annotated[
        str | None, typer.Option("--from", metavar="F", help="The present one; by default it is solved for.")
    ] = None,
    a_mm: Annotated[float | None, typer.Option(help="The new guide's side, in place of --to.")] = None,
    output: Output = None,
    json: JsonFlag = False,
) -> None:
    """Move a design to another band by scaling every dimension."""
    from sequences.units import parse_frequency_hz

    design = read_blade(name)
    if to is not None and a_mm is None:
        if not (new_hz := parse_frequency_hz(to)):
            raise InputError("--to must be above 0 Hz.")
        factor = (_mid_band_hz(design) if old is None else parse_frequency_hz(old)) / new_hz
    elif a_mm is not None and to is None and old is None:
        factor = a_mm / design.a_mm
    else:
        raise InputError("Give either --to (with --from, if you wish) or --a-mm.")
    with refusals(f"Scaling by {factor:.5g}: "):
        scaled = design.scaled(factor)
    hand_over(scaled, f"Scaled by {factor:.6g}", output, json, {"factor": factor})


def _mid_band_hz(design: "Design") -> float:
    import numpy as np

    from simulators.models.septum.goals import Goals
    from simulators.models.septum.solver import Level, respond

    with refusals():
        response = respond(design, np.linspace(*design.single_mode_band_hz, 202)[1:-1], Level.COARSE)
    for goals in (Goals(0.5, 25, 25), Goals(0.5, 20, 20)):
        if band := goals.widest_band_hz(response):
            return sum(band) / 2
    raise InputError(
        "This design reaches 0.5 dB and 20 dB nowhere, so it has no mid-band. Give one with --from."
    )


def optimize(
    name: BladeName,
    start: Start,
    stop: Stop,
    ar_db: AxialRatio = 0.5,
    return_loss_db: ReturnLoss = 25.0,
    isolation_db: Isolation = 25.0,
    even_steps: Annotated[
        int | None, typer.Option(min=1, max=40, help="Start from this many even steps in the design's guide.")
    ] = None,
    keep_length: Annotated[
        bool, typer.Option("--keep-length", help="Hold length_mm, or the sum of lengths_mm.")
    ] = False,
    max_overhang_deg: Annotated[
        float, typer.Option(min=0, max=90, help="For printing along the axis.")
    ] = 90.0,
    seed: Seed = 0,
    max_minutes: MaxMinutes = 9.0,
    max_evaluations: Annotated[int, typer.Option(min=0, help="Or after this many trial blades.")] = 100_000,
    output: Output = None,
    json: JsonFlag = False,
) -> None:
    """Shape a blade to meet the goals over a band. Exits with 1 if the best blade misses them."""
    from sequences.units import parse_frequency_hz
    from simulators.models.septum import optimizer, variables
    from simulators.models.septum.goals import Goals
    from simulators.models.septum.outline import overhang_deg

    design = read_blade(name)
    band_hz = parse_frequency_hz(start), parse_frequency_hz(stop)
    if math.isnan(max_minutes + max_overhang_deg):
        raise InputError("--max-minutes and --max-overhang-deg must be numbers.")
    search = optimizer.SearchSettings(seed, 60 * max_minutes, max_evaluations, max_overhang_deg, keep_length)
    with refusals():
        design = variables.even_steps(design, even_steps) if even_steps else design
        goals = Goals(ar_db, return_loss_db, isolation_db)
    best, code = followed(
        lambda report: optimizer.optimize(design, band_hz, goals, search, report),
        lambda response: f"blades: {describe(worst_figures(response))}",
    )
    worst, overhang = worst_figures(best.response), overhang_deg(best.design)
    heading = f"{goals_heading(best.met, band_hz)}\nWorst: {describe(worst)}, overhang {overhang:.1f} deg"
    details = {"met": best.met, "worst": worst, "overhang_deg": overhang, "seed": seed, "simulated": True}
    hand_over(best.design, heading, output, json, details)
    raise typer.Exit(code)


def tolerance(
    name: BladeName,
    start: Start,
    stop: Stop,
    tolerance_um: ToleranceUm = 30.0,
    ar_db: AxialRatio = 0.5,
    return_loss_db: ReturnLoss = 25.0,
    isolation_db: Isolation = 25.0,
    parts: PartCount = 2000,
    seed: Seed = 0,
    plot: Plot = None,
    json: JsonFlag = False,
) -> None:
    """The spread and the yield of a design under machining errors."""
    from sequences.units import parse_frequency_hz
    from simulators.models.septum.goals import Goals
    from simulators.models.septum.model import MODEL
    from simulators.models.septum.tolerance import spread

    design, band_hz = read_blade(name), (parse_frequency_hz(start), parse_frequency_hz(stop))
    with varying() as report:
        goals = Goals(ar_db, return_loss_db, isolation_db)
        lot = spread(design, band_hz, goals, tolerance_um, parts, seed, report)
    summary = show_yield(
        name,
        nominal=worst_figures(lot.nominal),
        worst={
            "ar_db": lot.ar_db.max(axis=1),
            "return_loss_db": lot.return_loss_db.min(axis=1),
            "isolation_db": lot.isolation_db.min(axis=1),
        },
        model=MODEL,
        describe=describe,
        summary={"yield": lot.passing, "parts": parts, "tolerance_um": tolerance_um, "seed": seed},
        json=json,
    )
    causes = ", ".join(f"{key} {shift:.2f}°" for key, shift in list(lot.phase_shift_deg.items())[:4])
    console(json).print(f"Largest phase shifts: {causes}", soft_wrap=True)
    if plot:
        from bench.report.model_figures import save_figure
        from bench.report.septum import blade_spread_figure

        save_figure(blade_spread_figure(Path(name).name, lot, goals, tolerance_um), plot)
    if json:
        print_json(summary | {"phase_shift_deg": lot.phase_shift_deg})
