"""Whether the part was really turned. The through paths' phases show the angle, modulo 180°."""

from dataclasses import dataclass

import numpy as np

from bench.analysis.checks.sweeps import NamedSweep
from bench.analysis.measurement import Complex, Flags, Real
from bench.analysis.methods.harmonics import Turns, distinct_angles, misfit
from bench.analysis.passband import Indices
from bench.analysis.results import Finding
from bench.analysis.uncertainty import Variances

_HALF_A_HOLE_DEG = 22.5
_CANDIDATE_ZEROS = 16
_FITS_BETTER = 2.5


@dataclass(frozen=True)
class Angles:
    """For each step, (A,), on the run's own scale."""

    observed_deg: Real
    #: The labels, moved where a slip was carried on through later steps.
    used_deg: Real
    blamed: Flags
    #: +1 if the phase of S31 rises with the angle, else −1.
    direction: int
    findings: list[Finding]
    #: What the cables add to one observed angle, as a standard deviation.
    drift_deg: float


def folded(angle_deg: Real) -> Real:
    return (angle_deg + 90) % 180 - 90


def half_phase_deg(phasors: Complex) -> Real:
    """Half the phase of each row, (A, n), against the first, with every frequency weighted alike."""
    relative = phasors * phasors[0].conj()
    return np.asarray(np.degrees(np.angle(np.nan_to_num(relative / np.abs(relative)).sum(axis=1))) / 2)


def read_angles(steps: list[NamedSweep], points: Indices, terms: Variances, *, bolted: bool = True) -> Angles:
    """Any zero and either direction are valid: take the reading that needs the fewest mistakes."""
    labels_deg = np.array([step.angle_deg for step in steps], dtype=float)
    s = np.array([step.s[points] for step in steps])
    if s.shape[-1] == 3:
        turned_deg = half_phase_deg(s[..., 1, 0] ** 2)
        drift_deg = np.degrees((terms.far_cable + terms.near_cable) ** 0.5)
        seen_deg = 1.05 * np.abs(np.abs(folded(np.diff(turned_deg))) - np.abs(folded(np.diff(labels_deg))))
    else:
        turned_deg = half_phase_deg(s[..., 2, 0] * s[..., 3, 1].conj())
        drift_deg = np.degrees(((terms.far_cable + terms.near_cable) / 2) ** 0.5)
        # The cables move the sum of the two phases as much as their difference, and turning does not.
        seen_deg = 1.05 * np.abs(folded(np.diff(half_phase_deg(s[..., 2, 0] * s[..., 3, 1]))))
    if len(seen_deg) > (2 if s.shape[-1] == 3 else 0):
        drift_deg = max(drift_deg, float(np.median(seen_deg)))
    strides = np.abs(folded(np.diff(labels_deg)))
    stride_deg = float(strides[strides > 1].min(initial=2 * _HALF_A_HOLE_DEG))
    tolerance_deg = min(
        max(stride_deg / 2, 6 * drift_deg + 4 * np.degrees(terms.angle**0.5)), _HALF_A_HOLE_DEG
    )

    readings = []
    for zero in range(min(len(steps), _CANDIDATE_ZEROS)):
        readings += [
            (*_reading(folded(way * turned_deg - labels_deg), zero, tolerance_deg), way) for way in (1, -1)
        ]
        _, offsets_deg, blamed, carried, direction = min(readings, key=lambda reading: reading[0])
        if not blamed.any():
            break
    holes_deg = np.round(offsets_deg / stride_deg) * stride_deg
    if blamed.any() and _labels_fit(s, direction * labels_deg, direction * (labels_deg + holes_deg)):
        blamed, carried = np.zeros_like(blamed), np.zeros_like(carried)
    offsets_snapped = np.where(np.abs(offsets_deg - holes_deg) < tolerance_deg / 2, holes_deg, offsets_deg)
    observed_deg = labels_deg + offsets_deg
    # With no holes a part can stop anywhere, so only the cables' drift may pass for standing still.
    told_deg = offsets_snapped if bolted else offsets_deg
    still_deg = tolerance_deg / 2 if bolted else min(tolerance_deg / 2, 1 + 4 * float(drift_deg))
    findings = [
        steps[k].finding("wrong-angle", _message(k, labels_deg, told_deg, carried, still_deg, bolted))
        for k in np.flatnonzero(blamed).tolist()
    ]
    return Angles(
        observed_deg,
        labels_deg + np.where(carried, offsets_snapped, 0),
        blamed,
        direction,
        findings,
        float(drift_deg),
    )


def _labels_fit(s: Complex, labels_deg: Real, slipped_deg: Real) -> bool:
    """Cables that move a lot can feign a slip in the through paths, but not in the other terms."""
    if min(distinct_angles(labels_deg), distinct_angles(slipped_deg)) < 3 or len(s) < 4:
        return False
    as_labelled, as_slipped = (
        misfit(Turns(list(s), np.radians(deg)))[0].max() for deg in (labels_deg, slipped_deg)
    )
    return bool(_FITS_BETTER * as_labelled < as_slipped)


def _reading(offsets_deg: Real, zero: int, tolerance_deg: float) -> tuple[float, Real, Flags, Flags]:
    """If step `zero` was right: the cost, each offset, the steps at fault and those that carry a slip on."""
    offsets_deg = folded(offsets_deg - offsets_deg[zero])
    offsets_deg = folded(offsets_deg - offsets_deg[np.abs(offsets_deg) < tolerance_deg].mean())
    wrong = np.abs(offsets_deg) >= tolerance_deg
    carried = np.zeros_like(wrong)
    carried[1:] = wrong[1:] & wrong[:-1] & (np.abs(folded(np.diff(offsets_deg))) < tolerance_deg)
    carried &= np.cumsum(~wrong) > 0
    blamed, count = wrong & ~carried, len(wrong)
    # Between equal counts of mistakes, prefer fewer steps affected, then the later step, then the closer fit.
    cost = (
        blamed.sum()
        + 0.5 * carried.sum() / count
        - 0.1 * np.flatnonzero(blamed).sum() / count**3
        + 1e-3 * np.mean(np.abs(offsets_deg) * ~wrong) / tolerance_deg / count**3
    )
    return float(cost), offsets_deg, blamed, carried


def _message(
    k: int, labels_deg: Real, offsets_deg: Real, carried: Flags, still_deg: float, bolted: bool
) -> str:
    stood_deg = labels_deg + offsets_deg
    remedy = f"Turn the far part to {labels_deg[k]:g}° and sweep again."
    if k and abs(folded(stood_deg[k] - stood_deg[k - 1])) < still_deg:
        cause = f"the part was not turned, and still stood as for {labels_deg[k - 1]:g}°."
    elif not bolted:
        cause = f"the part stood at about {stood_deg[k] % 360:.0f}°."
    elif k == 0 and abs(folded(stood_deg[0] - stood_deg[1])) < still_deg:
        cause = (
            f"the part stood as for {labels_deg[1]:g}°. Either this step was one hole on, or the next turn "
            "was missed and every later step is one behind."
        )
    else:
        cause = (
            f"the part stood at about {stood_deg[k] % 360:.0f}°, as if a hole had been skipped or miscounted."
        )
    if carried[k + 1 : k + 2].any():
        remedy += " The steps that follow are off by as much, so repeat them too."
    if bolted:
        remedy += " If the hole is right, see that no cables have changed places since the first sweep."
    return f"{cause} {remedy}"
