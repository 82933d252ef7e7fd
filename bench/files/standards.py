"""A folder of standards' sweeps, each in a file that is named for the standard and its ports."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bench.analysis.calibration.standards import Standard, StandardName, calibration_plan
from bench.analysis.measurement import Real
from bench.files.listing import Files
from bench.files.locating import all_sweep_names, exists, is_one_file, located
from bench.files.subfolders import listed, sweeps_elsewhere
from bench.files.sweep_file import SweepFile
from bench.files.sweep_formats import parse_sweep
from bench.files.sweep_names import stem_of
from bench.files.touchstone import ports_in_name
from sequences.errors import InputError

_WORDS: dict[str, StandardName] = {
    "thru": "thru",
    "through": "thru",
    "short": "short",
    "reflect": "short",
    "shim": "shim",
    "line": "shim",
}
_NAME = re.compile(rf"({'|'.join(_WORDS)})((?:[-_ ]*(?:p|port ?)?[1-4])*)", re.IGNORECASE)


@dataclass(frozen=True)
class StandardsFolder:
    frequency_hz: Real
    standards: tuple[Standard, ...]
    #: The file that each standard came from.
    files: tuple[SweepFile, ...]
    #: Where the files were found.
    notes: tuple[str, ...] = ()


def standard_file_name(connection: StandardName, ports: tuple[int, ...], port_count: int) -> str:
    return f"{'-'.join([connection, *map(str, ports)])}.s{port_count}p"


def read_standards(folder: Path) -> StandardsFolder:
    """The standards of a whole calibration, in the order of its plan. Other files are left alone."""
    if not exists(folder) or is_one_file(folder):
        raise InputError(f"{folder}: there is no such folder. Name the one that holds the standards' files.")
    with located(folder, lambda held: bool(_named(held))) as place:
        named = _named(place.files)
        files = {path: parse_sweep(place.files[path].read(path), path) for path in named}
        unused = sweeps_elsewhere(place)
    notes = (*place.notes, *([f"Not used: {listed(unused)}."] if unused else []))
    count = 4 if any(files[path].ports == 4 or "4" in match[2] for path, match in named.items()) else 2
    found = {
        path: _standard(files[path], _WORDS[match[1].lower()], re.findall("[1-4]", match[2]), count)
        for path, match in named.items()
    }
    used: dict[str, Standard] = {}
    for connection, ports in calibration_plan(count):
        paths = [
            path
            for path, each in found.items()
            if each.connection == connection and {*ports} <= {*each.ports}
        ]
        if len(paths) > 1:
            raise InputError(f"In {folder}: {paths[0]} and {paths[1]} are the same standard. Keep one.")
        if not paths:
            name = standard_file_name(connection, ports, count) if count == 4 else f"{connection}.s2p"
            if count == 2 and any(each.connection == connection for each in found.values()):
                name = f"the short on port {min(ports[0], 2)}"
            raise InputError(f"In {folder}: {name} is missing. {_needs(count)}")
        used[paths[0]] = found[paths[0]]
    first, *others = (files[path] for path in used)
    for file in others:
        if not same_grid(file.frequency_hz, first.frequency_hz):
            raise InputError(
                f"In {folder}: {file.name} has other frequencies than {first.name}. Sweep all alike."
            )
    return StandardsFolder(first.frequency_hz, tuple(used.values()), (first, *others), notes)


def _named(held: Files) -> dict[str, re.Match[str]]:
    names = (name for name in all_sweep_names(held) if ports_in_name(name) in (1, 2, 4, None))
    return {name: match for name in names if (match := _NAME.fullmatch(stem_of(name)))}


def same_grid(frequency_hz: Real, other_hz: Real) -> bool:
    """But for rounding to six digits, which never moves a point by a tenth of a step."""
    tolerance_hz = np.minimum(5e-6 * other_hz, 0.1 * np.diff(other_hz).min(initial=np.inf))
    return len(frequency_hz) == len(other_hz) and bool(
        (np.abs(frequency_hz - other_hz) <= tolerance_hz).all()
    )


def _standard(file: SweepFile, connection: StandardName, numbers: list[str], count: int) -> Standard:
    """A file holds the whole sweep, or only the standard's own ports."""
    swept = (1, 3) if count == 2 else (1, 2, 3, 4)
    # The second port of two is the analyser's 2 and the bench's 3.
    ports = tuple(sorted({3 if count == 2 and number == "2" else int(number) for number in numbers})) or swept
    if file.ports not in (count, len(ports)) or (connection != "short" and len(ports) != 2):
        raise InputError(f"{file.name}: its name does not say which ports its data are of. {_needs(count)}")
    s = file.s
    if file.ports < count:
        rows = np.array([swept.index(port) for port in ports])
        s = np.zeros((len(file.s), count, count), dtype=np.complex128)
        s[:, rows[:, None], rows] = file.s
    return Standard(connection, ports, s)


def _needs(count: int) -> str:
    if count == 2:
        return "Two ports need thru.s2p, shim.s2p, and either short.s2p or short-1.s1p and short-2.s1p."
    names = (standard_file_name(connection, ports, count) for connection, ports in calibration_plan(count))
    return f"Four ports need {', '.join(names)}."
