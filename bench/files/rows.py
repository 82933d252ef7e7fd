"""The rows of a text or CSV file, as a spreadsheet or an editor saved it."""

import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path

from sequences.errors import InputError
from sequences.text import read_text

MAX_BYTES = 20_000_000
MAX_LINES = 250_000
SEPARATORS = "\t;|,"


@dataclass(frozen=True)
class Row:
    line: int
    cells: tuple[str, ...]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def read_table_text(path: str | Path) -> tuple[str, str | None]:
    """The file's text, and the separator that Excel's `sep=` line declares in it."""
    text = read_text(path, MAX_BYTES)
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{path}: there are over {MAX_LINES:,} lines, which is the limit. Split the file.")
    if long := re.search(r"^.{10001}", text, re.MULTILINE):
        line = text.count("\n", 0, long.start()) + 1
        raise InputError(f"{path}, line {line}: it is over 10,000 characters long. Put one entry on a line.")
    declared = re.match(r'(\n*+)"?sep=([^"\n]).*', text, re.IGNORECASE)
    return (declared[1] + text[declared.end() :], declared[2]) if declared else (text, None)


def split_rows(text: str, separator: str, name: str) -> list[Row]:
    """The rows that hold anything, with their cells trimmed. A space stands for any run of blanks."""
    if separator == " ":
        text = re.sub(r"[^\S\n]+", " ", text)
    reader = csv.reader(io.StringIO(text + "\n\x1e"), delimiter=separator, skipinitialspace=True)
    rows, line, cells = [], 1, [""]
    try:
        for cells in reader:
            if any(trimmed := tuple(cell.strip() for cell in cells)):
                rows.append(Row(line, trimmed))
            line = reader.line_num + 1
    except csv.Error:
        cells = []
    # A quote that is never closed takes in the rest of the file, and with it the marker at the end.
    if cells != ["\x1e"]:
        line = rows[-1].line if cells and rows else line
        raise InputError(f"{name}, line {line}: a quotation mark is never closed. Close or remove it.")
    return rows
