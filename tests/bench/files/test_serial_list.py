import pytest

from bench.files.serial_list import read_serials
from bench.files.tables import format_csv
from sequences.errors import InputError


@pytest.fixture
def serials(tmp_path):
    def read(text, pattern=None):
        (tmp_path / "lot.csv").write_bytes(text.encode())
        return read_serials(tmp_path / "lot.csv", pattern)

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
        ("Serial,SN\nSN1,SN2\n", "line 1: .*both"),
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
