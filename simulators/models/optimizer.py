"""Shapes a design to meet its goals over a band, by CMA-ES from the `cmaes` library.

Two things make a few hundred full-wave solutions enough. The search runs on a rough mesh, shifted to agree
with the normal mesh at the best design so far. And each generation gains one candidate from a linear fit of
the complex responses, which are smooth where their worst case is not.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from itertools import cycle
from typing import Generic, TypeVar

import numpy as np
from cmaes import CMA
from scipy.optimize import minimize

from simulators.models.goals import CurveGoals, crowded_points
from simulators.models.protocol import DesignT, Level, PartModel, Prediction
from simulators.source import Complex, Real

ResponseT = TypeVar("ResponseT")

# The search stops early only with this much to spare, which covers the solver's own error.
_GOOD_ENOUGH = 0.97
# Nearer than this, the draft mesh's own roughness may be all that is in the way.
_CLOSE = 1.2
_POLISH_SIGMA = 0.3
_IMPOSSIBLE = 1e6
_GENERATIONS_A_ROUND = 8
_PENALTY_PER_EXCESS = 0.2


@dataclass(frozen=True)
class RatedDesign(Generic[DesignT, ResponseT]):
    """A design on the normal mesh. `score` is its worst amplitude, over that amplitude's limit."""

    design: DesignT
    response: ResponseT
    score: float
    met: bool


@dataclass(frozen=True)
class Progress(Generic[DesignT, ResponseT]):
    evaluations: int
    seconds: float
    best: RatedDesign[DesignT, ResponseT]


@dataclass(frozen=True)
class SearchLimits:
    """The same seed gives the same design, unless the time limit is what ends the search."""

    seed: int = 0
    max_seconds: float = 540.0
    max_evaluations: int = 100_000


@dataclass(frozen=True, kw_only=True)
class SearchProblem(Generic[DesignT, ResponseT]):
    #: The length of a vector. The zero vector is the starting design, and a unit is a fair first step.
    count: int
    #: Raises ValueError where the vector is no possible part.
    design: Callable[[Real], DesignT]
    respond: Callable[[DesignT, Real, Level], ResponseT]
    #: (goals, N): at most 1 in magnitude where a goal is met.
    shares: Callable[[ResponseT], Complex]
    #: A design is checked at all of these, and searched for at every so many.
    frequency_hz: Real
    search_every: int
    #: How far a design is beyond a limit on its shape, in degrees or the like; negative within it.
    excess: Callable[[DesignT], float] | None = None


def optimize(
    model: PartModel[DesignT],
    start: DesignT,
    band_hz: tuple[float, float],
    goals: CurveGoals,
    search: SearchLimits,
    report: Callable[[Progress[DesignT, Prediction]], None] = lambda _: None,
) -> RatedDesign[DesignT, Prediction]:
    """Moves the model's free dimensions. Reports after each generation. Raises ValueError for bad input."""
    steps = model.free_dimensions(start)
    if not (steps and goals.limits):
        raise ValueError(f"This {start.noun} has nothing to optimise.")
    frequency_hz = crowded_points(*band_hz, model.design_points)
    model.check_frequencies(start, frequency_hz)

    def design_at(vector: Real) -> DesignT:
        design = model.redesigned(start, dict(zip(steps, vector * list(steps.values()), strict=True)))
        if not model.worth_trying(start, design):
            raise ValueError("The search does not go there.")
        return design

    def respond(design: DesignT, at_hz: Real, level: Level) -> Prediction:
        model.check_frequencies(design, at_hz)
        return model.respond_for_goals(design, at_hz, level)

    problem = SearchProblem(
        count=len(steps),
        design=design_at,
        respond=respond,
        shares=lambda prediction: goals.shares(prediction.raw),
        frequency_hz=frequency_hz,
        search_every=model.search_every,
    )
    return Optimizer(problem, search, report).run()


class Optimizer(Generic[DesignT, ResponseT]):
    def __init__(
        self,
        problem: SearchProblem[DesignT, ResponseT],
        search: SearchLimits,
        report: Callable[[Progress[DesignT, ResponseT]], None],
    ) -> None:
        self._began, self._evaluations = time.monotonic(), 0
        self._problem, self._search, self._report = problem, search, report
        origin = np.zeros(problem.count)
        self._level = Level.DRAFT
        self._tried: list[tuple[Real, Complex]] = []
        self._shift: Complex | float = 0.0
        self._best, self._best_vector = self._checked(origin), origin

    def run(self) -> RatedDesign[DesignT, ResponseT]:
        seeds = np.random.default_rng(self._search.seed)
        # Restarts keep near the best design and go farther out in turn, in case another valley is deeper.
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
            if self._excess(vector) < _IMPOSSIBLE:
                break
        return vector

    def _proposal(self, generation: Real, mean: Real) -> Real:
        """The best design of a linear fit, among those that this generation's spread could have produced."""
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

        def within_shape(point: Real) -> float:
            return -min(self._excess(mean + point[:-1] @ spread, clip=False) + 0.3, 90) / 10

        limits = [slack, within_shape] if self._problem.excess else [slack]
        first = np.append(np.zeros(len(spread)), np.abs(fit[0]).max())
        constraints = [{"type": "ineq", "fun": limit} for limit in limits]
        weights = minimize(
            lambda point: point[-1], first, method="SLSQP", constraints=constraints, options={"maxiter": 30}
        ).x[:-1]
        return np.asarray(mean + weights @ spread / max(1, np.linalg.norm(weights) / np.sqrt(len(mean))))

    def _excess(self, vector: Real, clip: bool = True) -> float:
        try:
            design = self._problem.design(vector)
        except ValueError:
            return _IMPOSSIBLE
        excess = self._problem.excess(design) if self._problem.excess else 0.0
        return max(excess, 0) if clip else excess

    def _score(self, vector: Real, shares: Complex) -> float:
        return float(np.abs(shares).max()) + _PENALTY_PER_EXCESS * self._excess(vector)

    def _scores(self) -> list[float]:
        return [self._score(vector, shares + self._shift) for vector, shares in self._tried[-40:]]

    def _evaluate(self, vector: Real) -> float:
        if self._finished():
            return _IMPOSSIBLE
        self._evaluations += 1
        problem = self._problem
        try:
            response = problem.respond(
                problem.design(vector), problem.frequency_hz[:: problem.search_every], self._level
            )
        except ValueError:
            return _IMPOSSIBLE + float(vector @ vector)
        shares = self._problem.shares(response).ravel()
        self._tried.append((vector, shares))
        return self._score(vector, shares + self._shift)

    def _anchor(self) -> float:
        """Solves the best recent design on the normal mesh, and shifts the rough one to agree with it."""
        vector, shares = self._tried[-40:][int(np.argmin(self._scores()))]
        try:
            outcome = self._checked(vector)
        except ValueError:
            return _IMPOSSIBLE
        self._shift = (
            self._problem.shares(outcome.response)[:, :: self._problem.search_every].ravel() - shares
        )
        if (not outcome.met, outcome.score) < (not self._best.met, self._best.score):
            self._best, self._best_vector = outcome, vector
        self._tell()
        return outcome.score

    def _checked(self, vector: Real) -> RatedDesign[DesignT, ResponseT]:
        design = self._problem.design(vector)
        response = self._problem.respond(design, self._problem.frequency_hz, Level.NORMAL)
        score = self._score(vector, self._problem.shares(response))
        return RatedDesign(design, response, score, met=score <= 1 and self._excess(vector) == 0)

    def _tell(self) -> None:
        self._report(Progress(self._evaluations, time.monotonic() - self._began, self._best))

    def _finished(self) -> bool:
        return (
            (self._best.met and self._best.score <= _GOOD_ENOUGH)
            or self._evaluations >= self._search.max_evaluations
            or time.monotonic() - self._began >= self._search.max_seconds
        )
