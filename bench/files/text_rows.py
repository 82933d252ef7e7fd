"""Lines and rows of numbers in CITI, MDIF and CSV files, each traceable to its line and within the limits."""

import re
from array import array
from collections.abc import Iterator

import numpy as np

from bench.analysis.measurement import Real
from bench.files.sweep_file import MAX_NUMBERS, MAX_POINTS, check_limits
from bench.files.touchstone_header import MAX_HEADER_LINES
from bench.files.touchstone_numbers import SCPI_INFINITY, not_a_number
from sequences.errors import InputError

_LONGEST_LINE = 100_000
_MOST_COLUMNS = 7000
_LINE = re.compile(r"^(?:[^\S\n]|[,;]|\"\")*+\S.*", re.MULTILINE)
_GROUPED = re.compile(r"\W*+(?:[0-9]++|[1-9][0-9]{0,2}+[.,][0-9]{3})\W*+")
_NUMERIC = re.compile(r"[\"' ]*+[-+−]?(?:[.,]?[0-9]|(?:nan|inf)\b)", re.IGNORECASE)
_NOT_OF_A_NUMBER = re.compile(r"[^-+.0-9eE ]")


def is_numeric(line: str) -> bool:
    """Whether the line begins as a number does."""
    return bool(_NUMERIC.match(line))


def check_columns(count: int, place: str) -> None:
    if count > _MOST_COLUMNS:
        raise InputError(f"{place}: past the limit of {_MOST_COLUMNS:,} columns. Save fewer traces.")


def filled_lines(text: str, name: str) -> Iterator[tuple[int, str]]:
    """Each line that holds anything, with its number, and without the padding that a spreadsheet adds."""
    number, offset, worded = 1, 0, 0
    for found in _LINE.finditer(text):
        number, offset = number + text.count("\n", offset, found.start()), found.start()
        line = found[0].strip().rstrip(" \t\xa0,;")
        while line.endswith((',""', ';""')) and len(line) <= _LONGEST_LINE:
            line = line[:-3]
        worded += not is_numeric(line)
        if len(line) > _LONGEST_LINE or worded > MAX_HEADER_LINES:
            raise InputError(
                f"{name}, line {number}: past the limit of {MAX_HEADER_LINES:,} lines of text, or of "
                f"{_LONGEST_LINE:,} characters in one. Save one sweep, as Touchstone."
            )
        quoted = len(line) > 2 and line[0] == line[-1] == '"' and '"' not in line[1:-1]
        yield number, line[1:-1].strip() if quoted else line


class NumberReader:
    """Reads one file's numbers. They may have decimal commas or points, but not both."""

    def __init__(self, name: str, file_type: str) -> None:
        self.name, self._file_type = name, file_type
        self._count = 0
        self._marks: set[str] = set()
        self._surely_decimal = False

    @property
    def may_group_thousands(self) -> bool:
        """Whether the only points or commas so far are in numbers like 3.600."""
        return bool(self._marks) and not self._surely_decimal

    def read(self, cells: list[str], line: int) -> list[float]:
        self._count += len(cells)
        if self._count > MAX_NUMBERS + MAX_POINTS:
            check_limits(self.name, 1, MAX_POINTS + 1)
        joined = " ".join(cells)
        self._marks.update(mark for mark in ".," if mark in joined)
        if len(self._marks) > 1:
            raise InputError(
                f"{self.name}, line {line}: the numbers have both points and commas, so one may group "
                "thousands. Save the file again from the analyser."
            )
        self._surely_decimal = self._surely_decimal or not all(map(_GROUPED.fullmatch, cells))
        if values := _floats(cells):
            return values
        cells = [cell.strip("\"' \t\xa0").replace(",", ".").replace("−", "-") for cell in cells]
        for cell in cells:
            if not _floats([cell]):
                raise not_a_number(cell, f"{self.name}, line {line}", self._file_type)
        return _floats(cells)


def _floats(cells: list[str]) -> list[float]:
    """Empty unless all are finite numbers."""
    try:
        values = [] if _NOT_OF_A_NUMBER.search("".join(cells)) else list(map(float, cells))
    except ValueError:
        return []
    return values if values and max(map(abs, values)) < SCPI_INFINITY else []


class NumberBlock:
    """Numbers in the order of the file, to be laid out as one row for each point."""

    def __init__(self, reader: NumberReader) -> None:
        self._reader = reader
        self._values, self._starts, self._lines = array("d"), array("q"), array("q")

    def __len__(self) -> int:
        return len(self._values)

    def add(self, cells: list[str], line: int) -> None:
        self._starts.append(len(self._values))
        self._lines.append(line)
        self._values.extend(self._reader.read(cells, line))

    @property
    def first_width(self) -> int:
        return self._starts[1] if len(self._starts) > 1 else len(self._values)

    def place(self, index: int) -> str:
        """The file and line of a number."""
        row = int(np.searchsorted(self._starts, index, side="right")) - 1
        return f"{self._reader.name}, line {self._lines[row]}"

    def table(self, width: int, *, wrapped: bool = False) -> Real:
        """Shape (N, width). Each point begins a line, and takes only that one unless `wrapped`."""
        if not self._values:
            raise InputError(
                f"{self._reader.name}: the file holds no data. Let the sweep finish, and save it again."
            )
        bounds = np.append(self._starts, len(self))
        edges = np.arange(width, len(self) + width, width)
        broken = edges[~np.isin(edges, bounds)] - width if wrapped else bounds[:-1][np.diff(bounds) != width]
        if len(broken):
            raise InputError(
                f"{self.place(int(broken[0]))}: the point here does not have the {width} numbers that "
                "the headings call for: some are missing or extra. Save or copy the file again."
            )
        check_limits(self._reader.name, 1, len(edges))
        return np.array(self._values).reshape(-1, width)
