"""A typed table's values as they were meant: numbers in quotes or with a unit, and choices in any case."""

import re
from collections.abc import Mapping
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel, BeforeValidator

from sequences.errors import InputError
from sequences.text import TypedFloat, shorten
from sequences.units import parse_duration_s, parse_level

#: The unit that the end of a key's name gives its number.
_UNITS = {"_deg_per_s": "deg", "_db": "dB", "_deg": "deg", "_mm": "mm"}
#: Keys whose choices are in a table of their own, and the mark that joins the words of each choice.
_JOINERS = {"quantity": "_", "simulated_part": "-", "mistakes": "-"}


def as_meant(value: Any, annotation: Any, where: str = "") -> Any:
    """`value` in the form that its type expects. Whatever is not understood is left for the type to refuse.

    Raises InputError, naming the key, for a value that the type would take wrongly.
    """
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        parses_itself = any(isinstance(extra, BeforeValidator) for extra in arguments[1:])
        return value if parses_itself and arguments[0] is float else as_meant(value, arguments[0], where)
    if origin in (Union, UnionType):
        kinds = [kind for kind in arguments if kind is not NoneType]
        return as_meant(value, kinds[0], where) if len(kinds) == 1 else value
    if origin in (tuple, list) and isinstance(value, list | tuple):
        kinds = [arguments[0]] * len(value) if origin is list or arguments[-1] is ... else list(arguments)
        if len(kinds) != len(value):
            return value
        pairs = enumerate(zip(value, kinds, strict=True), 1)
        return [as_meant(entry, kind, f"{where}[{place}]") for place, (entry, kind) in pairs]
    if isinstance(annotation, type) and issubclass(annotation, BaseModel) and isinstance(value, Mapping):
        fields = annotation.model_fields
        return {
            key: as_meant(entry, fields[key].rebuild_annotation(), f"{where}.{key}")
            if key in fields
            else entry
            for key, entry in value.items()
        }
    try:
        return _one_value(value, annotation, key=where.rpartition(".")[2].partition("[")[0])
    except InputError as error:
        raise InputError(f"{where[1:]}: {error}") from None


def refuse_thousands_point(value: object, units: str = "") -> None:
    """Much of the world writes two thousand as 2.000. `units` is a pattern for those that may follow it."""
    text = value.text if isinstance(value, TypedFloat) else value
    if isinstance(text, str) and (
        match := re.fullmatch(rf"(?i)\s*\+?([1-9]\d{{0,2}})\.(\d{{3}})( ?(?:{units}))?\s*", text)
    ):
        whole, fraction, unit = match[1], match[2], (match[3] or "").rstrip()
        decimal = f"{whole}.{fraction}".rstrip("0").rstrip(".") + "0" * (fraction[-1] != "0")
        raise InputError(
            f"{shorten(text)} is ambiguous: the point may mark decimals or thousands. "
            f"Write {whole}{fraction}{unit} or {decimal}{unit}."
        )


def _one_value(value: Any, annotation: Any, key: str) -> Any:
    if get_origin(annotation) is Literal and isinstance(value, str):
        choices = {_joined(str(choice), "-"): choice for choice in get_args(annotation)}
        return choices.get(_joined(value, "-"), value)
    if annotation is str:
        if isinstance(value, bool | list | dict):
            raise InputError("this is not text. Write text in quotes, or remove the key.")
        if isinstance(value, str) and key in _JOINERS:
            # What follows an @ may be a serial number.
            choice, mark, place = value.partition("@")
            return _joined(choice, _JOINERS[key]) + mark + place
        # A part named 1.10 is not the part 1.1.
        return (
            value.text if isinstance(value, TypedFloat) else str(value) if isinstance(value, int) else value
        )
    if annotation in (int, float) and isinstance(value, bool):
        raise InputError(f"{str(value).lower()} is not a number. Write a number.")
    if annotation is int and isinstance(value, str | float):
        refuse_thousands_point(value)
        number = parse_level(value, "")
        return int(number) if number.is_integer() else value
    if annotation is float and isinstance(value, str):
        return _in_the_keys_unit(value, key)
    return value.strip() if annotation is bool and isinstance(value, str) else value


def _joined(choice: str, joiner: str) -> str:
    return re.sub(r"(?<=[a-z])[\s_-]+(?=[a-z])", joiner, choice.strip().lower())


def _in_the_keys_unit(text: str, key: str) -> float:
    if key.endswith("_per_s"):
        text = re.sub(r"(?i)\s?/\s?s(?:ec)?\s?$", "", text)
    unit = next((unit for ending, unit in _UNITS.items() if key.endswith(ending)), "")
    if not unit and key.endswith("_s") and text.strip()[-1:].isalpha():
        return parse_duration_s(text)
    return parse_level(text, unit)
