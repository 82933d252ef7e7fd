import csv
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bench.files.tables import format_csv, write_csv


def read_back(row):
    return list(csv.reader(io.StringIO(format_csv(["a"], [row]), newline="")))[1]


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1))
def test_floats_are_exact(values):
    assert [float(cell) for cell in read_back(np.array(values))] == values


def test_unknown_values_are_empty_and_negative_numbers_stay_numbers():
    assert read_back([None, np.nan, -np.inf, -3, np.int64(-4), -1e-5, "-0.5"]) == [
        *("", "", ""),
        *("-3", "-4", "-1e-05", "-0.5"),
    ]
    assert read_back([None]) == [""]


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "\t=1", "\r=1", "-1+A1", "＝1"])
def test_a_formula_stays_text(text):
    assert read_back([text])[0].startswith("'")


def test_no_formula_begins_after_a_semicolon_either():
    assert read_back(["SN1;=1+1"]) == ["SN1;'=1+1"]


def test_other_text_is_unchanged():
    row = ["007", 'a "b", c', "two\nlines", "<b>é</b>", "A-1"]
    assert read_back(row) == row


def test_excel_gets_a_byte_order_mark_where_it_needs_one(tmp_path):
    write_csv(tmp_path / "a.csv", ["ID", "x"], [["Ω", 1]])
    assert (tmp_path / "a.csv").read_bytes() == '"ID",x\r\nΩ,1\r\n'.encode("utf-8-sig")
    assert format_csv(["x"], [[1]]) == "x\r\n1\r\n"
