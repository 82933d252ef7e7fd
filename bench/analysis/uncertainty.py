"""From the bench's error terms to U95. A "variance" here is the mean square magnitude of a complex error."""

from dataclasses import dataclass

import numpy as np

from bench.analysis.blocks import power
from bench.analysis.measurement import Budget, Complex, Real

#: 95 % of a circular normal error lies within this many RMS magnitudes.
CIRCULAR_95 = 1.73
NEPER_PER_DB = float(np.log(10) / 20)
_LINEAR_POLARIZATION = 0.999


@dataclass(frozen=True)
class Variances:
    """A budget's terms as variances of linear quantities."""

    noise: float
    directivity: float
    port_match: float
    #: Of one transmission term, relative to it, in magnitude and phase together.
    tracking: float
    near_cable: float
    far_cable: float
    angle: float
    joint_reflection: float
    #: Of the cross-polar wave that one bolting makes.
    joint_cross_polar: float
    load: float
    #: What a moved cable adds to its port's directivity, and to its match, anew at each bolting.
    near_adapter: float = 0.0
    far_adapter: float = 0.0

    @classmethod
    def of(cls, budget: Budget, noise: float = 0.0) -> "Variances":
        """`noise` is the variance seen in the data, which counts where it exceeds the budget's."""
        near_cable, far_cable = np.radians([budget.near_cable_phase_deg, budget.far_cable_phase_deg]) ** 2
        # A reflection passes its cable twice.
        adapter = 0 if budget.adapter_reflection_db is None else 4 * 10 ** (budget.adapter_reflection_db / 10)
        return cls(
            noise=max(10 ** (budget.trace_noise_db / 10), noise),
            directivity=10 ** (budget.directivity_db / 10),
            port_match=10 ** (budget.port_match_db / 10),
            tracking=2 * (budget.tracking_db * NEPER_PER_DB) ** 2,
            near_cable=near_cable,
            far_cable=far_cable,
            angle=np.radians(budget.angle_deg) ** 2,
            joint_reflection=10 ** (budget.joint_reflection_db / 10),
            joint_cross_polar=np.radians(budget.joint_phase_deg / 2) ** 2,
            load=10 ** (budget.load_db / 10),
            near_adapter=adapter * near_cable,
            far_adapter=adapter * far_cable,
        )


def axial_ratio_db(cross_polar: Real) -> Real:
    """From x = |cross-polar / co-polar|. Past x = 1 the hand changes, and the ellipse is that of 1/x."""
    x = np.minimum(np.minimum(cross_polar, 1 / np.maximum(cross_polar, 1)), _LINEAR_POLARIZATION)
    return np.asarray(2 * np.arctanh(x) / NEPER_PER_DB)


def axial_ratio_u95_db(cross_polar: Real, variance: Real) -> Real:
    """Only the error along x counts, until x is so small that its magnitude shows the whole error."""
    x = np.minimum(cross_polar, 1 / np.maximum(cross_polar, 1))
    along = np.sqrt(variance / 2)
    reach = along * (2.0 + 0.45 * np.exp(-((x / (4 * along + 1e-300)).clip(max=30) ** 2)))
    ar_db = axial_ratio_db(x)
    above = axial_ratio_db(np.minimum(x + reach, 1)) - ar_db
    return np.maximum(above, ar_db - axial_ratio_db(np.maximum(x - reach, 0)))


def s_parameter_u95(s: Complex, budget: Budget) -> Real:
    """U95 of each term of a calibrated S-matrix, (N, P, P), as a linear amplitude."""
    terms = Variances.of(budget)
    with np.errstate(all="ignore"):
        squared = power(s)
        variance = (
            terms.noise
            + terms.directivity * np.eye(s.shape[-1])
            + terms.tracking * squared
            + terms.port_match * (squared @ squared)
        )
        return np.asarray(CIRCULAR_95 * np.sqrt(variance))
