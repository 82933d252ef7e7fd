"""Text and TOML files, however an editor, a spreadsheet or an instrument saved them."""

import codecs
import contextlib
import json
import locale
import re
import stat
import tomllib
from pathlib import Path
from typing import Any, Self

from sequences.errors import InputError
from sequences.number_lists import refuse_decimal_commas_in_lists, with_commas_for_semicolons

TOML_LIMIT_BYTES = 256_000

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_WIDE_ENCODINGS = {"utf-32-le": 4, "utf-32-be": 4, "utf-16-le": 2, "utf-16-be": 2}
_WESTERN = bytes(range(0x80, 0x100)).decode("cp1252", errors="replace")
_STRAY_BYTES = dict(enumerate(_WESTERN, start=0xDC80))
_SIGNATURES = {
    b"PK\x03\x04": "an Excel workbook or another zip file. Save the sheet as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "an Excel or Word document. Save it as CSV or plain text",
    b"%PDF-": "a PDF document. Give the text file that it was made from",
    b"{\\rtf": "a rich-text document. Save it as plain text",
    b"\x1f\x8b": "a gzip archive. Unpack it first",
}


class TypedFloat(float):
    """A number that remembers how it was typed: 2.000 may mean two thousand, and 1.10 may be a name."""

    text: str

    def __new__(cls, text: str) -> Self:
        number = super().__new__(cls, text)
        number.text = str(text)
        return number


def shorten(value: object, length: int = 60) -> str:
    """Quote what a user gave for a message: short, and with no control characters."""
    text = value if isinstance(value, str) else repr(value)
    shown = "".join(char if char.isprintable() else " " for char in text[:length])
    return f"'{shown}…'" if len(text) > length else f"'{shown}'"


def check_size(size: int, name: str, limit_bytes: int) -> None:
    """Refuse a file past its limit."""
    if size > limit_bytes:
        raise InputError(
            f"{name}: the file is larger than the limit of {limit_bytes / 1e6:g} MB. "
            "Check that it is the right file, or save it with less data."
        )


def read_bytes(path: str | Path, limit_bytes: int) -> bytes:
    """A file's content. One past the limit is refused unread."""
    path = Path(path)
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path}: this is a folder. Name a file in it.")
        check_size(status.st_size, str(path), limit_bytes)
        with path.open("rb") as file:
            # A pipe has no size to ask for.
            data = file.read() if status.st_size else file.read(limit_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}). Check its permissions, or close it elsewhere."
        ) from None
    check_size(len(data), str(path), limit_bytes)
    return data


def decode(data: bytes, name: str) -> str:
    """The text in `data`, with plain line feeds and no byte-order mark, Ctrl-Z or padding."""
    for signature, kind in _SIGNATURES.items():
        if data.startswith(signature):
            raise InputError(f"{name}: this is {kind}.")
    encoding = _wide_encoding(data)
    text = _decode_wide(data, encoding, name) if encoding else _decode_narrow(data)
    text = text.replace("\ufeff", "")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text or "\x1a" in text:
        end = len(text.rstrip("\0\x1a\n\t "))
        text = text[:end] + re.split("[\0\x1a]", text[end:], maxsplit=1)[0]
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"{name}, line {line}: binary data, so this is not a text file or it is damaged. "
            "Save or copy it again as plain text."
        )
    return text


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, from the byte-order mark or else from where the zero bytes of ASCII fall."""
    for encoding in _WIDE_ENCODINGS:
        if data.startswith("\ufeff".encode(encoding)):
            return encoding
    head = data[:4096].rstrip(b"\0\x1a\r\n")
    if b"\0" in head:
        for encoding, width in _WIDE_ENCODINGS.items():
            text = head.decode(encoding, errors="ignore")
            if 2 * sum("\0" < char < "\x7f" for char in text) >= max(1, len(head) // width):
                return encoding
    return None


def _decode_wide(data: bytes, encoding: str, name: str) -> str:
    end = len(data) - len(data) % _WIDE_ENCODINGS[encoding]
    try:
        return (data if data[end:].strip(b"\0\x1a\r\n") else data[:end]).decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding).count("\n") + 1
        raise InputError(
            f"{name}, line {line}: the {encoding[:6].upper()} text is damaged or cut short. Copy it again."
        ) from None


def _decode_narrow(data: bytes) -> str:
    """UTF-8 if it is valid or nearly so, then this PC's own code page, then the western one."""
    with contextlib.suppress(UnicodeDecodeError):
        return data.decode("utf-8")
    sample = data[:1_000_000].decode("utf-8", errors="replace")
    if len(sample) - len(sample.encode("ascii", errors="ignore")) >= 2 * sample.count("\ufffd") > 0:
        return data.decode("utf-8", errors="surrogateescape").translate(_STRAY_BYTES)
    data = data.removeprefix(codecs.BOM_UTF8)
    with contextlib.suppress(UnicodeDecodeError, LookupError):
        return data.decode(locale.getencoding())
    return data.decode("cp1252", errors="replace")


def read_text(path: str | Path, limit_bytes: int) -> str:
    """A file's text, as `decode_words` gives it."""
    return decode_words(read_bytes(path, limit_bytes), str(path))


def decode_words(data: bytes, name: str) -> str:
    """The text as `decode` gives it, where the words matter: garbled ones are refused."""
    text = decode(data, name)
    # Western words never have four accents in a row; Cyrillic or Asian ones in the wrong code page do.
    garbled = re.search(f"^[^#\n]*?([{_WESTERN}]{{4}})", text, re.MULTILINE)
    if not garbled:
        # Much of an Asian code page is valid UTF-8 by chance, and gives Arabic or Cyrillic among accents.
        stray = f"[{_WESTERN}][\u0400-\u07ff]|[\u0400-\u07ff][{_WESTERN}]"
        garbled = re.search(f"^[^#\n]*?({stray})", text, re.MULTILINE)
        if garbled and garbled[1].encode(locale.getencoding(), errors="replace") in data:
            garbled = None
    if garbled and garbled[1].encode("utf-8") not in data and not _wide_encoding(data):
        line = text.count("\n", 0, garbled.start()) + 1
        raise InputError(
            f"{name}, line {line}: {shorten(garbled[1])} is in a foreign code page. Save it as UTF-8."
        )
    # An example copied from a manual may bring its fences along.
    return re.sub(r"(?m)^```\w*$", "", text)


# Closing quotes are optional, so that an unclosed string is passed over once and not from each quote in it.
_TOML_TOKEN = re.compile(
    r'''(?P<kept>\#.*|"""(?:[^"\\]|\\(?s:.)|"(?!""))*+"*|\'\'\'(?:[^']|'(?!''))*+'*|'[^'’\n]*+'(?=\s*$))
    |(?P<path>"(?:[\w+]+:///)?[A-Za-z]:\\[^"\n]*+")
    |(?P<curly>[“”„″«][^"“”″»\n]*+["“”″»]?|[‘’‚][^\n]*?(?:['‘’](?!\w)|$)|"[^"“”\n]*+[“”](?![^\n]*"))
    |(?P<string>"(?:[^"\\\n]|\\.)*+"?)
    |(?P<literal>'[^'\n]*+'?)
    |(?P<bare>[^#"'“”„″«‘’‚]+)''',
    re.VERBOSE | re.MULTILINE,
)
_VALUE_START = r"(?P<before>(?:[=\[]|,\s|,(?=[-+])|(?<=[a-z°]),)[ \t]*+|^[ \t]*+)"
_VALUE_END = r"(?=[ \t]*+(?:[,\]}]|$))"
_UNIT = (
    r"(?:[kmg]?hz|dbm?|(?:deg(?:rees?)?|[°º])(?:/s)?|[mcµu]?m|in(?:ch)?|mils?|ms|s|sec|min|h|hours?|days?)"
)
_BARE_REPAIRS = [
    (re.compile(pattern, re.MULTILINE | re.IGNORECASE), replacement)
    for pattern, replacement in [
        ("[\u200b-\u200f\u2060]", ""),
        (r"[^\S\n\t]", " "),
        ("[−–](?=[0-9.])", "-"),
        # A comma before exactly three digits may group thousands, so it is left for the error.
        (r"(= *+[-+]?)(?![1-9]\d{0,2},\d{3}\b)(\d++),(\d++)(?= *+" + _UNIT + r"?[ \t]*+$)", r"\1\2.\3"),
        (_VALUE_START + r"([-+]?[\d.]++(?:e[-+]?\d+)? ?" + _UNIT + ")" + _VALUE_END, r'\g<before>"\2"'),
        # In quotes, 045 is still 45 for an angle, and 007 is still 007 for a name.
        (r"(?P<before>(?:[=\[,]|^)[ \t]*+)([-+]?0\d++(?:\.\d++)?)" + _VALUE_END, r'\g<before>"\2"'),
        (_VALUE_START + r"([-+]?\d++)\." + _VALUE_END, r"\g<before>\2.0"),
        (_VALUE_START + r"([-+]?)(\.\d++)" + _VALUE_END, r"\g<before>\g<2>0\3"),
        (r"(= *+)true" + _VALUE_END, r"\1true"),
        (r"(= *+)false" + _VALUE_END, r"\1false"),
    ]
]


def read_toml(path: str | Path) -> dict[str, Any]:
    """A TOML file's tables. Slips of typing that have only one meaning are taken as meant."""
    text = read_text(path, TOML_LIMIT_BYTES)
    refuse_decimal_commas_in_lists(_TOML_TOKEN.sub(_only_bare, text), str(path))
    try:
        try:
            return tomllib.loads(_TOML_TOKEN.sub(_keep_backslashes, text), parse_float=TypedFloat)
        except tomllib.TOMLDecodeError:
            return tomllib.loads(_TOML_TOKEN.sub(_repair, text), parse_float=TypedFloat)
    except RecursionError:
        raise InputError(
            f"{path}: brackets are nested too deeply. Check that it is the right file."
        ) from None
    except ValueError as error:
        raise InputError(_explain(str(error), text, str(path))) from None


def _only_bare(token: re.Match[str]) -> str:
    """The token if it is bare. A comment leaves nothing, and a string an empty one, on as many lines."""
    if token.lastgroup == "bare":
        return token[0]
    return "" if token[0].startswith("#") else '""' + "\n" * token[0].count("\n")


def _keep_backslashes(token: re.Match[str]) -> str:
    r"""TOML would silently read "C:\temp\new.db" as holding a tab and a line feed."""
    body = token[0][1:-1]
    if token.lastgroup not in ("path", "string") or not token[0].endswith('"'):
        return token[0]
    is_path = token.lastgroup == "path" or re.fullmatch(r"\\\\\w[^\"]*|[^\s\"]*\.[A-Za-z]\w{1,6}", body)
    if is_path and re.search(r"(?<!\\)\\(?!\\|u[0-9a-fA-F]{4})", body):
        return json.dumps(body, ensure_ascii=False)
    return token[0]


def _repair(token: re.Match[str]) -> str:
    text = token[0]
    if token.lastgroup == "bare":
        text = with_commas_for_semicolons(text)
        for pattern, replacement in _BARE_REPAIRS:
            text = pattern.sub(replacement, text)
    elif token.lastgroup == "curly" and len(text) > 1 and text[-1] in "\"“”″»'‘’":
        return json.dumps(text[1:-1], ensure_ascii=False)
    elif token.lastgroup in ("path", "string") and text.endswith('"'):
        if re.search(r'\\[^btnfr"uU]|\\[uU](?![0-9a-fA-F]{4})', text.replace("\\\\", "")):
            return json.dumps(text[1:-1], ensure_ascii=False)
        return _keep_backslashes(token)
    return text


def _explain(message: str, text: str, name: str) -> str:
    lines = text.rstrip().split("\n")
    place = re.search(r"\(at line (\d+)", message)
    number = min(int(place[1]), len(lines)) if place else len(lines)
    line = lines[number - 1].strip()[:300]
    key, equals, value = (part.strip() for part in line.partition("#")[0].partition("="))
    cause = message.partition(" (at ")[0][:80]
    grouped = re.search(r"(?<![\d.,])([1-9]\d{0,2}),(\d{3})(?![\d.,])", value)
    if grouped and (";" in value or "[" not in value) and not re.search("[\"']|overwrite", value + cause):
        return (
            f"{name}, line {number}: {grouped[0]} is ambiguous, as its comma may mark decimals or thousands. "
            f"Write {grouped[1]}.{grouped[2]} with a decimal point, or {grouped[1]}{grouped[2]}."
        )
    if re.search("overwrite|twice|redefine", cause):
        remedy = "This is set twice: keep one, or write [[name]] for a table that repeats."
    elif re.fullmatch(r"[-+\d., ]*\d(?:, ?|[ '’]|\.\d+\.)\d[^\"']*", value) or re.match(
        r"\[[^\"']*\d,\d+ ?[A-Za-z]", value
    ):
        remedy = "Write numbers with a decimal point and no thousands separator, and lists in [ ]."
    elif not equals and not line.startswith("["):
        remedy = "Write name = value, close every bracket and quote above, and begin a comment with #."
    elif equals and not value:
        remedy = "Give it a value, or remove the line."
    elif equals and not re.search("[\"'\\[{]", value) and len(line) < 200:
        remedy = f"Put text in quotes: {key} = {shorten(value, 200)}"
    else:
        remedy = "Check its quotes, commas and brackets."
    return f"{name}, line {number}: cannot read {shorten(line)} ({cause[:1].lower()}{cause[1:]}). {remedy}"
