"""What every design file shares: checked numbers, named dimensions, and how it is read and written."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from simulators.models.reading import as_meant

LIGHT_MM_PER_S = 299_792_458e3

Number = Annotated[float, Field(strict=True, ge=-1e4, le=1e4, allow_inf_nan=False)]
Length = Annotated[float, Field(strict=True, gt=0, le=1e5, allow_inf_nan=False)]


@dataclass(frozen=True)
class Dimension:
    """One number of a design: `Dimension("post.radii_mm", 0)` is the first radius in the table `post`."""

    key: str
    index: int | None = None

    @property
    def name(self) -> str:
        return self.key if self.index is None else f"{self.key}[{self.index + 1}]"

    def place(self, table: dict[str, Any]) -> tuple[Any, str | int]:
        """The table or list that holds it, and its key or index there."""
        *tables, key = self.key.split(".")
        for name in tables:
            table = table[name]
        return (table, key) if self.index is None else (table[key], self.index)


class DesignTable(BaseModel):
    """A design file, or a table inside one."""

    model_config = ConfigDict(extra="forbid", frozen=True)


class PartDesign(DesignTable):
    """A model's subclass adds the fields, and validators that raise ValueError for an impossible part."""

    #: As in "Not a possible septum design".
    noun: ClassVar[str]

    kind: str

    @classmethod
    def read(cls, table: Mapping[str, Any]) -> Self:
        """From a design file's table. Raises ValueError, naming the cause."""
        try:
            return cls.model_validate(as_meant(table, cls))
        except ValidationError as error:
            faults = "; ".join(
                cls._explained(fault["loc"], fault["type"], fault["msg"]) for fault in error.errors()[:5]
            )
        except ValueError as error:
            faults = str(error)
        raise ValueError(f"Not a possible {cls.noun} design: {faults}.")

    @classmethod
    def _explained(cls, location: tuple[int | str, ...], fault: str, message: str) -> str:
        where = ", ".join(f"value {part + 1}" if isinstance(part, int) else part for part in location)
        if fault == "extra_forbidden":
            keys = ", ".join(key for key, field in cls.model_fields.items() if not field.exclude)
            return f"unknown key {where!r}" + (f" (the keys are {keys})" if len(location) == 1 else "")
        if fault == "missing":
            return f"{where} is missing"
        message = message.removeprefix("Value error, ")
        return f"{where}: {message}" if where else message

    def changed(self, **changes: Any) -> Self:
        """A copy with other values, checked like any design."""
        return self.read(self.model_dump() | changes)

    def numbers(self) -> dict[Dimension, float]:
        return dict(_numbers(self.model_dump(exclude_none=True), ""))

    def moved(self, by: Mapping[Dimension, float]) -> Self:
        """A copy with these amounts added. Raises ValueError where that is no possible part."""
        table = self.model_dump(mode="json")
        for dimension, amount in by.items():
            holder, key = dimension.place(table)
            holder[key] += float(amount)
        return self.read(table)

    def to_toml(self) -> str:
        """The design file, to seven digits."""
        named = {} if type(self).model_fields["kind"].exclude else {"kind": self.kind}
        return _toml(named | self.model_dump(mode="json", exclude_defaults=True, exclude_none=True))


def check_range(key: str, values: list[float], least: float, most: float) -> None:
    for value in values:
        if not least <= value <= most:
            raise ValueError(
                f"{key} holds {value:g}, but in this guide it must be {least:.4g} to {most:.5g} mm"
            )


def _numbers(table: dict[str, Any], prefix: str) -> Iterator[tuple[Dimension, float]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _numbers(value, f"{prefix}{key}.")
        elif isinstance(value, list | tuple):
            yield from ((Dimension(prefix + key, index), each) for index, each in enumerate(value))
        elif isinstance(value, float):
            yield Dimension(prefix + key), value


def _toml(table: dict[str, Any]) -> str:
    def written(value: object) -> str:
        if isinstance(value, list):
            return f"[{', '.join(map(written, value))}]"
        if isinstance(value, bool):
            return str(value).lower()
        return f'"{value}"' if isinstance(value, str) else f"{value:.7g}"

    tables = {key: value for key, value in table.items() if isinstance(value, dict)}
    plain = "".join(f"{key} = {written(value)}\n" for key, value in table.items() if key not in tables)
    return plain + "".join(f"\n[{key}]\n{_toml(value)}" for key, value in tables.items())
