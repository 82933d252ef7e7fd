"""What one sweep shows by itself: no data, no calibration, an open port, or an open joint."""

import numpy as np

from bench.analysis.blocks import power
from bench.analysis.checks.passes import best_matched, fault_in_pass
from bench.analysis.checks.sweeps import NamedSweep
from bench.analysis.measurement import Complex, Real
from bench.analysis.passband import is_finite, missing_power_db, passband, quantile, spread
from bench.analysis.results import Finding
from bench.analysis.uncertainty import Variances

#: Powers. A through path below the first is dead; a port that reflects more than the second is open.
_DEAD_PATH = 0.05
_OPEN_REFLECTION = 0.4
#: No sound pair of polarizers dissipates half of its power.
_GROSS_LOSS_DB = 3.0
#: Noise above −40 dB counts as −40 dB, so that it cannot hide a missing calibration.
_WORST_NOISE = 1e-4
_RECONNECT = "Check the cable and its adapter, then sweep again."


def first_fault(step: NamedSweep, terms: Variances) -> Finding | None:
    joined = step.kind.joined
    sample = step.s[spread(len(step.s))]
    finite = sample[is_finite(sample)]
    if len(finite) <= len(sample) // 4:
        return step.finding(
            "no-data", "most of its values are not numbers. Check the analyser and sweep again."
        )
    s = best_matched(finite) if step.in_a_pass else finite[passband([finite])] if joined else finite
    if joined and _is_one_part(s):
        return step.finding(
            "no-data",
            "its through paths have no delay at all, so it is the network of one part, as `export --part` "
            "writes it. Give a sweep of the two parts bolted together.",
        )
    squared = power(s)
    if symptom := _uncalibrated(s, squared, terms):
        return step.finding(
            "uncalibrated",
            f"{symptom}, so the data are not corrected. Turn the correction on, or calibrate every port "
            "that is in use, then sweep again.",
        )
    if step.in_a_pass:
        return fault_in_pass(step, terms)
    if fault := (_open_in_pair(step, squared, terms) if joined else _open_alone(step, squared)):
        return step.finding("open-port", fault)
    if joined and (loss_db := quantile(missing_power_db(s))) > _GROSS_LOSS_DB:
        return step.finding(
            "bad-joint",
            f"{loss_db:.1f} dB of the power is missing. Close the joint and tighten every bolt; "
            "if it is tight, check the calibration. Then sweep again.",
        )
    return None


def port_2_is_terminated(step: NamedSweep) -> bool:
    """Whether a 4-port sweep has no signal on port 2, although the part there ends in a load."""
    if step.s.shape[-1] == 3:
        return True
    squared = _median_over_band(power(step.s[passband([step.s])]))
    through = squared[2:, 0].sum()
    return bool(
        squared[[0, 2, 3], 1].sum() < 1e-3 * through and squared.diagonal()[2:].max() < _OPEN_REFLECTION
    )


def _is_one_part(s: Complex) -> bool:
    """Two through paths have no phase at any frequency, although every reflection has one."""
    real = np.abs(s.imag).max(axis=0) < 1e-9
    return bool((real & (s.real > 0.5).all(axis=0)).sum() == 4 and not real.diagonal().any())


def _median_over_band(squared: Real) -> Real:
    return np.asarray(np.sort(squared, axis=0)[len(squared) // 2])


def _uncalibrated(s: Complex, squared: Real, terms: Variances) -> str | None:
    """Passive parts are reciprocal and give out no more than they take in."""
    allowed, noise = max(0.05, 12 * terms.tracking**0.5), min(terms.noise, _WORST_NOISE)
    if (gain := quantile(squared.sum(axis=1).max(axis=1))) > 1 + allowed + 10 * (noise + terms.directivity):
        return f"{10 * np.log10(gain):.1f} dB more power comes out than goes in"
    crossing = (squared * (1 - np.eye(s.shape[-1]))).sum(axis=(1, 2))
    difference = s - s.swapaxes(1, 2)
    unequal = power(difference).sum(axis=(1, 2))
    # Noise is new at each point; an uncorrected path only turns its phase.
    steady = len(s) > 16 and abs(np.vdot(difference[1:], difference[:-1])) > 0.8 * unequal.sum()
    unequal -= 0 if steady else 6 * noise * s.shape[-1] ** 2
    if quantile(unequal / (crossing + 1e-5)) > allowed**2:
        return "forward and reverse transmission differ"
    return None


def _open_in_pair(step: NamedSweep, squared: Real, terms: Variances) -> str | None:
    level = _median_over_band(squared)
    reflected, near = level.diagonal(), len(level) - 2
    coupled = (level * (1 - np.eye(len(level)))).sum(axis=0)
    passed = level[near:, :near].sum(axis=0)
    if passed.max() < _DEAD_PATH and not (near == 1 and coupled.min() < 1e-2 * coupled.max()):
        return (
            "next to nothing passes from one part to the other. Check that every cable is on, that the "
            "joint is closed and that the sweep covers the parts' band, then sweep again."
        )
    # A broken path is weak at both ends. The port with no cable is the one that also lacks leakage.
    weakest = int(coupled.argmin())
    at_noise_floor = coupled[weakest] < max(20 * terms.noise, 1e-7)
    if passed.min() < _DEAD_PATH or (
        near == 1 and at_noise_floor and (reflected[weakest] > 0.01 or not level[weakest].any())
    ):
        return f"nothing reaches VNA port {step.vna_ports[weakest]}. {_RECONNECT}"
    if near == 1 and reflected.max() > _OPEN_REFLECTION:
        return "the near part's idle port reflects nearly everything. Put the load on it, then sweep again."
    return None


def _open_alone(step: NamedSweep, squared: Real) -> str | None:
    """Any part that works takes in power somewhere in the sweep, or passes it to another port."""
    for port, vna_port in enumerate(step.vna_ports):
        reflected, column = squared[:, port, port], squared[:, :, port].sum(axis=1)
        reflects_all = quantile(reflected, 0.02) > 0.8 and quantile(column - reflected, 0.98) < 0.01
        if reflects_all or (not column.any() and not squared[:, port].any()):
            return (
                f"nothing is connected to VNA port {vna_port}, or the sweep lies below cut-off. {_RECONNECT}"
            )
    return None
