"""Tell a sweep file's format by its content, and read it. Nothing is ever unpickled."""

import logging
import re
from pathlib import PurePosixPath

from bench.files.analyser_csv import parse_csv
from bench.files.citi import parse_citi
from bench.files.mdif import parse_mdif
from bench.files.sweep_file import MAX_BYTES, SweepFile
from bench.files.touchstone import parse_touchstone_text
from sequences.errors import InputError
from sequences.text import check_size, decode

_log = logging.getLogger(__name__)

#: How much of a file is looked at to tell its format.
HEAD_BYTES = 65_536

_PNA, _ENA = "a Keysight PNA's state", "a Keysight ENA's, FieldFox's or Copper Mountain analyser's state"
_ZN, _PICKLE = (
    "a Rohde & Schwarz analyser's setup",
    "a Python pickle, which could run code and is never opened",
)
#: Files that only their maker's program can open, by extension.
_CLOSED_FORMATS = {
    ".csa": _PNA,
    ".cst": f"{_PNA}, or a CST project",
    ".sta": _ENA,
    ".cfg": "a Copper Mountain analyser's state",
    **dict.fromkeys((".znx", ".znxml", ".zvx"), _ZN),
    **dict.fromkeys((".chx", ".cha", ".stx"), "an Anritsu analyser's setup"),
    **dict.fromkeys((".cal", ".pcs"), "an analyser's calibration"),
    **dict.fromkeys((".ntwk", ".ns", ".p", ".pkl", ".pickle"), _PICKLE),
    ".aedt": "an Ansys project",
    ".ds": "an ADS dataset",
    ".mat": "a MATLAB workspace",
}
_OTHER_ARCHIVES = (".7z", ".rar", ".tar", ".tgz", ".gz", ".xz", ".bz2")
_START = r"(?im)^[ \t\"]*+"
_OPTION_LINE = re.compile(
    _START + r"(?:\[version\]|#[ \t]*+(?:(?:[kmg]?hz|[syz]|ri|ma|db)\b[ \t,;]*+)++(?:r(?![a-z])|!|\"|$))"
)
_CITI = re.compile(_START + r"citifile\b")
_MDIF = re.compile(_START + r"begin[ \t]++(?:acdata\b|\S++\s*+(?:[#!].*+\s*+){0,20}+%)")
_HEADINGS = r"(?:f\b|freq|stimulus|time|power).{0,200}?(?:s[\[(]?\d[,_]?\d|s[dc]{2}\d\d|formatted data)"
_CSV = re.compile(
    _START + r"(?:! ?csv a\.|! ?filetype csv|begin ch\d+_data|pnt[,;\t]"
    rf"|(?:[^!#\n]{{0,20}}[,;\t]\"?)?{_HEADINGS})"
)
_HEADINGS_IN_A_COMMENT = re.compile(rf"{_START}[!#%] *+{_HEADINGS}")
_READERS = {"CITI": parse_citi, "MDIF": parse_mdif, "CSV": parse_csv, "Touchstone": parse_touchstone_text}
_BY_EXTENSION = {
    ".cti": "CITI",
    ".citi": "CITI",
    ".mdf": "MDIF",
    ".mdif": "MDIF",
    ".csv": "CSV",
    ".prn": "CSV",
}


def parse_sweep(data: bytes, name: str) -> SweepFile:
    """Read a file's content, or raise InputError with its name, the line and the cause."""
    check_size(len(data), name, MAX_BYTES)
    if not looks_like_sweep(data[:HEAD_BYTES]):
        if re.match(rb"\x80[\x02-\x05]", data):
            raise _closed(name, _PICKLE)
        if refusal := closed_format(name):
            raise refusal
    text = decode(data, name)
    file_type = _file_type(text[:HEAD_BYTES]) or _BY_EXTENSION.get(_extension(name), "Touchstone")
    _log.info("Reading %s as %s, %d bytes", name, file_type, len(data))
    return _READERS[file_type](text, name)


def looks_like_sweep(head: bytes) -> bool:
    """Whether a file's first bytes mark it as a sweep in one of the formats."""
    try:
        text = decode(head, "")
    except InputError:
        return False
    return bool(_file_type(text) or _HEADINGS_IN_A_COMMENT.search(text))


def closed_format(name: str) -> InputError | None:
    """The refusal of a file whose extension shows that it cannot be read."""
    extension = _extension(name)
    if extension in _OTHER_ARCHIVES:
        return InputError(f"{name}: this is a {extension[1:]} archive. Unpack it, or send it as a .zip.")
    return _closed(name, _CLOSED_FORMATS[extension]) if extension in _CLOSED_FORMATS else None


def _closed(name: str, what: str) -> InputError:
    return InputError(
        f"{name}: this is {what}. Open it where it was made, and save the data as Touchstone (.s2p or .s4p)."
    )


def _extension(name: str) -> str:
    return PurePosixPath(name.lower().removesuffix(".txt")).suffix


def _file_type(head: str) -> str | None:
    marks = {"CITI": _CITI, "MDIF": _MDIF, "Touchstone": _OPTION_LINE, "CSV": _CSV}
    return next((file_type for file_type, mark in marks.items() if mark.search(head)), None)
