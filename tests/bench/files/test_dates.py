from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench.files.dates import stated_date

AFTERNOON = datetime(2019, 6, 25, 16, 55, 11).astimezone()


@pytest.mark.parametrize(
    ("comment", "moment"),
    [
        ("Date: Tuesday, June 25, 2019 16:55:11", AFTERNOON),
        ("Date: Tue Jun 25 16:55:11 2019", AFTERNOON),
        ("Date: 2019-06-25 16:55:11", AFTERNOON),
        ("VAR MeasDate=25-Jun-19 16:55:11", AFTERNOON),
        ("Date: 25.06.2019 16:55:11", AFTERNOON),
        ("6/25/2019 4:55:11 PM", AFTERNOON),
        ("TIMESTAMP Tuesday, 25 June 2019 16:55:11", AFTERNOON),
        ("CONSTANT TIME 2019 6 25 16 55 11.0", AFTERNOON),
        ("Created: UTC 25/6/2019, 4:55:11 PM", AFTERNOON.replace(tzinfo=UTC)),
        ("Date: 2019-06-25T18:55:11+02:00", AFTERNOON.replace(tzinfo=UTC)),
        ("Date: 2019-06-25", AFTERNOON.replace(hour=23, minute=59, second=59)),
    ],
)
def test_the_makers_forms_are_read(comment, moment):
    assert stated_date(["Keysight Technologies,N5222B", comment]) == moment


@pytest.mark.parametrize(
    "comment",
    [
        "Date: 6/5/2019 16:55:11",
        "Cal date: 2019-06-25 16:55:11",
        "Date of calibration: 2019-06-25",
        "2019-06-25",
        "Date: 2019-02-30 10:00:00",
        "Date: Thu Jan 01 00:10:00 1970",
        "Part: 2019-06-25 16:55:11",
    ],
)
def test_a_date_that_is_in_doubt_or_of_something_else_is_passed_over(comment):
    assert stated_date([comment]) is None


@given(st.text("0123456789:-/.+ TZapm", max_size=30))
def test_no_comment_keeps_a_file_from_being_read(text):
    assert (moment := stated_date([f"Date: {text}"])) is None or moment.year >= 1980
