"""Read MDIF files of one sweep: the ACDATA form, and the generalised one with named columns.

scikit-rf's reader is not used: it names no line, and takes the order of the columns for granted.
"""

import math
import re
from dataclasses import dataclass, field

from bench.files.frequency_axis import in_hertz
from bench.files.sweep_file import SweepFile
from bench.files.text_rows import NumberBlock, NumberReader, check_columns, filled_lines, is_numeric
from bench.files.touchstone_header import Options, parse_options
from bench.files.traces import (
    PARTS_OF_FORMAT,
    S_TERM,
    Part,
    TraceColumn,
    other_axis,
    parameter_sweep,
    read_heading,
    sweep_of,
)
from sequences.errors import InputError
from sequences.text import shorten

_NUMBERED = re.compile(r"n([1-9]\d?_[1-9]\d?|[1-9]{2})([xy])", re.IGNORECASE)
_TYPED = re.compile(r"(.*?)(?:\((real|complex|int|integer|[013])\))?", re.IGNORECASE)
#: The columns of an ACDATA block that names none.
_TWO_PORT = ("F", "S11", "S21", "S12", "S22")


@dataclass
class MdifBlock:
    title: str
    variables: dict[str, str]
    numbers: NumberBlock
    headings: list[str] = field(default_factory=list)
    options: Options | None = None

    @property
    def holds_network(self) -> bool:
        named = any(S_TERM.search(each) or _NUMBERED.fullmatch(each) for each in self.headings)
        return named or self.title.upper() == "ACDATA"


def parse_mdif(text: str, name: str) -> SweepFile:
    blocks, comments = _blocks(text, name)
    networks = [block for block in blocks if block.holds_network] or blocks[:1]
    if not networks:
        raise InputError(f"{name}: this MDIF file holds no data. Export the sweep again, as Touchstone.")
    block = networks[0]
    if len(networks) > 1:
        varied = [key for key, value in networks[-1].variables.items() if block.variables.get(key) != value]
        raise parameter_sweep(name, "MDIF", varied, len(networks))
    headings = block.headings or list(_TWO_PORT)
    axis = re.fullmatch(r"(?:f|freq\w*?)(?:[(\[_]([kmg]?hz)[)\]]?)?(?:\(\w+\))?", headings[0].lower())
    if not axis:
        raise other_axis(headings[0], f"{name} (MDIF)")
    if block.options is None and (not block.headings or any(map(_NUMBERED.fullmatch, headings))):
        raise InputError(
            f"{name}: this MDIF file gives no unit or format. Put them after BEGIN, like '# GHz S MA R 50'."
        )
    options = block.options or Options(unit="hz", format="RI")
    if not math.isfinite(options.resistances[0]):
        raise InputError(f"{name}: the reference impedance is absurd. Save the file again.")
    if options.parameter != "S":
        raise InputError(f"{name}: this MDIF file holds {options.parameter}-parameters. Save S-parameters.")
    named = [column for heading in headings[1:] for column in _columns(heading, options.format)]
    table = block.numbers.table(1 + len(named), wrapped=True)
    unit = axis[1] or options.unit
    if unit is None:
        raise InputError(f"{name}: this MDIF file names no frequency unit. Add it to the line with '#'.")
    frequency_hz = in_hertz(table[:, 0], unit)
    others = ", ".join(dict.fromkeys(shorten(each.title, 30) for each in blocks[:6] if each is not block))
    return sweep_of(
        [TraceColumn(trace, part, frequency_hz, table[:, i]) for i, (trace, part) in enumerate(named, 1)],
        name=name,
        file_type="MDIF",
        comments=comments,
        place=lambda point: block.numbers.place(point * table.shape[1]),
        notes=[f"Other blocks were passed over: {others}."] if others else [],
        reference_ohm=block.options.resistances[0] if block.options else None,
    )


def _columns(heading: str, form: str) -> list[tuple[str, Part]]:
    """The trace and part of each number that a heading stands for."""
    if numbered := _NUMBERED.fullmatch(heading):
        return [(f"S{numbered[1]}", PARTS_OF_FORMAT[form][numbered[2].lower() == "y"])]
    typed = _TYPED.fullmatch(heading)
    trace, kind = (typed[1], (typed[2] or "").lower()) if typed else (heading, "")
    if kind in ("complex", "3") or (not kind and S_TERM.fullmatch(trace)):
        return [(trace, part) for part in PARTS_OF_FORMAT[form]]
    return [read_heading(trace)]


def _blocks(text: str, name: str) -> tuple[list[MdifBlock], list[str]]:
    blocks: list[MdifBlock] = []
    variables: dict[str, str] = {}
    comments, reader, inside, number = [], NumberReader(name, "MDIF"), False, 0
    for number, whole in filled_lines(text, name):
        line, mark, comment = (part.strip() for part in whole.partition("!"))
        keyword, rest = [*line.split(maxsplit=1), "", ""][:2]
        keyword, place = keyword.upper(), f"{name}, line {number}"
        if keyword == "REM" or (mark and not line):
            comments.append(comment or rest)
        elif keyword == "VAR":
            label, _, value = rest.partition("=")
            variables[label.partition("(")[0].strip()] = value.strip()
        elif keyword == "BEGIN" and not inside:
            inside = True
            blocks.append(MdifBlock(rest, variables, NumberBlock(reader)))
            comments.append(line)
        elif inside and keyword == "END":
            inside, variables = False, {}
        elif inside and line.startswith("#"):
            # The older form is # AC ( GHZ S MA R 50 FC 1 0 ).
            bare = re.sub(r"(?i)^#\s*+AC\s*+\(([^)]*+)\)$", r"# \1", line)
            blocks[-1].options = parse_options(re.split(r"(?i)\bFC\b", bare)[0], place)
        elif inside and not is_numeric(line) and not len(blocks[-1].numbers):
            blocks[-1].headings += line.removeprefix("%").replace("\\", " ").split()
            check_columns(len(blocks[-1].headings), place)
        elif inside:
            blocks[-1].numbers.add(line.split(), number)
        elif line.startswith("#"):
            comments.append(line[1:].strip())
        else:
            raise InputError(f"{place}: {shorten(line)} is outside the MDIF file's blocks. Copy it again.")
    if inside:
        raise InputError(f"{name}, line {number}: the MDIF file is cut short before END. Copy it again.")
    return blocks, comments
