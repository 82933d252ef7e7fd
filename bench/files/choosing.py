"""The one rule for lists and curves: take a sheet or a column only when one alone fits, and say so."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from bench.files.rows import MAX_BYTES, Row, Sheet, read_text_sheet
from bench.files.workbook import OLE_SIGNATURE, ZIP_SIGNATURE, read_workbook
from sequences.errors import InputError
from sequences.text import check_size, read_bytes, shorten

_MOST_LISTED = 16


@dataclass(frozen=True)
class UploadedFile:
    name: str
    content: bytes


@dataclass(frozen=True)
class ColumnChoice:
    """What the user asked for, if anything, and the name of the option that asks."""

    asked: str | None
    option: str

    def among(self, sheet: Sheet, headings: Sequence[str], columns: Sequence[int]) -> int:
        """The column that was asked for: by its heading, number or letter, or by a part of its heading."""
        wanted = plain_heading(self.asked or "")
        for matches in (
            [i for i in columns if plain_heading(headings[i]) == wanted],
            [i for i in columns if wanted == str(i + 1) or (i < 26 and wanted == chr(ord("a") + i))],
            [
                i
                for i in columns
                if wanted in plain_heading(headings[i]) and wanted[1:] and not wanted.isdigit()
            ],
        ):
            if len(matches) == 1:
                return matches[0]
            if matches:
                break
        raise self.refusal(
            sheet, f"{shorten(self.asked)} does not pick one column", headings, columns, matches
        )

    def refusal(
        self,
        sheet: Sheet,
        problem: str,
        headings: Sequence[str],
        columns: Sequence[int],
        likely: Sequence[int] = (),
    ) -> InputError:
        """It lists the columns, and in a wide table the `likely` ones before any other."""
        listed = sorted(sorted(columns, key=lambda i: i not in likely)[:_MOST_LISTED])
        choices = ", ".join(f"{i + 1} {shorten(headings[i])}".removesuffix(" ''") for i in listed)
        more = f" and {len(columns) - len(listed)} more" if len(columns) > len(listed) else ""
        return InputError(
            f"{sheet.name}: {problem}. The columns are {choices}{more}. "
            f"Give the heading or the number of one in {self.option}."
        )


@dataclass(frozen=True)
class ChosenSheet:
    sheet: Sheet
    #: What remains to be chosen in it.
    choice: ColumnChoice
    other_sheets: int = 0

    def account(self, taken: str, *, used: Sequence[Row], skipped: Sequence[Row], remarks: list[str]) -> str:
        """The one line that says what was chosen, converted and skipped."""
        sheet = self.sheet
        parts = [taken + ("" if sheet.title is None else f" of the sheet {shorten(sheet.title)}"), *remarks]
        if hidden := [row for row in used if row.hidden]:
            parts.append(f"{counted(len(hidden), 'hidden row')} read too ({lines_of(sheet, hidden)})")
        if skipped:
            parts.append(f"{counted(len(skipped), 'row')} skipped ({lines_of(sheet, skipped)})")
        if self.other_sheets:
            parts.append(f"{counted(self.other_sheets, 'other sheet')} not read")
        return f"{Path(sheet.file).name}: {'; '.join(parts)}."


def choose_sheet(
    source: str | Path | UploadedFile,
    choice: ColumnChoice,
    *,
    find_separator: Callable[[str], str],
    fits: Callable[[Sheet], bool],
    as_shown: bool,
) -> ChosenSheet:
    """The table in a text file or a workbook. The choice may name a sheet: `Sheet2`, or `Sheet2!Heading`."""
    if isinstance(source, UploadedFile):
        name, data = source.name, source.content
        check_size(len(data), name, MAX_BYTES)
    else:
        name, data = str(source), read_bytes(source, MAX_BYTES)
    asked = (choice.asked or "").strip()
    choice = replace(choice, asked=asked or None)
    if not data.startswith((ZIP_SIGNATURE, OLE_SIGNATURE)):
        return ChosenSheet(read_text_sheet(data, name, find_separator), choice)
    sheets = read_workbook(data, name, as_shown=as_shown)
    if not sheets:
        raise InputError(f"{name}: the workbook is empty. Check that it is the right file, and was saved.")
    for sheet in sheets:
        title = re.escape((sheet.title or "").strip())
        named = re.fullmatch(rf"(?is)'?{title} *'?(?:!(.*))?", asked)
        # A lone sheet may share its name with a column.
        if asked and named and (len(sheets) > 1 or "!" in asked or not _with_heading(sheets, asked)):
            return ChosenSheet(sheet, replace(choice, asked=named[1] or None), len(sheets) - 1)
    visible = [sheet for sheet in sheets if not sheet.hidden]
    possible = _with_heading(visible, asked) or [sheet for sheet in visible if fits(sheet)] or visible
    if len(possible) != 1:
        titles = ", ".join(shorten(s.title) + " (hidden)" * s.hidden for s in sheets[:_MOST_LISTED])
        raise InputError(
            f"{name}: cannot tell which sheet to read. The sheets are {titles}. Give the name of one in "
            f"{choice.option}, or a sheet and a column, as in '{(possible or sheets)[0].title}!B'."
        )
    return ChosenSheet(possible[0], choice, len(sheets) - 1)


def _with_heading(sheets: list[Sheet], heading: str) -> list[Sheet]:
    wanted = plain_heading(heading)
    return [
        sheet
        for sheet in sheets
        if not wanted.isdigit() and any(wanted in map(plain_heading, row.filled) for row in sheet.rows[:50])
    ]


def plain_heading(heading: str) -> str:
    return " ".join(heading.casefold().split())


def column_name(headings: Sequence[str], column: int) -> str:
    return f"the column {shorten(headings[column])}" if headings[column] else f"column {column + 1}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def lines_of(sheet: Sheet, rows: Sequence[Row]) -> str:
    lines = sorted(row.line for row in rows)
    listed = ", ".join(map(str, lines[:5])) + " and more" * (len(lines) > 5)
    return f"{sheet.line_word}{'s' * (len(lines) > 1)} {listed}"


def is_counter(cells: Sequence[str]) -> bool:
    """Whether a column only numbers the rows: 0, 1, 2 or 1, 2, 3, or 10, 20, 30 as in an order."""
    numbers = [cell.rstrip(".)") for cell in cells]
    return any(
        numbers == [str(first + step * index) for index in range(len(numbers))]
        for first, step in ((0, 1), (1, 1), (10, 10))
    )
