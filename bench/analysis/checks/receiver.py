"""Telling parts apart on a 2-port analyser, by the reflection that its receiver sees.

That is q + p·z², or the same with z reversed. The echo p has been through the joint, so it turns with the
part. What is left, q, is the part's own reflection, whatever the reference and the loads are.
"""

from dataclasses import dataclass

import numpy as np

from bench.analysis.blocks import power
from bench.analysis.checks.own_reflection import matched, steady_part
from bench.analysis.measurement import Budget, Complex, Real
from bench.analysis.methods.harmonics import distinct_angles
from bench.analysis.passband import is_finite, quantile, spread
from bench.analysis.uncertainty import Variances

#: A mean square, in units of its variance for one part.
_DIFFERS = 8.0
#: The phases by which a moved cable may have turned a reflection.
_CABLE_RAD = np.linspace(-0.5, 0.5, 41)
_FEWEST_POINTS, _MOST_POINTS = 6, 48
#: A reflection with less than this share of the pair's delay lies before the joint.
_IN_THE_PART = 0.9
#: With larger steps of the pair's phase, a long delay could be taken for a short one.
_COARSEST_RAD = 0.6


@dataclass(frozen=True)
class Pass:
    """The sweeps with the receiver on one port, (A, N, 2, 2), and their angles."""

    s: Complex
    angles_deg: Real

    @property
    def usable(self) -> bool:
        return distinct_angles(self.angles_deg) >= 3


def other_reflections(
    before: list[Pass], after: list[Pass], frequency_hz: Real, budget: Budget, *, recalibrated: bool
) -> bool | None:
    """Whether two runs, of two passes each, are clearly of different parts. None if they cannot show it.

    Either may have been for either port. One receiver has measured both of a part's reflections, so their
    difference outlasts a calibration. Without a new one, the first pass of a paused run serves too.
    """
    before = [each for each in before if each.usable]
    passes = [*before, *after]
    if len(before) not in ((2,) if recalibrated else (1, 2)) or [each.usable for each in after] != [True] * 2:
        return None
    with np.errstate(all="ignore"):
        points = _in_band(np.concatenate([each.s for each in passes]))
        if len(points) < _FEWEST_POINTS:
            return None
        points, terms = points[spread(len(points), _MOST_POINTS)], Variances.of(budget)
        own = [_own_reflection(each.s[:, points, 1, 1], each.angles_deg, terms) for each in passes]
        turned = np.exp(1j * _CABLE_RAD[:, None] * frequency_hz[points] / frequency_hz[points].mean())
        # A cable turns the part's reflection, and not the residual directivity.
        by_the_cable = terms.directivity * _CABLE_RAD**2

        if len(before) == 1:
            (old, a), *later = own
            to_each = ((_typical(new * turned - old) / (a + b + by_the_cable)).min() for new, b in later)
            return bool(min(to_each) > _DIFFERS)

        def apart(now: list[tuple[Complex, float]]) -> float:
            changes = [new * turned - old for (old, _), (new, _) in zip(own[:2], now, strict=True)]
            first, second = (a + b + by_the_cable for (_, a), (_, b) in zip(own[:2], now, strict=True))
            between = (_typical(changes[0][:, None] - changes[1]) / (first[:, None] + second)).min()
            each = max((_typical(changes[0]) / first).min(), (_typical(changes[1]) / second).min())
            return float(between if recalibrated else max(between, each))

        return min(apart(own[2:]), apart(own[:1:-1])) > _DIFFERS


def step_in_the_pass(through: Pass, budget: Budget) -> bool:
    """Whether the part's own reflection changes within the pass that has the through path.

    A joint's reflection changes at every bolting, but comes back later than the part's.
    """
    if not through.usable:
        return False
    with np.errstate(all="ignore"):
        s, terms = through.s[:, _in_band(through.s)], Variances.of(budget)
        if s.shape[1] < _FEWEST_POINTS or not 0 < abs(pair_rad := _step_rad(s[0, :, 1, 0])) < _COARSEST_RAD:
            return False
        seen, path = s[..., 1, 1], np.exp(2j * np.angle(s[..., 1, 0] * s[0, :, 1, 0].conj()))
        turns = np.exp(2j * np.radians(through.angles_deg - through.angles_deg[0]))
        turn = max(turns, turns.conj(), key=lambda each: (each.conj() @ path).sum().real)
        # The through path shows that a cable has moved, but not which.
        cables = path * turn.conj()[:, None]
        variance = terms.noise + terms.joint_reflection / 2 + terms.far_adapter
        variance += quantile(power(seen).ravel()) * (4 * (terms.angle + terms.near_cable) + terms.tracking)
        variance += (terms.directivity + terms.port_match) * power(cables.mean(axis=1) - cables.mean()).max()
        design = np.stack([np.ones_like(turn), turn], axis=1)
        leftover = np.eye(len(turn)) - design @ np.linalg.pinv(design)
        steps = (np.arange(len(turn)) >= np.arange(1, len(turn))[:, None]) @ leftover.T
        steps /= np.linalg.norm(steps, axis=1, keepdims=True)

        def early_step(reflections: Complex) -> float:
            step = max(steps.conj() @ reflections, key=lambda each: quantile(power(each)))
            early = _IN_THE_PART - _step_rad(step) / pair_rad
            return quantile(power(step)) * min(2 * early, 1)

        return bool(min(early_step(seen), early_step(seen / cables)) > _DIFFERS * variance)


def another_at_this_hole(before: Complex, after: Complex, budget: Budget) -> bool:
    """For two sweeps, (N, 2, 2), of one step and under one calibration."""
    with np.errstate(all="ignore"):
        points, terms = _in_band(np.array([before, after])), Variances.of(budget)
        if len(points) < _FEWEST_POINTS:
            return False
        then, now = before[points, 1, 1], after[points, 1, 1]
        variance = 2 * (terms.noise + terms.joint_reflection + terms.far_adapter)
        variance += 2 * quantile(power(now)) * (4 * terms.angle + terms.tracking)
        changes = _typical(now * np.exp(1j * _CABLE_RAD[:, None]) - then)
        by_the_cable = (terms.directivity + terms.port_match) * _CABLE_RAD**2
        return bool((changes / (variance + by_the_cable)).min() > _DIFFERS)


def _in_band(s: Complex) -> np.typing.NDArray[np.intp]:
    reflections = np.concatenate([s[..., 0, 0], s[..., 1, 1]])
    return np.flatnonzero(matched(reflections) & np.all([is_finite(each) for each in s], axis=0))


def _own_reflection(seen: Complex, angles_deg: Real, terms: Variances) -> tuple[Complex, float]:
    """q, from (A, n), and its variance. The sweeps' own scatter counts where it is over the budget."""
    own, gain, scatter = steady_part(seen, angles_deg)
    budgeted = (
        terms.noise + terms.joint_reflection + 4 * terms.far_cable * quantile(power(seen - own).ravel())
    )
    # The adapter is bolted on once for the whole pass.
    steady = terms.joint_reflection / 2 + terms.far_adapter + terms.tracking * quantile(power(own))
    return own, float(gain * max(scatter, budgeted) + steady)


def _typical(values: Complex) -> Real:
    return np.asarray(np.median(power(values), axis=-1))


def _step_rad(wave: Complex) -> float:
    """How far its phase moves from one point to the next, which stands for its delay."""
    return float(np.angle(np.sum(wave[1:] * wave[:-1].conj())))
