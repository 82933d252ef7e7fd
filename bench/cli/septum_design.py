"""The septum commands that make or judge a design: scale, optimize and tolerance."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bench.cli.output import Exit, JsonFlag, console, print_json
from bench.cli.septum_options import (
    AxialRatio,
    DesignName,
    Isolation,
    Output,
    Plot,
    ReturnLoss,
    Seed,
    Start,
    Stop,
    describe,
    read_design,
    refusals,
    worst_figures,
)
from sequences.errors import InputError

if TYPE_CHECKING:
    from simulators.models.septum import Design

_PROGRESS_EVERY_S = 10.0


def scale(
    name: DesignName,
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

    design = read_design(name)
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
    _hand_over(scaled, f"Scaled by {factor:.6g}", output, json, {"factor": factor})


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
    name: DesignName,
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
    max_minutes: Annotated[
        float, typer.Option(min=0, help="Stop with the best so far after this long.")
    ] = 9.0,
    max_evaluations: Annotated[int, typer.Option(min=0, help="Or after this many trial blades.")] = 100_000,
    output: Output = None,
    json: JsonFlag = False,
) -> None:
    """Shape a blade to meet the goals over a band. Exits with 1 if the best blade misses them."""
    from sequences.units import parse_frequency_hz
    from simulators.models.septum import optimizer, variables
    from simulators.models.septum.goals import Goals
    from simulators.models.septum.outline import overhang_deg

    design, screen = read_design(name), console(True)
    band_hz = parse_frequency_hz(start), parse_frequency_hz(stop)
    if math.isnan(max_minutes + max_overhang_deg):
        raise InputError("--max-minutes and --max-overhang-deg must be numbers.")
    search = optimizer.SearchSettings(seed, 60 * max_minutes, max_evaluations, max_overhang_deg, keep_length)
    latest: optimizer.Progress | None = None

    def report(progress: optimizer.Progress) -> None:
        nonlocal latest
        if (
            not latest
            or progress.best is not latest.best
            or progress.seconds > latest.seconds + _PROGRESS_EVERY_S
        ):
            latest = progress
            figures = describe(worst_figures(progress.best.response))
            screen.print(
                f"{progress.seconds:4.0f} s, {progress.evaluations} blades: {figures}", soft_wrap=True
            )

    interrupted = False
    try:
        with refusals():
            design = variables.even_steps(design, even_steps) if even_steps else design
            best = optimizer.optimize(
                design, band_hz, Goals(ar_db, return_loss_db, isolation_db), search, report
            )
    except KeyboardInterrupt:
        if latest is None:
            raise
        best, interrupted = latest.best, True
    worst, overhang = worst_figures(best.response), overhang_deg(best.design)
    heading = (
        f"Goals {'met' if best.met else 'NOT met'} "
        f"from {band_hz[0] / 1e9:.6g} to {band_hz[1] / 1e9:.6g} GHz, in simulation\n"
        f"Worst: {describe(worst)}, overhang {overhang:.1f} deg"
    )
    details = {"met": best.met, "worst": worst, "overhang_deg": overhang, "seed": seed, "simulated": True}
    _hand_over(best.design, heading, output, json, details)
    if interrupted or not best.met:
        raise typer.Exit(Exit.BENCH_FAULT if interrupted else Exit.FAIL)


def _hand_over(
    design: "Design", heading: str, output: Path | None, json: bool, details: dict[str, Any]
) -> None:
    """Prints the design before saving it, so that a file which cannot be written loses nothing."""
    from bench.files.saving import save_text

    text = "".join(f"# {line}\n" for line in heading.splitlines()) + design.to_toml()
    if json:
        print_json({"design": design.model_dump(exclude_none=True)} | details)
    else:
        typer.echo(text, nl=False)
    if output:
        save_text(output, text)


def tolerance(
    name: DesignName,
    start: Start,
    stop: Stop,
    tolerance_um: Annotated[float, typer.Option(help="Each dimension errs evenly within ± this.")] = 30.0,
    ar_db: AxialRatio = 0.5,
    return_loss_db: ReturnLoss = 25.0,
    isolation_db: Isolation = 25.0,
    parts: Annotated[int, typer.Option(help="How many parts to draw.")] = 2000,
    seed: Seed = 0,
    plot: Plot = None,
    json: JsonFlag = False,
) -> None:
    """The spread and the yield of a design under machining errors."""
    import numpy as np
    from rich.progress import Progress

    from sequences.units import parse_frequency_hz
    from simulators.models.septum.goals import Goals
    from simulators.models.septum.tolerance import spread

    design, screen, errors = read_design(name), console(json), console(True)
    band_hz = parse_frequency_hz(start), parse_frequency_hz(stop)
    with refusals(), Progress(console=errors, transient=True, disable=not errors.is_terminal) as bar:
        goals, task = Goals(ar_db, return_loss_db, isolation_db), bar.add_task("Varying each dimension")
        lot = spread(
            design,
            band_hz,
            goals,
            tolerance_um,
            parts,
            seed,
            lambda done, total: bar.update(task, completed=done, total=total),
        )
    # Each part counts by its worst point, and the tail is the bad one.
    worst = {
        "ar_db": lot.ar_db.max(axis=1),
        "return_loss_db": lot.return_loss_db.min(axis=1),
        "isolation_db": lot.isolation_db.min(axis=1),
    }
    figures = {"nominal": worst_figures(lot.nominal)} | {
        label: {
            key: float(np.quantile(values, share if key == "ar_db" else 1 - share))
            for key, values in worst.items()
        }
        for label, share in (("median", 0.5), ("p95", 0.95), ("worst", 1.0))
    }
    screen.print(f"{name}: simulated yield {lot.passing:.1%} of {parts} parts at ±{tolerance_um:g} µm")
    for label, row in zip(
        ("As designed", "Median part", "95 % of parts", "Worst part"), figures.values(), strict=True
    ):
        screen.print(f"{label + ':':15}{describe(row)}", soft_wrap=True)
    causes = ", ".join(f"{key} {shift:.2f}°" for key, shift in list(lot.phase_shift_deg.items())[:4])
    screen.print(f"Largest phase shifts: {causes}", soft_wrap=True)
    if plot:
        from bench.report.septum import save_figure, spread_figure

        save_figure(spread_figure(Path(name).name, lot, goals, tolerance_um), plot)
    if json:
        summary = {
            "yield": lot.passing,
            "parts": parts,
            "tolerance_um": tolerance_um,
            "seed": seed,
            "simulated": True,
        }
        print_json(summary | figures | {"phase_shift_deg": lot.phase_shift_deg})
