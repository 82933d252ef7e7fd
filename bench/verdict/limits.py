"""Curves against a limit, with U95 as the guard band (ILAC-G8)."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from bench.analysis.measurement import EDGE_TOLERANCE, Flags, Real
from bench.records.analysis import VERDICTS, Outcome, Verdict
from sequences.quantities import with_unit

#: A sweep whose points are so many times further apart than another's still counts as equally fine.
_AS_FINE = 1.25


@dataclass(frozen=True)
class Bounded:
    """A curve and the interval that holds the truth 95 % of the time, each of shape (N,)."""

    value: Real
    low: Real
    high: Real


def judge(
    label: str,
    quantity: str,
    frequency_hz: Real,
    curves: Mapping[str, Bounded],
    *,
    limit_db: float,
    upper: bool,
    unit: str = "dB",
    band_hz: tuple[float, float] | None = None,
    guard_band: bool = True,
) -> Outcome:
    """The worst point of any curve decides. The band's edges count too, by interpolation."""
    start, stop = band_hz or (float(frequency_hz[0]), float(frequency_hz[-1]))

    outcome = Outcome(
        label, quantity, "error", limit_db=limit_db, upper=upper, start_hz=start, stop_hz=stop, unit=unit
    )

    def unjudged(reason: str) -> Outcome:
        return replace(outcome, reason=reason)

    slack = EDGE_TOLERANCE * stop
    inside = (frequency_hz >= start - slack) & (frequency_hz <= stop + slack)
    if not covers(frequency_hz, (start, stop)):
        return unjudged("the sweep does not cover its band, or leaves wide gaps in it")
    if not curves:
        return unjudged("this method does not measure it")

    # Mirrored for a lower limit, so that larger is always worse.
    sign = 1.0 if upper else -1.0
    limit = sign * limit_db
    edges = [edge for edge in (start, stop) if np.abs(frequency_hz - edge).min() > slack]
    points_hz = np.concatenate([frequency_hz[inside], edges])

    def in_band(each: Iterable[Real]) -> Real:
        return np.array([sign * np.append(y[inside], np.interp(edges, frequency_hz, y)) for y in each])

    value = in_band(curve.value for curve in curves.values())
    at_worst = in_band(curve.high if upper else curve.low for curve in curves.values())
    at_best = in_band(curve.low if upper else curve.high for curve in curves.values())
    known = np.isfinite(value) & np.isfinite(at_worst) & np.isfinite(at_best)
    # How bad each point is, as an index into VERDICTS.
    tests = (at_worst, value, at_best) if guard_band else (value,) * 3
    ranks = np.where(known, np.sum([each > limit for each in tests], axis=0), 0)
    # Whatever made the gap may also have moved the points beside it, so only a certain failure counts.
    if not known.all() and not (known & (at_best > limit)).any():
        return unjudged(f"it has no value at {(~known).any(axis=0).sum()} of the frequencies in its band")

    worst = np.unravel_index(np.argmax(np.where(known, value, -np.inf)), value.shape)
    deciding = np.unravel_index(np.argmax(np.where(ranks == ranks.max(), value, -np.inf)), value.shape)

    def u95_db(at: tuple[np.intp, ...]) -> float:
        return abs(float((at_worst if value[at] <= limit else at_best)[at] - value[at]))

    deciding_value = with_unit(f"{sign * value[deciding]:.3f} ± {u95_db(deciding):.3f}", unit)
    elsewhere = f"{deciding_value} at {points_hz[deciding[1]] / 1e9:.3f} GHz"
    holds = np.all([sign * each.value <= limit for each in curves.values()], axis=0)
    holds_from_hz, holds_to_hz = _widest_span(frequency_hz, holds, (start, stop))
    step_hz, needed_step_hz = _widest_gap_hz(frequency_hz, (start, stop)), None
    if ranks.max():
        curve = list(curves.values())[deciding[0]]
        # A marginal pass misses the limit only with its uncertainty.
        missing = curve.value if ranks.max() > 1 else curve.high if upper else curve.low
        peak_hz = _peak_width_hz(frequency_hz, sign * missing > limit, float(points_hz[deciding[1]]))
        needed_step_hz = None if peak_hz is None else max(peak_hz / 2, _AS_FINE * step_hz)
    return replace(
        outcome,
        step_hz=step_hz,
        needed_step_hz=needed_step_hz,
        verdict=VERDICTS[ranks.max()],
        worst_db=sign * float(value[worst]),
        u95_db=u95_db(worst),
        worst_hz=float(points_hz[worst[1]]),
        where=list(curves)[worst[0]],
        margin_db=limit - float(value[worst]),
        holds_from_hz=holds_from_hz,
        holds_to_hz=holds_to_hz,
        reason=None if ranks[worst] == ranks.max() else f"the verdict is set by {elsewhere}",
    )


def covers(frequency_hz: Real, band_hz: tuple[float, float]) -> bool:
    """Whether the sweep reaches both edges, with no gap wider than a quarter of the band and 1 %."""
    start, stop = band_hz
    slack = EDGE_TOLERANCE * stop
    if len(frequency_hz) < 2 or frequency_hz[0] > start + slack or frequency_hz[-1] < stop - slack:
        return False
    return _widest_gap_hz(frequency_hz, band_hz) <= max((stop - start) / 4, stop / 100) + slack


def _widest_gap_hz(frequency_hz: Real, band_hz: tuple[float, float]) -> float:
    start, stop = band_hz
    slack = EDGE_TOLERANCE * stop
    gaps_hz = np.diff(frequency_hz)[(frequency_hz[1:] > start + slack) & (frequency_hz[:-1] < stop - slack)]
    return float(gaps_hz.max(initial=0))


def _peak_width_hz(frequency_hz: Real, missed: Flags, at_hz: float) -> float | None:
    """Of the span around `at_hz` that misses the limit. None if that reaches an end of the sweep.

    It is then no peak, but a curve that rises towards the band's edge. Every sweep is judged there.
    """
    below, above = (np.flatnonzero(~missed & side) for side in (frequency_hz < at_hz, frequency_hz > at_hz))
    if not (below.size and above.size):
        return None
    return float(frequency_hz[above[0] - 1] - frequency_hz[below[-1] + 1])


def overall(outcomes: Iterable[Outcome], *, bench_fault: bool) -> Verdict | None:
    """None where there are no limits. A part that fails one limit fails, even if another is unjudged."""
    verdicts = {outcome.verdict for outcome in outcomes}
    if bench_fault:
        return "error"
    if "fail" in verdicts:
        return "fail"
    return max(verdicts, key=VERDICTS.index, default=None)


def _widest_span(
    frequency_hz: Real, holds: Flags, band_hz: tuple[float, float]
) -> tuple[float | None, float | None]:
    changes = np.flatnonzero(np.diff(holds, prepend=False, append=False))
    spans = [
        (float(frequency_hz[first]), float(frequency_hz[end - 1]))
        for first, end in changes.reshape(-1, 2)
        if frequency_hz[first] <= band_hz[1] and frequency_hz[end - 1] >= band_hz[0]
    ]
    return max(spans, key=lambda span: span[1] - span[0]) if spans else (None, None)
