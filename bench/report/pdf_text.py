"""Users' text in a PDF, in any script, with the fonts that come with the dependencies.

DejaVu Sans, from matplotlib, is embedded. It has Latin, Greek, Cyrillic, Hebrew and Arabic among others.
Chinese, Japanese and Korean use the PDF reader's own fonts. Any other character is written as its code point.
"""

import re
import unicodedata
from functools import cache
from itertools import groupby, pairwise
from pathlib import Path
from xml.sax.saxutils import escape

import matplotlib
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.ttfonts import TTFont

REGULAR, BOLD = "DejaVuSans", "DejaVuSans-Bold"

# Each of the readers' standard fonts, with an encoding whose characters it has.
_READER_FONTS = {"HeiseiKakuGo-W5": "shift_jis", "STSong-Light": "gbk", "HYGothic-Medium": "euc_kr"}
_RIGHT_TO_LEFT = re.compile("[\u05be-\u065f\u066e-\u06ef\ufb1d-\ufdff\ufe70-\ufefc]+")


@cache
def load_fonts() -> frozenset[int]:
    """Returns the code points that the embedded fonts have."""
    folder = Path(matplotlib.get_data_path(), "fonts", "ttf")
    fonts = [TTFont(name, str(folder / f"{name}.ttf")) for name in (REGULAR, BOLD)]
    for font in (*fonts, *map(UnicodeCIDFont, _READER_FONTS)):
        pdfmetrics.registerFont(font)
    shared = set.intersection(*(set(font.face.charToGlyph) for font in fonts))
    return frozenset(code for code in shared if code <= 0xFFFF)


def markup(text: str) -> str:
    """For a Paragraph, in which it stays text whatever it holds."""
    pieces = []
    for font, characters in groupby(_in_drawing_order(text), _font):
        piece = "".join(characters)
        if font is None:
            pieces.append(_code_points(piece))
        else:
            pieces.append(escape(piece) if font == REGULAR else f'<font name="{font}">{piece}</font>')
    return "".join(pieces)


def spelled_out(text: str) -> str | None:
    """With code points for what rests on the reader's fonts; None if nothing does."""
    spelled = "".join(_code_points(c) if _font(c) in _READER_FONTS else c for c in text)
    return spelled if spelled != text else None


def _font(character: str) -> str | None:
    if ord(character) in load_fonts() or character.isspace():
        return REGULAR
    return next((font for font, codec in _READER_FONTS.items() if _has(codec, character)), None)


def _has(codec: str, character: str) -> bool:
    return len(character.encode(codec, "ignore")) == 2


def _code_points(text: str) -> str:
    return "".join(f"[U+{ord(character):04X}]" for character in text)


def _in_drawing_order(text: str) -> str:
    """A PDF draws from left to right, so each stretch of Hebrew or Arabic words is turned round."""
    words = f"{_RIGHT_TO_LEFT.pattern}(?: {_RIGHT_TO_LEFT.pattern})*"
    return re.sub(words, lambda found: _joined(found[0])[::-1], text)


def _joined(text: str) -> str:
    """Arabic letters in the forms that they take beside their neighbours."""
    forms = _arabic_forms()
    links = [("<initial>", a) in forms and ("<final>", b) in forms for a, b in pairwise(f" {text} ")]
    shapes = {(True, True): "<medial>", (True, False): "<final>", (False, True): "<initial>"}
    return "".join(
        forms.get((shapes.get(sides, ""), letter), letter)
        for letter, sides in zip(text, pairwise(links), strict=True)
    )


@cache
def _arabic_forms() -> dict[tuple[str, str], str]:
    forms = {}
    for code in load_fonts().intersection(range(0xFB50, 0xFEFD)):
        match unicodedata.decomposition(chr(code)).split():
            case [shape, letter]:
                forms[shape, chr(int(letter, 16))] = chr(code)
    return forms
