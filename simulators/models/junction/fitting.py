"""The corner radius or the post height that best explains a measured junction's input reflection.

Each is solved at a few values, once for a design, and the complex reflection is interpolated between them.
"""

from collections.abc import Callable
from dataclasses import dataclass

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


@dataclass(frozen=True)
class Suspect:
    """A dimension, and the range over which it is tried. The response is smooth in its `power`."""

    words: str
    dimension: Dimension
    drawn_mm: float
    range_mm: tuple[float, float]
    power: int
    solutions: int


@dataclass(frozen=True)
class DimensionFit:
    """`misfit` is 1 where the residual is as large as the errors allow."""

    suspect: Suspect
    best_mm: float
    misfit: float
    residual: float
    #: Each range of values whose misfit is at most 1.
    fitting_mm: list[tuple[float, float]]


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

    fits = [_fit(design, each, frequency_hz, size, misfit) for each in _suspects(design, frequency_hz)]
    if not fits:
        return None
    as_drawn = misfit(_reflection(design, frequency_hz)) <= 1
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


def _suspects(design: JunctionDesign, frequency_hz: Real) -> list[Suspect]:
    def farthest(dimension: Dimension, by_mm: float) -> float:
        """As much of this change as leaves a possible part, which carries the measured band."""
        for share in np.linspace(1, 0.1, 10):
            try:
                low, high = design.moved({dimension: share * by_mm}).single_mode_band_hz
            except ValueError:
                continue
            if low < frequency_hz.min() and frequency_hz.max() <= high:
                return float(share * by_mm)
        return 0.0

    corner, radius = Dimension("corner_radius_mm"), design.corner_radius_mm
    ends = (radius + farthest(corner, -radius), radius + farthest(corner, design.largest_corner_mm - radius))
    suspects = [Suspect("corner radius", corner, radius, ends, power=2, solutions=4)]
    if design.post and (reach := design.height_reaches_mm[-1]):
        top, height = (
            Dimension("post.heights_mm", len(design.post.heights_mm) - 1),
            design.post.heights_mm[-1],
        )
        ends = (height + farthest(top, -reach), height + farthest(top, reach))
        words = "top cylinder's height" if top.index else "post height"
        suspects.append(Suspect(words, top, height, ends, power=1, solutions=5))
    return [each for each in suspects if each.range_mm[0] < each.range_mm[1]]


def _fit(
    design: JunctionDesign,
    suspect: Suspect,
    frequency_hz: Real,
    size: Real,
    misfit: Callable[[Complex], float],
) -> DimensionFit:
    power, start = suspect.power, suspect.drawn_mm
    low, high = (end**power for end in suspect.range_mm)
    # The drawn value takes the place of the nearest of these even ones.
    nodes = np.linspace(low, high, suspect.solutions)
    nodes[np.argmin(np.abs(nodes - start**power))] = start**power
    values_mm = np.clip(nodes ** (1 / power), *suspect.range_mm)
    designs = [
        design if np.isclose(mm, start) else design.moved({suspect.dimension: mm - start}) for mm in values_mm
    ]
    between = CubicSpline(nodes, [_reflection(each, frequency_hz) for each in designs])
    trials_mm = np.linspace(*suspect.range_mm, _TRIALS)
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
    if best.misfit > 1 and not as_drawn:
        tried = " or ".join(
            f"{fit.suspect.words} from {' to '.join(map(mm, fit.suspect.range_mm))} mm" for fit in fits
        )
        return Explanation(
            f"No {tried} explains this part's input reflection. The nearest, a {found(best)}, "
            f"is off by up to {best.residual:.3f} in |S11|. Look for another cause, such as a burr."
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
    return Explanation(sentence, fitted, label=f"With a {found(best)}")
