"""Numbers with units, as people write them."""

import math
import re
import unicodedata
from decimal import Decimal

from sequences.errors import InputError
from sequences.text import shorten

#: The power of ten of each frequency unit, by its name in lower case.
FREQUENCY_EXPONENTS = {"hz": 0, "khz": 3, "mhz": 6, "ghz": 9, "thz": 12}

_DEGREES = {"deg", "degs", "degree", "degrees", "°", "o"}  # NFKC turns the look-alike º into o.
_SECONDS = {
    name: seconds
    for names, seconds in {
        "ms msec millisecond milliseconds": "0.001",
        "s sec secs second seconds": "1",
        "min mins minute minutes": "60",
        "h hr hrs hour hours": "3600",
        "d day days": "86400",
        "w wk week weeks": "604800",
        "month months": "2592000",
        "y yr year years": "31536000",
    }.items()
    for name in names.split()
}
_QUANTITY = re.compile(r"([-+]? ?[0-9.,](?:[0-9.,_'’]| (?=[0-9]))*+)(e[-+]?[0-9]{1,3})? ?([a-z°%]*+)")
_PLAIN = re.compile(r"([0-9]{1,30}(?:\.[0-9]{1,30})?(?:e[-+]?[0-9]{1,2})?) ?([A-Za-z]{0,12})")
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?P<group>[ _'’.,])\d{3}(?:(?P=group)\d{3})*(?:(?!(?P=group))[.,]\d+)?"
)


def parse_frequency_hz(value: str | float | int) -> float:
    """A frequency such as "3.6 GHz", "3600MHz", "3,6 GHz" or "3.6G". A bare number is in Hz."""
    advice = 'Write a frequency such as "3.6 GHz".'
    number, unit = _split(value, advice)
    exponent = FREQUENCY_EXPONENTS.get(unit.removesuffix("hz") + "hz")
    if exponent is None:
        raise InputError(f"{shorten(value)} is not in Hz, kHz, MHz or GHz. {advice}")
    if number < 0:
        raise InputError(f"{shorten(value)} is negative. {advice}")
    return _finite(number.scaleb(exponent), value, advice)


def parse_level(value: str | float | int, unit: str) -> float:
    """A number in `unit` ("dB", "dBm", "deg", "mm", or "" for none), which may be written after it."""
    advice = f"Write a number in {unit}." if unit else "Write a plain number."
    number, written = _split(value, advice)
    if written and written != unit.lower() and not {written, unit.lower()} <= _DEGREES:
        raise InputError(f"{shorten(value)} has the wrong unit. {advice}")
    return _finite(number, value, advice)


def parse_duration_s(value: str | float | int) -> float:
    """A time such as "8 h", "30 days" or "1 h 30 min". A month is 30 days and a year 365."""
    advice = 'Write a time such as "90 min", "8 h" or "30 days".'
    terms = (
        re.split(r"(?i)(?:(?<=[a-df-z])|(?<=te))\s?(?=[0-9])", value, maxsplit=4)
        if isinstance(value, str)
        else [value]
    )
    total = Decimal(0)
    for term in terms:
        number, unit = _split(term, advice)
        if unit not in _SECONDS:
            raise InputError(f"{shorten(value)} needs a unit of time. {advice}")
        if number < 0:
            raise InputError(f"{shorten(value)} is negative. {advice}")
        total += number * Decimal(_SECONDS[unit])
    return _finite(total, value, advice)


def format_frequency(hz: float) -> str:
    """A frequency in its natural unit, to ten digits: "3.6 GHz"."""
    for unit, size in (("GHz", 1e9), ("MHz", 1e6), ("kHz", 1e3)):
        if abs(hz) >= size:
            return f"{hz / size:.10g} {unit}"
    return f"{hz:.10g} Hz"


def _split(value: object, advice: str) -> tuple[Decimal, str]:
    """The number, as a Decimal so that 4.1 GHz is exactly 4100000000 Hz, and its unit in lower case."""
    if isinstance(value, float) and math.isfinite(value):
        return Decimal(repr(float(value))), ""
    if isinstance(value, int) and not isinstance(value, bool):
        if value.bit_length() > 1000:
            raise InputError(f"The number is too large. {advice}")
        return Decimal(value), ""
    # A long curve is nearly all plain numbers.
    if isinstance(value, str) and (plain := _PLAIN.fullmatch(value)):
        return Decimal(plain[1]), plain[2].lower()
    match = None
    if isinstance(value, str) and len(value) <= 200 and not re.search("[⁰¹²³⁴-⁹]", value):
        text = unicodedata.normalize("NFKC", value.replace("˚", "°")).lower()
        text = re.sub("[−‐-—]", "-", re.sub("[\u200b-\u200f\u2060\ufeff]", "", text))
        match = _QUANTITY.fullmatch(" ".join(text.split()))
    if match:
        digits = re.sub(r"^([-+]) ", r"\1", match[1])
        if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", digits) and not match[2]:
            raise InputError(
                f"{shorten(value)} is ambiguous: the comma may mark decimals or thousands. "
                f"Write {digits.replace(',', '.')} or {digits.replace(',', '')}."
            )
        grouped = _GROUPED.fullmatch(digits)
        if grouped and not re.fullmatch(r"[-+]?\d+[.,]\d+", digits):
            digits = digits.replace(grouped["group"], "")
        if re.fullmatch(r"[-+]?(\d+[.,]?\d*|[.,]\d+)", digits):
            return Decimal(digits.replace(",", ".") + (match[2] or "")), match[3]
    raise InputError(f"{shorten(value)} is not a finite number. {advice}")


def _finite(number: Decimal, value: object, advice: str) -> float:
    if not math.isfinite(float(number)):
        raise InputError(f"{shorten(value)} is too large. {advice}")
    return float(number)
