"""Field types shared by sequence and settings files, and their errors in a user's words."""

import difflib
import re
from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from sequences.errors import InputError
from sequences.typed import as_meant, refuse_thousands_point
from sequences.units import parse_frequency_hz, parse_level


def _frequency_hz(value: Any) -> float:
    """3.600 GHz has one meaning, but 3.600 MHz and 1.000 Hz are more often thousands."""
    refuse_thousands_point(value, "hz|m|mhz")
    return parse_frequency_hz(value)


Hertz = Annotated[float, BeforeValidator(_frequency_hz), Field(gt=0, le=2e12)]
Decibels = Annotated[float, BeforeValidator(lambda value: parse_level(value, "dB"))]
Dbm = Annotated[float, BeforeValidator(lambda value: parse_level(value, "dBm"))]
Degrees = Annotated[float, BeforeValidator(lambda value: parse_level(value, "deg"))]


def _ratio(value: Any) -> float:
    """Data sheets write a VSWR as "1.12:1"."""
    return parse_level(re.sub(r"\s*:\s*1\s*$", "", value) if isinstance(value, str) else value, "")


def _whole(value: object) -> object:
    """A count may be in quotes, but `true` is not 1."""
    return str(value).lower() if isinstance(value, bool) else value


Ratio = Annotated[float, BeforeValidator(_ratio)]
Count = Annotated[int, BeforeValidator(_whole)]
Model = TypeVar("Model", bound=BaseModel)


class Table(BaseModel):
    """A TOML table that refuses unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def validate(model: type[Model], table: Mapping[str, Any], source: str, context: object = None) -> Model:
    """Check a table against its model. Raises InputError naming the source, each key and its fault."""
    try:
        return model.model_validate(as_meant(table, model), context=context)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    except ValidationError as error:
        faults = [_describe(model, fault) for fault in error.errors()[:5]]
        raise InputError(f"{source}: " + "; ".join(faults)) from None


def _describe(model: type[BaseModel], fault: Mapping[str, Any]) -> str:
    where = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in fault["loc"])[1:]
    if fault["type"] in ("extra_forbidden", "unexpected_keyword_argument"):
        if len(fault["loc"]) > 1 and fault["loc"][-1] in model.model_fields:
            return f"unknown key {where} (move {fault['loc'][-1]} up, above the first heading in [ ])"
        schema = model.model_json_schema()
        keys = {
            key
            for table in (schema, *schema.get("$defs", {}).values())
            for key in table.get("properties", ())
        }
        near = difflib.get_close_matches(str(fault["loc"][-1]).lower(), keys - {fault["loc"][-1]}, n=1)
        return f"unknown key {where}" + (f" (did you mean {near[0]}?)" if near else "")
    if fault["type"] == "missing":
        return f"{where} is missing"
    if fault["type"] == "tuple_type":
        return f"{where} must be a list: write its entries in [ ], or head each of its tables [[{where}]]"
    if fault["type"] == "value_error":
        message = str(fault["msg"]).removeprefix("Value error, ")
    else:
        message = fault["msg"][0].lower() + fault["msg"][1:]
        # A URL may hold a password.
        if "://" not in (given := str(fault["input"])):
            message += f", not {given[:60]!r}"
    return f"{where}: {message}" if where else message
