"""What a plot shows, apart from how it is drawn: pages draw it as SVG, certificates as PDF."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from matplotlib.ticker import MaxNLocator

from bench.analysis.measurement import Flags, Real

#: After Okabe and Ito, so that they stay apart for colour-blind readers.
COLOURS = ("#0072b2", "#e08a00", "#009e73", "#b5569b")
INK, GREY, GRID, RED, YELLOW = "#1b2430", "#667085", "#dfe3e8", "#c0271d", "#ffd84d"

Style = Literal["solid", "dashed", "dotted", "dash-dot", "limit", "thin", "points", "crosses"]
#: With the colours, so that curves stay apart in black and white.
STYLES: tuple[Style, ...] = ("solid", "dashed", "dash-dot", "dotted")
#: Each line's width in points, and its dashes in widths.
STROKES: dict[Style, tuple[float, tuple[float, ...]]] = {
    "solid": (1.3, ()),
    "dashed": (1.3, (4, 1.6)),
    "dotted": (1.3, (1, 1.6)),
    "dash-dot": (1.3, (5, 1.5, 1, 1.5)),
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

    @property
    def x_ticks(self) -> dict[float, str]:
        steps = [1, 1.5, 3, 4.5, 9, 10] if self.scale == "angle" else None
        return _ticks(self.x_range, 11 if self.wide else 7, steps, whole=self.scale == "whole-x")

    @property
    def y_ticks(self) -> dict[float, str]:
        return _ticks(self.y_range, 7, None, whole=self.scale == "whole-y")

    @property
    def key(self) -> list[Trace]:
        return list({trace.label: trace for trace in self.traces if trace.label}.values())

    def lines(self) -> Iterable[Trace]:
        """Cut down to what can be seen. Limits come first, so that they hide no curve."""
        for trace in sorted(self.traces, key=lambda trace: trace.style != "limit"):
            if trace.y is not None:
                x, y = (trace.x, trace.y) if trace.style == "crosses" else _extremes(trace.x, trace.y)
                yield replace(trace, x=x, y=self._near(y))

    def areas(self) -> Iterable[tuple[Trace, Real]]:
        """Each unbroken piece of shading, with its outline (corners, 2)."""
        for trace in self.traces:
            if trace.low is None or trace.high is None:
                continue
            x, low, high = _hull(trace.x, self._near(trace.low), self._near(trace.high))
            for first, end in stretches(np.isfinite(x + low + high)):
                there, back = np.c_[x, low][first:end], np.c_[x, high][first:end][::-1]
                yield trace, np.concatenate([there, back])

    def _near(self, y: Real) -> Real:
        low, high = sorted(self.y_range)
        return np.clip(y, low - 20 * (high - low), high + 20 * (high - low))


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


def _ticks(span: Span, most: int, steps: list[float] | None, *, whole: bool) -> dict[float, str]:
    low, high = sorted(span)
    locator = MaxNLocator(most, steps=steps or [1, 2, 5, 10], integer=whole, min_n_ticks=1)
    values = np.asarray(locator.tick_values(low, high))
    step = float(values[1] - values[0])
    decimals = max(0, -int(np.floor(np.log10(step) + 1e-6)))
    return {
        float(value): f"{value:z.{decimals}f}".replace("-", "−")
        for value in values
        if low - 1e-6 * step <= value <= high + 1e-6 * step
    }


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
