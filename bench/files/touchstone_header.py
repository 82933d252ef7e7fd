"""What a Touchstone file declares before its data: comments, the option line and version 2 keywords."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from bench.files.declarations import MIXED_MODE_TERM, declares_mixed_mode
from bench.files.frequency_axis import not_over_frequency
from sequences.errors import InputError
from sequences.text import shorten
from sequences.units import FREQUENCY_EXPONENTS

MAX_HEADER_LINES = 10_000

_NUMBER = r"[-+]?(?:\d++[.,]?\d*+|[.,]\d++)(?:e[-+]?\d++)?"
# Some programs write an impedance as a complex number: (50+0j), or 50 + j0.
_SIZE = _NUMBER.removeprefix("[-+]?")
_IMPEDANCE = re.compile(rf"({_NUMBER})(?: ?[-+] ?(?:({_SIZE}) ?[ij]|[ij] ?({_SIZE})))?")
_RESISTANCE = re.compile(rf"(?<![a-z])r ?=?((?:[ (\[]*+{_IMPEDANCE.pattern}[)\]]*+){{1,99}}+) ?(?:ohms?|ω)?")
_TIME_UNITS = ("sec", "second", "seconds", "ms", "us", "µs", "μs", "ns", "ps")
_OTHER_AXIS = re.compile(r"(time|power|distance) ?[\[(]\w{1,3}[\])]\W.{0,12}S\d\d", re.IGNORECASE)


@dataclass(frozen=True)
class Options:
    """The option line. Its defaults are the specification's; `unit` is None where it is left out."""

    unit: str | None = None
    parameter: str = "S"
    format: str = "MA"
    #: One for all ports, or one for each.
    resistances: tuple[float, ...] = (50.0,)
    #: Whether a reference impedance has an imaginary part.
    reactive: bool = False


@dataclass
class Header:
    comments: list[str] = field(default_factory=list)
    options: Options | None = None
    version: str = "1.0"
    ports: int | None = None
    points: int | None = None
    matrix: str = "full"
    #: A 2-port file lists S21 before S12, unless version 2 says otherwise.
    columns_first: bool = True
    reference: list[float] = field(default_factory=list)
    #: Where the data begin: the offset in the text, and the line's number.
    data_offset: int = 0
    data_line: int = 1


def parse_options(line: str, place: str) -> Options:
    """Read an option line, whose words may come in any order or be left out."""
    text = " ".join(line.lower().partition("!")[0].split()).removeprefix("#")
    resistance = _RESISTANCE.search(text)
    found: dict[str, str] = {}
    words = re.findall(r"[^\s,;]+", _RESISTANCE.sub(" ", text, count=1))
    # The unit of seconds is spelt like the parameter S.
    seconds = "s" in words and sum(map(words.count, "syz")) > 1 and not FREQUENCY_EXPONENTS.keys() & words
    if seconds or any(word in _TIME_UNITS for word in words):
        raise not_over_frequency(place, "a time sweep")
    if "dbm" in words:
        raise not_over_frequency(place, "a power sweep")
    for word in words:
        if word == "r":
            continue
        if word in FREQUENCY_EXPONENTS:
            kind = "unit"
        elif word in ("ri", "ma", "db"):
            kind = "format"
        elif word in ("s", "y", "z"):
            kind = "parameter"
        elif word in ("g", "h"):
            raise InputError(f"{place}: the file holds {word.upper()}-parameters. Save S-parameters instead.")
        else:
            raise InputError(
                f"{place}: {shorten(word)} does not belong in the option line. "
                "It should read like '# GHz S RI R 50', and a comment begins with '!'."
            )
        if found.setdefault(kind, word) != word:
            raise InputError(
                f"{place}: the option line gives both {found[kind]} and {word}. Keep the right one."
            )
    impedances = _IMPEDANCE.findall(resistance[1].replace(",", ".")) if resistance else [("50", "", "")]
    return Options(
        unit=found.get("unit"),
        parameter=found.get("parameter", "s").upper(),
        format=found.get("format", "ma").upper(),
        resistances=tuple(float(real) for real, _, _ in impedances),
        reactive=any(float(before or after or 0) for _, before, after in impedances),
    )


def quote_comment(comment: str) -> str:
    """A comment as one line of ASCII, in JSON quotes if a reader could take it for anything but a remark."""
    plain = re.fullmatch(r"(?:[A-Za-z][ -~]*)?", comment) and comment == comment.strip()
    # scikit-rf reads data from comments that begin with these words.
    declares = re.search(r"^(?:gamma|port|modal|terminal)|mixed.?mode", comment, re.IGNORECASE)
    declares = declares or MIXED_MODE_TERM.search(comment) or _OTHER_AXIS.match(comment)
    return comment if plain and not declares else json.dumps(comment)


def read_comment(text: str, place: str) -> str:
    """Undo `quote_comment`, and refuse a comment that declares mixed-mode data or another axis."""
    text = text.strip()
    if text.startswith('"'):
        try:
            return str(json.loads(text))
        except ValueError:
            pass
    if declares_mixed_mode(text):
        raise mixed_mode(f"{place} ({shorten(text)})")
    if axis := _OTHER_AXIS.match(text):
        raise not_over_frequency(place, f"a {axis[1].lower()} sweep")
    return text


def mixed_mode(place: str) -> InputError:
    return InputError(f"{place}: the file declares mixed-mode data. Save single-ended S-parameters instead.")


def parse_header(text: str, name: str) -> Header:
    """Read up to the first line of data."""
    header = Header(data_offset=len(text))
    keyword = ""
    for number, offset, line in _lines(text):
        place = f"{name}, line {number}"
        if number > MAX_HEADER_LINES:
            raise InputError(f"{place}: still no data, which is past the limit. Remove some comments.")
        content, mark, comment = line.partition("!")
        # A spreadsheet pads lines with separators, and puts quotes around those that hold one.
        content = content.strip().strip('",;').strip()
        if keyword == "begin information" and not re.match(r"\[\s*end", content, re.IGNORECASE):
            continue
        if content.startswith("#"):
            options = parse_options(content, place)
            check_same_options(header.options or options, options, place)
            header.options = options
        elif content.startswith("["):
            label, _, argument = content[1:].lower().partition("]")
            keyword = " ".join(label.replace("-", " ").replace("_", " ").split())
            if keyword == "end":
                break
            _apply_keyword(header, keyword, argument.strip(), place)
        elif content and keyword == "reference" and len(header.reference) < (header.ports or 0):
            _apply_keyword(header, keyword, content.lower(), place)
        elif content:
            header.data_offset, header.data_line = offset, number
            break
        if mark:
            header.comments.append(read_comment(comment, place))
    return header


def check_same_options(first: Options | None, second: Options, place: str) -> None:
    if first != second:
        raise InputError(
            f"{place}: an option line that contradicts the start of the file. Keep one, at the top."
        )


def _lines(text: str) -> Iterator[tuple[int, int, str]]:
    for number, line in enumerate(re.finditer(r"^.*", text, re.MULTILINE), 1):
        yield number, line.start(), line[0]


def _apply_keyword(header: Header, keyword: str, argument: str, place: str) -> None:
    count = int(argument) if re.fullmatch("[0-9]{1,12}", argument) else 0
    if keyword == "version" and re.fullmatch(r"[12]([.,]\d)?", argument):
        header.version = f"{float(argument.replace(',', '.')):.1f}"
    elif keyword == "number of ports" and count:
        header.ports = count
    elif keyword == "number of frequencies" and count:
        header.points = count
    elif keyword == "matrix format" and argument in ("full", "lower", "upper"):
        header.matrix = argument
    elif keyword == "two port data order" and argument in ("12_21", "21_12"):
        header.columns_first = argument == "21_12"
    elif keyword == "reference" and all(re.fullmatch(_NUMBER, word) for word in argument.split()):
        header.reference += [float(word.replace(",", ".")) for word in argument.split()]
    elif keyword == "mixed mode order":
        if argument.split() != [f"s{port + 1}" for port in range(len(argument.split()))]:
            raise mixed_mode(place)
    elif argument and keyword == "network data":
        raise InputError(f"{place}: text follows [Network Data]. Begin the data on the next line.")
    elif keyword not in (
        "network data",
        "number of noise frequencies",
        "begin information",
        "end information",
    ):
        raise InputError(
            f"{place}: cannot use the keyword line {shorten(f'[{keyword}] {argument}'.strip())}. "
            "Correct it, or save the file as Touchstone version 1."
        )
