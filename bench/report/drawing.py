"""Draws a chart on matplotlib axes: a user's own, or those that pages and certificates share."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from bench.analysis.measurement import Real
from bench.report.chart import GREY, GRID, INK, RED, STROKES, Chart, Trace

_MARKERS = {"points": ("o", 3.8, 0), "crosses": ("x", 6, 1.2)}
# These lines are wide enough to hide a curve.
_UNDER_THE_CURVES = {"broad": 1.8, "limit": 1.9}
_ROUND_STEPS, _ANGLE_STEPS = [1, 2, 5, 10], [1, 1.5, 3, 4.5, 9, 10]
_HOUSE_STYLE = {
    "axes.edgecolor": GREY,
    "axes.formatter.limits": (-12, 12),
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.facecolor": "none",
    "axes.labelcolor": INK,
    "axes.linewidth": 0.7,
    "font.family": "DejaVu Sans",
    "grid.color": GRID,
    "grid.linewidth": 0.6,
    "legend.borderaxespad": 0,
    "legend.borderpad": 0,
    "legend.columnspacing": 1.2,
    "legend.frameon": False,
    "legend.handletextpad": 0.5,
    "svg.fonttype": "none",
    "text.color": INK,
    "text.parse_math": False,
    "xtick.bottom": False,
    "xtick.color": INK,
    "xtick.major.pad": 5.5,
    "xtick.major.size": 0,
    "ytick.color": INK,
    "ytick.left": False,
    "ytick.major.size": 0,
}
# matplotlib's settings belong to the whole process, as do the shared axes.
_in_use = threading.Lock()


class Layout(NamedTuple):
    """The size of the text, and the margins round the axes, in points."""

    font_size: float
    left: float
    right: float
    below: float
    above: float


def draw(chart: Chart, axes: Axes, *, simulated: bool) -> None:
    """All but the title and the key. Each curve carries its label, so that `axes.legend()` makes a key."""
    labelled = set(axes.get_legend_handles_labels()[1])
    for trace in chart.traces:
        artists: list[Artist] = []
        if outlines := chart.outlines(trace):
            path = Path.make_compound_path(*map(Path, outlines))
            shading = PathPatch(path, facecolor=trace.colour, alpha=trace.opacity, linewidth=0, snap=False)
            artists.append(axes.add_artist(shading))
        if trace.y is not None:
            artists.append(axes.add_line(_line(trace, trace.y)))
        if artists and trace.label and trace.label not in labelled:
            artists[-1].set_label(trace.label)
            labelled.add(trace.label)
    axes.set_xlim(chart.x_range)
    axes.set_ylim(chart.y_range)
    axes.set_xlabel(chart.x_label)
    axes.set_ylabel(chart.y_label)
    if simulated and not any(text.get_text() == "SIMULATED" for text in axes.texts):
        size = min(axes.bbox.width / 9, axes.bbox.height / 6) * 72 / axes.figure.dpi
        look: dict[str, Any] = {"size": size, "weight": "bold", "color": RED}
        place: dict[str, Any] = {"transform": axes.transAxes, "ha": "center", "va": "center", "zorder": 6}
        # It is pale, and lies over the key too, so that nothing hides it.
        axes.text(0.5, 0.5, "SIMULATED", alpha=0.2, **look, **place)


@contextmanager
def drawn(
    chart: Chart, size: tuple[float, float], layout: Layout, *, simulated: bool, salt: str = ""
) -> Iterator[Axes]:
    """The chart on a figure of this size in points, whatever the user's settings and other threads do.

    Making axes and their ticks takes as long as drawing them, so the same ones serve again and again.
    `salt` keeps an SVG's ids apart from those of other plots.
    """
    with _in_use, matplotlib.rc_context(_settings({"font.size": layout.font_size, "svg.hashsalt": salt})):
        axes = _shared_axes(layout)
        for earlier in filter(None, (*axes.lines, *axes.patches, *axes.texts, axes.get_legend())):
            earlier.remove()
        _lay_out(axes, size, layout)
        x_steps = _ANGLE_STEPS if chart.scale == "angle" else _ROUND_STEPS
        for axis, most, steps, whole in (
            (axes.xaxis, 11 if chart.wide else 7, x_steps, chart.scale == "whole-x"),
            (axes.yaxis, 7, _ROUND_STEPS, chart.scale == "whole-y"),
        ):
            axis.set_major_locator(MaxNLocator(most, steps=steps, integer=whole, min_n_ticks=1))
        draw(chart.thinned(), axes, simulated=simulated)
        yield axes


def _line(trace: Trace, y: Real) -> Line2D:
    look: dict[str, Any] = {"color": trace.colour, "zorder": _UNDER_THE_CURVES.get(trace.style, 2)}
    if trace.style in _MARKERS:
        marker, size, edge = _MARKERS[trace.style]
        look |= {"linestyle": "none", "marker": marker, "markersize": size, "markeredgewidth": edge}
    else:
        width, dashes = STROKES[trace.style]
        look |= {"linewidth": width, "linestyle": (0, dashes) if dashes else "-", "solid_capstyle": "butt"}
    return Line2D(trace.x, y, **look)


def _settings(own: dict[str, Any]) -> Any:
    """Only those that have to change, since matplotlib checks each one that it is given."""
    present = dict(dict.items(matplotlib.rcParams))
    wanted = {**dict(dict.items(matplotlib.rcParamsDefault)), **_HOUSE_STYLE, **own}
    return {key: value for key, value in wanted.items() if key != "backend" and present.get(key) != value}


@cache
def _shared_axes(_layout: Layout) -> Axes:
    return Figure(dpi=72, frameon=False).add_axes((0, 0, 1, 1))


def _lay_out(axes: Axes, size: tuple[float, float], layout: Layout) -> None:
    """With fixed margins: a layout engine would draw the figure twice."""
    assert isinstance(axes.figure, Figure)
    (width, height), font_size = size, layout.font_size
    across, up = width - layout.left - layout.right, height - layout.below - layout.above
    axes.figure.set_size_inches(width / 72, height / 72, forward=False)
    axes.set_position((layout.left / width, layout.below / height, across / width, up / height))
    axes.xaxis.set_label_coords(0.5, -(8 + 1.45 * font_size) / up)
    axes.yaxis.set_label_coords((1.2 * font_size - layout.left) / across, 0.5)
