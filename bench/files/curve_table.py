"""Where a curve's headings and numbers stand in a file, among titles, notes and comments."""

import re
import unicodedata
from dataclasses import dataclass

from bench.files.curve_words import AXIAL_RATIO, FREQUENCY_WORD, NUMERIC, names_frequency
from bench.files.rows import ALIGNED, SEPARATORS, Row, Sheet, is_no_value, is_spreadsheet_error, split_rows
from sequences.errors import InputError

_ONLY_A_UNIT = re.compile(
    r"(?i)\W*+(?:in )?(?:[kmg]?hz|db\w{0,2}|deg\w*|rad|[cfk]|m?s|v/v|w/w|lin(?:ear)?|ratio|mag|abs)?\W*+"
)
_SAMPLE_ROWS = 500
_MOST_COLUMNS = 256


@dataclass(frozen=True)
class CurveTable:
    #: One for each column, blank where it has none.
    headings: list[str]
    #: From the headings to the end of the file, with no comments. The last may be remarks.
    rows: list[Row]
    heading_rows: list[Row]


def count_numbers(row: Row) -> int:
    return sum(bool(NUMERIC.fullmatch(cell)) for cell in row.cells)


def find_separator(text: str) -> str:
    """The separator that gives most rows of numbers, and then the fewest other cells in them."""
    sample = "\n".join(text.split("\n", _SAMPLE_ROWS)[:_SAMPLE_ROWS]).replace('"', "")

    def score(separator: str) -> tuple[int, int]:
        rows = [row for row in split_rows(sample, separator, "") if count_numbers(row) >= 2]
        whole = [row for row in rows if not any(re.search(r"\d[\t;|]|[\t;|]\d", cell) for cell in row.cells)]
        return len(whole), -sum(bool(re.search(r"\d\s+\d", cell)) for row in whole for cell in row.cells)

    separator = max((*SEPARATORS, " "), key=score)
    # Wide gaps keep the words of a heading together, if the headings have them too.
    if separator == " " and score(ALIGNED) == score(" "):
        rows = split_rows(sample, ALIGNED, "")
        width = next((len(row.filled) for row in rows if _is_data(row)), 0)
        if any(len(row.filled) == width and any(map(names_frequency, row.cells)) for row in rows):
            return ALIGNED
    return separator


def find_table(sheet: Sheet) -> CurveTable:
    rows = [row for row in sheet.rows if not row.is_rule]
    numeric = [_is_data(row) for row in rows[:_SAMPLE_ROWS]]
    starts = [i for i, is_data in enumerate(numeric) if is_data and not (i and numeric[i - 1])]
    if not starts:
        for row in rows:
            for column, fault in row.faults.items():
                raise sheet.refusal(row, fault, column)
        raise InputError(
            f"{sheet.name}: no row holds two numbers. Save a column of frequencies and one of AR in dB."
        )
    # Notes above the table may hold numbers too, so prefer the data that follow a frequency heading.
    headed = (start for start in starts[:20] if _has_frequency(_heading_rows(rows[:start])))
    start = next(headed, starts[0])
    if numeric[starts[0] : starts[0] + 3] == [True] * 3 and NUMERIC.fullmatch(rows[starts[0]].filled[0]):
        start = starts[0]
    width = min(max(len(row.cells) for row in rows[start : start + 50] if _is_data(row)), _MOST_COLUMNS)
    above = _heading_rows(rows[:start])
    if _has_frequency(above):
        start = rows.index(above[-1]) + 1
    # With no such heading, the table begins with the first row that does not begin with a word.
    while start and rows[start - 1] not in above and not _is_word(rows[start - 1].filled[0]):
        start -= 1
    parts = [_heading_cells(row, width) if sheet.separator == " " else row.cells for row in above]
    if sheet.separator == " ":
        width = min(width, len(rows[starts[0]].filled)) if start <= starts[0] else width
    width = min(max([width, *map(len, parts)]), _MOST_COLUMNS)
    headings = [
        " ".join(word for part in parts for word in "".join(part[i : i + 1]).split())
        .lstrip("#!% ")
        .strip('"')[:200]
        for i in range(width)
    ]
    # Asian keyboards type full-width letters and brackets.
    headings = [unicodedata.normalize("NFKC", heading) for heading in headings]
    repeats = [row.cells for row in above]
    body = [row for row in rows[start:] if not _is_comment(row) and row.cells not in repeats]
    return CurveTable(headings, body, [row for row, part in zip(above, parts, strict=True) if part])


def _is_comment(row: Row) -> bool:
    first = row.cell(0)
    return first.startswith(("#", "!", "%", "//")) and not is_spreadsheet_error(first)


def _is_word(cell: str) -> bool:
    return not is_no_value(cell) and not re.match(r"[-+−.,<>~]?\d", cell)


def _is_data(row: Row) -> bool:
    """Two numbers, unless they head columns, as the angles in "Frequency, 0, 90" do."""
    return count_numbers(row) >= 2 and not _is_comment(row) and not names_frequency(row.filled[0])


def _has_frequency(rows: list[Row]) -> bool:
    return any(names_frequency(cell) for row in rows for cell in row.cells)


def _heading_rows(above: list[Row]) -> list[Row]:
    """The nearest row of words above the data, with the one before it if the headings take two rows."""
    for index in reversed(range(max(0, len(above) - 50), len(above))):
        row = above[index]
        if _is_data(row):
            break
        has_frequency = _has_frequency([row]) and len(row.filled) > 1
        only_units = all(map(_ONLY_A_UNIT.fullmatch, row.cells)) and any(map(_is_word, row.cells))
        is_words = sum(map(_is_word, row.cells)) > 1 or any(map(AXIAL_RATIO.search, row.cells[1:]))
        if count_numbers(row) and index < len(above) - 1:
            continue
        if not (has_frequency or only_units or (is_words and not _is_comment(row))):
            continue
        before = above[index - 1] if index else None
        if before and len(before.filled) > 1 and not count_numbers(before):
            names = any(FREQUENCY_WORD.search(cell) or AXIAL_RATIO.search(cell) for cell in row.cells)
            if only_units:
                return [before, row]
            if not names and _has_frequency([before]):
                under = next(row.cell(i) for i, cell in enumerate(before.cells) if names_frequency(cell))
                if _ONLY_A_UNIT.fullmatch(under):
                    return [before, row]
                if any(map(AXIAL_RATIO.search, before.cells)):
                    return [before]
        return [row]
    return []


def _heading_cells(row: Row, width: int) -> tuple[str, ...]:
    """Blanks as separators also split a heading such as "Axial ratio (dB)", so join its words again.

    Words that cannot be matched with the columns head none of them.
    """
    cells = [cell for cell in row.filled if cell not in ("#", "%", "!", "//")]
    if len(cells) > width:
        joined: list[str] = []
        for cell in cells:
            if joined and re.fullmatch(r"(?i)[(\[/].*|in|ratio|[kmg]?hz|db|lin(?:ear)?|v/v", cell):
                joined[-1] += f" {cell}"
            else:
                joined.append(cell)
        cells = joined
    if width == 2 < len(cells) and names_frequency(cells[0]):
        cells = [cells[0], " ".join(cells[1:])]
    return tuple(cells) if len(cells) == width else ()
