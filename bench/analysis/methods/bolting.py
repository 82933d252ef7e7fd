"""One bolting with the reference taken off, and the turn between two. docs/anchors.md has the equations.

To first order each of six ratios is `own·e^{±2jθ} + fixed`. The first part belongs to the feed and turns
with it; the second is whatever is wrong on the near side. The far cables cancel in all six.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bench.analysis.blocks import inverse, power, product, scattering, symmetric, transfer
from bench.analysis.measurement import Complex, Real
from bench.analysis.methods.reference import Reference
from bench.analysis.passband import quantile
from bench.analysis.uncertainty import Variances

#: Rows of `Bolting.ratios`: the cross-polar terms of ports 3 and 4, then the feed's reflections as the near
#: ports and as the far ports see them. Their fixed parts are δ, and the near ports' directivity and match.
CROSS_POLAR, SEEN_NEAR, SEEN_FAR, REFLECTIONS = slice(0, 2), slice(2, 4), slice(4, 6), slice(2, 6)
#: Which way each row turns, as the phase of S31/S42 rises.
_SENSES = np.array([-1, 1, 1, -1, -1, 1])[:, None]
_HOLE_RAD = np.pi / 4
#: A handful of boltings shows this many times their true variance one time in ten.
_SCATTER_BY_CHANCE = 1.7
#: The far cables may falsify the turn that the through paths show by this much.
_TRIALS_RAD = np.radians(np.linspace(-30, 30, 601))


@dataclass(frozen=True)
class Bolting:
    """Shapes are (N,) unless stated. A variance is that of one row of `ratios`."""

    #: (6, N)
    ratios: Complex
    #: The feed's reflection from one sense of rotation into the same one, which no turn changes.
    coupling: Complex
    #: The same seen from the feed's own ports: its isolation, with the far cables' phases still in it.
    far_coupling: Complex
    #: The sweep itself as a transfer matrix, (4, 4, N).
    pair_transfer: Complex
    #: The through paths 1→3 and 2→4, (2, N).
    through: Complex
    #: What both parts and the joint dissipate.
    missing_power_db: Real
    #: Variances, (6, N): of what is new at each bolting, and of the fixed part on a sound bench.
    new_variance: Real
    fixed_variance: Real
    #: Of the coupling: what is new at each bolting, and what the far ports' match adds.
    coupling_variance: Real
    far_match_variance: Real

    @classmethod
    def of(cls, sweep: Complex, reference: Reference, terms: Variances) -> "Bolting":
        """From a sweep, (N, 4, 4)."""
        pair, near = symmetric(sweep), scattering(reference.transfer)
        pair_transfer = transfer(pair)
        s = scattering(product(inverse(reference.transfer), pair_transfer))
        ratios = _ratios(s)

        # A near port has a residual under each of two calibrations, and a far port under this one.
        seen = power(lack_of_orthogonality(pair) - lack_of_orthogonality(near)).mean(axis=0)
        poor = max(1.0, quantile(seen, 0.6) / (3 * (terms.port_match + terms.directivity) + 1e-30))
        match, directivity = poor * terms.port_match, poor * terms.directivity
        near_x, near_coupled = power(near[[1, 0], [2, 3]]).mean(axis=0), power(near[0, 1])
        near_reflected = power(near[[0, 1], [0, 1]]).mean(axis=0)
        far_x, far_coupled = power(ratios[CROSS_POLAR]).mean(axis=0), power(s[0, 1])
        far_reflected = power(ratios[SEEN_NEAR]).mean(axis=0)

        joint_reflection = _joint_reflection(reference, terms)
        new_x = np.maximum(
            terms.noise / 2
            + terms.joint_cross_polar
            + terms.joint_reflection / 2 * (far_reflected + far_coupled)
            + 2 * terms.near_cable * near_x
            + terms.near_adapter * power(pair[0, 1])
            + terms.far_adapter * power(s[2, 3]),
            reference.bolting_variance,
        )
        new_reflection = terms.noise + joint_reflection / 2 + 4 * terms.near_cable * near_reflected
        # Each end sees its own port's directivity, and through the pair the other port's match.
        new_reflection = new_reflection + terms.near_adapter + terms.far_adapter
        fixed_x = (
            reference.cross_polar_variance
            + 2 * match * power(pair[0, 1])
            + 2 * directivity * near_coupled
            + 2 * terms.tracking * near_x
        )
        fixed_reflection = np.full(len(sweep), match + directivity)
        return cls(
            ratios=ratios,
            coupling=s[0, 1],
            far_coupling=s[2, 3],
            pair_transfer=pair_transfer,
            through=s[[0, 1], [2, 3]],
            missing_power_db=-10 * np.log10(power(s[:, 2:]).sum(axis=0).mean(axis=0)),
            new_variance=np.array(2 * [new_x] + 4 * [new_reflection]),
            fixed_variance=np.array(2 * [fixed_x] + 4 * [fixed_reflection]),
            coupling_variance=(terms.noise + joint_reflection) / 2
            + 2 * terms.near_cable * power(pair[0, 1])
            + 2 * terms.far_adapter * far_x,
            far_match_variance=2 * match * far_x,
        )


def ratios_behind(near_transfer: Complex, boltings: Sequence[Bolting]) -> list[Complex]:
    """The boltings' ratios, had the near part's U been this one."""
    undone = inverse(near_transfer)
    return [_ratios(scattering(product(undone, bolting.pair_transfer))) for bolting in boltings]


def _ratios(s: Complex) -> Complex:
    through = s[[0, 1], [2, 3]]
    return np.vstack([s[[1, 0], [2, 3]] / through, s[[0, 1], [0, 1]], s[[2, 3], [2, 3]] / through**2])


def _joint_reflection(reference: Reference, terms: Variances) -> float:
    """A flange whose phase scattered beyond the budget at the characterisation reflects beyond it too."""
    seen = quantile(reference.bolting_variance) / (terms.noise + terms.joint_cross_polar + 1e-30)
    return terms.joint_reflection * max(1.0, seen / _SCATTER_BY_CHANCE)


def lack_of_orthogonality(s: Complex) -> Complex:
    """For each through path of (4, 4, N): in a part of low loss, a sum of its two ports' residuals."""
    return np.asarray((s[:, :2].conj() * s[:, 2:]).sum(axis=0) / s[[0, 1], [2, 3]])


def turned(turn_rad: float) -> Complex:
    """What a turn multiplies the feed's own part of each ratio by, (6, 1)."""
    return np.asarray(np.exp(2j * turn_rad * _SENSES))


def band_mean(values: Real) -> float:
    """Over the last axis's finite points and all rows, with the largest tenth of the points left out."""
    points = values.reshape(-1, values.shape[-1]).mean(axis=0)
    ordered = np.sort(points[np.isfinite(points)])
    return float(ordered[: len(ordered) - len(ordered) // 10].mean()) if len(ordered) else np.nan


def mean_phase_rad(phasors: Complex) -> float:
    """With every frequency weighted alike."""
    return float(np.angle(np.nan_to_num(phasors / np.abs(phasors)).sum()))


def turn_rad(first: Bolting, second: Bolting, terms: Variances) -> float:
    """How far the feed was turned, modulo 180°.

    The through paths, the ratios and the flange's holes each bear witness. Any one of them may mislead, so
    each has a cost that grows only with the logarithm of its misfit.
    """
    change = second.through * first.through.conj()
    # A far adapter that is put back the other way up adds 180° to one path, and so to their sum.
    change[0] *= np.copysign(1, np.nansum(change[0] * change[1]).real)
    shown_rad = mean_phase_rad(change[0] * change[1].conj()) / 2
    # The cables move the sum of the two phases as much as their difference, and turning does not.
    cables = max(terms.far_cable + terms.near_cable, (mean_phase_rad(change[0] * change[1]) / 2) ** 2, 1e-12)
    hole_rad = _HOLE_RAD * round(shown_rad / _HOLE_RAD)
    trials_rad = np.append(shown_rad + _TRIALS_RAD, hole_rad)
    cost = np.log1p((trials_rad - shown_rad) ** 2 / cables)
    cost += np.log1p(_off_hole_rad(trials_rad) ** 2 / (2 * terms.angle + 1e-8)) / 2

    variance = 2 * first.new_variance + 4 * np.sin(shown_rad) ** 2 * first.fixed_variance + 1e-30
    overlap = np.nan_to_num(second.ratios * first.ratios.conj() / variance).mean(axis=1)
    overlap = np.where(_SENSES[:, 0] > 0, overlap, overlap.conj())
    size = np.nan_to_num((power(first.ratios) + power(second.ratios)) / variance).mean(axis=1)
    for rows in (CROSS_POLAR, REFLECTIONS):
        misfit = size[rows].mean() - 2 * (overlap[rows].mean() * np.exp(-2j * trials_rad)).real
        cost += np.log1p(np.maximum(misfit, 0))
    return float(trials_rad[cost.argmin()])


def turn_variance(turns_rad: Sequence[float], terms: Variances) -> float:
    """Of one bolting's angle. Away from the holes it is known only as well as the far cables repeat."""
    at_holes = (np.abs(_off_hole_rad(np.array(turns_rad))) <= 5 * terms.angle**0.5 + 1e-9).all()
    return terms.angle if at_holes else max(terms.angle, terms.far_cable / 2)


def _off_hole_rad(turns_rad: Real) -> Real:
    return (turns_rad + _HOLE_RAD / 2) % _HOLE_RAD - _HOLE_RAD / 2
