"""A break is a time in which somebody may have changed the reference, or put it right, unseen.

The bench has then swept nothing for `line.break_after`, or another person has started a run on it.
"""

from collections.abc import Iterable
from itertools import pairwise

from bench.settings import LineRules
from bench.store.anchors import AtTheBench


def first_break(sweeps: Iterable[AtTheBench], rules: LineRules, *, in_a_sitting: bool = False) -> str | None:
    """In words, if there is one among a station's sweeps, oldest first.

    In a sitting, one operator hands the running bench to the next, so that is no break.
    """
    for before, after in pairwise(sweeps):
        idle_s = (after.at - before.at).total_seconds()
        if idle_s > rules.break_after:
            return f"the bench has stood idle for {idle_s / 60:.0f} min"
        if not in_a_sitting and after.operator.casefold() != before.operator.casefold():
            return f"{after.operator} has taken over from {before.operator}"
    return None
