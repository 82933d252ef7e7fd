"""Both parts from a turned run with four ports: the methods `coherent`, `load` and `spacer`.

docs/method.md gives each term of the uncertainty as an equation, under the name that it has here.
"""

from dataclasses import dataclass, replace

import numpy as np

from bench.analysis.blocks import power
from bench.analysis.measurement import Budget, Complex, Real
from bench.analysis.methods.harmonics import Turns, fit
from bench.analysis.methods.joint import Split
from bench.analysis.methods.part_matrix import part_matrix
from bench.analysis.methods.parts import LossShare, Part, port_results
from bench.analysis.methods.port_errors import MATCH_LEFT_IN_PART
from bench.analysis.methods.reference import Reference
from bench.analysis.methods.subsets import hidden_ar_db
from bench.analysis.results import PartMatrix, PortResult
from bench.analysis.uncertainty import Variances

#: Terms of the transfer matrix, counted along its rows.
_THROUGH, _CROSS_POLAR, _REFLECTIONS = [10, 15], [11, 14], [2, 3, 6, 7, 8, 9, 12, 13]
#: A handful of boltings may agree by luck, so their variance is taken a little larger.
_FEW_BOLTINGS = 1.25


@dataclass(frozen=True)
class Pair:
    ports: dict[int, PortResult]
    #: The near part, if a load or a spacer has characterised it.
    reference: Reference | None = None
    #: |sin| of the spacer's electrical length, (N,).
    spacer_sine: Real | None = None
    part: PartMatrix | None = None


def four_ports(
    turns: Turns,
    budget: Budget,
    terms: Variances,
    *,
    load: Complex | None = None,
    spacer: Complex | None = None,
    with_part: bool = False,
) -> Pair:
    harmonics = fit(turns)
    split = Split.of(harmonics)
    cut, sine = split.likely_cut(), None
    if load is not None:
        pair_loss_db = Part.far(split.parts(cut)[1]).missing_power_db
        cut = cut.refined(split.load_cut(load, terms, pair_loss_db)[0])
    if spacer is not None:
        by_spacer, sine, _ = split.spacer_cut(spacer, terms)
        cut = cut.refined(by_spacer)
    u, v = split.parts(cut)
    near, far = Part.near(u, terms), Part.far(v, terms)

    # One sweep's errors: the budget's, or the fit's residual where that is larger.
    attenuation = power(harmonics.p[_THROUGH[0]]) / 2 + power(harmonics.q[_THROUGH[1]]) / 2
    noise = terms.noise / 2 * attenuation
    both_x = (power(near.cross_polar) + power(far.cross_polar)).mean(axis=0)
    expected = noise + terms.joint_cross_polar + both_x * (2 * terms.angle + 2 * terms.near_cable)
    scatter = harmonics.scatter / attenuation
    cross_polar = _FEW_BOLTINGS * harmonics.gain * np.maximum(expected, scatter[_CROSS_POLAR].mean(axis=0))
    reflection = harmonics.gain * np.maximum(
        noise + terms.joint_reflection / 2, scatter[_REFLECTIONS].mean(axis=0)
    )

    def variance(part: Part) -> Real:
        echo = part.common_reflected[::-1] / part.passed.mean(axis=0).clip(max=1)
        named = {
            "fitted cross-polar": cross_polar,
            "open reflection": cut.variance * echo,
            "fitted reflection": reflection * (echo + part.coupled),
            "port match": MATCH_LEFT_IN_PART * terms.port_match * part.coupled,
            "tracking": terms.tracking * power(part.cross_polar),
        }
        return np.asarray(sum(named.values()))

    characterised = load is not None or spacer is not None
    reflection_variance = terms.directivity + cut.variance + reflection if characterised else None
    pair_loss_db = far.missing_power_db - budget.joint_loss_db
    share = LossShare.of(pair_loss_db, far.loss_imbalance_db, budget)
    loss_u95_db, far_loss_db = share.u95_db(budget), -share.db - budget.joint_loss_db
    results = (
        *port_results(near, variance(near), reflection_variance, share.db, loss_u95_db),
        *port_results(far, variance(far), reflection_variance, far_loss_db, loss_u95_db),
    )
    bolting = scatter[_CROSS_POLAR].mean(axis=0)
    hidden_db = hidden_ar_db(turns, bolting, expected)
    ports = {k + 1: replace(result, hidden_ar_db=hidden_db[k // 2]) for k, result in enumerate(results)}
    if turns.cables_rad is not None:
        # One connection cannot take the near cables' drift out, as the fit has. Its error has one
        # direction, which may be that of x, so it counts as a circular one of twice the variance.
        drift = 2 * _FEW_BOLTINGS * np.var(np.diff(turns.cables_rad, axis=0), ddof=1)
        bolting += drift * power(near.cross_polar).mean(axis=0)
    reference = Reference(
        u, cross_polar, cut.variance + reflection, bolting, pair_loss_db, far.loss_imbalance_db
    )
    part = None
    if with_part:
        part = part_matrix(
            [far.s],
            far,
            near,
            terms,
            added_loss_db=far_loss_db,
            loss_u95_db=loss_u95_db,
            port_variance=terms.directivity + reflection,
            joint_variance=cut.variance,
        )
    return Pair(ports, reference if characterised else None, sine, part)
