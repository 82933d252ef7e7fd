"""Text in any script, read back from the PDF by another library."""

import io
from pathlib import Path

import matplotlib
import pytest
from fontTools.feaLib.builder import addOpenTypeFeaturesFromString
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from fontTools.ttLib import TTCollection, TTFont
from hypothesis import given, settings
from hypothesis import strategies as st
from pypdf import PdfReader
from reportlab.pdfgen.canvas import Canvas

from bench import InputError
from bench.report.pdf_fonts import font_warning, load_fonts
from bench.report.pdf_text import TextBlock, in_drawing_order
from bench.settings import load_settings

DEJAVU = Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")
THAI = "ไทย-กี่"


def tiny_font(characters, features="", *, extra=(), **os2):
    """Every glyph is a triangle, half an em wide. All these fonts have the same inner name."""
    names = {ord(each): f"u{ord(each):04X}" for each in characters}
    order = [".notdef", *names.values(), *extra]
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    pen.lineTo((0, 500))
    pen.lineTo((400, 0))
    pen.closePath()
    builder = FontBuilder(1000, isTTF=True)
    builder.setupGlyphOrder(order)
    builder.setupCharacterMap(names)
    builder.setupGlyf(dict.fromkeys(order, pen.glyph()))
    builder.setupHorizontalMetrics(dict.fromkeys(order, (500, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Tiny", "styleName": "Regular", "psName": "Tiny"})
    builder.setupOS2(**{"fsType": 0} | os2)
    builder.setupPost()
    if features:
        addOpenTypeFeaturesFromString(builder.font, features)
    return builder.font


def saved(font, path):
    font.save(path)
    return str(path)


def page_of(text, fonts, width=400):
    canvas = Canvas(file := io.BytesIO())
    block = TextBlock(text, fonts, 10)
    block.wrap(width, 800)
    block.drawOn(canvas, 10, 10)
    canvas.save()
    return PdfReader(file, strict=True).pages[0]


def test_named_fonts_are_tried_in_order_and_embedded(tmp_path):
    files = [saved(tiny_font(each), tmp_path / f"{n}.ttf") for n, each in enumerate((THAI, "給𠮷"))]
    fonts, text = load_fonts(tuple(files)), f"SN {THAI} 給𠮷"
    page = page_of(text, fonts)
    assert page.extract_text().strip() == text and font_warning(text, fonts) is None
    tiny = [each for each in page["/Resources"]["/Font"].values() if "Tiny" in each["/BaseFont"]]
    assert len(tiny) == 2 and all("/FontFile2" in each["/FontDescriptor"] for each in tiny)


def test_a_conjunct_is_one_glyph_and_is_read_back_as_its_letters(tmp_path):
    rule = "languagesystem dev2 dflt; feature akhn { sub u0915 u094D u0937 by kssa; } akhn;"
    fonts = load_fonts((saved(tiny_font("क्षि", rule, extra=["kssa"]), tmp_path / "d.ttf"),))
    assert [stretch.width_em for stretch in in_drawing_order("क्ष", fonts)] == [0.5]
    assert page_of("क्ष कि", fonts).extract_text().strip() == "क्ष कि"


def test_a_collection_gives_the_font_that_is_asked_for(tmp_path):
    collection = TTCollection()
    collection.fonts = [TTFont(saved(tiny_font(each), tmp_path / "one.ttf")) for each in ("給", THAI)]
    file = saved(collection, tmp_path / "both.ttc")
    assert load_fonts((file,)).lacking("給ไ") == "ไ"
    assert page_of(THAI, load_fonts((f"{file}#2",))).extract_text().strip() == THAI
    with pytest.raises(InputError, match="no font number 3"):
        load_fonts((f"{file}#3",))


def test_a_font_that_cannot_serve_is_refused_by_cause(tmp_path):
    for name, data in (
        ("a.otf", b"OTTO" + bytes(99)),
        ("cut.ttf", DEJAVU.read_bytes()[:9000]),
        ("empty.ttf", b""),
    ):
        (tmp_path / name).write_bytes(data)
    saved(tiny_font(THAI, fsType=2), tmp_path / "locked.ttf")
    causes = {"a.otf": "PostScript", "cut.ttf": "no sound", "empty.ttf": "no sound", "locked.ttf": "licence"}
    for name, cause in (causes | {"none.ttf": "no font file"}).items():
        with pytest.raises(InputError, match=rf"{cause}.*certificates\.fonts"):
            load_fonts((str(tmp_path / name),))


def test_a_font_is_looked_for_beside_the_settings_file(tmp_path):
    (tmp_path / "bench.toml").write_text('[certificates]\nfonts = "fonts/thai.ttf"\n', encoding="utf-8")
    expected = str(tmp_path.resolve() / "fonts" / "thai.ttf")
    assert load_settings(tmp_path / "bench.toml").certificates.fonts == (expected,)


@pytest.mark.parametrize(
    ("line", "from_the_left"),
    [
        ("SN אב גד!", "SN דג בא!"),
        ("אב 1.5 גד SN", "דג 1.5 בא SN"),
        ("SN אב 12", "SN 12 בא"),
    ],
)
def test_right_to_left_words_are_turned_round_and_numbers_are_not(line, from_the_left):
    stretches = in_drawing_order(line, load_fonts())
    drawn = ("".join(glyph.code for glyph in each.glyphs) if each.glyphs else each.text for each in stretches)
    assert "".join(drawn) == from_the_left


def test_arabic_letters_are_joined():
    fonts, reference = load_fonts(), TTFont(DEJAVU)
    (stretch,) = in_drawing_order("بيت", fonts)
    # Teh final, yeh medial and beh initial, by Unicode's presentation forms.
    forms = [reference.getGlyphID(reference.getBestCmap()[code]) for code in (0xFE96, 0xFEF4, 0xFE91)]
    assert [fonts.regular.face.charToGlyph[ord(glyph.code)] for glyph in stretch.glyphs] == forms


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.text(st.characters(exclude_categories=("Cs", "Cc")), max_size=60))
def test_any_text_is_set_and_what_is_spelled_out_is_told(text):
    fonts = load_fonts()
    block = TextBlock(text, fonts, 10)
    block.wrap(100, 800)
    block.drawOn(Canvas(io.BytesIO()), 0, 0)
    spelled = any("[U+" in each.text for word in text.split() for each in in_drawing_order(word, fonts))
    assert font_warning(text, fonts) or not spelled
