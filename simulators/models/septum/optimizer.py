"""Shapes a blade to meet its goals over a band."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from simulators.models.optimizer import Optimizer, RatedDesign, SearchLimits, SearchProblem
from simulators.models.optimizer import Progress as Progress
from simulators.models.septum.design import Design
from simulators.models.septum.goals import Goals, band_points
from simulators.models.septum.outline import overhang_deg
from simulators.models.septum.solver import Response, respond
from simulators.models.septum.variables import Variables

_CHECK_POINTS = 97
_SEARCH_EVERY = 4


@dataclass(frozen=True)
class SearchSettings(SearchLimits):
    max_overhang_deg: float = 90.0
    keep_length: bool = False


def optimize(
    start: Design,
    band_hz: tuple[float, float],
    goals: Goals,
    search: SearchSettings,
    report: Callable[[Progress[Design, Response]], None] = lambda _: None,
) -> RatedDesign[Design, Response]:
    """Reports after each generation. Raises ValueError for a band or a start that cannot be worked on."""
    frequency_hz, printed = band_points(start, *band_hz, _CHECK_POINTS), search.max_overhang_deg < 90
    variables = Variables(start, search.keep_length, descending=printed)

    def excess_deg(design: Design) -> float:
        return overhang_deg(design) - search.max_overhang_deg

    if start.profile == "stepped" and excess_deg(variables.design(np.zeros(variables.count))) > 0:
        raise ValueError("A step is thicker than the one behind it, so it overhangs whatever its slot.")
    problem = SearchProblem(
        count=variables.count,
        design=variables.design,
        respond=respond,
        shares=goals.shares,
        frequency_hz=frequency_hz,
        search_every=_SEARCH_EVERY,
        excess=excess_deg if printed else None,
    )
    return Optimizer(problem, search, report).run()
