"""Which of a line's recent boltings is of the same feed as a new one, where there is no anchor.

At one hole, the near side's errors are the same in both sweeps, and any two feeds differ clearly. A turn
shows those errors, and the room that they need hides what tells uniform feeds apart.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from bench.analysis.checks.boltings import Disagreement, variances_of
from bench.analysis.checks.same_part import LOSS_DIFFERS_DB
from bench.analysis.measurement import Budget, Complex, Real
from bench.analysis.methods.bolting import Bolting
from bench.analysis.methods.reference import Reference
from bench.analysis.passband import passband, spread
from bench.analysis.results import Characterisation

#: Mean squares, in units of their variance for one feed.
_ALIKE = 5.5
#: These are a mean of four terms, and so scatter less.
_REFLECTIONS_AT_ONE_HOLE = 2.5
#: After a turn, the variances have more room for the near side than one feed needs.
_TURNED_CROSS_POLAR, _TURNED_REFLECTIONS = 1.5, 4.0
#: Where any third feed is nearer than this, the line is too uniform for a turned likeness to mean much.
_APART, _APART_FROM_THE_LAST = 60.0, 15.0
#: The sine of the largest turn that counts as the same hole, or the opposite one.
_ONE_HOLE = 0.1
_POINTS = 48


def bolted_twice(
    others: Sequence[tuple[str, Complex]],
    sweep: Complex,
    frequency_hz: Real,
    reference: Characterisation,
    budget: Budget,
) -> int | None:
    """The place of the first of `others`, each a serial number and a bolting (N, 4, 4), that is this feed.

    The first is the feed that came just before.
    """
    with np.errstate(all="ignore"):
        points = passband([sweep])
        points = points[spread(len(points), _POINTS)]
        near, terms = (
            Reference.on_grid(reference, frequency_hz).at(points),
            variances_of(sweep, sweep, budget),
        )
        own = Bolting.of(sweep[points], near, terms)
        boltings = [Bolting.of(s[points], near, terms) for _, s in others]

        @cache
        def distance(place: int) -> float:
            """With room for the near side's errors at any turn."""
            return Disagreement.of(boltings[place], own, terms, recalibrated=True).largest

        def stands_out(place: int) -> bool:
            rest = (n for n, (serial, _) in enumerate(others) if serial != others[place][0])
            apart = _APART if place else _APART_FROM_THE_LAST
            return distance(place) < _ALIKE and not any(distance(n) < apart for n in rest)

        for place, bolting in enumerate(boltings):
            found = Disagreement.of(bolting, own, terms)
            if abs(found.extra_loss_db) > LOSS_DIFFERS_DB or not found.largest < _ALIKE:
                continue
            if abs(np.sin(found.turn_rad)) < _ONE_HOLE:
                close = found.reflections < _REFLECTIONS_AT_ONE_HOLE
            else:
                close = found.cross_polar < _TURNED_CROSS_POLAR and found.reflections < _TURNED_REFLECTIONS
                close = close and stands_out(place)
            if close:
                return place
    return None
