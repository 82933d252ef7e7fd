"""A joint with no bolt holes can stand at any angle, so a motor's stall or a clamp's slip may be small."""

from dataclasses import dataclass, field

import numpy as np

from bench.analysis.blocks import power
from bench.analysis.checks.angles import Angles, folded
from bench.analysis.checks.sweeps import NamedSweep
from bench.analysis.measurement import Complex, Real
from bench.analysis.methods.harmonics import S11, Turns, fit
from bench.analysis.passband import Indices, passband, quantile
from bench.analysis.results import Finding
from bench.analysis.uncertainty import Variances

#: A normal error goes beyond so many standard deviations at one step in 150,000.
_SIGMAS = 4.5


@dataclass(frozen=True)
class Slips:
    findings: list[Finding] = field(default_factory=list)
    #: For U95: the variance of an angle, in radians, that does as much harm as a slip too small to name.
    unnamed: float = 0.0


def through_slips(steps: list[NamedSweep], angles: Angles, points: Indices, terms: Variances) -> Slips:
    """By the phase of the through paths."""
    s = np.array([step.s[points] for step in steps])
    near, far = slice(0, -2), slice(-2, None)
    # A wave that is reflected twice, or is cross-polar in both parts, turns against the through wave.
    reflected = max(_level(s[..., near, near]), _level(s[..., far, far]))
    ripple_rad = reflected + _level(s[..., -1:, :1])
    noise = terms.noise / quantile(power(s[..., -2, 0]).ravel())
    # With three ports, what looks like the cables' drift may be a slip at every step.
    cables = np.radians(angles.drift_deg) ** 2 if s.shape[-1] == 4 else terms.far_cable + terms.near_cable
    return _slips(steps, angles.observed_deg, cables + terms.angle + noise, ripple_rad)


def echo_slips(
    steps: list[NamedSweep], observed_deg: dict[int, float], through: Turns, terms: Variances
) -> Slips:
    """In a 2-port analyser's other pass, by the echo in S11, whose phase is twice the angle."""
    if not (steps := [step for step in steps if step.index in observed_deg]):
        return Slips()
    points = passband(through.sweeps)
    own = fit(through).q[S11, points]
    echo = quantile(power(np.array([step.s[points, 0, 0] for step in steps]) - own).ravel())
    scatter = terms.joint_reflection + terms.noise + 4 * terms.near_cable * quantile(power(own))
    variance = scatter / echo / 8 + terms.near_cable + terms.angle
    return _slips(steps, np.array([observed_deg[step.index] for step in steps]), variance, echo)


def _level(terms: Complex) -> float:
    """The power that a driven port sends to these terms, (A, n, rows, columns), in the worst sweep."""
    return max(quantile(sweep) for sweep in power(terms).sum(axis=-2).max(axis=-1))


def _slips(steps: list[NamedSweep], observed_deg: Real, variance: float, ripple_rad: float) -> Slips:
    """Each step against the sound ones before it. `variance` is that of one step's angle, in radians."""
    offsets_deg = observed_deg - np.array([step.angle_deg for step in steps], dtype=float)
    offsets_deg = folded(offsets_deg - offsets_deg[0])
    sound_deg, labels_deg, findings = [0.0], [steps[0].angle_deg], []
    for step, offset_deg in zip(steps[1:], offsets_deg[1:].tolist(), strict=True):
        allowed_deg = np.degrees(_SIGMAS * (variance * (1 + 1 / len(sound_deg))) ** 0.5 + 2 * ripple_rad)
        if (slip_deg := abs(offset_deg - float(np.mean(sound_deg)))) > allowed_deg:
            message = (
                f"the part stood {slip_deg:.1f}° from its angle, and the cables and the joint explain only "
                f"{allowed_deg:.1f}°. See that nothing stalls or slips, and sweep again."
            )
            findings.append(step.finding("wrong-angle", message))
        else:
            sound_deg.append(offset_deg)
            labels_deg.append(step.angle_deg)
    # Wrong angles mix the two parts' cross-polar waves by their second harmonic. A slip does not average out.
    errors_rad = np.radians(np.array(sound_deg) - np.mean(sound_deg))
    mixing = abs(errors_rad @ np.exp(2j * np.radians(np.array(labels_deg, dtype=float)))) ** 2 / len(
        errors_rad
    )
    return Slips(findings, max(0.0, float(mixing) - variance))
