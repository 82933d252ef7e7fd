"""Names, notes and dates as users give them, checked and cleaned where they come in."""

import getpass
import unicodedata
from datetime import datetime, timedelta

from bench.errors import InputError
from sequences.model import Sequence
from sequences.serials import clean_serial

MAX_NOTE_CHARACTERS = 2000
MAX_ADDRESS_LINES, MAX_ADDRESS_CHARACTERS = 10, 500


def name(text: str, what: str, pattern: str | None = None) -> str:
    """A serial number, or a lot's or an operator's name."""
    if not isinstance(text, str):
        raise InputError(f"The {what} must be text, not {text!r}.")
    if not text.strip():
        raise InputError(f"The {what} is blank. Give one.")
    try:
        return clean_serial(text, pattern)
    except InputError as error:
        raise InputError(f"The {what} cannot be used. {error}") from None


def optional_name(text: str | None, what: str) -> str | None:
    return None if text is None else name(text, what)


def operator_name(text: str | None) -> str:
    """By default the login name."""
    if text is not None:
        return name(text, "operator's name")
    try:
        return name(getpass.getuser(), "login name")
    except (OSError, KeyError, ImportError, InputError):
        return "unknown"


def note(text: str | None, what: str = "note") -> str | None:
    """Free text on one line. None if blank."""
    if text and len(text) > MAX_NOTE_CHARACTERS:
        raise InputError(f"The {what} is past the limit of {MAX_NOTE_CHARACTERS} characters.")
    printable = "".join(" " if unicodedata.category(c) in ("Cc", "Cs") else c for c in text or "")
    return " ".join(printable.split()) or None


def optional_lines(text: str | None, what: str) -> str | None:
    """A name with its address, on one line or several."""
    if text is None:
        return None
    if not isinstance(text, str):
        raise InputError(f"The {what} must be text, not {text!r}.")
    lines = [line for line in (note(each, what) for each in text.splitlines()) if line]
    if not lines:
        raise InputError(f"The {what} is blank. Give one, or leave it out.")
    if len(lines) > MAX_ADDRESS_LINES or len(text) > MAX_ADDRESS_CHARACTERS:
        raise InputError(
            f"The {what} has more than {MAX_ADDRESS_LINES} lines or {MAX_ADDRESS_CHARACTERS} characters."
        )
    return "\n".join(lines)


def temperature(celsius: float | None) -> float | None:
    if celsius is not None and not -100 < celsius < 200:
        raise InputError("Give the temperature in °C.")
    return celsius


def reference_name(text: str | None, sequence: Sequence) -> str | None:
    if not sequence.needs_reference:
        return None
    if text is None:
        raise InputError("This sequence joins the part to a reference. Give its serial number (--reference).")
    return name(text, "reference's serial number")


def third_name(text: str | None, sequence: Sequence) -> str | None:
    if sequence.has_third != (text is not None):
        needs = "needs a" if sequence.has_third else "has no"
        raise InputError(f"This sequence {needs} third polarizer (--third).")
    return optional_name(text, "third polarizer's serial number")


def require_distinct(*serials: str | None) -> None:
    given = [serial for serial in serials if serial]
    if repeated := [serial for serial in given if given.count(serial) > 1]:
        raise InputError(f"{repeated[0]} cannot be on both sides of the joint. Check the serial numbers.")


def moment(text: str | None, option: str, *, end_of_day: bool = False) -> datetime | None:
    """An ISO date or time, local unless it gives its zone."""
    if text is None:
        return None
    try:
        parsed = datetime.fromisoformat(text.strip())
        return (parsed + timedelta(days=end_of_day and len(text.strip()) <= 10)).astimezone()
    except (ValueError, OverflowError, OSError):
        raise InputError(f"{option}: {text!r} is not a date like 2026-03-15 or 2026-03-15T14:30.") from None
