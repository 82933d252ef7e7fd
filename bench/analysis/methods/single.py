"""The far part from boltings to a characterised reference: the method `single-connection`."""

import numpy as np

from bench.analysis.blocks import inverse, power, product, scattering, symmetric, transfer
from bench.analysis.measurement import Budget, Complex, Real
from bench.analysis.methods.parts import LossShare, Part, port_results
from bench.analysis.methods.port_errors import MATCH_LEFT_IN_PAIR, pair_as_characterised
from bench.analysis.methods.reference import Reference
from bench.analysis.results import PortResult
from bench.analysis.uncertainty import Variances


def far_part(s: Complex, reference: Reference, terms: Variances) -> Part:
    """From one sweep, (N, 4, 4), at any angle."""
    pair = pair_as_characterised(symmetric(s), scattering(reference.transfer), terms)
    return Part.far(product(inverse(reference.transfer), transfer(pair)))


def against_reference(
    sweeps: list[Complex], reference: Reference, budget: Budget, terms: Variances
) -> dict[int, PortResult]:
    """The mean of the boltings. Only the errors that are new at each one average out."""
    boltings = [far_part(s, reference, terms) for s in sweeps]
    near, far = Part.near(reference.transfer), _mean(boltings)
    near_x, passed = power(near.cross_polar).mean(axis=0), (near.passed * far.passed).mean(axis=0).clip(max=1)
    far_reflected = far.common_reflected[::-1]
    pair_coupled = np.mean([power(s[:, 1, 0]) for s in sweeps], axis=0)
    # No fit is left to show a damaged point, but a term that disagrees with its mirror does.
    unequal = np.mean([power(s[:, [2, 3], [1, 0]] - s[:, [1, 0], [2, 3]]).T for s in sweeps], axis=0)
    noise = np.maximum(terms.noise / 2, unequal / 4) / passed

    bolting = (
        noise
        + terms.joint_cross_polar
        + terms.joint_reflection / 2 * (far_reflected + far.common_coupled)
        + 2 * terms.near_cable * near_x
    )
    # The near ports' residual errors count twice: as they were at the characterisation, and as they are.
    lasting = (
        reference.cross_polar_variance
        + reference.reflection_variance * (far_reflected + far.common_coupled)
        + 2 * MATCH_LEFT_IN_PAIR * terms.port_match * pair_coupled
        + 2 * terms.directivity * near.common_coupled
        + terms.port_match * far.coupled
        + terms.tracking * (power(far.cross_polar) + 2 * near_x)
    ) / passed
    x_scatter = 2 * _scatter([np.abs(each.cross_polar) for each in boltings])
    bolting = np.maximum(bolting, reference.bolting_variance)
    # Part of the lasting errors turns with the hole, so only scatter well beyond both says anything new.
    variance = lasting + np.maximum(bolting, x_scatter - 3 * (lasting + bolting)) / len(sweeps)

    reflection_variance = (
        terms.directivity
        + 2 * MATCH_LEFT_IN_PAIR * terms.port_match
        + reference.reflection_variance
        + (noise.max(axis=0) + terms.joint_reflection) / len(sweeps)
    )
    share = LossShare.of(reference.pair_loss_db, budget)
    loss_u95_db = share.u95_db(budget, _scatter([each.missing_power_db for each in boltings]) / len(sweeps))
    results = port_results(far, variance, reflection_variance, -share.db - budget.joint_loss_db, loss_u95_db)
    return dict(enumerate(results, start=3))


def _scatter(values: list[Real]) -> Real:
    return np.asarray(np.var(values, axis=0, ddof=min(len(values) - 1, 1)))


def _mean(parts: list[Part]) -> Part:
    """Of magnitudes, since the cables turn each bolting's phases a little."""
    mean = {name: np.mean([vars(part)[name] for part in parts], axis=0) for name in vars(parts[0])}
    size = np.mean([np.abs(part.cross_polar) for part in parts], axis=0)
    return Part(**mean | {"cross_polar": size * np.exp(1j * np.angle(mean["cross_polar"]))})
