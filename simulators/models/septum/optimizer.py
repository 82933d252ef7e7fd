"""Shapes a blade to meet its goals over a band, by CMA-ES from the `cmaes` library.

Two things make a few hundred full-wave solutions enough. The search runs on a rough mesh, shifted to agree
with the normal mesh at the best blade so far. And each generation gains one candidate from a linear fit of
the complex responses, which are smooth where their worst case is not.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from itertools import cycle

import numpy as np
from cmaes import CMA
from scipy.optimize import minimize

from simulators.models.septum.axis import Real
from simulators.models.septum.design import Design
from simulators.models.septum.goals import Goals, band_points
from simulators.models.septum.outline import overhang_deg
from simulators.models.septum.solver import Level, Response, respond
from simulators.models.septum.variables import Variables
from simulators.models.septum.waves import Complex

_CHECK_POINTS = 97
_SEARCH_EVERY = 4
# The search stops early only with this much to spare, which covers the solver's own error.
_GOOD_ENOUGH = 0.97
# Nearer than this, the draft mesh's own roughness may be all that is in the way.
_CLOSE = 1.2
_POLISH_SIGMA = 0.3
_IMPOSSIBLE = 1e6
_GENERATIONS_A_ROUND = 8
_OVERHANG_PENALTY_PER_DEG = 0.2


@dataclass(frozen=True)
class RatedBlade:
    """A blade on the normal mesh. `score` is its worst amplitude, over that amplitude's limit."""

    design: Design
    response: Response
    score: float
    met: bool


@dataclass(frozen=True)
class Progress:
    evaluations: int
    seconds: float
    best: RatedBlade


@dataclass(frozen=True)
class SearchSettings:
    """The same seed gives the same blade, unless the time limit is what ends the search."""

    seed: int = 0
    max_seconds: float = 540.0
    max_evaluations: int = 100_000
    max_overhang_deg: float = 90.0
    keep_length: bool = False


def optimize(
    start: Design,
    band_hz: tuple[float, float],
    goals: Goals,
    search: SearchSettings,
    report: Callable[[Progress], None] = lambda _: None,
) -> RatedBlade:
    """Reports after each generation. Raises ValueError for a band or a start that cannot be worked on."""
    return _Optimizer(start, band_points(start, *band_hz, _CHECK_POINTS), goals, search, report).run()


class _Optimizer:
    def __init__(
        self,
        start: Design,
        frequency_hz: Real,
        goals: Goals,
        search: SearchSettings,
        report: Callable[[Progress], None],
    ) -> None:
        self._began, self._evaluations = time.monotonic(), 0
        self._frequency_hz, self._goals, self._search, self._report = frequency_hz, goals, search, report
        self._variables = Variables(start, search.keep_length, descending=search.max_overhang_deg < 90)
        origin = np.zeros(self._variables.count)
        if start.profile == "stepped" and self._excess_deg(origin) > 0:
            raise ValueError("A step is thicker than the one behind it, so it overhangs whatever its slot.")
        self._level = Level.DRAFT
        self._tried: list[tuple[Real, Complex]] = []
        self._shift: Complex | float = 0.0
        self._best, self._best_vector = self._checked(origin), origin

    def run(self) -> RatedBlade:
        seeds = np.random.default_rng(self._search.seed)
        # Restarts keep near the best blade and go farther out in turn, in case another valley is deeper.
        sigmas, polished = cycle((1.0, 2.0)), None
        while not self._finished():
            seed = int(seeds.integers(2**31))
            if self._best.score < _CLOSE and self._best is not polished:
                self._descend(Level.COARSE, _POLISH_SIGMA, seed)
                polished = self._best
            else:
                self._descend(Level.DRAFT, next(sigmas), seed)
            if self._best.met:
                break
        self._tell()
        return self._best

    def _descend(self, level: Level, sigma: float, seed: int) -> None:
        """One run of the strategy, until it stalls."""
        strategy = CMA(mean=self._best_vector.copy(), sigma=sigma, seed=seed)
        self._level, self._tried, self._shift = level, [], 0.0
        record, stalls = np.inf, 0
        while stalls < (1 if record < _CLOSE else 2) and not self._finished():
            for _ in range(_GENERATIONS_A_ROUND):
                self._generation(strategy)
                if self._finished() or min(self._scores(), default=np.inf) < _GOOD_ENOUGH - 0.02:
                    break
            if not self._tried:
                return
            score = self._anchor()
            stalls, record = (0 if score < 0.98 * record else stalls + 1), min(score, record)

    def _generation(self, strategy: CMA) -> None:
        vectors = [self._sample(strategy) for _ in range(strategy.population_size - 1)]
        scored = [(vector, self._evaluate(vector)) for vector in vectors]
        proposal = self._proposal(np.array(vectors), strategy.mean)
        scored.append((proposal, self._evaluate(proposal)))
        strategy.tell(scored)
        self._tell()

    def _sample(self, strategy: CMA) -> Real:
        for _ in range(50):
            vector = np.asarray(strategy.ask())
            if self._excess_deg(vector) < _IMPOSSIBLE:
                break
        return vector

    def _proposal(self, generation: Real, mean: Real) -> Real:
        """The best blade of a linear fit, among those that this generation's spread could have produced."""
        recent = self._tried[-2 * (len(mean) + 2) :]
        if len(recent) < len(mean) + 2:
            return mean.copy()
        offsets = np.array([vector - mean for vector, _ in recent])
        terms = np.column_stack([np.ones(len(recent)), offsets])
        fit = np.linalg.lstsq(terms, np.array([shares + self._shift for _, shares in recent]))[0]
        spread = (generation - mean) / np.sqrt(len(generation))
        slopes = spread @ fit[1:]

        def slack(point: Real) -> Real:
            weights, bound = point[:-1], point[-1]
            sizes = np.abs(fit[0] + weights @ slopes)
            return np.append(bound - sizes, len(mean) - weights @ weights)

        def printable(point: Real) -> float:
            return -min(self._excess_deg(mean + point[:-1] @ spread, clip=False) + 0.3, 90) / 10

        limits = [slack, printable] if self._search.max_overhang_deg < 90 else [slack]
        first = np.append(np.zeros(len(spread)), np.abs(fit[0]).max())
        constraints = [{"type": "ineq", "fun": limit} for limit in limits]
        weights = minimize(
            lambda point: point[-1], first, method="SLSQP", constraints=constraints, options={"maxiter": 30}
        ).x[:-1]
        return np.asarray(mean + weights @ spread / max(1, np.linalg.norm(weights) / np.sqrt(len(mean))))

    def _excess_deg(self, vector: Real, clip: bool = True) -> float:
        try:
            excess = overhang_deg(self._variables.design(vector)) - self._search.max_overhang_deg
        except ValueError:
            return _IMPOSSIBLE
        return max(excess, 0) if clip else excess

    def _score(self, vector: Real, shares: Complex) -> float:
        return float(np.abs(shares).max()) + _OVERHANG_PENALTY_PER_DEG * self._excess_deg(vector)

    def _scores(self) -> list[float]:
        return [self._score(vector, shares + self._shift) for vector, shares in self._tried[-40:]]

    def _evaluate(self, vector: Real) -> float:
        if self._finished():
            return _IMPOSSIBLE
        self._evaluations += 1
        try:
            response = respond(
                self._variables.design(vector), self._frequency_hz[::_SEARCH_EVERY], self._level
            )
        except ValueError:
            return _IMPOSSIBLE + float(vector @ vector)
        shares = self._goals.shares(response).ravel()
        self._tried.append((vector, shares))
        return self._score(vector, shares + self._shift)

    def _anchor(self) -> float:
        """Solves the best recent blade on the normal mesh, and shifts the rough one to agree with it."""
        vector, shares = self._tried[-40:][int(np.argmin(self._scores()))]
        try:
            outcome = self._checked(vector)
        except ValueError:
            return _IMPOSSIBLE
        self._shift = self._goals.shares(outcome.response)[:, ::_SEARCH_EVERY].ravel() - shares
        if (not outcome.met, outcome.score) < (not self._best.met, self._best.score):
            self._best, self._best_vector = outcome, vector
        self._tell()
        return outcome.score

    def _checked(self, vector: Real) -> RatedBlade:
        design = self._variables.design(vector)
        response = respond(design, self._frequency_hz)
        score = self._score(vector, self._goals.shares(response))
        return RatedBlade(design, response, score, met=score <= 1 and self._excess_deg(vector) == 0)

    def _tell(self) -> None:
        self._report(Progress(self._evaluations, time.monotonic() - self._began, self._best))

    def _finished(self) -> bool:
        return (
            (self._best.met and self._best.score <= _GOOD_ENOUGH)
            or self._evaluations >= self._search.max_evaluations
            or time.monotonic() - self._began >= self._search.max_seconds
        )
