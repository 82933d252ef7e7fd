"""Users' text in a PDF, in any script. It is never taken for markup."""

import unicodedata
from collections.abc import Iterator
from copy import copy
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

from reportlab.lib.colors import HexColor
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.pdfgen.canvas import Canvas
from reportlab.pdfgen.textobject import PDFTextObject
from reportlab.platypus import Flowable

from bench.report.chart import INK
from bench.report.pdf_fonts import REGULAR, EmbeddedFont, Fonts, Glyph, is_invisible, reader_font

#: In ems. Thai and Indic scripts pile their marks higher and lower than Latin does.
_LEADING, _TALL_LEADING = 1.25, 1.6
_MOST_LINES = 20
#: Accents begin here. Below it, and among symbols, each character is one glyph that is set as it is.
_FIRST_SHAPED = "\u0300"


class Stretch(NamedTuple):
    """Text in one font and one direction."""

    font: str
    text: str
    width_em: float
    #: None if it needs no shaping.
    glyphs: list[Glyph] | None = None


class TextBlock(Flowable):
    """A paragraph that breaks at spaces and new lines, and within a word that is wider than the line."""

    canv: Canvas

    def __init__(
        self,
        text: str,
        fonts: Fonts,
        size: float = 7.8,
        colour: str = INK,
        *,
        bold: bool = False,
        align: float = 0,
        before: float = 0,
        after: float = 0,
    ) -> None:
        """`align` is the share of each line's spare room that lies to its left."""
        super().__init__()
        self._text, self._fonts, self._size, self._colour = text, fonts, size, colour
        self._bold, self._align = bold, align
        self.spaceBefore, self.spaceAfter = before, after
        self._lines: tuple[str, ...] = ()
        tall = not text.isascii() and any(fonts.embedded(each) in fonts.named for each in set(text))
        self._line_height = size * (_TALL_LEADING if tall else _LEADING)

    def in_pieces(self, width: float) -> list["TextBlock"]:
        """Blocks of a few lines each, so that a page may end between them however long the text is."""
        lines = _lines(self._text, self._fonts, self._bold, width / self._size)
        pieces = [copy(self) for _ in lines[::_MOST_LINES]]
        for place, piece in enumerate(pieces):
            piece._text = "\n".join(lines[place * _MOST_LINES :][:_MOST_LINES])
        return pieces

    def wrap(self, aW: float, aH: float) -> tuple[float, float]:
        self._lines = _lines(self._text, self._fonts, self._bold, aW / self._size)
        self.width, self.height = aW, len(self._lines) * self._line_height
        return self.width, self.height

    def draw(self) -> None:
        self.canv.setFillColor(HexColor(self._colour))
        for row, line in enumerate(self._lines, 1):
            stretches = in_drawing_order(line, self._fonts, self._bold)
            spare = self.width - self._size * sum(stretch.width_em for stretch in stretches)
            text = self.canv.beginText(self._align * spare, self.height - (row - 0.2) * self._line_height)
            last = ""
            for place, stretch in enumerate(stretches, 1):
                text.setFont(stretch.font, self._size)
                if stretch.glyphs is not None:
                    _set_glyphs(text, stretch.glyphs, self._size)
                elif place < len(stretches):
                    text.textOut(stretch.text)
                else:
                    # textOut would measure it, which takes longer than setting it.
                    last = stretch.text
            text.textLine(last)
            # Some readers order glyphs by their places, and so would part marks from their letters.
            spelled = any(stretch.glyphs for stretch in stretches) and not any(_levels(_letters(line)))
            if spelled:
                self.canv.addLiteral(f"/Span <</ActualText <feff{line.encode('utf-16-be').hex()}>>> BDC")
            self.canv.drawText(text)
            if spelled:
                self.canv.addLiteral("EMC")


def _set_glyphs(text: PDFTextObject, glyphs: list[Glyph], size: float) -> None:
    """By spacing and rise alone, since a reader takes any other move for the end of a word."""
    for glyph, next_right in zip(glyphs, [*(each.right for each in glyphs[1:]), 0], strict=True):
        text.setCharSpace(size * (glyph.advance - glyph.width + next_right - glyph.right))
        text.setRise(size * glyph.up)
        text.textOut(glyph.code)
    text.setCharSpace(0)
    text.setRise(0)


def spelled_out(text: str, fonts: Fonts) -> str | None:
    """With code points for what rests on the reader's fonts; None if nothing does."""
    lacking = fonts.lacking(text)
    if not any(map(reader_font, lacking)):
        return None
    return "".join(_code_points(character) if character in lacking else character for character in text)


@lru_cache(maxsize=2048)
def _lines(text: str, fonts: Fonts, bold: bool, room_em: float) -> tuple[str, ...]:
    def width(piece: str) -> float:
        return sum(stretch.width_em for stretch in in_drawing_order(piece, fonts, bold))

    lines, space = [], width(" ")
    for paragraph in text.split("\n"):
        line, used = "", 0.0
        for word in paragraph.split():
            if line and used + space + width(word) <= room_em:
                line, used = f"{line} {word}", used + space + width(word)
                continue
            lines += [line] if line else []
            line = word
            if width(word) > room_em:
                line = ""
                for letter in _letters(word):
                    if line and width(line + letter) > room_em:
                        lines, line = [*lines, line], ""
                    line += letter
            used = width(line)
        lines.append(line)
    return tuple(lines)


def _letters(text: str) -> list[str]:
    """Each character with the marks that belong to it."""
    letters: list[str] = []
    for character in text:
        # Thai and Lao SARA AM are letters, but put a ring on the consonant before them.
        attached = unicodedata.category(character)[0] == "M" or is_invisible(character) or character in "ำຳ"
        if attached and letters:
            letters[-1] += character
        else:
            letters.append(character)
    return letters


@lru_cache(maxsize=8192)
def in_drawing_order(line: str, fonts: Fonts, bold: bool = False) -> tuple[Stretch, ...]:
    """A PDF draws from left to right, so Hebrew and Arabic are turned round."""
    own = fonts.bold if bold else fonts.regular
    if line.isascii():
        return (Stretch(own.fontName, line, own.stringWidth(line, 1)),)
    letters = _letters(line)
    keys = zip(_levels(letters), (_font_and_script(letter, fonts, bold) for letter in letters), strict=True)
    placed = [
        (level, stretch)
        for (level, (font, _)), group in groupby(zip(keys, letters, strict=True), key=lambda pair: pair[0])
        for stretch in _stretches("".join(letter for _, letter in group), font, right_to_left=level == 1)
    ]
    for lowest in (2, 1):
        spans = groupby(placed, key=lambda pair: pair[0] >= lowest)
        placed = [pair for turned, span in spans for pair in list(span)[:: -1 if turned else 1]]
    return tuple(stretch for _, stretch in placed)


def _levels(letters: list[str]) -> list[int]:
    """Unicode's bidirectional algorithm (UAX 9), for a left-to-right line with no explicit embeddings.

    0 runs from left to right, 1 from right to left, and 2 is a number within that.
    """
    kinds = [unicodedata.bidirectional(letter[0]) for letter in letters]
    strong: list[int | None] = []
    leftwards = False
    for place, kind in enumerate(kinds):
        leftwards = kind in ("R", "AL") or (leftwards and kind != "L")
        in_number = kind in ("CS", "ES") and set(kinds[max(place - 1, 0) : place + 2 : 2]) <= {"EN", "AN"}
        if kind in ("EN", "AN") or (in_number and 0 < place < len(kinds) - 1):
            strong.append(2 if leftwards or kind == "AN" else 0)
        else:
            strong.append(int(leftwards) if kind in ("L", "R", "AL") else None)
    levels: list[int] = []
    for place, level in enumerate(strong):
        following = next((each for each in strong[place:] if each is not None), 0)
        levels.append(int(bool(following and levels and levels[-1])) if level is None else level)
    return levels


def _font_and_script(letter: str, fonts: Fonts, bold: bool) -> tuple[EmbeddedFont | Fonts, str]:
    """The font that has the whole letter, or else all the fonts, to be tried for each character."""
    visible = [character for character in letter if not is_invisible(character)]
    choices = (fonts.embedded(character, bold=bold) for character in visible)
    font = next((each for each in choices if each and each.characters.issuperset(visible)), None)
    is_plain = letter[0] < _FIRST_SHAPED or not letter[0].isalpha()
    return font or fonts, "" if is_plain else unicodedata.name(letter[0], "").partition(" ")[0]


def _stretches(text: str, font: EmbeddedFont | Fonts, *, right_to_left: bool) -> Iterator[Stretch]:
    if isinstance(font, Fonts):
        for character in (each for each in text if not is_invisible(each)):
            embedded = font.embedded(character)
            name = embedded.fontName if embedded else reader_font(character)
            shown = character if name else _code_points(character)
            yield Stretch(name or REGULAR, shown, stringWidth(shown, name or REGULAR, 1))
    elif right_to_left or any(c >= _FIRST_SHAPED and unicodedata.category(c)[0] in "LMC" for c in text):
        glyphs = font.shape(text, right_to_left=right_to_left)
        yield Stretch(font.fontName, text, sum(glyph.advance for glyph in glyphs), glyphs)
    else:
        yield Stretch(font.fontName, text, font.stringWidth(text, 1))


def _code_points(text: str) -> str:
    return "".join(f"[U+{ord(character):04X}]" for character in text)
