"""Pictures of a metasurface horn: its printed sheet, and the bare cone's patterns behind its own."""

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from bench.report.model_figures import GREY, ORANGE, titled_figure
from simulators.models.metasurface.flat_pattern import FlatPattern
from simulators.source import Real


def flat_pattern_figure(name: str, flat: FlatPattern) -> Figure:
    figure = titled_figure(f"{name}: flat pattern of {len(flat.patches)} patches", height=5.5)
    draw_flat_pattern(figure.subplots(), flat)
    return figure


def draw_flat_pattern(axes: Axes, flat: FlatPattern) -> None:
    axes.fill(*flat.sheet.T, facecolor="white", edgecolor=GREY, linewidth=0.6)
    for outlines, colour in ((flat.patches, ORANGE), (flat.slots, "white")):
        axes.add_collection(PolyCollection(list(outlines), facecolors=colour, linewidths=0))
    axes.set(aspect="equal", xlabel="mm", ylabel="mm")


def add_bare_cuts(axes: Axes, theta_deg: Real, cuts_dbi: dict[str, Real]) -> None:
    """Thin and grey, dashed as the lined horn's E plane, H plane and cross-polar cuts are."""
    for (label, cut), style in zip(cuts_dbi.items(), ("-", "--", ":"), strict=False):
        axes.plot(theta_deg, cut, style, color=GREY, linewidth=0.9, zorder=1, label=label)
    axes.legend()
