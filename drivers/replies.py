"""Instruments' replies as Python values. One that makes no sense raises TransientError, and nothing else."""

import math
import re

import numpy as np
from numpy.typing import NDArray

from drivers.errors import TransientError

Real = NDArray[np.float64]
#: SCPI writes "not a number" as 9.91E37 and infinity as 9.9E37.
_NO_VALUE = 9e37


def nonsense(reply: str | bytes, expected: str) -> TransientError:
    return TransientError(f"it replied {reply[:60]!r} where {expected} was expected")


def number(reply: str) -> float:
    try:
        value = float(reply)
    except ValueError:
        value = math.nan
    if not abs(value) < _NO_VALUE:
        raise nonsense(reply, "a number")
    return value


def whole_number(reply: str) -> int:
    value = number(reply)
    if not value.is_integer():
        raise nonsense(reply, "a whole number")
    return int(value)


def flag(reply: str) -> bool:
    word = reply.strip().upper().removeprefix("+")
    if word not in ("0", "1", "OFF", "ON"):
        raise nonsense(reply, "on or off")
    return word in ("1", "ON")


def unquote(reply: str) -> str:
    reply = reply.strip()
    if len(reply) > 1 and reply[0] == reply[-1] and reply[0] in "'\"":
        return reply[1:-1].replace(reply[0] * 2, reply[0])
    return reply


def quote(text: str, mark: str = '"') -> str:
    """Text as one SCPI string, which nothing inside it can end."""
    return mark + re.sub(r"[\x00-\x1f]", " ", text).replace(mark, mark * 2) + mark


def split_answers(reply: str) -> list[str]:
    """The answers to a chain of queries. A semicolon within quotes divides nothing."""
    answers, start = [], 0
    for match in re.finditer(r""""[^"]*"|'[^']*'|;""", reply):
        if match[0] == ";":
            answers.append(reply[start : match.start()].strip())
            start = match.end()
    return [*answers, reply[start:].strip()]


def is_no_error(reply: str) -> bool:
    """Whether a reply to SYST:ERR? means an empty queue: `+0,"No error"`, `0, No error`, `No Error`."""
    return bool(re.fullmatch(r"[+-]?0+\s*,.*|0|\W?no errors?\W{0,2}", reply.strip(), re.IGNORECASE))


def is_error_entry(reply: str) -> bool:
    """Whether a reply is one to SYST:ERR?, be it an error or none."""
    return bool(re.match(r"[+-]?\d+\s*,\s*[^\d\s]|no error", reply, re.IGNORECASE))


def block_length(digits: bytes, limit: int) -> int:
    if not digits.isdigit() or len(digits) > 9 or int(digits) > limit:
        raise nonsense(digits, "the length of a block")
    return int(digits)


def block_payload(message: bytes) -> bytes:
    """What is inside a whole `#` block message."""
    if message.startswith(b"#0"):
        return message[2:].removesuffix(b"\n")
    start = 2 + block_length(message[1:2], 9)
    end = start + block_length(message[2:start], 10**9)
    if len(message) < end or message[end:].strip(b"\r\n"):
        raise TransientError(f"a block of {end - start} bytes came with {len(message) - start}")
    return message[start:end]


def values(payload: bytes | bytearray, count: int, *, binary: bool) -> Real:
    """Exactly `count` numbers: little-endian doubles, or text divided by commas or white space."""
    if binary and len(payload) == 8 * count:
        # A block one byte short swallows its line end and looks whole. As a double's last byte, that
        # would mean less than 1e-240, which nothing measures.
        if payload[-1] in b"\r\n":
            raise TransientError("a block of data was not the length that it announced")
        return np.frombuffer(payload, dtype="<f8")
    try:
        found = np.array(list(map(float, payload.replace(b",", b" ").split())), dtype=np.float64)
    except ValueError:
        raise TransientError(f"{len(payload)} bytes of data came, which are not {count} numbers") from None
    if len(found) != count:
        raise TransientError(f"{len(found)} numbers came instead of {count}")
    return found
