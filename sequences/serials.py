"""Serial numbers as they are typed or scanned."""

import re
import unicodedata

from sequences.errors import InputError
from sequences.text import shorten

MAX_LENGTH = 64

# What a terminal sends for an arrow or function key, around pasted text, and for colours.
_KEY_CODE = re.compile(r"\x1b(?:\[[0-9;]*+[~A-Zm]|O[A-Z])")
# The symbology identifier that a scanner may put first (ISO/IEC 15424), such as ]C0 for Code 128.
_AIM_PREFIX = re.compile(r"^(?:\s*+\][A-Za-z][0-9])+")


def clean_serial(text: str, pattern: str | None = None) -> str:
    """The serial number without what a keyboard or scanner added. All of it must match `pattern`."""
    too_long = (
        f"The serial number {shorten(text)} is longer than {MAX_LENGTH} characters. Scan or type it again."
    )
    if len(text) > 100 * MAX_LENGTH:
        raise InputError(too_long)
    if any(unicodedata.category(char) == "Cs" for char in text):
        raise InputError(
            f"The serial number {shorten(text)} holds bytes that are not text. Set the scanner to UTF-8."
        )
    visible = "".join(
        char
        for char in _KEY_CODE.sub("", text)
        if char in "\t\r\n" or unicodedata.category(char) not in ("Cc", "Cf")
    )
    serial = _AIM_PREFIX.sub("", unicodedata.normalize("NFC", visible)).strip()
    if re.search("[\t\r\n]", serial):
        raise InputError(f"{shorten(serial)} holds more than one entry. Scan or type one serial number.")
    serial = " ".join(serial.split())
    if not serial:
        raise InputError("The serial number is blank. Scan or type it.")
    if len(serial) > MAX_LENGTH:
        raise InputError(too_long)
    try:
        matches = not pattern or re.fullmatch(pattern, serial)
    except re.error as error:
        raise InputError(
            f"The serial number pattern {shorten(pattern)} is not a regular expression ({error}). "
            "Correct it in the sequence."
        ) from None
    if not matches:
        raise InputError(
            f"The serial number {shorten(serial, MAX_LENGTH)} does not match the pattern {pattern}. "
            "Check the label, and scan or type it again."
        )
    return serial
