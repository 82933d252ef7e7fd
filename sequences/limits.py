"""A limit on one quantity over one band."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, SerializerFunctionWrapHandler, field_validator, model_serializer, model_validator

from sequences.fields import Decibels, Degrees, Hertz, Ratio, Table
from sequences.quantities import QUANTITIES, Quantity, quantity_named, s_indices, with_unit
from sequences.units import format_frequency

_SIDES = ("max", "min")


class Limit(Table):
    quantity: str = Field(description="One of the quantities, or any of S11 to S44")
    band: tuple[Hertz, Hertz] | None = Field(
        default=None, description="Where it applies; by default the whole sweep"
    )
    max_db: Decibels | None = Field(default=None, description="Upper limit of a quantity in dB")
    min_db: Decibels | None = Field(default=None, description="Lower limit of a quantity in dB")
    max: Ratio | None = Field(default=None, description="Upper limit, in the quantity's own unit")
    min: Ratio | None = Field(default=None, description="Lower limit, in the quantity's own unit")
    ports: tuple[Annotated[int, Field(ge=1, le=4)], ...] | None = Field(
        default=None, min_length=1, description="The bench ports to judge; by default all those of the part"
    )
    excitation: tuple[tuple[Annotated[float, Field(gt=0)], Degrees], ...] | None = Field(
        default=None, description="For active_reflection: [amplitude, phase in degrees] for each port"
    )
    expect: Literal["same", "opposite"] | None = Field(
        default=None, description="For hand: the part's hand against the reference's"
    )

    @model_validator(mode="before")
    @classmethod
    def _one_spelling(cls, table: Any) -> Any:
        """A level in dB is always held as `max_db` or `min_db`, so that equal limits compare equal."""
        if not isinstance(table, dict):
            return table
        row = QUANTITIES.get(str(table.get("quantity")))
        table = dict(table)
        for side in _SIDES:
            if row and row.unit != "dB":
                if table.get(f"{side}_db") is not None:
                    key = side if row.bound == "either" else row.bound
                    raise ValueError(f"{table['quantity']} is not in dB; write {key} in place of {side}_db")
            elif table.get(side) is not None:
                if table.get(f"{side}_db") is not None:
                    raise ValueError(f"{side} and {side}_db mean the same; keep one")
                table[f"{side}_db"] = table.pop(side)
        return table

    @model_serializer(mode="wrap")
    def _without_unused_levels(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """A limit in dB is stored with exactly the keys that release 1.0.0 knows."""
        return {key: value for key, value in dump(self).items() if key not in _SIDES or value is not None}

    @field_validator("quantity")
    @classmethod
    def _known(cls, quantity: str) -> str:
        if s_indices(quantity):
            return quantity.upper()
        if quantity not in QUANTITIES:
            raise ValueError(f"{quantity!r} is not one of {', '.join(QUANTITIES)} or S11 to S44")
        return quantity

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.band and self.band[0] >= self.band[1]:
            raise ValueError("band must run from the lower frequency to the higher")
        for option in ("excitation", "expect"):
            if getattr(self, option) and self.kind.option != option:
                takers = " or ".join(name for name, row in QUANTITIES.items() if row.option == option)
                raise ValueError(f"only {takers} takes {option}")
        self._check_level()
        return self

    def _check_level(self) -> None:
        kind = self.kind
        suffix = "_db" if kind.unit == "dB" else ""
        sides = [side for side in _SIDES if getattr(self, side + suffix) is not None]
        if kind.bound is None:
            if sides:
                raise ValueError(f'{self.quantity} takes expect = "same" or "opposite", and no level')
            return
        if kind.bound == "either" and len(sides) != 1:
            raise ValueError(
                f"give {self.quantity} either max{suffix} or min{suffix}; for both, write two limits"
            )
        if kind.bound != "either" and sides != [kind.bound]:
            raise ValueError(f"a limit on {self.quantity} takes {kind.bound}{suffix} alone")
        if kind.sign < 0 and self.level_db > kind.origin:
            raise ValueError(f"{self.quantity} of a passive part is in negative {kind.unit}, as in -20")
        if kind.sign > 0 and self.level_db <= kind.origin:
            above = f"in positive {kind.unit}" if kind.unit and not kind.origin else f"above {kind.origin:g}"
            raise ValueError(f"{self.quantity} is {above}")

    @property
    def kind(self) -> Quantity:
        return quantity_named(self.quantity)

    @property
    def s_indices(self) -> tuple[int, int] | None:
        """The bench ports (receiver, source) of a limit on an S-parameter."""
        return s_indices(self.quantity)

    @property
    def upper(self) -> bool:
        return self.max_db is not None or self.max is not None

    @property
    def level_db(self) -> float:
        """The level, in the quantity's own unit."""
        return next((v for v in (self.max_db, self.min_db, self.max, self.min) if v is not None), 0.0)

    @property
    def label(self) -> str:
        """The limit in words, which also tells limits apart in a lot's statistics."""
        label = self.kind.title
        if self.kind.option == "expect":
            return f"{label} {'opposite to' if self.expect == 'opposite' else 'the same as'} the reference's"
        if self.ports:
            label += f" (port {', '.join(map(str, self.ports))})"
        if self.excitation:
            label += f" ({', '.join(f'{size:g}∠{phase_deg:g}°' for size, phase_deg in self.excitation)})"
        label += with_unit(f" {'≤' if self.upper else '≥'} {self.level_db:g}", self.kind.unit)
        if self.band:
            label += f", {format_frequency(self.band[0])} to {format_frequency(self.band[1])}"
        return label
