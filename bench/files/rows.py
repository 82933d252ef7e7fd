"""The rows of a text or CSV file, as a spreadsheet or an editor saved it."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from sequences.errors import InputError
from sequences.text import decode_words

MAX_BYTES = 20_000_000
MAX_LINES = 250_000
MAX_LINE_CHARACTERS = 10_000
SEPARATORS = "\t;|,"
#: Stands for two or more blanks, which part the columns of a printed report.
ALIGNED = "  "

# Excel translates its errors: #N/A is #NV, #N/D or #Н/Д. LibreOffice writes Err:502.
_ERROR = re.compile(r"#+|#[¡¿]?[^\W\d][\w/.]*[!?]|#[^\W\d]+(?:[/.][^\W\d]+)*|Err: ?\d{3}")
_NO_VALUE = re.compile(
    r"[\W_]*+(?:n[/.]?a|n\.?[vd]|k\.a|nan|nat|inf|null|nil|none|tb[acd]|xx+|blank|empty|leer|vide|en blanco"
    r"|unknown|missing|undefined|error|true|false|wahr|falsch|vrai|faux)?[\W_]*+",
    re.IGNORECASE,
)
_CODE = re.compile(r" ?[A-Z][A-Z\d_-]+")


@dataclass(frozen=True)
class Row:
    line: int
    cells: tuple[str, ...]
    #: By column: why a workbook's cell cannot be used, and what to do.
    faults: Mapping[int, str] = field(default_factory=dict)
    hidden: bool = False

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def is_rule(self) -> bool:
        """A line drawn under the headings."""
        text = "".join(self.cells)
        return (len(text) > 2 or len(self.filled) > 1) and not text.strip("-=_+:| ")


@dataclass(frozen=True)
class Sheet:
    """The rows that hold anything, of a text file or of one sheet of a workbook."""

    file: str
    rows: list[Row]
    #: A text file has a separator, and a workbook's sheet has a title.
    separator: str | None = None
    title: str | None = None
    hidden: bool = False

    @property
    def name(self) -> str:
        return self.file if self.title is None else f"{self.file}, sheet {self.title!r}"

    @property
    def line_word(self) -> str:
        return "line" if self.title is None else "row"

    def refusal(self, row: Row, message: str, column: int | None = None) -> InputError:
        where = "" if column is None else f", column {column + 1}"
        return InputError(f"{self.name}, {self.line_word} {row.line}{where}: {message}")


def is_spreadsheet_error(cell: str) -> bool:
    return (
        bool(_ERROR.fullmatch(cell))
        and cell != "#"
        and (cell.upper() == cell or cell[-1] in "!?" or cell[0] != "#")
    )


def is_no_value(cell: str) -> bool:
    """Blank, or what people and programs write where they have no value."""
    return bool(_NO_VALUE.fullmatch(cell)) or is_spreadsheet_error(cell)


def read_text_sheet(data: bytes, name: str, find_separator: Callable[[str], str]) -> Sheet:
    """`find_separator` is given the text, unless Excel's `sep=` line declares the separator."""
    text = decode_words(data, name)
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{name}: there are over {MAX_LINES:,} lines, which is the limit. Split the file.")
    if long := re.search(rf"^.{{{MAX_LINE_CHARACTERS + 1}}}", text, re.MULTILINE):
        line = text.count("\n", 0, long.start()) + 1
        raise InputError(
            f"{name}, line {line}: it is over {MAX_LINE_CHARACTERS:,} characters long. "
            "Put one entry on a line."
        )
    if re.match(r'\s*+(?:<[?!]?[A-Za-z]|\{\s*+"|\[\s*+["{]|MIME-Version:)', text):
        raise InputError(
            f"{name}: this is a web page, XML or JSON. Open it in a spreadsheet, and save it as .xlsx or CSV."
        )
    text = re.sub("[\u200b-\u200f\u2060]", "", text)
    if declared := re.match(r'(\n*+)"?sep=([^"\n]).*', text, re.IGNORECASE):
        text = declared[1] + text[declared.end() :]
    separator = declared[2] if declared else find_separator(text)
    return Sheet(name, split_rows(text, separator, name), separator)


def split_rows(text: str, separator: str, name: str) -> list[Row]:
    """The rows that hold anything, with their cells trimmed. A space stands for any run of blanks."""
    if separator in (" ", ALIGNED):
        text = re.sub(r"(?m)^[^\S\n]+", "", text)
        text = re.sub(r"[^\S\n]+" if separator == " " else r"[^\S\n]{2,}|\t", "\t", text)
        separator = "\t"
    reader = csv.reader(io.StringIO(text + "\n\x1e"), delimiter=separator, skipinitialspace=True)
    rows: list[Row] = []
    line, cells = 1, [""]
    #: For each row that runs over several lines: its place among the rows, its cells, and its last line.
    wrapped: list[tuple[int, list[str], int]] = []
    try:
        for cells in reader:
            if any(trimmed := tuple(cell.strip() for cell in cells)):
                if reader.line_num > line:
                    wrapped.append((len(rows), cells, reader.line_num))
                rows.append(Row(line, trimmed))
            line = reader.line_num + 1
    except csv.Error:
        cells = []
    # A quote that is never closed takes in the rest of the file, and with it the marker at the end.
    if cells != ["\x1e"]:
        line = rows[-1].line if cells and rows else line
        raise InputError(f"{name}, line {line}: a quotation mark is never closed. Close or remove it.")
    lines = text.split("\n") if wrapped else []
    for index, cells, last in wrapped:
        first = rows[index].line
        nearby = rows[max(0, index - 2) : index + 3]
        if _closes_amid_text(lines[first - 1 : last], separator) or _holds_rows(cells, nearby, separator):
            raise InputError(
                f"{name}, line {first}: a quotation mark here and one on line {last} make one cell of all "
                "between them, which would hide rows. Remove both marks, or put that cell on one line."
            )
    return rows


def _closes_amid_text(lines: list[str], separator: str) -> bool:
    """A spreadsheet ends a quoted cell only at a separator or at the end of a line."""
    try:
        list(csv.reader(map(str.rstrip, lines), delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        return True
    return False


def _holds_rows(cells: list[str], nearby: list[Row], separator: str) -> bool:
    """Whether a cell of several lines holds rows of the table, as between two ditto or inch marks."""

    def shapes(texts: Iterable[str], start: int = 0) -> set[tuple[int, str]]:
        shaped = enumerate((re.sub(r"\d+", "9", text.strip()) for text in texts), start)
        return {(column, shape) for column, shape in shaped if "9" in shape and "\n" not in shape}

    known = set[tuple[int, str]]().union(*(shapes(row.cells) for row in nearby))
    for column, cell in enumerate(cells):
        first, *later = (line.split(separator) for line in cell.split("\n"))
        if later and shapes(first[1:], column + 1) & known:
            return True
        for pieces in later:
            # Prose has a space after its commas, and no code between them.
            is_prose = any(piece[:1] == " " for piece in pieces) and not any(map(_CODE.fullmatch, pieces))
            is_full = len(pieces) > max(1, column) and not is_prose
            if is_full or shapes(pieces) & (known | shapes(first, column)):
                return True
    return False
