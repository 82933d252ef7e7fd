"""Plots for any model: its solved response, and its spread under machining errors."""

from dataclasses import dataclass
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sequences.errors import InputError
from simulators.models.design import PartDesign
from simulators.models.protocol import PartModel, Prediction
from simulators.source import Real

BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "#666666"
_LINES = ((BLUE, "-"), (ORANGE, "--"), ("#009e73", "-."), ("#b5569b", ":"), (GREY, "-"))
_DEEPEST_DB = 60.0


@dataclass(frozen=True)
class SpreadPanel:
    label: str
    nominal: Real
    #: (parts, N).
    parts: Real
    limit: float
    #: Whether the axis runs downwards, as for a loss.
    falling: bool = False


def prediction_figure(name: str, model: PartModel[Any], design: PartDesign, prediction: Prediction) -> Figure:
    panels: dict[str, list[str]] = {}
    for key, kind in model.curves.items():
        if kind.panel and key in prediction.raw:
            panels.setdefault(kind.panel, []).append(key)
    drawing, frequency_ghz = model.drawing_mm(design), prediction.frequency_hz / 1e9
    count = len(panels) + bool(drawing)
    rows = (count + 1) // 2
    figure = titled_figure(f"{name}: simulated response", height=0.4 + 3.2 * rows)
    places = (figure.add_subplot(rows, min(count, 2), place + 1) for place in range(count))
    marker = "o" if len(frequency_ghz) < 12 else None
    for (label, keys), axes in zip(panels.items(), places, strict=False):
        for place, key in enumerate(keys):
            kind, raw, (colour, style) = model.curves[key], prediction.raw[key], _LINES[place % len(_LINES)]
            axes.plot(frequency_ghz, kind.of(raw), style, color=colour, marker=marker, label=kind.title)
            if (error := prediction.errors.get(key)) is not None:
                size, least = (np.real(raw), -np.inf) if kind.scale == "plain" else (np.abs(raw), 0)
                edges = kind.of(np.maximum(size - error, least)), kind.of(size + error)
                axes.fill_between(frequency_ghz, *edges, color=colour, alpha=0.25, linewidth=0)
        if model.curves[keys[0]].scale == "loss":
            axes.set_ylim(min(axes.get_ylim()[1], _DEEPEST_DB), 0)
        if len(keys) > 1:
            axes.legend()
        label_axes(axes, label)
    if prediction.errors:
        note_shading(figure)
    if drawing:
        axes = next(places)
        for line in drawing:
            axes.plot(*line.T, color="black", linewidth=1)
        axes.set(aspect="equal", xlabel="mm", ylabel="mm")
    return figure


def pattern_figure(title: str, theta_deg: Real, cuts_dbi: dict[str, Real]) -> Figure:
    figure = titled_figure(title, height=4.5)
    axes, peak = figure.subplots(), max(float(cut.max()) for cut in cuts_dbi.values())
    for (label, cut), (colour, style) in zip(cuts_dbi.items(), cycle(_LINES)):
        axes.plot(theta_deg, cut, style, color=colour, label=label)
    axes.set(xlabel="From the axis (°)", ylabel="dBi", ylim=(peak - _DEEPEST_DB, peak + 2))
    axes.grid(alpha=0.3)
    axes.legend()
    return figure


def spread_figure(
    name: str, frequency_hz: Real, panels: list[SpreadPanel], passing: float, tolerance_um: float
) -> Figure:
    figure = titled_figure(f"{name}: simulated yield of {passing:.1%} at ±{tolerance_um:g} µm", height=3.8)
    frequency_ghz = frequency_hz / 1e9
    for axes, panel in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        low, high = np.percentile(panel.parts, [2.5, 97.5], axis=0)
        axes.plot(frequency_ghz, panel.nominal, color=BLUE, label="As designed")
        axes.fill_between(
            frequency_ghz, low, high, color=BLUE, alpha=0.25, linewidth=0, label="95 % of parts"
        )
        axes.axhline(panel.limit, color=ORANGE, linestyle="--", label="Limit")
        label_axes(axes, panel.label)
        if panel.falling:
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


def titled_figure(title: str, height: float) -> Figure:
    figure = Figure(figsize=(10, height), layout="constrained")
    figure.suptitle(title, parse_math=False)
    return figure


def note_shading(figure: Figure) -> None:
    figure.supxlabel("Shading is the solver's estimate of its own error.", fontsize="small", color=GREY)


def label_axes(axes: Axes, quantity: str) -> None:
    axes.set(xlabel="Frequency (GHz)", ylabel=quantity)
    axes.grid(alpha=0.3)
