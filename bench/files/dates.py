"""When a sweep file's header says that it was saved. A date that could be read in two ways is passed over."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime

_LONGEST = 100
#: The date of anything else, such as a calibration, has another label. Anritsu gives none.
_LABEL = re.compile(
    r"(?:(?:var |constant )?(?:date(?: and time|/time)?|meas(?:urement)? ?date|created|creation time|saved"
    r"|time(?:stamp)?|datum)\b ?[:=]? ?)?"
)
_WEEKDAY = re.compile(r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\b")
_TIME = re.compile(
    r"(?:\b|(?<=\d)t)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.\d+)?)?"
    r"(?: ?(?P<half>[ap])m\b)?(?P<zone>z\b| ?[+-]\d\d:?\d\d\b)?"
)
_CITI = re.compile(r"(\d{4}) (\d\d?) (\d\d?) (\d\d?) (\d\d?) (\d\d?)(?:\.\d+)?")
_UTC = re.compile(r"\b(?:utc|gmt)\b")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAMED = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*"
_DAYS = [
    re.compile(form)
    for form in (
        rf"{_NAMED} (?P<day>\d\d?) (?P<year>\d{{4}})",
        rf"(?P<day>\d\d?)[ -]{_NAMED}[ -](?P<year>\d{{4}}|\d\d)",
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})",
    )
]
_EITHER_ORDER = re.compile(r"(\d\d?)[/-](\d\d?)[/-](\d{4})")
#: A clock that was never set starts in this year or before.
_UNSET_YEAR = 1980


def stated_date(comments: Iterable[str]) -> datetime | None:
    """The first that the comments give. It is in this PC's time zone, unless it names its own."""
    for comment in comments:
        if len(comment) <= _LONGEST:
            try:
                if moment := _moment(" ".join(comment.lower().replace(",", " ").split())):
                    return moment
            except (ValueError, OSError, OverflowError):
                continue
    return None


def _moment(comment: str) -> datetime | None:
    text = _LABEL.sub("", comment, count=1)
    labelled = text != comment
    if labelled and (citi := _CITI.fullmatch(text)):
        text = "{}-{}-{} {}:{:0>2}:{:0>2}".format(*citi.groups())
    time = _TIME.search(text)
    day = _day(" ".join(_WEEKDAY.sub(" ", _UTC.sub(" ", _TIME.sub(" ", text, count=1))).split()))
    if day is None or day[0] <= _UNSET_YEAR or not (time or labelled):
        return None
    # With no time it is the end of the day, so that the file's own time counts if it is of that day.
    clock, zone = "23:59:59", "Z" if _UTC.search(text) else ""
    if time:
        hour = int(time["hour"]) % 12 + 12 * (time["half"] == "p") if time["half"] else int(time["hour"])
        clock = f"{hour:02}:{time['minute']}:{time['second'] or '00'}"
        zone = (time["zone"] or zone).strip().upper()
    return datetime.fromisoformat("{:04}-{:02}-{:02}T".format(*day) + clock + zone).astimezone(UTC)


def _day(text: str) -> tuple[int, int, int] | None:
    """Year, month and day."""
    if either := _EITHER_ORDER.fullmatch(text):
        month, day = sorted(map(int, either.groups()[:2]))
        return (int(either[3]), month, day) if day > 12 or day == month else None
    for found in filter(None, (form.fullmatch(text) for form in _DAYS)):
        month = int(found["month"]) if found["month"].isdigit() else _MONTHS.index(found["month"]) + 1
        return int(found["year"]) + 2000 * (len(found["year"]) == 2), month, int(found["day"])
    return None
