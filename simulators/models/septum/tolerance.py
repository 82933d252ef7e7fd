"""The spread and the yield of a design under machining errors.

Each dimension errs by itself, evenly within ± the tolerance. The complex responses are linear in errors this
small, so two solutions a dimension stand in for one a part.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from simulators.models.septum.axis import Real
from simulators.models.septum.design import Design
from simulators.models.septum.goals import Goals, band_points
from simulators.models.septum.solver import Level, Response, respond
from simulators.models.septum.waves import Complex

MAX_PARTS = 50_000
_POINTS = 33
# As shares of the guide's side: the largest tolerance that is linear, and the step of the differences.
_LARGEST = 0.01
_STEP = 0.004


@dataclass(frozen=True)
class Spread:
    nominal: Response
    #: Each quantity of each part, (parts, N).
    ar_db: Real
    return_loss_db: Real
    isolation_db: Real
    #: The share of parts that meet every goal at every frequency.
    passing: float
    #: The most that each dimension alone, at the tolerance, moves the differential phase; largest first.
    phase_shift_deg: dict[str, float]


@dataclass(frozen=True)
class _Dimension:
    key: str
    index: int | None

    @property
    def name(self) -> str:
        return self.key if self.index is None else f"{self.key}[{self.index + 1}]"

    def moved(self, design: Design, by: float) -> Design:
        if self.key == "b_mm":
            return design.in_guide(design.a_mm, design.height_mm + by)
        value = np.array(getattr(design, self.key))
        value[() if self.index is None else self.index] += by
        return design.changed(**{self.key: value.tolist()})


def spread(
    design: Design,
    band_hz: tuple[float, float],
    goals: Goals,
    tolerance_um: float,
    parts: int,
    seed: int,
    report: Callable[[int, int], None] = lambda done, total: None,
) -> Spread:
    """Reports after each dimension. Raises ValueError for a band, tolerance or count out of range."""
    most_um = _LARGEST * design.a_mm * 1e3
    if not 0 <= tolerance_um <= most_um:
        raise ValueError(
            f"The tolerance must be 0 to {most_um:.4g} µm (1 % of the guide), not {tolerance_um:g}."
        )
    if not 1 <= parts <= MAX_PARTS:
        raise ValueError(f"The number of parts must be 1 to {MAX_PARTS}, not {parts}.")
    frequency_hz = band_points(design, *band_hz, _POINTS)
    design = design.changed(b_mm=design.height_mm)
    nominal, dimensions, slopes = respond(design, frequency_hz), _dimensions(design), []
    for dimension in dimensions:
        slopes.append(_slope(design, dimension, frequency_hz) * tolerance_um / 1e3)
        report(len(slopes), len(dimensions))

    def made(errors: Real) -> Response:
        halves = np.zeros((2, len(errors), _POINTS, 2, 2), dtype=complex)
        change = np.einsum("pd,dhnk->hpnk", errors, np.array(slopes))
        centre = np.stack([nominal.even, nominal.odd])[:, None]
        halves[..., 0, 0] = centre[..., 0, 0] + change[..., 0]
        halves[..., 1, 0] = centre[..., 1, 0] * np.exp(change[..., 1])
        return Response(np.tile(frequency_hz, len(errors)), *halves.reshape(2, -1, 2, 2))

    lot = made(np.random.default_rng(seed).uniform(-1, 1, (parts, len(dimensions))))
    shifts = {
        dimension.name: float(np.degrees(np.abs((slope[1, :, 1] - slope[0, :, 1]).imag)).max())
        for dimension, slope in zip(dimensions, slopes, strict=True)
    }
    return Spread(
        nominal,
        ar_db=lot.ar_db.reshape(parts, -1),
        return_loss_db=lot.return_loss_db.reshape(parts, -1),
        isolation_db=lot.isolation_db.reshape(parts, -1),
        passing=float(np.mean(np.abs(goals.shares(lot)).reshape(3, parts, -1).max(axis=(0, 2)) <= 1)),
        phase_shift_deg=dict(sorted(shifts.items(), key=lambda item: -item[1])),
    )


def _dimensions(design: Design) -> list[_Dimension]:
    table = design.model_dump(exclude_none=True, exclude={"profile", "probit_h", "probit_p"})
    return [
        _Dimension(key, index)
        for key, value in table.items()
        for index in (range(len(value)) if isinstance(value, list) else [None])
    ]


def _slope(design: Design, dimension: _Dimension, frequency_hz: Real) -> Complex:
    """Per mm, for each half: the change of its reflection and of its transmission's logarithm, (2, N, 2)."""
    step_mm = _STEP * design.a_mm
    if "thickness" in dimension.key:
        step_mm = min(step_mm, 0.3 * np.min(getattr(design, dimension.key)))
    per_mm = 1 / _edge_shift_mm(design, dimension) if dimension.key == "coefficients" else 1.0
    ends, span_mm = [], 0.0
    for sign in (1, -1):
        try:
            response = respond(dimension.moved(design, sign * step_mm * per_mm), frequency_hz, Level.COARSE)
            span_mm += step_mm
        except ValueError:
            response = respond(design, frequency_hz, Level.COARSE)
        ends.append(np.stack([response.even, response.odd])[..., 0])
    if not span_mm:
        raise ValueError(f"{dimension.name} cannot be varied either way: the design is at its limits.")
    above, below = ends
    change = np.stack([above[..., 0] - below[..., 0], np.log(above[..., 1] / below[..., 1])], axis=-1)
    return np.asarray(change / span_mm)


def _edge_shift_mm(design: Design, coefficient: _Dimension) -> float:
    """The most that a unit of this coefficient moves the blade's edge, at right angles to it."""
    nudge = 1e-7 * max(np.abs(design.coefficients or 0).max(), 1e-2)
    edge = design.edge_mm()
    shift = (coefficient.moved(design, nudge).edge_mm() - edge) / nudge
    tangent = np.gradient(edge, axis=0)
    across = shift[:, 0] * tangent[:, 1] - shift[:, 1] * tangent[:, 0]
    # A lone Legendre coefficient is scaled away, and moves nothing.
    return max(float(np.max(np.abs(across) / np.linalg.norm(tangent, axis=1))), 1e-3 * design.a_mm)
