"""What a moved cable adds to a corrected sweep, and how much of that a verification happened to see."""

from collections.abc import Sequence

import numpy as np

from bench.analysis.calibration.correction import TERMS, FlangeCorrection, terms_at
from bench.analysis.calibration.standards import Pair
from bench.analysis.calibration.sweep_checks import off_deg
from bench.analysis.measurement import Budget, Complex, Real

# The 90 % upper limit of a variance over the mean square of n samples: n/χ²(0.1, n).
_UPPER_LIMIT = {1: 63.3, 2: 9.49}


def separated(thru: Complex, guide: Complex, delay: Complex) -> Complex:
    """Each end's directivity and the other end's match, (2, 2, N), from the reflections at both, (2, N)."""
    match = (thru - guide) / (1 - delay)
    return np.array([thru - match, match])


def cable_powers(
    correction: FlangeCorrection,
    frequency_hz: Real,
    *,
    pair: Pair,
    found: Complex,
    delay: Complex,
    budget: Budget,
) -> Real:
    """The cables' mean power in directivity and in match, (2, 2): in `found`, and expected of a part's sweep.

    A cable that moves by φ turns its adapter's reflections by 2φ. To first order that adds 2jφ·D/(A·B) to
    the directivity and −2jφ·E to the match. So `found`, from `separated`, holds four terms of known shape:
    one for each cable in each of the two sweeps.
    """
    columns = [correction.ports.index(port) for port in pair]
    directivity, match, outward, inward = terms_at(correction, frequency_hz)[:, :, columns].transpose(1, 2, 0)
    per_rad = np.array([2j * directivity / (outward * inward), -2j * match])
    shapes = []
    for moved in np.eye(2)[:, :, None]:
        own, opposite = moved * per_rad[0], (moved * per_rad[1])[::-1]
        shapes += [
            separated(own + opposite, 0 * own, delay),
            separated(0 * own, own + opposite * delay, delay),
        ]
    known = np.isfinite([found, *shapes]).all(axis=(0, 1, 2))
    if not known.any():
        return np.zeros((2, 2))
    design, values = np.array(shapes)[..., known].reshape(4, -1).T, found[..., known].ravel()
    moved_rad = np.linalg.lstsq(
        np.concatenate([design.real, design.imag]), np.concatenate([values.real, values.imag]), rcond=None
    )[0]
    usual_deg = [budget.near_cable_phase_deg if port <= 2 else budget.far_cable_phase_deg for port in pair]
    seen, expected = design @ moved_rad, per_rad[..., known] * np.radians(usual_deg)[:, None]
    return np.array([np.mean(np.abs(waves.reshape(2, -1)) ** 2, axis=1) for waves in (seen, expected)])


def credible_share(thrus: Sequence[Complex], budget: Budget) -> float:
    """How much of the budget's variance of the cables the phases of these thrus allow, from 0 to 1.

    A thru's phase holds a near and a far cable, as they lay in the calibration and as they lie now.
    """
    budgeted = 2 * (budget.near_cable_phase_deg**2 + budget.far_cable_phase_deg**2)
    most = _UPPER_LIMIT[len(thrus)] * float(np.mean([off_deg(s[:, 1, 0]) ** 2 for s in thrus]))
    return most / budgeted if most < budgeted else 1.0


def adapter_reflection_db(correction: FlangeCorrection) -> float:
    """The RMS reflection of the worst adapter, as its cable and as its flange see it."""
    directivity, match, outward, inward = (correction.arrays[name] for name in TERMS)
    reflected = (np.abs(directivity / (outward * inward)) ** 2 + np.abs(match) ** 2) / 2
    return float(10 * np.log10(np.nanmean(reflected, axis=0).max() + 1e-30))
