"""SCPI's grammar: messages, headers in long and short form, and parameters."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

_MULTIPLIERS = {"": 1.0, "HZ": 1.0, "KHZ": 1e3, "MHZ": 1e6, "GHZ": 1e9, "DBM": 1.0, "S": 1.0, "MS": 1e-3}
_NUMBER = re.compile(r"([+-]?(?:\d{1,40}(?:\.\d{0,40})?|\.\d{1,40})(?:E[+-]?\d{1,4})?) *([A-Z]*)", re.ASCII)


class ScpiError(Exception):
    """Goes into the error queue, with the standard's number and wording."""

    def __init__(self, code: int, text: str) -> None:
        super().__init__(text)
        self.code = code
        self.text = text


def illegal_value() -> ScpiError:
    return ScpiError(-224, "Illegal parameter value")


def out_of_range() -> ScpiError:
    return ScpiError(-222, "Data out of range")


def bad_suffix() -> ScpiError:
    return ScpiError(-114, "Header suffix out of range")


def short_form(word: str) -> str:
    return "".join(letter for letter in word if not letter.islower())


@dataclass(frozen=True)
class Call:
    """One command's parameters, and the number in its header (the 3 of `PAR3`)."""

    parameters: list[str]
    index: int = 1

    def word(self, position: int = 0) -> str:
        if position >= len(self.parameters) or not self.parameters[position]:
            raise ScpiError(-109, "Missing parameter")
        return self.parameters[position]

    def at_most(self, count: int) -> "Call":
        if len(self.parameters) > count:
            raise ScpiError(-108, "Parameter not allowed")
        return self

    def number(self, low: float, high: float, position: int = 0) -> float:
        word = self.word(position).upper()
        if word in ("MIN", "MINIMUM", "MAX", "MAXIMUM"):
            return low if word.startswith("MIN") else high
        match = _NUMBER.fullmatch(word)
        if not match:
            raise ScpiError(-104, "Data type error")
        if match[2] not in _MULTIPLIERS:
            raise ScpiError(-131, "Invalid suffix")
        value = float(match[1]) * _MULTIPLIERS[match[2]]
        if not (math.isfinite(value) and low <= value <= high):
            raise out_of_range()
        return value

    def flag(self, position: int = 0) -> bool:
        return self.choice("ON", "OFF", "1", "0", position=position) in ("ON", "1")

    def choice(self, *options: str, position: int = 0) -> str:
        """The short form of the option that was named."""
        for option in options:
            if self.word(position).upper() in (option.upper(), short_form(option)):
                return short_form(option)
        raise illegal_value()

    def text(self, position: int = 0) -> str:
        word = self.word(position)
        mark, inner = word[0], word[1:-1]
        if mark not in "'\"" or len(word) < 2 or word[-1] != mark or mark in inner.replace(mark * 2, ""):
            raise ScpiError(-151, "Invalid string data")
        return inner.replace(mark * 2, mark)


Handler = Callable[[Call], str | bytes | None]


@cache
def _compile(pattern: str) -> re.Pattern[str]:
    """In a pattern, `[...]` may be left out, `#` is a channel number and `<n>` any other number."""

    def translate(match: re.Match[str]) -> str:
        token = match[0]
        if token[0].isalpha():
            return f"(?:{token.upper()}|{short_form(token)})"
        marks = {"[": "(?:", "]": ")?", "#": r"(?P<channel>\d{0,6})", "<n>": r"(?P<index>\d{0,6})"}
        return marks.get(token, re.escape(token))

    return re.compile(re.sub(r"<n>|[A-Za-z][A-Za-z0-9]*|.", translate, pattern), re.ASCII)


class CommandTable:
    """Finds the handler for a header. Only channel 1 exists."""

    def __init__(self, handlers: dict[str, Handler]) -> None:
        self._handlers = handlers
        self._seen: dict[str, tuple[Handler, int]] = {}

    def find(self, header: str) -> tuple[Handler, int]:
        if header not in self._seen:
            self._seen[header] = self._search(header)
        return self._seen[header]

    def _search(self, header: str) -> tuple[Handler, int]:
        for pattern, handler in self._handlers.items():
            # Most patterns are ruled out by their first letters, and need never be compiled.
            if (pattern[0] == "[" or pattern[:3] == header[:3]) and (
                match := _compile(pattern).fullmatch(header)
            ):
                numbers = match.groupdict()
                if int(numbers.get("channel") or 1) != 1:
                    raise bad_suffix()
                return handler, int(numbers.get("index") or 1)
        raise ScpiError(-113, "Undefined header")


def _split(text: str, separator: str) -> list[str]:
    pieces, start = [], 0
    for match in re.finditer(rf"""'[^']*'?|"[^"]*"?|{separator}""", text):
        if match[0] == separator:
            pieces.append(text[start : match.start()].strip())
            start = match.end()
    return [*pieces, text[start:].strip()]


def commands_in(message: str) -> Iterator[tuple[str, list[str]]]:
    """Each command's full header and parameters. After `;`, a header without `:` continues the last path."""
    path = ""
    for command in filter(None, _split(message, ";")):
        header, *rest = command.split(None, 1)
        header = header.upper()
        if not header.startswith("*"):
            header = header[1:] if header.startswith(":") else path + header
            path = header[: header.rfind(":") + 1][:200]
        yield header, _split(rest[0], ",") if rest else []
