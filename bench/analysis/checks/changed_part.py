"""Whether the part of a turned run was exchanged, or has changed, between two of its sweeps."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from bench.analysis.blocks import power
from bench.analysis.checks.anchors import DB_PER_X
from bench.analysis.checks.boltings import term_by_term
from bench.analysis.checks.review import Review
from bench.analysis.measurement import Budget, Complex, Flags, Measurement, Real
from bench.analysis.methods.harmonics import Turns, terms_of
from bench.analysis.methods.subsets import FAR_TERMS, LEAST_STEP_DB
from bench.analysis.passband import SUSPECT_LOSS_DB, is_finite, missing_power_db, passband, quantile
from bench.analysis.uncertainty import Variances

#: A mean square, in units of its variance. A joint errs alike at all frequencies, and has long tails.
_DIFFERS = 16.0
#: The same for the worst term of two sweeps at one hole.
_ANOTHER_PART = 10.0
#: As a power. Another part's change may cancel some of the load's.
_AS_NEAR = 3.0
#: By so much the cables may have turned the cross-polar wave against the through path, unseen.
_CABLES_RAD = np.radians(np.linspace(-3, 3, 13))


def may_lose_power(measurement: Measurement, index: int) -> bool:
    """Whether this sweep misses more than the others of its pass. With no through path, nothing shows it."""
    own = measurement.sweeps[index]
    if own.s.shape[-1] == 2 and not _passes(own.s):
        return True
    series = [s for s in measurement.sweeps if s.kind.turned and (s.third, s.ports) == (own.third, own.ports)]
    with np.errstate(all="ignore"):
        own_db, *series_db = (quantile(_missing_db(each.s, own.s)) for each in (own, *series))
    return not own_db - quantile(np.array(series_db)) < SUSPECT_LOSS_DB


def _missing_db(s: Complex, like: Complex) -> Real:
    """In the passband of `like`."""
    if s.shape[-1] > 2:
        return missing_power_db(s[passband([like])])
    return np.asarray(-10 * np.log10(power(s[power(like[:, 1, 0]) > 0.5]).sum(axis=(1, 2)) / 2))


def unlike_its_retake(replaced: Complex, measurement: Measurement, index: int, budget: Budget) -> bool:
    """Whether more lies between two sweeps at one hole than a moved cable or a new calibration explains."""
    with np.errstate(all="ignore"):
        # The sweeps may show larger residuals than the budget has.
        terms = Review(measurement, budget, None).terms
        if replaced.shape[-1] < 4:
            terms = replace(terms, port_match=terms.port_match + terms.load)
        change = term_by_term(replaced, measurement.sweeps[index].s, terms, recalibrated=True)
    return bool(change.max() > _ANOTHER_PART)


def step_in_ar_db(measurement: Measurement, budget: Budget, later: Collection[int]) -> float | None:
    """By how much the far part's AR differs in the `later` sweeps, if that is beyond their uncertainty."""
    with np.errstate(all="ignore"):
        review = Review(measurement, budget, None)
        if (turns := review.pair.turns) is None:
            return None
        # Of two passes, the one without the through path gives the axial ratio.
        steps = [
            step
            for step in review.sound("pair")
            if not (step.third or (step.in_a_pass and _passes(measurement.sweeps[step.index].s)))
        ]
        after = np.array([step.index in later for step in steps])
        if after.all() or not after.any():
            return None
        points = passband(turns.sweeps)
        sampled = Turns([s[points] for s in turns.sweeps], turns.angles_rad, turns.cables_rad)
        return _step_db(sampled, after, review.terms)


def _passes(s: Complex) -> bool:
    return quantile(power(s[is_finite(s), 1, 0]), 0.9) > 0.5


def _step_db(turns: Turns, after: Flags, terms: Variances) -> float | None:
    """Fits each cross-polar term to its two harmonics, and to a step in the one that turns with the part."""
    values, found = terms_of(turns), []
    for cross, through, sense in FAR_TERMS[turns.ports]:
        rotor, size = turns.rotor**sense, np.abs(values[through]).mean(axis=0)
        x = values[cross] / size
        x = x[:, np.isfinite(x).all(axis=0)]
        design = np.stack([rotor * after, rotor, rotor.conj()], axis=1)
        if not x.size or np.linalg.matrix_rank(design, tol=0.05) < 3:
            return None
        solver = np.linalg.pinv(design)
        tried = x * np.exp(1j * _CABLES_RAD[:, None] * after)[:, :, None]
        steps = power(solver[0] @ tried).mean(axis=-1)
        left = power(tried - design @ (solver @ tried)).sum(axis=1).mean(axis=-1).min()
        cables = 2 * terms.angle + 2 * terms.near_cable if turns.ports == 4 else terms.far_cable
        expected = terms.noise + terms.joint_cross_polar + power(x).mean() * cables
        scatter = left / (len(x) - 3) if len(x) > 3 else 0
        variance = power(solver[0]).sum() * max(expected, scatter)
        found.append((steps.min(), variance, steps[len(steps) // 2]))
    least, variance, measured = np.mean(found, axis=0)
    beyond_doubt = least > _DIFFERS * variance and DB_PER_X * least**0.5 > LEAST_STEP_DB
    return float(DB_PER_X * measured**0.5) if beyond_doubt else None


def agrees_with_the_first_pass(measurement: Measurement, index: int) -> bool:
    """Whether this sweep of a second pass is as near to the first pass, in S11, as its later ones are.

    A loose joint would have taken it further away.
    """
    turned = [each for each in measurement.sweeps if each.kind.turned and not each.third]
    own = measurement.sweeps[index]
    first = {each.angle_deg: each.s for each in turned if each.ports == turned[0].ports}
    second = [each for each in turned if each.ports == own.ports and each.angle_deg in first]
    if own.ports == turned[0].ports or own.angle_deg not in first or len(second) < 2:
        return False
    with np.errstate(all="ignore"):
        points = power(turned[0].s[:, 1, 0]) > 0.5
        own_change, *later = (
            quantile(power((each.s - first[each.angle_deg])[points, 0, 0]))
            for each in (own, *(each for each in second if each is not own))
        )
    return own_change < _AS_NEAR * quantile(np.array(later))
