"""A characterised reference: its stored form, its anchor, and its use on another frequency grid."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bench.analysis.blocks import power, scattering
from bench.analysis.measurement import AnalysisError, Complex, Real
from bench.analysis.methods.near_side import SAME_FREQUENCY, WIDEST_STEP, NearSide, serves
from bench.analysis.passband import Indices, passband, quantile
from bench.analysis.results import Anchor, Characterisation

#: With "transfer", (N, 4, 4), these are the stored arrays, in the order of the fields below.
_CURVES = (
    "cross_polar_variance",
    "reflection_variance",
    "bolting_variance",
    "pair_loss_db",
    "pair_imbalance_db",
)
#: What `anchored` adds to the arrays: the anchor's own after this prefix, and two more.
_ANCHOR = "anchor."
_ANCHOR_GRID, _RECENT_LOSS = "anchor_frequency_hz", "recent_loss_db"
#: Interpolation is refused if it would typically add errors beyond these.
_CROSS_POLAR_ERROR = 5e-4
_REFLECTION_ERROR = 3e-3
#: A cubic errs between two points by less than this part of its error in predicting a point left out.
_BETWEEN_POINTS = 0.25


@dataclass(frozen=True)
class Reference:
    """The near part's transfer matrix U, (4, 4, N), and curves of shape (N,)."""

    transfer: Complex
    #: Variances of its cross-polar terms and of the reflection at its common port.
    cross_polar_variance: Real
    reflection_variance: Real
    #: How much a cross-polar term varied from one bolting to the next.
    bolting_variance: Real
    #: What it and its partner dissipated together, without the joint.
    pair_loss_db: Real
    #: How much more than that went in the path from port 1. The path from port 2 had that much less.
    pair_imbalance_db: Real
    #: What the anchor in force has found, and whether there is one that does not serve these frequencies.
    near_side: NearSide | None = None
    anchor_unfit: bool = False
    #: The excess loss of the last few sound boltings.
    recent_loss_db: float | None = None

    def stored(self, frequency_hz: Real) -> Characterisation:
        transfer = np.ascontiguousarray(self.transfer.transpose(2, 0, 1))
        return Characterisation(
            frequency_hz, {"transfer": transfer, **{name: getattr(self, name) for name in _CURVES}}
        )

    @classmethod
    def on_grid(cls, stored: Characterisation, frequency_hz: Real) -> "Reference":
        """Raises AnalysisError unless every frequency is a stored one, or lies safely between two."""
        grid_hz, whole = stored.frequency_hz, _unpacked(stored)
        low_hz, high_hz = grid_hz[0] * (1 - SAME_FREQUENCY), grid_hz[-1] * (1 + SAME_FREQUENCY)
        if frequency_hz.min() < low_hz or frequency_hz.max() > high_hz:
            raise AnalysisError(
                f"The reference was characterised from {_span(grid_hz)}, which does not cover this sweep, "
                f"{_span(frequency_hz)}. Narrow the sweep, or characterise the reference over it."
            )
        nearest = np.rint(np.interp(frequency_hz, grid_hz, np.arange(len(grid_hz)))).astype(np.intp)
        between = np.abs(grid_hz[nearest] - frequency_hz) > SAME_FREQUENCY * frequency_hz
        reference = whole.at(nearest)
        if between.any():
            transfer, cross_polar, reflection = _interpolated(grid_hz, whole.transfer, frequency_hz[between])
            reference.transfer[..., between] = transfer
            reference.cross_polar_variance[between] += cross_polar
            reference.reflection_variance[between] += reflection
            for name in ("pair_loss_db", "pair_imbalance_db"):
                getattr(reference, name)[between] = np.interp(
                    frequency_hz[between], grid_hz, getattr(whole, name)
                )
        return _with_anchor(reference, stored, frequency_hz)

    def at(self, points: Indices | slice) -> "Reference":
        arrays = {name: getattr(self, name)[..., points] for name in ("transfer", *_CURVES)}
        return replace(self, **arrays, near_side=self.near_side and self.near_side.at(points))


def anchored(
    reference: Characterisation, anchor: Anchor | None, *, recent_loss_db: float | None = None
) -> Characterisation:
    """The reference as the line now knows it, to be given as `reference` for later feeds."""
    arrays = {
        name: array
        for name, array in reference.arrays.items()
        if not name.startswith((_ANCHOR, _ANCHOR_GRID, _RECENT_LOSS))
    }
    if anchor is not None:
        arrays[_ANCHOR_GRID] = anchor.frequency_hz
        arrays |= {_ANCHOR + name: array for name, array in anchor.arrays.items()}
    if recent_loss_db is not None and np.isfinite(recent_loss_db):
        arrays[_RECENT_LOSS] = np.array([recent_loss_db], dtype=np.float64)
    return Characterisation(reference.frequency_hz, arrays)


def pair_loss_db(stored: Characterisation) -> Real:
    """What the reference and its partner dissipated, at points of their passband."""
    whole = _unpacked(stored)
    with np.errstate(all="ignore"):
        return whole.pair_loss_db[passband([scattering(whole.transfer).transpose(2, 0, 1)])]


def has_anchor(reference: Characterisation) -> bool:
    return _ANCHOR_GRID in reference.arrays


def _with_anchor(reference: Reference, stored: Characterisation, frequency_hz: Real) -> Reference:
    arrays = stored.arrays
    if _RECENT_LOSS in arrays:
        reference = replace(reference, recent_loss_db=float(arrays[_RECENT_LOSS][0].real))
    if _ANCHOR_GRID not in arrays:
        return reference
    own = {name.removeprefix(_ANCHOR): array for name, array in arrays.items() if name.startswith(_ANCHOR)}
    anchor = Anchor(np.asarray(arrays[_ANCHOR_GRID], dtype=np.float64), own)
    if not serves(anchor, frequency_hz):
        return replace(reference, anchor_unfit=True)
    return replace(reference, near_side=NearSide.on_grid(anchor, frequency_hz).bridged())


def _unpacked(stored: Characterisation) -> Reference:
    points = len(stored.frequency_hz)
    # Release 1.0.0 stored no imbalance.
    arrays = {"pair_imbalance_db": np.zeros(points)} | stored.arrays
    for name, shape in {"transfer": (points, 4, 4), **dict.fromkeys(_CURVES, (points,))}.items():
        if not points or name not in arrays or arrays[name].shape != shape:
            raise AnalysisError(f"The stored reference lacks a sound '{name}'. Characterise it again.")
    transfer = np.asarray(arrays["transfer"], dtype=np.complex128).transpose(1, 2, 0)
    curves: dict[str, Any] = {name: np.asarray(arrays[name], dtype=np.float64) for name in _CURVES}
    return Reference(transfer, **curves)


def _span(frequency_hz: Real) -> str:
    return f"{frequency_hz.min() / 1e9:.7g} to {frequency_hz.max() / 1e9:.7g} GHz"


def _cubic(grid_hz: Real, values: Complex, stencils: Indices, frequency_hz: Real) -> Complex:
    """Lagrange's polynomial through four stored points, (4, n), for each frequency."""
    nodes = grid_hz[stencils]
    result = np.zeros((4, 4, len(frequency_hz)), dtype=np.complex128)
    for k in range(4):
        others = np.delete(nodes, k, axis=0)
        result += values[..., stencils[k]] * np.prod((frequency_hz - others) / (nodes[k] - others), axis=0)
    return result


def _interpolated(grid_hz: Real, transfer: Complex, frequency_hz: Real) -> tuple[Complex, Real, Real]:
    """U between the stored points, and the variances that this adds to x and to reflections."""
    count = len(grid_hz)
    coarse = AnalysisError(
        f"The reference's {count} points, {_span(grid_hz)}, lie too far apart to be interpolated safely. "
        "Sweep on the same frequencies, or characterise the reference with more points."
    )
    below = np.clip(np.searchsorted(grid_hz, frequency_hz) - 1, 0, count - 2)
    if count < 5 or np.max((grid_hz[below + 1] - grid_hz[below]) / frequency_hz) > WIDEST_STEP:
        raise coarse

    inner = np.arange(2, count - 2)
    predicted = _cubic(grid_hz, transfer, inner + np.array([[-2], [-1], [1], [2]]), grid_hz[inner])
    missed = power((predicted - transfer[..., inner]) * _BETWEEN_POINTS)
    errors = []
    for rows, columns in (([0, 1, 2, 3], [1, 0, 3, 2]), ([0, 0, 1, 1, 2, 2, 3, 3], [2, 3, 2, 3, 0, 1, 0, 1])):
        at_points = np.pad(missed[rows, columns].max(axis=0), 2, mode="edge")
        errors.append(np.maximum(at_points[below], at_points[below + 1]))
    cross_polar, reflection = errors
    if (
        quantile(cross_polar, 0.25) > _CROSS_POLAR_ERROR**2
        or quantile(reflection, 0.25) > _REFLECTION_ERROR**2
    ):
        raise coarse
    stencils = np.clip(below - 1, 0, count - 4) + np.arange(4)[:, None]
    return _cubic(grid_hz, transfer, stencils, frequency_hz), cross_polar, reflection
