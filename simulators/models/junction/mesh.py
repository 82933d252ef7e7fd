"""A junction's air as a solid, cut on its mirror planes and filled with curved tetrahedra.

Netgen's tolerances are absolute, so it is given every length over the guide's width.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import ngsolve
import numpy as np
from netgen import occ

from simulators.models.junction import layout
from simulators.models.junction.design import JunctionDesign
from simulators.models.junction.layout import Arm
from simulators.models.junction.section import half_width, wall_distance
from simulators.models.protocol import Level
from simulators.source import Real

WALL = "wall"
#: Plain guide between the last obstacle and each port, over the guide's width.
CLEAR_GUIDE = 0.5
# Corners smaller than these, over the guide's width, are meshed as sharp, or as chamfers of the same area.
# The electric field vanishes in a corner, so to first order only the area of metal there counts.
_SHARP = 0.004
_CHAMFERED = 0.04
_CHAMFER_LEG = np.sqrt(2 - np.pi / 2)
# Around an arm in the top wall the electric field runs across the edges, and is more singular.
# It varies on the scale of the guide's height, so a guide lower than the standard needs finer edges still.
_CROSSED_EDGE = 0.62
_STANDARD_HEIGHT = 0.44
_TOUCHING = 1e-4
_VOLUME_ERROR = 2e-3


@dataclass(frozen=True)
class MeshSizes:
    """Element sizes over the guide's width; `rim` is over the radius of the post's cylinder."""

    largest: float
    edge: float
    rim: float
    #: How fast elements may grow with distance.
    grading: float


_DRAFT = MeshSizes(largest=0.33, edge=0.09, rim=0.3, grading=0.9)
_NORMAL = MeshSizes(largest=0.25, edge=0.05, rim=0.15, grading=0.8)
# Without mirror planes, a pile of cylinders on the normal mesh would not fit in memory.
_LEAN = MeshSizes(largest=0.27, edge=0.075, rim=0.24, grading=0.9)
_MOST_ELEMENTS = 6500


def port_name(arm: Arm) -> str:
    return "port_" + arm.face.replace("=", "_")


def arm_length_mm(design: JunctionDesign, arm: Arm) -> float:
    """From the cavity's face to the port."""
    x, z = design.post_axis_mm
    reach = [0.0]
    for radius, _, top in design.cylinders_mm:
        reach.append(float(arm.local(np.array([x, top, z]))[2]) + (0 if arm.face == "y=b" else radius))
    if design.iris and arm.face == layout.FACES[design.kind][0]:
        reach.append(design.iris.distance_mm + design.iris.thickness_mm)
    return max(reach) + CLEAR_GUIDE * design.a_mm


def mesh_for(design: JunctionDesign, level: Level, attempt: int = 0) -> Any:
    """Boundaries are named `WALL`, by `port_name`, or after their mirror plane. Later attempts are finer."""
    text = design.model_dump_json()
    mesh = _meshed(text, _DRAFT if level == Level.DRAFT else _NORMAL, attempt)
    return _meshed(text, _LEAN, attempt) if level > Level.DRAFT and mesh.ne > _MOST_ELEMENTS else mesh


@lru_cache(maxsize=2)
def _meshed(design_json: str, sizes: MeshSizes, attempt: int) -> Any:
    """The last meshes are kept, since all levels above the draft differ only in their elements' order."""
    design, finer = JunctionDesign.model_validate_json(design_json), 0.87**attempt
    air, a = _solid(design), design.a_mm
    middle = np.array(design.cavity_mm) / 2
    planes = [(plane.name, middle, plane.normal) for plane in layout.mirrors(design)]
    for _, point, normal in planes:
        beyond = occ.WorkPlane(_axes(point / a, normal, layout.Y)).RectangleC(40, 40).Face()
        air = air - beyond.Extrude(20 * occ.Vec(*normal))
    for arm in layout.arms(design):
        planes.append((port_name(arm), arm.centre + arm_length_mm(design, arm) * arm.outward, arm.outward))
    for face in air.faces:
        points = np.array([_midpoint(edge) for edge in face.edges]) * a
        on = (name for name, point, normal in planes if np.abs((points - point) @ normal).max() < 1e-6 * a)
        face.name = next(on, WALL)
    edges = list(air.edges)
    points = np.array([_midpoint(edge) for edge in edges]) * a
    for edge, point, singular in zip(edges, points, _juts_out(design, points), strict=True):
        if singular:
            edge.maxh = finer * _edge_size(design, point, sizes)
    mesh = ngsolve.Mesh(
        occ.OCCGeometry(air).GenerateMesh(
            maxh=finer * sizes.largest,
            grading=sizes.grading * finer,
            curvaturesafety=1 / finer**2,
            segmentsperedge=0.3 + 0.3 * attempt,
            closeedgefac=None,
            optsteps2d=2,
            optsteps3d=1 + attempt,
        )
    )
    mesh.Curve(3)
    if abs(ngsolve.Integrate(1, mesh) / air.mass - 1) > _VOLUME_ERROR:
        raise RuntimeError("the mesh does not fill the junction")
    return mesh


def _stretches(design: JunctionDesign, arm: Arm) -> list[tuple[float, float, float]]:
    """A rectangular arm's pieces: each one's width, and where it starts and ends, in mm."""
    a, iris, end = design.a_mm, design.iris, arm_length_mm(design, arm)
    if iris is None or arm.face != layout.FACES[design.kind][0]:
        return [(a, 0, end)]
    near, far = iris.distance_mm, iris.distance_mm + iris.thickness_mm
    return [piece for piece in [(a, 0, near), (iris.width_mm, near, far), (a, far, end)] if piece[2] > 0]


def _solid(design: JunctionDesign) -> Any:
    a = design.a_mm
    air = occ.Box(occ.Pnt(0, 0, 0), occ.Pnt(*(np.array(design.cavity_mm) / a)))
    for arm in layout.arms(design):
        if arm.round:
            radius, length = design.round_guide_radius_mm, arm_length_mm(design, arm)
            air = air + occ.Cylinder(_axes(arm.centre / a, layout.Y, layout.X), radius / a, length / a)
            continue
        for width, start, end in _stretches(design, arm):
            origin = (arm.centre + start * arm.outward) / a
            plane = occ.WorkPlane(_axes(origin, arm.outward, np.cross(arm.field, arm.outward)))
            section = _section(plane, width / a, design.b_mm / a, design.corner_radius_mm / a)
            air = air + section.Extrude((end - start) / a * occ.Vec(*arm.outward))
    x, z = design.post_axis_mm
    # A cylinder has a seam, which must not make a sliver with a mirror plane.
    seam = layout.X + layout.Z if design.kind == "h-bend" else layout.X
    for radius, bottom, top in design.cylinders_mm:
        foot = np.array([x, bottom, z]) / a
        air = air - occ.Cylinder(_axes(foot, layout.Y, seam), radius / a, (top - bottom) / a)
    return air


def _section(plane: Any, width: float, height: float, radius: float) -> Any:
    if radius < _SHARP:
        return plane.RectangleC(width, height).Face()
    u, v = width / 2, height / 2
    leg = radius * _CHAMFER_LEG if radius < _CHAMFERED else radius
    start = np.array([u, v - leg] if v - leg > _TOUCHING else [half_width(width, height, leg, 0), 0])
    end = np.array([u - leg if u - leg > _TOUCHING else 0, v])
    centre = np.array([u - leg, v - leg])
    bisector = start + end - 2 * centre
    corner = np.array([start, centre + leg * bisector / np.linalg.norm(bisector), end])
    corners = [corner, corner[::-1] * (-1, 1), -corner, corner[::-1] * (1, -1)]
    plane.MoveTo(*start)
    for (first, middle, last), following in zip(corners, [*corners[1:], corner], strict=True):
        if radius < _CHAMFERED:
            plane.LineTo(*last)
        else:
            outward = first - (middle - leg * np.sign(middle) * bisector / np.linalg.norm(bisector))
            plane.ArcTo(*last, (-outward[1], outward[0]))
        if np.abs(following[0] - last).max() > 0:
            plane.LineTo(*following[0])
    return plane.Face()


def _axes(origin: Real, normal: Real, first: Real) -> Any:
    return occ.Axes(occ.Pnt(*origin), n=occ.Dir(*normal), h=occ.Dir(*first))


def _midpoint(edge: Any) -> Real:
    point = edge.Value(sum(edge.parameter_interval) / 2)
    return np.array([point.x, point.y, point.z])


def _juts_out(design: JunctionDesign, points: Real) -> Any:
    """Whether over half of a small sphere about each point is air, which makes the field singular."""
    count = np.arange(200) + 0.5
    height, turn = count / 100 - 1, np.pi * (1 + np.sqrt(5)) * count
    ring = np.sqrt(1 - height**2)
    sphere = _TOUCHING * design.a_mm * np.column_stack([ring * np.cos(turn), height, ring * np.sin(turn)])
    air = _in_air(design, (points[:, None] + sphere).reshape(-1, 3)).reshape(len(points), -1).mean(axis=1)
    return (air > 0.6) & (air < 0.97)


def _edge_size(design: JunctionDesign, point: Real, sizes: MeshSizes) -> float:
    x, z = design.post_axis_mm
    size = sizes.edge
    if "y=b" in layout.FACES[design.kind]:
        size *= _CROSSED_EDGE * min(1, np.sqrt(design.b_mm / design.a_mm / _STANDARD_HEIGHT))
    from_axis = np.hypot(point[0] - x, point[2] - z)
    if any(abs(from_axis - radius) < 1e-6 * design.a_mm for radius, _, _ in design.cylinders_mm):
        return float(min(size, sizes.rim * from_axis / design.a_mm))
    return size


def _in_air(design: JunctionDesign, points: Real) -> Any:
    inside = ((points > 0) & (points < design.cavity_mm)).all(axis=1)
    # Small corners are not worth refining, and are not meshed as arcs.
    corner = design.corner_radius_mm * (design.corner_radius_mm >= _CHAMFERED * design.a_mm)
    for arm in layout.arms(design):
        u, v, out = arm.local(points)
        if arm.round:
            inside |= (out > 0) & (np.hypot(u, v) < design.round_guide_radius_mm)
            continue
        for width, start, end in _stretches(design, arm):
            inside |= (out > start) & (out < end) & (wall_distance(width, design.b_mm, corner, u, v) > 0)
    x, z = design.post_axis_mm
    from_axis = np.hypot(points[:, 0] - x, points[:, 2] - z)
    for radius, bottom, top in design.cylinders_mm:
        inside &= ~((from_axis < radius) & (points[:, 1] > bottom) & (points[:, 1] < top))
    return inside
