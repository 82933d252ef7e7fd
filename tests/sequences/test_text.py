import json
import locale
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sequences.errors import InputError
from sequences.text import TOML_LIMIT_BYTES, decode, read_text, read_toml

TEXT = "angle = 45°\nnote = réglé\n"


@pytest.fixture(autouse=True)
def western_pc(monkeypatch):
    monkeypatch.setattr(locale, "getencoding", lambda: "UTF-8")


@pytest.fixture
def toml(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "bench.toml").write_bytes(text.encode(encoding))
        return read_toml(tmp_path / "bench.toml")

    return read


@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be", "cp1252"],
)
def test_every_encoding_line_ending_and_padding_gives_the_same_text(encoding):
    for ending in ("\n", "\r\n", "\r", "\r\r\n"):
        for padding in (b"", b"\x1a", b"\0" * 511, b"\0" * 512):
            assert decode(TEXT.replace("\n", ending).encode(encoding) + padding, "a") == TEXT


def test_a_legacy_byte_pasted_into_utf8_spoils_nothing_else():
    assert decode("réglé ".encode() + b"45\xb0", "a") == "réglé 45°"


def test_a_legacy_file_is_read_in_this_pcs_code_page(monkeypatch):
    monkeypatch.setattr(locale, "getencoding", lambda: "cp1251")
    assert decode("Облучатель".encode("cp1251"), "a") == "Облучатель"


def test_another_pcs_code_page_is_refused_except_in_a_comment(toml):
    assert toml("a = 1 # Облучатель", "cp1251") == {"a": 1}
    with pytest.raises(InputError, match=r"line 2: .*UTF-8"):
        toml('a = 1\nname = "Облучатель"', "cp1251")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"PK\x03\x04\x14\0", "Excel workbook"),
        (b"first line\nsecond\0\0\0 line\n", "line 2: binary"),
        ("one\ntwo".encode("utf-16")[:-1], "line 2: .*cut short"),
    ],
)
def test_what_is_not_text_is_refused(data, cause):
    with pytest.raises(InputError, match=f"list.csv.*{cause}"):
        decode(data, "list.csv")


def test_a_missing_large_or_wrong_path_is_refused(tmp_path):
    (tmp_path / "big").write_bytes(b"x" * 11)
    assert read_text(tmp_path / "big", 11) == "x" * 11
    for name, cause in (("big", "limit"), ("absent", "no such file"), (".", "folder")):
        with pytest.raises(InputError, match=cause):
            read_text(tmp_path / name, 10)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        (r'"C:\Users\lab\bench.db"', r"C:\Users\lab\bench.db"),
        (r'"C:\temp\new.db"', r"C:\temp\new.db"),
        (r'"C:\\temp\\new.db"', r"C:\temp\new.db"),
        (r'"D:\runs\" # here', "D:\\runs\\"),
        (r'"data\bench.db"', r"data\bench.db"),
        (r'"\\nas\rf\today"', r"\\nas\rf\today"),
        (r'"sqlite:///C:\temp\b.db"', r"sqlite:///C:\temp\b.db"),
        (r'"SN\d{4}"', r"SN\d{4}"),
        (r'"SN\\d+\\.ab"', r"SN\d+\.ab"),
        (r'"\r\n"', "\r\n"),
        (r'"Step A:\nturn it"', "Step A:\nturn it"),
        ("“C-band”", "C-band"),
        ("„C-band“", "C-band"),
        ('"C-band”', "C-band"),
        ("‘Ana’s bench’", "Ana’s bench"),
        ("[“3.6 GHz”, “4.2 GHz”]", ["3.6 GHz", "4.2 GHz"]),
        ("['Ana’s', 'b']", ["Ana’s", "b"]),
        ("\xa00.4\u200b", 0.4),
        ("0,4", 0.4),
        ("0,150 # dB", 0.15),
        (".4", 0.4),
        ("−85", -85),
        ("True", True),
        ("3.6 GHz", "3.6 GHz"),
        ("3,6 GHz", "3.6 GHz"),
        ("-10dBm", "-10dBm"),
        ("[3.6 GHz, 4.2 GHz]", ["3.6 GHz", "4.2 GHz"]),
        ("[3.6GHz,4.2GHz]", ["3.6GHz", "4.2GHz"]),
        ("[0,45,90]", [0, 45, 90]),
    ],
)
def test_slips_with_one_meaning_are_taken_as_meant(toml, typed, meant):
    assert toml(f"value = {typed}\n") == {"value": meant}
    assert toml(f'other = False # Ana’s "5\nvalue = {typed}\nlast = "x"')["value"] == meant


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("points = 1,601", "thousands"),
        ("start = 3,600 MHz", "thousands"),
        ("band = [3,6 GHz, 4,2 GHz]", "decimal point"),
        ("name = C band", "name = 'C band'"),
        ("a = 2", "twice"),
        ("name: x", "name = value"),
        ("name =", "Give it a value"),
        ('name = "open', "quotes"),
    ],
)
def test_other_mistakes_name_the_line_and_a_remedy(toml, line, remedy):
    with pytest.raises(InputError, match=rf"bench\.toml, line 2: .*{re.escape(remedy)}"):
        toml(f"a = 1\n{line}\nz = 1\n")


@pytest.mark.parametrize(
    "text",
    ["a = " + "[" * 5000, "a = " + "9" * 5000, "a = " + "1,234" * 40_000 + '"', "#" * (TOML_LIMIT_BYTES + 1)],
    ids=len,
)
def test_absurd_files_are_refused(toml, text):
    with pytest.raises(InputError):
        toml(text)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.text("ab 3,.=#'\"“”’−\xa0GHz[]\n"))
def test_a_repair_elsewhere_never_changes_a_valid_string(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "strings.toml"
    path.write_text(f"a = 0,4\nb = {json.dumps(text, ensure_ascii=False)}\n", encoding="utf-8")
    assert read_toml(path) == {"a": 0.4, "b": text}


@pytest.mark.parametrize(
    "text",
    [
        "slots_mm = [12,5, 8,25, 3,1]",
        "angles_deg = [0, 22,5, 45]",
        "angles_deg = [0,0, 45,0, 90,0]",
        "lengths_mm = [\n  4,5, # first\n  6,5,\n]",
        "lengths_mm = [4.5, 6,5, 2.25]",
        "coefficients = [-0,25, 0,05]",
        "coefficients = [1,05]",
        "slots_mm = [9,1,7,2,5,5,3,7]",
        "heights_mm = [1,5,2,5,2,5,1,5]",
        "slots_mm = [9,7,5,3]\na_mm = 10.7\nlengths_mm = [9,8,8,9]",
        "angles_deg = [0,22,5,45,67,5,90]",
        "angles_deg = [0,0,45,0,90,0]",
        "angles_deg = [0,51,43,102,86]",
        "angles_deg = [-0,5,10]",
        "slots_mm = [12,5,8,2]\na_mm = 19,05",
        "slots_mm = [7,9]\na_mm = 19,05 mm",
    ],
)
def test_commas_in_a_list_that_may_mark_decimals_are_refused(toml, text):
    with pytest.raises(InputError, match=r"line 2: .*may mark decimals.*decimal point"):
        toml(f"name = 'a,b' # 1,5\n{text}")


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("a = [12,5; 8,25; 3]", [12.5, 8.25, 3]),
        ("a = [0,45, 90,135]", [0, 45, 90, 135]),
        ("a = [0,30,60,\n  90,180]", [0, 30, 60, 90, 180]),
        ("a = [12,5,8]", [12, 5, 8]),
        ("slots_mm = [12,9,6,3]", [12, 9, 6, 3]),
        ("heights_mm = [1,3,3,1]", [1, 3, 3, 1]),
        ("slots_mm = [9, 1, 7, 2]", [9, 1, 7, 2]),
        ("angles_deg = [0,5,10,15]", [0, 5, 10, 15]),
        ("angles_deg = [0,90,30,120,0]", [0, 90, 30, 120, 0]),
        ("a = [1.5,2.5, 0.5]", [1.5, 2.5, 0.5]),
        ("a = [[1,0], [1,90]]\nb = 0,4", [[1, 0], [1, 90]]),
        ("a = [0,45,90,180]\nb = 0,4", [0, 45, 90, 180]),
        ("ports = [2,1, 4,3]", [2, 1, 4, 3]),
    ],
)
def test_a_list_with_one_meaning_is_read(toml, text, meant):
    assert next(iter(toml(text).values())) == meant


def test_a_code_page_that_is_nearly_valid_utf8_is_refused(toml):
    chinese = bytes.fromhex("b6d9 b9df b3c7 bdb8").decode("gbk")
    with pytest.raises(InputError, match=r"line 1: .*UTF-8"):
        toml(f'name = "{chinese}"', "gbk")
