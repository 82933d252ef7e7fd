"""Each part by itself, read from its transfer matrix in circular modes.

The near part's matrix U has a column for each wave in the joint: back1 and back2, which leave by ports 1
and 2, then out1 and out2, which came from them. The far part's V has these as rows, and a pair is U·V.
"""

from dataclasses import dataclass

import numpy as np

from bench.analysis.blocks import power, scattering
from bench.analysis.measurement import Budget, Complex, Real
from bench.analysis.methods.port_errors import part_without_port_errors
from bench.analysis.results import PortResult
from bench.analysis.uncertainty import CIRCULAR_95, Variances, axial_ratio_db, axial_ratio_u95_db

_OWN, _OTHER = [0, 1], [1, 0]


@dataclass(frozen=True)
class Part:
    """Shapes are (2, N), a row for each rectangular port, or (N,)."""

    #: The magnitude is x. The phase is taken against the other port's co-polar wave, so turning leaves it be.
    cross_polar: Complex
    #: Powers: at the same port, at the other one, and out of the common port.
    reflected: Real
    coupled: Real
    passed: Real
    #: Powers that the common port reflects: back towards the same port, (2, N), and towards the other, (N,).
    common_reflected: Real
    common_coupled: Real
    #: The S-matrix that all this was read from, (4, 4, N), with the rectangular ports first.
    s: Complex

    @classmethod
    def near(cls, u: Complex, terms: Variances | None = None) -> "Part":
        """With `terms`, cleared of the calibration's residuals as far as they show."""
        return cls._of(scattering(u), terms)

    @classmethod
    def far(cls, v: Complex, terms: Variances | None = None) -> "Part":
        return cls._of(np.roll(scattering(v), 2, axis=(0, 1)), terms)

    @classmethod
    def _of(cls, s: Complex, terms: Variances | None) -> "Part":
        s = s if terms is None else part_without_port_errors(s, terms)
        ports, out, common = s[:2, :2], s[2:, :2], s[2:, 2:]
        co, cross = out[_OWN, _OWN], out[_OTHER, _OWN]
        return cls(
            cross_polar=cross / co[::-1] * np.abs(co[::-1] / co),
            reflected=power(ports[_OWN, _OWN]),
            coupled=power(ports[_OTHER, _OWN]).mean(axis=0),
            passed=power(out).sum(axis=0),
            common_reflected=power(common[_OWN, _OWN]),
            common_coupled=power(common[_OTHER, _OWN]).mean(axis=0),
            s=s,
        )

    @property
    def missing_power_db(self) -> Real:
        """With the near part's columns at unit power, the far part shows the dissipation of both."""
        return np.asarray(-10 * np.log10((self.reflected + self.coupled + self.passed).mean(axis=0)))

    @property
    def loss_imbalance_db(self) -> Real:
        """How much more than the mean the first through path dissipates. The second has that much less."""
        first, second = -10 * np.log10(self.reflected + self.coupled + self.passed)
        return np.asarray((first - second) / 2)


@dataclass(frozen=True)
class LossShare:
    """The reference's part of what each through path of a pair dissipates, and its variance; both (2, N)."""

    db: Real
    variance_db2: Real

    @classmethod
    def of(cls, pair_loss_db: Real, imbalance_db: Real, budget: Budget) -> "LossShare":
        # An imbalance within the analyser's tracking is the analyser's, and says nothing of either part.
        beyond_db = (
            imbalance_db**3 / (imbalance_db**2 + budget.tracking_db**2 + 1e-30) * np.array([[1], [-1]])
        )
        if (given_db := budget.reference_loss_db) is not None:
            # The setting is the mean of two ports. The reference may have any part of the imbalance.
            half = np.clip(beyond_db, -given_db, given_db) / 2
            return cls(given_db + half, (half / 2) ** 2)
        # All that is certain of a share is that it lies between nothing and the whole.
        half = np.maximum(pair_loss_db + beyond_db, 0) / 2
        return cls(half, (half / 2) ** 2 + (budget.tracking_db / 4) ** 2)

    def u95_db(self, budget: Budget, scatter_db2: Real | float = 0.0) -> Real:
        """Of an insertion loss. The two directions of a path each have their own tracking error."""
        return np.asarray(2 * np.sqrt(self.variance_db2 + budget.tracking_db**2 / 2 + scatter_db2))


def port_results(
    part: Part, variance: Real, reflection_variance: Real | None, added_loss_db: Real, loss_u95_db: Real
) -> tuple[PortResult, PortResult]:
    """`variance` is that of x. Without a `reflection_variance`, (N,), the reflections are not known.

    The other arrays are (2, N).
    """
    x = np.abs(part.cross_polar)
    ar_db, u95_db = axial_ratio_db(x), axial_ratio_u95_db(x, variance)
    loss_db = added_loss_db - 10 * np.log10(part.passed)
    first, second = (
        PortResult(
            ar_db=ar_db[port],
            u95_db=u95_db[port],
            return_loss_db=None if reflection_variance is None else loss_of(part.reflected[port]),
            isolation_db=None if reflection_variance is None else loss_of(part.coupled),
            reflection_u95=None
            if reflection_variance is None
            else CIRCULAR_95 * np.sqrt(reflection_variance),
            insertion_loss_db=loss_db[port],
            insertion_loss_u95_db=loss_u95_db[port],
            cross_polar=part.cross_polar[port],
        )
        for port in (0, 1)
    )
    return first, second


def loss_of(power_ratio: Real) -> Real:
    """In positive dB, and finite even for a perfect match."""
    return np.asarray(-10 * np.log10(np.maximum(power_ratio, 1e-20)))
