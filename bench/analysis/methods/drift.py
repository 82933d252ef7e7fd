"""The bench's transmission drifts, so missing power is judged against the last few sound boltings."""

from collections.abc import Sequence
from math import isfinite
from statistics import median, median_low

import numpy as np

from bench.analysis.measurement import Budget, Real
from bench.analysis.passband import SUSPECT_LOSS_DB, quantile

#: Enough that two lossy feeds do not move the median, and few enough to lag a drift by two feeds only.
RECENT_FEEDS = 5
FIRST_FEEDS = 3
#: A larger step from one feed to the next is a fault, and is not added back.
_LARGEST_STEP_DB = 0.15


def recent_loss(values: Sequence[float]) -> float | None:
    """The excess loss in dB to expect of the next feed, from those of earlier ones, oldest first.

    A loose joint hides under too high a value, so this follows a step down at once, and a rise only slowly.
    """
    recent = [value for value in values if isfinite(value)][-RECENT_FEEDS:]
    return min(median_low(recent), recent[-1]) if recent else None


def with_own_gain(recent_db: float | None, excess_db: float | None) -> float | None:
    """The first feed after a step in gain shows that step itself, and has it added back as later ones do."""
    if recent_db is None or excess_db is None:
        return recent_db
    step_db = min(recent_db, 0) - excess_db
    return excess_db if SUSPECT_LOSS_DB / 2 < step_db <= _LARGEST_STEP_DB else recent_db


def characterised_gain_db(pair_loss_db: Real, budget: Budget) -> float:
    """The least gain that the bench had at the characterisation, where a passive partner lost nothing."""
    gain_db = (budget.reference_loss_db or 0) - quantile(pair_loss_db)
    return gain_db if gain_db > 0 else 0.0


def first_loss(values: Sequence[float]) -> float:
    """The excess loss that drift is counted from, by the first feeds. Those after a step are left out."""
    return median(value for value in values[:FIRST_FEEDS] if abs(value - values[0]) <= SUSPECT_LOSS_DB)


def expected_loss_db(pair_loss_db: Real, budget: Budget) -> Real:
    """What a sound feed and the reference lose together. An excess loss is counted from this."""
    if budget.reference_loss_db is None:
        return pair_loss_db
    return np.minimum(pair_loss_db, 2 * budget.reference_loss_db + SUSPECT_LOSS_DB / 2)
