"""What an anchor has found wrong on the near side: its stored form, and how it is taken off."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bench.analysis.blocks import power
from bench.analysis.measurement import AnalysisError, Complex, Flags, Real
from bench.analysis.passband import Indices
from bench.analysis.results import Anchor

#: Stored with a column for each port, (N, 2), and as curves, (N,). The names are those of the fields.
_BY_PORT = ("match", "directivity", "delta", "measured_delta")
_CURVES = ("delta_variance", "reflection_variance", "scatter_variance", "noise_gain")
#: Frequencies this close, relatively, are one: files round them.
SAME_FREQUENCY = 1e-6
#: Between points that lie further apart than this, relatively, nothing is interpolated.
WIDEST_STEP = 0.025


@dataclass(frozen=True)
class NearSide:
    """Relative to the characterisation. Shapes are (2, N) or (N,); NaN marks a point that is not known."""

    #: The residuals of near ports 1 and 2.
    match: Complex
    directivity: Complex
    #: What is left of δ for ports 3 and 4 once those are off: as much as is taken off, and as measured.
    delta: Complex
    measured_delta: Complex
    #: What remains unknown of δ, and of the residuals.
    delta_variance: Real
    reflection_variance: Real
    #: One bolting's variance as successive anchors show it, and this anchor's own as a multiple of that.
    scatter_variance: Real
    noise_gain: Real

    def stored(self, frequency_hz: Real) -> Anchor:
        return Anchor(
            frequency_hz, {name: np.ascontiguousarray(array.T) for name, array in vars(self).items()}
        )

    @classmethod
    def on_grid(cls, anchor: Anchor, frequency_hz: Real) -> "NearSide":
        """For frequencies that the anchor `serves`. Raises AnalysisError if it is damaged."""
        grid_hz = anchor.frequency_hz
        for name in (*_BY_PORT, *_CURVES):
            shape = (len(grid_hz), 2) if name in _BY_PORT else (len(grid_hz),)
            if name not in anchor.arrays or anchor.arrays[name].shape != shape:
                raise AnalysisError(f"The stored anchor lacks a sound '{name}'. Take a new one.")
        place = _place(grid_hz, frequency_hz)
        below, above = np.floor(place).astype(np.intp), np.ceil(place).astype(np.intp)
        share = place - below
        arrays: dict[str, Any] = {
            name: anchor.arrays[name].T[..., below] * (1 - share) + anchor.arrays[name].T[..., above] * share
            for name in (*_BY_PORT, *_CURVES)
        }
        if share.any() and len(grid_hz) > 2:
            # A straight line between two points misses by s·(1 − s)/2 of the second difference.
            for variance, names in (("delta_variance", ["delta"]), ("reflection_variance", _BY_PORT[:2])):
                bend = sum(power(np.diff(anchor.arrays[name], 2, axis=0)).max(axis=1) for name in names)
                bend = np.pad(np.nan_to_num(bend), 1, mode="edge")
                arrays[variance] += np.maximum(bend[below], bend[above]) * (share * (1 - share) / 2) ** 2
        return cls(**arrays)

    def at(self, points: Indices | slice) -> "NearSide":
        return NearSide(**{name: array[..., points] for name, array in vars(self).items()})

    @property
    def known(self) -> Flags:
        residuals = (self.match + self.directivity).sum(axis=0)
        return np.asarray(np.isfinite(residuals + self.reflection_variance))

    def bridged(self) -> "NearSide":
        """With δ, which is smooth, carried across the points that are not known; `known` stays as it is."""
        sound = np.isfinite(self.delta.sum(axis=0) + self.delta_variance + self.scatter_variance)
        if sound.all() or not sound.any():
            return self
        points = np.arange(len(sound))

        def across(curve: Complex | Real) -> Complex:
            return np.asarray(np.interp(points, points[sound], curve[sound]))

        delta = np.array([across(row) for row in self.delta])
        carried = {
            "delta": delta,
            "delta_variance": across(self.delta_variance).real + ~sound * power(delta).mean(axis=0) / 4,
            "scatter_variance": across(self.scatter_variance).real,
        }
        return NearSide(**vars(self) | carried)

    def applied_to(self, transfer: Complex) -> Complex:
        """The near part's U, (4, 4, N), as it is now."""
        known = self.known
        u = behind_residuals(transfer, np.where(known, self.match, 0), np.where(known, self.directivity, 0))
        third, fourth = np.nan_to_num(self.delta)
        return np.asarray(u + u[:, [1, 0, 3, 2]] * np.array([third, fourth, -fourth, -third]))


def behind_residuals(transfer: Complex, match: Complex, directivity: Complex) -> Complex:
    """U, (4, 4, N), seen through an error box at each near port with these reflections, (2, N)."""
    incident = transfer[2:] - match[:, None] * transfer[:2]
    return np.vstack([transfer[:2] + directivity[:, None] * incident, incident])


def serves(anchor: Anchor, frequency_hz: Real) -> bool:
    """Whether every frequency is one of the anchor's, or lies safely between two."""
    grid_hz = anchor.frequency_hz
    if not len(grid_hz):
        return False
    low_hz, high_hz = grid_hz[0] * (1 - SAME_FREQUENCY), grid_hz[-1] * (1 + SAME_FREQUENCY)
    place = _place(grid_hz, frequency_hz)
    step_hz = grid_hz[np.ceil(place).astype(np.intp)] - grid_hz[place.astype(np.intp)]
    within = (frequency_hz >= low_hz) & (frequency_hz <= high_hz)
    return bool((within & (step_hz <= WIDEST_STEP * frequency_hz)).all())


def _place(grid_hz: Real, frequency_hz: Real) -> Real:
    """Each frequency's index on the grid: a whole number where it is a point of the grid."""
    place = np.interp(frequency_hz, grid_hz, np.arange(len(grid_hz)))
    nearest = np.rint(place).astype(np.intp)
    return np.where(np.abs(grid_hz[nearest] - frequency_hz) <= SAME_FREQUENCY * frequency_hz, nearest, place)
