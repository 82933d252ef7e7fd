"""CSV that a spreadsheet opens safely and a program reads back exactly."""

import math
import re
from collections.abc import Iterable
from itertools import chain
from pathlib import Path

import numpy as np

from bench.files.saving import save_text

_NUMBER = re.compile(r"-[0-9]++(?:\.[0-9]++)?")
# Where the list separator is a semicolon or a tab, a spreadsheet also begins a cell after one.
# Text that has apostrophes there already gains one more, so that taking one away always restores it.
_AT_START, _AFTER_SEPARATOR = r"(?='*+(?:[\t\r]|\s*+[-=+@＝＋－＠]))", r"(?='*+\"?[-=+@])"
_FORMULA = re.compile(rf"^{_AT_START}|(?<=[;\t]){_AFTER_SEPARATOR}")
_GUARD = re.compile(rf"^'{_AT_START}|(?<=[;\t])'{_AFTER_SEPARATOR}")


def format_csv(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    """The table, to be encoded as UTF-8. Excel needs a byte-order mark, so text beyond ASCII begins with one.

    Floats keep every digit. None and values that are not finite are empty. Text that a spreadsheet would
    run as a formula gains a leading apostrophe.
    """
    text = "".join((",".join(map(_cell, row)) or '""') + "\r\n" for row in chain([header], rows))
    return text if text.isascii() else "\ufeff" + text


def write_csv(path: str | Path, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """Save `format_csv`'s text."""
    save_text(path, format_csv(header, rows))


def unguarded(cell: str) -> str:
    """A cell's text without the apostrophes that `format_csv` added."""
    return _GUARD.sub("", cell)


def _cell(value: object) -> str:
    if isinstance(value, float | np.floating):
        return repr(float(value)) if math.isfinite(value) else ""
    text = "" if value is None else str(value).replace("\0", "")
    if not _NUMBER.fullmatch(text):
        text = _FORMULA.sub("'", text)
    # Excel takes a file that begins with a bare ID for another format.
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]|^ID', text) else text
