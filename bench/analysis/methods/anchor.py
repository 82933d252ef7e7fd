"""From boltings of one feed that are turned against each other to the near side's present error.

docs/anchors.md has the equations.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bench.analysis.blocks import power, scattering
from bench.analysis.measurement import Complex, Real
from bench.analysis.methods.bolting import (
    CROSS_POLAR,
    SEEN_FAR,
    SEEN_NEAR,
    Bolting,
    band_mean,
    ratios_behind,
    turn_variance,
    turned,
)
from bench.analysis.methods.near_side import NearSide, behind_residuals
from bench.analysis.methods.reference import Reference
from bench.analysis.passband import Indices, quantile
from bench.analysis.uncertainty import Variances

#: A smaller turn than this, modulo 180°, leaves the two parts of a ratio too little apart.
_LEAST_TURN_RAD = np.radians(25)
#: A residual beyond this is none: the sweep is near cut-off there, or in a resonance.
_LARGEST_RESIDUAL = 0.2
#: δ is believed to have changed as far as its mean square exceeds this many times the joints' variance.
_TWO_SIGMA = 4.0
#: A δ is beyond doubt once its mean square is this many times its variance.
SIGNIFICANT = 12.0
#: Each anchor's weight in the running scatter, and the most that it counts for, as a multiple of that
#: scatter. One step of δ is taken off and must not widen U95 for long; a δ that wanders must.
_NEWEST_WEIGHT, _LARGEST_SAMPLE = 0.2, 9.0
#: δ is smoothed over this many points, in sweeps that have at least eight times as many.
_WINDOW = 9


def are_turned(turns_rad: Sequence[float]) -> bool:
    """Whether any two of these boltings are turned far enough against each other to make an anchor."""
    return bool((np.abs(np.sin(np.subtract.outer(turns_rad, turns_rad))) > np.sin(_LEAST_TURN_RAD)).any())


def share_that_stays(turns_rad: Sequence[float]) -> float:
    """The share of an error's power on the near side that is left in the mean of these boltings."""
    return float(power(np.exp(2j * np.array(turns_rad)).mean()))


def own_and_fixed(ratios: Sequence[Complex], turns_rad: Sequence[float]) -> tuple[Complex, Complex]:
    """Least squares for the two parts of each ratio, each (6, N). The first is as it stands at no turn."""
    phasors = np.array([turned(turn) for turn in turns_rad])
    centred = phasors - phasors.mean(axis=0)
    own = (centred.conj() * np.array(ratios)).sum(axis=0) / power(centred).sum(axis=0)
    return own, np.mean(ratios, axis=0) - own * phasors.mean(axis=0)


def noise_gain(turns_rad: Sequence[float]) -> float:
    """The variance of a fixed part, in units of one bolting's: 1/2 for a turn of 90°, and 1 for 45°."""
    return 1 / (len(turns_rad) * (1 - share_that_stays(turns_rad)))


@dataclass(frozen=True)
class NearSideReading:
    """What the boltings say, before any of it is weighed. Shapes are (2, N), and (N,) for variances."""

    match: Complex
    directivity: Complex
    #: δ against the bare characterisation, and what is left of it behind the two residuals.
    whole_delta: Complex
    delta: Complex
    #: Of one bolting's cross-polar term and reflection; and of δ, from the error of the turn.
    bolting_variance: Real
    reflection_variance: Real
    turn_variance: Real
    #: Of the δ that is left, if the reference has not changed.
    unchanged_variance: Real
    #: Of a near port's match and directivity together, under one calibration.
    residual_variance: Real

    @classmethod
    def of(
        cls, boltings: Sequence[Bolting], turns_rad: Sequence[float], reference: Reference, terms: Variances
    ) -> "NearSideReading":
        """Against the characterisation alone: no earlier anchor enters."""
        own, fixed = own_and_fixed([bolting.ratios for bolting in boltings], turns_rad)
        match, directivity = fixed[SEEN_FAR], fixed[SEEN_NEAR]
        now = behind_residuals(reference.transfer, match, directivity)
        near_x = power(scattering(reference.transfer)[[1, 0], [2, 3]]).mean(axis=0)
        # A ratio turns by twice the angle.
        turn = 4 * turn_variance(turns_rad, terms)
        return cls(
            match=match,
            directivity=directivity,
            whole_delta=fixed[CROSS_POLAR],
            delta=own_and_fixed(ratios_behind(now, boltings), turns_rad)[1][CROSS_POLAR],
            bolting_variance=boltings[0].new_variance[CROSS_POLAR].mean(axis=0),
            reflection_variance=boltings[0].new_variance[SEEN_NEAR].mean(axis=0)
            + turn * power(own[SEEN_NEAR]).mean(axis=0),
            turn_variance=turn * power(own[CROSS_POLAR]).mean(axis=0),
            unchanged_variance=reference.cross_polar_variance + 2 * terms.tracking * near_x,
            residual_variance=boltings[0].fixed_variance[SEEN_NEAR].mean(axis=0),
        )


def weighed(
    reading: NearSideReading, turns_rad: Sequence[float], earlier: NearSide | None, passband: Indices
) -> NearSide:
    """What to take off later boltings. `earlier` is the anchor that was in force, on the same frequencies."""
    known = np.maximum(np.abs(reading.match), np.abs(reading.directivity)).max(axis=0) < _LARGEST_RESIDUAL
    match, directivity, measured = (
        np.where(known, each, np.nan) for each in (reading.match, reading.directivity, reading.delta)
    )
    gain = noise_gain(turns_rad)
    scatter = _running_scatter(reading, measured, gain, earlier, passband)
    noise = gain * (np.maximum(reading.bolting_variance, scatter) + reading.turn_variance)

    # The characterisation rests on more boltings than an anchor, so it stands unless δ is beyond the noise.
    level, usual_noise = band_mean(power(measured[:, passband])), band_mean(noise[passband])
    changed = max(level - _TWO_SIGMA * usual_noise, 0)
    prior = band_mean(reading.unchanged_variance[passband]) + changed
    share = prior / (prior + usual_noise + 1e-30)
    delta = share * _smoothed(measured)
    left_on = np.maximum(power(measured - delta).mean(axis=0) - _TWO_SIGMA * noise, 0)
    rough = power(match - _smoothed(match)) + power(directivity - _smoothed(directivity))
    return NearSide(
        match=match,
        directivity=directivity,
        delta=delta,
        measured_delta=measured,
        delta_variance=share**2 * noise + (1 - share) ** 2 * (reading.unchanged_variance + changed) + left_on,
        reflection_variance=gain * reading.reflection_variance + _spikes(rough.mean(axis=0)),
        scatter_variance=np.full(len(known), scatter),
        noise_gain=np.full(len(known), gain),
    )


def unconfirmed_variance(
    reading: NearSideReading, turns_rad: Sequence[float], earlier: NearSide | None, passband: Indices
) -> Real:
    """What a step of δ adds to the variance of the anchor feed's x, (N,), until a third bolting confirms it.

    Two boltings cannot tell such a step from a second feed that is much like the first.
    """
    step = power(reading.delta - (0 if earlier is None else np.nan_to_num(earlier.delta))).mean(axis=0)
    known = reading.unchanged_variance if earlier is None else earlier.delta_variance
    noise = noise_gain(turns_rad) * (reading.bolting_variance + reading.turn_variance) + known
    stepped = len(turns_rad) == 2 and band_mean(step[passband]) > SIGNIFICANT * band_mean(noise[passband])
    return step if stepped else np.zeros(len(step))


def _running_scatter(
    reading: NearSideReading, measured: Complex, gain: float, earlier: NearSide | None, passband: Indices
) -> float:
    budgeted = band_mean(reading.bolting_variance[passband])
    if earlier is None:
        return budgeted
    so_far = quantile(earlier.scatter_variance)
    moved = power(measured - earlier.measured_delta).mean(axis=0) / (gain + earlier.noise_gain)
    sample = band_mean((moved - reading.turn_variance)[passband])
    if not np.isfinite(so_far + sample):
        return budgeted
    sample = min(max(sample, 0), _LARGEST_SAMPLE * max(so_far, budgeted))
    return so_far + _NEWEST_WEIGHT * (sample - so_far)


def _smoothed(curves: Complex) -> Complex:
    """A running median, which no single point can move. NaN stays where it was, and spreads no further."""
    if curves.shape[-1] < 8 * _WINDOW:
        return curves
    parts = np.pad([curves.real, curves.imag], [(0, 0), (0, 0), 2 * (_WINDOW // 2,)], mode="reflect")
    windows = np.sort(sliding_window_view(parts, _WINDOW, axis=-1), axis=-1)
    middle = np.isfinite(windows).sum(axis=-1, keepdims=True) // 2
    real, imaginary = np.take_along_axis(windows, middle, axis=-1)[..., 0]
    return np.where(np.isfinite(curves), real + 1j * imaginary, np.nan)


def _spikes(rough: Real) -> Real:
    """Residuals ripple, so only what stands far out of their usual roughness is in doubt."""
    return np.where(rough > 25 * quantile(rough, 0.9), rough, 0)
