"""The spread and the yield of a septum under machining errors, as in `simulators.models.tolerance`."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from simulators.models.design import Dimension
from simulators.models.septum.axis import Real
from simulators.models.septum.design import Design
from simulators.models.septum.goals import Goals, band_points
from simulators.models.septum.solver import Level, Response, respond
from simulators.models.septum.waves import Complex
from simulators.models.tolerance import MAX_PARTS as MAX_PARTS
from simulators.models.tolerance import STEP, drawn_errors, either_side

_POINTS = 33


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


def _moved(design: Design, dimension: Dimension, by: float) -> Design:
    if dimension.key == "b_mm":
        return design.in_guide(design.a_mm, design.height_mm + by)
    return design.moved({dimension: by})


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
    design = design.changed(b_mm=design.height_mm)
    dimensions = [each for each in design.numbers() if not each.key.startswith("probit")]
    errors = drawn_errors(design.a_mm, tolerance_um, parts=parts, dimensions=len(dimensions), seed=seed)
    frequency_hz = band_points(design, *band_hz, _POINTS)
    nominal, slopes = respond(design, frequency_hz), []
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

    lot = made(errors)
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


def _slope(design: Design, dimension: Dimension, frequency_hz: Real) -> Complex:
    """Per mm, for each half: the change of its reflection and of its transmission's logarithm, (2, N, 2)."""
    step_mm = STEP * design.a_mm
    if "thickness" in dimension.key:
        step_mm = min(step_mm, 0.3 * np.min(getattr(design, dimension.key)))
    per_mm = 1 / _edge_shift_mm(design, dimension) if dimension.key == "coefficients" else 1.0

    def halves(by_mm: float) -> Complex:
        response = respond(_moved(design, dimension, by_mm * per_mm), frequency_hz, Level.COARSE)
        return np.stack([response.even, response.odd])[..., 0]

    above, below, span_mm = either_side(halves, step_mm, dimension)
    change = np.stack([above[..., 0] - below[..., 0], np.log(above[..., 1] / below[..., 1])], axis=-1)
    return np.asarray(change / span_mm)


def _edge_shift_mm(design: Design, coefficient: Dimension) -> float:
    """The most that a unit of this coefficient moves the blade's edge, at right angles to it."""
    nudge = 1e-7 * max(np.abs(design.coefficients or 0).max(), 1e-2)
    edge = design.edge_mm()
    shift = (design.moved({coefficient: nudge}).edge_mm() - edge) / nudge
    tangent = np.gradient(edge, axis=0)
    across = shift[:, 0] * tangent[:, 1] - shift[:, 1] * tangent[:, 0]
    # A lone Legendre coefficient is scaled away, and moves nothing.
    return max(float(np.max(np.abs(across) / np.linalg.norm(tangent, axis=1))), 1e-3 * design.a_mm)
