"""The sheets of an .xlsx workbook, as rows of text."""

import datetime
import io
import re
import time
import warnings
import zipfile
from dataclasses import dataclass, field
from typing import Any

from bench.files.rows import MAX_LINE_CHARACTERS, MAX_LINES, Row, Sheet
from sequences.errors import InputError

MAX_UNPACKED_BYTES = 50_000_000
MAX_PARTS = 2000
MAX_XML_TAGS = 3_000_000
MAX_COLUMNS = 256
MAX_SECONDS = 60.0

ZIP_SIGNATURE = b"PK\x03\x04"
#: The container of .xls, and of any workbook that has a password.
OLE_SIGNATURE = b"\xd0\xcf\x11\xe0"

_SAVE_AS = "Save it as an Excel workbook (.xlsx) or as CSV."
_AS_TEXT = "Format the column as text, enter the values again, and save it."
# Excel keeps 15 digits of a number, and turns the rest to zeros.
_EXACT_BELOW = 10**15
_FORMAT_TOKEN = re.compile(r'"([^"]*)"|\\(.)|\[[A-Za-z]+\]|[_*].|(.)', re.DOTALL)


@dataclass
class _Marks:
    """What openpyxl's read-only mode does not tell of a sheet."""

    hidden_rows: set[int] = field(default_factory=set)
    #: (row, column from 0) of each formula that was saved with no result.
    uncalculated: set[tuple[int, int]] = field(default_factory=set)


class _TimedFile(io.BytesIO):
    def __init__(self, name: str) -> None:
        super().__init__()
        self._name, self._deadline = name, time.monotonic() + MAX_SECONDS

    def check_time(self) -> None:
        if time.monotonic() > self._deadline:
            raise _too_large(self._name, f"{MAX_SECONDS:g} s to read")

    def read(self, size: int | None = -1, /) -> bytes:
        self.check_time()
        return super().read(size)


def read_workbook(data: bytes, name: str, *, as_shown: bool) -> list[Sheet]:
    """The sheets that hold anything. `as_shown` gives a number as its format shows it, such as 007."""
    if data.startswith(OLE_SIGNATURE):
        raise InputError(
            f"{name}: this is an old Excel workbook (.xls), a Word document, or a workbook with a password. "
            "Save it with no password, as an Excel workbook (.xlsx) or as CSV."
        )
    from openpyxl import load_workbook

    try:
        file = _unpacked(data, name)
        # openpyxl warns of each feature that it would lose on saving, and nothing is saved here.
        with warnings.catch_warnings(action="ignore"), zipfile.ZipFile(file) as parts:
            book = load_workbook(file, read_only=True, data_only=True, keep_links=False)
            sheets = [_sheet(sheet, parts, file, name, as_shown) for sheet in book.worksheets]
    except (InputError, MemoryError):
        raise
    # A damaged part can raise almost anything, from zlib, the XML parser or openpyxl's own classes.
    except Exception:
        raise InputError(f"{name}: the Excel workbook is damaged or cut short. {_SAVE_AS}") from None
    return [sheet for sheet in sheets if sheet.rows]


def _too_large(name: str, limit: str) -> InputError:
    return InputError(f"{name}: the workbook is past the limit of {limit}. Copy the table to a new one.")


def _unpacked(data: bytes, name: str) -> _TimedFile:
    """The same archive with no compression and no pictures, so that no later read can pass the limits."""
    file, size, tags = _TimedFile(name), 0, 0
    with zipfile.ZipFile(io.BytesIO(data)) as packed, zipfile.ZipFile(file, "w") as plain:
        names = set(packed.namelist())
        if not any(re.fullmatch(r"xl/workbook\d*\.xml", part) for part in names):
            raise InputError(f"{name}: this is {_other_format(names)}")
        if len(names) > MAX_PARTS:
            raise _too_large(name, f"{MAX_PARTS:,} parts")
        for entry in map(packed.getinfo, names):
            content = b""
            if entry.filename.endswith((".xml", ".rels")):
                if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise zipfile.BadZipFile
                if (size := size + entry.file_size) > MAX_UNPACKED_BYTES:
                    raise _too_large(name, f"{MAX_UNPACKED_BYTES / 1e6:g} MB unpacked")
                with packed.open(entry) as part:
                    content = part.read(entry.file_size + 1)
                if (tags := tags + content.count(b"<")) > MAX_XML_TAGS:
                    raise _too_large(name, f"{MAX_XML_TAGS:,} XML tags")
            plain.writestr(entry.filename, content)
    return file


def _other_format(names: set[str]) -> str:
    for part, kind in (
        ("content.xml", "an OpenDocument file (.ods)"),
        ("xl/workbook.bin", "a binary Excel workbook (.xlsb)"),
        ("Index/Document.iwa", "a Numbers file"),
    ):
        if part in names:
            return f"{kind}. {_SAVE_AS}"
    if "word/document.xml" in names:
        return f"a Word document. Copy its table to a spreadsheet. {_SAVE_AS}"
    return "a zip file, but no Excel workbook. Unpack it, and give the .xlsx or CSV file."


def _sheet(sheet: Any, parts: zipfile.ZipFile, file: _TimedFile, name: str, as_shown: bool) -> Sheet:
    # openpyxl has no public name for a sheet's part.
    marks = _marks(parts, sheet._worksheet_path, name)
    # Some programs state a wrong size for the sheet, and rows past it would be lost.
    sheet.reset_dimensions()
    rows = []
    for line, cells in enumerate(sheet.iter_rows(), 1):
        file.check_time()
        texts, faults = [], {}
        for column, cell in enumerate(cells[:MAX_COLUMNS]):
            text, fault = ("", None) if cell.value is None else _text(cell, as_shown)
            if (line, column) in marks.uncalculated:
                text = "#FORMULA!"
                fault = "the formula was saved with no result. Open the workbook in Excel, and save it again."
            texts.append(text)
            if fault:
                faults[column] = fault
        if any(cell.value is not None for cell in cells[MAX_COLUMNS:]):
            raise _too_large(name, f"{MAX_COLUMNS} columns")
        if sum(map(len, texts)) > MAX_LINE_CHARACTERS:
            raise _too_large(name, f"{MAX_LINE_CHARACTERS:,} characters in a row")
        while texts and not texts[-1]:
            texts.pop()
        if texts:
            rows.append(Row(line, tuple(texts), faults, hidden=line in marks.hidden_rows))
    return Sheet(name, rows, title=sheet.title, hidden=sheet.sheet_state != "visible")


def _marks(parts: zipfile.ZipFile, path: str, name: str) -> _Marks:
    from defusedxml.ElementTree import iterparse
    from openpyxl.utils.cell import coordinate_to_tuple

    marks, line = _Marks(), 0
    with parts.open(path) as part:
        for _, row in iterparse(part):
            if not row.tag.endswith("}row"):
                continue
            before, line, column = line, int(float(row.get("r", line + 1))), 0
            # openpyxl would pass over such a row in silence.
            if line <= before:
                raise ValueError("rows out of order")
            if line > MAX_LINES:
                raise _too_large(name, f"{MAX_LINES:,} rows")
            if row.get("hidden") in ("1", "true"):
                marks.hidden_rows.add(line)
            for cell in row:
                before, column = column, coordinate_to_tuple(at)[1] if (at := cell.get("r")) else column + 1
                if column <= before:
                    raise ValueError("cells out of order")
                held = {child.tag.rpartition("}")[2]: child.text for child in cell}
                # A formula whose result is empty text has the type "str", and an empty value.
                if "f" in held and not held.get("v") and not (cell.get("t") == "str" and "v" in held):
                    marks.uncalculated.add((line, column - 1))
            row.clear()
    return marks


def _text(cell: Any, as_shown: bool) -> tuple[str, str | None]:
    """A cell as text, and why it cannot be used, if it cannot."""
    value = cell.value
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        text = str(value).removesuffix(" 00:00:00")
        return text, f"the spreadsheet has made the date or time {text} of this. {_AS_TEXT}"
    if isinstance(value, bool) or not isinstance(value, int | float):
        # Excel writes a control character as _x000D_.
        text = re.sub(r"_x00([01][0-9A-F])_", lambda code: chr(int(code[1], 16)), str(value))
        return text.strip(), None
    number_format = cell.number_format or "General"
    if not as_shown:
        return repr(value), "the number is shown as a percentage." if number_format.endswith("%") else None
    if abs(value) >= _EXACT_BELOW:
        return repr(value), f"the spreadsheet keeps only 15 digits of a number. {_AS_TEXT}"
    if value != int(value):
        return repr(value), f"{value!r} is stored as a fraction, which may have lost zeros. {_AS_TEXT}"
    if (shown := _shown(int(value), number_format)) is None:
        return str(
            int(value)
        ), f"{int(value)} is shown in the number format {number_format[:40]!r}. {_AS_TEXT}"
    return shown, None


def _shown(number: int, number_format: str) -> str | None:
    """A whole number under a format that pads or labels it, as 00000 and "SN-"000 do. None if not known."""
    number_format = number_format.split(";")[0]
    # Thousands separators, decimals and exponents are how a number is written, and no part of a label.
    if re.fullmatch(r"(?i)general|@|(?:#,##)?0(?:\.0+)?(?:E\+0+)?(?:_.)?", number_format.strip()):
        return str(number)
    digits, pieces = str(number), list[str]()
    tokens = _FORMAT_TOKEN.findall(re.sub(r'(?i)general(?=[^"]*$)', "0", number_format))
    places = sum(bare in ("0", "#") for _, _, bare in tokens)
    if number < 0 or not places:
        return None
    for quoted, escaped, bare in reversed(tokens):
        if bare in ("0", "#"):
            places -= 1
            taken, digits = (digits[-1:], digits[:-1]) if places else (digits, "")
            pieces.append(taken or bare.strip("#"))
        elif bare and bare in ".,%?[]@Ee":
            return None
        else:
            pieces.append(quoted or escaped or bare)
    return "".join(reversed(pieces)).strip()
