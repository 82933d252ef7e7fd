"""One lot as a self-contained page."""

import re
import warnings
from collections.abc import Sequence

import numpy as np

from bench.analysis.measurement import Real
from bench.line import lots
from bench.line.gauge import GaugeStudy
from bench.line.lots import LotSummary, Trend
from bench.line.roster import ListedUnit, roster
from bench.line.statistics import ControlChart
from bench.records.parts import Decision, Revision
from bench.records.run import now
from bench.report.chart import COLOURS, GREY, INK, RED, Chart, Trace, limit_trace, padded, straight
from bench.report.pages import render
from bench.report.spectra import spectrum
from bench.store.store import Store
from sequences.quantities import QUANTITIES, quantity_labelled
from sequences.units import parse_frequency_hz

# Up to this many feeds each has its own line, and its own point on the control chart.
_MOST_CURVES, _MOST_POINTS = 20, 300
# A lot knows its limits by their labels.
_AR_LIMIT = re.compile(r"Axial ratio.* ≤ (\S+) dB(?:, (.+) to (.+))?")


def stored_lot_html(store: Store, summary: LotSummary, gauge: tuple[str, GaugeStudy] | None = None) -> str:
    return lot_html(
        summary,
        lots.envelope(store, summary),
        gauge,
        units=roster(store, summary.lot),
        decisions=store.decisions.in_lot(summary.lot),
        revision=store.parts.of_lot(summary.lot),
    )


def lot_html(
    summary: LotSummary,
    envelope: tuple[Real, Real] | None,
    gauge: tuple[str, GaugeStudy] | None = None,
    *,
    units: Sequence[ListedUnit] = (),
    decisions: Sequence[Decision] = (),
    revision: Revision | None = None,
) -> str:
    """`envelope` and `gauge` are as `bench.line.lots` gives them."""
    trend = summary.trend
    return render(
        "lot.html",
        simulated=summary.simulated,
        summary=summary,
        written_at=now(),
        envelope=envelope and _envelope(*envelope, summary.limits),
        histogram=_histogram(trend) if trend and len(trend.values_db) else None,
        individuals=_individuals(trend, trend.chart) if trend and trend.chart else None,
        gauge=gauge,
        units=units,
        decisions=decisions,
        revision=revision,
    )


def _envelope(frequency_hz: Real, curves: Real, labels: tuple[str, ...]) -> Chart:
    x, blue = frequency_hz / 1e9, COLOURS[0]
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        least, low, median, high, most = np.nanpercentile(curves, [0, 5, 50, 95, 100], axis=0)
    if len(curves) <= _MOST_CURVES:
        traces = [Trace("Each feed", x, curve, colour=blue, style="thin") for curve in curves]
    else:
        traces = [
            Trace("The middle 90 %", x, low=low, high=high, colour=blue, opacity=0.4),
            Trace("Worst", x, most, colour=blue, style="thin"),
        ]
    if len(curves) > 1:
        traces.append(Trace(f"All {len(curves)} feeds", x, low=least, high=most, colour=blue))
        traces.append(Trace("Median", x, median, colour=INK))
    limits = []
    for label in labels:
        if found := _AR_LIMIT.fullmatch(label):
            band = [parse_frequency_hz(edge) / 1e9 for edge in found.group(2, 3)] if found[2] else x[[0, -1]]
            limits.append(limit_trace(label, (band[0], band[1]), float(found[1]), upper=True))
    caption = "Each feed's final result, and the worse of its two ports, at 101 frequencies."
    return spectrum(
        "Axial ratio of the lot",
        QUANTITIES["axial_ratio"],
        traces=traces,
        limits=limits,
        band_hz=None,
        caption=caption,
        wide=True,
    )


def _histogram(trend: Trend) -> Chart:
    values = trend.values_db
    x_range = padded([values.min(), values.max(), trend.limit_db], 0.06)
    bins = int(np.clip(3 * np.sqrt(len(values)), 12, 70))
    # The limit is an edge, so that no bar holds both good parts and bad ones.
    width = (x_range[1] - x_range[0]) / bins
    edges = trend.limit_db + width * np.arange(-bins - 1, bins + 2)
    counts, _ = np.histogram(values, edges)
    top = 1.12 * float(counts.max())
    traces = []
    outside = (edges[:-1] + width / 2 > trend.limit_db) == trend.upper
    for label, colour, side in (("Inside the limit", COLOURS[0], ~outside), ("Outside", RED, outside)):
        if (chosen := side & (counts > 0)).any():
            x = (edges[:-1][chosen, None] + width * np.array([0.05, 0.95, np.nan])).ravel()
            # A lone part among thousands still shows.
            high = np.repeat(np.maximum(counts[chosen], top / 150), 3)
            traces.append(Trace(label, x, low=np.zeros(len(x)), high=high, colour=colour, opacity=0.7))
    traces.append(straight("Limit", x=(trend.limit_db,) * 2, y=(0, top), colour=RED, style="limit"))
    if trend.capability:
        traces.append(
            straight("Mean", x=(trend.capability.mean,) * 2, y=(0, top), colour=INK, style="dashed")
        )
    shown = (x_range[0] - width, x_range[1] + width)
    return Chart(
        trend.label,
        x_label=_value_heading(trend),
        y_label="Parts",
        x_range=shown,
        y_range=(0, top),
        traces=tuple(traces),
        wide=True,
        scale="whole-y",
    )


def _individuals(trend: Trend, chart: ControlChart) -> Chart:
    values, blue = trend.values_db, COLOURS[0]
    order = np.arange(1.0, len(values) + 1)
    x_range = padded(order[[0, -1]], 0.01, 0.5)
    y_range = padded([values.min(), values.max(), chart.lower, chart.upper, trend.limit_db])
    if len(values) <= _MOST_POINTS:
        traces = [
            Trace("", order, values, colour=blue, style="thin"),
            Trace("Each part", order, values, colour=blue, style="points"),
        ]
    else:
        traces = _grouped(order, values)
    beyond = [signal.index for signal in chart.signals if signal.rule == "beyond-limits"]
    if 0 < len(beyond) <= _MOST_POINTS:
        traces.append(
            Trace("Beyond the control limits", order[beyond], values[beyond], colour=RED, style="crosses")
        )
    traces.append(straight("Centre", x=x_range, y=(chart.centre,) * 2, colour=INK, style="solid"))
    traces += [
        straight("Control limits", x=x_range, y=(y, y), colour=GREY, style="dashed")
        for y in (chart.lower, chart.upper)
    ]
    traces += [
        straight("Drift", x=(signal.index + 1,) * 2, y=y_range, colour=COLOURS[1], style="dash-dot")
        for signal in chart.signals
        if signal.rule != "beyond-limits"
    ]
    traces.append(limit_trace("Limit", x_range, trend.limit_db, upper=trend.upper))
    return Chart(
        trend.label,
        x_label="Part, in the order of testing",
        y_label=_value_heading(trend),
        x_range=x_range,
        y_range=y_range,
        traces=tuple(traces),
        wide=True,
        scale="whole-x",
    )


def _value_heading(trend: Trend) -> str:
    return quantity_labelled(trend.label).heading("Worst value")


def _grouped(order: Real, values: Real) -> list[Trace]:
    """A line through thousands of parts would show only the outliers."""
    count = min(len(values) // 10, 125)
    x = np.array([group.mean() for group in np.array_split(order, count)])
    least, low, median, high, most = np.transpose(
        [np.percentile(group, [0, 25, 50, 75, 100]) for group in np.array_split(values, count)]
    )
    return [
        Trace(
            f"Range of each {round(len(values) / count)} parts", x, low=least, high=most, colour=COLOURS[0]
        ),
        Trace("Median and middle half", x, median, low=low, high=high, colour=COLOURS[0], opacity=0.4),
    ]
