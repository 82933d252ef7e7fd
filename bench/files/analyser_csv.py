"""Read analysers' CSV exports: Keysight's blocks, Rohde & Schwarz's and Anritsu's tables, and their like.

Each column is known by its heading, never by its place. scikit-rf's readers go by place, and need a path.
"""

import re
from dataclasses import dataclass, field

from bench.analysis.measurement import Real
from bench.files.frequency_axis import in_hertz
from bench.files.sweep_file import SweepFile
from bench.files.text_rows import NumberBlock, NumberReader, check_columns, filled_lines, is_numeric
from bench.files.touchstone_numbers import looks_cut_short
from bench.files.traces import S_TERM, TraceColumn, other_axis, read_heading, sweep_of
from sequences.errors import InputError
from sequences.text import shorten

_FREQUENCY = re.compile(r"\W*(?:freq|stimulus|f\b|f_|[kmg]?hz\b)", re.IGNORECASE)
_OTHER_AXIS = re.compile(r"\W*(?:time|power|distance)(?!stamp)|stimulus\W*(?:[mnp]?s|dbm)\b", re.IGNORECASE)
_UNIT = re.compile(r"(?<![a-z])[kmg]?hz(?![a-z])", re.IGNORECASE)
_COUNTER = re.compile(r"pnt|point|index|no\.?|#|", re.IGNORECASE)
#: With no unit named, smaller frequencies than this could well be in kHz or MHz.
_SURELY_HZ = 1e8


@dataclass
class CsvTable:
    #: The lines of text between the last table and this one's numbers.
    preamble: list[str]
    numbers: NumberBlock
    separator: str
    last_cells: list[str] = field(default_factory=list)


def parse_csv(text: str, name: str) -> SweepFile:
    reader = NumberReader(name, "CSV")
    tables, texts = _tables(text, reader)
    notes: list[str] = []
    columns = [column for table in tables for column in _columns(table, name, notes)]
    first = tables[0].numbers
    if reader.may_group_thousands and any(column.frequency_hz.max() < 1e9 for column in columns):
        raise InputError(
            f"{first.place(0)}: in numbers like 3.600 or 3,600 the mark may be for decimals or for "
            "thousands. Save the file again with no thousands separator."
        )
    return sweep_of(
        columns,
        name=name,
        file_type="CSV",
        comments=dict.fromkeys(line.lstrip("!#% ") for line in texts if not _marks_block(line)),
        place=lambda point: first.place(point * first.first_width),
        notes=dict.fromkeys(notes),
    )


def _marks_block(line: str) -> bool:
    return bool(re.fullmatch(r"begin(?: \S+)?|end", line, re.IGNORECASE))


def _tables(text: str, reader: NumberReader) -> tuple[list[CsvTable], list[str]]:
    """The tables, and all the lines of text."""
    tables: list[CsvTable] = []
    texts: list[str] = []
    name, since, begun, number = reader.name, 0, False, 0
    for number, line in filled_lines(text, name):
        if line.startswith(('"!', '"#')):
            line = line.replace('"', "")
        if not _is_row(line, under_headings=bool(tables) or begun or any(map(_is_heading, texts[-2:]))):
            begun = line.lower() != "end" if _marks_block(line) else begun
            texts.append(line)
            continue
        fresh = texts[since:]
        if not tables or any(_marks_block(each) or _is_heading(each) for each in fresh):
            separator = next((mark for mark in ";\t," if mark in re.sub('"[^"]*"', "", line)), " ")
            tables.append(CsvTable(fresh, NumberBlock(reader), separator))
        elif stray := [each for each in fresh if not each.startswith(("!", "# "))]:
            raise InputError(
                f"{name}, above line {number}: {shorten(stray[0])} is not a row of numbers. Copy it again."
            )
        table, since = tables[-1], len(texts)
        cells = _cells(line, table.separator)
        check_columns(len(cells), f"{name}, line {number}")
        table.numbers.add(cells, number)
        table.last_cells = [*table.last_cells[-30:], cells[-1].strip('" ').replace(",", ".")]
    if not tables:
        raise InputError(f"{name}: this CSV file holds no rows of numbers. Save the sweep as Touchstone.")
    *peers, last = (cell.replace("−", "-").strip("'\xa0").encode() for cell in tables[-1].last_cells)
    ends_file = since == len(texts) and not text[-1].isspace()
    if begun or (ends_file and looks_cut_short(last, peers, ends_file=True)):
        raise InputError(f"{name}, line {number}: the CSV file is cut short. Save or copy it again.")
    separator, width = tables[-1].separator, tables[-1].numbers.first_width
    for line in texts[since:]:
        if separator != " " and line.count(separator) == width - 1 > 0 and not line.startswith(("!", "# ")):
            raise InputError(
                f"{name}, at its end: {shorten(line)} is not a row of numbers. Mend or remove it."
            )
    return tables, texts


def _is_row(line: str, *, under_headings: bool) -> bool:
    """Above the headings a title may begin with a digit, and below them a damaged row with a letter."""
    if not under_headings:
        return is_numeric(line) and not re.search(r"[:/]|[a-df-z]{2}|\d-\d", line, re.IGNORECASE)
    ends_in_number = re.search(r'[,;\t] ?"?[-+]?\d[-+.,\deE]*"?$', line[-50:])
    return is_numeric(line) or bool(ends_in_number and not line.startswith(("!", "# ")))


def _is_heading(line: str) -> bool:
    named = S_TERM.search(line) or re.search(r"(?i)(?:^|[,;\t])\W{0,3}(?:freq|stimulus|f\b)", line)
    return bool(named) and not line.startswith("!") and not re.search(r"\d[-/.]\d", line)


def _cells(line: str, separator: str) -> list[str]:
    """A separator in quotes or brackets, as in S[2,1], parts nothing."""
    if not re.search(r'["(\[]', line):
        return line.split(None if separator == " " else separator)
    cells = [""]
    for piece in re.findall(r'"[^"]{0,200}"|\([^()]{0,40}\)|\[[^\[\]]{0,40}\]|[-+.\w]+|.', line):
        if piece == separator:
            cells.append("")
        else:
            cells[-1] += piece
    return [cell for cell in cells if cell or separator != " "]


def _headings(table: CsvTable, name: str) -> list[str]:
    """One heading for each column, with what the lines around the row of headings add to it."""
    width, lines = table.numbers.first_width, [line for line in table.preamble if not _marks_block(line)]

    def row(line: str) -> list[str]:
        cells = _cells(line.lstrip("!#% "), table.separator)
        return [cell.replace('"', "").strip()[:200] for cell in cells]

    def stated(label: str) -> str:
        found = (re.match(rf"!\s*+{label}(.*)", line, re.IGNORECASE) for line in reversed(lines))
        return next((match[1].strip(" :,;\t") for match in found if match), "")

    rows = [cells for cells in map(row, lines[-2:]) if len(cells) == width]
    if stated("FREQ UNIT"):
        # A FieldFox gives the traces and their units in comments.
        axis, *traces = row(stated("DATA(?! UNIT)")) or [""]
        unit = stated("DATA UNIT")
        headings = [f"{axis} {stated('FREQ UNIT')}"]
        headings += [f"{trace} {unit}" if read_heading(trace)[1] == "other" else trace for trace in traces]
    elif len(rows) == 2 and any(_UNIT.fullmatch(cell.strip("()[]")) for cell in rows[1]):
        headings = [f"{heading} {unit}" for heading, unit in zip(*rows, strict=True)]
    else:
        headings = rows[-1] if rows else []
    if len(headings) != width:
        raise InputError(
            f"{table.numbers.place(0)}: no row of headings names the {width} columns of this CSV file. "
            "Save the sweep as Touchstone, or head them like Freq(Hz),S11(REAL),S11(IMAG)."
        )
    # Anritsu numbers the columns by trace, and lists the traces' parameters in a comment.
    terms = [term[0] for term in S_TERM.finditer(stated("PARAMETER"))]
    numbered = (re.fullmatch(r"(?!freq)([a-z]+)([0-9]{1,2})(\.\w+)?", each, re.I) for each in headings)
    return [
        f"{terms[int(found[2]) - 1]} {found[1]} {found[3] or ''}"
        if found and 0 < int(found[2]) <= len(terms) and not S_TERM.search(heading)
        else heading
        for heading, found in zip(headings, numbered, strict=True)
    ]


def _columns(table: CsvTable, name: str, notes: list[str]) -> list[TraceColumn]:
    headings = _headings(table, name)
    numbers = table.numbers.table(len(headings))
    axes = [index for index, heading in enumerate(headings) if _FREQUENCY.match(heading)]
    leading = next((heading for heading in headings if not _COUNTER.fullmatch(heading)), "")
    if _OTHER_AXIS.match(leading):
        raise other_axis(leading, f"{name} (CSV)")
    if not axes:
        raise InputError(
            f"{name}: no column of this CSV file is headed as the frequency. Save the sweep as Touchstone."
        )
    frequency_hz = _frequencies(numbers[:, axes[0]], headings[axes[0]], name, notes)
    columns: list[TraceColumn] = []
    for index, heading in enumerate(headings):
        if index in axes:
            frequency_hz = _frequencies(numbers[:, index], heading, name, notes)
        elif not _COUNTER.fullmatch(heading):
            trace, part = read_heading(heading)
            # In "S21 (dB), Phase (deg)" the second column belongs to the trace of the first.
            trace = trace or (columns[-1].trace if columns else heading)
            columns.append(TraceColumn(trace, part, frequency_hz, numbers[:, index]))
    return columns


def _frequencies(values: Real, heading: str, name: str, notes: list[str]) -> Real:
    if unit := _UNIT.search(heading):
        return in_hertz(values, unit[0].lower())
    if values.max() < _SURELY_HZ:
        raise InputError(
            f"{name}: the CSV column {shorten(heading)} names no unit. Head it like Freq(GHz), "
            "or save the sweep as Touchstone."
        )
    notes.append("No frequency unit is named, so Hz was taken.")
    return in_hertz(values, "hz")
