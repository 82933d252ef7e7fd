"""The quad-furcated horn as one of the models."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from simulators.models.design import Dimension
from simulators.models.protocol import CurveKind, Level, PartModel, Prediction
from simulators.models.quad_furcated import figures
from simulators.models.quad_furcated.design import (
    MAX_APERTURE_WAVELENGTHS,
    MAX_LENGTH_WAVELENGTHS,
    QuadFurcatedDesign,
)
from simulators.models.quad_furcated.solver import horn_at
from simulators.models.quad_furcated.tapers import STEEPEST
from simulators.source import Complex, Real

# Over the input guide's cut-off: the paper's 10.7 to 12.7 GHz.
_USUAL_BAND = (1.146, 1.36)
_CONVERGED = 0.01


def _mode_curves(place: str, orders: tuple[int, ...]) -> dict[str, CurveKind]:
    panel = f"{place.capitalize()} modes"
    curves = {f"{place}_te{m}0": CurveKind(f"TE{m}0", listed=False, panel=panel) for m in orders}
    curves[f"{place}_other_modes"] = CurveKind("Largest other", listed=False, panel=panel)
    return curves | {f"{place}_te{m}0_deg": CurveKind(f"TE{m}0", "°", listed=False) for m in orders[1:]}


class QuadFurcatedModel(PartModel[QuadFurcatedDesign]):
    design_class = QuadFurcatedDesign
    curves = {  # noqa: RUF012
        "aperture_efficiency": CurveKind("Efficiency", goal=0.9, ideal=1, panel="Aperture efficiency"),
        "matched_efficiency": CurveKind("Efficiency if matched", panel="Aperture efficiency"),
        "gain_dbi": CurveKind("Gain", "dBi", digits=2),
        "active_reflection": CurveKind("Active reflection", scale="magnitude"),
        "return_loss_db": CurveKind(
            "Active return loss", "dB", "loss", goal=20, digits=1, panel="Active return loss (dB)"
        ),
        "cross_polar_db": CurveKind("Cross-polar", "dB", digits=1, panel="Cross-polar peak (dB)"),
        "matched_reflection": CurveKind("Reflection if matched", scale="magnitude", listed=False),
        "feed_reflection": CurveKind("Reflection of a feed alone", scale="magnitude", listed=False),
        **_mode_curves("aperture", figures.APERTURE_ORDERS),
        **_mode_curves("feed", figures.FEED_ORDERS),
    }
    usual_points = 21
    max_points = 1001
    table_points = 64
    table_level = Level.COARSE
    design_points = 13

    def usual_band_hz(self, design: QuadFurcatedDesign) -> tuple[float, float]:
        low, high = (share * design.cutoff_hz for share in _USUAL_BAND)
        return low, high

    def solvable_band_hz(self, design: QuadFurcatedDesign) -> tuple[float, float]:
        """It ends where the input guide carries TE20, unless the horn is too large before that."""
        return design.cutoff_hz, min(2 * design.cutoff_hz, design.highest_hz)

    def check_frequencies(self, design: QuadFurcatedDesign, frequency_hz: Real) -> None:
        if len(frequency_hz) and design.highest_hz < frequency_hz.max() <= 2 * design.cutoff_hz:
            raise ValueError(
                f"The solver takes horns up to {MAX_APERTURE_WAVELENGTHS} wavelengths wide and "
                f"{MAX_LENGTH_WAVELENGTHS} long. This one is larger above {design.highest_hz / 1e9:.5g} GHz."
            )
        super().check_frequencies(design, frequency_hz)

    def respond(self, design: QuadFurcatedDesign, frequency_hz: Real, level: Level) -> Prediction:
        rows, matrices = [], []
        # The matrices are small enough that a second thread costs more than it gives.
        with threadpool_limits(1):
            for horn in horn_at(design, frequency_hz, level):
                radiating = horn.whole()
                matrices.append(horn.four_port(radiating))
                rows.append(figures.every_figure(horn, radiating))
        return Prediction(frequency_hz, _stacked(rows), s=np.array(matrices))

    def solve(
        self, design: QuadFurcatedDesign, frequency_hz: Real, level: Level = Level.NORMAL
    ) -> Prediction:
        solved = super().solve(design, frequency_hz, level)
        phases = {key: np.minimum(each, 360 - each) for key, each in solved.errors.items() if "_deg" in key}
        return replace(solved, errors={**solved.errors, **phases}, warnings=tuple(_warnings(design, solved)))

    def respond_for_goals(self, design: QuadFurcatedDesign, frequency_hz: Real, level: Level) -> Prediction:
        with threadpool_limits(1):
            rows = [figures.goal_figures(horn.whole()) for horn in horn_at(design, frequency_hz, level)]
        return Prediction(frequency_hz, _stacked(rows))

    def s_matrix(self, design: QuadFurcatedDesign, frequency_hz: Real, level: Level) -> Complex:
        with threadpool_limits(1):
            return np.array([horn.four_port(horn.whole()) for horn in horn_at(design, frequency_hz, level)])

    def patterns_dbi(
        self, design: QuadFurcatedDesign, frequency_hz: float, theta_deg: Real
    ) -> dict[str, Real]:
        (horn,) = horn_at(design, np.array([frequency_hz]), Level.NORMAL)
        return figures.patterns_dbi(horn, np.radians(theta_deg))

    def port_count(self, design: QuadFurcatedDesign) -> int:
        return 4

    def port_notes(self, design: QuadFurcatedDesign) -> tuple[str, ...]:
        return (
            "The ports are the starts of the input guides, with E along y. The aperture is in a flange.",
            "Ports 1 and 2 lie side by side along x, as do 3 and 4. Port 4 is diagonally opposite port 1.",
        )

    def free_dimensions(self, design: QuadFurcatedDesign) -> dict[Dimension, float]:
        """The input guide, the wall and the aperture stay."""
        shares = {"a_mm": 0.02, "d_mm": 0.012, "lengths_mm": 0.04}
        return {
            each: min(shares[each.key] * design.a_mm[0], value / 4 if each.key == "lengths_mm" else np.inf)
            for each, value in design.numbers().items()
            if each.key in shares and each != Dimension("a_mm", 0)
        }

    def worth_trying(self, start: QuadFurcatedDesign, design: QuadFurcatedDesign) -> bool:
        """No taper becomes almost a step, since those converge slowly."""
        pairs = zip((*start.tapers, start.common), (*design.tapers, design.common), strict=True)
        return all(now.slope <= STEEPEST or before.slope > STEEPEST for before, now in pairs)

    def scattered_dimensions(self, design: QuadFurcatedDesign) -> list[Dimension]:
        """The narrow end of the feed sets the match."""
        return [Dimension("a_mm", index) for index in range(min(2, len(design.a_mm)))]

    def size_mm(self, design: QuadFurcatedDesign) -> float:
        return design.a_mm[0]

    def drawing_mm(self, design: QuadFurcatedDesign) -> list[Real]:
        """A cut along the axis, through two feeds."""
        z = np.cumsum([0, design.input_length_mm, *design.lengths_mm])
        feed = [design.feed[0], *design.feed]
        outer = np.column_stack([z, [*(each.end_mm for each in feed), design.aperture_mm / 2]])
        inner = np.column_stack([z[:-1], [each.start_mm for each in feed]])
        return [outer, outer * [1, -1], np.vstack([inner, inner[::-1] * [1, -1]])]


def _warnings(design: QuadFurcatedDesign, solved: Prediction) -> Iterator[str]:
    if solved.frequency_hz.max() > (top_hz := np.sqrt(2) * design.cutoff_hz):
        yield (
            f"Above {top_hz / 1e9:.5g} GHz the input guides also carry TE11 and TM11. "
            "What those reflect is not in the reflections."
        )
    error = max(solved.errors[key].max() for key in ("active_reflection", "aperture_efficiency"))
    if any(taper.slope > STEEPEST for taper in (*design.tapers, design.common)):
        yield (
            "A taper is almost a step. It converges slowly, so the error may be more than is estimated. "
            "Compare with a finer mesh."
        )
    elif error > _CONVERGED:
        yield f"The reflection or the efficiency is uncertain by {error:.2g}. Compare with a finer mesh."


def _stacked(rows: list[dict[str, complex]]) -> dict[str, Complex]:
    return {key: np.array([row[key] for row in rows]) for key in rows[0]}


MODEL = QuadFurcatedModel()
