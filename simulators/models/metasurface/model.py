"""The metasurface horn as one of the models."""

import contextlib
import math
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from simulators.models.design import Dimension
from simulators.models.metasurface.design import MetasurfaceDesign
from simulators.models.protocol import CurveKind, Level, PartModel, Prediction
from simulators.source import Real

# Either side of the design frequency: the paper's 11 to 13 GHz.
_USUAL_SPREAD = 1 / 12
_CONVERGED_DB = 0.1
_XPD, _DIRECTIVITY, _LOSS = "XPD within 17° (dB)", "Directivity (dBi)", "Loss (dB)"


class MetasurfaceModel(PartModel[MetasurfaceDesign]):
    design_class = MetasurfaceDesign
    curves = {  # noqa: RUF012
        "directivity_dbi": CurveKind("Directivity", "dBi", digits=2, panel=_DIRECTIVITY),
        "bare_directivity_dbi": CurveKind("Bare", "dBi", digits=2, panel=_DIRECTIVITY),
        "xpd_db": CurveKind("XPD", "dB", "loss", digits=1, panel=_XPD),
        "bare_xpd_db": CurveKind("Bare XPD", "dB", "loss", digits=1, panel=_XPD),
        "loss_db": CurveKind("Loss", "dB", digits=2, panel=_LOSS),
        "slab_loss_db": CurveKind("In the slab alone", "dB", listed=False, panel=_LOSS),
        "trapped_db": CurveKind("Left in the slab at the rim", "dB", listed=False, panel=_LOSS),
        "degree": CurveKind("ν at the aperture", listed=False),
        "tm_over_te": CurveKind("TM over TE at the aperture", listed=False),
    }
    usual_points = 17
    max_points = 2001

    def usual_band_hz(self, design: MetasurfaceDesign) -> tuple[float, float]:
        low, high = (design.design_frequency * (1 + sign * _USUAL_SPREAD) for sign in (-1, 1))
        # Where the design has no band, `check_frequencies` says why.
        with contextlib.suppress(ValueError):
            least, most = self.solvable_band_hz(design)
            low, high = max(low, _three_digits(least, up=True)), min(high, _three_digits(most, up=False))
        return low, high

    def solvable_band_hz(self, design: MetasurfaceDesign) -> tuple[float, float]:
        from simulators.models.metasurface.solver import band_ends

        (low, _), (high, _) = band_ends(design)
        return low, high

    def check_frequencies(self, design: MetasurfaceDesign, frequency_hz: Real) -> None:
        from simulators.models.metasurface.solver import band_ends

        (low, below), (high, above) = band_ends(design)
        for outside, beyond in (
            (frequency_hz[frequency_hz <= low], f"Below that {below}"),
            (frequency_hz[frequency_hz > high][::-1], f"Above that {above}"),
        ):
            if len(outside):
                other = ", or --set method=full-wave" if "the mode " in beyond else ""
                raise ValueError(
                    f"This {design.noun} can be solved from {low / 1e9:.5g} to {high / 1e9:.5g} GHz. "
                    f"{beyond}, so {outside[0] / 1e9:.5g} GHz has no answer. Choose another band{other}."
                )
        super().check_frequencies(design, frequency_hz)

    def respond(self, design: MetasurfaceDesign, frequency_hz: Real, level: Level) -> Prediction:
        from simulators.models.metasurface.solver import respond

        with threadpool_limits(1):
            prediction = respond(design, frequency_hz, level)
        lossless = ", and leaves it out of the directivity and the XPD" * (design.method == "adiabatic")
        remarks = (
            f"The {design.method} method finds the loss for a loss tangent of "
            f"{design.loss_tangent:g}{lossless}.",
            "Bare is the same cone with metal walls, carrying TE11.",
            "The launcher is not modelled, so there is no input match.",
        )
        details = {"method": design.method, "launcher_modelled": False}
        return replace(prediction, remarks=remarks, details=details)

    def solve(self, design: MetasurfaceDesign, frequency_hz: Real, level: Level = Level.NORMAL) -> Prediction:
        solved = super().solve(design, frequency_hz, level)
        # What is left of a converged quadrature is rounding.
        solved = replace(solved, errors={key: error.round(9) for key, error in solved.errors.items()})
        if (error_db := solved.errors["directivity_dbi"].max()) <= _CONVERGED_DB:
            return solved
        warning = (
            f"The solution has not converged: the directivity moves by {error_db:.2g} dB between meshes. "
            "Choose a finer --mesh, or a band nearer the design frequency."
        )
        return replace(solved, warnings=(*solved.warnings, warning))

    def patterns_dbi(
        self, design: MetasurfaceDesign, frequency_hz: float, theta_deg: Real
    ) -> dict[str, Real]:
        from simulators.models.metasurface.adiabatic import bare_caps
        from simulators.models.metasurface.solver import aperture_cap

        caps = aperture_cap(design, frequency_hz), *bare_caps(design, np.array([frequency_hz]))
        (e, h), (bare_e, bare_h) = (cap.pattern(np.radians(theta_deg)) for cap in caps)
        fields = {
            "e_plane_dbi": e,
            "h_plane_dbi": h,
            "diagonal_dbi": (e + h) / 2,
            "cross_polar_dbi": (e - h) / 2,
            "bare_e_plane_dbi": bare_e,
            "bare_h_plane_dbi": bare_h,
            "bare_cross_polar_dbi": (bare_e - bare_h) / 2,
        }
        return {key: 20 * np.log10(np.maximum(np.abs(field), 1e-5)) for key, field in fields.items()}

    def pattern_warnings(self, design: MetasurfaceDesign, frequency_hz: float) -> tuple[str, ...]:
        if design.method == "full-wave":
            return ()
        return self.respond(design, np.array([frequency_hz]), Level.COARSE).warnings

    def machined_dimensions(self, design: MetasurfaceDesign) -> list[Dimension]:
        """None can be varied: the sheet is designed anew for whatever the dimensions are."""
        return []

    def drawing_mm(self, design: MetasurfaceDesign) -> list[Real]:
        """A cut along the axis, through the slab."""
        sine, cosine = math.sin(design.flare), math.cos(design.flare)
        sheet = np.outer([design.throat_r_mm, design.aperture_r_mm], [cosine, sine])
        metal = sheet + design.slab_mm * np.array([-sine, cosine])
        slab = np.vstack([sheet, metal[::-1], sheet[0]]) - [sheet[0, 0], 0]
        return [slab, slab * [1, -1]]


def _three_digits(hz: float, *, up: bool) -> float:
    """Commands round the usual band to three digits, which must not take it outside the solvable one."""
    unit = 10.0 ** (math.floor(math.log10(hz)) - 2)
    return (hz // unit + up) * unit


MODEL = MetasurfaceModel()
