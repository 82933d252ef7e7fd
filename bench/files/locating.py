"""Find the files that a path or an upload stands for: in a folder, further down, or in a zip archive."""

import io
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from bench.files.archives import HeldFile, archive_files, is_archive_name
from bench.files.listing import FileFolder, Files, archive_above, as_folders, folder_at
from bench.files.sweep_file import MAX_BYTES, SweepFile
from bench.files.sweep_formats import HEAD_BYTES, closed_format, looks_like_sweep, parse_sweep
from bench.files.sweep_names import is_sweep_name, other_format_rank, stem_of
from sequences.errors import InputError
from sequences.text import read_bytes, shorten

MAX_FILES = 1000
_DEEPEST = 8
#: Folders that are taken for the run only if there is no other.
_ASIDE = {"backup", "backups", "bak", "cal", "calibration", "old", "raw", "standards", "verification"}
#: Folders whose names say nothing about the part.
_PLAIN = {"csv", "data", "files", "measurements", "s2p", "s4p", "sweeps", "touchstone"}

#: Each folder's files, by the names of the folders that lead to it.
Folders = Mapping[tuple[str, ...], Files]
Wanted = Callable[[Files], bool]


@dataclass(frozen=True)
class Located:
    files: Files
    #: The name of the folder or archive that holds them.
    title: str
    #: The test by which they were found.
    wanted: Wanted
    notes: tuple[str, ...] = ()
    #: The folders that lead to them from the path that was given.
    trail: tuple[str, ...] = ()
    #: The files of every other folder, by its path.
    others: Mapping[str, Files] = field(default_factory=dict)
    #: The paths of the folders and archives that could not be searched.
    unopened: tuple[str, ...] = ()


def is_set_aside(folder: str) -> bool:
    """Whether a folder's name says that it holds no part of the run, as `old` and `Cal data 2` do."""
    words = set(re.findall(r"[^\W\d_]+", folder.lower().removesuffix(".zip"))) - _PLAIN - {"kit"}
    return bool(words) and words <= _ASIDE


def exists(path: Path) -> bool:
    """True also of any path that goes on inside an archive, such as lot.zip/SN7."""
    return path.exists() or archive_above(path) is not None


def is_one_file(path: Path) -> bool:
    """Whether the path is that of a file, on disk or in an archive, which is not itself an archive."""
    if archive_above(path) is None:
        return path.exists() and not path.is_dir() and not is_archive_name(path.name)
    with ExitStack() as stack:
        return path.name in folder_at(path.parent, stack).files


@contextmanager
def located(path: Path, wanted: Wanted, regroup: Callable[[Folders], Folders] = dict) -> Iterator[Located]:
    """The one folder at or below `path` whose files are `wanted`; with none, the path's own files."""
    with ExitStack() as stack:
        yield _choose(folder_at(path, stack), path.resolve().name, wanted, regroup, where=str(path))


@contextmanager
def located_in_upload(
    contents: Mapping[str, bytes], wanted: Wanted, regroup: Callable[[Folders], Folders] = dict
) -> Iterator[Located]:
    """The same for files held in memory, by name."""
    with ExitStack() as stack:

        def archive(name: str) -> FileFolder:
            return as_folders(stack.enter_context(archive_files(io.BytesIO(contents[name]), name)))

        top = FileFolder(
            {name: HeldFile.of(data) for name, data in contents.items()},
            {name: partial(archive, name) for name in contents if is_archive_name(name)},
        )
        yield _choose(top, "", wanted, regroup, where="The upload")


def sweep_names(files: Files) -> tuple[list[str], list[str]]:
    """The Touchstone files, and the sweeps in other formats that are not second copies of a sweep."""
    touchstone = sorted(filter(is_sweep_name, files))
    ranked = sorted((rank, name) for name in files if (rank := other_format_rank(name)) is not None)
    if len(touchstone) > MAX_FILES or (len(ranked) > MAX_FILES and not touchstone):
        raise InputError(
            f"There are over {MAX_FILES} sweep files, which is the limit. Keep one run in a folder."
        )
    stems, others = {stem_of(name).casefold() for name in touchstone}, []
    for _, name in ranked[:MAX_FILES]:
        # A chamber's curve or a list of parts has the same extension as an analyser's table.
        plain = name.lower().endswith((".csv", ".dat", ".prn", ".txt")) and not is_sweep_name(name[:-4])
        if stem_of(name).casefold() not in stems and (not plain or _is_sweep(files[name])):
            stems.add(stem_of(name).casefold())
            others.append(name)
    # A file that is empty or damaged belongs to the run all the same, if it is named like the rest.
    patterns = Counter(map(_pattern_of, others))
    others += [
        name
        for _, name in ranked[:MAX_FILES]
        if patterns[_pattern_of(name)] > 1 and stem_of(name).casefold() not in stems
    ]
    return touchstone, sorted(others)


def _pattern_of(name: str) -> str:
    return re.sub("[0-9]+", "0", name.casefold())


def _is_sweep(file: HeldFile) -> bool:
    try:
        return looks_like_sweep(file.head(HEAD_BYTES))
    except InputError:
        return False


def all_sweep_names(files: Files) -> list[str]:
    touchstone, others = sweep_names(files)
    return sorted(touchstone + others)


def has_sweeps(files: Files) -> bool:
    return any(sweep_names(files))


def refuse_closed_formats(files: Files) -> None:
    """Say so, if what was given in place of sweeps is in a format that cannot be read."""
    if refusal := next(filter(None, map(closed_format, sorted(files))), None):
        raise refusal


def read_sweep(path: str | Path) -> SweepFile:
    """One file in any format: on disk, at a path inside an archive, or alone in an archive."""
    path = Path(path)
    if archive_above(path) is None and not (is_archive_name(path.name) and path.is_file()):
        return parse_sweep(read_bytes(path, MAX_BYTES), path.name)
    if is_one_file(path):
        with ExitStack() as stack:
            return parse_sweep(folder_at(path.parent, stack).files[path.name].read(path.name), path.name)
    with located(path, has_sweeps) as found:
        names = all_sweep_names(found.files)
        if len(names) != 1:
            refuse_closed_formats(found.files)
            raise InputError(
                f"{path} holds {len(names)} sweep files, and one is needed here. Name it as if the archive "
                f"were a folder: {path.joinpath(*found.trail, names[0] if names else 'FILE')}."
            )
        return parse_sweep(found.files[names[0]].read(names[0]), names[0])


def _walk(top: FileFolder, where: str) -> tuple[Folders, dict[tuple[str, ...], InputError]]:
    """Every folder's files, the nearest first, and why any folder could not be searched."""
    folders: dict[tuple[str, ...], Files] = {}
    faults: dict[tuple[str, ...], InputError] = {}
    waiting: list[tuple[tuple[str, ...], Callable[[], FileFolder]]] = [((), lambda: top)]
    for trail, listing in waiting:
        try:
            folder = listing()
        except InputError as error:
            faults[trail] = error
            continue
        folders[trail] = folder.files
        below = [((*trail, name), each) for name, each in sorted(folder.folders.items()) if name[0] != "."]
        if below and (len(trail) == _DEEPEST or len(waiting) + len(below) > MAX_FILES):
            faults[below[0][0]] = InputError(
                f"{where} has over {MAX_FILES} folders or {_DEEPEST} levels, which is the limit. "
                "Name the run's own."
            )
        else:
            waiting += below
    return folders, faults


def _choose(
    top: FileFolder, title: str, wanted: Wanted, regroup: Callable[[Folders], Folders], *, where: str
) -> Located:
    walked, faults = _walk(top, where)
    folders = regroup(walked)
    found: dict[tuple[str, ...], Files] = {}

    def below_one_found(trail: tuple[str, ...]) -> bool:
        return any(trail[:length] in found for length in range(len(trail)))

    for trail, files in folders.items():
        if not below_one_found(trail) and wanted(files):
            found[trail] = files
    if fault := next((fault for trail, fault in faults.items() if not below_one_found(trail)), None):
        raise fault
    packed = [
        "/".join((*trail, name))
        for trail, files in walked.items()
        for name in filter(is_archive_name, files)
        if (*trail, name) not in walked and (*trail, name) not in faults
    ]
    # An archive that was unpacked beside itself is the same run.
    found = {
        trail: files
        for trail, files in found.items()
        if not any(
            is_archive_name(name) and any(other[: i + 1] == (*trail[:i], name[:-4]) for other in found)
            for i, name in enumerate(trail)
        )
    }
    chosen = [trail for trail in found if not any(map(is_set_aside, trail))] or list(found)
    if len(chosen) > 1:
        listed = ", ".join(shorten("/".join(trail)) for trail in chosen[:4]) + ", …" * (len(chosen) > 4)
        raise InputError(
            f"{where} holds {len(chosen)} folders of sweeps: {listed}. Give one of them at a time. "
            "`feedbench import` takes an exported lot whole."
        )
    if not chosen and packed:
        raise InputError(
            f"{where} holds {shorten(packed[0], 200)}, an archive inside an archive, which is not opened. "
            "Unpack the outer one, and give the inner one."
        )
    trail = chosen[0] if chosen else next((trail for trail, files in folders.items() if files), ())
    others = {"/".join(other) or ".": files for other, files in folders.items() if other != trail}
    if not chosen:
        return Located(folders[trail], title, wanted, trail=trail, others=others)
    names = [name[:-4] if is_archive_name(name) else name for name in (title, *trail)]
    notes = [f"The files were taken from {shorten('/'.join(trail), 200)}."] if trail else []
    if unopened := (*packed, *map("/".join, faults)):
        notes.append(f"Not searched for sweeps: {', '.join(shorten(path, 200) for path in unopened[:10])}.")
    title = next((name for name in reversed(names) if name.lower() not in _PLAIN), names[0])
    return Located(
        found[trail], title, wanted, notes=tuple(notes), trail=trail, others=others, unopened=unopened
    )
