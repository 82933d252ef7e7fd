"""A file's frequencies as one rising sweep, whatever order its segments were saved in."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from bench.analysis.measurement import Complex, Real
from sequences.errors import InputError
from sequences.units import FREQUENCY_EXPONENTS, format_frequency

#: Two readings of one frequency differ by noise and drift, which stay below this in |S| (−34 dB).
_SEAM_TOLERANCE = 0.02
#: Fewer points than this may be evenly spaced by chance.
_FEWEST_EVEN = 5


def in_hertz(values: Real, unit: str) -> Real:
    exponent = FREQUENCY_EXPONENTS[unit]
    # Rounding to a millihertz makes 4.1 GHz the same number as 4100000000 Hz.
    frequency_hz: Real = np.round(values * 10.0**exponent, 3) if exponent else values.copy()
    return frequency_hz


def not_over_frequency(place: str, what: str) -> InputError:
    return InputError(
        f"{place}: this is {what}, and not a frequency sweep. Set the analyser to a linear frequency sweep, "
        "turn any time-domain transform off, and save it again as Touchstone."
    )


def one_rising_sweep(
    frequency_hz: Real, s: Complex, place: Callable[[int], str]
) -> tuple[Real, Complex, tuple[str, ...]]:
    """The points in rising order, each frequency once, and notes on what that took.

    `s` has shape (N, P, P). `place` gives the file and line of a point, for messages.
    """
    if frequency_hz.min() < 0:
        raise InputError(
            f"{place(int(frequency_hz.argmin()))}: the frequency is negative. "
            "Save a frequency sweep, not a time or power one."
        )
    if (np.diff(frequency_hz) > 0).all():
        return frequency_hz, s, ()
    rising_hz, firsts, groups, counts = np.unique(
        frequency_hz, return_index=True, return_inverse=True, return_counts=True
    )
    notes = _merging(frequency_hz, s, firsts[groups], place) + _ordering(frequency_hz, rising_hz, place)
    total = np.zeros((len(rising_hz), *s.shape[1:]), np.complex128)
    np.add.at(total, groups, s)
    return rising_hz, total / counts[:, None, None], notes


def _merging(
    frequency_hz: Real, s: Complex, firsts: NDArray[np.intp], place: Callable[[int], str]
) -> tuple[str, ...]:
    """`firsts` gives for each point the first one that has its frequency."""
    again = np.flatnonzero(firsts != np.arange(len(firsts)))
    if not len(again):
        return ()
    shared_hz = np.unique(frequency_hz[again])
    if len(again) >= len(firsts) - len(again):
        raise InputError(
            f"{place(int(again[0]))}: the frequency {format_frequency(frequency_hz[again[0]])} is repeated, "
            "and so are the others: the file holds several sweeps, or a sweep of time, power or a parameter. "
            "Save one frequency sweep in each file."
        )
    apart = np.abs(s[again] - s[firsts[again]]).max(axis=(1, 2))
    if apart.max() > _SEAM_TOLERANCE:
        worst = int(again[apart.argmax()])
        raise InputError(
            f"{place(worst)}: the frequency {format_frequency(frequency_hz[worst])} is repeated, with values "
            f"that differ by {apart.max():.2g}. Sweep again, with no overlapping segments."
        )
    more = f" and {len(shared_hz) - 1} more" if len(shared_hz) > 1 else ""
    return (
        f"Segments share {format_frequency(shared_hz[0])}{more}: the readings were merged as their mean.",
    )


def _ordering(frequency_hz: Real, rising_hz: Real, place: Callable[[int], str]) -> tuple[str, ...]:
    falls = np.flatnonzero(np.diff(frequency_hz) < 0) + 1
    if not len(falls):
        return ()
    steps_hz = np.diff(rising_hz)
    backwards = (np.diff(frequency_hz) <= 0).all()
    segments = np.diff([0, *falls, len(frequency_hz)]).min() > 1
    even = len(rising_hz) >= _FEWEST_EVEN and np.ptp(steps_hz) <= 0.01 * steps_hz.mean()
    # One point out of place, which fits no even grid, is a damaged number sooner than a segment.
    if not (backwards or segments or even):
        before, after = map(format_frequency, frequency_hz[falls[0] - 1 : falls[0] + 1])
        raise InputError(
            f"{place(int(falls[0]))}: the frequency {after} falls back from {before}, "
            "and does not begin a segment. Save or copy the file again."
        )
    return ("The points were out of order, and were sorted by frequency.",)
