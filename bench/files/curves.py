"""An axial-ratio curve, such as a chamber's, from a text file, a CSV file or a workbook."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bench.analysis.measurement import Real
from bench.files.choosing import ColumnChoice, UploadedFile, choose_sheet, column_name, counted, is_counter
from bench.files.curve_scale import find_scale, in_decibels
from bench.files.curve_table import CurveTable, find_separator, find_table
from bench.files.curve_words import (
    AXIAL_RATIO,
    FREQUENCY_UNIT,
    FREQUENCY_WORD,
    NUMERIC,
    UNIT_HEADING,
    frequency_unit,
    is_other_quantity,
    may_rival,
    names_axial_ratio,
    names_frequency,
)
from bench.files.rows import ALIGNED, Row, Sheet, is_no_value
from sequences.errors import InputError
from sequences.text import shorten
from sequences.units import format_frequency, parse_frequency_hz, parse_level

_OPTION = "--chamber-column (chamber_column in Python)"
_PAGE_OPTION = 'the field "Column of that curve"'
# One unit at most puts a curve in this band, as its ends are a factor of 1,000 apart.
_BAND_HZ = (0.3e9, 300e9)
_UNITS_HZ = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9}
#: Outside this band a stated unit is wrong, or a thousands separator has been taken for a decimal point.
_CREDIBLE_HZ = (30e6, 2e12)

_OWN_COLUMN = re.compile(r"(?:port\d|third_port|published_worse|published_better)_ar_db")


@dataclass(frozen=True)
class KnownCurve:
    name: str
    #: Rising.
    frequency_hz: Real
    ar_db: Real
    #: One line on what was chosen, converted and skipped.
    reading: str


def read_curve(
    source: str | Path | UploadedFile,
    column: str | int | None = None,
    *,
    port: int | None = None,
) -> KnownCurve:
    """`column` is the heading, or the number from 1, of the axial ratio's column where several could hold it.

    `port` picks the column in feedbench's own table of a result.
    """
    option = _PAGE_OPTION if isinstance(source, UploadedFile) else _OPTION
    choice = ColumnChoice(None if column is None else str(column), option)
    chosen = choose_sheet(source, choice, find_separator=find_separator, fits=_holds_a_curve, as_shown=False)
    sheet = chosen.sheet
    table = find_table(sheet)
    across, down = _columns(sheet, table, chosen.choice, port)
    rows = _data_rows(table, across, down)
    _check_cell_counts(sheet, table, rows, across, down)
    levels = [row.cell(down) for row in rows]
    # A workbook's numbers have a decimal point, whatever its text cells have.
    plain = _decimal_reader([row.cell(across) for row in rows], levels) if sheet.separator else str

    def read(index: int, parse: Callable[[str], float]) -> Real:
        values, parse = [], cache(parse)
        for row in rows:
            if index in row.faults or not row.cell(index):
                fault = row.faults.get(index, "the cell is empty. Fill it in, or remove the row.")
                raise sheet.refusal(row, fault, index)
            try:
                values.append(parse(row.cell(index)))
            except InputError as error:
                raise sheet.refusal(row, str(error), index) from None
        return np.array(values)

    used = {row.line for row in (*rows, *table.heading_rows)}
    skipped = [row for row in sheet.rows if row.line not in used]
    remarks: list[str] = []
    stated = _stated_frequency_unit(sheet, table.headings[across], rows, across)
    frequency_hz = read(across, lambda cell: parse_frequency_hz(plain(cell) + stated * _is_bare(cell)))
    if not stated and any(_is_bare(row.cell(across)) for row in rows):
        frequency_hz, unit = _scale_into_band(frequency_hz, sheet)
        remarks.append(f"frequencies from {column_name(table.headings, across)}, taken as {unit}")
    elif sum(map(names_frequency, table.headings)) > 1:
        remarks.append(f"frequencies from {column_name(table.headings, across)}")
    scale = find_scale(sheet, table.headings, rows, down, notes=skipped)
    # No axial ratio runs to thousands, so its comma marks decimals.
    values = read(down, lambda cell: parse_level(re.sub(r"\s?:\s?1$", "", cell).replace(",", "."), "dB"))
    ar_db = in_decibels(values, sheet, rows, down, is_ratio=scale == "ratio")
    if scale == "ratio":
        remarks.append("AR converted from a voltage ratio to dB")
    elif scale is None:
        doubt = " (if it is a voltage ratio, head it 'AR (V/V)')" * bool(values.min() >= 1)
        remarks.append(f"AR taken as dB{doubt}")
    order = _order(frequency_hz, sheet, rows)
    if (np.diff(order) < 0).any():
        remarks.append("sorted by frequency")
    taken = f"{counted(len(rows), 'point')} from {column_name(table.headings, down)}"
    reading = chosen.account(taken, used=rows, skipped=skipped, remarks=remarks)
    return KnownCurve(Path(sheet.file).name, frequency_hz[order], ar_db[order], reading)


def _holds_a_curve(sheet: Sheet) -> bool:
    try:
        headings = find_table(sheet).headings
    except InputError:
        return False
    return any(map(names_axial_ratio, headings)) or not any(map(is_other_quantity, headings))


def _stated_frequency_unit(sheet: Sheet, heading: str, rows: list[Row], column: int) -> str:
    """By the heading, or by the cells beside the frequencies."""
    stated = frequency_unit(heading)
    for row in rows:
        unit = row.cell(column + 1)
        if FREQUENCY_UNIT.fullmatch(unit) and (stated := stated or unit).lower() != unit.lower():
            raise sheet.refusal(row, f"{unit} stands among frequencies in {stated}. Give all in one unit.")
    return stated


def _is_bare(cell: str) -> bool:
    return bool(NUMERIC.fullmatch(cell)) and not FREQUENCY_UNIT.search(cell)


def _columns(sheet: Sheet, table: CurveTable, choice: ColumnChoice, port: int | None) -> tuple[int, int]:
    """The column of the frequencies, and that of the axial ratio."""
    headings = table.headings
    sample = table.rows[:: len(table.rows) // 200 + 1]
    filled = [i for i in range(len(headings)) if any(NUMERIC.fullmatch(row.cell(i)) for row in sample)]
    numbered = [
        [row.cell(i) for row in table.rows[:200] if NUMERIC.fullmatch(row.cell(i))] for i in filled[:1]
    ]
    if len(filled) > 2 and is_counter(numbered[0]) and not names_frequency(headings[filled[0]]):
        filled = filled[1:]
    others = [i for i, heading in enumerate(headings) if not AXIAL_RATIO.search(heading)]
    frequencies = (
        [i for i in others if FREQUENCY_WORD.search(headings[i])]
        or [i for i in others if names_frequency(headings[i]) and i in filled]
        or [i for i in filled[:1] if i in others and not is_other_quantity(headings[i])]
    )
    frequencies = [i for i in frequencies if i in filled] or frequencies
    if not frequencies:
        raise InputError(
            f"{sheet.name}: no column seems to hold frequencies; the headings are "
            f"{', '.join(shorten(heading) for heading in headings[:16])}. Head one 'Frequency (GHz)'."
        )
    named = [i for i, heading in enumerate(headings) if names_axial_ratio(heading)]
    named = [i for i in named if i in filled or not UNIT_HEADING.fullmatch(headings[i])]
    columns = [i for i in sorted({*filled, *named}) if i not in frequencies]
    if not columns:
        raise InputError(f"{sheet.name}: it holds only frequencies. Add a column of AR.")
    if choice.asked:
        down = choice.among(sheet, headings, columns)
    else:
        fitting = [i for i in named if headings[i] == f"port{port}_ar_db"] or named
        if not fitting and len(columns) == 1 and not is_other_quantity(headings[columns[0]]):
            fitting = columns
        elif len(fitting) == 1:
            fitting = [i for i in columns if i in fitting or may_rival(headings[i], headings[fitting[0]])]
        if len(fitting) != 1:
            problem = "cannot tell which column holds the axial ratio"
            raise choice.refusal(sheet, problem, headings, columns, fitting)
        down = fitting[0]
    return _frequency_column(sheet, table, frequencies, down, named), down


def _frequency_column(
    sheet: Sheet, table: CurveTable, frequencies: list[int], down: int, curves: list[int]
) -> int:
    """Curves side by side each have their frequencies to their left. One in two units is the same column."""
    nearest = max((i for i in frequencies if i < down), default=frequencies[-1])
    previous = max((i for i in curves if i < min(nearest, down)), default=-1)
    first, *rivals = [i for i in frequencies if previous < i <= nearest]

    def digits(column: int) -> list[str]:
        return [re.sub(r"(?i)e.*|\D", "", row.cell(column)).strip("0") for row in table.rows[:20]]

    for rival in rivals:
        if digits(rival) != digits(first):
            raise InputError(
                f"{sheet.name}: {column_name(table.headings, first)} and "
                f"{column_name(table.headings, rival)} may both hold the frequencies. Remove or rename one."
            )
    return first


def _data_rows(table: CurveTable, across: int, down: int) -> list[Row]:
    """Leave out the remarks below the table. Text among the data stays, to be refused."""
    rows = list(table.rows)
    # feedbench itself leaves a cell empty where it has no value.
    if _OWN_COLUMN.fullmatch(table.headings[down]):
        rows = [row for row in rows if row.cell(down)] or rows
    while len(rows) > 1:
        frequency, value, label = rows[-1].cell(across), rows[-1].cell(down), rows[-1].filled[0]
        is_remark = re.match(r"\W*[^\W\d_]{2}", label) and not is_no_value(label)
        if (frequency or value) and not (is_remark and not re.match(r"[-+.,]?\d", frequency)):
            break
        if not frequency and NUMERIC.fullmatch(value) and not _is_summary(label):
            break
        rows.pop()
    return rows


def _is_summary(label: str) -> bool:
    return bool(re.match(r"(?i)mean|av[eg]|min|max|worst|best|st\w*dev|total|sum|mittel|moyenne", label))


def _check_cell_counts(sheet: Sheet, table: CurveTable, rows: list[Row], across: int, down: int) -> None:
    """Refuse a row whose numbers may have slipped into the wrong columns."""
    usual = Counter(len(row.filled) for row in rows).most_common(1)[0][0]
    headed = max((i + 1 for i, heading in enumerate(table.headings) if heading), default=0)
    width = headed if headed > max(across, down) else max(usual, down + 1, across + 1)
    numbered = is_counter([row.cell(across) for row in rows])
    for row in rows:
        if sheet.separator in (" ", ALIGNED) and usual > len(row.filled) > max(across, down):
            raise sheet.refusal(row, "a cell is missing, and blanks do not show which. Fill it in.")
        has_more = sheet.separator and any(map(NUMERIC.fullmatch, row.cells[width:]))
        if has_more and (numbered or (sheet.separator in (",", " ") and row.cell(down).isdigit())):
            raise sheet.refusal(
                row,
                "there are more cells than headings, as when commas both part the cells and mark decimals. "
                "Save it with semicolons, or give each column a heading.",
            )


def _decimal_reader(frequencies: list[str], levels: list[str]) -> Callable[[str], str]:
    """Settle a frequency of "3,600" or "3.600" by how the file's other numbers mark their decimals."""
    sure = (
        re.search(r"^[-+]?0?([.,])\d|([.,])(?:\d{1,2}|\d{4,})(?![\d.,])|\d{4}([.,])\d", cell)
        for cell in frequencies
    )
    marks = {match[match.lastindex or 0] for match in sure if match}
    marks |= set("".join(levels)) & {".", ","}
    if marks == {","}:
        return lambda cell: re.sub(r"\.(?=\d{3})", "", cell).replace(",", ".")
    if marks == {"."}:
        return lambda cell: re.sub(r",(?=\d{3})", "", cell)
    return lambda cell: cell


def _scale_into_band(values: Real, sheet: Sheet) -> tuple[Real, str]:
    for unit, scale in _UNITS_HZ.items():
        if _BAND_HZ[0] / scale <= values.min() and values.max() < _BAND_HZ[1] / scale:
            return np.round(values * scale, 3), unit
    raise InputError(
        f"{sheet.name}: cannot tell the unit of frequencies from {values.min():g} to {values.max():g}. "
        "Name it in the column's heading, such as 'Frequency (GHz)'."
    )


def _order(frequency_hz: Real, sheet: Sheet, rows: list[Row]) -> NDArray[np.intp]:
    order = np.argsort(frequency_hz, kind="stable")
    for end in order[[0, -1]]:
        if not _CREDIBLE_HZ[0] <= frequency_hz[end] <= _CREDIBLE_HZ[1]:
            raise sheet.refusal(
                rows[end],
                f"{format_frequency(frequency_hz[end])} is no frequency of a feed. "
                "Check the unit in the heading, and remove any thousands separator.",
            )
    if len(repeats := np.flatnonzero(np.diff(frequency_hz[order]) == 0)):
        first, second = order[repeats[0] : repeats[0] + 2]
        raise sheet.refusal(
            rows[second],
            f"{format_frequency(frequency_hz[second])} is repeated "
            f"from {sheet.line_word} {rows[first].line}. "
            "Keep one curve, with enough digits to tell its frequencies apart.",
        )
    if len(order) < 2:
        raise InputError(f"{sheet.name}: one point is not a curve. Give at least two frequencies.")
    return order
