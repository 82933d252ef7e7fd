"""A passive part cannot have gain. Where it seems to, the bench would hide as much of another part's loss."""

import numpy as np

from bench.analysis.blocks import power
from bench.analysis.checks.sweeps import NamedSweep
from bench.analysis.measurement import Budget, Complex, Real
from bench.analysis.passband import Indices, missing_power_db, passband, quantile, spread
from bench.analysis.results import Finding, PortResult
from bench.analysis.uncertainty import NEPER_PER_DB, Variances

GAIN = "gain"
REFERENCE_LOSS = "reference-loss"
CALIBRATE = (
    "Calibrate again, with `feedbench calibration measure`, or on the analyser and then "
    "`feedbench calibration record`."
)
_MOST_SWEEPS = 8


def balance_u95_db(budget: Budget) -> float:
    """Of the power that a matched through path misses. Each direction has its own tracking error."""
    return float(np.sqrt(2) * budget.tracking_db)


def gain_in(steps: list[NamedSweep], budget: Budget, terms: Variances) -> Finding | None:
    """An error if more power comes out than goes in, over most of the band and beyond the uncertainty."""
    for step in (steps[k] for k in spread(len(steps), _MOST_SWEEPS)):
        whole_pair = step.kind.joined and step.s.shape[-1] > 2
        s = step.s[passband([step.s]) if whole_pair else spread(len(step.s))]
        gain_db = -missing_power_db(s) if whole_pair else 10 * np.log10(power(s).sum(axis=1).mean(axis=1))
        allowed_db = _allowed_db(s, budget, terms)
        if quantile(gain_db - allowed_db) > 0:
            return gain_finding(
                f"{quantile(gain_db):.3f} dB more power comes out than goes in, and the bench's errors "
                f"explain only {quantile(allowed_db):.3f} dB."
            )
    return None


def negative_loss(ports: dict[int, PortResult], points: Indices) -> Finding | None:
    """An error if a port's insertion loss is below zero by more than its U95, at most of these points."""
    for port in ports.values():
        if port.insertion_loss_db is None or port.insertion_loss_u95_db is None:
            continue
        loss_db, u95_db = port.insertion_loss_db[points], port.insertion_loss_u95_db[points]
        if quantile(loss_db + u95_db) < 0:
            return gain_finding(
                f"An insertion loss reads {quantile(loss_db):.3f} ± {quantile(u95_db):.3f} dB."
            )
    return None


def gain_finding(symptom: str) -> Finding:
    cause = "No passive part has gain, so this is the analyser's, and it could hide a part's loss."
    return Finding(GAIN, "error", f"{symptom} {cause} {CALIBRATE}")


def impossible_reference_loss(pair_loss_db: Real, budget: Budget) -> Finding | None:
    """An error if the setting gives the reference more loss than it and its partner had together."""
    given_db, whole_db = budget.reference_loss_db, max(quantile(pair_loss_db), 0.0)
    if given_db is None or not given_db > whole_db + balance_u95_db(budget):
        return None
    message = (
        f"The setting reference_loss_db is {given_db:g} dB, but the reference and its partner lost only "
        f"{whole_db:.3f} dB together. That would hide a part's loss. Correct the setting, and measure again."
    )
    return Finding(REFERENCE_LOSS, "error", message)


def _allowed_db(s: Complex, budget: Budget, terms: Variances) -> Real:
    """Directivity and port match move the power balance only by way of what the part reflects."""
    reflected = power(s.diagonal(axis1=1, axis2=2)).mean(axis=1)
    residuals = terms.directivity + terms.port_match
    variance = (reflected * residuals + terms.noise) / NEPER_PER_DB**2
    return np.asarray(np.sqrt(balance_u95_db(budget) ** 2 + 4 * variance))
