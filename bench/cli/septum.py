"""`feedbench septum`: solve a polarizer's blade, and export it."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bench.cli import septum_design
from bench.cli.output import JsonFlag, console, print_json, table
from bench.cli.septum_options import DesignName, Plot, describe, read_design, refusals, worst_figures
from sequences.errors import InputError

if TYPE_CHECKING:
    from rich.console import Console

    from bench.analysis.measurement import Real
    from simulators.models.septum import Design
    from simulators.models.septum.solver import Solution

app = typer.Typer(help="Solve, design and export septum polarizer blades.", no_args_is_help=True)

# The sweep when none is given, over the cut-off frequency: where septum polarizers work.
_USUAL_BAND = (1.07, 1.35)
_TABLE_ROWS = 26
_COLUMNS = {
    "frequency_hz": "GHz",
    "ar_db": "AR (dB)",
    "phase_deg": "Phase (°)",
    "return_loss_db": "Return loss (dB)",
    "isolation_db": "Isolation (dB)",
}
_PORTS = (
    "Ports 1 and 2 are the rectangular guides, at the closed end of the blade, with their fields alike.",
    "Ports 3 and 4 are the common port at the tip, with the field across the blade and along it.",
    "Each port is normalised to its own mode, whatever resistance the option line names.",
)


class Mesh(StrEnum):
    COARSE = "coarse"
    NORMAL = "normal"
    FINE = "fine"


@app.command()
def solve(
    name: DesignName,
    start: Annotated[str | None, typer.Option(metavar="F", help="By default 1.07 times the cut-off.")] = None,
    stop: Annotated[str | None, typer.Option(metavar="F", help="By default 1.35 times the cut-off.")] = None,
    points: Annotated[int, typer.Option(help="Evenly spaced frequencies.")] = 101,
    mesh: Annotated[Mesh, typer.Option(help="Finer is slower and more exact.")] = Mesh.NORMAL,
    plot: Plot = None,
    touchstone: Annotated[Path | None, typer.Option(dir_okay=False, help="Save the 4-port S-matrix.")] = None,
    csv: Annotated[
        Path | None, typer.Option(dir_okay=False, help="Save the table, with every point.")
    ] = None,
    json: JsonFlag = False,
) -> None:
    """The full-wave response of a design, with an estimate of its convergence error."""
    from simulators.models.septum import solver

    design, screen = read_design(name), console(json)
    frequency_hz = _sweep(design, start, stop, points)
    if touchstone and touchstone.suffix.lower() != ".s4p":
        raise InputError(f"{touchstone}: the S-matrix has four ports, so the name must end in .s4p.")
    with refusals():
        solution = solver.solve(design, frequency_hz, solver.Level[mesh.name])
    curves = {key: getattr(solution.response, key) for key in _COLUMNS}
    errors = {key: getattr(solution, key) for key in ("ar_error_db", "phase_error_deg", "reflection_error")}
    if not json:
        _show(screen, name, solution)
    for warning in solution.warnings:
        screen.print(f"Warning: {warning}", style="yellow")
    if csv:
        from bench.files.tables import write_csv

        write_csv(csv, curves | errors, zip(*(curves | errors).values(), strict=True))
    if touchstone:
        from bench.files.touchstone import write_touchstone

        comments = (f"Simulated septum polarizer: {name}", *design.to_toml().splitlines(), *_PORTS)
        write_touchstone(
            touchstone, frequency_hz, solution.response.s, comments=(*comments, *solution.warnings)
        )
    if plot:
        from bench.report.septum import save_figure, solution_figure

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


def _sweep(design: "Design", start: str | None, stop: str | None, points: int) -> "Real":
    import numpy as np

    from sequences.units import format_frequency, parse_frequency_hz
    from simulators.models.septum.solver import MAX_POINTS

    if not 1 <= points <= MAX_POINTS:
        raise InputError(f"--points must be 1 to {MAX_POINTS}, not {points}.")
    start_hz, stop_hz = (
        float(f"{share * design.single_mode_band_hz[0]:.3g}") if text is None else parse_frequency_hz(text)
        for text, share in zip((start, stop), _USUAL_BAND, strict=True)
    )
    if points > 1 and stop_hz <= start_hz:
        raise InputError(
            f"--stop ({format_frequency(stop_hz)}) must be above --start ({format_frequency(start_hz)})."
        )
    return np.linspace(start_hz, stop_hz, points)


def _show(screen: "Console", name: str, solution: "Solution") -> None:
    import numpy as np

    from simulators.models.septum.goals import Goals

    response, goals = solution.response, Goals()
    listing = table(*_COLUMNS.values())
    count = len(response.frequency_hz)
    rows = np.column_stack([getattr(response, key) for key in _COLUMNS]) / [1e9, 1, 1, 1, 1]
    for row in rows[np.linspace(0, count - 1, min(count, _TABLE_ROWS)).round().astype(int)]:
        listing.add_row(*(f"{value:.{digits}f}" for value, digits in zip(row, (4, 3, 2, 1, 1), strict=True)))
    shown = f", {listing.row_count} of {count} points" if listing.row_count < count else ""
    screen.print(f"{name}: simulated{shown}")
    screen.print(listing)
    screen.print(f"Worst: {describe(worst_figures(response))}.")
    if count > 1 and (band := goals.widest_band_hz(response)):
        low, high = band
        screen.print(
            f"Within {goals.ar_db:g} dB and {goals.return_loss_db:g} dB "
            f"from {low / 1e9:.4g} to {high / 1e9:.4g} GHz ({2 * (high - low) / (high + low):.1%})."
        )
    screen.print(
        f"Convergence error: typically {np.median(solution.ar_error_db):.3f} dB and "
        f"{np.median(solution.phase_error_deg):.2f}°, at most {solution.ar_error_db.max():.3f} dB."
    )


@app.command()
def outline(
    name: DesignName,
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

    design = read_design(name)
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
