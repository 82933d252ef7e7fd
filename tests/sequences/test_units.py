import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sequences.errors import InputError
from sequences.units import format_frequency, parse_duration_s, parse_frequency_hz, parse_level


def test_a_frequency_is_the_same_number_however_it_is_written():
    for written in (
        *(
            "4.1 GHz",
            "4100MHz",
            "4,1 GHz",
            "4.1e9",
            "4.1ghz",
            "4.1G",
            " 4.1\xa0GHz ",
            "4100000k",
            "４.１ GHz",
        ),
        *("4 100 MHz", "4,100,000,000", "4.100.000 kHz", "4,100.0 MHz", "4.100,0 MHz", "4.100 GHz", 4.1e9),
        4_100_000_000,
    ):
        assert parse_frequency_hz(written) == 4_100_000_000, written


def test_a_comma_that_may_group_thousands_is_refused():
    with pytest.raises(InputError, match=r"ambiguous.*3\.600 or 3600"):
        parse_frequency_hz("3,600 MHz")
    assert parse_frequency_hz("0,600 GHz") == 6e8


@pytest.mark.parametrize(
    "value",
    [
        "",
        "GHz",
        "3.6 dB",
        "3.6.1 GHz",
        "3 6 GHz",
        "-1 GHz",
        "nan",
        "1e999",
        "10²",
        "3-4 GHz",
        True,
        None,
        [3],
        float("inf"),
    ],
)
def test_what_is_not_a_frequency_is_refused(value):
    with pytest.raises(InputError, match="such as"):
        parse_frequency_hz(value)


@pytest.mark.parametrize(
    ("written", "unit", "number"),
    [
        ("-85 dB", "dB", -85),
        ("−10 dBm", "dBm", -10),
        ("– 10dbm", "dBm", -10),
        ("0.15°", "deg", 0.15),
        ("0,15 deg", "°", 0.15),
        ("45º", "deg", 45),
        (3, "dB", 3),
    ],
)
def test_levels(written, unit, number):
    assert parse_level(written, unit) == number


@pytest.mark.parametrize("value", ["-10 dB", "3°", False, float("nan"), 10**400], ids=type)
def test_a_level_in_another_unit_or_not_finite_is_refused(value):
    with pytest.raises(InputError, match="dBm"):
        parse_level(value, "dBm")


@pytest.mark.parametrize(
    ("written", "seconds"),
    [
        ("8 h", 28800),
        ("30 days", 2592000),
        ("90 min", 5400),
        ("1h30min", 5400),
        ("1 minute 30 s", 90),
        ("1,5 Hours", 5400),
        ("50 ms", 0.05),
    ],
)
def test_durations(written, seconds):
    assert parse_duration_s(written) == seconds


@pytest.mark.parametrize("value", [8, "8", "8 m", "1 h 30", "-1 h", "soon"])
def test_a_duration_needs_a_clear_unit(value):
    with pytest.raises(InputError, match="8 h"):
        parse_duration_s(value)


def test_frequencies_are_shown_in_their_natural_unit():
    shown = [format_frequency(hz) for hz in (3.6e9, 12.75e6, 1e3, 0)]
    assert shown == ["3.6 GHz", "12.75 MHz", "1 kHz", "0 Hz"]


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.integers(0, 9_999_999_999))
def test_a_shown_frequency_reads_back(hz):
    assert parse_frequency_hz(format_frequency(hz)) == hz
