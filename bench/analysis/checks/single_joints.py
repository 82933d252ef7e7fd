"""Whether the boltings of a single connection were sound."""

import numpy as np

from bench.analysis.checks.boltings import Disagreement
from bench.analysis.checks.joints import SUSPECT_LOSS_DB, TIGHTEN, suspect_wave
from bench.analysis.checks.sweeps import NamedSweep
from bench.analysis.measurement import Budget
from bench.analysis.methods.bolting import Bolting
from bench.analysis.methods.parts import Part
from bench.analysis.methods.reference import Reference
from bench.analysis.methods.single import far_part
from bench.analysis.passband import passband, quantile
from bench.analysis.results import Finding
from bench.analysis.uncertainty import Variances


def single_joints(
    steps: list[NamedSweep], reference: Reference, budget: Budget, terms: Variances
) -> list[Finding]:
    """One bolting cannot tell a loose joint from a lossy part. Only a part's own loss repeats exactly."""
    points = passband([step.s for step in steps])
    sweeps, reference = [step.s[points] for step in steps], reference.at(points)
    parts = [far_part(s, reference, terms) for s in sweeps]
    expected_db = reference.pair_loss_db
    if budget.reference_loss_db is not None:
        expected_db = np.minimum(expected_db, 2 * budget.reference_loss_db + SUSPECT_LOSS_DB / 2)
    excess_db = (
        np.array([quantile(part.missing_power_db - expected_db) for part in parts]) - budget.joint_loss_db
    )
    if not np.isfinite(excess_db).all():
        return [
            Finding("no-data", "error", "The reference holds no values in this band. Characterise it again.")
        ]
    allowed_db, best = max(SUSPECT_LOSS_DB, 2.25 * budget.tracking_db), int(excess_db.argmin())
    extra_db = excess_db - excess_db[best]

    def repeats(k: int, other: int) -> bool:
        rebolted = quantile(np.abs(sweeps[k] - sweeps[other]).max(axis=(1, 2))) > 6 * terms.noise**0.5
        alike = _difference(parts[k], parts[other]) < suspect_wave(terms) / 2
        return rebolted and alike and max(extra_db[k], extra_db[other]) < SUSPECT_LOSS_DB

    findings, own = [], False
    for k, step in enumerate(steps):
        if extra_db[k] > SUSPECT_LOSS_DB:
            message = f"it loses {extra_db[k]:.2f} dB more than another bolting of this part. {TIGHTEN}"
            findings.append(step.finding("bad-joint", message))
        elif excess_db[k] > allowed_db and any(repeats(k, other) for other in range(len(steps))):
            own = True
        elif excess_db[k] > allowed_db:
            message = (
                f"{excess_db[k]:.2f} dB more power is missing than when the reference was characterised. The "
                f"joint is loose or the part is lossy, and a second bolting will tell which. {TIGHTEN}"
            )
            findings.append(step.finding("bad-joint", message))
    blamed = {finding.sweep for finding in findings}
    boltings = [Bolting.of(s, reference, terms) for s in sweeps] if len(steps) > 1 else []
    for k, step in enumerate(steps):
        for earlier in range(k if step.index not in blamed else 0):
            found = Disagreement.of(boltings[earlier], boltings[k], terms)
            if found.clear and not (steps[earlier].index in blamed and found.like_a_joint):
                message = (
                    f"it does not agree with {steps[earlier].name.lower()}, as if another feed were bolted "
                    "on. Check the serial number, bolt that feed on and sweep again."
                )
                findings.append(step.finding("boltings-differ", message))
                break
            if steps[earlier].index not in blamed:
                break
    if own:
        message = f"An extra loss of {excess_db[best]:.2f} dB repeats at each bolting: it is the part's own."
        findings.append(Finding("lossy-part", "note", message))
    if excess_db[best] < -allowed_db:
        message = (
            f"This part loses {-excess_db[best]:.2f} dB less than the reference's partner when it was "
            "characterised, which could hide a loose joint. Set the reference's own loss, or characterise it "
            "again with a good part."
        )
        findings.append(Finding("reference-loss", "warning", message))
    return findings


def _difference(part: Part, other: Part) -> float:
    """The change between two boltings, with each term weighted by how well a sound joint repeats it."""
    x, other_x = part.cross_polar, other.cross_polar
    changes = [
        2 * (np.abs(x) - np.abs(other_x)),
        # Cables turn the phase of x by some degrees, and the hole decides how residuals add to a reflection.
        np.maximum(2 * np.abs(x - other_x) - 0.3 * np.abs(x), 0),
        0.15 * (np.sqrt(part.reflected) - np.sqrt(other.reflected)),
        np.sqrt(part.coupled) - np.sqrt(other.coupled),
    ]
    return quantile(np.abs(np.vstack(changes)).max(axis=0), 0.7)
