"""Read CITIfiles, as Keysight's analysers and solvers write them.

scikit-rf's reader is not used: it lacks segment lists, names no line, and its time grows as the square.
"""

import math
import re
from dataclasses import dataclass, field

import numpy as np

from bench.analysis.measurement import Real
from bench.files.frequency_axis import in_hertz
from bench.files.sweep_file import MAX_NUMBERS, SweepFile, check_limits
from bench.files.text_rows import NumberBlock, NumberReader, filled_lines, is_numeric
from bench.files.traces import PARTS_OF_FORMAT, Part, TraceColumn, other_axis, parameter_sweep, sweep_of
from sequences.errors import InputError
from sequences.text import shorten

_FORMATS = {"MAGANGLE": "MA", "DBANGLE": "DB"}
_OTHER: tuple[Part, ...] = ("other",)
_ENDS = {"VAR_LIST_BEGIN": "VAR_LIST_END", "SEG_LIST_BEGIN": "SEG_LIST_END", "BEGIN": "END"}


@dataclass
class CitiPackage:
    """The declarations after one CITIFILE line, and the lists of numbers that follow in the same order."""

    variables: list[tuple[str, int]] = field(default_factory=list)
    traces: list[tuple[str, str]] = field(default_factory=list)
    axes: list[tuple[str, NumberBlock]] = field(default_factory=list)
    arrays: list[NumberBlock] = field(default_factory=list)


def parse_citi(text: str, name: str) -> SweepFile:
    packages, comments = _packages(text, name)
    filled = [package for package in packages if package.traces or package.arrays]
    if not filled:
        raise InputError(f"{name}: this CITI file holds no data. Save the sweep's data, as Touchstone.")
    columns = [column for package in filled for column in _columns(package, name)]
    first = filled[0].arrays[0]
    return sweep_of(
        columns,
        name=name,
        file_type="CITI",
        comments=comments,
        place=lambda point: first.place(point * first.first_width),
    )


def _packages(text: str, name: str) -> tuple[list[CitiPackage], list[str]]:
    packages, comments, reader = [CitiPackage()], [], NumberReader(name, "CITI")
    block, awaited, number = NumberBlock(reader), "", 0
    for number, line in filled_lines(text, name):
        keyword, *words = line.split() or [""]
        keyword, package = keyword.upper(), packages[-1]
        if line.startswith(("!", "#")) or keyword == "COMMENT":
            comments.append(re.sub(r"(?i)^(?:[!#]|comment)", "", line).strip())
        elif awaited and keyword == awaited:
            awaited = ""
        elif awaited:
            block.add(words if keyword == "SEG" else re.split(r"\s*+[,;]\s*+|\s++", line), number)
        elif keyword in _ENDS:
            block, awaited = NumberBlock(reader), _ENDS[keyword]
            if keyword == "BEGIN":
                package.arrays.append(block)
            else:
                package.axes.append((keyword, block))
        elif keyword == "CITIFILE":
            packages.append(CitiPackage())
        elif keyword == "VAR" and len(words) > 2 and re.fullmatch("[0-9]{1,12}", words[-1]):
            package.variables.append((" ".join(words[:-2]), int(words[-1])))
        elif keyword == "DATA" and len(words) > 1:
            package.traces.append(("".join(words[:-1]), words[-1].upper()))
        elif keyword in ("VAR", "DATA") or is_numeric(line):
            raise InputError(
                f"{name}, line {number}: {shorten(line)} does not belong here in a CITI file. Copy it again."
            )
        else:
            comments.append(line)
    if awaited:
        raise InputError(
            f"{name}, line {number}: the CITI file is cut short before {awaited}. Copy it again."
        )
    return packages, comments


def _columns(package: CitiPackage, name: str) -> list[TraceColumn]:
    frequency_hz = _frequencies(package, name)
    if len(package.arrays) != len(package.traces):
        raise InputError(
            f"{name}: the CITI file declares {len(package.traces)} traces but holds {len(package.arrays)}. "
            "Copy it again."
        )
    columns = []
    for (trace, form), block in zip(package.traces, package.arrays, strict=True):
        pair = PARTS_OF_FORMAT.get(_FORMATS.get(form, form))
        parts: tuple[Part, ...] = pair or _OTHER * max(1, block.first_width)
        table = block.table(1 if form == "DB" and block.first_width == 1 else len(parts))
        if len(table) != len(frequency_hz):
            raise InputError(
                f"{block.place(0)}: {shorten(trace)} has {len(table)} points, but the CITI file declares "
                f"{len(frequency_hz)}. Copy it again."
            )
        # The only term of a 1-port file may have no numbers.
        named = "S11" if trace.upper() == "S" else trace
        columns += [
            TraceColumn(named, part, frequency_hz, values)
            for part, values in zip(parts, table.T, strict=False)
        ]
    return columns


def _frequencies(package: CitiPackage, name: str) -> Real:
    variables = package.variables
    index = next((i for i, (label, _) in enumerate(variables) if label.lower().startswith("freq")), None)
    if variables and index is None:
        raise other_axis(variables[-1][0], f"{name} (CITI)")
    if swept := [each for i, each in enumerate(variables) if i != index and each[1] > 1]:
        count = min(math.prod(count for _, count in swept[:9]), MAX_NUMBERS)
        raise parameter_sweep(name, "CITI", (label for label, _ in swept), count)
    if index is None or len(package.axes) != len(variables):
        raise InputError(f"{name}: this CITI file does not list its frequencies. Save it as Touchstone.")
    (keyword, block), points = package.axes[index], variables[index][1]
    check_limits(name, 1, points)
    table = block.table(3 if keyword == "SEG_LIST_BEGIN" else 1)
    counts = table[:, 2] if table.shape[1] == 3 else np.ones(len(table))
    if counts.sum() != points or (counts < 1).any() or (counts % 1).any():
        raise InputError(
            f"{block.place(0)}: the CITI file lists {counts.sum():g} frequencies but declares {points}. "
            "Copy it again."
        )
    if table.shape[1] == 1:
        return in_hertz(table[:, 0], "hz")
    return np.concatenate([np.linspace(start, stop, int(count)) for start, stop, count in table]).round(3)
