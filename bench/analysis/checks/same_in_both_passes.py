"""Whether a 2-port analyser's two passes positively show one part, by what the load does to S11.

Between the passes a load takes the receiver's place, so S11 changes by their difference times the square of
the through path. In one run, another part looks just like another load. But that difference is the bench's
own, and is the same in every run under one calibration.
"""

import numpy as np

from bench.analysis.blocks import power
from bench.analysis.checks.own_reflection import matched
from bench.analysis.checks.receiver import Pass
from bench.analysis.measurement import Budget, Complex
from bench.analysis.passband import quantile
from bench.analysis.uncertainty import Variances

#: A mean square, in units of its variance for one part.
_ALIKE = 3.0
_FEWEST_POINTS = 6


def same_in_both_passes(passes: list[Pass], witness: list[Pass], budget: Budget) -> bool:
    """`witness` is another run's two passes at the same frequencies, which show what the load does."""
    for run in (passes, witness):
        if len(run) != 2 or not np.array_equal(run[0].angles_deg, run[1].angles_deg):
            return False
    with np.errstate(all="ignore"):
        (change, path), (its_change, its_path) = _exchange(*passes), _exchange(*witness)
        load = (its_change / its_path).mean(axis=0)
        left = power(change - load * path).mean(axis=0)
        at_the_source = np.concatenate([each.s[..., 0, 0] for each in (*passes, *witness)])
        points = matched(at_the_source) & (np.abs(path) > 0.5).all(axis=0) & np.isfinite(left)
        if points.sum() < _FEWEST_POINTS:
            return False
        terms, level = Variances.of(budget), quantile(power(at_the_source[:, points]).ravel())
        in_a_sweep = terms.noise + terms.joint_reflection + terms.near_adapter
        in_a_sweep += 4 * level * (terms.near_cable + terms.angle)
        # The receiver's cable turns the through path, and not the load's reflection.
        by_the_cable = terms.far_adapter + 4 * terms.far_cable * quantile(power(load[points]))
        variance = (2 * in_a_sweep + by_the_cable) * (1 + 1 / len(its_change))
        return bool(quantile(left[points]) < _ALIKE * variance)


def _exchange(first: Pass, second: Pass) -> tuple[Complex, Complex]:
    """The change of S11 at each angle, and the way to the receiver and back."""
    return second.s[..., 0, 0] - first.s[..., 0, 0], first.s[..., 1, 0] * first.s[..., 0, 1]
