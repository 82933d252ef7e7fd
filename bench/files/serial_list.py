"""A list of serial numbers, from a text or CSV file."""

import re
from pathlib import Path

from bench.files.rows import SEPARATORS, Row, read_table_text, split_rows
from sequences.errors import InputError
from sequences.serials import clean_serial
from sequences.text import shorten

# In order of preference: a sheet may have both "ID" and "Serial number".
_HEADINGS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"(?:(?:dut|feed|part|unit)\W?_?)?(?:serials?|s[/.]?n|ser\.? ?n[or])"
        r"[\W_]*(?:n[or°º]|num|numbers?|id)?\W*|serien\W?n\w+\.?|n\w*\W* de s[eé]rie|matricola",
        r"(?!ref)[^\d]{0,20}\bserial\b[^\d]{0,20}",
        r"(?:dut|barcode|feed|unit|part|id)s?(?:[\W_]?id)?\W*",
    )
]
_SCIENTIFIC = re.compile(r"\d(?:[.,]\d+)?E\+\d\d", re.IGNORECASE)
_NOT_A_SERIAL = re.compile(r"\D*|\d+[.,]\d+|\d{1,4}([-/.])\d\d?\1\d{1,4}(?:[ T].*)?")
_REMARK = re.compile(r"#(?:\s|$)|(?:total|count)\s*(?:$|:|\s\d)", re.IGNORECASE)


def read_serials(path: str | Path, pattern: str | None = None) -> list[str]:
    """The serial numbers in the file's order, each once. All must match `pattern`."""
    name = str(path)
    text, separator = read_table_text(path)
    rows = split_rows(text, separator or _separator(text), name)
    serials: dict[str, None] = {}
    for line, cell in _serial_cells(rows, name):
        if _SCIENTIFIC.fullmatch(cell):
            raise InputError(
                f"{name}, line {line}: {cell} is a serial number that a spreadsheet has rounded. "
                "Format the column as text, enter the numbers again, and save it."
            )
        # Spreadsheets keep a cell as text by writing it ="007" or '=A.
        cell = re.sub(r"""^="(.*)"$|^'([-=+@].*)""", r"\1\2", cell)
        try:
            serials[clean_serial(cell, pattern)] = None
        except InputError as error:
            cause = str(error).partition(". Check the label")[0].partition(". Scan or type")[0].rstrip(".")
            raise InputError(f"{name}, line {line}: {cause}. Correct or remove the line.") from None
    if not serials:
        raise InputError(f"{name}: the file holds no serial numbers. Put one on each line.")
    return list(serials)


def _separator(text: str) -> str:
    """The separator that most lines hold. A lone column may have commas in a few of its entries."""
    lines = [line.strip(" ") for line in text.split("\n", 500)[:500] if line.strip()]
    lines = [re.sub(r'"[^"]*"', "x", line) for line in lines if not _SCIENTIFIC.fullmatch(line)]
    for separator in SEPARATORS:
        headed = any(
            separator in line and any(_HEADINGS[0].fullmatch(cell.strip()) for cell in line.split(separator))
            for line in lines[:20]
        )
        if headed or 2 * sum(separator in line for line in lines) > len(lines):
            return separator
    return "\t"


def _serial_cells(rows: list[Row], name: str) -> list[tuple[int, str]]:
    for heading in _HEADINGS:
        for index, row in enumerate(rows[:20]):
            columns = [i for i, cell in enumerate(row.cells) if heading.fullmatch(cell)]
            # Below the first serial number, a word such as "unit" is a remark.
            if columns and not any(
                re.fullmatch(r"\S*\d\S*", cell) for cell in row.cells if heading != _HEADINGS[0]
            ):
                return _below_heading(rows[index:], columns, name)
    rows = _without_title([row for row in rows if not _REMARK.match(row.cell(0))])
    if len(rows) == 1 and len({_shape(cell) for cell in rows[0].cells if cell}) == 1:
        return [(rows[0].line, cell) for cell in rows[0].cells if cell]
    column = _unheaded_column(rows, name)
    return [(row.line, row.cell(column)) for row in rows]


def _shape(cell: str) -> str:
    """What the serial numbers of one series have in common."""
    return re.sub(r"\d+", "9", cell)


def _below_heading(rows: list[Row], columns: list[int], name: str) -> list[tuple[int, str]]:
    header, *body = rows
    if len(columns) > 1:
        listed = " and ".join(shorten(header.cell(i)) for i in columns[:2])
        raise InputError(
            f"{name}, line {header.line}: {listed} may both hold the serial numbers. Rename one."
        )
    return [
        (row.line, row.cell(columns[0]))
        for row in body
        if row.cells != header.cells and not _REMARK.match(row.cell(0))
    ]


def _without_title(rows: list[Row]) -> list[Row]:
    """Drop the first lines if they are words, where every line below is a code with a digit in it."""

    def is_title(row: Row) -> bool:
        return not re.search(r"\d", "".join(row.cells)) or all(len(c.split()) > 2 for c in row.cells if c)

    start = next((index for index, row in enumerate(rows[:4]) if not is_title(row)), 0)
    return rows if any(map(is_title, rows[start:])) else rows[start:]


def _unheaded_column(rows: list[Row], name: str) -> int:
    """The first column if it can hold serial numbers, or else the only one that can."""
    width = max((len(row.cells) for row in rows), default=1)
    columns = {i: cells for i in range(min(width, 50)) if any(cells := [row.cell(i) for row in rows[:500]])}
    if len(columns) < 2:
        return next(iter(columns), 0)
    counter = [str(number + 1) for number in range(len(rows[:500]))]
    possible = [
        i
        for i, cells in columns.items()
        if 2 * len(set(cells)) > len(cells) and not all(map(_NOT_A_SERIAL.fullmatch, cells))
    ]
    possible = [i for i in possible if columns[i] != counter] or possible
    shapes = [_shape(columns[i][0]) for i in possible]
    if len(possible) == 1 or (possible and possible[0] == min(columns) and shapes[0] not in shapes[1:]):
        return possible[0]
    raise InputError(f"{name}: cannot tell which column holds the serial numbers. Head it 'Serial number'.")
