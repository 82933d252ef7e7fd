"""Whether a part was exchanged for another within a turned run, or for its spacer or load sweep."""

import numpy as np

from bench.analysis.blocks import inverse, power, product, symmetric, transfer
from bench.analysis.measurement import Complex, Real
from bench.analysis.methods.harmonics import Turns, distinct_angles, fit, left_by_the_fit
from bench.analysis.methods.joint import Split
from bench.analysis.passband import quantile
from bench.analysis.uncertainty import Variances

#: A step must explain so many times the misfit that it leaves, and more where few sweeps are left over.
_STEP_STANDS_OUT, _WITH_ONE_LEFT_OVER = 4.0, 20.0
#: The terms of the line between the parts that would mix the two senses of rotation, in pairs of one kind.
_MIXING = np.array([[0, 2, 1, 3, 0, 1, 2, 3], [2, 0, 3, 1, 1, 0, 3, 2]])
#: How each row of a transfer matrix follows the near cables' phases, and each column the far cables'.
_WAVES = np.array([[1, 0, -1, 0], [0, 1, 0, -1]])
#: The spread, in radians, that is granted to a cable's phase, and to its change from the band's centre.
_CABLE_RAD, _CABLE_SLOPE_RAD = 0.25, 0.025
#: So far a cable may move as the spacer goes in. Any more would explain much of another part away.
_BUMP_RAD = 0.3
#: As powers: a spacer's sweep may stray so much further than a turned one, and a load exceed its budget.
_TIMES_THE_SCATTER, _TIMES_THE_LOAD = 25.0, 2.5
#: A reflection with less than this share of the pair's delay lies before the joint.
_IN_THE_NEAR_PART = 0.75
#: With larger steps of the pair's phase, a long load's delay could be taken for a short one.
_COARSEST_RAD = 0.6


def first_of_another_part(turns: Turns, terms: Variances, least_wave: float) -> int | None:
    """The place from which on the sweeps fit another pair than those before. Each side has two or more.

    Another part changes each term by a constant, which turns with one of the two harmonics.
    """
    count = len(turns.sweeps)
    if count < 4 or distinct_angles(np.degrees(turns.angles_rad)) < 3:
        return None
    left, leftover = left_by_the_fit(turns)
    # Shape (harmonic, place, sweep).
    later = np.arange(count) >= np.arange(2, count - 1)[:, None]
    steps = (later * np.array([turns.rotor, turns.rotor.conj()])[:, None]) @ leftover.T
    sizes = np.maximum(power(steps).sum(axis=-1), 1e-3)
    shares = power(steps.conj()[:, None] @ left) / sizes[:, None, :, None]
    better = shares.sum(axis=-1, keepdims=True).argmax(axis=0, keepdims=True)
    explained = np.take_along_axis(shares, better, axis=0)[0].sum(axis=0)
    best = int(np.median(explained, axis=-1).argmax())
    step, rest = quantile(explained[best]), quantile(power(left).sum(axis=(0, 1)) - explained[best])
    squared = step / sizes[:, best].max() / (4 if turns.ports == 4 else 2)
    bumped = _by_the_cables(_cables_moved_rad(turns), terms)
    stands_out = step > rest * max(_STEP_STANDS_OUT, _WITH_ONE_LEFT_OVER / (count - 3))
    return best + 2 if stands_out and squared > least_wave**2 + bumped else None


def _by_the_cables(moved_rad: float, terms: Variances) -> float:
    """A cable that moves turns the part's reflections against the residuals that lie behind it."""
    return float(2 * (terms.directivity + terms.port_match) * (2 * np.sin(min(moved_rad, np.pi / 2))) ** 2)


def _cables_moved_rad(turns: Turns) -> float:
    """The range of a through path's phase, beyond what the turn gives it."""
    s, turn = np.array(turns.sweeps), np.exp(2j * (turns.angles_rad - turns.angles_rad[0]))
    paths = (
        [(s[..., 2, 0], turn), (s[..., 3, 1], turn.conj())] if turns.ports == 4 else [(s[..., 1, 0], turn)]
    )
    return float(max(np.ptp(np.angle(np.nansum((p * p[0].conj()) ** 2, axis=1) / z)) / 2 for p, z in paths))


def another_part_at_the_spacer(s: Complex, turns: Turns, terms: Variances, least_wave: float) -> bool:
    """With the turned parts taken off, a round spacer is left, which keeps the two senses apart."""
    harmonics = fit(turns)
    split, t = Split.of(harmonics), transfer(symmetric(s))
    usable = np.isfinite(t + split.u + split.v).all(axis=(0, 1))
    if usable.sum() < 2:
        return False
    near, far = (inverse(each[..., usable]) for each in (split.u, split.v))
    moved_rad = _cables_moved_rad(turns)
    mixing, cables_rad = _without_cables(near, t[..., usable], far, least_wave, max(_BUMP_RAD, moved_rad))
    mixed = float(np.median(power(mixing).reshape(4, 2, -1).mean(axis=1), axis=-1).max())
    scatter = quantile(harmonics.scatter.mean(axis=0)) * (1 + harmonics.gain)
    bumped = _by_the_cables(max(np.abs(cables_rad).max() / 2, moved_rad), terms)
    return bool(mixed > max(least_wave**2 + bumped, _TIMES_THE_SCATTER * scatter))


def _without_cables(
    near: Complex, t: Complex, far: Complex, wave: float, most_rad: float
) -> tuple[Complex, Real]:
    """The mixing terms of near·t·far, (8, n), less what four moved cables explain; and those phases."""
    count = t.shape[-1]
    none = np.zeros_like(_WAVES)
    follows = np.concatenate([_WAVES, none])[:, :, None] + np.concatenate([none, _WAVES])[:, None, :]
    shapes = np.concatenate(
        [follows[..., None] * place for place in (np.ones(count), np.linspace(-1, 1, count))]
    )
    # The errors of a joint are the same at every frequency, so more points are no more evidence.
    prior = count * (wave / 3 / np.repeat([_CABLE_RAD, _CABLE_SLOPE_RAD], 4)) ** 2
    phases_rad, reach = np.zeros(len(shapes)), np.repeat([1, _CABLE_SLOPE_RAD / _CABLE_RAD], 4)

    def mixing(matrix: Complex) -> Complex:
        return np.asarray(product(product(near, matrix), far)[*_MIXING])

    for _ in range(4):
        moved = t * np.exp(1j * np.tensordot(phases_rad, shapes, 1))
        slopes = np.array([mixing(1j * shape * moved).ravel() for shape in shapes])
        gradient = (slopes.conj() @ mixing(moved).ravel()).real + prior * phases_rad
        phases_rad -= np.linalg.solve((slopes.conj() @ slopes.T).real + np.diag(prior), gradient)
        phases_rad = phases_rad.clip(-most_rad * reach, most_rad * reach)
    return mixing(t * np.exp(1j * np.tensordot(phases_rad, shapes, 1))), phases_rad[:4]


def another_part_at_the_load(s: Complex, turns: Turns, terms: Variances) -> bool:
    """A load's own reflection lies behind the joint. One that comes back sooner lies in the near part."""
    pair_rad = _step_rad(turns.sweeps[0][:, 2, 0])
    if not 0 < abs(pair_rad) < _COARSEST_RAD:
        return False
    u = Split.of(fit(turns)).u
    # Each port's reflection, (2, n), beyond that which turning has shown.
    unexplained = (u[:2] - product(symmetric(s), u[2:]))[[0, 1], [2, 3]]
    allowed = _TIMES_THE_LOAD * terms.load + 4 * (terms.joint_reflection + terms.noise)
    return any(
        quantile(power(each)) > allowed and abs(_step_rad(each) / pair_rad) < _IN_THE_NEAR_PART
        for each in unexplained
    )


def _step_rad(wave: Complex) -> float:
    """How far its phase moves from one point to the next, which stands for its delay."""
    return float(np.angle(np.nansum(wave[1:] * wave[:-1].conj())))
