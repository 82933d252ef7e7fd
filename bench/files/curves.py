"""An axial-ratio curve, such as a chamber's, from a CSV or text file."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from bench.analysis.measurement import Real
from bench.files.rows import SEPARATORS, Row, read_table_text, split_rows
from sequences.errors import InputError
from sequences.text import shorten
from sequences.units import FREQUENCY_EXPONENTS, format_frequency, parse_frequency_hz, parse_level

# One unit at most puts a curve in this band, as its ends are a factor of 1,000 apart.
_BAND_HZ = (0.3e9, 300e9)
_NUMERIC = re.compile(
    r"[-+−]?(?:\d++(?:[\s'’]\d{3}(?!\d))*+(?:[.,]\d++)*+|[.,]\d++)(?:e[-+]?\d++)?\s?(?:[kmg]?hz|db)?",
    re.IGNORECASE,
)
_UNIT = re.compile(r"(?<![a-z])[kmg]?hz(?![a-z])|[kmg]hz$", re.IGNORECASE)
_FREQUENCY = re.compile(r"fr[eé][qck]|^\W*f(?![a-z])|hz(?![a-z])", re.IGNORECASE)
_AXIAL_RATIO = re.compile(r"axial|achs|ellipti|(?<![a-z])ar(?:db)?(?![a-z])", re.IGNORECASE)
_OTHER_QUANTITY = re.compile(
    r"gain|xpd|phase|loss|isolation|u95|uncert|limit|spec|\bs\d\d|dbi", re.IGNORECASE
)


def read_curve(path: str | Path, column: str | int | None = None) -> tuple[Real, Real]:
    """Rising frequencies in Hz, and the axial ratio in dB at each.

    `column` is the heading, or the number from 1, of the axial ratio's column where several could hold it.
    """
    name = str(path)
    text, separator = read_table_text(path)
    separator = separator or _separator(text, name)
    headings, rows = _find_table(split_rows(text, separator, name), name)
    filled = [i for i in range(len(headings)) if any(_NUMERIC.fullmatch(row.cell(i)) for row in rows[:50])]
    named = [i for i in filled if _FREQUENCY.search(headings[i])]
    across = next((i for i in named if not _AXIAL_RATIO.search(headings[i])), filled[0])
    down = _value_column(headings, [i for i in filled if i != across], column, name)
    rows = _data_rows(rows, across)
    if separator == "," and all(headings[:2]) and not headings[filled[-1]] and rows[0].cell(down).isdigit():
        raise InputError(
            f"{name}, line {rows[0].line}: there are more cells than headings, as when commas both part the "
            "cells and mark decimals. Save it with semicolons, or give each column a heading."
        )
    plain = _decimal_reader([row.cell(i) for row in rows for i in (across, down)])

    def read(index: int, parse: Callable[[str], float]) -> Real:
        values = []
        for row in rows:
            try:
                values.append(parse(plain(row.cell(index))))
            except InputError as error:
                raise InputError(f"{name}, line {row.line}, column {index + 1}: {error}") from None
        return np.array(values)

    stated = _UNIT.search(headings[across])
    unit = stated[0] if stated else ""
    frequency_hz = read(across, lambda cell: parse_frequency_hz(cell + unit if _is_bare(cell) else cell))
    if not stated and any(_is_bare(row.cell(across)) for row in rows):
        frequency_hz = _scale_into_band(frequency_hz, name)
    ar_db = read(down, lambda cell: parse_level(cell, "dB"))
    linear = re.search(r"(?<![a-z])lin(?:ear)?(?![a-z])", headings[down], re.IGNORECASE)
    if (too_low := ar_db < (1 if linear else 0)).any():
        row = rows[int(too_low.argmax())]
        raise InputError(
            f"{name}, line {row.line}: an axial ratio of {row.cell(down)} is below that of a perfect circle. "
            "Check the column, and remove any sign that marks the hand."
        )
    return _in_order(frequency_hz, 20 * np.log10(ar_db) if linear else ar_db, rows, name)


def _is_bare(cell: str) -> bool:
    return bool(_NUMERIC.fullmatch(cell)) and not _UNIT.search(cell)


def _count_numbers(row: Row) -> int:
    return sum(bool(_NUMERIC.fullmatch(cell)) for cell in row.cells)


def _separator(text: str, name: str) -> str:
    """The separator that gives most rows of numbers, and then the fewest other cells in them."""
    sample = "\n".join(text.split("\n", 500)[:500]).replace('"', "")

    def score(separator: str) -> tuple[int, int]:
        rows = [row for row in split_rows(sample, separator, name) if _count_numbers(row) >= 2]
        whole = [row for row in rows if not any(re.search(r"\d[\t;|]|[\t;|]\d", cell) for cell in row.cells)]
        return len(whole), -sum(bool(re.fullmatch(r"\d+\s+\d+", cell)) for row in whole for cell in row.cells)

    return max(SEPARATORS + " ", key=score)


def _find_table(rows: list[Row], name: str) -> tuple[list[str], list[Row]]:
    """The heading of each column, blank if it has none, and the rows from the first of the data on."""
    numeric = [_count_numbers(row) >= 2 for row in rows[:500]]
    starts = [i for i, is_data in enumerate(numeric) if is_data and not (i and numeric[i - 1])]
    if not starts:
        raise InputError(
            f"{name}: no row holds two numbers. Save a column of frequencies and one of AR in dB."
        )
    # Notes above the table may hold numbers too, so prefer the data that follow a frequency heading.
    headed = (
        start
        for start in starts
        for row in rows[max(0, start - 2) : start]
        if not _count_numbers(row)
        and sum(map(bool, row.cells)) > 1
        and any(map(_FREQUENCY.search, row.cells))
    )
    start = next(headed, starts[0])
    if start != starts[0] and all(numeric[starts[0] : starts[0] + 3]):
        start = starts[0]
    width = max(len(row.cells) for row in rows[start : start + 50])
    above = [
        row for row in rows[max(0, start - 2) : start] if not re.fullmatch("[-=_ ]+", "".join(row.cells))
    ]
    if above and _count_numbers(above[-1]) and _NUMERIC.fullmatch(above[-1].cell(0)):
        return _find_table([row for row in rows if row is not above[-1]][: start + 50], name)[0], rows[
            start - 1 :
        ]
    only_units = above and all(re.fullmatch(r"(?i)\W*([kmg]?hz|dbi?c?|deg)?\W*", c) for c in above[-1].cells)
    parts = [_heading_cells(row, width) for row in above[-2 if only_units else -1 :]]
    return [" ".join(part.cell(i) for part in parts).strip() for i in range(width)], rows[start:]


def _heading_cells(row: Row, width: int) -> Row:
    """Blanks as separators also split a heading such as "Axial ratio (dB)", so join its words again."""
    cells = (
        [cell for cell in row.cells if cell not in ("#", "%", "!")] if len(row.cells) > width else row.cells
    )
    if len(cells) <= width:
        return Row(row.line, tuple(cells))
    joined: list[str] = []
    for cell in cells:
        if joined and re.fullmatch(r"(?i)[(\[/].*|in|ratio|[kmg]?hz|db", cell):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return Row(row.line, tuple(joined))


def _value_column(headings: list[str], filled: list[int], column: str | int | None, name: str) -> int:
    if column is None:
        possible = [i for i in filled if not _OTHER_QUANTITY.search(headings[i])]
        matches = [i for i in possible if _AXIAL_RATIO.search(headings[i])] or possible
        problem = "cannot tell which column holds the axial ratio"
    else:
        wanted = str(column).strip().casefold()
        matches = (
            [i for i in filled if headings[i].casefold() == wanted]
            or [i for i in filled if str(i + 1) == wanted]
            or [i for i in filled if wanted in headings[i].casefold() and not wanted.isdigit()]
        )
        problem = f"{shorten(wanted)} does not pick one column of values"
    if len(matches) != 1:
        choices = ", ".join(f"{i + 1} {shorten(headings[i])}".removesuffix(" ''") for i in filled[:12])
        raise InputError(f"{name}: {problem}. Choose the column by its heading or number: {choices}.")
    return matches[0]


def _data_rows(rows: list[Row], across: int) -> list[Row]:
    """Leave out comments and the remarks below the table. Text among the data stays, to be refused."""
    rows = [
        row for row in rows if not row.cell(0).startswith(("#", "!", "%", "//")) or _count_numbers(row)
    ] or rows
    while len(rows) > 1 and not re.match(r"[-+.,]?\d", rows[-1].cell(across)):
        rows.pop()
    return rows


def _decimal_reader(cells: list[str]) -> Callable[[str], str]:
    """Settle "3,600" and "3.600" by how the file's other numbers mark their decimals."""
    sure = (
        re.search(r"^[-+]?0?([.,])\d|([.,])(?:\d{1,2}|\d{4,})(?![\d.,])|\d{4}([.,])\d", cell)
        for cell in cells
    )
    marks = {match[match.lastindex or 0] for match in sure if match}
    if marks == {","}:
        return lambda cell: re.sub(r"\.(?=\d{3})", "", cell).replace(",", ".")
    if marks == {"."}:
        return lambda cell: re.sub(r",(?=\d{3})", "", cell)
    return lambda cell: cell


def _scale_into_band(values: Real, name: str) -> Real:
    for exponent in FREQUENCY_EXPONENTS.values():
        scale = 10.0**exponent
        if _BAND_HZ[0] / scale <= values.min() and values.max() < _BAND_HZ[1] / scale and exponent < 12:
            return np.round(values * scale, 3)
    raise InputError(
        f"{name}: cannot tell the unit of frequencies from {values.min():g} to {values.max():g}. "
        "Name it in the column's heading, such as 'Frequency (GHz)'."
    )


def _in_order(frequency_hz: Real, ar_db: Real, rows: list[Row], name: str) -> tuple[Real, Real]:
    order = np.argsort(frequency_hz, kind="stable")
    if len(repeats := np.flatnonzero(np.diff(frequency_hz[order]) == 0)):
        first, second = order[repeats[0] : repeats[0] + 2]
        raise InputError(
            f"{name}, line {rows[second].line}: {format_frequency(frequency_hz[second])} is repeated "
            f"from line {rows[first].line}. Keep one curve, with enough digits to tell its frequencies apart."
        )
    if len(order) < 2:
        raise InputError(f"{name}: one point is not a curve. Give at least two frequencies.")
    return frequency_hz[order], ar_db[order]
