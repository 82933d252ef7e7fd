"""A folder or archive of sweep files as one run."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from pathlib import Path

import numpy as np

from bench.analysis.measurement import Measurement, Real, Sweep
from bench.files.listing import Files
from bench.files.locating import (
    Located,
    all_sweep_names,
    located,
    located_in_upload,
    refuse_closed_formats,
    sweep_names,
)
from bench.files.subfolders import (
    joined,
    listed,
    passed_over,
    steps_by_folder,
    sweeps_elsewhere,
    without_folders,
)
from bench.files.sweep_file import SweepFile
from bench.files.sweep_formats import parse_sweep
from bench.files.sweep_names import (
    Role,
    assign_roles,
    is_sweep_name,
    other_format_rank,
    parse_mapping,
    sweep_file_name,
    sweep_file_names,
)
from sequences.connections import either
from sequences.errors import InputError
from sequences.units import format_frequency

__all__ = ["RunFolder", "assemble", "parse_mapping", "read_folder", "sweep_file_name", "sweep_file_names"]

MAX_FOLDER_BYTES = 2_000_000_000
#: So many Touchstone files can be a run by themselves.
_FEWEST_SWEEPS = 3


@dataclass(frozen=True)
class RunFolder:
    measurement: Measurement
    #: The file that each sweep came from.
    files: tuple[SweepFile, ...]
    #: The name of the folder, archive or file.
    title: str
    #: The files that are no part of the run.
    ignored: tuple[str, ...] = ()
    #: Where the files were found, and what was passed over on the way.
    folder_notes: tuple[str, ...] = ()
    #: When the first of the files was saved, if that is known.
    saved_at: datetime | None = None

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(file.name for file in self.files)

    @property
    def simulated(self) -> bool:
        return any(file.simulated for file in self.files)

    @property
    def comments(self) -> tuple[str, ...]:
        """Those of all the sweeps' files, each once."""
        return tuple(dict.fromkeys(comment for file in self.files for comment in file.comments if comment))


def read_folder(path: str | Path, mapping: Mapping[str, str] | None = None) -> RunFolder:
    """Read the run in a folder or archive. `mapping` gives a file's step where its name does not."""
    mapping = mapping or {}
    with located(Path(path), partial(_holds_run, mapping=mapping), partial(joined, mapping=mapping)) as found:
        return run_in(found, mapping, path)


def run_in(found: Located, mapping: Mapping[str, str] | None, path: str | Path) -> RunFolder:
    try:
        return _assemble(found, mapping or {})
    except InputError as error:
        raise InputError(f"In {path}: {error}") from None


def assemble(files: Mapping[str, bytes], mapping: Mapping[str, str] | None = None) -> RunFolder:
    """The same as `read_folder` for files held in memory, by name."""
    mapping = mapping or {}
    with located_in_upload(
        files, partial(_holds_run, mapping=mapping), partial(joined, mapping=mapping)
    ) as found:
        return _assemble(found, mapping)


def _holds_run(files: Files, mapping: Mapping[str, str]) -> bool:
    """Also if it has names that leave doubt, so that the refusal is about those."""
    if any(Path(key).name in files for key in mapping) or any("/" in name for name in files):
        return True
    try:
        names = all_sweep_names(files)
        return bool(names and assign_roles(names, {}, other_sweeps=names))
    except InputError:
        return True


def _assemble(found: Located, mapping: Mapping[str, str]) -> RunFolder:
    touchstone, others = sweep_names(found.files)
    try:
        return _run_of(found, mapping, others)
    except InputError as error:
        if not others or len(touchstone) < max(_FEWEST_SWEEPS, len(others)):
            raise
        # An analyser's table of one trace must not keep the Touchstone files beside it from being read.
        run = _run_of(found, mapping, [])
        return replace(run, folder_notes=(*run.folder_notes, f"Only the Touchstone files were used. {error}"))


def _run_of(found: Located, mapping: Mapping[str, str], others: Sequence[str]) -> RunFolder:
    held = found.files
    names = [name for name in sorted(held) if name in mapping or not _is_duplicate(name, held)]
    by_folder = steps_by_folder(names)
    roles = assign_roles(names, by_folder | without_folders(mapping, found), other_sweeps=set(others))
    if not roles:
        refuse_closed_formats(held)
        if elsewhere := sweeps_elsewhere(found):
            own = ["/".join((*found.trail, name)) for name in all_sweep_names(held)]
            raise InputError(
                f"No angle is in the name of {listed(own + elsewhere, 4)}. Name the files like 045.s4p or "
                f'their folders like 045, or give each its angle, as in --map "{elsewhere[0]}=45".'
            )
        raise InputError(
            "No Touchstone file has an angle in its name. Give the folder that holds files like 045.s4p, "
            "or say what each file is with --map FILE=ANGLE."
        )
    if sum(held[name].size for name in roles) > MAX_FOLDER_BYTES:
        raise InputError(
            f"The run is past the limit of {MAX_FOLDER_BYTES / 1e9:g} GB. Save fewer points or angles."
        )
    notes = [*found.notes, *passed_over(found, mapping, list(roles))]
    notes += ["The angles were taken from the folders' names."] if by_folder.keys() - mapping.keys() else []
    files = tuple(parse_sweep(held[name].read(name), name) for name in roles)
    _check_ports(files, roles)
    sweeps = tuple(
        Sweep(role.connection, file.s, role.angle_deg, role.third, role.ports)
        for file, role in zip(files, roles.values(), strict=True)
    )
    return RunFolder(
        measurement=Measurement(_common_grid(files), sweeps),
        files=files,
        title=found.title,
        ignored=tuple(sorted(held.keys() - roles.keys())),
        folder_notes=tuple(notes),
        saved_at=min(filter(None, (held[name].saved_at for name in roles)), default=None),
    )


def _is_duplicate(name: str, held: Files) -> bool:
    """A second download, `045 (1).s4p`, is stray if it is the same. If not, it may be a retake."""
    original = re.sub(r" ?\([0-9]+\)(?=(?:\.\w+){1,2}$)", "", name)
    return (
        (is_sweep_name(name) or other_format_rank(name) is not None)
        and original != name
        and original in held
        and held[original].size == held[name].size
        and held[original].read(original) == held[name].read(name)
    )


def _check_ports(files: Sequence[SweepFile], roles: dict[str, Role]) -> None:
    of_pairs = [file for file in files if roles[file.name].kind.joined]
    counts = Counter(file.ports for file in of_pairs)
    usual = max(of_pairs, key=lambda file: counts[file.ports], default=None)
    for file in files:
        connection, kind = roles[file.name].connection, roles[file.name].kind
        remedy = f'Save the right ports, or leave it out with --map "{file.name}=ignore".'
        allowed = (len(ports),) if (ports := roles[file.name].ports) else kind.port_counts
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


def _common_grid(files: Sequence[SweepFile]) -> Real:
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


def _describe(file: SweepFile) -> str:
    start, stop = (format_frequency(hz) for hz in file.frequency_hz[[0, -1]])
    return f"{len(file.frequency_hz)} points from {start} to {stop}"
