"""The junctions as one of the models."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from simulators.models.design import Dimension
from simulators.models.junction import layout, solver
from simulators.models.junction.design import HZ_MM_PER_RADIAN, ROUND_TE11, ROUND_TM01, JunctionDesign
from simulators.models.protocol import CurveKind, Explanation, Level, MeasuredPart, PartModel, Prediction
from simulators.models.tolerance import STEP
from simulators.source import Complex, Real

# A standard guide's band, over its cut-off frequency.
_USUAL_BAND = (1.25, 1.89)
_X, _Z = Dimension("post.x_mm"), Dimension("post.z_mm")


class JunctionModel(PartModel[JunctionDesign]):
    design_class = JunctionDesign
    curves = {  # noqa: RUF012
        "return_loss_db": CurveKind("Return loss", "dB", "loss", goal=20, digits=1, panel="Return loss (dB)"),
        "insertion_loss_db": CurveKind("Loss to port 2", "dB", "loss"),
    }
    version = 2
    usual_points = 151
    search_every = 1
    summary_points = 1001

    def usual_band_hz(self, design: JunctionDesign) -> tuple[float, float]:
        low, high = design.single_mode_band_hz
        start, stop = (share * np.pi * HZ_MM_PER_RADIAN / design.a_mm for share in _USUAL_BAND)
        # A small round guide is cut off over nearly all of the standard band.
        stop = min(stop, 0.99 * high) if stop > 1.05 * low else 0.99 * high
        return (start if 1.02 * low < start < 0.95 * stop else low + (stop - low) / 4), stop

    def solvable_band_hz(self, design: JunctionDesign) -> tuple[float, float]:
        return design.single_mode_band_hz

    def check_frequencies(self, design: JunctionDesign, frequency_hz: Real) -> None:
        low, high = design.single_mode_band_hz
        band = f"This junction's single-mode band is {low / 1e9:.5g} to {high / 1e9:.5g} GHz"
        if len(frequency_hz) and not (hz := frequency_hz.min()) > low:
            raise ValueError(f"{band}: {hz / 1e9:.5g} GHz is below cut-off, and no wave travels.")
        if len(frequency_hz) and not (hz := frequency_hz.max()) <= high:
            raise ValueError(f"{band}: at {hz / 1e9:.5g} GHz its rectangular guides are overmoded.")
        super().check_frequencies(design, frequency_hz)

    def respond(self, design: JunctionDesign, frequency_hz: Real, level: Level) -> Prediction:
        s = solver.scattering(design, frequency_hz, level)
        return Prediction(
            frequency_hz,
            _raw(s),
            s=s,
            warnings=_warnings(design, frequency_hz),
            details={"single_mode_band_hz": design.single_mode_band_hz, "ports": _port_names(design)},
        )

    def respond_for_goals(self, design: JunctionDesign, frequency_hz: Real, level: Level) -> Prediction:
        return Prediction(frequency_hz, _raw(solver.scattering(design, frequency_hz, level, input_only=True)))

    def solve(self, design: JunctionDesign, frequency_hz: Real, level: Level = Level.NORMAL) -> Prediction:
        """The transmission's change is mostly one of phase, which its curve does not show."""
        self.check_frequencies(design, frequency_hz)
        fine = self.respond(design, frequency_hz, level)
        coarse = self.respond_for_goals(design, frequency_hz, Level(level - 1)).raw
        reflection, transmission = self.curves
        errors = {
            reflection: np.abs(fine.raw[reflection] - coarse[reflection]),
            transmission: np.abs(np.abs(fine.raw[transmission]) - np.abs(coarse[transmission])),
        }
        return replace(fine, errors=errors)

    def port_count(self, design: JunctionDesign) -> int:
        return len(layout.ports(design))

    def port_notes(self, design: JunctionDesign) -> tuple[str, ...]:
        notes = (f"Port {number}: {name}." for number, name in enumerate(_port_names(design), 1))
        return (*notes, "The reference planes are the cavity's faces.")

    def size_mm(self, design: JunctionDesign) -> float:
        return design.a_mm

    def free_dimensions(self, design: JunctionDesign) -> dict[Dimension, float]:
        """A post that stands on a mirror plane stays there, so that a tee's outputs stay equal."""
        a, steps = design.a_mm, {}
        if design.post:
            planes = {plane.name for plane in layout.mirrors(design)}
            if "across_x" not in planes:
                steps[_X] = 0.025 * a
            if not planes & {"across_z", "diagonal"}:
                steps[_Z] = 0.025 * a
            for index, radius in enumerate(design.post.radii_mm):
                steps[Dimension("post.radii_mm", index)] = min(0.15 * radius, 0.025 * a)
            for index, reach in enumerate(design.height_reaches_mm):
                if reach:
                    steps[Dimension("post.heights_mm", index)] = reach / 2
        if design.iris:
            shares = {"width_mm": 0.035, "thickness_mm": 0.025, "distance_mm": 0.05}
            steps |= {Dimension(f"iris.{key}"): share * a for key, share in shares.items()}
        return steps

    def redesigned(self, design: JunctionDesign, by: Mapping[Dimension, float]) -> JunctionDesign:
        if design.post:
            if any(plane.name == "diagonal" for plane in layout.mirrors(design)):
                by = {**by, _Z: by[_X]}
            x, z = design.post_axis_mm
            design = design.changed(post=design.post.model_dump() | {"x_mm": x, "z_mm": z})
        return design.moved(by)

    def machined_dimensions(self, design: JunctionDesign) -> list[Dimension]:
        """A post that joins both walls ties its height to the guide's, so neither of those is varied."""

        def can_move(dimension: Dimension, by_mm: float) -> bool:
            try:
                design.moved({dimension: by_mm})
            except ValueError:
                return False
            return True

        tied = ("b_mm", "post.heights_mm") if 0 in design.height_reaches_mm else ()
        return [
            each
            for each in super().machined_dimensions(design)
            if each.key not in tied and any(can_move(each, sign * STEP * design.a_mm) for sign in (1, -1))
        ]

    def scattered_dimensions(self, design: JunctionDesign) -> list[Dimension]:
        top = len(design.post.radii_mm) - 1 if design.post else 0
        wanted = (
            Dimension("post.heights_mm", top),
            Dimension("post.radii_mm", 0),
            Dimension("iris.width_mm"),
        )
        machined = self.machined_dimensions(design)
        return [each for each in wanted if each in machined] or [Dimension("b_mm")]

    def drawing_mm(self, design: JunctionDesign) -> list[Real]:
        from simulators.models.junction.drawing import drawing_mm

        return drawing_mm(design)

    def explain(self, design: JunctionDesign, measured: MeasuredPart) -> Explanation | None:
        from simulators.models.junction.fitting import explain

        return explain(design, measured)


def _raw(s: Complex) -> dict[str, Complex]:
    return {"return_loss_db": s[:, 0, 0], "insertion_loss_db": s[:, 1, 0]}


def _port_names(design: JunctionDesign) -> list[str]:
    return [
        f"the {'round ' * port.arm.round}guide at {port.arm.face}, "
        f"with its field along {'xyz'[int(port.field.argmax())]}"
        for port in layout.ports(design)
    ]


def _warnings(design: JunctionDesign, frequency_hz: Real) -> tuple[str, ...]:
    warnings = []
    tm01_hz = ROUND_TM01 / design.round_guide_radius_mm * HZ_MM_PER_RADIAN
    if design.kind == "turnstile" and frequency_hz.max() > tm01_hz:
        warnings.append(
            f"Above {tm01_hz / 1e9:.4g} GHz the round guide carries higher modes. They end in matched loads, "
            "so some of the power that enters a rectangular arm reaches no port."
        )
    round_hz = ROUND_TE11 / design.round_guide_radius_mm * HZ_MM_PER_RADIAN
    if design.kind == "turnstile" and round_hz > _USUAL_BAND[0] * np.pi * HZ_MM_PER_RADIAN / design.a_mm:
        warnings.append(
            f"The round guide is cut off below {round_hz / 1e9:.4g} GHz, so this turnstile cannot serve "
            "the whole standard band of its rectangular guides. A larger round_radius_mm lowers that."
        )
    if design.corner_radius_mm > design.b_mm / 2:
        warnings.append("The corner radius is over half of b_mm, so the arcs are cut where they meet.")
    return tuple(warnings)


MODEL = JunctionModel()
