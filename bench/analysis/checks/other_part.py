"""Whether sweeps of two runs are clearly of different parts. Between this and likeness lies no answer."""

import numpy as np

from bench.analysis.blocks import power
from bench.analysis.checks.boltings import another_part, variances_of
from bench.analysis.checks.calibration import Residuals
from bench.analysis.checks.same_part import LOSS_DIFFERS_DB, behind_an_anchor, with_own_references
from bench.analysis.checks.sweeps import NamedSweep
from bench.analysis.measurement import Budget, Complex, Real
from bench.analysis.passband import passband, quantile
from bench.analysis.results import Characterisation

#: Mean squares, in units of their variance for one part.
_COUPLING_DIFFERS, _DIFFERS_BEHIND_AN_ANCHOR = 10.0, 16.0


def another_feed(
    before: Complex,
    after: Complex,
    frequency_hz: Real,
    references: tuple[Characterisation, Characterisation],
    budget: Budget,
    *,
    recalibrated: bool,
    loose: bool = False,
) -> bool:
    """For two boltings, (N, 4, 4), at any holes. With `loose`, the joint may have been loose in `before`."""
    found = with_own_references(before, after, frequency_hz, references, budget, recalibrated=recalibrated)
    if loose:
        return found.more_than_a_tightened_joint
    return found.clear or abs(found.extra_loss_db) > LOSS_DIFFERS_DB


def another_behind_an_anchor(
    before: Complex, after: Complex, frequency_hz: Real, reference: Characterisation, budget: Budget
) -> bool:
    """Finer, but only for two boltings that both had the near side which the reference's anchor shows."""
    found = behind_an_anchor(before, after, frequency_hz, reference, budget)
    return found is not None and max(found.coupling, found.reflections) > _DIFFERS_BEHIND_AN_ANCHOR


def another_coupling(before: Complex, after: Complex, budget: Budget) -> bool:
    """For two sweeps of a pair with both of the far part's ports.

    The size of S43 outlasts a turn, a calibration, crossed cables, a turned adapter and a moved blade.
    """
    with np.errstate(all="ignore"):
        terms, points = variances_of(before, after, budget), passband([before, after])
        then, now = np.abs(before[points]), np.abs(after[points])
        # A cross-polar wave brings a share of each reflection, the ports' own too, into S43.
        crossed = np.maximum(*(power(s[:, -2:, 0]).min(axis=-1) for s in (then, now)))
        reflected = np.maximum(*(power(s.diagonal(axis1=1, axis2=2)).max(axis=-1) for s in (then, now)))
        variance = terms.noise + terms.joint_reflection + 4 * crossed * (reflected + terms.port_match)
        variance += terms.tracking * power(now[:, -1, -2])
        return quantile(power(then[:, -1, -2] - now[:, -1, -2]) / variance, 0.75) > _COUPLING_DIFFERS


def another_at_every_hole(series: list[Complex], after: Complex, frequency_hz: Real, budget: Budget) -> bool:
    """For the angles of a pair and one later sweep. A poor calibration shows in them, and is allowed for."""
    with np.errstate(all="ignore"):
        terms = variances_of(series[0], after, budget)
        steps = [NamedSweep(0, "", "pair", s, (1, 2, 3, 4), 0, False) for s in (series[0], after)]
        shown = (Residuals.of([step], terms) for step in steps if after.shape[-1] == 4)
        budget = max(shown, key=lambda each: each.factor, default=Residuals()).raised(budget)
    return all(another_part(before, after, frequency_hz, None, budget) for before in series)


def another_part_alone(before: Complex, after: Complex, frequency_hz: Real, budget: Budget) -> bool:
    """A part with two ports may have been put in the other way round."""
    ways = [after, after[:, ::-1, ::-1]] if after.shape[-1] == 2 else [after]
    return all(another_part(before, each, frequency_hz, None, budget) for each in ways)
