"""Gauge repeatability and reproducibility by analysis of variance.

The method is that of AIAG, Measurement Systems Analysis, 4th edition (2010): parts crossed with operators,
both random. Sums of squares and their expectations follow Henderson's method 3, which
gives AIAG's table for a balanced study and stays unbiased when repeats are uneven or missing.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bench.analysis.measurement import AnalysisError, Real

#: The interaction is pooled with repeatability where its p-value is above this.
POOLING_LEVEL = 0.25
_ENOUGH_REPEATS = 30


@dataclass(frozen=True)
class AnovaRow:
    source: str
    degrees_of_freedom: int
    sum_of_squares: float
    mean_square: float
    f_ratio: float | None = None
    p_value: float | None = None


@dataclass(frozen=True)
class GaugeStudy:
    """Spreads are standard deviations in the unit of the values."""

    parts: int
    operators: int
    readings: int
    repeatability: float
    #: Operators and their interaction with parts; None with one operator.
    reproducibility: float | None
    gauge: float
    part_to_part: float
    total: float
    #: Six of the gauge's standard deviations, as a percentage of the tolerance.
    percent_of_tolerance: float
    percent_of_variation: float
    distinct_categories: int
    interaction_pooled: bool
    #: The table before pooling. Parts and operators are tested against the error term that was kept.
    anova: tuple[AnovaRow, ...]
    caution: str | None


@dataclass(frozen=True)
class _Effect:
    """A sum of squares, and how many times it holds its own variance and that of the interaction."""

    squares: float
    freedom: int
    own: float = 0.0
    interaction: float = 0.0

    def variance(self, error: float, interaction: float = 0.0) -> float:
        excess = self.squares - self.freedom * error - self.interaction * interaction
        return max(0.0, excess / self.own) if self.freedom else 0.0


def gauge_rr(
    parts: Sequence[Hashable], operators: Sequence[Hashable], values: ArrayLike, tolerance: float
) -> GaugeStudy:
    """Split the spread of repeated readings, each of one part by one operator, among its causes.

    `tolerance` is the width of the allowed range: for an axial ratio, from 0 dB to the limit.
    """
    data = np.asarray(values, dtype=np.float64)
    if data.shape != (len(parts),) or len(parts) != len(operators) or not np.isfinite(data).all():
        raise AnalysisError("A gauge study needs a part, an operator and a finite value for each reading.")
    if not 0 < tolerance < math.inf:
        raise AnalysisError("A gauge study needs a tolerance above zero.")
    if len(set(parts)) < 2:
        raise AnalysisError("A gauge study needs at least two parts, and ten is usual. Measure more parts.")
    part, operator, both, repeat = _effects(_numbered(parts), _numbered(operators), data - data.mean())
    if repeat.freedom < 2:
        raise AnalysisError(
            "A gauge study needs repeats. Have an operator measure at least two parts again, re-seating each."
        )
    if repeat.squares <= 1e-24 * float(data @ data):
        raise AnalysisError(
            "Every repeat gave the same value, so the gauge's spread cannot be seen. Measure each one afresh."
        )
    interaction_row = _row("interaction", both, repeat)
    pooled = interaction_row.p_value is None or interaction_row.p_value > POOLING_LEVEL
    error = _Effect(repeat.squares + both.squares, repeat.freedom + both.freedom) if pooled else repeat
    within = error.squares / error.freedom
    interaction = 0.0 if pooled else both.variance(within)
    between = operator.variance(within, interaction) + interaction
    gauge, spread = math.sqrt(within + between), math.sqrt(part.variance(within, interaction))
    against = error if pooled else both
    table = (
        _row("part", part, against),
        _row("operator", operator, against),
        interaction_row,
        _row("repeatability", repeat),
        _row("total", _Effect(float(data.var()) * len(data), len(data) - 1)),
    )
    return GaugeStudy(
        parts=part.freedom + 1,
        operators=operator.freedom + 1,
        readings=len(data),
        repeatability=math.sqrt(within),
        reproducibility=math.sqrt(between) if operator.freedom else None,
        gauge=gauge,
        part_to_part=spread,
        total=math.hypot(gauge, spread),
        percent_of_tolerance=100 * 6 * gauge / tolerance,
        percent_of_variation=100 * gauge / math.hypot(gauge, spread),
        distinct_categories=max(1, int(1.41 * spread / gauge)),
        interaction_pooled=pooled and both.freedom > 0,
        anova=tuple(row for row in table if row.degrees_of_freedom),
        caution=_caution(part, operator, repeat),
    )


def _numbered(labels: Sequence[Hashable]) -> NDArray[np.intp]:
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(label, len(numbers)) for label in labels], dtype=np.intp)


def _effects(
    parts: NDArray[np.intp], operators: NDArray[np.intp], data: Real
) -> tuple[_Effect, _Effect, _Effect, _Effect]:
    """Parts and operators, each adjusted for the other; their interaction; and the repeats."""
    shape = (int(parts.max()) + 1, int(operators.max()) + 1)
    counts, sums = np.zeros(shape), np.zeros(shape)
    np.add.at(counts, (parts, operators), 1)
    np.add.at(sums, (parts, operators), data)
    per_part, per_operator = counts.sum(axis=1), counts.sum(axis=0)
    shares = counts / per_part[:, None]

    # The normal equations for the operators, with the parts eliminated. Adding 1 fixes their sum at zero.
    information = np.diag(per_operator) - counts.T @ shares + 1
    if np.linalg.matrix_rank(information, tol=1e-8) < shape[1]:
        raise AnalysisError(
            "The operators measured different parts, so their effect cannot be told from that of the parts. "
            "Have every operator measure the same parts."
        )
    inverse = np.linalg.inv(information)
    adjusted = sums.sum(axis=0) - sums.sum(axis=1) @ shares
    operator_squares = max(0.0, float(adjusted @ inverse @ adjusted))
    additive = float(np.sum(sums.sum(axis=1) ** 2 / per_part)) + operator_squares
    part_squares = max(0.0, additive - float(np.sum(sums.sum(axis=0) ** 2 / per_operator)))
    means = sums / np.maximum(counts, 1)
    interaction_squares = max(0.0, float(np.sum(sums * means)) - additive)

    # How much of the interaction's variance each fit takes up: both factors, parts only, operators only.
    mixed = shares @ inverse
    leverage = np.diag(inverse) - 2 * mixed + (np.sum(mixed * shares, axis=1) + 1 / per_part)[:, None]
    in_both, in_parts, in_operators = (
        float(np.sum(counts**2 * weight)) for weight in (leverage, 1 / per_part[:, None], 1 / per_operator)
    )
    cells, readings = int(np.count_nonzero(counts)), len(data)
    return (
        _Effect(part_squares, shape[0] - 1, readings - in_operators, in_both - in_operators),
        _Effect(operator_squares, shape[1] - 1, readings - in_parts, in_both - in_parts),
        _Effect(interaction_squares, cells - sum(shape) + 1, readings - in_both),
        _Effect(float(np.sum((data - means[parts, operators]) ** 2)), readings - cells),
    )


def _row(source: str, effect: _Effect, against: _Effect | None = None) -> AnovaRow:
    # scipy takes long to import, and only a gauge study needs the F distribution.
    from scipy.special import fdtrc

    mean_square = effect.squares / max(effect.freedom, 1)
    if against is None or not effect.freedom:
        return AnovaRow(source, effect.freedom, effect.squares, mean_square)
    ratio = mean_square / (against.squares / against.freedom)
    p_value = float(fdtrc(effect.freedom, against.freedom, ratio))
    return AnovaRow(source, effect.freedom, effect.squares, mean_square, ratio, p_value)


def _caution(part: _Effect, operator: _Effect, repeat: _Effect) -> str | None:
    cautions = []
    if part.freedom < 9 or repeat.freedom < _ENOUGH_REPEATS:
        cautions.append(
            "A small study, so a rough guide: ten parts, three operators and three trials are usual."
        )
    if not operator.freedom:
        cautions.append("One operator, so reproducibility is not included.")
    return " ".join(cautions) or None
