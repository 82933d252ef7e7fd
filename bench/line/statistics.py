"""Process capability and a control chart for one value per part, in the order of testing."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from bench.analysis.measurement import AnalysisError, Real

ENOUGH_PARTS = 30

Rule = Literal["beyond-limits", "shift", "trend", "excursion"]

# The mean and the median range of two normal values, in standard deviations.
_MEAN_RANGE = 1.128
_MEDIAN_RANGE = 0.954
# The chance of a false alarm that each test for drift may take, for a whole lot of any size.
_FALSE_ALARM = {"shift": 0.03, "trend": 0.01, "excursion": 0.01}
_SHORTEST_SHIFT = 3
_SHORTEST_EXCURSION = 8


@dataclass(frozen=True)
class Capability:
    count: int
    mean: float
    #: The sample standard deviation of the whole lot, so that drift and bad parts count against it.
    sigma: float
    cpk: float | None
    caution: str | None


@dataclass(frozen=True)
class Signal:
    """A part beyond the limits, or the part at which a change most likely began. `index` counts from 0."""

    index: int
    rule: Rule


@dataclass(frozen=True)
class ControlChart:
    centre: float
    lower: float
    upper: float
    signals: tuple[Signal, ...]
    #: The process has moved. A lone part beyond the limits is not drift.
    drift: bool


def capability(values: ArrayLike, limit: float, upper: bool) -> Capability:
    """One-sided Cpk: the distance from the mean to the limit, over three standard deviations.

    Sigma is that of the whole lot, not the short-term one; AIAG's SPC manual calls this index Ppk.
    """
    data = _checked(values)
    if not math.isfinite(limit):
        raise AnalysisError("Cpk needs a finite limit.")
    count, mean = len(data), float(data.mean())
    sigma = float(data.std(ddof=1)) if np.ptp(data) else 0.0
    if not sigma:
        return Capability(count, mean, 0.0, None, "Cpk needs at least two parts whose values differ.")
    caution = None
    if count < ENOUGH_PARTS:
        caution = f"Only {count} parts: Cpk is a rough guide under {ENOUGH_PARTS}."
    elif abs(np.mean(((data - mean) / sigma) ** 3)) > 1 + 2 * math.sqrt(6 / count):
        caution = "The values are skewed or have outliers, so Cpk does not predict the yield."
    return Capability(count, mean, sigma, (limit - mean if upper else mean - limit) / (3 * sigma), caution)


def control_chart(values: ArrayLike) -> ControlChart:
    """An individuals chart: the mean ± 3 sigma, with sigma from the mean moving range.

    Outliers are left out of the limits, which they would otherwise widen until they hid themselves. Drift is
    judged on ranks, because the usual run rules fire on almost every long or skewed lot that is stable.
    """
    data = _checked(values)
    usual = _without_outliers(data)
    centre = float(np.clip(usual.mean(), usual.min(), usual.max()))
    width = 3 * float(np.abs(np.diff(usual)).mean()) / _MEAN_RANGE if len(usual) > 1 else 0.0
    beyond = [Signal(int(index), "beyond-limits") for index in np.flatnonzero(np.abs(data - centre) > width)]
    change = _find_change(data)
    signals = sorted([*beyond, change] if change else beyond, key=lambda signal: signal.index)
    return ControlChart(centre, centre - width, centre + width, tuple(signals), change is not None)


def _checked(values: ArrayLike) -> Real:
    data = np.asarray(values, dtype=np.float64)
    if data.ndim != 1 or not len(data) or not np.isfinite(data).all():
        raise AnalysisError("Statistics need one finite value for each part, and at least one part.")
    return data


def _without_outliers(data: Real) -> Real:
    if len(data) < 8:
        return data
    sigma = np.median(np.abs(np.diff(data))) / _MEDIAN_RANGE
    usual = data[np.abs(data - np.median(data)) <= 4 * sigma]
    return usual if sigma and 2 * len(usual) > len(data) else data


def _find_change(data: Real) -> Signal | None:
    """Test for a lasting shift, a steady trend, and a stretch that left the usual level and came back.

    While a process is stable every order of its ranks is equally likely, whatever its distribution.
    """
    count = len(data)
    if count < 2 * _SHORTEST_SHIFT or not np.ptp(data):
        return None
    _, group, ties = np.unique(data, return_inverse=True, return_counts=True)
    ranks = (np.cumsum(ties) - (ties - 1) / 2)[group]
    sums = np.append(0, np.cumsum((ranks - ranks.mean()) / ranks.std(ddof=1)))

    # The largest Mann-Whitney statistic over all splits,
    # with Siegmund's approximation of its tail.
    splits = np.arange(_SHORTEST_SHIFT, count - _SHORTEST_SHIFT + 1)
    steps = 1 / splits + 1 / (count - splits)
    scores = np.abs(sums[splits]) * np.sqrt(steps)
    split, shift_z = int(splits[scores.argmax()]), float(scores.max())
    crossings = float(np.sum(steps * np.exp(-0.583 * shift_z * np.sqrt(steps))))
    shift_p = _tail(shift_z) + shift_z * math.exp(-(shift_z**2) / 2) / math.sqrt(2 * math.pi) * crossings

    trend_z = abs(float(np.corrcoef(ranks, np.arange(count))[0, 1])) * math.sqrt(count - 1)
    start, excursion_z, windows = _strongest_window(sums)
    passed_over = excursion_z > max(shift_z, trend_z) + 1
    if windows * _tail(excursion_z) < _FALSE_ALARM["excursion"] and passed_over:
        return Signal(start, "excursion")
    if shift_p < _FALSE_ALARM["shift"] or _tail(trend_z) < _FALSE_ALARM["trend"]:
        return Signal(split, "trend" if trend_z > shift_z else "shift")
    return None


def _strongest_window(sums: Real) -> tuple[int, float, int]:
    """The start and score of the most unusual stretch, and the number tried, at doubling lengths."""
    count = len(sums) - 1
    start, best, windows, length = 0, 0.0, 0, _SHORTEST_EXCURSION
    while length <= count // 2:
        starts = np.arange(0, count - length + 1, length // 4)
        scores = np.abs(sums[starts + length] - sums[starts]) * math.sqrt(1 / length + 1 / (count - length))
        if scores.max() > best:
            start, best = int(starts[scores.argmax()]), float(scores.max())
        windows, length = windows + len(starts), 2 * length
    return start, best, windows


def _tail(z: float) -> float:
    """The chance that a standard normal value lies beyond ±z."""
    return math.erfc(z / math.sqrt(2))
