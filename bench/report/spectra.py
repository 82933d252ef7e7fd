"""Charts against frequency, with a vertical range that is set by the band that matters."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from bench.analysis.measurement import Real
from bench.report.chart import COLOURS, STYLES, Chart, Span, Trace, limit_trace, padded
from bench.verdict.limits import Bounded
from sequences.limits import Limit
from sequences.quantities import QUANTITIES, Quantity

# How far under a curve's usual level its nulls are followed, and the level below which nothing is.
_NULL_DEPTH_DB, _NOISE_DB = 20.0, -120.0


def curve_traces(frequency_hz: Real, curves: Mapping[str, Bounded]) -> list[Trace]:
    """Each curve with its interval shaded. More than four share one look, and one entry in the key."""
    many = len(curves) > len(COLOURS)
    return [
        Trace(
            f"All {len(curves)} curves" if many else name[:1].upper() + name[1:],
            x=frequency_hz / 1e9,
            y=curve.value,
            low=curve.low,
            high=curve.high,
            colour=COLOURS[0 if many else place],
            style="thin" if many else STYLES[place],
            opacity=0.32 / max(len(curves), 2),
        )
        for place, (name, curve) in enumerate(curves.items())
    ]


def limit_traces(frequency_hz: Real, limits: Iterable[Limit]) -> list[Trace]:
    traces = []
    for limit in limits:
        start_hz, stop_hz = limit.band or frequency_hz[[0, -1]]
        traces.append(
            limit_trace(limit.label, (start_hz / 1e9, stop_hz / 1e9), limit.level_db, upper=limit.upper)
        )
    # Tints add up where limits overlap.
    return [replace(trace, opacity=min(trace.opacity, 0.15 / len(traces))) for trace in traces]


def spectrum(
    title: str,
    quantity: Quantity,
    traces: Sequence[Trace],
    limits: Sequence[Trace],
    band_hz: Span | None,
    *,
    caption: str = "",
    wide: bool = False,
) -> Chart:
    """The first trace sets the frequencies shown. `quantity` names the vertical axis and sets its scale."""
    x = traces[0].x
    edges = [float(edge) for limit in limits for edge in limit.x]
    band = (min(edges), max(edges)) if edges else band_hz and (band_hz[0] / 1e9, band_hz[1] / 1e9)
    values, upper = (_in_band(traces, band, part) for part in ("y", "high"))
    levels = [float(limit.y[0]) for limit in limits if limit.y is not None]
    whole_sweep = band is None or (band[0] <= x[0] and band[1] >= x[-1])
    everywhere = _in_band(traces, None, "y")
    if quantity.curve == "rising":
        origin = quantity.origin
        above = [level - origin for level in levels]
        bottom, top = _from_zero(
            values - origin, upper - origin, above, quantity.usual_span, whole_sweep=whole_sweep
        )
        y_range = (origin + bottom, origin + top)
    elif quantity.curve == "level":
        y_range = _below_zero(values, everywhere, levels, whole_sweep=whole_sweep)
        if any(limit.high is not None and limit.high[0] < 0 for limit in limits):
            # Under a lower limit a null is the worst point.
            y_range = (min(y_range[0], padded([values.min(), y_range[1]])[0]), y_range[1])
    else:
        # Turned over, so that worse is up as on every other plot.
        bottom, top = _below_zero(-values, -everywhere, [-level for level in levels], whole_sweep=whole_sweep)
        y_range = (-bottom, -top)
    x_range = (float(x[0]), float(x[-1])) if x[-1] > x[0] else padded(x)
    return Chart(
        title,
        x_label="Frequency (GHz)",
        y_label=quantity.heading(),
        x_range=x_range,
        y_range=y_range,
        traces=(*traces, *limits),
        caption=caption,
        wide=wide,
        quantity=next((name for name, row in QUANTITIES.items() if row == quantity), quantity.title),
    )


def _in_band(traces: Sequence[Trace], band: Span | None, part: str) -> Real:
    """The finite values in the band, or failing that anywhere, or failing that a zero."""
    curves = [(trace.x, y) for trace in traces if (y := getattr(trace, part)) is not None]
    for start, stop in filter(None, (band, (-np.inf, np.inf))):
        found = [y[(x >= start) & (x <= stop) & np.isfinite(y)] for x, y in curves]
        if any(map(len, found)):
            return np.concatenate(found)
    return np.zeros(1)


def _from_zero(
    values: Real, upper: Real, levels: list[float], usual_span: float, *, whole_sweep: bool
) -> Span:
    """A sweep may run through cut-off and resonances, whose peaks would flatten all the rest."""
    level = max(levels, default=0.0)
    peak = max(values.max(), min(upper.max(), 2 * values.max()))
    if whole_sweep:
        peak = min(peak, max(4 * np.quantile(values, 0.4), 2 * level, usual_span))
    else:
        peak = min(peak, max(4 * np.median(values), 10 * level, usual_span))
    top = float(max(1.15 * peak, 1.4 * level, 0.05))
    return float(np.clip(1.2 * np.quantile(values, 0.25), -top, 0)), top


def _below_zero(values: Real, everywhere: Real, levels: list[float], *, whole_sweep: bool) -> Span:
    """A through path is shown closely. Anything else is shown up to its peak, less its deepest nulls."""
    median = float(np.median(values))
    if median > -1 and not whole_sweep:
        return padded([values.min(), values.max(), *levels], 0.15, 0.05)
    if (good := float(np.quantile(values, 0.6))) > -1:
        return padded([max(values.min(), 5 * good - 0.5), min(values.max(), 0.5), *levels], 0.15, 0.05)
    bottom = max(values.min(), median - _NULL_DEPTH_DB, _NOISE_DB)
    return padded([bottom, min(everywhere.max(), 0), *levels], 0.08, 2)
