"""Whether a 2-port analyser's two passes are of one pair of parts. Both measure S11 at every angle.

A load takes the receiver's place between them, so S11 may change by a reflection that has passed the whole
pair twice. However poor the load, that cannot come back sooner. A change that does lies in the parts.
"""

import numpy as np

from bench.analysis.blocks import power
from bench.analysis.measurement import Complex, Real
from bench.analysis.methods.harmonics import S11, Turns, fit
from bench.analysis.passband import Indices, quantile
from bench.analysis.results import Finding
from bench.analysis.uncertainty import Variances

PASSES_DIFFER = "passes-differ"
#: A reflection with less than this share of the way to the load and back lies in the parts.
_IN_THE_PARTS = 0.97
#: The receiver's mismatch, beating with the load's, can feign an early echo of this share of its power.
_OF_THE_MATCH = 0.25
#: With larger steps of the through path's phase, a long load's delay could be taken for a short one.
_COARSEST_RAD = 0.6
_SAME_HOLE = np.radians(1)


def passes_differ(
    first: Turns, second_s11: Complex, angles_rad: Real, points: Indices, terms: Variances
) -> list[Finding]:
    """`second_s11`, (A, n), is at `points` and at `angles_rad`, which are signed as those of `first` are."""
    first = Turns([s[points] for s in first.sweeps], first.angles_rad, first.cables_rad)
    through_rad = _step_rad(first.sweeps[0][:, 1, 0])
    if not 0 < abs(through_rad) < _COARSEST_RAD:
        return []
    harmonics, turn = fit(first), np.exp(2j * angles_rad)[:, None]
    before = harmonics.q[S11] + harmonics.p[S11] * turn
    # The first pass may itself be a mix, so its own sweeps count before its fit.
    for k, angle_rad in enumerate(angles_rad):
        if (apart := np.abs(np.exp(1j * first.angles_rad) - np.exp(1j * angle_rad))).min() < _SAME_HOLE:
            before[k] = first.sweeps[apart.argmin()][:, 0, 0]
    design = np.hstack([np.ones_like(turn), turn])
    solver, changes = np.linalg.pinv(design), second_s11 - before
    # A new calibration changes what does not turn.
    steady, turning = solver @ changes
    scatter = quantile(power(second_s11 - design @ solver @ second_s11).sum(axis=0)) / (len(turn) - 2)
    budgeted = terms.joint_reflection + terms.noise + 4 * terms.near_cable * quantile(power(before).ravel())
    variance, worst = 2 * max(scatter, budgeted), 0.0
    for change, share in [(turning, power(solver[1]).sum()), *((each, 1) for each in changes - steady)]:
        level, early = quantile(power(change)), _IN_THE_PARTS - _step_rad(change) / (2 * through_rad)
        if level * min(early, 1) > _OF_THE_MATCH * terms.port_match + 3 * share * variance:
            worst = max(worst, level)
    if not worst:
        return []
    message = (
        f"The reflection at the source differs between the two passes by {10 * np.log10(worst):.0f} dB, and "
        "comes back too soon to be the load's. They may be of two parts, or have begun at different holes."
    )
    return [Finding(PASSES_DIFFER, "warning", message)]


def _step_rad(wave: Complex) -> float:
    """How far its phase moves from one point to the next, which stands for its delay."""
    return float(np.angle(np.nansum(wave[1:] * wave[:-1].conj())))
