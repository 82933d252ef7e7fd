"""The spread and the yield of a design under machining errors.

Each dimension errs by itself, evenly within ± the tolerance. The raw responses are linear in errors this
small, so two solutions a dimension stand in for one a part.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from simulators.models.design import Dimension
from simulators.models.goals import CurveGoals, Raw, crowded_points
from simulators.models.protocol import DesignT, Level, PartModel, Prediction
from simulators.source import Complex, Real

MAX_PARTS = 50_000
# As shares of the guide's side: the largest tolerance that is linear, and the step of the differences.
_LARGEST = 0.01
STEP = 0.004


@dataclass(frozen=True)
class CurveSpread:
    nominal: Prediction
    #: The raw value of each curve that has a goal, (parts, N).
    raw: Raw
    #: The share of parts that meet every goal at every frequency.
    passing: float
    #: The most that each dimension alone, at the tolerance, moves a curve, as a share of its goal.
    influence: dict[str, float]


def study(
    model: PartModel[DesignT],
    design: DesignT,
    band_hz: tuple[float, float],
    goals: CurveGoals,
    *,
    tolerance_um: float,
    parts: int,
    seed: int,
    report: Callable[[int, int], None] = lambda done, total: None,
) -> CurveSpread:
    """Reports after each dimension. Raises ValueError for a band, tolerance or count out of range."""
    dimensions, size_mm = model.machined_dimensions(design), model.size_mm(design)
    if not (dimensions and goals.limits):
        raise ValueError(f"There is no tolerance study for this {design.noun}.")
    errors = drawn_errors(size_mm, tolerance_um, parts=parts, dimensions=len(dimensions), seed=seed)
    frequency_hz = crowded_points(*band_hz, model.design_points)
    model.check_frequencies(design, frequency_hz)
    nominal, slopes = model.respond_for_goals(design, frequency_hz, Level.NORMAL), []

    def raw_when_moved(dimension: Dimension, by_mm: float) -> Complex:
        raw = model.respond_for_goals(design.moved({dimension: by_mm}), frequency_hz, Level.DRAFT).raw
        return np.array([raw[key] for key in goals.limits], dtype=complex)

    for dimension in dimensions:
        above, below, span_mm = either_side(partial(raw_when_moved, dimension), STEP * size_mm, dimension)
        slopes.append((above - below) / span_mm * tolerance_um / 1e3)
        report(len(slopes), len(dimensions))

    def made(errors: Real) -> Raw:
        changes = np.einsum("pd,dkn->kpn", errors, np.array(slopes))
        return {key: nominal.raw[key] + change for key, change in zip(goals.limits, changes, strict=True)}

    lot, alone = made(errors), np.abs(goals.shares(made(np.eye(len(dimensions)))))
    moves = np.abs(alone - np.abs(goals.shares(nominal.raw))[:, None]).max(axis=(0, 2))
    return CurveSpread(
        nominal,
        raw=lot,
        passing=float(np.mean(np.abs(goals.shares(lot)).max(axis=(0, 2)) <= 1)),
        influence={dimensions[index].name: float(moves[index]) for index in np.argsort(-moves)},
    )


def drawn_errors(size_mm: float, tolerance_um: float, *, parts: int, dimensions: int, seed: int) -> Real:
    """(parts, dimensions), as shares of the tolerance."""
    most_um = _LARGEST * size_mm * 1e3
    if not 0 <= tolerance_um <= most_um:
        raise ValueError(
            f"The tolerance must be 0 to {most_um:.4g} µm (1 % of the guide), not {tolerance_um:g}."
        )
    if not 1 <= parts <= MAX_PARTS:
        raise ValueError(f"The number of parts must be 1 to {MAX_PARTS}, not {parts}.")
    return np.random.default_rng(seed).uniform(-1, 1, (parts, dimensions))


def either_side(
    respond: Callable[[float], Complex], step_mm: float, dimension: Dimension
) -> tuple[Complex, Complex, float]:
    """The responses a step up and a step down, and the span between. A design at a limit takes one step."""
    ends, span_mm = [], 0.0
    for sign in (1, -1):
        try:
            ends.append(respond(sign * step_mm))
            span_mm += step_mm
        except ValueError:
            ends.append(respond(0.0))
    if not span_mm:
        raise ValueError(f"{dimension.name} cannot be varied either way: the design is at its limits.")
    return ends[0], ends[1], span_mm
