"""A folder of Touchstone files as one run."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bench.analysis.measurement import Measurement, Real, Sweep
from bench.files.sweep_names import (
    Role,
    assign_roles,
    is_sweep_name,
    parse_mapping,
    sweep_file_name,
    sweep_file_names,
)
from bench.files.touchstone import MAX_BYTES, Touchstone, parse_touchstone
from sequences.connections import either
from sequences.errors import InputError
from sequences.text import read_bytes
from sequences.units import format_frequency

__all__ = ["RunFolder", "assemble", "parse_mapping", "read_folder", "sweep_file_name", "sweep_file_names"]

MAX_FILES = 1000
MAX_FOLDER_BYTES = 2_000_000_000


@dataclass(frozen=True)
class RunFolder:
    measurement: Measurement
    #: The file that each sweep came from.
    names: tuple[str, ...]
    #: The files that are no part of the run.
    ignored: tuple[str, ...]
    #: Whether any file's comments say that it is simulated.
    simulated: bool
    #: The comments of all the sweeps' files, each once.
    comments: tuple[str, ...]


def read_folder(path: str | Path, mapping: Mapping[str, str] | None = None) -> RunFolder:
    """Read the run in a folder. `mapping` gives a file's angle or connection where its name does not."""
    folder = Path(path)
    try:
        sizes = {
            entry.name: entry.stat().st_size if entry.exists() else 0
            for entry in folder.iterdir()
            if not entry.is_dir()
        }
    except FileNotFoundError:
        raise InputError(f"{folder}: there is no such folder. Check its name.") from None
    except NotADirectoryError:
        raise InputError(f"{folder}: this is a file. Name the folder that holds the run's files.") from None
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}). Check its permissions.") from None
    try:
        return _assemble(sizes, lambda name: read_bytes(folder / name, MAX_BYTES), mapping or {})
    except InputError as error:
        raise InputError(f"In {folder}: {error}") from None


def assemble(files: Mapping[str, bytes], mapping: Mapping[str, str] | None = None) -> RunFolder:
    """The same as `read_folder` for files held in memory, by name."""
    return _assemble({name: len(data) for name, data in files.items()}, files.__getitem__, mapping or {})


def _assemble(sizes: dict[str, int], load: Callable[[str], bytes], mapping: Mapping[str, str]) -> RunFolder:
    if sum(map(is_sweep_name, sizes)) > MAX_FILES:
        raise InputError(
            f"There are over {MAX_FILES} Touchstone files, which is the limit. Keep one run in a folder."
        )
    names = [name for name in sorted(sizes) if name in mapping or not _is_duplicate(name, sizes, load)]
    roles = assign_roles(names, mapping)
    if not roles:
        raise InputError(
            "No Touchstone file has an angle in its name. Give the folder that holds files like 045.s4p, "
            "or say what each file is with --map FILE=ANGLE."
        )
    if sum(sizes[name] for name in roles) > MAX_FOLDER_BYTES:
        raise InputError(
            f"The run is past the limit of {MAX_FOLDER_BYTES / 1e9:g} GB. Save fewer points or angles."
        )
    files = [parse_touchstone(load(name), name) for name in roles]
    _check_ports(files, roles)
    sweeps = tuple(
        Sweep(role.connection, file.s, role.angle_deg, role.third, role.ports)
        for file, role in zip(files, roles.values(), strict=True)
    )
    return RunFolder(
        measurement=Measurement(_common_grid(files), sweeps),
        names=tuple(roles),
        ignored=tuple(sorted(sizes.keys() - roles.keys())),
        simulated=any(file.simulated for file in files),
        comments=tuple(dict.fromkeys(comment for file in files for comment in file.comments if comment)),
    )


def _is_duplicate(name: str, sizes: dict[str, int], load: Callable[[str], bytes]) -> bool:
    """A second download, `045 (1).s4p`, is stray if it is the same. If not, it may be a retake."""
    original = re.sub(r" ?\([0-9]+\)(?=\.\w+$)", "", name)
    return (
        is_sweep_name(name)
        and original != name
        and sizes.get(original) == sizes[name]
        and load(original) == load(name)
    )


def _check_ports(files: Sequence[Touchstone], roles: dict[str, Role]) -> None:
    joined = [file for file in files if roles[file.name].kind.joined]
    counts = Counter(file.ports for file in joined)
    usual = max(joined, key=lambda file: counts[file.ports], default=None)
    for file in files:
        connection, kind = roles[file.name].connection, roles[file.name].kind
        remedy = f'Save the right ports, or leave it out with --map "{file.name}=ignore".'
        allowed = (2,) if roles[file.name].ports else kind.port_counts
        if file.ports == 2 and kind.turned:
            remedy += (
                " From a 2-port analyser, end each name with its bench ports: 045-1-3.s2p and 045-1-4.s2p."
            )
        if file.ports not in allowed:
            needed = either(allowed)
            raise InputError(
                f"{file.name}: it has {file.ports} ports, but {connection} sweeps have {needed}. {remedy}"
            )
        if usual and kind.joined and file.ports != usual.ports:
            raise InputError(
                f"{file.name}: it has {file.ports} ports, but {usual.name} has {usual.ports}. {remedy}"
            )


def _common_grid(files: Sequence[Touchstone]) -> Real:
    """The frequencies that most files have. Any file that differs by more than rounding is refused."""
    keys = [hash(file.frequency_hz.tobytes()) for file in files]
    usual = files[keys.index(Counter(keys).most_common(1)[0][0])]
    grid_hz = usual.frequency_hz
    # Instruments write six significant digits or more, and a shift by part of a step is never rounding.
    tolerance_hz = np.minimum(5e-6 * grid_hz, 0.1 * np.diff(grid_hz).min(initial=np.inf))
    for file in files:
        if len(file.frequency_hz) != len(grid_hz):
            difference = f"it has {_describe(file)}, but {usual.name} has {_describe(usual)}"
        elif len(apart := np.flatnonzero(np.abs(file.frequency_hz - grid_hz) > tolerance_hz)):
            here, there = (format_frequency(each.frequency_hz[apart[0]]) for each in (file, usual))
            difference = f"its point {apart[0] + 1} is at {here}, but in {usual.name} it is at {there}"
        else:
            continue
        raise InputError(
            f"{file.name}: the frequency grids differ: {difference}. "
            "Copy the file again if it is cut short, or measure every step with the same sweep."
        )
    return grid_hz


def _describe(file: Touchstone) -> str:
    start, stop = (format_frequency(hz) for hz in file.frequency_hz[[0, -1]])
    return f"{len(file.frequency_hz)} points from {start} to {stop}"
