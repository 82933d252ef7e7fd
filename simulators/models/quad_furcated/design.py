"""A quad-furcated horn's dimensions, checked."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from simulators.models.design import LIGHT_MM_PER_S, Length, Number, PartDesign, check_range

MAX_TAPERS = 30
#: The largest horn that is solved, in wavelengths.
MAX_APERTURE_WAVELENGTHS = 8
MAX_LENGTH_WAVELENGTHS = 25
# As shares of the input guide's side: the shortest taper, and the narrowest feed.
_SHORTEST = 1e-3
_NARROWEST = 0.5


@dataclass(frozen=True)
class Square:
    """A cross-section. It spans the same stretch in x and in y, counted from the horn's axis."""

    start_mm: float
    side_mm: float

    @property
    def end_mm(self) -> float:
        return self.start_mm + self.side_mm


@dataclass(frozen=True)
class Taper:
    first: Square
    last: Square
    length_mm: float

    @property
    def slope(self) -> float:
        """Of its steeper wall."""
        moves = self.last.start_mm - self.first.start_mm, self.last.end_mm - self.first.end_mm
        return max(map(abs, moves)) / self.length_mm

    def at(self, share: float) -> Square:
        first, last = self.first, self.last
        return Square(
            first.start_mm + share * (last.start_mm - first.start_mm),
            first.side_mm + share * (last.side_mm - first.side_mm),
        )


class QuadFurcatedDesign(PartDesign):
    """Lists run from the input towards the aperture. The four feeds are mirror images."""

    noun = "quad-furcated horn"

    kind: Literal["quad-furcated"]
    #: A feed's side, at the input and after each taper.
    a_mm: Annotated[list[Length], Field(min_length=1, max_length=MAX_TAPERS + 1)]
    #: How far each taper moves the two outer walls away from the horn's axis.
    d_mm: Annotated[list[Number], Field(max_length=MAX_TAPERS)]
    #: Of each taper, and last of the common guide.
    lengths_mm: Annotated[list[Length], Field(min_length=1, max_length=MAX_TAPERS + 1)]
    input_length_mm: Annotated[Number, Field(ge=0)]
    #: Between the feeds, where they end.
    wall_mm: Length
    aperture_mm: Length

    @property
    def feed(self) -> list[Square]:
        """The cross-sections of the feed in the first quadrant."""
        ends = self.wall_mm / 2 + self.a_mm[-1] - sum(self.d_mm) + np.cumsum([0, *self.d_mm])
        return [Square(float(end) - side, side) for end, side in zip(ends, self.a_mm, strict=True)]

    @property
    def tapers(self) -> list[Taper]:
        return [Taper(*ends, mm) for ends, mm in zip(pairwise(self.feed), self.lengths_mm, strict=False)]

    @property
    def common(self) -> Taper:
        first, last = (Square(-mm / 2, mm) for mm in (2 * self.a_mm[-1] + self.wall_mm, self.aperture_mm))
        return Taper(first, last, self.lengths_mm[-1])

    @property
    def cutoff_hz(self) -> float:
        """Of the input guide."""
        return LIGHT_MM_PER_S / (2 * self.a_mm[0])

    @property
    def highest_hz(self) -> float:
        """Above it the horn is too large to solve."""
        widest_mm = max(self.aperture_mm, 2 * max(self.a_mm))
        return LIGHT_MM_PER_S * min(
            MAX_APERTURE_WAVELENGTHS / widest_mm, MAX_LENGTH_WAVELENGTHS / sum(self.lengths_mm)
        )

    @model_validator(mode="after")
    def _check(self) -> Self:
        sides = len(self.a_mm)
        for key, count in (("d_mm", sides - 1), ("lengths_mm", sides)):
            if (given := len(getattr(self, key))) != count:
                raise ValueError(f"{key} has {given} values, but {sides} values of a_mm need {count}")
        if self.highest_hz <= self.cutoff_hz:
            raise ValueError(
                f"the solver takes horns up to {MAX_APERTURE_WAVELENGTHS} wavelengths wide and "
                f"{MAX_LENGTH_WAVELENGTHS} long, and this one is larger even at its input's cut-off"
            )
        check_range("a_mm", self.a_mm, _NARROWEST * self.a_mm[0], MAX_APERTURE_WAVELENGTHS * self.a_mm[0])
        if min(self.lengths_mm) < (least_mm := _SHORTEST * self.a_mm[0]):
            raise ValueError(f"lengths_mm holds {min(self.lengths_mm):g}, but the least is {least_mm:.3g} mm")
        if self.wall_mm > self.a_mm[-1]:
            raise ValueError(f"wall_mm is {self.wall_mm:g}, but it may be no wider than a feed's mouth")
        for number, square in enumerate(self.feed, 1):
            if square.start_mm <= 0:
                raise ValueError(
                    f"the feeds cut into each other by {-2 * square.start_mm:.3g} mm at value {number} of "
                    "a_mm. Make the later values of d_mm smaller"
                )
        if (furcation_mm := self.common.first.side_mm) > self.aperture_mm * (1 + 1e-6):
            raise ValueError(
                f"aperture_mm is {self.aperture_mm:g}, but two feeds and the wall between them "
                f"are {furcation_mm:.6g} mm wide"
            )
        for number, taper in enumerate(self.tapers, 1):
            first, last = taper.first, taper.last
            if min(first.end_mm, last.end_mm) <= max(first.start_mm, last.start_mm):
                raise ValueError(f"value {number} of d_mm moves the feed sideways by more than its width")
        return self
