"""A list of serial numbers, from a text file, a CSV file or a workbook."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from bench.files import serial_words as words
from bench.files.choosing import (
    ColumnChoice,
    UploadedFile,
    choose_sheet,
    column_name,
    counted,
    is_counter,
    lines_of,
)
from bench.files.rows import ALIGNED, Row, Sheet, is_no_value
from bench.files.serial_table import (
    MOST_COLUMNS,
    SAMPLE_ROWS,
    find_header,
    find_separator,
    has_serial_heading,
    without_titles,
)
from bench.files.serial_words import HeadingKind, heading_kind, is_code, shape
from bench.files.tables import unguarded
from sequences.errors import InputError
from sequences.serials import clean_serial
from sequences.text import shorten

OPTION = "--serials-column (serials_column in Python)"
_PLAIN_CODE = re.compile(r"[A-Za-z][A-Za-z0-9_-]{0,40}[0-9]")
_KEPT_AS_TEXT = re.compile(r"""^="(.*)"$|^'(\d+)$|^['‘“](.+)['’”]$""")
#: These mark feedbench's own table of runs. Whatever it holds under `dut` was tested under that name.
_OWN_HEADINGS = {"id", "dut", "lot", "status", "verdict"}


@dataclass(frozen=True)
class SerialList:
    serials: list[str]
    #: One line on what was chosen, converted and skipped.
    reading: str


def read_serials(
    source: str | Path | UploadedFile, pattern: str | None = None, column: str | int | None = None
) -> SerialList:
    """The serial numbers in the file's order, each once. All must match `pattern`.

    `column` is the heading, or the number from 1, of their column where several could hold them.
    """
    chosen = choose_sheet(
        source,
        ColumnChoice(None if column is None else str(column), OPTION),
        find_separator=find_separator,
        fits=has_serial_heading,
        as_shown=True,
    )
    sheet, choice = chosen.sheet, chosen.choice
    header = find_header(sheet.rows, choice.asked)
    rows = [
        row
        for row in sheet.rows
        if not (header and (row.line <= header.line or row.cells == header.cells))
        and not (row.is_rule or re.match(r"#(?:\s|$)", row.cell(0)))
    ]
    rows = rows if header else without_titles(rows)
    if not rows:
        raise InputError(f"{sheet.name}: it holds no serial numbers. Put one on each line.")
    own = header is not None and set(header.cells) >= _OWN_HEADINGS
    if not (header or choice.asked) and _is_one_row_of_serials(rows):
        entries, origin = [(rows[0], i) for i, cell in enumerate(rows[0].cells) if cell], "one row"
    else:
        width = min(max(len(row.cells) for row in (header or rows[0], *rows[:SAMPLE_ROWS])), MOST_COLUMNS)
        headings = [header.cell(i) if header else "" for i in range(width)]
        index = _serial_column(sheet, headings, rows[:SAMPLE_ROWS], choice)
        if not own:
            rows = _without_totals(rows, index)
            _check_layout(sheet, header, rows, index, pattern)
        entries, origin = [(row, index) for row in rows], column_name(headings, index)
    serials, remarks = _serials(sheet, entries, pattern, own=own)
    used = {row.line for row in rows} | {header.line if header else 0}
    skipped = [row for row in sheet.rows if row.line not in used]
    taken = f"{counted(len(serials), 'serial number')} from {origin}"
    return SerialList(serials, chosen.account(taken, used=rows, skipped=skipped, remarks=remarks))


def _is_one_row_of_serials(rows: list[Row]) -> bool:
    return len(rows) == 1 and len(rows[0].filled) > 1 and len(set(map(shape, rows[0].filled))) == 1


def _serial_column(sheet: Sheet, headings: list[str], rows: list[Row], choice: ColumnChoice) -> int:
    rows = [row for row in rows if not words.is_total(row.filled[0])] or rows
    cells = {i: [row.cell(i) for row in rows] for i in range(len(headings))}
    columns = [i for i in cells if headings[i] or any(cells[i])]
    if choice.asked:
        return choice.among(sheet, headings, columns)
    kinds = {i: heading_kind(headings[i]) for i in columns}
    allowed = [i for i in columns if kinds[i] != HeadingKind.OTHER]
    codes = [i for i in allowed if _could_be_serials(cells[i])]
    # Row numbers and quantities differ from row to row too.
    labels = [
        i
        for i in codes
        if not is_counter(cells[i]) and not all(re.fullmatch(r"[1-9]?\d?", cell) for cell in cells[i])
    ]
    surest = max(kinds.values(), default=HeadingKind.UNKNOWN)
    if surest >= HeadingKind.QUALIFIED:
        fitting = [i for i in columns if kinds[i] == surest]
        # In many offices "S. No." and "Serial no." head the numbers of the rows.
        fitting = [i for i in fitting if not is_counter(cells[i])] or fitting
        if len(rows) > 1 and surest == HeadingKind.SERIAL and is_counter(cells[fitting[0]]):
            fitting += [i for i in labels if i not in fitting]
        elif fitting[0] not in labels:
            fitting += [i for i in labels if i not in fitting and kinds[i] >= HeadingKind.UNIT]
    elif len(columns) == 1:
        fitting = allowed
    else:
        units = [i for i in columns if kinds[i] == HeadingKind.UNIT and re.search(r"\d", "".join(cells[i]))]
        counts = [
            i for i in codes if i not in labels and not (kinds[i] == HeadingKind.NEUTRAL and columns[2:])
        ]
        if set(units) - set(labels):
            fitting = sorted({*units, *labels}) if labels or set(units) <= set(codes) else []
        else:
            fitting = units or labels or ([] if HeadingKind.OTHER in kinds.values() else counts)
        # Beside other columns, "Part" heads part numbers more often than serial numbers.
        if all(re.fullmatch(r"(?i)(?:part|item)s?\W*", headings[i]) for i in fitting):
            fitting = []
    if len(fitting) != 1:
        problem = "cannot tell which column holds" if fitting else "no column seems to hold"
        raise choice.refusal(sheet, f"{problem} the serial numbers", headings, columns, fitting)
    return fitting[0]


def _could_be_serials(cells: list[str]) -> bool:
    """Codes that mostly differ from row to row, and are not dates or measured values."""
    given = [cell for cell in cells if not is_no_value(cell)]
    codes = [
        cell
        for cell in given
        if re.search(r"\d", cell)
        and not words.DATE.fullmatch(cell)
        and not re.fullmatch(r"-?\d+[.,](?!0$)\d+", cell)
    ]
    return 2 * len(codes) >= len(given) and 3 * len(set(given)) >= 2 * len(given) > 0


def _without_totals(rows: list[Row], column: int) -> list[Row]:
    """Drop totals that leave the serial numbers' column empty, and a last "Total: 3" that counts them."""
    rows = [row for row in rows if row.cell(column) or not words.is_total(row.filled[0])]
    if len(rows) > 1 and words.is_total(last := rows[-1].cell(column)):
        stated = re.findall(r"\d+", last)
        return rows[:-1] if stated == [str(len(rows) - 1)] else rows
    return rows


def _check_layout(
    sheet: Sheet, header: Row | None, rows: list[Row], column: int, pattern: str | None
) -> None:
    """Refuse a table in which a serial number could be lost, or something else be taken for one."""
    if not rows:
        raise InputError(f"{sheet.name}: it holds no serial numbers. Put one on each line.")
    first, shapes = rows[0].cell(column), {shape(row.cell(column)) for row in rows[:SAMPLE_ROWS]}
    has_codes = any("9" in each for each in shapes)
    if header is None:
        is_word = re.fullmatch(r"\D+", first) and not (
            words.never_a_serial(first) or words.is_kept_part(first)
        )
        in_capitals = first.isupper() and " " not in first
        in_capitals &= len(rows[0].filled) == 1 or any(map(is_code, rows[0].cells))
        if has_codes and is_word and not in_capitals and not (pattern and re.fullmatch(pattern, first)):
            raise sheet.refusal(
                rows[0],
                f"{shorten(first)} may be a heading or a serial number. "
                f"If it is a heading, give it in {OPTION}. "
                "If it is a serial number, add the heading 'Serial number' above it.",
            )
        return
    if not has_codes and any(map(is_code, header.cells[column + 1 :])):
        raise sheet.refusal(header, "the serial numbers seem to run along the row. Put one on each line.")
    for row in sheet.rows[: sheet.rows.index(header)]:
        cell = row.cell(column)
        if is_code(cell) and shape(cell) in shapes and not any(map(heading_kind, row.cells[:column])):
            raise sheet.refusal(
                row, f"{shorten(cell)} stands above the heading. Move it below, or remove it."
            )
    for row in rows if sheet.separator else ():
        extra = [cell for cell in row.cells[len(header.cells) :] if cell]
        shifted = sheet.separator == ALIGNED and column and len(row.cells) < len(header.cells)
        if shifted or (extra and (column or shape(extra[0]) in shapes)):
            raise sheet.refusal(
                row,
                f"it has {counted(len(row.cells), 'cell')} under {counted(len(header.cells), 'heading')}. "
                "Put one serial number on each line, and quotes round any cell that holds the separator.",
            )


def _serials(
    sheet: Sheet, entries: list[tuple[Row, int]], pattern: str | None, *, own: bool
) -> tuple[list[str], list[str]]:
    """The serial numbers, and remarks on those that were changed or repeated."""
    shapes = Counter(shape(row.cell(column)) for row, column in entries)
    usual_shape = min(shapes, key=lambda each: (-shapes[each], "9" not in each, each.count(" ")))
    serials: dict[str, None] = {}
    changed, repeated = [], []
    is_series = False
    for row, column in entries:
        cell = unguarded(row.cell(column)) if sheet.separator or own else row.cell(column)
        # Spreadsheets keep a cell as text by writing it ="007" or '007.
        text = cell if own or cell[:1].isalnum() else _KEPT_AS_TEXT.sub(r"\1\2\3", cell)
        # A long list is mostly one series of plain codes, and what holds for its first holds for them all.
        is_usual = _PLAIN_CODE.fullmatch(text) is not None and shape(text) == usual_shape
        is_known = own or (is_usual and is_series)
        if fault := row.faults.get(column) or (None if is_known else _fault(row, text, usual_shape, pattern)):
            raise sheet.refusal(row, fault)
        is_series |= is_usual
        try:
            serial = text if is_usual and not pattern else clean_serial(text, pattern)
        except InputError as error:
            cause = str(error).partition(". Check the label")[0].partition(". Scan or type")[0].rstrip(".")
            raise sheet.refusal(row, f"{cause}. Correct or remove the {sheet.line_word}.") from None
        if serial in serials:
            repeated.append(row)
        elif serial != row.cell(column):
            changed.append(row)
        serials[serial] = None
    *others, last = (row.cell(column) for row, column in entries)
    if not (own or pattern) and words.is_unlike_the_rest(last, others):
        raise sheet.refusal(
            entries[-1][0], _looks_like(last, "a total or a remark, being last and unlike the rest")
        )
    remarks = []
    if changed:
        remarks.append(f"a spreadsheet's or scanner's marks removed ({lines_of(sheet, changed)})")
    if repeated:
        remarks.append(f"{counted(len(repeated), 'repeat')} skipped ({lines_of(sheet, repeated)})")
    if sheet.title is not None and (bare := [s for s in serials if re.fullmatch(r"[1-9]\d*", s)]):
        remarks.append(f"check that numbers such as {bare[0]} have lost no leading zeros")
    return list(serials), remarks


def _fault(row: Row, cell: str, usual_shape: str, pattern: str | None) -> str | None:
    if not cell:
        return None
    if "\n" in cell:
        return "this cell holds several lines. Put one serial number in each, with no quotation marks."
    if words.ROUNDED.fullmatch(cell):
        return (
            f"{cell} is a serial number that a spreadsheet has rounded. "
            "Format the column as text, enter the numbers again, and save it."
        )
    if what := "a total" if cell.isdigit() and words.is_total(row.filled[0]) else words.never_a_serial(cell):
        return f"{shorten(cell)} is {what}, not a serial number. Correct or remove it."
    if not pattern and (what := words.unlike_a_serial(cell, usual_shape)):
        return _looks_like(cell, what)
    return None


def _looks_like(cell: str, what: str) -> str:
    return (
        f"{shorten(cell)} looks like {what}. Correct or remove it. "
        "If it is one serial number, scan it, or give the sequence a serial_pattern that allows it."
    )
