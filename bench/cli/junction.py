"""`feedbench junction`: the shared commands, with options for the corner radius."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bench.cli import model_design
from bench.cli.model_commands import model_commands
from bench.cli.model_options import (
    Changes,
    Csv,
    DesignName,
    MaxMinutes,
    Mesh,
    MeshOption,
    Output,
    Plot,
    Seed,
    Start,
    Stop,
    SweepStart,
    SweepStop,
    read_model,
    refusals,
)
from bench.cli.model_solve import (
    Points,
    Touchstone,
    band_words,
    filled_in,
    present,
    require_touchstone_name,
    sweep,
)
from bench.cli.output import JsonFlag, console, table
from sequences.errors import InputError

if TYPE_CHECKING:
    from simulators.models.protocol import PartModel, Prediction
    from simulators.source import Real

app = model_commands("junction", "Solve and design bends, tees and turnstiles with rounded corners.")

_MOST_RADII = 8

CornerRadius = Annotated[
    float | None,
    typer.Option(metavar="MM", help="The corner radius that the cutter leaves: half of its diameter."),
]


@app.command()
def solve(
    ctx: typer.Context,
    name: DesignName,
    start: SweepStart = None,
    stop: SweepStop = None,
    points: Points = None,
    corner_radius: CornerRadius = None,
    compare: Annotated[
        list[float] | None,
        typer.Option(metavar="MM", help="Another corner radius to set beside it. May be repeated."),
    ] = None,
    mesh: MeshOption = Mesh.NORMAL,
    changes: Changes = None,
    plot: Plot = None,
    touchstone: Touchstone = None,
    csv: Csv = None,
    json: JsonFlag = False,
) -> None:
    """The S-matrix and usable band of a design, with an estimate of its convergence error."""
    from dataclasses import replace

    from simulators.models.protocol import Level

    model, design = read_model(ctx, name, _with_radius(changes, corner_radius))
    frequency_hz = sweep(model, design, start=start, stop=stop, points=points)
    require_touchstone_name(model, design, touchstone)
    radii = [radius for radius in dict.fromkeys(compare or ()) if radius != design.corner_radius_mm]
    if len(radii) > _MOST_RADII:
        raise InputError(f"--compare takes {_MOST_RADII} radii at most, not {len(radii)}.")
    others = []
    for radius in radii:
        with refusals(f"--compare {radius:g}: "):
            others.append(design.changed(corner_radius_mm=radius))
            model.check_frequencies(others[-1], frequency_hz)
    dense_hz = filled_in(model, frequency_hz)
    with refusals():
        prediction = model.solve(design, dense_hz, Level[mesh.name])
        by_radius = {design.corner_radius_mm: prediction} | {
            other.corner_radius_mm: model.respond_for_goals(other, dense_hz, Level[mesh.name])
            for other in others
        }
    rows = [
        _compared(model, radius, by_radius[radius], prediction, frequency_hz) for radius in sorted(by_radius)
    ]
    if compare:
        prediction = replace(prediction, details={**prediction.details, "corner_radii": rows})
    own_plot = None if compare else plot
    present(
        name,
        model,
        design,
        prediction,
        frequency_hz,
        plot=own_plot,
        touchstone=touchstone,
        csv=csv,
        json=json,
    )
    if compare and not json:
        _show(rows)
    if compare and plot:
        from bench.report.junction_figures import radii_figure
        from bench.report.model_figures import save_figure

        curves = {row["corner_radius_mm"]: row["return_loss_db"] for row in rows}
        save_figure(radii_figure(Path(name).name, frequency_hz, curves), plot)


def _compared(
    model: "PartModel[Any]",
    radius: float,
    prediction: "Prediction",
    first: "Prediction",
    frequency_hz: "Real",
) -> dict[str, Any]:
    import numpy as np

    from simulators.models.goals import CurveGoals, widest_band_hz
    from simulators.models.protocol import loss_db

    reflection = prediction.raw["return_loss_db"]
    return {
        "corner_radius_mm": radius,
        "return_loss_db": loss_db(prediction.at(frequency_hz).raw["return_loss_db"]).tolist(),
        "worst_db": float(loss_db(reflection).min()),
        "usable_band_hz": widest_band_hz(prediction.frequency_hz, CurveGoals(model).shares(prediction.raw)),
        "largest_change": float(np.abs(np.abs(reflection) - np.abs(first.raw["return_loss_db"])).max()),
    }


def _show(rows: list[dict[str, Any]]) -> None:
    listing = table("Corner (mm)", "Worst (dB)", "Usable band", "Change in |S11|")
    for row in rows:
        band = band_words(row["usable_band_hz"]).removeprefix("from ") if row["usable_band_hz"] else "none"
        worst = row["worst_db"]
        listing.add_row(f"{row['corner_radius_mm']:g}", f"{worst:.1f}", band, f"{row['largest_change']:.3f}")
    console(False).print(listing)


@app.command()
def optimize(
    ctx: typer.Context,
    name: DesignName,
    start: Start,
    stop: Stop,
    corner_radius: CornerRadius = None,
    return_loss_db: model_design.ReturnLossGoal = None,
    changes: Changes = None,
    seed: Seed = 0,
    max_minutes: MaxMinutes = 9.0,
    max_evaluations: Annotated[int, typer.Option(min=0, help="Or after this many trial designs.")] = 100_000,
    output: Output = None,
    json: JsonFlag = False,
) -> None:
    """Re-design the post and iris for a cutter. Exits with 1 if the best design misses the goal."""
    model_design.optimize(
        ctx,
        name,
        start=start,
        stop=stop,
        return_loss_db=return_loss_db,
        changes=_with_radius(changes, corner_radius),
        seed=seed,
        max_minutes=max_minutes,
        max_evaluations=max_evaluations,
        output=output,
        json=json,
    )


def _with_radius(changes: list[str] | None, corner_radius: float | None) -> list[str] | None:
    return changes if corner_radius is None else [*(changes or ()), f"corner_radius_mm={corner_radius!r}"]
