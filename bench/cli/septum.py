"""`feedbench septum`: solve a polarizer's blade, and export it."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bench.cli import septum_design
from bench.cli.model_options import Csv, Mesh, MeshOption, Plot, refusals
from bench.cli.model_solve import (
    band_words,
    require_touchstone_name,
    save_columns,
    save_matrix,
    show_curves,
    step_words,
    sweep,
)
from bench.cli.output import JsonFlag, console, print_json, table
from bench.cli.septum_options import BladeName, describe, read_blade, worst_figures

if TYPE_CHECKING:
    from rich.console import Console

    from simulators.models.septum.solver import Solution

app = typer.Typer(help="Solve, design and export septum polarizer blades.", no_args_is_help=True)


@app.command()
def solve(
    name: BladeName,
    start: Annotated[str | None, typer.Option(metavar="F", help="By default 1.07 times the cut-off.")] = None,
    stop: Annotated[str | None, typer.Option(metavar="F", help="By default 1.35 times the cut-off.")] = None,
    points: Annotated[int, typer.Option(help="Evenly spaced frequencies.")] = 101,
    mesh: MeshOption = Mesh.NORMAL,
    plot: Plot = None,
    touchstone: Annotated[Path | None, typer.Option(dir_okay=False, help="Save the 4-port S-matrix.")] = None,
    csv: Csv = None,
    json: JsonFlag = False,
) -> None:
    """The full-wave response of a design, with an estimate of its convergence error."""
    from simulators.models.septum import solver
    from simulators.models.septum.model import MODEL

    design, screen = read_blade(name), console(json)
    frequency_hz = sweep(MODEL, design, start=start, stop=stop, points=points)
    require_touchstone_name(MODEL, design, touchstone)
    with refusals():
        solution = solver.solve(design, frequency_hz, solver.Level[mesh.name])
    curves = {key: getattr(solution.response, key) for key in ("frequency_hz", *MODEL.curves)}
    errors = {key: getattr(solution, key) for key in ("ar_error_db", "phase_error_deg", "reflection_error")}
    if not json:
        show_curves(screen, name, MODEL, frequency_hz, curves)
        _summarise(screen, solution)
    for warning in solution.warnings:
        screen.print(f"Warning: {warning}", style="yellow")
    if csv:
        save_columns(csv, curves | errors)
    if touchstone:
        title = f"Simulated septum polarizer: {name}"
        save_matrix(touchstone, title, design, frequency_hz, solution.response.s, solution.warnings)
    if plot:
        from bench.report.model_figures import save_figure
        from bench.report.septum import solution_figure

        save_figure(solution_figure(Path(name).name, design, solution), plot)
    if json:
        print_json(
            {key: values.tolist() for key, values in (curves | errors).items()}
            | {
                "simulated": True,
                "design": design.model_dump(exclude_none=True),
                "single_mode_band_hz": list(design.single_mode_band_hz),
                "warnings": list(solution.warnings),
            }
        )


def _summarise(screen: "Console", solution: "Solution") -> None:
    import numpy as np

    from simulators.models.septum.goals import Goals

    response, goals = solution.response, Goals()
    screen.print(f"Worst: {describe(worst_figures(response))}.")
    if len(response.frequency_hz) > 1 and (band := goals.widest_band_hz(response)):
        screen.print(f"Within {goals.ar_db:g} dB and {goals.return_loss_db:g} dB {band_words(band)}.")
    if len(response.frequency_hz) > 1:
        screen.print(step_words(response.frequency_hz), soft_wrap=True)
    screen.print(
        f"Convergence error: typically {np.median(solution.ar_error_db):.3f} dB and "
        f"{np.median(solution.phase_error_deg):.2f}°, at most {solution.ar_error_db.max():.3f} dB."
    )


@app.command()
def outline(
    name: BladeName,
    csv: Annotated[Path | None, typer.Option(dir_okay=False, help="Save the outline's points.")] = None,
    dxf: Annotated[
        Path | None, typer.Option(dir_okay=False, help="Save the outline as a drawing in mm.")
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Export a blade's outline, and give its largest overhang for printing along the axis."""
    from bench.files.saving import save_text
    from bench.files.tables import write_csv
    from simulators.models.septum.outline import outline_mm, overhang_deg, to_dxf

    design = read_blade(name)
    points, overhang = outline_mm(design).round(6) + 0.0, overhang_deg(design)
    length_mm = design.edge_mm()[:, 0].max() - points[:, 0].min()
    if csv:
        write_csv(csv, ("z_mm", "height_mm"), points)
    if dxf:
        save_text(dxf, to_dxf(points))
    console(json).print(
        f"{name}: {length_mm:.5g} mm long, largest overhang {overhang:.1f}°.",
    )
    if design.step_thickness_mm:
        console(json).print("The outline is flat: give the workshop step_thickness_mm with it.")
    if json:
        print_json(
            {"z_mm": points[:, 0].tolist(), "height_mm": points[:, 1].tolist(), "overhang_deg": overhang}
        )


@app.command()
def designs(json: JsonFlag = False) -> None:
    """List the built-in designs."""
    from simulators.models.septum import built_in_names, load_design

    found = {name: load_design(name) for name in built_in_names()}
    if json:
        print_json({name: design.model_dump(exclude_none=True) for name, design in found.items()})
        return
    listing = table("Name", "Profile", "Guide (mm)", "Length (mm)", "Single mode (GHz)")
    for name, design in found.items():
        band = " to ".join(f"{hz / 1e9:.2f}" for hz in design.single_mode_band_hz)
        listing.add_row(name, design.profile, f"{design.a_mm:g}", f"{design.blade_length_mm:.1f}", band)
    console(json).print(listing)


app.command()(septum_design.scale)
app.command()(septum_design.optimize)
app.command()(septum_design.tolerance)
