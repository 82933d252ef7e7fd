import datetime
import io
import zipfile

import pytest
from openpyxl import Workbook

from bench.files import workbook
from bench.files.choosing import UploadedFile
from bench.files.curves import read_curve
from bench.files.serial_list import read_serials
from sequences.errors import InputError

SHEET_PART = "xl/worksheets/sheet1.xml"


def book_of(**sheets):
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def zipped(parts):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return UploadedFile("book.xlsx", file.getvalue())


def saved(book, old=b"", new=b""):
    """The workbook's file, with `old` replaced in its first sheet's XML."""
    book.save(file := io.BytesIO())
    with zipfile.ZipFile(file) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert old in parts[SHEET_PART]
    return zipped(parts | {SHEET_PART: parts[SHEET_PART].replace(old, new, 1)})


@pytest.mark.parametrize(
    ("value", "number_format", "shown"),
    [
        ("007", "@", "007"),
        (123456789012, "General", "123456789012"),
        (1001.0, "#,##0.00", "1001"),
        (42, "00000", "00042"),
        (42, '"SN-"0000', "SN-0042"),
        (260042, r"\F00\-0000", "F26-0042"),
        (123456, "000", "123456"),
    ],
)
def test_a_serial_number_is_read_as_its_cell_shows_it(value, number_format, shown):
    book = book_of(Lot=[["Serial"], [value]])
    book["Lot"]["A2"].number_format = number_format
    assert read_serials(saved(book)).serials == [shown]


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (datetime.date(2026, 3, 1), "date or time 2026-03-01"),
        (1234567890123456789, "15 digits"),
        (26.1, "fraction"),
        ("#N/A", "error"),
        ('="F"&A2', "formula was saved with no result"),
    ],
)
def test_a_cell_that_the_spreadsheet_spoilt_is_refused_by_row(value, cause):
    with pytest.raises(InputError, match=f"sheet 'Lot', row 3: .*{cause}"):
        read_serials(saved(book_of(Lot=[["Serial"], ["F1"], [value]])))


def test_a_formula_gives_its_saved_result_and_other_columns_do_not_matter():
    book = book_of(Lot=[["Serial", "Due"], ["=1+1", datetime.date(2026, 3, 1)], ["F3", "=B2"]])
    assert read_serials(saved(book, b"<v />", b"<v>2002</v>")).serials == ["2002", "F3"]


def test_no_row_is_lost_to_a_filter_or_to_a_wrong_stated_size():
    book = book_of(Notes=[["Ask Bo"]], Lot=[["Serial"], ["F1"], ["F2"], ["F3"]])
    book.move_sheet("Lot", -1)
    book["Lot"].row_dimensions[3].hidden = True
    listed = read_serials(saved(book, b'ref="A1:A4"', b'ref="A1:A2"'))
    assert listed.serials == ["F1", "F2", "F3"]
    assert "of the sheet 'Lot'; 1 hidden row read too (row 3); 1 other sheet not read" in listed.reading


def test_several_sheets_that_fit_need_a_choice():
    book = book_of(May=[["Serial"], ["F1"]], June=[["Serial", "Box"], ["F2", "B9"]], Old=[["Serial"], ["F0"]])
    book["Old"].sheet_state = "hidden"
    file = saved(book)
    with pytest.raises(InputError, match=r"'May', 'June', 'Old' \(hidden\).*--serials-column"):
        read_serials(file)
    for choice, expected in (("june", "F2"), ("June!B", "B9"), ("Box", "B9"), ("Old!Serial", "F0")):
        assert read_serials(file, column=choice).serials == [expected]


def test_a_curve_keeps_every_digit_beside_cells_typed_as_text():
    rows = [["Range 2"], [], [None, "Freq (GHz)", "AR (dB)"], [None, 3.625, "0,15"], [None, 4.125, 0.3125]]
    book = book_of(Gain=[["GHz", "Gain"], [3.6, 12], [4.1, 13]], AR=rows)
    book["AR"]["C5"].number_format = "0.0"
    found = read_curve(saved(book))
    assert (found.frequency_hz.tolist(), found.ar_db.tolist()) == ([3.625e9, 4.125e9], [0.15, 0.3125])


def test_a_frequency_that_became_a_date_is_refused():
    rows = [["GHz", "AR"], [datetime.date(2026, 6, 3), 0.1], [3.65, 0.1], [3.75, 0.2]]
    with pytest.raises(InputError, match=r"row 2, column 1: .*date"):
        read_curve(saved(book_of(AR=rows)))


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        (UploadedFile("a.xls", workbook.OLE_SIGNATURE + bytes(500)), r"\(\.xls\).*password.*\.xlsx"),
        (zipped({"mimetype": "", "content.xml": ""}), r"\(\.ods\).*\.xlsx"),
        (zipped({"list.csv": "F1"}), "Unpack"),
        (zipped({"xl/workbook.xml": "<"}), "damaged"),
        (saved(book_of(Lot=[])), "empty"),
        (saved(book_of(Lot=[["F1"]]), b'<row r="1"', b'<row r="999999"'), "250,000 rows"),
        (saved(book_of(Lot=[["F1"], ["F2"]]), b'<row r="2"', b'<row r="1"'), "damaged"),
        (saved(book_of(Lot=[["F1"]]), b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet'), "damaged"),
    ],
)
def test_other_formats_and_damage_are_refused_with_a_remedy(file, cause):
    with pytest.raises(InputError, match=cause):
        read_serials(file)


@pytest.mark.parametrize("limit", ["MAX_UNPACKED_BYTES", "MAX_PARTS", "MAX_XML_TAGS", "MAX_SECONDS"])
def test_each_limit_is_kept(monkeypatch, limit):
    monkeypatch.setattr(workbook, limit, -1)
    with pytest.raises(InputError, match="past the limit"):
        read_serials(saved(book_of(Lot=[["F1"]])))
