"""`feedbench horn`: the commands of every model, and a horn's patterns and feed modes."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bench.cli.metasurface import rings
from bench.cli.model_commands import model_commands
from bench.cli.model_options import Changes, Csv, DesignName, Mesh, MeshOption, Plot, read_model, refusals
from bench.cli.model_solve import save_columns
from bench.cli.output import JsonFlag, console, print_json, table
from sequences.errors import InputError

if TYPE_CHECKING:
    from simulators.source import Complex

app = model_commands("horn", "Solve and design horns. A design file's kind chooses the model.")
app.command()(rings)

Frequency = Annotated[str, typer.Option(metavar="F", help='Such as "11.7 GHz".')]

_BARE_CUTS = {
    "bare_e_plane_dbi": "Bare E",
    "bare_h_plane_dbi": "Bare H",
    "bare_cross_polar_dbi": "Bare cross",
}
_CUTS = {
    "e_plane_dbi": "E plane",
    "h_plane_dbi": "H plane",
    "diagonal_dbi": "45° plane",
    "cross_polar_dbi": "Cross-polar, 45° plane",
} | _BARE_CUTS


@app.command()
def pattern(
    ctx: typer.Context,
    name: DesignName,
    frequency: Frequency,
    changes: Changes = None,
    plot: Plot = None,
    csv: Csv = None,
    json: JsonFlag = False,
) -> None:
    """The far field's main cuts at one frequency, from the axis to 90°."""
    import numpy as np

    from sequences.units import format_frequency, parse_frequency_hz

    model, design = read_model(ctx, name, changes)
    frequency_hz, theta_deg = parse_frequency_hz(frequency), np.linspace(0, 90, 361)
    with refusals():
        model.check_frequencies(design, np.array([frequency_hz]))
        cuts = model.patterns_dbi(design, frequency_hz, theta_deg)
        warnings = list(model.pattern_warnings(design, frequency_hz))
    title = f"{Path(name).name}: simulated at {format_frequency(frequency_hz)}"
    named, columns = {_CUTS.get(key, key): cut for key, cut in cuts.items()}, {"theta_deg": theta_deg} | cuts
    if not json:
        listing = table("Angle (°)", *named)
        for row in (*range(0, 120, 8), *range(120, 361, 20)):
            listing.add_row(f"{theta_deg[row]:g}", *(f"{cut[row]:.1f}" for cut in cuts.values()))
        console().print(f"{title}, in dBi")
        console().print(listing)
    for warning in warnings:
        console(json).print(f"Warning: {warning}", style="yellow")
    if csv:
        save_columns(csv, columns)
    if plot:
        from bench.report.metasurface_figures import add_bare_cuts
        from bench.report.model_figures import pattern_figure, save_figure

        bare = {label: named.pop(label) for key, label in _BARE_CUTS.items() if key in cuts}
        figure = pattern_figure(title, theta_deg, named)
        add_bare_cuts(figure.axes[0], theta_deg, bare)
        save_figure(figure, plot)
    if json:
        curves = {key: values.tolist() for key, values in columns.items()}
        print_json(curves | {"frequency_hz": frequency_hz, "simulated": True, "warnings": warnings})


@app.command()
def feed_modes(
    ctx: typer.Context,
    name: DesignName,
    frequency: Frequency,
    aperture: Annotated[
        list[float] | None,
        typer.Option(help="The wanted TE10; repeat it for TE30 and so on. By default a uniform field."),
    ] = None,
    mesh: MeshOption = Mesh.NORMAL,
    changes: Changes = None,
    json: JsonFlag = False,
) -> None:
    """The modes that a quad-furcated horn's feeds must bring, for its aperture to have the wanted ones."""
    from sequences.units import format_frequency, parse_frequency_hz
    from simulators.models.protocol import Level
    from simulators.models.quad_furcated.design import QuadFurcatedDesign
    from simulators.models.quad_furcated.synthesis import needed_feed_modes

    (_, design), frequency_hz = read_model(ctx, name, changes), parse_frequency_hz(frequency)
    if not isinstance(design, QuadFurcatedDesign):
        raise InputError(f"{name} is a {design.noun}. Only a quad-furcated horn has feed modes.")
    with refusals():
        found = needed_feed_modes(design, frequency_hz, aperture or (), Level[mesh.name])
    planes = {"furcation": found.at_furcation, "aperture": found.at_aperture}
    if json:
        needs = {
            f"at_{plane}": {key: _polar(waves) for key, waves in vars(needed).items()}
            for plane, needed in planes.items()
        }
        given = {"frequency_hz": frequency_hz, "wanted": found.wanted.tolist(), "simulated": True}
        print_json(given | needs | {"present_feed": _polar(found.present)})
        return
    screen = console()
    screen.print(f"{name}: simulated at {format_frequency(frequency_hz)}")
    feeds = {f"Needed, to be in phase at the {plane}": needed.feed for plane, needed in planes.items()}
    results = {f"Reached at the {plane}": needed.aperture for plane, needed in planes.items()}
    for heading, step, rows in (
        ("In each feed", 1, feeds | {"This design's feed brings": found.present}),
        ("In the common guide", 2, {"Wanted": found.wanted.astype(complex)} | results),
    ):
        count = len(next(iter(rows.values())))
        listing = table(heading, *(f"TE{1 + step * index}0" for index in range(count)))
        for label, waves in rows.items():
            pairs = zip(*_polar(waves).values(), strict=True)
            listing.add_row(label, *(f"{size:.3f} at {round(phase)}°" for size, phase in pairs))
        screen.print()
        screen.print(listing)


def _polar(waves: "Complex") -> dict[str, list[float]]:
    import numpy as np

    return {"amplitude": np.abs(waves).tolist(), "phase_deg": np.angle(waves, deg=True).tolist()}
