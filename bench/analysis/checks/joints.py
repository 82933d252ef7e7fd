"""Whether the joints of a turned run were sound: from its misfit, and from the power balance."""

from functools import partial

import numpy as np

from bench.analysis.blocks import power
from bench.analysis.checks.angles import folded, half_phase_deg
from bench.analysis.checks.exchanged import (
    another_part_at_the_load,
    another_part_at_the_spacer,
    first_of_another_part,
)
from bench.analysis.checks.sweeps import NamedSweep
from bench.analysis.measurement import Complex, Real
from bench.analysis.methods.harmonics import Turns, distinct_angles, fit, misfit
from bench.analysis.methods.joint import Split
from bench.analysis.passband import SUSPECT_LOSS_DB, Indices, missing_power_db, quantile
from bench.analysis.results import BOLTINGS_DIFFER, Finding
from bench.analysis.uncertainty import Variances

_CERTAIN_LOSS_DB = 0.2
#: A wave of −44 dB: sound joints repeat to about −60 dB, and a loose one errs by −32 dB.
_SUSPECT_WAVE = 0.006
#: The most that is put down to a moved cable: a wave of −38 dB, half of a loose joint's.
_MOST_CABLE_WAVE = 0.012
_STANDS_OUT = 3.0
_OTHER_LENGTH_DEG = 40.0
_NO_LENGTH_DEG = 15.0
#: The share of that suspect wave from which on a change is put down to another part.
_OF_ANOTHER_PART = 0.6
_READ_THE_LABELS = "Read the labels, see that the right parts are on, and sweep again."
MISFIT = "it does not fit the other steps"
TIGHTEN = "Open the joint, clean and re-seat it, tighten every bolt and sweep again."


def turned_joints(
    steps: list[NamedSweep], angles_rad: Real, points: Indices, terms: Variances
) -> tuple[list[Finding], Real | None]:
    """The findings, and the cable phases of the steps that are left. Only differences between steps count."""
    sweeps = [step.s[points] for step in steps]
    loss_db = np.array([quantile(missing_power_db(s)) for s in sweeps])
    excess_db = loss_db - quantile(loss_db, 0.25)
    faults = {
        int(k): f"it loses {excess_db[k]:.2f} dB more than the others"
        for k in np.flatnonzero(excess_db > _CERTAIN_LOSS_DB)
    }
    suspect = suspect_wave(terms)
    for k in _of_another_length(sweeps, suspect):
        faults[k] = "its path is of another length than the others', as if a spacer were in the joint"

    kept = [k for k in range(len(steps)) if k not in faults]
    if sweeps[0].shape[-1] == 3:
        # With three ports the fit leaves out the products of cross-polar waves and reflections.
        suspect += 3 * quantile(np.abs([s[:, 2, 0] * s[:, 0, 0] for s in sweeps]).max(axis=0))
    # A moved cable turns its adapter's reflection, and loses no power. A measured directivity includes that.
    cable_wave = min(2 * terms.directivity**0.5, _MOST_CABLE_WAVE)
    judged = partial(
        _outliers, sweeps, angles_rad, excess_db=excess_db, suspect=suspect, cable_wave=cable_wave
    )
    outliers, distances, cables_rad = judged(kept)
    # Loose joints lose power. Without that, the last few steps are no outliers if they agree with each other.
    others: list[int] = []
    if not any(excess_db[k] > SUSPECT_LOSS_DB for k in outliers):
        turns = Turns([sweeps[k] for k in kept], angles_rad[kept], None if outliers else cables_rad)
        if place := first_of_another_part(turns, terms, _OF_ANOTHER_PART * suspect):
            others = kept[place:]
            outliers, distances, cables_rad = judged(kept[:place])
    for k in outliers:
        faults[k] = (
            f"{MISFIT}, so the joint was loose or dirty"
            if excess_db[k] > SUSPECT_LOSS_DB
            else f"{MISFIT}, with no power missing. Read the label, in case this is another part"
        )
    findings = [steps[k].finding("bad-joint", f"{cause}. {TIGHTEN}") for k, cause in sorted(faults.items())]
    changed = (
        f"it does not fit the first steps, so a part has been exchanged or has changed. {_READ_THE_LABELS}"
    )
    findings += [steps[k].finding(BOLTINGS_DIFFER, changed) for k in others]
    if (usual_wave := quantile(distances)) > suspect:
        message = (
            f"The steps agree only to {20 * np.log10(usual_wave):.0f} dB, which widens U95. "
            "Look at the flange faces, the bolts, the cables and the IF bandwidth."
        )
        findings.append(Finding("poor-fit", "warning", message))
    return findings, cables_rad


def _of_another_length(sweeps: list[Complex], suspect: float) -> list[int]:
    """Cables lengthen the path too, but only a length between the parts changes how much the pair couples."""
    if sweeps[0].shape[-1] == 3 or len(sweeps) < 2:
        return []
    length_deg = half_phase_deg(np.array([s[:, 2, 0] * s[:, 3, 1] for s in sweeps]))
    usual = np.abs(folded(length_deg[:, None] - length_deg)).sum(axis=1).argmin()
    longer = np.flatnonzero(np.abs(folded(length_deg - length_deg[usual])) > _OTHER_LENGTH_DEG).tolist()
    return [k for k in longer if _coupling_change(sweeps[k], sweeps[usual]) > suspect / 2]


def suspect_wave(terms: Variances) -> float:
    return float(
        max(_SUSPECT_WAVE, 4 * (terms.joint_reflection + terms.joint_cross_polar + terms.noise) ** 0.5)
    )


def _outliers(
    sweeps: list[Complex],
    angles_rad: Real,
    kept: list[int],
    *,
    excess_db: Real,
    suspect: float,
    cable_wave: float,
) -> tuple[list[int], Real, Real | None]:
    """The fewest steps without which the rest fit far better; and the rest's misfit and cable phases."""

    def judge(chosen: list[int]) -> tuple[Real, Real | None]:
        if distinct_angles(np.degrees(angles_rad[chosen])) < 3:
            return np.empty(0), None
        return misfit(Turns([sweeps[k] for k in chosen], angles_rad[chosen]))

    whole = distances, _ = judge(kept)
    lossy = [k for k in kept if excess_db[k] > SUSPECT_LOSS_DB]
    if len(distances) and distances.max() < max(suspect, 0 if lossy else cable_wave):
        return [], *whole
    if len(distances) < 4:
        # Too few steps for the fit to tell which one is wrong; the power balance does.
        soundest = min(kept, key=lambda k: excess_db[k], default=0)
        lossy = [
            k for k in lossy if len(distances) or _coupling_change(sweeps[k], sweeps[soundest]) > suspect / 2
        ]
        return (lossy, *judge([k for k in kept if k not in lossy])) if lossy else ([], *whole)

    rest, least = list(kept), np.inf
    dropped: list[int] = []
    while len(rest) > max(3, len(kept) // 2) and len(dropped) < 8 and len(distances):
        # Missing power breaks the tie between steps that the fit finds almost equally far out.
        worst = int(np.argmax(distances * np.where(np.isin(rest, lossy), 2, 1)))
        least = min(least, distances[worst])
        dropped.append(rest.pop(worst))
        distances, cables_rad = judge(rest)
        evidence = 1.5 if set(dropped) <= set(lossy) else _STANDS_OUT
        left = distances.max(initial=0)
        if least > max(suspect, evidence * left) and (left < suspect or not set(lossy) & set(rest)):
            return dropped, distances, cables_rad
    return [], *whole


def _coupling_change(s: Complex, other: Complex) -> float:
    """S21 and S43 do not change as a sound joint turns, but for a phase that the cables give them."""
    pairs = ((1, 0), (3, 2)) if s.shape[-1] == 4 else ((2, 1),)
    terms = [(s[:, i, j], other[:, i, j]) for i, j in pairs]
    return max(quantile(np.abs(a - b * np.exp(1j * np.angle(np.nansum(a * b.conj()))))) for a, b in terms)


def spacer_joint(
    step: NamedSweep, pair: list[Complex], turns: Turns | None, points: Indices, terms: Variances
) -> Finding | None:
    """`pair` and `turns` hold the sound turned sweeps at `points`; `turns` only if they suffice for a fit."""
    s, plain = step.s[points], pair[0]
    twice_length = np.angle(s[:, 2, 0] * s[:, 3, 1] * np.conj(plain[:, 2, 0] * plain[:, 3, 1]))
    if quantile(np.degrees(np.abs(twice_length)) / 2, 0.9) < _NO_LENGTH_DEG:
        return step.finding(
            "no-spacer",
            "the path is no longer than without it, or longer by half a guide wavelength. Bolt a spacer of "
            "about a quarter guide wavelength between the parts and sweep again.",
        )
    excess_db = quantile(missing_power_db(s)) - np.median([quantile(missing_power_db(each)) for each in pair])
    loose = excess_db > 2 * _CERTAIN_LOSS_DB
    if turns is not None and excess_db > SUSPECT_LOSS_DB:
        mixed = Split.of(fit(turns)).spacer_cut(s, terms)[2]
        loose |= quantile(np.sqrt(mixed)) > suspect_wave(terms)
    if loose:
        return step.finding("bad-joint", f"it loses {excess_db:.2f} dB more than the turned steps. {TIGHTEN}")
    if turns and another_part_at_the_spacer(s, turns, terms, _OF_ANOTHER_PART * suspect_wave(terms)):
        cause = "it does not fit the turned steps, so a part has been exchanged, or the spacer is not round."
        return step.finding(BOLTINGS_DIFFER, f"{cause} {_READ_THE_LABELS}")
    return None


def load_joint(step: NamedSweep, turns: Turns, points: Indices, terms: Variances) -> Finding | None:
    """The load sweep must agree with what turning has shown of the same part."""
    split = Split.of(fit(turns))
    likely = split.likely_cut()
    cut, unequal = split.load_cut(step.s[points], terms, np.zeros(len(points)))
    apart = power(cut.back_in_out - likely.back_in_out).mean(axis=0) / (likely.variance + terms.load)
    if quantile(apart) > 25 or quantile(unequal) > max(16 * terms.load, 0.04**2):
        return step.finding(
            "bad-load",
            "it reflects far more than the turned steps allow. Check that the near part ends in the matched "
            "load, with a tight joint, and sweep again.",
        )
    if another_part_at_the_load(step.s[points], turns, terms):
        cause = "the near part does not reflect as it did in the turned steps, so it has been exchanged."
        return step.finding(BOLTINGS_DIFFER, f"{cause} {_READ_THE_LABELS}")
    return None
