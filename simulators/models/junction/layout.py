"""Where each kind of junction has its arms, ports and mirror planes.

The cavity is a box with one corner at the origin. Posts stand on y = 0, and each guide covers a whole face.
"""

from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from simulators.source import Real

if TYPE_CHECKING:
    from simulators.models.junction.design import JunctionDesign

X, Y, Z = np.eye(3)

#: Each kind's open faces, the input first.
FACES = {
    "h-bend": ("x=0", "z=0"),
    "h-tee": ("x=0", "z=0", "z=max"),
    "e-bend": ("y=b", "x=0"),
    "e-tee": ("y=b", "x=0", "x=max"),
    "turnstile": ("y=b", "x=0", "x=max", "z=0", "z=max"),
}
# Each face's outward normal, and the direction of the electric field in the guide on it.
_AXES = {"x=0": (-X, Y), "x=max": (X, Y), "z=0": (-Z, Y), "z=max": (Z, Y), "y=b": (Y, X)}


@dataclass(frozen=True)
class Arm:
    """A guide that leaves the cavity. `centre` is the middle of its face, in mm."""

    face: str
    centre: Real
    outward: Real
    field: Real
    round: bool

    def local(self, points: Real) -> tuple[Real, Real, Real]:
        """Distances from the face's middle: along the broad wall, along the field, and outwards."""
        offset = points - self.centre
        return offset @ np.cross(self.field, self.outward), offset @ self.field, offset @ self.outward


@dataclass(frozen=True)
class GuidePort:
    """An arm's lowest mode, with its field in this direction. A round arm has two."""

    arm: Arm
    field: Real


@dataclass(frozen=True)
class Mirror:
    """A plane of symmetry through the cavity's middle. The mesh fills the side that `normal` points from."""

    name: str
    normal: Real


@dataclass(frozen=True)
class SymmetryClass:
    """The fields that see one choice of electric and magnetic walls on the mirror planes.

    `ports` are those of the meshed part. `waves` is (copies, all ports, those ports): how each one's wave
    shares out. A centred turnstile's class has a second copy, turned by 90°, which need not be solved again.
    """

    magnetic: tuple[str, ...]
    ports: tuple[GuidePort, ...]
    waves: Real


_DIAGONAL = Mirror("diagonal", (X - Z) / np.sqrt(2))


def arms(design: "JunctionDesign") -> list[Arm]:
    half = np.array(design.cavity_mm) / 2
    return [
        Arm(
            face=face,
            centre=half + half * _AXES[face][0],
            outward=_AXES[face][0],
            field=_AXES[face][1],
            round=design.kind == "turnstile" and face == "y=b",
        )
        for face in FACES[design.kind]
    ]


def ports(design: "JunctionDesign") -> list[GuidePort]:
    """One for each arm in order, then the round guide's second polarization."""
    every = arms(design)
    return [GuidePort(arm, arm.field) for arm in every] + [GuidePort(arm, Z) for arm in every if arm.round]


def mirrors(design: "JunctionDesign") -> list[Mirror]:
    """The planes that the post and the iris leave intact."""
    planes = {
        "h-bend": [] if design.iris else [_DIAGONAL],
        "h-tee": [Mirror("across_z", Z)],
        "e-bend": [Mirror("across_z", Z)],
    }.get(design.kind, [Mirror("across_x", X), Mirror("across_z", Z)])
    x, z = design.post_axis_mm
    offset = np.array([x, 0, z]) - np.array(design.cavity_mm) / 2
    return [plane for plane in planes if abs(offset @ plane.normal) < 1e-6 * design.a_mm]


def symmetry_classes(design: "JunctionDesign") -> list[SymmetryClass]:
    """Those that a port can excite. Together their `waves` make an orthogonal matrix."""
    every, planes = ports(design), mirrors(design)
    images = [_images(every, plane) for plane in planes]
    meshed = [k for k, port in enumerate(every) if all(port.arm.outward @ p.normal < 1e-9 for p in planes)]
    classes = []
    for signs in product((1, -1), repeat=len(planes)):
        projector = np.eye(len(every))
        for sign, image in zip(signs, images, strict=True):
            projector = projector + sign * image @ projector
        if kept := [k for k in meshed if projector[:, k].any()]:
            waves = [projector[:, kept] / np.linalg.norm(projector[:, kept], axis=0)]
            if design.kind == "turnstile" and signs == (1, -1):
                continue
            if design.kind == "turnstile" and signs == (-1, 1):
                waves.append(_images(every, _DIAGONAL) @ waves[0])
            magnetic = tuple(plane.name for plane, sign in zip(planes, signs, strict=True) if sign > 0)
            classes.append(SymmetryClass(magnetic, tuple(every[k] for k in kept), np.array(waves)))
    return classes


def _images(every: list[GuidePort], plane: Mirror) -> Real:
    """The signed permutation that takes each port's field to its mirror image."""
    reflect = np.eye(3) - 2 * np.outer(plane.normal, plane.normal)
    outward, field = np.array([p.arm.outward for p in every]), np.array([p.field for p in every])
    return np.asarray((outward @ reflect @ outward.T > 0.5) * (field @ reflect @ field.T).round())
