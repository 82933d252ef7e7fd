"""The page of a certificate, and its tables. Sizes are in points."""

from collections.abc import Collection, Sequence
from typing import Any

from reportlab.lib.colors import HexColor
from reportlab.lib.pagesizes import A4
from reportlab.platypus import Table

from bench.report.chart import GREY, GRID, INK
from bench.report.pdf_fonts import REGULAR, Fonts
from bench.report.pdf_text import TextBlock

MARGIN = 46
WIDTH, HEIGHT = A4[0] - 2 * MARGIN, A4[1] - 2 * MARGIN - 8
_LONGEST_SHORT_FACT = 46
_LONG_FACT_WIDTH = 0.85 * WIDTH - 7


def table(rows: list[list[Any]], shares: list[float], *commands: Any, header: bool = False) -> Table:
    style: list[Any] = [
        ("FONT", (0, 0), (-1, -1), REGULAR, 6),
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        ("LEFTPADDING", (0, 0), (-1, -1), 0),
        ("TOPPADDING", (0, 0), (-1, -1), 1.3),
        ("BOTTOMPADDING", (0, 0), (-1, -1), 1.7),
        *commands,
    ]
    return Table(rows, [share * WIDTH for share in shares], style=style, repeatRows=int(header))


def ruled(rows: list[list[Any]], shares: list[float], *commands: Any, header: bool = False) -> Table:
    rules = [
        ("LINEBELOW", (0, 0), (-1, -1), 0.4, HexColor(GRID)),
        ("LINEABOVE", (0, 0), (-1, 0), 0.8, HexColor(INK)),
    ]
    return table(rows, shares, *rules, *commands, header=header)


def boxed(column: int, colour: str, thickness: float) -> list[Any]:
    """The commands that draw a box round a column."""
    cells = ((column, 0), (column, -1))
    return [
        ("BOX", *cells, thickness, HexColor(colour)),
        ("LEFTPADDING", *cells, 6),
        ("TOPPADDING", *cells, 3.5),
        ("BOTTOMPADDING", *cells, 4.5),
    ]


def fact_table(facts: Sequence[tuple[str, str]], may_share: Collection[str], fonts: Fonts) -> Table:
    """Short facts with these headings come first, two to a line. The others take a line each."""
    short = [fact for fact in facts if fact[0] in may_share and len(fact[1]) <= _LONGEST_SHORT_FACT]
    long = [fact for fact in facts if fact not in short]
    if facts[0] in long and len(short) <= 2:
        short, long = [], list(facts)
    cells: list[list[Any]] = [
        [
            cell
            for name, text in short[first : first + 2]
            for cell in (TextBlock(name, fonts, colour=GREY), TextBlock(text, fonts))
        ]
        for first in range(0, len(short), 2)
    ]
    for name, text in long:
        for place, piece in enumerate(TextBlock(text, fonts).in_pieces(_LONG_FACT_WIDTH)):
            cells.append([TextBlock("" if place else name, fonts, colour=GREY), piece])
    spans = [("SPAN", (1, number), (3, number)) for number, row in enumerate(cells) if len(row) == 2]
    return ruled([[*row, "", ""][:4] for row in cells], [0.15, 0.36, 0.14, 0.35], *spans)
