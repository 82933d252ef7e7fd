"""The error terms between the analyser's own calibration and the flanges, and their removal from a sweep."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bench.analysis.calibration.waveguides import band_text
from bench.analysis.measurement import AnalysisError, Complex, Real

#: The arrays of a correction, each (N, P), in the order that `without_errors` takes them.
TERMS = ("directivity", "match", "outward", "inward")

_SAME_FREQUENCY = 1e-8
_INTERPOLATION_ERROR = 10 ** (-60 / 20)
# On an even grid, a cubic errs this much less between two points than at a point that is left out.
_BETWEEN_OVER_LEFT_OUT = 9 / 64
# An echo from 30 wavelengths away turns by half a cycle in this relative step. A coarser grid could alias it.
_WIDEST_STEP = 1 / 120


@dataclass(frozen=True)
class FlangeCorrection:
    """Named arrays, so that it is stored without pickling. The names are part of the storage format.

    Beside `TERMS`, `short_db` holds the level of each TRL's solved short. NaN marks a spoilt point.
    """

    frequency_hz: Real
    arrays: dict[str, Real | Complex]

    @property
    def ports(self) -> tuple[int, ...]:
        """The bench port of each column."""
        return (1, 3) if self.arrays["match"].shape[1] == 2 else (1, 2, 3, 4)

    @property
    def band_hz(self) -> tuple[float, float]:
        return float(self.frequency_hz[0]), float(self.frequency_hz[-1])


def corrected(correction: FlangeCorrection, frequency_hz: Real, s: Complex, ports: Sequence[int]) -> Complex:
    """The sweep at the flanges. `ports` are the bench ports of its rows; the others carry no wave.

    The adapters of a 2-port calibration move from flange to flange, so there the rows are the analyser's.
    """
    if s.shape != (len(frequency_hz), len(ports), len(ports)):
        raise AnalysisError(f"The sweep does not have {len(ports)} ports and {len(frequency_hz)} points.")
    if set(ports) <= set(correction.ports):
        columns = [correction.ports.index(port) for port in ports]
    elif len(correction.ports) == 2 and len(ports) <= 2:
        columns = list(range(len(ports)))
    else:
        raise AnalysisError(
            f"The calibration has {len(correction.ports)} ports, and cannot correct a sweep of {len(ports)}."
        )
    return without_errors(s, terms_at(correction, frequency_hz)[:, :, columns])


def require_serves(correction: FlangeCorrection, frequency_hz: Real) -> None:
    """Raises AnalysisError if `corrected` would refuse sweeps at these frequencies."""
    terms_at(correction, frequency_hz)


def without_errors(measured: Complex, terms: Complex) -> Complex:
    """Solve M = D + B·S·(I − E·S)⁻¹·A for S. `terms` is (N, 4, P): the diagonals of D, E, A and B."""
    directivity, match, outward, inward = terms.transpose(1, 0, 2)
    unit = np.eye(measured.shape[-1])
    with np.errstate(all="ignore"):
        x = (measured - directivity[:, :, None] * unit) / (inward[:, :, None] * outward[:, None, :])
        loop = unit + x * match[:, None, :]
        sound = np.isfinite(loop).all(axis=(1, 2))
        sound[sound] = np.abs(np.linalg.det(loop[sound])) > 1e-12
        s = np.full(measured.shape, np.nan, dtype=np.complex128)
        s[sound] = np.linalg.solve(loop[sound], x[sound])
    return s


def terms_at(correction: FlangeCorrection, frequency_hz: Real) -> Complex:
    """The `TERMS` at these frequencies, (N, 4, P)."""
    known_hz = correction.frequency_hz
    terms = np.stack([correction.arrays[name] for name in TERMS], axis=1).astype(np.complex128)
    asked_hz = float(np.min(frequency_hz)), float(np.max(frequency_hz))
    if not (
        known_hz[0] * (1 - _SAME_FREQUENCY) <= asked_hz[0]
        and asked_hz[1] <= known_hz[-1] * (1 + _SAME_FREQUENCY)
    ):
        raise AnalysisError(
            f"The sweep, {band_text(asked_hz)}, reaches outside the calibration's band, "
            f"{band_text(correction.band_hz)}. Calibrate over the whole band."
        )
    position = np.interp(frequency_hz, known_hz, np.arange(len(known_hz)))
    nearest = np.rint(position).astype(int)
    between = np.abs(known_hz[nearest] - frequency_hz) > _SAME_FREQUENCY * frequency_hz
    found: Complex = terms[nearest]
    if between.any():
        below = position[between].astype(int).clip(max=len(known_hz) - 2)
        if not _is_fine(known_hz, terms, below):
            raise AnalysisError(
                f"The calibration's {len(known_hz)} points are too far apart to correct the frequencies "
                "between them. Sweep the same points as the calibration, or calibrate with more."
            )
        nodes = (below - 1).clip(0, len(known_hz) - 4)[:, None] + np.arange(4)
        found[between] = _cubic(known_hz, terms, nodes, frequency_hz[between])
    return found


def _is_fine(known_hz: Real, terms: Complex, below: np.ndarray) -> bool:
    """Whether the terms can be interpolated above these points: each must follow from its neighbours."""
    if len(known_hz) < 5 or (known_hz[below + 1] / known_hz[below] - 1).max() > _WIDEST_STEP:
        return False
    points = np.unique(below.clip(2, len(known_hz) - 3))
    guess = _cubic(known_hz, terms, points[:, None] + np.array([-2, -1, 1, 2]), known_hz[points])
    scale = np.abs(terms[points])
    scale[:, 0], scale[:, 1] = scale[:, 2] * scale[:, 3], 1
    with np.errstate(all="ignore"):
        misfit = (np.abs(guess - terms[points]) / scale).max(axis=(1, 2))
    misfit = misfit[np.isfinite(misfit)]
    return not len(misfit) or bool(np.quantile(misfit, 0.95) * _BETWEEN_OVER_LEFT_OUT < _INTERPOLATION_ERROR)


def _cubic(known_hz: Real, terms: Complex, nodes: np.ndarray, at_hz: Real) -> Complex:
    """Lagrange's polynomial through four points each. Unlike a spline, it keeps a spoilt point local."""
    nodes_hz, weights = known_hz[nodes], np.ones(nodes.shape)
    for shift in (1, 2, 3):
        others_hz = np.roll(nodes_hz, shift, axis=1)
        weights *= (at_hz[:, None] - others_hz) / (nodes_hz - others_hz)
    return np.asarray(np.einsum("nk,nktp->ntp", weights, terms[nodes]))
