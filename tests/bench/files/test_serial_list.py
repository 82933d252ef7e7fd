import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bench.files.choosing import UploadedFile
from bench.files.serial_list import read_serials
from bench.files.tables import format_csv
from sequences.errors import InputError


@pytest.fixture
def serials(tmp_path):
    def read(text, pattern=None, column=None):
        (tmp_path / "lot.csv").write_bytes(text.encode())
        return read_serials(tmp_path / "lot.csv", pattern, column).serials

    return read


@pytest.mark.parametrize(
    "text",
    [
        "SN1\n007\nSN3",
        "\ufeff SN1 \r\n\r\n007\t\r\nSN1\r\nSN3\r\n\x1a",
        "SN\nSN1\n007\nSN3\n",
        "Polarizers\nSN1\n007\nSN3\n",
        "# lot 7\nSN1\n# second tray\n007\nSN3\n",
        "Feeds for lot 7\n\nSN1\n007\nSN3\nTotal: 3\n",
        "Serial numbers, lot 7\nSN1\n007\nSN3\n",
        "sep=;\nID;Serial No.;Note\n1;SN1;a, b\n;;\n2;007;\n3;SN3;\n",
        'Lot 7,,\nDate,S/N,Ref serial\n2026-03-15,SN1,R1\n2026-03-15,"=""007""",R1\n2026-03-15,SN3,R1\n',
        'serial_number,note\nSN1,"two\nlines"\n007\nserial_number,note\nSN3\n',
        "dut\tlot\nSN1\tL1\n007\tL1\nSN3\tL1\n",
        "SN1,red\n007,blue\nSN3,red\n",
        "SN1,unit\n007,spare\nSN3,unit\n",
        "SN1,\n007,\nSN3\n",
        "1;L7;SN1\n2;L7;007\n3;L7;SN3\n",
        "Nummer;Farbe\nSN1;rot\n007;blau\nSN3;rot\n",
    ],
)
def test_a_list_reads_the_same_however_it_was_saved(serials, text):
    assert serials(text) == ["SN1", "007", "SN3"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("SN1, SN2, SN10", ["SN1", "SN2", "SN10"]),
        ("ALPHA\nBETA\n", ["ALPHA", "BETA"]),
        ("SERIAL-1\nSERIAL-2\n", ["SERIAL-1", "SERIAL-2"]),
        ("feed 1\nfeed 2\n", ["feed 1", "feed 2"]),
        ("1,ok\n2,ok\n", ["1", "2"]),
        ("12E3\n", ["12E3"]),
        ("MAR-01\nMAR-02\nGOLD", ["MAR-01", "MAR-02", "GOLD"]),
        ("Set-01\nSet-02", ["Set-01", "Set-02"]),
        ('Serial,Note\nF11,"bent,\nthen, later, mended"\nF12,ok', ["F11", "F12"]),
        (format_csv(["dut"], [["=A1"], ["a,b"], ["#7"]]), ["=A1", "a,b", "#7"]),
    ],
)
def test_unusual_serial_numbers_are_kept(serials, text, expected):
    assert serials(text) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("\n", "no serial numbers"),
        ("Serial\n", "no serial numbers"),
        ("Serial\nSN1\n1.23E+11\n", "line 3: .*rounded"),
        ("1,23E+11\n1,24E+11\n", "line 1: .*rounded"),
        ("SN1\nSN2\nXX3\n", "line 3: .*'XX3' does not match"),
        ("Serial,Note\nSN1,a\n,b\n", "line 3: .*blank"),
        ("Serial,SN\nSN1,SN2\n", "1 'Serial', 2 'SN'"),
        ("SN1,SN2\nSN3,SN4\n", "which column"),
        ("a,SN1,SN3\nb,SN2,SN4\n", "which column"),
        ('Serial,Note\nSN1,"open\nSN2,x\n', "line 2: .*never closed"),
        ("PK\x03\x04", "Excel workbook.*as CSV"),
        ("x" * 10_001, "line 1: .*10,000 characters"),
        ("\n" * 250_001, "limit"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(serials, text, cause):
    with pytest.raises(InputError, match=rf"lot\.csv.*{cause}"):
        serials(text, r"SN\d")


@pytest.mark.parametrize(
    "text",
    [
        "Part,Unit no.\nHORN-K,F11\nHORN-K,F12",
        "Item;Description;Tag\n10;Horn 12 GHz;F11\n20;Horn 14 GHz;F12",
        "Unit,ID\nEA,F11\nEA,F12",
        "Part number,Traveller\nP-1,F11\nP-2,F12",
        "S.No,Serial number\n1,F11\n2,F12",
        "Serial numbers\n\nPart,Unit no.\nK,F11\nK,F12",
        "VNA serial,MY55\nOrder,PO-1\nPos,Feed\n1,F11\n2,F12",
        "Product,Lot/Serial Number,Qty\nP1,F11,1\nP1 Total,,1\nP2,F12,1\nGrand Total,,2",
        "MATNR;SERNR\n100;F11\n200;F12",
        "Référence;Nº de série\nP1;F11\nP2;F12",
        "料号,序列号\nP1,F11\nP2,F12",
        "Order      Serial no.\n-----      ----\nPO 17      F11\nPO 18      F12",
        "Serial\n------\nF11\nF12\n\n(2 rows affected)",
        "Lot 7\nF11\nF12",
        "2026-03-15,F11\n2026-03-16,F12",
    ],
)
def test_the_one_column_that_fits_is_taken(serials, text):
    assert serials(text) == ["F11", "F12"]


@pytest.mark.parametrize("first", ["MASTER", "Golden unit", "REF-B", "SN-A", "SUM-001"])
def test_a_first_line_with_a_name_is_a_serial_number(serials, first):
    assert serials(f"{first}\nF11\nF12") == [first, "F11", "F12"]


@pytest.mark.parametrize(
    ("text", "column", "expected"),
    [
        ("Part,Code\nP1,F11\nP2,F12", "code", ["F11", "F12"]),
        ("S.No,Unit ID\n1,F11\n2,F12", "B", ["F11", "F12"]),
        ("P1,F11\nP2,F12", 2, ["F11", "F12"]),
        ("Part,Qty\nP1,4\nP2,9", "Part", ["P1", "P2"]),
        ("Part number\nP1\nP2", "1", ["P1", "P2"]),
        ("Kennung\nF11\nF12", "Kennung", ["F11", "F12"]),
        ("AAA,BBB\nF11,x\nF12,y", "aaa", ["F11", "F12"]),
    ],
)
def test_doubt_about_the_column_names_the_option_that_settles_it(serials, text, column, expected):
    with pytest.raises(InputError, match="--serials-column"):
        serials(text)
    assert serials(text, column=column) == expected


@pytest.mark.parametrize(
    ("entry", "what"),
    [
        *((error, "error") for error in ("#NV", "#REF!", "#¡VALOR!", "#DIV/0!", "#Н/Д", "#####", "Err:502")),
        *((total, "total") for total in ("Subtotal", "Gesamtergebnis", "Total général", "Total: 9", "合计")),
        *((mark, "missing value") for mark in ("n/a", "NULL", "(blank)", "-", "TBD")),
        *((remark, "remark") for remark in ("End of report", "Page 1 of 2", "F12 (spare)", "Tray 2")),
        *((several, "several") for several in ("F12-F19", "F12 to F19", "F12 F13", "F12..F19")),
        *((date, "date") for date in ("03-Jun", "03-JUN", "3-cze", "03. Mrz", "3/6", "03.06.", "46176")),
        *((total, "total") for total in ("Łącznie", "Genel Toplam", "Jami", "รวม")),
        ("1002.0", "reformatted"),
        ("0", "empty cell"),
    ],
)
def test_what_is_no_serial_number_is_refused_by_line(serials, entry, what):
    with pytest.raises(InputError, match=f"line 3: .*{what}"):
        serials(f"Serial;Qty\nF11;1\n{entry};1\nF13;1\n")


def test_a_pattern_vouches_for_an_odd_serial_number_but_not_for_an_error(serials):
    assert serials("F11\nF12-F19\nF13", ".*")[1] == "F12-F19"
    with pytest.raises(InputError, match="error"):
        serials("F11\n#N/A", ".*")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("F11\nF12\nSerial\nF13", "line 1: 'F11' stands above"),
        ("Serial,F11,F12\nQty,1,1", "line 1: .*along the row"),
        ("Description,Serial\nHorn, large,F11", "line 2: .*3 cells under 2"),
        ("Part,Serial\nK,F11\nTotal,1", "line 3: .*total"),
        ("<html><table><tr><td>F11", "web page"),
        ("01-Mar\n02-Mar\n03-Mar", "line 1: .*date"),
        ("Part,Serial\nK,101\nK,102\nJami,2", "line 4: .*total"),
        ("F11\nF12\nJAMI", "line 3: .*total"),
        ('F11\n"F12\nF13"\nF14', "line 2: .*quotation mark"),
        ('Serial,Note\nF11,ok\nF12,"\nF13,"\nF14,ok', "line 3: .*line 4 make one cell"),
        ('Serial,Note\nF11,"bent\nF12,3/4" flange\nF13,ok', "line 2: .*hide rows"),
        ('Serial, Note\nF11, "bent\nREF-B, fine"\nF13, ok', "line 2: .*hide rows"),
    ],
)
def test_a_table_that_could_lose_a_serial_number_is_refused(serials, text, cause):
    with pytest.raises(InputError, match=cause):
        serials(text)


def test_one_line_says_what_was_chosen_converted_and_skipped():
    listed = read_serials(UploadedFile("a.csv", b"Packing list\nPart,Unit no.\nK,F1\nK,'007\nK,F1\nK,F2\n"))
    assert listed.serials == ["F1", "007", "F2"]
    assert listed.reading == (
        "a.csv: 3 serial numbers from the column 'Unit no.'; a spreadsheet's or scanner's marks removed "
        "(line 4); 1 repeat skipped (line 5); 1 row skipped (line 1)."
    )


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.text("=+-@';,\"#|A1", min_size=1, max_size=5) | st.just("Total"), min_size=1, unique=True))
def test_its_own_table_of_runs_gives_back_any_serial_number(duts):
    rows = [[number, dut, "L1", "complete", "pass"] for number, dut in enumerate(duts, 1)]
    table = format_csv(["id", "dut", "lot", "status", "verdict"], rows)
    assert read_serials(UploadedFile("lot.csv", table.encode())).serials == duts
