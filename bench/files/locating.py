"""Find the files that a path or an upload stands for: in a folder, further down, or in a zip archive."""

import io
import os
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial
from itertools import islice
from pathlib import Path

from bench.files.archives import HeldFile, archive_files, is_archive_name
from bench.files.sweep_file import MAX_BYTES, SweepFile
from bench.files.sweep_formats import HEAD_BYTES, closed_format, looks_like_sweep, parse_sweep
from bench.files.sweep_names import is_sweep_name, other_format_rank, stem_of
from sequences.errors import InputError
from sequences.text import read_bytes, shorten

MAX_FILES = 1000
_MOST_ENTRIES = 100_000
_DEEPEST = 8
#: Folders that are taken for the run only if there is no other.
_ASIDE = {"backup", "bak", "cal", "calibration", "old", "raw", "retaken", "standards", "verification"}
#: Folders whose names say nothing about the part.
_PLAIN = {"csv", "data", "files", "measurements", "s2p", "s4p", "sweeps", "touchstone"}

Files = Mapping[str, HeldFile]


@dataclass(frozen=True)
class FileFolder:
    """A folder on disk, in an archive or in an upload."""

    files: Files
    #: Its folders and archives by name. Each is listed only when it is called.
    folders: Mapping[str, Callable[[], "FileFolder"]] = field(default_factory=dict)


@dataclass(frozen=True)
class Located:
    files: Files
    #: The name of the folder or archive that holds them.
    title: str
    notes: tuple[str, ...] = ()
    #: The folders that lead to them from the path that was given.
    trail: tuple[str, ...] = ()


def exists(path: Path) -> bool:
    """True also of any path that goes on inside an archive, such as lot.zip/SN7."""
    return path.exists() or _archive_above(path) is not None


def is_one_file(path: Path) -> bool:
    """Whether the path is that of a file, on disk or in an archive, which is not itself an archive."""
    if _archive_above(path) is None:
        return path.exists() and not path.is_dir() and not is_archive_name(path.name)
    with ExitStack() as stack:
        return path.name in _folder_at(path.parent, stack).files


@contextmanager
def located(path: Path, wanted: Callable[[Files], bool]) -> Iterator[Located]:
    """The one folder at or below `path` whose files are `wanted`; with none, the path's own files."""
    with ExitStack() as stack:
        yield _choose(_folder_at(path, stack), path.resolve().name, wanted, str(path))


@contextmanager
def located_in_upload(contents: Mapping[str, bytes], wanted: Callable[[Files], bool]) -> Iterator[Located]:
    """The same for files held in memory, by name."""
    with ExitStack() as stack:

        def archive(name: str) -> FileFolder:
            return _tree(stack.enter_context(archive_files(io.BytesIO(contents[name]), name)))

        top = FileFolder(
            {name: HeldFile.of(data) for name, data in contents.items()},
            {name: partial(archive, name) for name in contents if is_archive_name(name)},
        )
        yield _choose(top, "", wanted, "The upload")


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
    if _archive_above(path) is None and not (is_archive_name(path.name) and path.is_file()):
        return parse_sweep(read_bytes(path, MAX_BYTES), path.name)
    if is_one_file(path):
        with located(path.parent, lambda files: True) as found:
            return parse_sweep(found.files[path.name].read(path.name), path.name)
    with located(path, has_sweeps) as found:
        names = all_sweep_names(found.files)
        if len(names) != 1:
            refuse_closed_formats(found.files)
            raise InputError(
                f"{path} holds {len(names)} sweep files, and one is needed here. Name it as if the archive "
                f"were a folder: {path.joinpath(*found.trail, names[0] if names else 'FILE')}."
            )
        return parse_sweep(found.files[names[0]].read(names[0]), names[0])


def _choose(top: FileFolder, title: str, wanted: Callable[[Files], bool], where: str) -> Located:
    found: dict[tuple[str, ...], Files] = {}
    waiting: list[tuple[tuple[str, ...], Callable[[], FileFolder]]] = [((), lambda: top)]
    searched = []
    for trail, listing in waiting:
        folder = listing()
        searched.append(folder.files)
        if wanted(folder.files):
            found[trail] = folder.files
        elif len(trail) < _DEEPEST:
            waiting += [
                ((*trail, name), each) for name, each in sorted(folder.folders.items()) if name[0] != "."
            ]
        if len(waiting) > MAX_FILES:
            raise InputError(f"{where} has over {MAX_FILES} folders, which is the limit. Name the run's own.")
    # An archive that was unpacked beside itself is the same run.
    found = {
        trail: files
        for trail, files in found.items()
        if not any(
            is_archive_name(name) and any(other[: i + 1] == (*trail[:i], name[:-4]) for other in found)
            for i, name in enumerate(trail)
        )
    }
    chosen = [trail for trail in found if not _ASIDE & {name.lower() for name in trail}] or list(found)
    if len(chosen) > 1:
        listed = ", ".join(shorten("/".join(trail)) for trail in chosen[:4]) + ", …" * (len(chosen) > 4)
        raise InputError(
            f"{where} holds {len(chosen)} folders of sweeps: {listed}. Give one of them at a time. "
            "`feedbench import` takes an exported lot whole."
        )
    if not chosen:
        return Located(next(filter(None, searched), {}), title)
    trail = chosen[0]
    names = [name[:-4] if is_archive_name(name) else name for name in (title, *trail)]
    notes = [f"The files were taken from {shorten('/'.join(trail), 200)}."] if trail else []
    if aside := [shorten("/".join(other)) for other in found if other != trail]:
        notes.append(f"Folders passed over: {', '.join(aside[:10])}.")
    title = next((name for name in reversed(names) if name.lower() not in _PLAIN), names[0])
    return Located(found[trail], title, notes=tuple(notes), trail=trail)


def _archive_above(path: Path) -> Path | None:
    return next((above for above in path.parents if is_archive_name(above.name) and above.is_file()), None)


def _folder_at(path: Path, stack: ExitStack) -> FileFolder:
    if archive := _archive_above(path):
        folder = _folder_at(archive, stack)
        for name in path.relative_to(archive).parts:
            if name not in folder.folders:
                held = ", ".join(map(shorten, islice([*folder.folders, *folder.files], 6)))
                raise InputError(f"{archive} has no {shorten(name)} there, only {held}. Check the name.")
            folder = folder.folders[name]()
        return folder
    if is_archive_name(path.name) and path.is_file():
        return _tree(stack.enter_context(archive_files(path, str(path))))
    try:
        with os.scandir(path) as listing:
            entries = list(islice(listing, _MOST_ENTRIES + 1))
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such folder. Check its name.") from None
    except NotADirectoryError:
        raise closed_format(str(path)) or InputError(
            f"{path}: this is a file. Name the folder that holds the run's files."
        ) from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check its permissions.") from None
    if len(entries) > _MOST_ENTRIES:
        raise InputError(
            f"{path} has over {_MOST_ENTRIES:,} files, which is the limit. Name the run's folder."
        )
    return FileFolder(
        {entry.name: _on_disk(Path(entry)) for entry in entries if not entry.is_dir()},
        {
            entry.name: partial(_folder_at, Path(entry), stack)
            for entry in entries
            if (entry.is_dir() and entry.name != "__MACOSX") or is_archive_name(entry.name)
        },
    )


def _on_disk(path: Path) -> HeldFile:
    def head(count: int) -> bytes:
        try:
            with path.open("rb") as file:
                return file.read(count)
        except OSError as error:
            raise InputError(
                f"{path}: cannot be read ({error.strerror}). Check its permissions, or close it elsewhere."
            ) from None

    # A broken link or a pipe counts as empty.
    if not path.is_file():
        return HeldFile.of(b"")
    status = path.stat()
    return HeldFile(status.st_size, head, datetime.fromtimestamp(status.st_mtime, UTC))


def _tree(paths: Files) -> FileFolder:
    """An archive's paths as folders. An archive inside it is not opened."""
    below: dict[str, dict[str, HeldFile]] = {}
    for path, file in paths.items():
        folder, slash, rest = path.partition("/")
        if slash:
            below.setdefault(folder, {})[rest] = file
    return FileFolder(
        {path: file for path, file in paths.items() if "/" not in path},
        {folder: partial(_tree, held) for folder, held in below.items()},
    )
