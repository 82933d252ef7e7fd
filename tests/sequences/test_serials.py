import contextlib

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from sequences.errors import InputError
from sequences.serials import clean_serial


@pytest.mark.parametrize(
    "scanned",
    [
        " SN007 ",
        "SN007\r\n",
        "SN007\t",
        "\x02SN007\x03",
        "]C0SN007\x1d",
        "\ufeffSN\u200b007\xa0",
        "\x1b[ASN007",
    ],
)
def test_what_a_scanner_or_keyboard_adds_is_removed(scanned):
    assert clean_serial(scanned, r"SN\d{3}") == "SN007"


@pytest.mark.parametrize("serial", ["007", "sn7", "<b>7</b>", "[red]7", "=1+1", "feed 7/é", "x" * 64])
def test_printable_text_is_kept(serial):
    assert clean_serial(serial) == serial


@pytest.mark.parametrize(
    ("text", "pattern", "cause"),
    [
        (" \r\n", None, "blank"),
        ("]C0\u200b", None, "blank"),
        ("x" * 65, None, "longer than 64"),
        ("SN1\rSN2", None, "more than one"),
        ("SN\udcff", None, "not text"),
        ("SN0071", r"SN\d{3}", "does not match"),
        ("SN1", "SN(", "not a regular expression"),
    ],
)
def test_refusals(text, pattern, cause):
    with pytest.raises(InputError, match=cause):
        clean_serial(text, pattern)


@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.text("]C0e \t\x1d\x1b[A\u0301\u200b\xa0\u2028", max_size=12))
@example("]C0 ]C0e\u200b\u0301")
def test_cleaning_twice_changes_nothing(text):
    serial = "SN1"
    with contextlib.suppress(InputError):
        serial = clean_serial(text)
    assert serial.isprintable()
    assert clean_serial(serial) == serial
