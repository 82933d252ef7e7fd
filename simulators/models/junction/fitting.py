"""The corner radius or the post height that best explains a measured junction's input reflection.

Each is solved at a few values, once for a design, and the complex reflection is interpolated between them.
A post's range of heights is widened while the fit presses against one of its ends.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicSpline

from simulators.models.cache import tabulated
from simulators.models.design import Dimension
from simulators.models.junction import solver
from simulators.models.junction.design import JunctionDesign
from simulators.models.protocol import Explanation, Level, MeasuredPart
from simulators.source import Complex, Real

_TABLE_POINTS = 192
_TRIALS = 251
# The root mean square error of the solver and of the interpolation, in linear |S11|.
_MODEL_ERROR = 0.008
_TURNSTILE_ERROR = 0.014
# A fit fails if any point is off by this many times what is allowed on average, as at a resonance.
_SPIKE = 3
# Each costs two more solutions.
_WIDENINGS = 4


@dataclass(frozen=True)
class Suspect:
    """A dimension, its range, and the rising values to solve. The response is smooth in its `power`."""

    words: str
    dimension: Dimension
    drawn_mm: float
    range_mm: tuple[float, float]
    solved_mm: tuple[float, ...]
    power: int

    def also_at(self, values_mm: tuple[float, ...]) -> "Suspect":
        reached = (*self.range_mm, *values_mm)
        solved_mm = tuple(sorted((*self.solved_mm, *values_mm)))
        return replace(self, range_mm=(min(reached), max(reached)), solved_mm=solved_mm)

    def at(self, design: JunctionDesign, mm: float) -> JunctionDesign:
        return design if np.isclose(mm, self.drawn_mm) else design.moved({self.dimension: mm - self.drawn_mm})


@dataclass(frozen=True)
class DimensionFit:
    """`misfit` is 1 where the residual is as large as the errors allow."""

    suspect: Suspect
    best_mm: float
    misfit: float
    residual: float
    #: Each range of values whose misfit is at most 1.
    fitting_mm: list[tuple[float, float]]
    #: Whether a part could lie beyond the range, at the end where this fit is best.
    open_ended: bool = False


def explain(design: JunctionDesign, measured: MeasuredPart) -> Explanation | None:
    low, high = design.single_mode_band_hz
    size = np.abs(measured.s[:, 0, 0])
    usable = (measured.frequency_hz > low) & (measured.frequency_hz <= high) & np.isfinite(size)
    if not usable.any():
        return None
    frequency_hz, size = measured.frequency_hz[usable], size[usable]
    model_error = _TURNSTILE_ERROR if design.kind == "turnstile" else _MODEL_ERROR
    allowed = np.hypot(np.nan_to_num(measured.reflection_u95[usable]), model_error)

    def misfit(reflection: Complex) -> float:
        shares = np.abs(np.abs(reflection) - size) / allowed
        return float(max(np.sqrt(np.mean(shares**2)), shares.max() / _SPIKE))

    def fitted(suspect: Suspect) -> DimensionFit:
        return _fit(design, suspect, frequency_hz, size, misfit)

    fits = sorted(map(fitted, _suspects(design, frequency_hz)), key=lambda fit: fit.misfit)
    if not fits:
        return None
    as_drawn = misfit(_reflection(design, frequency_hz)) <= 1
    if not as_drawn:
        fits = [
            _widened(design, fit, frequency_hz, fitted) if fit is fits[0] or fits[0].misfit > 1 else fit
            for fit in fits
        ]
    return _in_words(design, sorted(fits, key=lambda fit: fit.misfit), as_drawn=as_drawn)


def _reflection(design: JunctionDesign, frequency_hz: Real) -> Complex:
    return tabulated(
        design,
        frequency_hz,
        band_hz=design.single_mode_band_hz,
        shape=(_TABLE_POINTS,),
        compute=lambda rows_hz: solver.scattering(design, rows_hz, Level.NORMAL, input_only=True)[:, 0, 0],
        name="input",
    )


def _farthest(design: JunctionDesign, dimension: Dimension, by_mm: float, frequency_hz: Real) -> float:
    """As much of this change as leaves a possible part, which carries the measured band."""
    for share in np.linspace(1, 0.1, 10):
        try:
            low, high = design.moved({dimension: share * by_mm}).single_mode_band_hz
        except ValueError:
            continue
        if low < frequency_hz.min() and frequency_hz.max() <= high:
            return float(share * by_mm)
    return 0.0


def _suspects(design: JunctionDesign, frequency_hz: Real) -> list[Suspect]:
    def suspect(
        words: str, dimension: Dimension, by_mm: tuple[float, float], *, power: int, solutions: int
    ) -> Suspect:
        drawn = design.numbers()[dimension]
        low, high = (drawn + _farthest(design, dimension, each, frequency_hz) for each in by_mm)
        # The drawn value takes the place of the nearest of these even ones.
        nodes = np.linspace(low**power, high**power, solutions)
        nodes[np.argmin(np.abs(nodes - drawn**power))] = drawn**power
        solved_mm = tuple(np.clip(nodes ** (1 / power), low, high))
        return Suspect(words, dimension, drawn, (low, high), solved_mm, power)

    radius = design.corner_radius_mm
    room = (-radius, design.largest_corner_mm - radius)
    suspects = [suspect("corner radius", Dimension("corner_radius_mm"), room, power=2, solutions=4)]
    if design.post and (reach := design.height_reaches_mm[-1]):
        top = Dimension("post.heights_mm", len(design.post.heights_mm) - 1)
        words = "top cylinder's height" if top.index else "post height"
        suspects.append(suspect(words, top, (-reach, reach), power=1, solutions=5))
    return [each for each in suspects if each.range_mm[0] < each.range_mm[1]]


def _widened(
    design: JunctionDesign, fit: DimensionFit, frequency_hz: Real, fitted: Callable[[Suspect], DimensionFit]
) -> DimensionFit:
    for _ in range(_WIDENINGS):
        if not (further := _further_mm(design, fit, frequency_hz)):
            return fit
        try:
            fit = fitted(fit.suspect.also_at(further))
        except ValueError:  # The solver cannot mesh that part.
            break
    return replace(
        fit, open_ended=fit.best_mm in fit.suspect.range_mm and bool(_further_mm(design, fit, frequency_hz))
    )


def _further_mm(design: JunctionDesign, fit: DimensionFit, frequency_hz: Real) -> tuple[float, ...]:
    """Heights beyond an end that fits, or that comes nearest. Every possible corner is tried at once."""
    suspect, pressed = fit.suspect, (fit.best_mm, *np.ravel(fit.fitting_mm))
    if suspect.dimension.key != "post.heights_mm":
        return ()
    for end, sign in zip(suspect.range_mm, (-1, 1), strict=True):
        if end in pressed:
            there = suspect.at(design, end)
            if step := _farthest(there, suspect.dimension, sign * there.height_reaches_mm[-1], frequency_hz):
                return end + step / 2, end + step
    return ()


def _fit(
    design: JunctionDesign,
    suspect: Suspect,
    frequency_hz: Real,
    size: Real,
    misfit: Callable[[Complex], float],
) -> DimensionFit:
    power = suspect.power
    reflections = [_reflection(suspect.at(design, mm), frequency_hz) for mm in suspect.solved_mm]
    between = CubicSpline(np.array(suspect.solved_mm) ** power, reflections)
    trials_mm = np.linspace(*suspect.range_mm, _TRIALS * (len(reflections) // 3))
    misfits = np.array([misfit(between(mm**power)) for mm in trials_mm])
    best_mm = float(trials_mm[misfits.argmin()])
    runs = np.flatnonzero(np.diff([0, *(misfits <= 1), 0])).reshape(-1, 2)
    return DimensionFit(
        suspect=suspect,
        best_mm=best_mm,
        misfit=float(misfits.min()),
        residual=float(np.abs(np.abs(between(best_mm**power)) - size).max()),
        fitting_mm=[(trials_mm[first], trials_mm[after - 1]) for first, after in runs],
    )


def _in_words(design: JunctionDesign, fits: list[DimensionFit], *, as_drawn: bool) -> Explanation:
    digits = max(0, 3 - int(np.floor(np.log10(design.a_mm))))

    def mm(value: float) -> str:
        return f"{round(value, digits):g}"

    def found(fit: DimensionFit) -> str:
        return f"{fit.suspect.words} of {mm(fit.best_mm)} mm"

    best, *others = fits
    beyond = "".join(
        f" The {fit.suspect.words} fits best at an end of the range that was tried, so it may lie beyond "
        f"{mm(fit.best_mm)} mm: measure it."
        for fit in fits
        if fit.open_ended
    )
    if best.misfit > 1 and not as_drawn:
        tried = " or ".join(
            f"{fit.suspect.words} from {' to '.join(map(mm, fit.suspect.range_mm))} mm" for fit in fits
        )
        return Explanation(
            f"No {tried} explains this part's input reflection. The nearest, a {found(best)}, "
            f"is off by up to {best.residual:.3f} in |S11|."
            + (beyond or " Look for another cause, such as a burr.")
        )
    ranges = " or ".join(" to ".join(dict.fromkeys(map(mm, ends))) for ends in best.fitting_mm)
    figures = f"it was drawn as {mm(best.suspect.drawn_mm)} mm, and {ranges or mm(best.best_mm)} mm would fit"
    if as_drawn:
        return Explanation(
            "This part's input reflection agrees with its design, within the errors of bench and model. "
            f"The best fit is a {found(best)}: {figures}."
        )
    sentence = f"A {found(best)} best explains this part's input reflection: {figures}."
    sentence += "".join(f" A {found(fit)} would also explain it." for fit in others if fit.misfit <= 1)
    best_mm = float(np.clip(round(best.best_mm, digits), *best.suspect.range_mm))
    fitted = design.moved({best.suspect.dimension: best_mm - best.suspect.drawn_mm})
    return Explanation(sentence + beyond, fitted, label=f"With a {found(best)}")
