"""A chart as an SVG element for a page. Its title and key, which hold users' text, are left to the page."""

import io
import re
import threading
from typing import Any

import matplotlib
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from bench.report.chart import GREY, GRID, INK, STROKES, YELLOW, Chart

# Sizes are in points.
_WIDE, _NARROW = (620, 255), (302, 195)
_LEFT, _RIGHT, _BELOW, _ABOVE = 46, 10, 32, 13
_MARKERS = {"points": ("o", 3.8), "crosses": ("x", 6)}
_SETTINGS = {"svg.fonttype": "none", "font.size": 8.5, "text.color": INK, "text.parse_math": False}
# matplotlib's settings belong to the whole process.
_drawing = threading.Lock()


def chart_svg(chart: Chart, *, simulated: bool, salt: str) -> str:
    """`salt` keeps the element's ids apart from those of the page's other plots."""
    text = io.StringIO()
    settings: Any = {**dict(dict.items(matplotlib.rcParamsDefault)), **_SETTINGS, "svg.hashsalt": salt}
    del settings["backend"]
    with _drawing, matplotlib.rc_context(settings):
        canvas: Any = FigureCanvasSVG(_figure(chart, simulated))
        canvas.print_svg(text, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return _inline(text.getvalue())


def _figure(chart: Chart, simulated: bool) -> Figure:
    width, height = _WIDE if chart.wide else _NARROW
    figure = Figure(figsize=(width / 72, height / 72), dpi=72, frameon=False)
    across, up = width - _LEFT - _RIGHT, height - _BELOW - _ABOVE
    axes = figure.add_axes((_LEFT / width, _BELOW / height, across / width, up / height))
    axes.set(xlim=chart.x_range, ylim=chart.y_range)
    # matplotlib's own ticks take longer to make than all the rest.
    axes.set_axis_off()
    (left, right), (bottom, top) = chart.x_range, chart.y_range
    x_ticks, y_ticks = chart.x_ticks, chart.y_ticks
    grid = [[(x, bottom), (x, top)] for x in x_ticks] + [[(left, y), (right, y)] for y in y_ticks]
    axes.add_collection(LineCollection(grid, colors=GRID, linewidths=0.6, zorder=0))
    for x, label in x_ticks.items():
        axes.text(x, -12 / up, label, ha="center", transform=axes.get_xaxis_transform())
    for y, label in y_ticks.items():
        axes.text(-4 / across, y, label, ha="right", va="center", transform=axes.get_yaxis_transform())
    axes.text(0.5, -27 / up, chart.x_label, ha="center", transform=axes.transAxes)
    upright = {"ha": "center", "rotation": 90, "rotation_mode": "anchor", "transform": axes.transAxes}
    axes.text((9 - _LEFT) / across, 0.5, chart.y_label, **upright)  # type: ignore[arg-type]
    for trace, outline in chart.areas():
        shading = PolyCollection([outline], facecolors=trace.colour, alpha=trace.opacity, linewidths=0)
        axes.add_collection(shading, autolim=False)
    for trace in chart.lines():
        assert trace.y is not None
        line = Line2D(trace.x, trace.y, color=trace.colour, solid_capstyle="butt")
        if trace.style in _MARKERS:
            marker, size = _MARKERS[trace.style]
            line.set(linestyle="none", marker=marker, markersize=size, markeredgewidth=1.2 * (marker == "x"))
        else:
            line_width, dashes = STROKES[trace.style]
            line.set(linewidth=line_width, linestyle=(0, dashes) if dashes else "-")
        axes.add_line(line)
    frame = ([0, 1, 1, 0, 0], [0, 0, 1, 1, 0])
    axes.add_artist(Line2D(*frame, color=GREY, linewidth=0.7, transform=axes.transAxes, clip_on=False))
    if simulated:
        tag = {"facecolor": YELLOW, "edgecolor": INK, "linewidth": 0.7, "pad": 2}
        place = (1 - 2 / across, 1 + 3.6 / up)
        axes.text(
            *place, "SIMULATED", ha="right", size=7.5, weight="bold", bbox=tag, transform=axes.transAxes
        )
    return figure


def _inline(document: str) -> str:
    """Without what only a file needs, and with no more digits than a printer can show."""
    box = re.search(r'<svg [^>]*(viewBox="[^"]*")[^>]*>', document)
    assert box is not None
    body = re.sub(r'<style.*?</style>| id="\w+_\d+"', "", document[box.end() :], flags=re.DOTALL)
    body = re.sub(r' d="[^"]*"', lambda path: re.sub(r"(?<=\.\d\d)\d+", "", path[0]), body)
    body = " ".join(body.replace("xlink:href", "href").split())
    return f'<svg class="plot" {box[1]} aria-hidden="true">{body}'
