"""Where a list's headings and entries stand in a file, among titles and notes."""

import re

from bench.files import serial_words as words
from bench.files.choosing import plain_heading
from bench.files.rows import ALIGNED, SEPARATORS, Row, Sheet
from bench.files.serial_words import HeadingKind, heading_kind, is_code

_HEADING_WITHIN_ROWS = 50
SAMPLE_ROWS = 500
MOST_COLUMNS = 256


def has_serial_heading(sheet: Sheet) -> bool:
    return any(_kind(row) >= HeadingKind.UNIT for row in sheet.rows[:_HEADING_WITHIN_ROWS])


def find_separator(text: str) -> str:
    """The separator that most lines hold. A lone column may have commas in a few of its entries."""
    lines = [line.strip(" ") for line in text.split("\n", SAMPLE_ROWS)[:SAMPLE_ROWS] if line.strip()]
    lines = [re.sub(r'"[^"]*"', "x", line) for line in lines if not line.startswith("# ")]
    lines = [line for line in lines if not re.fullmatch(r"(?i)\d,\d+E\+?\d+|\d+,00?|\d{1,3}(,\d{3})+", line)]
    for separator in (*SEPARATORS, ALIGNED):
        split = [line.split(separator)[:MOST_COLUMNS] for line in lines if separator in line]
        headed = any(heading_kind(cell) == HeadingKind.SERIAL for cells in split[:20] for cell in cells)
        if headed or 2 * len(split) > len(lines):
            return separator
    return "\t"


def _kind(row: Row) -> HeadingKind:
    """The surest heading in a row. Beside a serial number, a word such as "unit" is a remark."""
    kinds = [heading_kind(cell) for cell in row.filled[:MOST_COLUMNS]]
    best = max(kinds)
    codes = sum(is_code(cell) or words.is_kept_part(cell) for cell in row.filled)
    if codes and best != HeadingKind.SERIAL and sum(map(bool, kinds)) <= max(codes, len(kinds) / 2):
        return HeadingKind.UNKNOWN
    return best


def find_header(rows: list[Row], asked: str | None) -> Row | None:
    """The row of headings. Above it may stand titles, and notes such as "Serial, MY1234" of an instrument."""
    top = [row for row in rows[:_HEADING_WITHIN_ROWS] if not row.is_rule]
    if asked and not asked.isdigit():
        named = [row for row in top if plain_heading(asked) in map(plain_heading, row.cells)]
        if named and (len(asked) > 1 or named[0] is top[0]):
            return named[0]
    # A comment is the row of headings only if it reads as one alone: "# Serial, Note".
    kinds = [
        HeadingKind.UNKNOWN
        if row.cell(0).startswith("# ") and _kind(row) != HeadingKind.SERIAL
        else _kind(row)
        for row in top
    ]

    def rank(index: int) -> tuple[bool, bool, int]:
        row, below = top[index], top[index + 1 : index + 3]
        is_title = any(
            len(other.filled) > len(row.filled) and kind and not any(map(is_code, other.cells))
            for other, kind in zip(below, kinds[index + 1 :], strict=False)
        )
        is_sure = kinds[index] >= HeadingKind.QUALIFIED and not is_title
        return is_sure, not is_title and not any(map(is_code, row.cells)), -index

    data = next((i for i, row in enumerate(top) if not kinds[i] and _is_data(row, top[i + 1 :])), len(top))
    possible = [i for i, kind in enumerate(kinds) if kind >= HeadingKind.QUALIFIED or (kind and i < data)]
    if not possible:
        return None
    best = max(possible, key=rank)
    # Of rows with no sure heading, such as "Customer, Acme" and "Part, Unit no.", the last heads the table.
    return top[best if rank(best)[0] else max(i for i in possible if i < data or i == best)]


def _is_data(row: Row, below: list[Row]) -> bool:
    """Whether a row holds a code, with another code or nothing under it."""
    return any(
        is_code(cell) and (not below or is_code(below[0].cell(i))) and not words.DATE.fullmatch(cell)
        for i, cell in enumerate(row.cells)
        if i == 0 or not heading_kind(row.cell(i - 1))
    )


def without_titles(rows: list[Row]) -> list[Row]:
    """Drop the first lines if they are sentences or name a lot, where the lines below do not."""

    def is_title(row: Row) -> bool:
        text = " ".join(row.filled)
        if re.match(r"(?i)(?:lot|batch|order|date|charge|customer|operator)\b(?::|\s)", text):
            return True
        first = text.split()[0] if text.split() else ""
        is_prose = all(len(cell.split()) > 2 for cell in row.filled)
        return is_prose and not is_code(first) and not words.is_kept_part(text)

    start = next((index for index, row in enumerate(rows[:10]) if not is_title(row)), 0)
    return rows if start and 2 * sum(map(is_title, rows[start:])) >= len(rows[start:]) else rows[start:]
