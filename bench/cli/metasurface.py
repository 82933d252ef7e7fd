"""`feedbench horn rings`: what to print on a metasurface horn's wall."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bench.cli.model_options import Changes, DesignName, Plot, read_model, refusals
from bench.cli.output import Exit, JsonFlag, console, print_json, table
from sequences.errors import InputError

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from simulators.models.metasurface.design import MetasurfaceDesign
    from simulators.models.metasurface.rings import WallRings
    from simulators.models.metasurface.slots import RingPatches
    from simulators.source import Real

# The printed columns: key, heading and decimals. JSON and CSV have more.
_LISTED = (
    ("ring", "Ring", 0),
    ("r_mm", "r", 2),
    ("cells", "Cells", 0),
    ("incidence_deg", "Angle", 1),
    ("opaque_phi_ohm", "Wall φ", 1),
    ("opaque_r_ohm", "Wall r", 1),
    ("sheet_phi_ohm", "Sheet φ", 1),
    ("sheet_r_ohm", "Sheet r", 1),
    ("slot_phi_mm", "Slot φ", 3),
    ("slot_r_mm", "Slot r", 3),
)


def rings(
    ctx: typer.Context,
    name: DesignName,
    changes: Changes = None,
    slots: Annotated[bool, typer.Option(help="Find the slot lengths, which takes some seconds.")] = True,
    csv: Annotated[Path | None, typer.Option(dir_okay=False, help="Save the table of rings.")] = None,
    flat_csv: Annotated[
        Path | None, typer.Option(dir_okay=False, help="Save the flat pattern, a row for each patch.")
    ] = None,
    dxf: Annotated[
        Path | None, typer.Option(dir_okay=False, help="Save the flat pattern's outlines.")
    ] = None,
    plot: Plot = None,
    json: JsonFlag = False,
) -> None:
    """A metasurface horn's rings: reactances, slots and flat pattern. Exits with 1 if a ring has no patch."""
    from bench.files.tables import write_csv
    from simulators.models.metasurface.design import MetasurfaceDesign
    from simulators.models.metasurface.rings import wall_rings
    from simulators.models.metasurface.slots import ring_patches

    _, design = read_model(ctx, name, changes)
    if not isinstance(design, MetasurfaceDesign):
        raise InputError(f"{name} is a {design.noun}. Only a metasurface horn has rings.")
    if not slots and (flat_csv or dxf or plot):
        raise InputError("The flat pattern needs the slots, so leave out --no-slots.")
    with refusals():
        wall = wall_rings(design)
        patches = ring_patches(design) if slots else None
    columns, warnings = _columns(wall, patches), _warnings(wall, patches)
    screen = console(json)
    if json:
        design_table = design.model_dump(mode="json", exclude_none=True)
        print_json(columns | {"simulated": True, "design": design_table, "warnings": warnings})
    else:
        listed = [row for row in _LISTED if row[0] in columns]
        listing = table(*(heading for _, heading, _ in listed))
        listing.padding = (0, 0)
        for ring in range(design.ring_count):
            cells = ((columns[key][ring], digits) for key, _, digits in listed)
            listing.add_row(*("none" if value is None else f"{value:.{digits}f}" for value, digits in cells))
        screen.print(f"{name}: simulated. Lengths in mm, angles of incidence in °, reactances in Ω")
        screen.print(listing)
    for warning in warnings:
        screen.print(f"Warning: {warning}", style="yellow")
    if csv:
        write_csv(csv, columns, zip(*columns.values(), strict=True))
    if patches and patches.unsuited.any():
        raise typer.Exit(Exit.FAIL)
    if patches and (flat_csv or dxf or plot):
        _save_flat(name, design, wall, patches, flat_csv=flat_csv, dxf=dxf, plot=plot)


def _pair(quantity: str, unit: str, values: "Real") -> dict[str, "Real"]:
    return {f"{quantity}_phi_{unit}": values[0], f"{quantity}_r_{unit}": values[1]}


def _patch_columns(patches: "RingPatches") -> dict[str, "Real"]:
    import numpy as np

    return {
        **_pair("patch", "mm", patches.size_mm),
        **_pair("slot", "mm", patches.slots_mm),
        "slot_width_mm": np.full_like(patches.size_mm[0], patches.slot_width_mm),
    }


def _columns(wall: "WallRings", patches: "RingPatches | None") -> dict[str, list[float | None]]:
    import numpy as np

    from simulators.models.metasurface.cone import degree
    from simulators.models.metasurface.wall import FREE_SPACE_OHM

    columns = {
        "ring": np.arange(1, len(wall.r_mm) + 1),
        "r_mm": wall.r_mm,
        "cells": wall.cell_count.astype(int),
        **_pair("period", "mm", wall.period_mm),
        "degree": degree(wall.index).real,
        "degree_imaginary": degree(wall.index).imag,
        "incidence_deg": np.degrees(np.arcsin(wall.sin_incidence)),
        **_pair("opaque", "ohm", -FREE_SPACE_OHM / wall.opaque),
        **_pair("sheet", "ohm", -FREE_SPACE_OHM / wall.sheet),
    }
    if patches:
        columns |= _patch_columns(patches) | _pair("resonance", "hz", patches.resonance_hz)
    return {
        key: [each if np.isfinite(each) else None for each in row.tolist()] for key, row in columns.items()
    }


def _warnings(wall: "WallRings", patches: "RingPatches | None") -> list[str]:
    warnings = []
    if (inductive := wall.sheet.min(axis=0) <= 0).any():
        warnings.append(
            f"The sheet must be inductive in {_named(inductive)}, which patches cannot be. "
            "A thinner slab or a smaller c_mm makes it capacitive."
        )
    if patches and patches.resized.any():
        warnings.append(
            f"Slots alone do not give the reactances in {_named(patches.resized)}, "
            "so those patches are resized. --csv has their sizes."
        )
    if patches and patches.unsuited.any():
        warnings.append(
            f"No patch gives the reactances in {_named(patches.unsuited)}, so there is no flat pattern. "
            "Change ring_mm, slab_mm, c_mm or the [patches]: wider rings and a thicker slab reach further."
        )
    return warnings


def _named(chosen: "NDArray[np.bool_]") -> str:
    import numpy as np

    runs = np.flatnonzero(np.diff([0, *chosen, 0])).reshape(-1, 2)
    named = (f"{first + 1} to {last}" if last > first + 1 else str(last) for first, last in runs)
    return f"ring{'s' * int(chosen.sum() > 1)} {', '.join(named)}"


def _save_flat(
    name: str,
    design: "MetasurfaceDesign",
    wall: "WallRings",
    patches: "RingPatches",
    *,
    flat_csv: Path | None,
    dxf: Path | None,
    plot: Path | None,
) -> None:
    from bench.cli.model_solve import save_columns
    from bench.files.saving import save_text
    from simulators.models.metasurface.flat_pattern import flat_pattern

    with refusals():
        flat = flat_pattern(design, wall, patches)
    if flat_csv:
        x_mm, y_mm = flat.centre_mm.T
        places = {"ring": flat.ring, "x_mm": x_mm, "y_mm": y_mm, "angle_deg": flat.angle_deg}
        sizes = {key: values[flat.ring - 1] for key, values in _patch_columns(patches).items()}
        save_columns(flat_csv, places | sizes)
    if dxf:
        save_text(dxf, flat.to_dxf())
    if plot:
        from bench.report.metasurface_figures import flat_pattern_figure
        from bench.report.model_figures import save_figure

        save_figure(flat_pattern_figure(Path(name).name, flat), plot)
