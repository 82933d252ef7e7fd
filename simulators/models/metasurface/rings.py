"""The wall as rings of patches, and what each ring must give at the design frequency."""

from dataclasses import dataclass

import numpy as np

from simulators.models.metasurface.design import MetasurfaceDesign
from simulators.models.metasurface.wall import design_sheet, opaque_susceptance
from simulators.source import Complex, Real


@dataclass(frozen=True)
class WallRings:
    """R rings, from the throat. Pairs are (2, R): along φ, then along r."""

    #: Of each ring's middle.
    r_mm: Real
    cell_count: Real
    period_mm: Real
    index: Complex
    sin_incidence: Real
    #: Susceptances: of sheet and slab together, and of the sheet alone.
    opaque: Real
    sheet: Real


def wall_rings(design: MetasurfaceDesign) -> WallRings:
    """Both periods are as near to `ring_mm` as whole numbers of rings and of cells allow."""
    pitch_mm = (design.aperture_r_mm - design.throat_r_mm) / design.ring_count
    r_mm = design.throat_r_mm + pitch_mm * (np.arange(design.ring_count) + 0.5)
    around_mm = 2 * np.pi * r_mm * np.sin(design.flare)
    cell_count = np.maximum(np.round(around_mm / design.ring_mm), 1)
    index, sine, sheet = design_sheet(design, r_mm)
    return WallRings(
        r_mm,
        cell_count=cell_count,
        period_mm=np.array([around_mm / cell_count, np.full_like(r_mm, pitch_mm)]),
        index=index,
        sin_incidence=sine,
        opaque=opaque_susceptance(design, r_mm),
        sheet=sheet,
    )
