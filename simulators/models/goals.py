"""What a design must achieve over a band."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from simulators.models.protocol import PartModel
from simulators.source import Complex, Real

Raw = Mapping[str, Complex | Real]


class CurveGoals:
    """A limit on each of the model's curves that has a goal: the one given, or else its default."""

    def __init__(self, model: PartModel[Any], given: Mapping[str, float] | None = None) -> None:
        self.curves = model.curves
        self.limits = {key: curve.goal for key, curve in model.curves.items() if curve.goal is not None}
        for key, limit in (given or {}).items():
            if key not in self.limits:
                known = " or ".join(self.limits) or "nothing"
                raise ValueError(f"This design takes goals for {known}, not for {key}.")
            curve = self.curves[key]
            if curve.scale == "loss":
                if not 0 <= limit <= 80:
                    raise ValueError(f"The goal for {key} is in positive dB, up to 80, not {limit:g}.")
            elif not 0 < (limit - curve.ideal) * (self.limits[key] - curve.ideal) < math.inf:
                side = "below" if curve.higher_is_better else "above"
                raise ValueError(f"The goal for {key} must be {side} {curve.ideal:g}, not {limit:g}.")
            self.limits[key] = limit

    def shares(self, raw: Raw) -> Complex:
        """(goals, ..., N): at most 1 in magnitude where a goal is met."""
        return np.stack([self.curves[key].share(raw[key], limit) for key, limit in self.limits.items()])

    def worst(self, raw: Raw) -> dict[str, Real]:
        """Each curve's worst value along the last axis."""
        return {
            key: (np.min if self.curves[key].higher_is_better else np.max)(self.curves[key].of(raw[key]), -1)
            for key in self.limits
        }

    def describe(self, figures: Mapping[str, float | Real]) -> str:
        return ", ".join(
            f"{_in_a_sentence(curve.title)} {float(figures[key]):.{curve.digits}f} {curve.unit}".rstrip()
            for key, curve in self.curves.items()
            if key in figures
        )


def _in_a_sentence(title: str) -> str:
    return title if title[1:2].isupper() else title[0].lower() + title[1:]


def widest_band_hz(frequency_hz: Real, shares: Complex) -> tuple[float, float] | None:
    """The widest stretch of a rising sweep where every goal is met, interpolated between its points."""
    worst = np.abs(shares).max(axis=0)
    changes = np.flatnonzero(np.diff(np.concatenate([[0], worst <= 1, [0]])))

    def crossing(inside: int, outside: int) -> float:
        pair = [inside, outside if 0 <= outside < len(worst) else inside]
        return float(np.interp(1, worst[pair], frequency_hz[pair]))

    bands = [(crossing(i, i - 1), crossing(j - 1, j)) for i, j in changes.reshape(-1, 2)]
    return max(bands, key=lambda band: band[1] / band[0], default=None)


def crowded_points(start_hz: float, stop_hz: float, count: int) -> Real:
    """Points that crowd towards a design band's ends, where it is hardest."""
    if not start_hz < stop_hz:
        raise ValueError("The band must stop above its start.")
    return np.asarray(start_hz + (stop_hz - start_hz) * np.sin(np.linspace(0, np.pi / 2, count)) ** 2)
