"""A junction's cut in the plane of its arms, above the section of its guides."""

import numpy as np

from simulators.models.junction import layout
from simulators.models.junction.design import JunctionDesign
from simulators.models.junction.section import half_width
from simulators.source import Real

# How much of each arm is drawn, over the guide's width.
_ARM = 0.3


def drawing_mm(design: JunctionDesign) -> list[Real]:
    """An H-plane junction is seen from above, and any other from the side."""
    a, b, radius = design.a_mm, design.b_mm, design.corner_radius_mm
    from_above = design.kind in ("h-bend", "h-tee")
    lines = _from_above(design) if from_above else _from_the_side(design)
    v = np.linspace(-b / 2, b / 2, 81)
    u = half_width(a, b, radius, v)
    section = np.column_stack([[*u, *-u, u[0]], [*v, *v[::-1], v[0]]])
    section += (design.cavity_mm[0] / 2, -(_ARM * from_above + 0.1) * a - b / 2)
    return [*lines, section]


def _from_above(design: JunctionDesign) -> list[Real]:
    a, (x, z) = design.a_mm, design.post_axis_mm
    arm, inlet = _ARM * a, _inlet_mm(design)
    far = [[(-inlet, a), (0, a), (0, a + arm)], [(a, a + arm), (a, -arm)]]
    if design.kind == "h-bend":
        far = [[(-inlet, a), (a, a), (a, -arm)]]
    lines = [np.array(line) for line in [[(-inlet, 0), (0, 0), (0, -arm)], *far]]
    if iris := design.iris:
        near, back, depth = -iris.distance_mm, -iris.distance_mm - iris.thickness_mm, (a - iris.width_mm) / 2
        for wall, edge in ((0, depth), (a, a - depth)):
            lines.append(np.array([(near, wall), (near, edge), (back, edge), (back, wall)]))
    turn = np.exp(2j * np.pi * np.linspace(0, 1, 61))
    return lines + [
        np.column_stack([x + r * turn.real, z + r * turn.imag]) for r, _, _ in design.cylinders_mm
    ]


def _from_the_side(design: JunctionDesign) -> list[Real]:
    (length, b, a), x = design.cavity_mm, design.post_axis_mm[0]
    half = design.round_guide_radius_mm if design.kind == "turnstile" else b / 2
    left, right, arm, top = length / 2 - half, length / 2 + half, _ARM * a, b + _inlet_mm(design)
    others = [[(-arm, 0), (length + arm, 0)], [(right, top), (right, b), (length + arm, b)]]
    if "x=max" not in layout.FACES[design.kind]:
        others = [[(-arm, 0), (length, 0), (length, top)]]
    lines = [[(left, top), (left, b), (-arm, b)], *others]
    if iris := design.iris:
        heights = (b + iris.distance_mm, b + iris.distance_mm + iris.thickness_mm)
        lines += [[(left, y), (right, y)] for y in heights]
    for r, bottom, end in design.cylinders_mm:
        lines.append([(x - r, bottom), (x - r, end), (x + r, end), (x + r, bottom)])
    return [np.array(line) for line in lines]


def _inlet_mm(design: JunctionDesign) -> float:
    iris = design.iris.distance_mm + design.iris.thickness_mm if design.iris else 0
    return max([iris, *(top - design.b_mm for _, _, top in design.cylinders_mm)]) + _ARM * design.a_mm
