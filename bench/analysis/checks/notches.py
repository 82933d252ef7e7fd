"""Narrow notches with power missing, such as a mode that is trapped between the two septa makes.

One polarization passes 1 − k/(1 + j·(f − f0)/w). The power that it loses falls off with the square of the
distance from f0, but the wave that it scatters only with the distance, and so reaches much further.
"""

from dataclasses import dataclass

import numpy as np

from bench.analysis.blocks import power
from bench.analysis.measurement import Complex, Flags, Real
from bench.analysis.passband import Indices, missing_power_db, quantile
from bench.analysis.uncertainty import NEPER_PER_DB, Variances

#: A notch is over within this share of its frequency on each side, which holds for a Q of 200 or more.
_REACH = 0.006
_LEAST_DB = 0.02
#: Tracking ripples by its full size between points that are this share of their frequency apart.
_RIPPLE_SPAN = 0.03
#: A resonance that dissipates less than this share of what it stops is a part's own reflection.
_DISSIPATED = 0.25
#: In half-widths: the points that tell nothing of the part.
_CORE = 2.5
#: The depth and the width are read from few points.
_MARGIN = 1.3


@dataclass(frozen=True)
class Notch:
    centre_hz: float
    #: Both (N,): the points inside it, and a bound on the amplitude of the wave that it scatters.
    core: Flags
    wave: Real


def find_notches(s: Complex, frequency_hz: Real, terms: Variances) -> list[Notch]:
    """In one sweep of a pair, (N, P, P), the deepest first."""
    count = len(s)
    if count < 5 or frequency_hz[-1] <= frequency_hz[0]:
        return []
    missing_db, here = missing_power_db(s), np.arange(count)
    below = np.minimum(np.searchsorted(frequency_hz, frequency_hz * (1 - _REACH)), here - 1)
    above = np.maximum(np.searchsorted(frequency_hz, frequency_hz * (1 + _REACH)), here + 1)
    # At an end of the sweep, the one side stands for both.
    below, above = np.where(below < 1, above, below), np.where(above > count - 2, below, above)
    below, above = below.clip(0, count - 1), above.clip(0, count - 1)
    rise_db = missing_db - np.maximum(missing_db[below], missing_db[above])
    peaks = np.flatnonzero(rise_db > _LEAST_DB)
    if not len(peaks):
        return []

    passed = power(s[:, -2:, : s.shape[-1] - 2]).sum(axis=1).mean(axis=1)
    reflected = power(s.diagonal(axis1=1, axis2=2)).mean(axis=1) + power(s[:, -1, -2])
    span = np.abs(frequency_hz[above] / frequency_hz - 1)
    rough_db = quantile(np.abs(missing_db - (missing_db[below] + missing_db[above]) / 2)[passed > 0.5])
    ripple_db = 2 * terms.tracking**0.5 / NEPER_PER_DB * np.minimum(span / _RIPPLE_SPAN, 1) ** 2
    least_db = np.maximum(_LEAST_DB + ripple_db, 8 * np.nan_to_num(rough_db))

    notches: list[Notch] = []
    for peak in peaks[np.argsort(-rise_db[peaks])].tolist():
        sides = [below[peak], above[peak]]
        window = here[max(peak - abs(peak - sides[0]), 0) : peak + abs(sides[1] - peak) + 1]
        if (
            rise_db[peak] < least_db[peak]
            or passed[sides].min() < 0.5
            or missing_db[peak] < np.nanmax(missing_db[max(peak - 1, 0) : peak + 2])
        ):
            continue
        # Loss also climbs towards an end of the sweep, but then it does so further in as well.
        further = min(max(2 * sides[0] - peak, 0), count - 1)
        if sides[0] == sides[1] and not missing_db[sides[0]] - missing_db[further] < 0.15 * rise_db[peak]:
            continue
        lost = np.nan_to_num(1 - 10 ** ((missing_db[sides].mean() - missing_db) / 10))
        stopped = 1 - passed[peak] / passed[sides].mean()
        # Residuals make a reflection seem to lose power, and what goes into a termination is not seen.
        echo = np.nanmax(reflected[window]) - reflected[sides].min()
        feigned = 2 * (terms.directivity**0.5 + terms.port_match**0.5) * echo**0.5 + (s.shape[-1] == 3) * echo
        if lost[peak] < _DISSIPATED * stopped + feigned or any(notch.core[peak] for notch in notches):
            continue
        # Half of the power is in the polarization that passes 1 − k.
        k = max(1 - np.sqrt(max(1 - 2 * stopped, 0)), stopped, lost[peak])
        notches.append(_notch(frequency_hz, lost * k / lost[peak], peak, window))
    return notches


def _notch(frequency_hz: Real, dip: Real, peak: int, window: Indices) -> Notch:
    """`dip` is k/(1 + ((f − f0)/w)²), less its value at the window's ends. Its whole area is π·k·w."""
    steps_hz, distance_hz = np.gradient(frequency_hz), np.abs(frequency_hz - frequency_hz[peak])
    depth, step_hz = float(dip[peak]), float(steps_hz[peak])
    area_hz = float(dip[window].clip(min=0) @ steps_hz[window])
    half_width_hz = area_hz / (np.pi * depth)
    for _ in range(3):
        reach = max(distance_hz[window].max() / half_width_hz, 1.5)
        strength_hz = area_hz / (2 * (np.arctan(reach) - reach / (1 + reach**2)))
        half_width_hz = strength_hz / (depth * (1 + reach**-2))
    if half_width_hz < step_hz and 0 < peak < len(dip) - 1:
        # The bottom may lie between two points. The reciprocal is a parabola, which three points fix.
        before, at, after = 1 / dip[peak - 1 : peak + 2].clip(depth / 100, depth)
        bend = max((before + after) / 2 - at, 1e-9)
        bottom = max(at - (after - before) ** 2 / (16 * bend), at / 8)
        strength_hz = max(strength_hz, step_hz * min((bend * bottom) ** -0.5, 2 * depth))
    wave = _MARGIN * strength_hz / np.hypot(half_width_hz, np.maximum(distance_hz - step_hz / 2, 0))
    return Notch(float(frequency_hz[peak]), distance_hz <= _CORE * half_width_hz, wave)
