"""A septum polarizer's dimensions, checked, and the built-in designs."""

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from simulators.models import kinds
from simulators.models.design import LIGHT_MM_PER_S as LIGHT_MM_PER_S
from simulators.models.design import Length, Number, PartDesign, check_range
from simulators.models.septum import profiles
from simulators.models.septum.axis import Real

MAX_STEPS = 40
MAX_COEFFICIENTS = 16

PerStep = Annotated[list[Length], Field(min_length=1, max_length=MAX_STEPS)]

# Beyond those that every design has: the keys that a profile needs, and those that it may have.
_KEYS = {
    "stepped": ({"slots_mm", "lengths_mm"}, {"step_thickness_mm"}),
    "sloping": ({"length_mm"}, set[str]()),
    "legendre": ({"length_mm", "coefficients"}, set[str]()),
    "probit": ({"length_mm", "probit_h", "probit_p"}, {"coefficients"}),
    "transversal": ({"length_mm", "coefficients"}, set[str]()),
}
_PROFILE_KEYS = set[str]().union(*(needed | optional for needed, optional in _KEYS.values()))
# As shares of the guide's side: the finest detail that the solvers resolve, and the longest blades.
_FINEST = 5e-4
_LONGEST_STEPPED = 20
_LONGEST_SMOOTH = 5
_EDGE_POINTS = 2001


class Design(PartDesign):
    """A guide `a_mm` wide, split down the middle by a blade. Steps count from the common port."""

    noun = "septum"

    kind: Literal["septum"] = Field(default="septum", exclude=True)
    a_mm: Annotated[Length, Field(ge=0.01)]
    #: The guide's height, along the blade, where it is not `a_mm`.
    b_mm: Length | None = None
    thickness_mm: Length
    profile: Literal["stepped", "sloping", "legendre", "probit", "transversal"] = "stepped"
    #: The open gap above each step.
    slots_mm: PerStep | None = None
    lengths_mm: PerStep | None = None
    step_thickness_mm: PerStep | None = None
    length_mm: Length | None = None
    coefficients: Annotated[list[Number], Field(min_length=1, max_length=MAX_COEFFICIENTS)] | None = None
    probit_h: Annotated[Number, Field(ge=0, le=100)] | None = None
    probit_p: Annotated[Number, Field(ge=1, le=101)] | None = None

    @property
    def height_mm(self) -> float:
        return self.b_mm or self.a_mm

    @property
    def blade_length_mm(self) -> float:
        return self.length_mm or sum(self.lengths_mm or ())

    @property
    def single_mode_band_hz(self) -> tuple[float, float]:
        """From where both of the common port's modes propagate to where its TE11 and TM11 do."""
        a, b = self.a_mm, self.height_mm
        return LIGHT_MM_PER_S / (2 * min(a, b)), LIGHT_MM_PER_S / 2 * math.hypot(1 / a, 1 / b)

    @property
    def steps(self) -> list[tuple[float, float, float]]:
        """Each step's height, length and thickness in mm; none for a smooth blade."""
        slots, lengths = self.slots_mm or [], self.lengths_mm or []
        thicknesses = self.step_thickness_mm or [self.thickness_mm] * len(slots)
        return [(self.height_mm - s, n, t) for s, n, t in zip(slots, lengths, thicknesses, strict=True)]

    def edge_mm(self) -> Real:
        """The blade's free edge from its tip to the closed septum, (points, 2).

        The columns are z, from the tip towards the rectangular ports, and the blade's height there.
        """
        if self.profile == "stepped":
            heights, lengths, _ = zip(*self.steps, strict=True)
            z = np.repeat(np.cumsum([0, *lengths]), 2)
            return np.column_stack([z, np.repeat([0, *heights, self.height_mm], 2)[1:-1]])
        along = gap = np.linspace(1, 0, _EDGE_POINTS)
        coefficients = self.coefficients or [0.0]
        if self.profile == "legendre":
            gap = profiles.legendre_gap(along, coefficients)
        elif self.profile == "probit":
            gap = profiles.probit_gap(along, coefficients, self.probit_h or 0, self.probit_p or 1)
        elif self.profile == "transversal":
            along = profiles.transversal_length(gap, coefficients)
        edge = np.column_stack([(1 - along) * self.blade_length_mm, (1 - gap) * self.height_mm])
        edge[[0, -1]] = (0, 0), (self.blade_length_mm, self.height_mm)
        return edge

    def in_guide(self, a_mm: float, b_mm: float) -> "Design":
        """The same blade in another guide. Steps keep their heights; a smooth edge stretches to fit."""
        slots = self.slots_mm and [slot + b_mm - self.height_mm for slot in self.slots_mm]
        return self.changed(a_mm=a_mm, b_mm=b_mm, slots_mm=slots)

    def scaled(self, factor: float) -> "Design":
        """Every length times `factor`: the same response at 1/factor of the frequency."""
        lengths = {key: value for key, value in self if key.endswith("_mm") and value is not None}
        return self.changed(**{key: (factor * np.array(value)).tolist() for key, value in lengths.items()})

    @model_validator(mode="after")
    def _check(self) -> Self:
        needed, optional = _KEYS[self.profile]
        given = {key for key in _PROFILE_KEYS if getattr(self, key) is not None}
        if extra := given - needed - optional:
            raise ValueError(f'profile "{self.profile}" takes no {" or ".join(sorted(extra))}')
        if missing := needed - given:
            raise ValueError(f'profile "{self.profile}" needs {" and ".join(sorted(missing))}')
        if not 0.9 <= self.height_mm / self.a_mm <= 1.1:
            raise ValueError("b_mm must be within 10 % of a_mm: the guide may be only slightly rectangular")
        check_range("thickness_mm", [self.thickness_mm], _FINEST * self.a_mm, 0.9 * self.a_mm)
        if self.profile == "stepped":
            self._check_steps()
        else:
            self._check_edge()
        return self

    def _check_steps(self) -> None:
        slots, a, b = self.slots_mm or [], self.a_mm, self.height_mm
        for key in ("lengths_mm", "step_thickness_mm"):
            values = getattr(self, key)
            if values is not None and len(values) != len(slots):
                raise ValueError(f"{key} has {len(values)} values but slots_mm has {len(slots)}")
        check_range("slots_mm", slots, _FINEST * b, (1 - _FINEST) * b)
        check_range("lengths_mm", self.lengths_mm or [], _FINEST * a, _LONGEST_STEPPED * a)
        check_range("step_thickness_mm", self.step_thickness_mm or [], _FINEST * a, 0.9 * a)

    def _check_edge(self) -> None:
        length = self.blade_length_mm
        check_range("length_mm", [length], 0.1 * self.a_mm, _LONGEST_SMOOTH * self.a_mm)
        z, height = self.edge_mm()[1:-1].T
        if height.min() <= 0 or height.max() >= self.height_mm:
            where = z[np.argmax(np.abs(height - self.height_mm / 2))]
            raise ValueError(
                f"the coefficients take the blade's edge through a wall, {where:.3g} mm from its tip"
            )
        if z.min() < -length / 2 or z.max() > 1.5 * length:
            raise ValueError(
                "the coefficients take the blade's edge more than half of length_mm past its ends"
            )


def built_in_names() -> list[str]:
    return kinds.built_in_names(kinds.SEPTUM)


def load_design(name_or_table: str | dict[str, Any]) -> Design:
    """A built-in design, by its name in any case, or a design file's table. Raises ValueError."""
    design = kinds.load_design(name_or_table, kinds.SEPTUM)
    assert isinstance(design, Design)
    return design
