"""The numbers in a Touchstone file's data, each traceable to its line."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bench.analysis.measurement import Real
from bench.files.touchstone_header import Header, check_same_options, parse_options
from sequences.errors import InputError
from sequences.text import shorten

Indices = NDArray[np.intp]

# Working in blocks keeps the memory for a large file near the size of its text.
_BLOCK = 1 << 20
_SEPARATORS = bytes.maketrans(b';"\v\f', b"    ")
_COMMENT = re.compile("!.*")
# SCPI writes 9.9E37 for infinity and 9.91E37 for not-a-number.
SCPI_INFINITY = 9.8e37


@dataclass(frozen=True)
class Numbers:
    """All the numbers in order, and for each line that holds any, its number and the index of its first."""

    values: Real
    lines: Indices
    starts: Indices
    #: The last few hundred numbers as they were written.
    last_words: list[bytes]

    def line_of(self, index: int) -> int:
        return int(self.lines[np.searchsorted(self.starts, index, side="right") - 1])


def scan_numbers(text: str, header: Header, name: str, limit: int) -> Numbers:
    """Read from the header's end to the end of the network data, and stop past `limit` numbers."""
    values, lines, starts = [np.empty(0)], [np.empty(0, np.intp)], [np.empty(0, np.intp)]
    last_words: list[bytes] = []
    offset, line, count, ended = header.data_offset, header.data_line, 0, False
    while offset < len(text) and not ended and count <= limit:
        end = text.find("\n", offset + _BLOCK) + 1 or len(text)
        if end - offset > 2 * _BLOCK:
            line += text.count("\n", offset, offset + _BLOCK)
            raise InputError(
                f"{name}, line {line}: the line is over 1 MB long. Save the file again as Touchstone."
            )
        block, ended = _clean(text[offset:end], header, name, line)
        codes = np.frombuffer(b"\n" + block + b"\n", np.uint8)
        inked = codes > ord(" ")
        firsts = np.searchsorted(np.flatnonzero(inked[1:] & ~inked[:-1]), np.flatnonzero(codes == ord("\n")))
        used = np.flatnonzero(np.diff(firsts))
        words = block.split()
        values.append(_convert(block, words, name, line))
        lines.append(used + line)
        starts.append(firsts[used] + count)
        last_words = (last_words + words[-800:])[-800:]
        offset, line, count = end, line + len(firsts) - 2, count + len(words)
    return Numbers(np.concatenate(values), np.concatenate(lines), np.concatenate(starts), last_words)


def _clean(text: str, header: Header, name: str, first_line: int) -> tuple[bytes, bool]:
    """The block with only numbers left, line for line, and whether the network data end in it."""
    if "!" in text:
        text = _COMMENT.sub("", text)
    keyword = re.search(r"\[ ?(?:end|noise[ _]data) ?\]", text, re.IGNORECASE) if "[" in text else None
    if keyword:
        text = text[: keyword.start()]
    if "#" in text:
        rows = text.split("\n")
        for index, row in enumerate(rows):
            if row.lstrip().startswith("#"):
                place = f"{name}, line {first_line + index}"
                check_same_options(header.options, parse_options(row, place), place)
                rows[index] = ""
        text = "\n".join(rows)
    if not text.isascii():
        text = re.sub("[\xa0\u2000-\u200b\u202f\u3000]", " ", text).replace("−", "-")
    if "," in text:
        decimal = "." not in text and not re.search(r",[-+]|,[0-9]++,", text)
        text = re.sub(r",(?![0-9])", " ", text).replace(",", "." if decimal else " ")
    if "D" in text or "d" in text:
        text = re.sub(r"(?<=[0-9.])[dD](?=[-+]?[0-9])", "e", text)  # Fortran's exponent
    return text.encode("utf-8", errors="replace").translate(_SEPARATORS), keyword is not None


def _floats(block: bytes, words: list[bytes]) -> Real | None:
    if block.translate(None, b"0123456789+-.eE \t\n"):
        return None
    try:
        return np.array(words, dtype=np.float64)
    except ValueError:
        return None


def _convert(block: bytes, words: list[bytes], name: str, first_line: int) -> Real:
    values = _floats(block, words)
    if values is not None and (np.abs(values) < SCPI_INFINITY).all():
        return values
    for line, row in enumerate(block.split(b"\n"), first_line):
        for word in row.split():
            value = _floats(word, [word])
            if value is None or not (np.abs(value) < SCPI_INFINITY).all():
                raise not_a_number(
                    word.decode("utf-8", errors="replace"), f"{name}, line {line}", "Touchstone"
                )
    raise InputError(
        f"{name}, line {first_line}: the data are not numbers. Save the file again as Touchstone."
    )


def not_a_number(word: str, place: str, file_type: str) -> InputError:
    shown = shorten(word, 30)
    too_large = _floats(word.encode(errors="replace"), [word.encode(errors="replace")]) is not None
    if too_large or re.search(r"(?i)^[-+]?(nan|inf)|#(inf|ind|qnan)|^$", word):
        return InputError(
            f"{place}: {shown} stands for a missing or infinite value. "
            "Let the sweep finish, check the calibration, and save it again."
        )
    return InputError(
        f"{place}: {shown} is not a number. The file is damaged, cut short "
        f"or not {file_type}: save or copy it again."
    )


def looks_cut_short(word: bytes, peers: list[bytes], ends_file: bool) -> bool:
    """Whether the last number lacks digits that the way of writing its `peers` shows it must have had."""
    if not peers:
        return False
    decimals, exponent, digits = _shape(word)
    all_decimals, exponents, all_digits = zip(*map(_shape, peers), strict=True)
    # A zero at the end of a fraction, or an exponent of 0 or 1, is written only by a fixed format.
    fixed = any(re.search(rb"\.\d+0(?:$|[eE])|[eE][-+]0*[01]$", peer) for peer in peers)
    if fixed and len(set(all_decimals)) == 1 and len(peers) >= 3:
        return bool(decimals < all_decimals[0] or exponent < min(exponents))
    return (
        ends_file
        and len(peers) >= 20
        and 0 < digits < min(all_digits) - 1
        and abs(float(word)) not in (90, 180)
    )


def _shape(word: bytes) -> tuple[int, int, int]:
    """How many decimals, exponent digits and significant digits a number is written with."""
    mantissa, _, exponent = word.lower().partition(b"e")
    significant = mantissa.replace(b".", b"").lstrip(b"+-0")
    return len(mantissa.partition(b".")[2]), len(exponent.lstrip(b"+-")), len(significant)
