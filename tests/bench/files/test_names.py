import re

from hypothesis import example, given, settings
from hypothesis import strategies as st

from bench.files.names import safe_file_name


def test_a_plain_serial_number_stands_as_it_is():
    assert [safe_file_name(text) for text in ("SN-0012", "007", "SN1.2")] == ["SN-0012", "007", "SN1.2"]


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.sets(st.text()))
@example(
    {
        "SN1",
        "sn1",
        "Sn1",
        "A/B",
        "A:B",
        "A_B",
        "..",
        ".",
        "",
        "CON",
        "nul.txt",
        "COM1.A",
        "A.",
        "-rf",
        "\udcff",
    }
)
@example({"X" * 300, "X" * 301, safe_file_name("a").upper(), "a"})
def test_names_are_legal_on_windows_and_stay_apart_whatever_the_case(texts):
    names = [safe_file_name(text) for text in texts]
    assert len({name.lower() for name in names}) == len(texts)
    for name in names:
        assert re.fullmatch(r"\w[\w.~-]{0,63}", name, re.ASCII)
        assert not name.endswith(".")
        assert name.split(".")[0].upper() not in ("CON", "NUL", "COM1")
