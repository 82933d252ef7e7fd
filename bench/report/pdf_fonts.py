"""The fonts of a PDF: DejaVu Sans from matplotlib, those that the settings name, and the reader's own.

reportlab keeps its fonts for the whole process, so whoever uses them holds FONTS_IN_USE.
"""

import itertools
import re
import threading
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import uharfbuzz
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.ttfonts import TTFont

from bench.errors import InputError

REGULAR, BOLD = "DejaVuSans", "DejaVuSans-Bold"
FONTS_IN_USE = threading.RLock()

#: Each of the readers' standard fonts for Japanese, Chinese and Korean, with an encoding that it covers.
READER_FONTS = {"HeiseiKakuGo-W5": "shift_jis", "STSong-Light": "gbk", "HYGothic-Medium": "euc_kr"}
# Below Hebrew lie Latin, Greek, Cyrillic and Armenian, for which DejaVu has a bold face too.
_FIRST_OTHER_SCRIPT = 0x590
_FIRST_PRIVATE_CODE = 0x100000
_serial_numbers = itertools.count(1)


class Glyph(NamedTuple):
    """Lengths are in ems."""

    code: str
    width: float
    advance: float
    right: float
    up: float


class EmbeddedFont(TTFont):
    """Shaped by HarfBuzz, with each glyph traced to its text, so that the PDF can be searched and copied.

    reportlab's own shaping takes one font for a whole word, only the first of a .ttc, and loses the text.
    """

    def __init__(self, path: Path, index: int = 0, name: str | None = None) -> None:
        super().__init__(name or f"Named{next(_serial_numbers)}", str(path), subfontIndex=index)
        self._tables: Any = self.face
        if name is None:
            # reportlab takes two fonts with one inner name for the same.
            self._tables.name = self._tables.name + f"-{self.fontName}".encode()
        self.characters = frozenset(chr(code) for code, glyph in self._tables.charToGlyph.items() if glyph)
        self._shaper = uharfbuzz.Font(uharfbuzz.Face(path.read_bytes(), index))
        self._codes: dict[tuple[int, str], int] = {}
        # The certificates of a lot all embed the same characters.
        face: Any = self.face
        subset = lru_cache(maxsize=8)(face.makeSubset)
        face.makeSubset = lambda codes: subset(tuple(codes))
        pdfmetrics.registerFont(self)

    @property
    def restricted(self) -> bool:
        """By fsType in the OS/2 table: 2 forbids embedding, and 0x300 a subset or the outlines."""
        rights = int.from_bytes(self._tables.get_table("OS/2")[8:10]) if "OS/2" in self._tables.table else 0
        return rights & 0xF == 2 or bool(rights & 0x300)

    def shape(self, text: str, *, right_to_left: bool) -> list[Glyph]:
        """From left to right."""
        buffer = uharfbuzz.Buffer()
        buffer.cluster_level = uharfbuzz.BufferClusterLevel.MONOTONE_CHARACTERS
        buffer.add_codepoints([ord(character) for character in text])
        buffer.guess_segment_properties()
        buffer.direction = "rtl" if right_to_left else "ltr"
        uharfbuzz.shape(self._shaper, buffer)
        order = -1 if right_to_left else 1
        shaped = list(zip(buffer.glyph_infos, buffer.glyph_positions, strict=True))[::order]
        sources = _sources(text, [info.cluster for info, _ in shaped])
        em, glyphs = self._shaper.face.upem, []
        for (info, place), source in zip(shaped, sources, strict=True):
            code = self._code(info.codepoint, source)
            lengths = (place.x_advance / em, place.x_offset / em, place.y_offset / em)
            glyphs.append(Glyph(chr(code), self._tables.getCharWidth(code) / 1000, *lengths))
        return glyphs[::order]

    def _code(self, glyph: int, source: str) -> int:
        """reportlab draws characters, so a glyph that is no character's own is given a private one."""
        if len(source) == 1 and self._tables.charToGlyph.get(ord(source)) == glyph:
            return ord(source)
        code = self._codes.setdefault((glyph, source), _FIRST_PRIVATE_CODE + len(self._codes))
        self._tables.charToGlyph[code] = glyph
        self._tables.charWidths[code] = (
            1000 * self._shaper.get_glyph_h_advance(glyph) / self._shaper.face.upem
        )
        return code

    def addObjects(self, doc: Any) -> None:
        """reportlab's map from glyphs to text knows neither private codes nor any past 16 bits."""
        before = set(doc.idToObject)
        super().addObjects(doc)
        sources = {code: source for (_, source), code in self._codes.items()}

        def text(found: re.Match[str]) -> str:
            code = int(found[1], 16)
            return f"<{sources.get(code, chr(code)).encode('utf-16-be').hex()}>"

        for name in set(doc.idToObject) - before:
            if name.startswith("toUnicodeCMap:"):
                stream = doc.idToObject[name]
                stream.content = re.sub(r"<([0-9A-F]{5,6})>", text, stream.content)


def _sources(text: str, clusters: list[int]) -> list[str]:
    """Each glyph's share of the text. A cluster's characters are dealt out to its glyphs in order."""
    ends = dict(itertools.pairwise([*sorted(set(clusters)), len(text)]))
    sources: list[str] = []
    for start, glyphs in itertools.groupby(clusters):
        own, last = text[start : ends[start]], len(list(glyphs)) - 1
        sources += [*(own[place : place + 1] for place in range(last)), own[last:]]
    return sources


@dataclass(frozen=True)
class Fonts:
    """The order in which fonts are tried for a character."""

    regular: EmbeddedFont
    bold: EmbeddedFont
    named: tuple[EmbeddedFont, ...]

    def embedded(self, character: str, *, bold: bool = False) -> EmbeddedFont | None:
        own = (self.bold, self.regular) if bold else (self.regular,)
        other_script = ord(character) >= _FIRST_OTHER_SCRIPT and unicodedata.category(character)[0] in "LMN"
        order = (*self.named, *own) if other_script else (*own, *self.named)
        return next((font for font in order if character in font.characters), None)

    def lacking(self, text: str) -> str:
        """The characters, once each, that no embedded font has."""
        unusual = (c for c in dict.fromkeys(text) if not (c.isascii() or c.isspace() or is_invisible(c)))
        return "".join(character for character in unusual if self.embedded(character) is None)


def is_invisible(character: str) -> bool:
    """Joiners, marks of direction and selectors of variants steer their neighbours, and need no glyph."""
    return unicodedata.category(character) == "Cf" or "\ufe00" <= character <= "\ufe0f"


def reader_font(character: str) -> str | None:
    has = (font for font, codec in READER_FONTS.items() if len(character.encode(codec, "ignore")) == 2)
    return next(has, None)


def load_fonts(files: tuple[str, ...] = ()) -> Fonts:
    """Each is a TrueType file. `NAME.ttc#2` is a collection's second font. Raises InputError."""
    with FONTS_IN_USE:
        return Fonts(*_own_fonts(), tuple(map(_named_font, files)))


@cache
def _own_fonts() -> tuple[EmbeddedFont, EmbeddedFont]:
    for name in READER_FONTS:
        pdfmetrics.registerFont(UnicodeCIDFont(name))
    folder = Path(matplotlib.get_data_path(), "fonts", "ttf")
    regular, bold = (EmbeddedFont(folder / f"{name}.ttf", name=name) for name in (REGULAR, BOLD))
    return regular, bold


def _named_font(file: str) -> EmbeddedFont:
    numbered = re.fullmatch(r"(.+\.ttc)#([1-9][0-9]{0,3})", file, re.IGNORECASE)
    path, index = (Path(numbered[1]), int(numbered[2]) - 1) if numbered else (Path(file), 0)
    if not path.is_file():
        raise InputError(f"There is no font file {path}. Correct certificates.fonts in the settings.")
    return _read_font(path, index, path.stat().st_mtime_ns)


@cache
def _read_font(path: Path, index: int, _changed_ns: int) -> EmbeddedFont:
    try:
        font = EmbeddedFont(path, index)
        if font.restricted:
            raise ValueError("no embedding")
        # Damaged outlines would otherwise show only when a certificate has already been recorded.
        font.face.makeSubset(sorted(map(ord, font.characters))[-200:])
    # reportlab meets a damaged file with whatever error its parser runs into.
    except Exception as error:
        faults = {
            "postscript": "it has PostScript outlines, as most .otf files do",
            "embedding": "its licence does not allow it to be embedded",
            "subfontIndex": f"the collection has no font number {index + 1}",
            "open file": "it cannot be read",
        }
        fault = next((v for key, v in faults.items() if key in str(error)), "it is no sound TrueType font")
        raise InputError(
            f"The font {path} cannot be used: {fault}. Name another .ttf or .ttc file in certificates.fonts."
        ) from None
    return font


def font_warning(text: str, fonts: Fonts) -> str | None:
    """What to tell whoever prints this text, if the embedded fonts lack some of it."""
    if not (lacking := fonts.lacking(text)):
        return None
    named = [f"U+{ord(each):04X} {unicodedata.name(each, '')}".strip() for each in lacking[:3]]
    more = f" and {len(lacking) - 3} more" if len(lacking) > 3 else ""
    ways = {"left to the PDF reader's fonts" if reader_font(each) else "shown as codes" for each in lacking}
    return (
        f"No embedded font has {', '.join(named)}{more}. Such characters are {' or '.join(sorted(ways))}. "
        "Name a TrueType font that has them as `fonts` under [certificates] in bench.toml, and print again."
    )
