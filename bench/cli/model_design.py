"""`optimize` and `tolerance` for any model, and the steps that the septum's share with them."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bench.cli.model_options import (
    Changes,
    DesignName,
    MaxMinutes,
    Output,
    PartCount,
    Plot,
    Seed,
    Start,
    Stop,
    ToleranceUm,
    assignments,
    read_model,
    refusals,
)
from bench.cli.output import Exit, JsonFlag, console, print_json
from sequences.errors import InputError

if TYPE_CHECKING:
    from simulators.models.design import PartDesign
    from simulators.models.goals import CurveGoals
    from simulators.models.optimizer import Progress, RatedDesign
    from simulators.models.protocol import PartModel
    from simulators.source import Real

_PROGRESS_EVERY_S = 10.0

GoalList = Annotated[
    list[str] | None,
    typer.Option("--goal", metavar="KEY=VALUE", help="A goal for a curve, by its JSON key. May be repeated."),
]
ReturnLossGoal = Annotated[
    float | None, typer.Option("--return-loss-db", help="The least return loss allowed.")
]


def optimize(
    ctx: typer.Context,
    name: DesignName,
    start: Start,
    stop: Stop,
    return_loss_db: ReturnLossGoal = None,
    goal: GoalList = None,
    changes: Changes = None,
    seed: Seed = 0,
    max_minutes: MaxMinutes = 9.0,
    max_evaluations: Annotated[int, typer.Option(min=0, help="Or after this many trial designs.")] = 100_000,
    output: Output = None,
    json: JsonFlag = False,
) -> None:
    """Shape a design to meet its goals over a band. Exits with 1 if the best design misses them."""
    from sequences.units import parse_frequency_hz
    from simulators.models import optimizer

    model, design = read_model(ctx, name, changes)
    band_hz, goals = (
        (parse_frequency_hz(start), parse_frequency_hz(stop)),
        _goals(model, goal, return_loss_db),
    )
    if math.isnan(max_minutes):
        raise InputError("--max-minutes must be a number.")
    search = optimizer.SearchLimits(seed=seed, max_seconds=60 * max_minutes, max_evaluations=max_evaluations)
    best, code = followed(
        lambda report: optimizer.optimize(model, design, band_hz, goals, search, report),
        lambda prediction: f"designs: {goals.describe(goals.worst(prediction.raw))}",
    )
    worst = {key: float(value) for key, value in goals.worst(best.response.raw).items()}
    heading = f"{goals_heading(best.met, band_hz)}\nWorst: {goals.describe(worst)}"
    details = {"met": best.met, "worst": worst, "goals": goals.limits, "seed": seed, "simulated": True}
    hand_over(best.design, heading, output, json, details)
    raise typer.Exit(code)


def _goals(model: "PartModel[Any]", given: list[str] | None, return_loss_db: float | None) -> "CurveGoals":
    from simulators.models.goals import CurveGoals

    limits = {} if return_loss_db is None else {"return_loss_db": return_loss_db}
    for key, text in assignments("--goal", given).items():
        try:
            limits[key] = float(text)
        except ValueError:
            raise InputError(f"--goal {key} needs a plain number, not {text!r}.") from None
    with refusals():
        return CurveGoals(model, limits)


def followed(
    search: Callable[[Callable[["Progress[Any, Any]"], None]], "RatedDesign[Any, Any]"],
    describe: Callable[[Any], str],
) -> tuple["RatedDesign[Any, Any]", Exit]:
    """Runs a search and prints its progress. Ctrl-C gives the best design so far."""
    screen = console(True)
    latest: Progress[Any, Any] | None = None

    def report(progress: "Progress[Any, Any]") -> None:
        nonlocal latest
        if (
            not latest
            or progress.best is not latest.best
            or progress.seconds > latest.seconds + _PROGRESS_EVERY_S
        ):
            latest = progress
            figures = describe(progress.best.response)
            screen.print(f"{progress.seconds:4.0f} s, {progress.evaluations} {figures}", soft_wrap=True)

    try:
        with refusals():
            best = search(report)
    except KeyboardInterrupt:
        if latest is None:
            raise
        return latest.best, Exit.BENCH_FAULT
    return best, Exit.DONE if best.met else Exit.FAIL


def goals_heading(met: bool, band_hz: tuple[float, float]) -> str:
    return (
        f"Goals {'met' if met else 'NOT met'} "
        f"from {band_hz[0] / 1e9:.6g} to {band_hz[1] / 1e9:.6g} GHz, in simulation"
    )


def hand_over(
    design: "PartDesign", heading: str, output: Path | None, json: bool, details: dict[str, Any]
) -> None:
    """Prints the design before saving it, so that a file which cannot be written loses nothing."""
    from bench.files.saving import save_text

    text = "".join(f"# {line}\n" for line in heading.splitlines()) + design.to_toml()
    if json:
        print_json({"design": design.model_dump(mode="json", exclude_none=True)} | details)
    else:
        typer.echo(text, nl=False)
    if output:
        save_text(output, text)


def tolerance(
    ctx: typer.Context,
    name: DesignName,
    start: Start,
    stop: Stop,
    tolerance_um: ToleranceUm = 30.0,
    return_loss_db: ReturnLossGoal = None,
    goal: GoalList = None,
    changes: Changes = None,
    parts: PartCount = 2000,
    seed: Seed = 0,
    plot: Plot = None,
    json: JsonFlag = False,
) -> None:
    """The spread and the yield of a design under machining errors."""
    from sequences.units import parse_frequency_hz
    from simulators.models.tolerance import study

    model, design = read_model(ctx, name, changes)
    band_hz, goals = (
        (parse_frequency_hz(start), parse_frequency_hz(stop)),
        _goals(model, goal, return_loss_db),
    )
    with varying() as report:
        lot = study(
            model, design, band_hz, goals, tolerance_um=tolerance_um, parts=parts, seed=seed, report=report
        )
    summary = show_yield(
        name,
        nominal={key: float(value) for key, value in goals.worst(lot.nominal.raw).items()},
        worst=goals.worst(lot.raw),
        model=model,
        describe=goals.describe,
        summary={"yield": lot.passing, "parts": parts, "tolerance_um": tolerance_um, "seed": seed},
        json=json,
    )
    causes = ", ".join(f"{key} {share:.1%}" for key, share in list(lot.influence.items())[:4])
    console(json).print(f"Largest effects, as shares of a goal: {causes}", soft_wrap=True)
    if plot:
        from bench.report.model_figures import SpreadPanel, save_figure, spread_figure

        panels = [
            SpreadPanel(
                kind.heading,
                nominal=kind.of(lot.nominal.raw[key]),
                parts=kind.of(lot.raw[key]),
                limit=goals.limits[key],
                falling=kind.scale == "loss",
            )
            for key, kind in model.curves.items()
            if key in goals.limits
        ]
        figure = spread_figure(Path(name).name, lot.nominal.frequency_hz, panels, lot.passing, tolerance_um)
        save_figure(figure, plot)
    if json:
        print_json(summary | {"goals": goals.limits, "influence": lot.influence})


@contextmanager
def varying() -> Iterator[Callable[[int, int], None]]:
    """A progress bar for a tolerance study, whose refusals become bad input."""
    from bench.progress import progress

    with refusals(), progress("Varying each dimension") as report:
        yield report


def show_yield(
    name: str,
    *,
    nominal: dict[str, float],
    worst: Mapping[str, "Real"],
    model: "PartModel[Any]",
    describe: Callable[[dict[str, float]], str],
    summary: dict[str, float],
    json: bool,
) -> dict[str, Any]:
    """Prints the yield and the spread of each part's `worst` point, and gives them as keys for JSON."""
    import numpy as np

    figures = {"nominal": nominal} | {
        label: {
            key: float(np.quantile(values, 1 - share if model.curves[key].higher_is_better else share))
            for key, values in worst.items()
        }
        for label, share in (("median", 0.5), ("p95", 0.95), ("worst", 1.0))
    }
    screen = console(json)
    screen.print(
        f"{name}: simulated yield {summary['yield']:.1%} of {summary['parts']} parts "
        f"at ±{summary['tolerance_um']:g} µm"
    )
    for label, row in zip(
        ("As designed", "Median part", "95 % of parts", "Worst part"), figures.values(), strict=True
    ):
        screen.print(f"{label + ':':15}{describe(row)}", soft_wrap=True)
    return {**summary, "simulated": True, **figures}
