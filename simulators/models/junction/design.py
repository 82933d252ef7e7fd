"""A junction's dimensions, checked. `layout.py` has the axes."""

import math
from itertools import accumulate, pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from simulators.models.design import LIGHT_MM_PER_S, DesignTable, Length, PartDesign, check_range
from simulators.models.junction import layout
from simulators.models.junction.section import cutoff_wavenumbers, wall_distance

MAX_CYLINDERS = 8
# As shares of the guide's width: the narrowest gap or ledge, the thinnest piece, and the longest.
_GAP = 4e-4
_THINNEST = 0.005
_LONGEST = 2
# The paper's round guide, over its rectangular guides' width.
_USUAL_ROUND_RADIUS = 1.26 / 2.54
#: The first zeros of J₁′ and J₀: a round guide's cut-off wavenumbers, times its radius.
ROUND_TE11, ROUND_TM01 = 1.8411838, 2.4048256
HZ_MM_PER_RADIAN = LIGHT_MM_PER_S / (2 * math.pi)

Distance = Annotated[float, Field(strict=True, ge=0, le=1e5, allow_inf_nan=False)]
PerCylinder = Annotated[list[Length], Field(min_length=1, max_length=MAX_CYLINDERS)]


class Post(DesignTable):
    """Cylinders on one axis, piled upwards from y = 0. A coordinate left out is the cavity's middle."""

    x_mm: Length | None = None
    z_mm: Length | None = None
    radii_mm: PerCylinder
    heights_mm: PerCylinder


class Iris(DesignTable):
    """A centred window of the guide's full height in the input arm, `distance_mm` from the cavity."""

    width_mm: Length
    thickness_mm: Length
    distance_mm: Distance


class JunctionDesign(PartDesign):
    noun = "junction"

    kind: Literal["h-bend", "h-tee", "e-bend", "e-tee", "turnstile"]
    a_mm: Annotated[Length, Field(ge=0.01)]
    b_mm: Length
    #: Of the four lengthwise corners of every guide and of the iris. The cavity's corners are sharp.
    corner_radius_mm: Distance = 0.0
    #: Of a turnstile's round guide.
    round_radius_mm: Length | None = None
    post: Post | None = None
    iris: Iris | None = None

    @property
    def cavity_mm(self) -> tuple[float, float, float]:
        return self.b_mm if self.kind in ("e-bend", "e-tee") else self.a_mm, self.b_mm, self.a_mm

    @property
    def post_axis_mm(self) -> tuple[float, float]:
        x, z = (self.post.x_mm, self.post.z_mm) if self.post else (None, None)
        return x or self.cavity_mm[0] / 2, z or self.a_mm / 2

    @property
    def round_guide_radius_mm(self) -> float:
        return self.round_radius_mm or _USUAL_ROUND_RADIUS * self.a_mm

    @property
    def largest_corner_mm(self) -> float:
        """Two arcs fill the narrow wall. The paper's turnstile goes further: its arcs meet at an angle."""
        return self.b_mm * (0.56 if self.kind == "turnstile" else 0.5)

    @property
    def cylinders_mm(self) -> list[tuple[float, float, float]]:
        """Each one's radius, bottom and top. Neighbours of one radius count as one."""
        cylinders: list[tuple[float, float, float]] = []
        radii, heights = (self.post.radii_mm, self.post.heights_mm) if self.post else ([], [])
        for radius, (bottom, top) in zip(radii, pairwise(accumulate(heights, initial=0.0)), strict=True):
            if cylinders and cylinders[-1][0] == radius:
                bottom = cylinders.pop()[1]
            cylinders.append(
                (radius, bottom, self.b_mm if math.isclose(top, self.b_mm, rel_tol=1e-6) else top)
            )
        return cylinders

    @property
    def height_reaches_mm(self) -> list[float]:
        """How far each height can change with a smooth effect: not at all, if the post joins both walls."""
        heights = self.post.heights_mm if self.post else []
        if not heights or "y=b" in layout.FACES[self.kind]:
            return [0.3 * height for height in heights]
        return [min(0.3 * height, 0.6 * (self.b_mm - self.cylinders_mm[-1][2])) for height in heights]

    @property
    def single_mode_band_hz(self) -> tuple[float, float]:
        """From where every port propagates to where the rectangular guides carry a second mode."""
        low, high = cutoff_wavenumbers(self.a_mm, self.b_mm, self.corner_radius_mm)
        if self.kind == "turnstile":
            low = max(low, ROUND_TE11 / self.round_guide_radius_mm)
        return low * HZ_MM_PER_RADIAN, high * HZ_MM_PER_RADIAN

    @model_validator(mode="after")
    def _check(self) -> Self:
        a = self.a_mm
        check_range("b_mm", [self.b_mm], 0.0999 * a, 0.8 * a)
        if self.corner_radius_mm > self.largest_corner_mm * (1 + 1e-9):
            raise ValueError(
                f"corner_radius_mm is {self.corner_radius_mm:g}, but the corners of a guide "
                f"{self.b_mm:g} mm high have room for a radius of {self.largest_corner_mm:.5g} mm at most"
            )
        if self.kind == "turnstile":
            self._check_round_guide()
        elif self.round_radius_mm:
            raise ValueError("only a turnstile has a round guide, so leave out round_radius_mm")
        if self.iris:
            self._check_iris(self.iris)
        if self.post:
            self._check_post(self.post)
        return self

    def _check_round_guide(self) -> None:
        if self.iris:
            raise ValueError("a turnstile's input is round, and takes no [iris]")
        check_range("round_radius_mm", [self.round_guide_radius_mm], 0.3 * self.a_mm, 0.5 * self.a_mm)
        low, high = self.single_mode_band_hz
        if low > 0.98 * high:
            raise ValueError(
                "the round guide is cut off until the rectangular guides are overmoded: "
                "raise round_radius_mm or lower b_mm"
            )

    def _check_iris(self, iris: Iris) -> None:
        a = self.a_mm
        narrowest = max(0.1 * a, 2 * self.corner_radius_mm)
        check_range("iris.width_mm", [iris.width_mm], narrowest, (1 - 2 * _THINNEST) * a)
        check_range("iris.thickness_mm", [iris.thickness_mm], _THINNEST * a, _LONGEST * a)
        if iris.distance_mm and not _THINNEST * a <= iris.distance_mm <= _LONGEST * a:
            raise ValueError(
                f"iris.distance_mm holds {iris.distance_mm:g}, but in this guide it must be 0, "
                f"or {_THINNEST * a:.4g} to {_LONGEST * a:.5g} mm"
            )

    def _check_post(self, post: Post) -> None:
        a, radii, heights = self.a_mm, post.radii_mm, post.heights_mm
        if len(radii) != len(heights):
            raise ValueError(f"post.radii_mm has {len(radii)} values but post.heights_mm has {len(heights)}")
        for name, place, size in zip("xz", self.post_axis_mm, self.cavity_mm[::2], strict=True):
            if place >= size:
                raise ValueError(
                    f"the post at {name}_mm = {place:g} is outside the cavity, which ends at {size:g} mm"
                )
        for radius, bottom, top in self.cylinders_mm:
            if bottom < self.b_mm:
                self._check_side_walls(radius)
            if top > self.b_mm - _GAP * a:
                self._check_top_wall(radius, top)
        check_range("post.radii_mm", radii, _THINNEST * a, a)
        check_range("post.heights_mm", heights, _THINNEST * a, _LONGEST * a)
        if sum(heights) > _LONGEST * a:
            raise ValueError(
                f"the post is {sum(heights):g} mm high, and the solver takes {_LONGEST * a:g} mm"
            )
        if any(0 < abs(upper - lower) < _THINNEST * a / 2 for lower, upper in pairwise(radii)):
            raise ValueError(
                f"neighbours in post.radii_mm must be equal, or differ by {_THINNEST * a / 2:.3g} mm or more"
            )

    def _check_side_walls(self, radius: float) -> None:
        """A post may reach into an open arm, as long as it stands on the flat of that guide's wall."""
        (x, z), (length, _, width) = self.post_axis_mm, self.cavity_mm
        gap, faces = _GAP * self.a_mm, layout.FACES[self.kind]
        sides = {"x=0": (x, z), "x=max": (length - x, z), "z=0": (z, x), "z=max": (width - z, x)}
        for face, (distance, along) in sides.items():
            if distance >= radius + gap:
                continue
            half_chord = math.sqrt((radius + gap) ** 2 - distance**2)
            if face not in faces:
                obstacle = f"the wall at {face}"
            elif abs(along - self.a_mm / 2) + half_chord > self.a_mm / 2 - self.corner_radius_mm:
                obstacle = f"a corner of the guide at {face}"
            elif self.iris and face == faces[0] and radius + gap - distance > self.iris.distance_mm:
                obstacle = "the iris"
            else:
                continue
            raise self._collision(radius, obstacle)

    def _check_top_wall(self, radius: float, top: float) -> None:
        arm, gap = layout.arms(self)[0], _GAP * self.a_mm
        if arm.face != "y=b":
            if top != self.b_mm:
                raise ValueError(
                    f"the post is {top:g} mm high, and runs into the wall at b_mm = {self.b_mm:g}: "
                    f"make it exactly that high, or at least {gap:.2g} mm lower"
                )
            return
        x, z = self.post_axis_mm
        u, v, height = arm.local(np.array([x, top, z]))
        if arm.round:
            room = {"the round guide": self.round_guide_radius_mm - math.hypot(u, v)}
        else:
            widths = {"the input guide": self.a_mm}
            if self.iris and height > self.iris.distance_mm - gap:
                widths["the iris"] = self.iris.width_mm
            room = {
                name: float(wall_distance(width, self.b_mm, self.corner_radius_mm, u, v))
                for name, width in widths.items()
            }
        for name, distance in room.items():
            if distance < radius + gap:
                raise self._collision(radius, f"the wall of {name}")

    def _collision(self, radius: float, obstacle: str) -> ValueError:
        return ValueError(
            f"the post's cylinder of radius {radius:g} mm runs into {obstacle}: "
            f"it must clear it by {_GAP * self.a_mm:.2g} mm"
        )
