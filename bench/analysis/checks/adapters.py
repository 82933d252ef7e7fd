"""Whether a waveguide adapter went back on turned over, which changes the sign of its port's waves."""

import numpy as np

from bench.analysis.blocks import power
from bench.analysis.checks.sweeps import NamedSweep
from bench.analysis.measurement import Complex, Flags, Real
from bench.analysis.methods.harmonics import distinct_angles
from bench.analysis.passband import Indices, quantile
from bench.analysis.results import Finding
from bench.analysis.uncertainty import Variances

ADAPTER_TURNED = "adapter-turned"
#: Moved cables stay far from half a turn. A spacer may reach it, but not at all frequencies alike.
_HALF_A_TURN_DEG, _ALIKE_DEG = 45.0, 8.0
#: As powers: the misfit must be so far beyond the budget, and fall so far with the sign put right.
_BEYOND_THE_BUDGET, _EXPLAINS = 25.0, 25.0
_REMEDY = (
    "Put it back as it was for the first sweep, and sweep again. If you cannot tell which, start a new run."
)


def in_the_through_paths(steps: list[NamedSweep], points: Indices) -> list[Finding]:
    """With four ports. Turning leaves S31·S42 as it is, and in S31/S42 a sign would pass for 90°."""
    if steps[0].s.shape[-1] < 4:
        return []
    both = [step.s[points, 2, 0] * step.s[points, 3, 1] for step in steps]
    message = (
        "a through path has changed its sign since the first sweep, which no turn of the part does. An "
        f"adapter has been bolted on turned over. {_REMEDY}"
    )
    return [
        step.finding(ADAPTER_TURNED, message)
        for step, own in zip(steps, both, strict=True)
        if _is_negative(own * both[0].conj())
    ]


def _is_negative(ratio: Complex) -> bool:
    off_deg = np.degrees(np.angle(-ratio))
    usual_deg = quantile(off_deg)
    return abs(usual_deg) < _HALF_A_TURN_DEG and quantile(np.abs(off_deg - usual_deg), 0.9) < _ALIKE_DEG


def in_the_cross_polar_path(
    steps: list[NamedSweep], angles_rad: Real, points: Indices, terms: Variances
) -> list[Finding]:
    """S41 against the angles that other terms have shown. With four ports, it takes two such adapters."""
    if distinct_angles(np.degrees(angles_rad)) < 3:
        return []
    s = np.array([step.s[points] for step in steps])
    four_ports = s.shape[-1] == 4
    # Against the other path to the same port, that port's cable drops out.
    wave = s[..., 3, 0] / s[..., 3, 1] * np.exp(-1j * angles_rad)[:, None] if four_ports else s[..., 2, 0]
    wave = wave[:, np.isfinite(wave).all(axis=0)]
    if not wave.size:
        return []
    cables = 2 * terms.near_cable if four_ports else terms.far_cable + terms.near_cable
    expected = terms.noise + terms.joint_cross_polar + float(power(wave).mean()) * (cables + terms.angle)
    cause = (
        "one adapter on each part has been bolted on turned over."
        if four_ports
        else f"an adapter has been bolted on turned over, probably on port {steps[0].vna_ports[-1]}, or the "
        "part stood half a turn from its hole."
    )
    message = (
        "the cross-polar wave has changed its sign since the first sweep. Read the label, in case this is "
        f"another part. If it is not, {cause} {_REMEDY}"
    )
    flipped = _of_the_other_sign(wave, angles_rad, expected)
    return [step.finding(ADAPTER_TURNED, message) for step, flag in zip(steps, flipped, strict=True) if flag]


def _of_the_other_sign(wave: Complex, angles_rad: Real, expected: float) -> Flags:
    """The unbroken row of sweeps, after the first, whose sign alone keeps `wave`, (A, n), from its fit."""
    count = len(wave)
    design = np.stack([np.cos(angles_rad), np.sin(angles_rad)], axis=1)
    # With a sign for each sweep, the misfit is signs · form · signs.
    form = (np.eye(count) - design @ np.linalg.pinv(design)) * (wave @ wave.conj().T).real / wave.shape[1]
    misfit, places = form.sum(), np.arange(count)
    if not misfit > _BEYOND_THE_BUDGET * expected * (count - 2):
        return np.zeros(count, dtype=bool)
    sums = np.pad(form.cumsum(axis=0).cumsum(axis=1), (1, 0))
    start, stop = (edge + 1 for edge in np.triu_indices(count, 1))
    within = sums[stop, stop] - 2 * sums[start, stop] + sums[start, start]
    left = misfit - 4 * (sums[stop, -1] - sums[start, -1] - within)
    # A sweep with next to no wave fits with either sign. The adapter has then most likely stayed as it was.
    best = int((left + expected * (stop < count)).argmin())
    return np.asarray((places >= start[best]) & (places < stop[best]) & (_EXPLAINS * left[best] < misfit))
