"""The printed sheet, unrolled: a sector of an annulus about the cone's vertex, symmetric about the y axis."""

import io
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from simulators.models.metasurface.design import MetasurfaceDesign
from simulators.models.metasurface.rings import WallRings
from simulators.models.metasurface.slots import RingPatches
from simulators.source import Real

MAX_PATCHES = 100_000

# Straight pieces in a patch's arc, and in the sheet's.
_PATCH_ARC, _SHEET_ARC = 4, 720


@dataclass(frozen=True)
class FlatPattern:
    """Closed outlines in mm, each (corners, 2). The copper is the patches less the slots."""

    sheet: Real
    #: (P, corners, 2), ring by ring.
    patches: Real
    slots: Real
    #: (P,): each patch's ring, from 1; its angle from the y axis towards x; and (P, 2), its centre.
    ring: NDArray[np.int_]
    angle_deg: Real
    centre_mm: Real

    def to_dxf(self) -> str:
        from ezdxf import units
        from ezdxf.filemanagement import new

        drawing = new("R2000", units=units.MM)
        layers = {"OUTLINE": [self.sheet], "PATCHES": list(self.patches), "SLOTS": list(self.slots)}
        space = drawing.modelspace()
        for (layer, outlines), colour in zip(layers.items(), (7, 30, 5), strict=True):
            drawing.layers.add(layer, color=colour)
            for outline in outlines:
                space.add_lwpolyline(outline.round(5).tolist(), close=True, dxfattribs={"layer": layer})
        drawing.write(text := io.StringIO())
        return text.getvalue()


def flat_pattern(design: MetasurfaceDesign, rings: WallRings, patches: RingPatches) -> FlatPattern:
    """Each cell is bent to its ring, so sizes hold on the ring's middle line. The seam runs between cells."""
    if patches.unsuited.any():
        raise ValueError("There is no flat pattern while a ring has no patch.")
    if (total := int(rings.cell_count.sum())) > MAX_PATCHES:
        raise ValueError(f"A flat pattern holds up to {MAX_PATCHES} patches, not {total}.")
    counts, sector = rings.cell_count.astype(int), 2 * np.pi * np.sin(design.flare)
    ring = np.repeat(np.arange(len(counts)), counts)
    angle = sector * np.concatenate([(np.arange(count) + 0.5) / count - 0.5 for count in counts])
    r_mm = rings.r_mm[ring]

    def placed(x_mm: Real, y_mm: Real) -> Real:
        """From each ring's (R, corners) about a cell's centre."""
        return _cartesian(r_mm[:, None] + y_mm[ring], angle[:, None] + x_mm[ring] / r_mm[:, None])

    x, y = _band(_PATCH_ARC)
    # A cross is the same corners in x and in y, a quarter turn apart.
    arm, side = (
        np.array([1, 1, 0, 0, 0, 0, -1, -1, 0, 0, 0, 0]),
        np.array([0, 0, 1, 1, -1, -1, 0, 0, -1, -1, 1, 1]),
    )
    cross_x = np.outer(patches.slots_mm[0], arm) + patches.slot_width_mm * side
    cross_y = np.roll(np.outer(patches.slots_mm[1], arm) + patches.slot_width_mm * side, 3, axis=1)
    around, out = _band(_SHEET_ARC)
    return FlatPattern(
        _cartesian(np.where(out > 0, design.aperture_r_mm, design.throat_r_mm), sector * around),
        patches=placed(np.outer(patches.size_mm[0], x), np.outer(patches.size_mm[1], y)),
        slots=placed(cross_x / 2, cross_y / 2),
        ring=ring + 1,
        angle_deg=np.degrees(angle),
        centre_mm=_cartesian(r_mm, angle),
    )


def _band(pieces: int) -> tuple[Real, Real]:
    """A unit square, with its top and bottom in pieces."""
    x = np.linspace(-0.5, 0.5, pieces + 1)
    return np.concatenate([x, x[::-1]]), np.repeat([-0.5, 0.5], pieces + 1)


def _cartesian(r_mm: Real, angle: Real) -> Real:
    return np.stack([r_mm * np.sin(angle), r_mm * np.cos(angle)], axis=-1)
