"""What a plot shows. `drawing` puts it on matplotlib axes, for pages, certificates and notebooks alike."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from bench.analysis.measurement import Flags, Real

#: After Okabe and Ito, so that they stay apart for colour-blind readers.
COLOURS = ("#0072b2", "#e08a00", "#009e73", "#b5569b")
INK, GREY, GRID, RED, YELLOW = "#1b2430", "#667085", "#dfe3e8", "#c0271d", "#ffd84d"

Style = Literal[
    "solid", "dashed", "dotted", "dash-dot", "dash-dot-dot", "broad", "limit", "thin", "points", "crosses"
]
#: With the colours, so that curves stay apart in black and white.
STYLES: tuple[Style, ...] = ("solid", "dashed", "dash-dot", "dotted")
#: The colour and style of a design's curve, and of the design that best fits a part. No port has either.
AS_DESIGNED: tuple[str, Style] = ("#b4bbc6", "broad")
BEST_FIT: tuple[str, Style] = (INK, "dash-dot-dot")
#: Each line's width in points, and its dashes in widths.
STROKES: dict[Style, tuple[float, tuple[float, ...]]] = {
    "solid": (1.3, ()),
    "dashed": (1.3, (4, 1.6)),
    "dotted": (1.3, (1, 1.6)),
    "dash-dot": (1.3, (5, 1.5, 1, 1.5)),
    "dash-dot-dot": (1.0, (9, 2, 1, 2, 1, 2)),
    "broad": (3.6, ()),
    "limit": (1.8, ()),
    "thin": (0.6, ()),
}
#: Longer curves are reduced to the extremes in this many columns.
COLUMNS = 400

Span = tuple[float, float]


@dataclass(frozen=True)
class Trace:
    """A line through `y`, shading from `low` to `high`, or both. NaN leaves a gap."""

    #: For the key; empty for none.
    label: str
    x: Real
    y: Real | None = None
    low: Real | None = None
    high: Real | None = None
    colour: str = INK
    style: Style = "solid"
    opacity: float = 0.18


@dataclass(frozen=True)
class Chart:
    """Ranges run from left to right and from bottom to top, so a falling one turns its axis over."""

    title: str
    x_label: str
    y_label: str
    x_range: Span
    y_range: Span
    traces: tuple[Trace, ...]
    caption: str = ""
    wide: bool = False
    #: For an axis whose ticks must fall on whole numbers, or on the flange's holes.
    scale: Literal["whole-x", "whole-y", "angle"] | None = None
    #: What `Result.plot` knows it by: a limit's name for it, where there is one.
    quantity: str = ""

    @property
    def key(self) -> list[Trace]:
        return list({trace.label: trace for trace in self.traces if trace.label}.values())

    @property
    def beyond_view(self) -> Span:
        """Levels far under and far over what is shown, which stand in for infinity."""
        low, high = sorted(self.y_range)
        return low - 20 * (high - low), high + 20 * (high - low)

    def outlines(self, trace: Trace) -> list[Real]:
        """Each unbroken piece of the trace's shading, with shape (corners, 2)."""
        if trace.low is None or trace.high is None:
            return []
        under, over = self.beyond_view
        low, high = (
            np.column_stack([trace.x, np.nan_to_num(edge, nan=np.nan, neginf=under, posinf=over)])
            for edge in (trace.low, trace.high)
        )
        pieces = stretches(np.isfinite(low + high).all(axis=1))
        return [np.concatenate([low[first:end], high[first:end][::-1]]) for first, end in pieces]

    def thinned(self) -> "Chart":
        """Cut down to what can be seen without zooming, so that a long sweep makes a small file."""
        traces, bounds = [], self.beyond_view
        for trace in self.traces:
            if trace.low is not None and trace.high is not None:
                x, low, high = _hull(trace.x, np.clip(trace.low, *bounds), np.clip(trace.high, *bounds))
                label = trace.label if trace.y is None else ""
                traces.append(replace(trace, label=label, x=x, y=None, low=low, high=high))
            if trace.y is not None:
                x, y = (trace.x, trace.y) if trace.style == "crosses" else _extremes(trace.x, trace.y)
                traces.append(replace(trace, x=x, y=np.clip(y, *bounds), low=None, high=None))
        return replace(self, traces=tuple(traces))


def straight(label: str, x: Span, y: Span, colour: str, style: Style) -> Trace:
    return Trace(label, np.array(x, float), np.array(y, float), colour=colour, style=style)


def limit_trace(label: str, x: Span, level: float, *, upper: bool) -> Trace:
    """The limit over its band, with the side that fails it tinted."""
    line = straight(label, x=x, y=(level, level), colour=RED, style="limit")
    return replace(line, low=line.y, high=np.full(2, np.inf if upper else -np.inf), opacity=0.06)


def padded(values: Iterable[float], share: float = 0.08, least: float = 1e-3) -> Span:
    """A range that holds the finite values with room to spare."""
    finite = [value for value in values if np.isfinite(value)] or [0.0]
    room = max(share * (max(finite) - min(finite)), least)
    return float(min(finite) - room), float(max(finite) + room)


def stretches(flags: Flags) -> list[list[int]]:
    """The first index of each unbroken run of true values, and the index after it."""
    edges: list[list[int]] = (
        np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2).tolist()
    )
    return edges


def _columns(values: Real) -> Real:
    """Shape (at most COLUMNS, points in each); the last column is filled up with the last value."""
    each = -(-len(values) // COLUMNS)
    return np.pad(values, (0, -len(values) % each), mode="edge").reshape(-1, each)


def _extremes(x: Real, y: Real) -> tuple[Real, Real]:
    """The ends, and each column's lowest and highest point, so that no spike is lost."""
    if len(x) <= 2 * COLUMNS:
        return x, y
    columns = _columns(y)
    unknown, starts = np.isnan(columns), np.arange(0, len(x), columns.shape[1])
    lowest = np.where(unknown, np.inf, columns).argmin(axis=1)
    highest = np.where(unknown, -np.inf, columns).argmax(axis=1)
    kept = np.unique(np.r_[0, starts + lowest, starts + highest, len(x) - 1])
    return x[kept], y[kept]


def _hull(x: Real, low: Real, high: Real) -> tuple[Real, Real, Real]:
    if len(x) <= 2 * COLUMNS:
        return x, low, high
    middles = _columns(x).mean(axis=1)
    middles[[0, -1]] = x[[0, -1]]
    return middles, np.fmin.reduce(_columns(low), axis=1), np.fmax.reduce(_columns(high), axis=1)
