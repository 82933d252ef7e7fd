"""`solve` and `designs` for any model, and the steps that a model's own `solve` shares with them."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bench.cli.model_options import (
    Changes,
    Csv,
    DesignName,
    Mesh,
    MeshOption,
    Plot,
    SweepStart,
    SweepStop,
    read_model,
    refusals,
)
from bench.cli.output import JsonFlag, console, print_json, table
from sequences.errors import InputError

if TYPE_CHECKING:
    from rich.console import Console

    from simulators.models.design import PartDesign
    from simulators.models.protocol import PartModel, Prediction
    from simulators.source import Complex, Real

_TABLE_ROWS = 26
_COUNTS = {1: "one port", 2: "two ports", 3: "three ports", 4: "four ports"}

Points = Annotated[int | None, typer.Option(help="Evenly spaced frequencies.")]
Touchstone = Annotated[Path | None, typer.Option(dir_okay=False, help="Save the S-matrix.")]


def solve(
    ctx: typer.Context,
    name: DesignName,
    start: SweepStart = None,
    stop: SweepStop = None,
    points: Points = None,
    mesh: MeshOption = Mesh.NORMAL,
    changes: Changes = None,
    plot: Plot = None,
    touchstone: Touchstone = None,
    csv: Csv = None,
    json: JsonFlag = False,
) -> None:
    """The response of a design, with an estimate of its convergence error."""
    from simulators.models.protocol import Level

    model, design = read_model(ctx, name, changes)
    frequency_hz = sweep(model, design, start=start, stop=stop, points=points)
    require_touchstone_name(model, design, touchstone)
    with refusals():
        solved = model.solve(design, filled_in(model, frequency_hz), Level[mesh.name])
    present(name, model, design, solved, frequency_hz, plot=plot, touchstone=touchstone, csv=csv, json=json)


def sweep(
    model: "PartModel[Any]", design: "PartDesign", *, start: str | None, stop: str | None, points: int | None
) -> "Real":
    import numpy as np

    from sequences.units import format_frequency, parse_frequency_hz

    points = model.usual_points if points is None else points
    if not 1 <= points <= model.max_points:
        raise InputError(f"--points must be 1 to {model.max_points}, not {points}.")
    low, high = model.usual_band_hz(design)
    start_hz, stop_hz = (
        _rounded(usual_hz, within_hz=(high - low) / 10) if text is None else parse_frequency_hz(text)
        for text, usual_hz in ((start, low), (stop, high))
    )
    if points > 1 and stop_hz <= start_hz:
        lower, upper = format_frequency(start_hz), format_frequency(stop_hz)
        if start is not None and stop is not None:
            raise InputError(f"--stop ({upper}) must be above --start ({lower}).")
        with refusals():
            model.check_frequencies(design, np.array([start_hz if stop is None else stop_hz]))
        raise InputError(
            f"The sweep would run from {lower} to {upper}, since this design's usual band is "
            f"{low / 1e9:.4g} to {high / 1e9:.4g} GHz. Give both --start and --stop."
        )
    return np.linspace(start_hz, stop_hz, points)


def _rounded(hz: float, *, within_hz: float) -> float:
    """To three digits, or to more for a narrow band."""
    candidates = (float(f"{hz:.{digits}g}") for digits in range(3, 7))
    return next((each for each in candidates if abs(each - hz) <= within_hz), hz)


def filled_in(model: "PartModel[Any]", frequency_hz: "Real") -> "Real":
    """The sweep, with the points between that a quick model adds for its worst point and its band."""
    import numpy as np

    if not 1 < len(frequency_hz) < model.summary_points:
        return frequency_hz
    each = -(-(model.summary_points - 1) // (len(frequency_hz) - 1))
    between = np.linspace(frequency_hz[:-1], frequency_hz[1:], each, endpoint=False, axis=1)
    return np.append(between, frequency_hz[-1])


def step_words(frequency_hz: "Real") -> str:
    """For a summary that rests on the sweep's own points."""
    step_mhz = float(f"{(frequency_hz[1] - frequency_hz[0]) / 1e6:.3g}")
    return (
        f"The worst values and the band's edges are only as fine as the sweep's step of {step_mhz:g} MHz. "
        "More --points refine them."
    )


def require_touchstone_name(model: "PartModel[Any]", design: "PartDesign", path: Path | None) -> None:
    count = model.port_count(design)
    if path and not count:
        raise InputError(f"The model of a {design.noun} gives no S-matrix, so leave out --touchstone.")
    if path and path.suffix.lower() != f".s{count}p":
        ports = _COUNTS.get(count, f"{count} ports")
        raise InputError(f"{path}: the S-matrix has {ports}, so the name must end in .s{count}p.")


def present(
    name: str,
    model: "PartModel[Any]",
    design: "PartDesign",
    solved: "Prediction",
    frequency_hz: "Real",
    *,
    plot: Path | None,
    touchstone: Path | None,
    csv: Path | None,
    json: bool,
) -> None:
    """Prints and saves a prediction at `frequency_hz`. Its summary rests on every point that was solved."""
    from simulators.models.goals import CurveGoals, widest_band_hz

    screen, goals, prediction = console(json), CurveGoals(model), solved.at(frequency_hz)
    curves = {
        key: kind.of(prediction.raw[key]) for key, kind in model.curves.items() if key in prediction.raw
    }
    errors = {_error_key(model, key): error for key, error in prediction.errors.items()}
    columns = {"frequency_hz": frequency_hz} | curves | errors
    judged = goals.limits and len(frequency_hz) > 1
    band_hz = widest_band_hz(solved.frequency_hz, goals.shares(solved.raw)) if judged else None
    if not json:
        show_curves(screen, name, model, frequency_hz, curves)
        if goals.limits:
            screen.print(f"Worst: {goals.describe(goals.worst(solved.raw))}.")
        if judged:
            where = band_words(band_hz) if band_hz else "nowhere in this sweep"
            screen.print(f"It reaches {goals.describe(goals.limits)} {where}.")
        if judged and not model.summary_points:
            screen.print(step_words(frequency_hz), soft_wrap=True)
        for sentence in (*prediction.remarks, *_convergence(model, prediction)):
            screen.print(sentence, soft_wrap=True)
    for warning in prediction.warnings:
        screen.print(f"Warning: {warning}", style="yellow")
    if csv:
        save_columns(csv, columns)
    if touchstone and prediction.s is not None:
        title = f"Simulated {design.noun}: {name}"
        save_matrix(touchstone, title, design, frequency_hz, prediction.s, prediction.warnings)
    if plot:
        from bench.report.model_figures import prediction_figure, save_figure

        save_figure(prediction_figure(Path(name).name, model, design, prediction), plot)
    if json:
        print_json(
            {key: values.tolist() for key, values in columns.items()}
            | {
                "simulated": True,
                "design": design.model_dump(mode="json", exclude_none=True),
                "usable_band_hz": band_hz,
                "usable_band_step_hz": float(solved.frequency_hz[1] - frequency_hz[0]) if judged else None,
                "worst": {key: float(value) for key, value in goals.worst(solved.raw).items()},
                "warnings": list(prediction.warnings),
            }
            | dict(prediction.details)
        )


def _error_key(model: "PartModel[Any]", key: str) -> str:
    return (
        f"{key.removesuffix('_db')}_amplitude_error" if model.curves[key].scale == "loss" else f"{key}_error"
    )


def _convergence(model: "PartModel[Any]", prediction: "Prediction") -> list[str]:
    errors = [
        f"{kind.title} {prediction.errors[key].max():.2g} "
        f"{'in amplitude' if kind.scale == 'loss' else kind.unit}".rstrip()
        for key, kind in model.curves.items()
        if kind.listed and key in prediction.errors
    ]
    return [f"Convergence error, at most: {'; '.join(errors)}."] if errors else []


def band_words(band_hz: tuple[float, float]) -> str:
    low, high = band_hz
    return f"from {low / 1e9:.4g} to {high / 1e9:.4g} GHz ({2 * (high - low) / (high + low):.1%})"


def show_curves(
    screen: "Console", name: str, model: "PartModel[Any]", frequency_hz: "Real", curves: Mapping[str, "Real"]
) -> None:
    import numpy as np

    kinds = {key: kind for key, kind in model.curves.items() if kind.listed and key in curves}
    listing, count = table("GHz", *(kind.heading for kind in kinds.values())), len(frequency_hz)
    for row in np.linspace(0, count - 1, min(count, _TABLE_ROWS)).round().astype(int):
        cells = (f"{curves[key][row]:.{kind.digits}f}" for key, kind in kinds.items())
        listing.add_row(f"{frequency_hz[row] / 1e9:.4f}", *cells)
    shown = f", {listing.row_count} of {count} points" if listing.row_count < count else ""
    screen.print(f"{name}: simulated{shown}")
    screen.print(listing)


def save_columns(path: Path, columns: Mapping[str, "Real"]) -> None:
    from bench.files.tables import write_csv

    write_csv(path, columns, zip(*columns.values(), strict=True))


def save_matrix(
    path: Path, title: str, design: "PartDesign", frequency_hz: "Real", s: "Complex", warnings: Iterable[str]
) -> None:
    from bench.files.touchstone import write_touchstone
    from simulators.models.kinds import model_of

    comments = (
        title,
        *design.to_toml().splitlines(),
        *model_of(design.kind).port_notes(design),
        "Each port is normalised to its own mode, whatever resistance the option line names.",
        *warnings,
    )
    write_touchstone(path, frequency_hz, s, comments=comments)


def designs(ctx: typer.Context, json: JsonFlag = False) -> None:
    """List the built-in designs."""
    from simulators.models.kinds import built_in_names, load_design, model_of

    found = {name: load_design(name) for name in built_in_names(ctx.obj)}
    if json:
        print_json({name: each.model_dump(mode="json", exclude_none=True) for name, each in found.items()})
        return
    listing = table("Name", "Kind", "Usual band (GHz)")
    for name, design in found.items():
        band = " to ".join(f"{hz / 1e9:.3g}" for hz in model_of(design.kind).usual_band_hz(design))
        listing.add_row(name, design.kind, band)
    console(json).print(listing)
