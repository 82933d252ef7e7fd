"""A blade as a shape to cut or print."""

from itertools import pairwise

import numpy as np

from simulators.models.septum.axis import Real
from simulators.models.septum.design import Design

# The closed septum behind the shaped part, as a share of the guide's height.
_TAIL = 0.25
# A smooth edge is drawn to within this share of the guide's height: 1 µm in a 50 mm guide.
_DRAWING_ERROR = 2e-5


def outline_mm(design: Design) -> Real:
    """The corners of the blade's closed outline, (points, 2): z from the tip, and height."""
    edge, height = design.edge_mm(), design.height_mm
    end = edge[:, 0].max() + _TAIL * height
    return np.vstack([_thinned(edge, _DRAWING_ERROR * height), [[end, height], [end, 0]]])


def overhang_deg(design: Design) -> float:
    """The largest overhang, from the axis, when the part is printed from the rectangular ports upwards.

    A blade that only ever gets lower and thinner towards its tip has none; a flat ceiling is 90°.
    """
    thicknesses = [thickness for _, _, thickness in design.steps] + [design.thickness_mm]
    if any(upper > lower for upper, lower in pairwise(thicknesses)):
        return 90.0
    along, rise = np.diff(design.edge_mm(), axis=0).T
    return float(np.degrees(np.arctan2(np.maximum(-rise, 0), np.abs(along)).max()))


def to_dxf(outline: Real) -> str:
    """One closed polyline in mm, in the R12 form that every CAD and CAM program reads."""
    groups: list[tuple[int, object]] = [(0, "SECTION"), (2, "HEADER"), (9, "$ACADVER"), (1, "AC1009")]
    groups += [(9, "$INSUNITS"), (70, 4), (0, "ENDSEC"), (0, "SECTION"), (2, "ENTITIES")]
    groups += [(0, "POLYLINE"), (8, "BLADE"), (66, 1), (10, 0.0), (20, 0.0), (30, 0.0), (70, 1)]
    for z, height in outline:
        groups += [(0, "VERTEX"), (8, "BLADE"), (10, f"{z:.6f}"), (20, f"{height:.6f}"), (30, 0.0)]
    groups += [(0, "SEQEND"), (8, "BLADE"), (0, "ENDSEC"), (0, "EOF")]
    return "".join(f"{code:3}\n{value}\n" for code, value in groups)


def _thinned(curve: Real, error: float) -> Real:
    """Only the points that keep a polyline within `error` of the curve (Douglas and Peucker)."""
    offsets = curve - curve[0]
    chord = offsets[-1] / np.linalg.norm(offsets[-1])
    distance = np.abs(offsets[:, 0] * chord[1] - offsets[:, 1] * chord[0])
    worst = int(distance.argmax())
    if distance[worst] <= error:
        return curve[[0, -1]]
    return np.vstack([_thinned(curve[: worst + 1], error)[:-1], _thinned(curve[worst:], error)])
