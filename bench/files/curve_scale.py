"""Whether a curve's axial ratio is in dB or is a voltage ratio, and its values in dB."""

import re

import numpy as np

from bench.analysis.measurement import Real
from bench.files.curve_words import (
    AXIAL_RATIO,
    FREQUENCY_UNIT,
    NUMERIC,
    UNIT_HEADING,
    hints_at_a_ratio,
    names_frequency,
    stated_scale,
)
from bench.files.rows import Row, Sheet
from sequences.errors import InputError
from sequences.text import shorten

#: Chamber software writes 99.9, 999 or 9.91E37 where it has no value.
_CREDIBLE_BELOW_DB = 99.0


def find_scale(
    sheet: Sheet, headings: list[str], rows: list[Row], column: int, *, notes: list[Row]
) -> str | None:
    """Either "dB" or "ratio", by the heading, the cells and any column of units. None if none says."""
    heading, cells = headings[column], [row.cell(column) for row in rows]
    stated = {stated_scale(heading)} | {"dB" for cell in cells if cell.lower().endswith("db")}
    for unit in sorted(_unit_cells(headings, rows, column)):
        stated.add(scale := stated_scale(f"({unit})"))
        heading = unit if scale == "other" else heading
    stated = (stated | {"ratio" for cell in cells if re.search(r":\s?1$", cell)}) - {None}
    remedy = "Head the column 'AR (dB)' or 'AR (V/V)', and give every value in that unit."
    if "other" in stated:
        raise InputError(f"{sheet.name}: {shorten(heading)} is not in dB or a voltage ratio. {remedy}")
    if len(stated) > 1:
        raise InputError(f"{sheet.name}: the axial ratio is marked both as dB and as a ratio. {remedy}")
    for row in () if stated else (*notes[:50], *rows[:50]):
        if hints_at_a_ratio(" ".join(row.cells)):
            raise sheet.refusal(row, f"this may mean that the axial ratio is not in dB. {remedy}")
    return next(iter(stated), None)


def in_decibels(values: Real, sheet: Sheet, rows: list[Row], column: int, *, is_ratio: bool) -> Real:
    if (too_low := values < (1 if is_ratio else 0)).any():
        row = rows[int(too_low.argmax())]
        raise sheet.refusal(
            row,
            f"an axial ratio of {row.cell(column)} is below that of a perfect circle. "
            "Check the column and its unit, and remove any sign that marks the hand.",
        )
    ar_db = 20 * np.log10(values) if is_ratio else values
    if (too_high := ar_db >= _CREDIBLE_BELOW_DB).any():
        row = rows[int(too_high.argmax())]
        raise sheet.refusal(
            row, f"{row.cell(column)} is too large for an axial ratio. Check the column, or remove the row."
        )
    return ar_db


def _unit_cells(headings: list[str], rows: list[Row], column: int) -> set[str]:
    """What a column of units says. One that follows another column of numbers is that column's."""
    units: set[str] = set()
    for index in range(max(len(headings), column + 2)):
        heading = "".join(headings[index : index + 1])
        cells = {row.cell(index) for row in rows} - {""}
        follows_numbers = index > 1 and index - 1 != column and NUMERIC.fullmatch(rows[0].cell(index - 1))
        follows_other = follows_numbers and not any(map(names_frequency, headings[index - 1 : index]))
        if UNIT_HEADING.fullmatch(heading) and (AXIAL_RATIO.search(heading) or not follows_other):
            # "Unit" also heads serial numbers, which are no unit of measure.
            units |= {cell for cell in cells if not FREQUENCY_UNIT.search(cell) and stated_scale(f"({cell})")}
        elif index == column + 1:
            units |= {cell for cell in cells if re.fullmatch(r"(?i)db|v ?/ ?v", cell)}
    return units
