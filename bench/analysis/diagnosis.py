"""Why a feed's axial ratio is not that of its design: the differential phase error that explains it best.

A positive error makes the field along the blade (the even mode) lag more than designed, as a guide that is
wider than it is high does.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bench.analysis.measurement import Complex, Real

# How far a sound part may lie from its model, beyond U95: the solver's error, the bends and a little skew.
_MODEL_ERROR_DB = 0.04
_LARGEST_ERROR_DEG = 45.0
_FEWEST_POINTS = 3
_MOST_POINTS_SEARCHED = 512


@dataclass(frozen=True)
class Diagnosis:
    """The curves have shape (N,). The error means something only where `fits` is true."""

    expected_ar_db: Real
    explained_ar_db: Real
    #: In mid-band, and as the guide's width less its height.
    phase_error_deg: float
    out_of_square_um: float
    #: RMS of the measured curve less the explained one.
    residual_db: float
    fits: bool


def expected_ar_db(even_transmission: Complex, odd_transmission: Complex) -> Real:
    """The axial ratio of a wave with these two linear components; NaN where there is no wave."""
    one, other = (np.abs(odd_transmission + sense * even_transmission) for sense in (1j, -1j))
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(-20 * np.log10(np.maximum(np.abs(one - other) / (one + other), 1e-10)))


def diagnose(
    frequency_hz: Real,
    ar_db: Real,
    u95_db: Real | None,
    even_transmission: Complex,
    odd_transmission: Complex,
    phase_per_um: Real,
) -> Diagnosis:
    """Fits one number to a measured curve. Every array has shape (N,), and unknown points are left out.

    The error may vary over the band as an out-of-square guide's does, or not at all; the better fit is taken.
    It fits if the RMS residual is within U95 and the model's own error together.
    """
    expected = expected_ar_db(even_transmission, odd_transmission)
    allowed = np.hypot(0.0 if u95_db is None else np.where(np.isnan(u95_db), 0, u95_db), _MODEL_ERROR_DB)
    allowed = np.broadcast_to(allowed, expected.shape)
    known = np.flatnonzero(
        np.isfinite(ar_db) & np.isfinite(expected) & np.isfinite(phase_per_um) & np.isfinite(allowed)
    )
    if len(known) < _FEWEST_POINTS:
        return Diagnosis(expected, expected, 0.0, 0.0, 0.0, fits=False)
    middle_hz = (frequency_hz[known].min() + frequency_hz[known].max()) / 2
    per_um = float(phase_per_um[known[np.argmin(np.abs(frequency_hz[known] - middle_hz))]])
    searched = known[:: 1 + len(known) // _MOST_POINTS_SEARCHED]

    def explained(error_deg: Real, at: slice | NDArray[np.intp]) -> Real:
        return expected_ar_db(
            even_transmission[at] * np.exp(-1j * np.radians(error_deg)), odd_transmission[at]
        )

    def fit(shape: Real) -> tuple[float, float, Real]:
        # The curve folds at 0 dB, so there is a valley for each sign: search all of it, then close in.
        best = 0.0
        for reach in (_LARGEST_ERROR_DEG, 0.2):
            errors = best + np.linspace(-reach, reach, 451)
            misfit = (explained(errors[:, None] * shape[searched], searched) - ar_db[searched]) / allowed[
                searched
            ]
            best = float(errors[np.argmin((misfit**2).sum(axis=1))])
        curve = explained(best * shape, slice(None))
        return _rms((curve - ar_db)[known] / allowed[known]), best, curve

    shapes = [phase_per_um / per_um] if per_um else []
    misfit, error_deg, curve = min(map(fit, [*shapes, np.ones(len(expected))]), key=lambda found: found[0])
    return Diagnosis(
        expected_ar_db=expected,
        explained_ar_db=curve,
        phase_error_deg=error_deg,
        out_of_square_um=error_deg / per_um if per_um else 0.0,
        residual_db=_rms((curve - ar_db)[known]),
        fits=misfit <= 1,
    )


def _rms(values: Real) -> float:
    return float(np.sqrt(np.mean(values**2)))
