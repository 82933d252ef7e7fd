"""Whether nothing was touched between two sweeps."""

from dataclasses import replace

import numpy as np

from bench.analysis.checks.boltings import untouched, untouched_alone
from bench.analysis.checks.same_part import same_at_one_hole, same_but_for_cables
from bench.live.identity.likeness import same_hookup
from bench.records.run import Run, SweepRecord
from sequences.connections import CONNECTIONS


def nothing_touched(before: SweepRecord, after: SweepRecord, run: Run) -> bool:
    if before is after:
        return True
    if not (same_set_up(before, after) and same_grid(before, after)):
        return False
    budget = run.provenance.budget
    if not run.sequence.needs_reference:
        return untouched_alone(before.s, after.s, budget)
    if not untouched(before.s, after.s, budget):
        return False
    if after.s.shape[-1] != 2 or not CONNECTIONS[after.connection].joined:
        return True
    # Two feeds' reflections may differ as if a cable had been bumped. But a bump turns the through path too.
    bump_deg = 2 * abs(np.angle(np.nansum(after.s[:, 1, 0] * before.s[:, 1, 0].conj()), deg=True))
    bumped = replace(budget, far_cable_phase_deg=max(budget.far_cable_phase_deg, float(bump_deg)))
    return same_at_one_hole(before.s, after.s, bumped)


def only_cables_moved(before: SweepRecord, after: SweepRecord, run: Run) -> bool:
    """For a part by itself. A weak sign, since two good parts may differ in just that way."""
    comparable = same_set_up(before, after) and same_grid(before, after)
    return comparable and same_but_for_cables(before.s, after.s, run.provenance.budget)


def left_on_at_any_angle(before: SweepRecord, after: SweepRecord, run: Run) -> bool:
    """Whatever angles the two runs gave it: the last of one series is the first of the next."""
    return nothing_touched(replace(before, angle_deg=after.angle_deg), after, run)


def same_set_up(one: SweepRecord, other: SweepRecord) -> bool:
    turned = CONNECTIONS[one.connection].turned and CONNECTIONS[other.connection].turned
    return same_hookup(one, other) and (not turned or one.angle_deg == other.angle_deg)


def same_grid(one: SweepRecord, other: SweepRecord) -> bool:
    return np.array_equal(one.frequency_hz, other.frequency_hz)
