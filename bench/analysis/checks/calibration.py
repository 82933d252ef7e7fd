"""How large the calibration's residual directivity and port match are, by what the sweeps of a pair show.

In a pair of low loss the columns of S are orthogonal. For a through path from port n to port f,
(SᴴS)[n, f]/S[n, f] is therefore a sum of both ports' residuals. Its mean square is 2·(match + directivity).
"""

from dataclasses import dataclass, replace

import numpy as np

from bench.analysis.blocks import power, scattering
from bench.analysis.checks.passes import with_through_paths
from bench.analysis.checks.sweeps import NamedSweep
from bench.analysis.measurement import Budget, Complex
from bench.analysis.passband import passband, quantile, through_paths
from bench.analysis.results import Characterisation, Finding
from bench.analysis.uncertainty import Variances

POOR_CALIBRATION = "poor-calibration"
#: The name under which a characterisation keeps the sum of the two variances, as they were for it.
_STORED = "residual_variance"
#: Residuals that are as budgeted seem up to 5 dB larger where they happen to add up across the band.
_POOR = 10 ** (5 / 10)
#: Points and sweeps that stand out by more than this have another cause, such as a resonance or a joint.
_STANDS_OUT = 6.0
_MOST_SWEEPS = 8


@dataclass(frozen=True)
class Residuals:
    """Directivity and port match over their budget, as a ratio of powers that is at least 1."""

    now: float = 1.0
    #: When the reference was characterised.
    then: float = 1.0

    @classmethod
    def of(
        cls, steps: list[NamedSweep], terms: Variances, reference: Characterisation | None = None
    ) -> "Residuals":
        budgeted = terms.directivity + terms.port_match + 1e-30
        joined = [step.s for step in with_through_paths(steps) if step.kind.joined][-_MOST_SWEEPS:]
        points = passband(joined[:2]) if joined else np.arange(0)
        levels = np.array([_level(s[points], terms) / 2 for s in joined])
        usual = levels[levels <= _STANDS_OUT * quantile(levels, 0.4)]
        then = _level_of(reference, terms) if reference else 0.0
        return cls(
            now=max(1.0, float(usual.mean()) / budgeted if len(usual) else 0), then=max(1.0, then / budgeted)
        )

    @property
    def factor(self) -> float:
        """One connection has the near ports' residuals of both calibrations, and the far ports' of now."""
        return max(self.now, (self.now + self.then) / 2)

    def raised(self, budget: Budget) -> Budget:
        rise_db = 10 * float(np.log10(self.factor))
        return replace(
            budget,
            directivity_db=budget.directivity_db + rise_db,
            port_match_db=budget.port_match_db + rise_db,
        )

    def findings(self) -> list[Finding]:
        causes = (
            (self.now, "The calibration leaves", "Calibrate again, or set the [errors] of this bench."),
            (
                self.then,
                "The calibration under which the reference was characterised left",
                "Calibrate, and characterise it again.",
            ),
        )
        return [
            Finding(
                POOR_CALIBRATION,
                "warning",
                f"{cause} directivity and port match about {10 * np.log10(ratio):.0f} dB worse than "
                f"the budget, which widens U95. {remedy}",
            )
            for ratio, cause, remedy in causes
            if ratio > _POOR
        ]


def with_residuals(reference: Characterisation, terms: Variances) -> Characterisation:
    variance = np.full(len(reference.frequency_hz), terms.directivity + terms.port_match)
    return Characterisation(reference.frequency_hz, reference.arrays | {_STORED: variance})


def _level_of(reference: Characterisation, terms: Variances) -> float:
    if _STORED in reference.arrays:
        return quantile(np.real(reference.arrays[_STORED]))
    # One that was stored without it still has the near ports' residuals in its own matrix.
    transfer = np.asarray(reference.arrays["transfer"], dtype=np.complex128)
    s = scattering(transfer.transpose(1, 2, 0)).transpose(2, 0, 1)
    return _level(s[passband([s])], terms)


def _level(s: Complex, terms: Variances) -> float:
    """The mean square over the points of (n, P, P), less what noise and the parts' own loss account for."""
    ports = s.shape[-1]
    straight, crossed = through_paths(s)
    far = [ports - 2, ports - 1] if quantile(straight) >= quantile(crossed) else [ports - 1, ports - 2]
    near, far = [0, 1][: ports - 2], far[: ports - 2]
    through = power(s[:, near, far])
    overlap = power((s[:, :, near].conj() * s[:, :, far]).sum(axis=1))
    # A reflection that lies behind a loss is weaker at one end than at the other.
    lost = 1 - power(s[:, :, near]).sum(axis=1)
    reflected = power(s[:, near, near]) + power(s[:, far, far])
    explained = 2 * terms.noise + reflected * (2 * lost**2 / through + 4 * terms.tracking)
    seen = overlap.sum(axis=1) / through.sum(axis=1)
    usual = seen <= _STANDS_OUT * quantile(seen)
    return (
        max(float((overlap - explained)[usual].sum() / through[usual].sum()), 0.0) if usual.any() else np.nan
    )
