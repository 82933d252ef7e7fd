"""Read and write Touchstone files, versions 1 and 2 (IBIS Open Forum, Touchstone File Format Specification).

S-parameters are never renormalised, because a waveguide file's reference impedance is only a label.
"""

import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from bench.analysis.measurement import Complex, Real
from bench.files.frequency_axis import in_hertz, one_rising_sweep
from bench.files.saving import save_text
from bench.files.sweep_file import MAX_BYTES, MAX_NUMBERS, MAX_POINTS, SweepFile, check_limits
from bench.files.touchstone_header import Header, Options, parse_header, quote_comment, read_comment
from bench.files.touchstone_numbers import Numbers, looks_cut_short, scan_numbers
from sequences.errors import InputError
from sequences.text import check_size, decode, read_bytes
from sequences.units import format_frequency


def read_touchstone(path: str | Path) -> SweepFile:
    """Read a file, or raise InputError with its name, the line and the cause."""
    return parse_touchstone(read_bytes(path, MAX_BYTES), Path(path).name)


def ports_in_name(name: str) -> int | None:
    """The number of ports that an extension such as .s4p gives."""
    match = re.search(r"\.[syz]([1-9][0-9]{0,3})p(?:\.txt)?$", name, re.IGNORECASE)
    return int(match[1]) if match else None


def parse_touchstone(data: bytes, name: str) -> SweepFile:
    """Read a file's content. `name` is for messages, and its extension gives the number of ports."""
    check_size(len(data), name, MAX_BYTES)
    return parse_touchstone_text(decode(data, name), name)


def parse_touchstone_text(text: str, name: str) -> SweepFile:
    header = parse_header(text, name)
    options = header.options or Options()
    ports = header.ports or ports_in_name(name)
    check_limits(name, ports or 1, header.points or 0)
    # The margin leaves room for a 2-port file's noise data.
    limit = min(MAX_NUMBERS, MAX_POINTS * (_width(ports or 4, header) + 5))
    numbers = scan_numbers(text, header, name, limit)
    if len(numbers.values) > limit:
        check_limits(name, 1, MAX_POINTS + 1)
    ports = _count_ports(numbers, header, ports, name)
    table = _tabulate(numbers, header, ports, name)
    check_limits(name, ports, len(table))
    _check_complete(text, numbers=numbers, table=table, header=header, name=name)
    per_port = len(options.resistances) == ports
    reference = header.reference or list(options.resistances if per_port else options.resistances[:1] * ports)
    s = _scattering(table, numbers=numbers, header=header, ports=ports, reference=reference, name=name)
    frequency_hz, s, notes = one_rising_sweep(
        _frequencies(table, options, f"{name}, line {numbers.line_of(0)}"),
        s,
        lambda point: f"{name}, line {numbers.line_of(point * table.shape[1])}",
    )
    if options.reactive:
        notes += ("The reference impedance is complex. Its real part was kept as a label.",)
    if options.parameter != "S":
        notes += (f"{options.parameter}-parameters were converted to S.",)
    if table.size < len(numbers.values):
        notes += ("Noise data were passed over.",)
    return SweepFile(
        name=name,
        frequency_hz=frequency_hz,
        s=s,
        notes=notes,
        comments=(*header.comments, *_closing_comments(text, header, name)),
        version=header.version,
        format=options.format,
        parameter=options.parameter,
        reference_ohm=tuple(reference),
        unit_stated=options.unit is not None,
    )


def _width(ports: int, header: Header) -> int:
    """How many numbers each point has, with its frequency."""
    return 1 + (2 * ports**2 if header.matrix == "full" else ports * (ports + 1))


def _count_ports(numbers: Numbers, header: Header, declared: int | None, name: str) -> int:
    """Values come in pairs, so a line with an odd count begins a point, and the layout shows the ports."""
    total = len(numbers.values)
    if not total:
        raise InputError(f"{name}: the file holds no data. Let the sweep finish, and save it again.")
    firsts = numbers.starts[np.diff(numbers.starts, append=total) % 2 == 1]
    widths = np.unique(np.diff(firsts, append=total))
    seen = math.isqrt(int(widths[0]) // 2) if len(widths) == 1 and header.matrix == "full" else 0
    if seen and _width(seen, header) == widths[0]:
        if declared and declared != seen and (len(firsts) > 1 or seen > declared):
            raise InputError(
                f"{name}, line {numbers.line_of(0)}: the data have {seen} port{'s' * (seen > 1)}, "
                f"but the file is marked as having {declared}. Rename it to .s{seen}p, or save all its ports."
            )
        return declared or seen
    if declared is None:
        raise InputError(
            f"{name}: cannot tell the number of ports. "
            "If this is a Touchstone file, give it an extension like .s4p."
        )
    return declared


def _tabulate(numbers: Numbers, header: Header, ports: int, name: str) -> Real:
    """One row for each point, each of which must begin a line."""
    width, total = _width(ports, header), len(numbers.values)
    if ports == 2 and header.version < "2":
        total = _start_of_noise(numbers, width)
    edges = np.arange(width, total + width, width)
    bounds = np.append(numbers.starts[numbers.starts < total], total)
    broken = edges[bounds[np.minimum(np.searchsorted(bounds, edges), len(bounds) - 1)] != edges]
    if len(broken):
        first = int(broken[0]) - width
        if broken[0] > total:
            raise InputError(
                f"{name}, line {numbers.line_of(total - 1)}: the file is cut short: its last point has "
                f"{total - first} of {width} numbers. Save or copy it again."
            )
        raise InputError(
            f"{name}, line {numbers.line_of(first)}: the point that begins here does not have the "
            f"{width} numbers of a {ports}-port file: some are missing or extra. Save or copy it again."
        )
    return numbers.values[:total].reshape(-1, width)


def _start_of_noise(numbers: Numbers, width: int) -> int:
    """Noise data close a 2-port file as lines of five numbers, and step back in frequency."""
    total = len(numbers.values)
    others = np.flatnonzero(np.diff(numbers.starts, append=total) != 5)
    if len(others) and others[-1] + 1 < len(numbers.starts):
        start = int(numbers.starts[others[-1] + 1])
        if start % width == 0 and numbers.values[start] <= numbers.values[start - width]:
            return start
    return total


def _check_complete(text: str, numbers: Numbers, table: Real, header: Header, name: str) -> None:
    place = f"{name}, line {numbers.line_of(table.size - 1)}"
    if header.points not in (None, len(table)):
        raise InputError(
            f"{place}: the file holds {len(table)} points but declares {header.points}. Copy it again."
        )
    *earlier, last = numbers.last_words
    # Magnitudes and angles may be written differently, so compare with the second value of each pair.
    columns = np.arange(table.size - 1 - len(earlier), table.size - 1) % table.shape[1]
    peers = [word for word, column in zip(earlier, columns, strict=True) if column and column % 2 == 0]
    ending = text[-200:]
    closes = table.size == len(numbers.values) and not re.search(r"[!\]].*$", ending.rstrip())
    if closes and looks_cut_short(last, peers, ends_file=not ending[-1].isspace()):
        raise InputError(
            f"{place}: the last number, {last.decode()[:30]}, is cut short. Save or copy the file again."
        )


def _frequencies(table: Real, options: Options, place: str) -> Real:
    frequency_hz = in_hertz(table[:, 0], options.unit or "ghz")
    if frequency_hz.max() > (1e15 if options.unit else 1.1e12):
        cause = (
            "the option line's unit"
            if options.unit
            else "no option line gives a unit, and the default of GHz"
        )
        raise InputError(
            f"{place}: {cause} makes the frequencies absurd, up to {format_frequency(frequency_hz.max())}. "
            "Put the true unit and format above the data, such as '# Hz S RI R 50'."
        )
    return frequency_hz


def _scattering(
    table: Real, numbers: Numbers, header: Header, ports: int, reference: list[float], name: str
) -> Complex:
    options = header.options or Options()
    if len(reference) != ports or not all(map(math.isfinite, reference)):
        raise InputError(
            f"{name}: the reference impedance is not one number for each port. Save the file again."
        )
    values: Complex
    if options.format == "RI":
        values = table[:, 1:].copy().view(np.complex128)
    else:
        size = table[:, 1::2]
        if options.format == "DB":
            if len(absurd := np.flatnonzero((size > 600).any(axis=1))):
                raise InputError(
                    f"{name}, line {numbers.line_of(int(absurd[0]) * table.shape[1])}: a level of "
                    f"{size[absurd[0]].max():g} dB is absurd. Check the option line's format."
                )
            size = 10 ** (size / 20)
        values = np.asarray(size * np.exp(1j * np.radians(table[:, 2::2])), np.complex128)
    if header.matrix == "full":
        matrix = values.reshape(-1, ports, ports)
        if ports == 2 and header.columns_first:
            matrix = matrix.transpose(0, 2, 1).copy()
    else:
        rows, columns = np.tril_indices(ports) if header.matrix == "lower" else np.triu_indices(ports)
        matrix = np.empty((len(table), ports, ports), np.complex128)
        matrix[:, rows, columns] = matrix[:, columns, rows] = values
    if options.parameter == "S":
        return matrix
    if options.reactive:
        raise InputError(f"{name}: the reference impedance is complex. Save S-parameters instead.")
    # Version 1 stores Y and Z already normalised to the reference.
    return _from_immittance(
        matrix, options.parameter, reference if header.version >= "2" else [1.0] * ports, name
    )


def _from_immittance(matrix: Complex, parameter: str, reference: list[float], name: str) -> Complex:
    """S = (z + 1)⁻¹(z − 1) = −(y + 1)⁻¹(y − 1), with z and y normalised."""
    sign, identity = (1 if parameter == "Z" else -1), np.eye(len(reference))
    with np.errstate(all="ignore"):
        normalised = matrix / np.sqrt(np.outer(reference, reference)) ** sign
        if (np.abs(np.linalg.det(normalised + identity)) > 0).all():
            s: Complex = sign * np.linalg.solve(normalised + identity, normalised - identity)
            if (np.abs(s) < 1e30).all():
                return s
    raise InputError(
        f"{name}: its {parameter}-parameters have no S-matrix at this reference. Save S-parameters."
    )


def _closing_comments(text: str, header: Header, name: str) -> list[str]:
    """The remarks after the data, without the solvers' notes on each point."""
    comments: list[str] = []
    for line in reversed(text[max(header.data_offset, len(text) - 10_000) :].split("\n")):
        content, mark, comment = line.partition("!")
        if content.strip().lower() not in ("", "[end]"):
            break
        if mark and not re.match(r"\s*(?:gamma|port impedance|[-+.0-9]|$)", comment, re.IGNORECASE):
            comments.insert(0, read_comment(comment, f"{name}, after the data"))
    return comments


def format_touchstone(
    frequency_hz: ArrayLike,
    s: ArrayLike,
    comments: Iterable[str] = (),
    *,
    reference_ohm: Sequence[float] = (),
) -> str:
    """ASCII text from which every bit of the arrays and every comment can be read back.

    It is version 1, unless the ports differ in `reference_ohm`, which is 50 if not given.
    """
    frequency = np.asarray(frequency_hz, dtype=np.float64)
    matrix = np.asarray(s, dtype=np.complex128)
    ports = matrix.shape[-1] if matrix.ndim == 3 else 0
    if frequency.ndim != 1 or not matrix.size or matrix.shape != (len(frequency), ports, ports):
        raise InputError(
            f"S-parameters of shape {matrix.shape} do not fit frequencies of shape {frequency.shape}."
        )
    if not (np.isfinite(matrix).all() and np.isfinite(frequency).all() and (np.diff(frequency) > 0).all()):
        raise InputError("A Touchstone file needs finite values at rising frequencies.")
    if ports == 2:
        matrix = matrix.transpose(0, 2, 1)
    pairs = [4] if ports == 2 else [min(4, ports - first) for first in range(0, ports, 4)] * ports
    template = "%.17g" + "\n ".join(" % .16e" * 2 * count for count in pairs) + "\n"
    table = np.column_stack([frequency, matrix.reshape(len(frequency), -1).copy().view(np.float64)])
    lines = [f"! {quote_comment(comment)}\n" for comment in comments]
    labels = [repr(float(ohm)).removesuffix(".0") for ohm in reference_ohm] or ["50"]
    head, tail = f"# Hz S RI R {labels[0]}\n", ""
    if len(set(labels)) > 1:
        order = "[Two-Port Data Order] 21_12\n" * (ports == 2)
        head, tail = (
            f"[Version] 2.0\n{head}[Number of Ports] {ports}\n{order}[Number of Frequencies] {len(table)}\n"
            f"[Reference] {' '.join(labels)}\n[Network Data]\n",
            "[End]\n",
        )
    return "".join([*lines, head, *(template % tuple(row.tolist()) for row in table), tail])


def write_touchstone(
    path: str | Path,
    frequency_hz: ArrayLike,
    s: ArrayLike,
    comments: Iterable[str] = (),
    *,
    reference_ohm: Sequence[float] = (),
) -> None:
    """Save `format_touchstone`'s text at exactly this path."""
    save_text(path, format_touchstone(frequency_hz, s, comments, reference_ohm=reference_ohm))
