"""The bench's transmission drifts, so missing power is judged against the last few sound boltings."""

from collections.abc import Sequence
from math import isfinite
from statistics import median_low

#: Enough that two lossy feeds do not move the median, and few enough to lag a drift by two feeds only.
RECENT_FEEDS = 5


def recent_loss(values: Sequence[float]) -> float | None:
    """The excess loss in dB to expect of the next feed, from those of earlier ones, oldest first.

    A loose joint hides under too high a value, so this follows a step down at once, and a rise only slowly.
    """
    recent = [value for value in values if isfinite(value)][-RECENT_FEEDS:]
    return min(median_low(recent), recent[-1]) if recent else None
