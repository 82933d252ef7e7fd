"""Find the angle in each of a folder's file names, from how it is marked and from what varies."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

MAX_ANGLE_DEG = 720.0

_DATE_OR_TIME = re.compile(
    r"(?<!\d)(?:20\d\d([-_.]?)[01]\d\1[0-3]\d|[0-3]\d([-.])[0-3]\d\2(?:20\d\d))"
    r"(?:[-_ t][0-2]\d([-_.:h]?)[0-5]\d(?:\3|m)[0-5]\d)?(?!\d)"
)
_NUMBER = re.compile(r"[0-9]+(?:[.,][0-9]+|p(?:5|25|75|0)0*(?![0-9]))?")
_BETWEEN_DIGITS = re.compile(r"(?<=[0-9])[.,_-](?=([0-9]+))")
_HALF_STEP = re.compile(r"(?<![0-9])0*(?:22|67|112|157|202|247|292|337)[_-]$")
_SERIAL_BEFORE = re.compile(r"(?<![a-z])(?:sn|serial ?|#)$")
_UNIT_AFTER = re.compile(r"[ _-]?(?:deg(?:rees?|s)?|grad|[°º˚])(?![a-z])|d(?![a-z])")
_LABEL_BEFORE = re.compile(
    r"(?:theta|angle|phi|rotation|winkel|θ|φ|(?<![a-z])(?:ang|rot|roll|th)|(?<![a-z0-9])(?<![0-9][ _-])deg)"
    r"[ _=]*(?:[-+mp]|neg|minus)*$"
)
_SIGN = re.compile(r"(?:-|minus[ _]?|neg[ _]?|m|n)$")
_PLUS = re.compile(r"(?:\+|plus[ _]?|pos|p)$")


@dataclass(frozen=True)
class _Number:
    """A number in a name, with all the text before it, and whether a unit or a word marks it as an angle."""

    size: float
    before: str
    marked: bool


def _tidy(stem: str) -> str:
    """A name in lower case, with plain hyphens and no time stamp."""
    return _DATE_OR_TIME.sub("@", re.sub("[−–—]", "-", stem.lower())).strip()


def has_marked_angle(stem: str) -> bool:
    return any(number.marked for number in _numbers(_tidy(stem)))


def find_angles(stems: dict[str, str]) -> tuple[dict[str, float], list[str]]:
    """The angle of each name that has one, and the names that are in doubt; `stems` lack the extension.

    A name in neither holds no number but those that the whole run shares, such as its serial number.
    """
    tidied = _settle_decimals({name: _tidy(stem) for name, stem in stems.items()})
    families: dict[str, dict[str, list[_Number]]] = defaultdict(dict)
    for name, stem in tidied.items():
        if numbers := _numbers(stem):
            families[_template(stem)][name] = numbers
    chosen: dict[str, _Number] = {}
    doubtful: list[str] = []
    shared: Counter[float] = Counter()
    for template, family in sorted(families.items(), key=lambda item: -len(item[1])):
        columns = list(zip(*family.values(), strict=True))
        column = _angle_column(columns, bare=template == "/")
        if column is not None:
            chosen.update(zip(family, column, strict=True))
            shared |= Counter(
                other[0].size for other in columns if other is not column and not _varies(other)
            )
        else:
            doubtful += family
    doubtful = [name for name in doubtful if Counter(n.size for n in _numbers(tidied[name])) - shared]
    return _signed(chosen), doubtful


def _numbers(stem: str) -> list[_Number]:
    return [
        _Number(
            float(re.sub("[,p]", ".", match[0])),
            stem[: match.start()],
            bool(_UNIT_AFTER.match(stem, match.end()) or _LABEL_BEFORE.search(stem[: match.start()])),
        )
        for match in _NUMBER.finditer(stem)
    ]


def _template(stem: str) -> str:
    """What names of one pattern share: their words, with a slash, which no name holds, for each number."""
    *pieces, last = _NUMBER.split(re.sub(f"(?<=[0-9])(?:{_UNIT_AFTER.pattern})", "_", stem))
    words = "/".join([*(re.sub(r"(?:minus|neg|plus|pos|[mnp])[ _]?$", "", piece) for piece in pieces), last])
    return re.sub(r"[ _+.-]", "", words)


def _settle_decimals(stems: dict[str, str]) -> dict[str, str]:
    """22_5 is 22.5 and SN12.045 is two numbers, if what follows the same start in other names says so."""
    followers: dict[str, set[str]] = defaultdict(set)
    for stem in stems.values():
        for match in _BETWEEN_DIGITS.finditer(stem):
            followers[stem[: match.end()]].add(match[1])

    def settle(match: re.Match[str]) -> str:
        start = match.string[: match.end()]
        if match[0] in ".,":
            return "_" if len(followers[start]) > 2 else match[0]
        return "." if followers[start] == {"5"} and _HALF_STEP.search(start) else match[0]

    return {name: _BETWEEN_DIGITS.sub(settle, stem) for name, stem in stems.items()}


def _varies(column: Iterable[_Number]) -> bool:
    return len({number.size for number in column}) > 1


def _angle_column(columns: list[tuple[_Number, ...]], bare: bool) -> tuple[_Number, ...] | None:
    """Which of the numbers in a family of names is the angle, if only one can be."""
    possible = [column for column in columns if max(number.size for number in column) <= MAX_ANGLE_DEG]
    varying = [column for column in possible if _varies(column) and _could_be_angles(column, bare)]
    for candidates in (
        [column for column in varying if _marked(column)],
        [column for column in varying if all(number.size % 2.5 == 0 for number in column)],
        varying,
        # One file, or the same angle twice: nothing varies, so the name must say it.
        [column for column in possible if not _varies(column) and (_marked(column) or bare)],
    ):
        if candidates:
            return candidates[0] if len(candidates) == 1 else None
    return None


def _marked(column: Iterable[_Number]) -> bool:
    return any(number.marked for number in column)


def _could_be_angles(column: tuple[_Number, ...], bare: bool) -> bool:
    """Counters run in ones and serial numbers are irregular, where angles spread evenly over the circle."""
    sizes = sorted({number.size for number in column})
    steps = [after - before for before, after in pairwise(sizes)]
    if _marked(column):
        return sum(steps) >= 2
    if _SERIAL_BEFORE.search(column[0].before):
        return False
    if median(steps) < 2:
        return sum(steps) >= 179 and sizes[0] == 0
    regular = any(all(step % unit == 0 for step in steps) for unit in (2.5, max(5, min(steps))))
    return sum(steps) >= 22.5 and (regular or sizes[0] == 0 or (bare and sum(steps) >= 90))


def _signed(chosen: dict[str, _Number]) -> dict[str, float]:
    """A hyphen is a minus where it cannot be the separator that the other names have."""
    before_zero = {number.before for number in chosen.values() if number.size == 0}
    befores = {number.before for number in chosen.values()}
    befores |= {_PLUS.sub("", before) for before in befores}
    angles = {}
    for name, number in chosen.items():
        rest = _SIGN.sub("", number.before)
        negative = (
            rest != number.before
            and number.before not in before_zero
            and (rest in befores or not rest or (number.before[-1] not in "mn" and rest[-1] in " _=(-"))
        )
        angles[name] = -number.size if negative and number.size else number.size
    return angles
