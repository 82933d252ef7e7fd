"""A design file's values as they were meant, for every kind of design."""

import re
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel

# By a key's ending: how a message names its unit, and the factor of each way to write one.
_UNITS = {
    "_mm": ("mm", {"mm": 1.0}),
    "_deg": ("degrees", {"degrees": 1.0, "deg": 1.0, "°": 1.0}),
    "frequency": ("Hz, kHz, MHz or GHz", {"ghz": 1e9, "mhz": 1e6, "khz": 1e3, "hz": 1.0}),
}


def as_meant(table: Mapping[str, Any], layout: type[BaseModel]) -> dict[str, Any]:
    """A choice may be in any case, and a number in quotes, with a decimal comma or with its unit."""
    types = _field_types(layout)
    return {key: _value(key, value, types[key]) if key in types else value for key, value in table.items()}


def keys_left_out(table: Mapping[str, Any], layout: type[BaseModel]) -> Iterator[str]:
    """The names of the numbers that a design could have and has not. A list is named by its first value."""
    for key, types in _field_types(layout).items():
        inner = next((each for each in types if isinstance(each, type) and issubclass(each, BaseModel)), None)
        if inner:
            yield from (f"{key}.{name}" for name in keys_left_out(table.get(key) or {}, inner))
        elif table.get(key) is None and float in types and tuple not in types:
            yield f"{key}[1]" if list in types else key


@cache
def _field_types(layout: type[BaseModel]) -> dict[str, list[object]]:
    return {key: list(_types(field.annotation)) for key, field in layout.model_fields.items()}


def _types(annotation: object) -> Iterator[object]:
    yield get_origin(annotation) or annotation
    if get_origin(annotation) is not Literal:
        for inner in get_args(annotation):
            yield from _types(inner)


def _value(key: str, value: object, types: list[object]) -> object:
    if isinstance(value, list):
        return [entry if isinstance(entry, list) else _value(key, entry, types) for entry in value]
    for layout in types:
        if isinstance(value, dict) and isinstance(layout, type) and issubclass(layout, BaseModel):
            return as_meant(value, layout)
    if not isinstance(value, str) or str in types:
        return value
    if Literal in types:
        return value.strip().lower()
    return _number(key, value) if float in types else value


def _number(key: str, value: str) -> float:
    text = value.strip().lower().replace("−", "-")
    name, factors = next((row for ending, row in _UNITS.items() if key.endswith(ending)), ("", {}))
    unit = next((unit for unit in factors if text.endswith(unit)), "")
    number = text.removesuffix(unit).rstrip()
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", number):
        problem = "is ambiguous, as its comma may mark decimals or thousands. Write a decimal point"
    elif re.fullmatch(r"[-+]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:e[-+]?[0-9]+)?", number):
        return float(number.replace(",", ".")) * factors.get(unit, 1.0)
    else:
        problem = f"is not a number in {name}" if name else "is not a plain number"
    raise ValueError(f"{key}: {value[:60]!r} {problem}")
