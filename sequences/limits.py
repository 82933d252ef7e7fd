"""A limit on one quantity over one band."""

import re
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from sequences.fields import Decibels, Degrees, Hertz, Table
from sequences.units import format_frequency

#: For each quantity: its name in reports, and the bound that a good part must keep to.
_QUANTITIES = {
    "axial_ratio": ("Axial ratio", "max_db"),
    "xpd": ("XPD", "min_db"),
    "insertion_loss": ("Insertion loss", "max_db"),
    "return_loss": ("Return loss", "min_db"),
    "isolation": ("Isolation", "min_db"),
    "active_reflection": ("Active reflection", "max_db"),
    "hand": ("Hand", None),
}
_S_PARAMETER = re.compile(r"[Ss]([1-4])([1-4])")


class Limit(Table):
    quantity: str = Field(description="One of the quantities, or any of S11 to S44")
    band: tuple[Hertz, Hertz] | None = Field(
        default=None, description="Where it applies; by default the whole sweep"
    )
    max_db: Decibels | None = Field(default=None, description="Upper limit")
    min_db: Decibels | None = Field(default=None, description="Lower limit")
    ports: tuple[Annotated[int, Field(ge=1, le=4)], ...] | None = Field(
        default=None, min_length=1, description="The bench ports to judge; by default all those of the part"
    )
    excitation: tuple[tuple[Annotated[float, Field(gt=0)], Degrees], ...] | None = Field(
        default=None, description="For active_reflection: [amplitude, phase in degrees] for each port"
    )
    expect: Literal["same", "opposite"] | None = Field(
        default=None, description="For hand: the part's hand against the reference's"
    )

    @field_validator("quantity")
    @classmethod
    def _known(cls, quantity: str) -> str:
        if _S_PARAMETER.fullmatch(quantity):
            return quantity.upper()
        if quantity not in _QUANTITIES:
            raise ValueError(f"{quantity!r} is not one of {', '.join(_QUANTITIES)} or S11 to S44")
        return quantity

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        bounds = [name for name in ("max_db", "min_db") if getattr(self, name) is not None]
        if self.band and self.band[0] >= self.band[1]:
            raise ValueError("band must run from the lower frequency to the higher")
        if self.excitation and self.quantity != "active_reflection":
            raise ValueError("only active_reflection takes an excitation")
        if self.expect and self.quantity != "hand":
            raise ValueError("only hand takes expect")
        if self.quantity == "hand":
            if bounds:
                raise ValueError('hand takes expect = "same" or "opposite", and no level')
            return self
        if self.s_indices:
            if len(bounds) != 1:
                raise ValueError(f"give {self.quantity} either max_db or min_db; for both, write two limits")
        elif bounds != [needed := _QUANTITIES[self.quantity][1]]:
            raise ValueError(f"a limit on {self.quantity} takes {needed} alone")
        if self.s_indices or self.quantity == "active_reflection":
            if self.level_db > 0:
                raise ValueError(f"{self.quantity} of a passive part is in negative dB, as in -20")
        elif self.level_db <= 0:
            raise ValueError(f"{self.quantity} is in positive dB")
        return self

    @property
    def s_indices(self) -> tuple[int, int] | None:
        """The bench ports (receiver, source) of a limit on an S-parameter."""
        match = _S_PARAMETER.fullmatch(self.quantity)
        return (int(match[1]), int(match[2])) if match else None

    @property
    def upper(self) -> bool:
        return self.max_db is not None

    @property
    def level_db(self) -> float:
        return self.max_db if self.max_db is not None else self.min_db or 0.0

    @property
    def label(self) -> str:
        """The limit in words, which also tells limits apart in a lot's statistics."""
        if self.quantity == "hand":
            return f"Hand {'opposite to' if self.expect == 'opposite' else 'the same as'} the reference's"
        label = _QUANTITIES[self.quantity][0] if self.quantity in _QUANTITIES else self.quantity
        if self.ports:
            label += f" (port {', '.join(map(str, self.ports))})"
        if self.excitation:
            label += f" ({', '.join(f'{size:g}∠{phase_deg:g}°' for size, phase_deg in self.excitation)})"
        label += f" {'≤' if self.upper else '≥'} {self.level_db:g} dB"
        if self.band:
            label += f", {format_frequency(self.band[0])} to {format_frequency(self.band[1])}"
        return label
