"""The plot that compares a junction's corner radii."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from bench.report.model_figures import label_axes, titled_figure
from simulators.source import Real

_DEEPEST_DB = 50.0
_STYLES = ("-", "--", "-.", ":")


def radii_figure(name: str, frequency_hz: Real, return_loss_db: Mapping[float, Sequence[float]]) -> Figure:
    figure = titled_figure(f"{name}: simulated return loss by corner radius", height=4.2)
    axes = figure.add_subplot()
    colours = colormaps["viridis"](np.linspace(0, 0.8, len(return_loss_db)))
    marker = "o" if len(frequency_hz) < 12 else None
    for place, (radius, curve) in enumerate(return_loss_db.items()):
        style = _STYLES[place % len(_STYLES)]
        axes.plot(
            frequency_hz / 1e9, curve, style, color=colours[place], marker=marker, label=f"{radius:g} mm"
        )
    axes.set_ylim(min(axes.get_ylim()[1], _DEEPEST_DB), 0)
    axes.legend(title="Corner radius")
    label_axes(axes, "Return loss (dB)")
    return figure
