"""The sweeps as a limit on an S-parameter sees them."""

import numpy as np

from bench.analysis.checks.calibration import Residuals
from bench.analysis.checks.damage import BAD_POINT, RESONANCE, Damage
from bench.analysis.checks.sweeps import named_sweeps, terms_with_noise
from bench.analysis.measurement import Budget, Complex, Measurement, Real
from bench.analysis.results import Extraction
from bench.analysis.uncertainty import Variances, s_parameter_u95


def raw_sweeps(
    extraction: Extraction, measurement: Measurement, budget: Budget
) -> dict[int, tuple[Complex, Real]]:
    """Each sound sweep of the part under test and its U95, both (N, P, P), by its place in the run."""
    sound = [step for step in named_sweeps(measurement) if step.index not in extraction.left_out]
    steps = [step for step in sound if "s-parameters" in step.kind.measures and not step.third]
    with np.errstate(all="ignore"):
        terms = terms_with_noise(budget, sound)
        budget = Residuals.of(sound, terms).raised(budget)
        if not any(finding.code in (BAD_POINT, RESONANCE) for finding in extraction.findings):
            return {step.index: (step.s, s_parameter_u95(step.s, budget)) for step in steps}
        damage = Damage(measurement, steps, Variances.of(budget, terms.noise))

    sweeps = {}
    for step in steps:
        s, wave = damage.blanked(step.index, step.s).copy(), damage.wave[step.index].copy()
        dropped = damage.dropped[step.index]
        s[dropped] = np.nan
        for other in (other for other in steps if (other.s.shape, other.ports) == (s.shape, step.ports)):
            clean = dropped & ~damage.dropped[other.index]
            s[clean], wave[clean] = (
                damage.blanked(other.index, other.s)[clean],
                damage.wave[other.index, clean],
            )
        sweeps[step.index] = s, np.hypot(s_parameter_u95(s, budget), wave[:, None, None] / 2)
    return sweeps
