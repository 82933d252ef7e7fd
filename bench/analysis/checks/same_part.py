"""Whether two sweeps are so alike that they are probably of one part, bolted on twice."""

from dataclasses import replace

import numpy as np

from bench.analysis.blocks import power
from bench.analysis.checks.boltings import Disagreement, as_boltings, term_by_term, untouched, variances_of
from bench.analysis.measurement import Budget, Complex, Real
from bench.analysis.methods.bolting import Bolting
from bench.analysis.methods.reference import Reference
from bench.analysis.passband import passband, quantile
from bench.analysis.results import Characterisation
from bench.analysis.uncertainty import Variances

#: A mean square, in units of its variance for one part.
_ALIKE = 5.0
#: Behind an anchor, feeds differ by so much more that one feed's own boltings can be given more room.
_ALIKE_BEHIND_AN_ANCHOR = 8.0
#: For the worst of all terms. One simulated pair stays under 10, and two of a uniform line exceed 50.
_ALIKE_AT_ONE_HOLE = 14.0
#: A through path on two ports has no cross-polar term, so feeds differ much less in it.
_ALIKE_ON_TWO_PORTS = 3.0
#: The same with room for two calibrations, which hides most of what tells feeds of one line apart.
_ALIKE_ACROSS_A_CALIBRATION = 2.0
#: How far a cable's phase may have moved while a part was left on.
_CABLE_MOVED_RAD = np.radians(6)
#: Among many feeds, a chance likeness is as many times likelier. So there a bound has only this share.
AMONG_MANY = 0.5
#: More than the analyser may drift before the line stops.
LOSS_DIFFERS_DB = 0.15


def same_part(
    before: Complex, after: Complex, frequency_hz: Real, reference: Characterisation | None, budget: Budget
) -> bool:
    """True if two sweeps, (N, P, P), are very likely of one part, even re-bolted or calibrated anew."""
    if before.shape != after.shape:
        return False
    with np.errstate(all="ignore"):
        terms = variances_of(before, after, budget)
        if reference is not None and before.shape[-1] == 4:
            boltings = as_boltings(before, after, frequency_hz, reference, terms)
            return Disagreement.of(*boltings, terms, recalibrated=True).largest < _ALIKE
        # Only a pair's weak terms tell parts apart more finely than a new calibration changes them.
        recalibrated = before.shape[-1] == 4 and quantile(power(before[:, 2, 0])) > 0.8
        return bool(term_by_term(before, after, terms, recalibrated=recalibrated).max() < _ALIKE)


def may_be_the_same(before: Complex, after: Complex, budget: Budget) -> bool:
    """For two sweeps at one hole, on two or three ports, with a calibration in between. A weak sign."""
    with np.errstate(all="ignore"):
        change = term_by_term(before, after, variances_of(before, after, budget), recalibrated=True)
        return bool(change.max() < _ALIKE_ACROSS_A_CALIBRATION)


def same_but_for_cables(before: Complex, after: Complex, budget: Budget) -> bool:
    """For two sweeps of a part by itself, (N, P, P): whether small phases in the cables explain it all."""
    with np.errstate(all="ignore"):
        overlap = np.nansum(after * before.conj(), axis=0)
        # A reflection passes its cable twice.
        turned_rad = np.angle(overlap.diagonal())
        size = np.nanmedian(np.abs(before.diagonal(axis1=1, axis2=2)), axis=0)
        change = np.nanmedian(np.abs((after - before).diagonal(axis1=1, axis2=2)), axis=0)
    small = np.abs(turned_rad).max() < 2 * _CABLE_MOVED_RAD and (change < 2 * _CABLE_MOVED_RAD * size).all()
    return bool(small) and untouched(before, after, budget)


def same_feed_on_another_reference(
    before: Complex,
    after: Complex,
    frequency_hz: Real,
    references: tuple[Characterisation, Characterisation],
    budget: Budget,
) -> bool:
    """As `same_part`, for two boltings, (N, 4, 4), that each have their own reference taken off."""
    return (
        with_own_references(before, after, frequency_hz, references, budget, recalibrated=True).largest
        < _ALIKE
    )


def with_own_references(
    before: Complex,
    after: Complex,
    frequency_hz: Real,
    references: tuple[Characterisation, Characterisation],
    budget: Budget,
    *,
    recalibrated: bool,
) -> Disagreement:
    with np.errstate(all="ignore"):
        terms, points = variances_of(before, after, budget), passband([before, after])
        first, second = (
            Bolting.of(s[points], Reference.on_grid(stored, frequency_hz).at(points), terms)
            for s, stored in zip((before, after), references, strict=True)
        )
        return Disagreement.of(first, second, terms, recalibrated=recalibrated)


def same_at_one_hole(before: Complex, after: Complex, budget: Budget, share: float = 1) -> bool:
    """True if two sweeps, (N, P, P), under one calibration are of one pair, bolted twice at one hole.

    The opposite hole serves too. No reference has to be taken off, since the near side is the same in both.
    """
    with np.errstate(all="ignore"):
        # The analyser's gain may have drifted in between. Only a through path shows that.
        then, now = (quantile(power(s).sum(axis=(1, 2))) for s in (before, after))
        gain = (now / then) ** 0.5 if then > 1 else 1.0
        change = term_by_term(before * gain, after, variances_of(before, after, budget), recalibrated=False)
        alike = _ALIKE_ON_TWO_PORTS if then > 1 and before.shape[-1] == 2 else _ALIKE_AT_ONE_HOLE
        return bool(change.max() < share * alike and abs(20 * np.log10(gain)) < LOSS_DIFFERS_DB)


def same_feed_at_any_hole(
    before: Complex,
    after: Complex,
    frequency_hz: Real,
    reference: Characterisation,
    budget: Budget,
    share: float = 1,
) -> bool | None:
    """For two boltings, (N, 4, 4), under the calibration of the reference's anchor. None if it has none.

    With the near side's errors taken off, even feeds of one line differ clearly in their reflections.
    """
    if (found := behind_an_anchor(before, after, frequency_hz, reference, budget)) is None:
        return None
    # The cross-polar term has long tails, and does little to tell twins apart, so it keeps its whole bound.
    largest = max(found.coupling / share, found.reflections / share, found.cross_polar)
    return largest < _ALIKE_BEHIND_AN_ANCHOR and abs(found.extra_loss_db) < LOSS_DIFFERS_DB


def behind_an_anchor(
    before: Complex, after: Complex, frequency_hz: Real, reference: Characterisation, budget: Budget
) -> Disagreement | None:
    with np.errstate(all="ignore"):
        points = passband([before, after])
        near = Reference.on_grid(reference, frequency_hz).at(points)
        if near.near_side is None:
            return None
        near, terms = replace(near, transfer=near.near_side.applied_to(near.transfer)), Variances.of(budget)
        first, second = (Bolting.of(s[points], near, terms) for s in (before, after))
        return Disagreement.of(first, second, terms, anchored=True)
