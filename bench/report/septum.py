"""Plots of a septum design: its blade, its solved response, and its spread under machining errors."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sequences.errors import InputError
from simulators.models.septum.design import Design
from simulators.models.septum.goals import Goals
from simulators.models.septum.outline import outline_mm
from simulators.models.septum.solver import Solution
from simulators.models.septum.tolerance import Spread

_BLUE, _ORANGE, _GREY = "#0072b2", "#d55e00", "#666666"


def solution_figure(name: str, design: Design, solution: Solution) -> Figure:
    """Shading is the estimate of the convergence error."""
    response = solution.response
    frequency_ghz = response.frequency_hz / 1e9
    figure = _figure(f"{name}: simulated response", height=6.8)
    (ar, phase), (losses, blade) = figure.subplots(2, 2)
    marker = "o" if len(frequency_ghz) < 12 else None
    for axes, values, error in (
        (ar, response.ar_db, solution.ar_error_db),
        (phase, response.phase_deg, solution.phase_error_deg),
    ):
        axes.plot(frequency_ghz, values, color=_BLUE, marker=marker)
        axes.fill_between(frequency_ghz, values - error, values + error, color=_BLUE, alpha=0.25, linewidth=0)
    # Resonances near the band's top would otherwise flatten the useful part.
    ar.set_ylim(0, min(ar.get_ylim()[1], max(1.5, 2 * float(np.median(response.ar_db)))))
    reach = max(12.0, 2 * float(np.median(np.abs(response.phase_deg - 90))))
    phase.axhline(90, color=_GREY, linewidth=0.8)
    phase.set_ylim(max(phase.get_ylim()[0], 90 - reach), min(phase.get_ylim()[1], 90 + reach))
    losses.plot(frequency_ghz, response.return_loss_db, color=_BLUE, marker=marker, label="Return loss")
    losses.plot(frequency_ghz, response.isolation_db, "--", color=_ORANGE, marker=marker, label="Isolation")
    losses.set_ylim(min(losses.get_ylim()[1], 55), 0)
    losses.legend()
    for axes, label in ((ar, "Axial ratio (dB)"), (phase, "Differential phase (°)"), (losses, "Loss (dB)")):
        _label(axes, label)
    blade.fill(*outline_mm(design).T, facecolor="#d9c58a", edgecolor="black", linewidth=0.8)
    blade.set(
        aspect="equal", xlabel="From the blade's tip (mm)", ylabel="Height (mm)", ylim=(0, design.height_mm)
    )
    return figure


def spread_figure(name: str, spread: Spread, goals: Goals, tolerance_um: float) -> Figure:
    figure = _figure(f"{name}: simulated yield of {spread.passing:.1%} at ±{tolerance_um:g} µm", height=3.8)
    frequency_ghz = spread.nominal.frequency_hz / 1e9
    labels = {
        "ar_db": "Axial ratio (dB)",
        "return_loss_db": "Return loss (dB)",
        "isolation_db": "Isolation (dB)",
    }
    for axes, (key, label) in zip(figure.subplots(1, 3), labels.items(), strict=True):
        low, high = np.percentile(getattr(spread, key), [2.5, 97.5], axis=0)
        axes.plot(frequency_ghz, getattr(spread.nominal, key), color=_BLUE, label="As designed")
        axes.fill_between(
            frequency_ghz, low, high, color=_BLUE, alpha=0.25, linewidth=0, label="95 % of parts"
        )
        axes.axhline(getattr(goals, key), color=_ORANGE, linestyle="--", label="Limit")
        _label(axes, label)
        if key != "ar_db":
            axes.invert_yaxis()
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
    )
    return figure


def save_figure(figure: Figure, path: Path) -> None:
    """In the format that the extension names."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, dpi=130)
    except OSError as error:
        raise InputError(f"{path}: the plot cannot be written ({error.strerror}).") from None


def _figure(title: str, height: float) -> Figure:
    figure = Figure(figsize=(10, height), layout="constrained")
    figure.suptitle(title, parse_math=False)
    return figure


def _label(axes: Axes, quantity: str) -> None:
    axes.set(xlabel="Frequency (GHz)", ylabel=quantity)
    axes.grid(alpha=0.3)
