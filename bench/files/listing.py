"""A folder on disk and a zip archive, listed alike."""

import os
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial
from itertools import islice
from pathlib import Path

from bench.files.archives import HeldFile, archive_files, is_archive_name
from bench.files.sweep_formats import closed_format
from sequences.errors import InputError
from sequences.text import shorten

_MOST_ENTRIES = 100_000

Files = Mapping[str, HeldFile]


@dataclass(frozen=True)
class FileFolder:
    """A folder on disk, in an archive or in an upload."""

    files: Files
    #: Its folders and archives by name. Each is listed only when it is called.
    folders: Mapping[str, Callable[[], "FileFolder"]] = field(default_factory=dict)


def archive_above(path: Path) -> Path | None:
    return next((above for above in path.parents if is_archive_name(above.name) and above.is_file()), None)


def folder_at(path: Path, stack: ExitStack) -> FileFolder:
    if archive := archive_above(path):
        folder = folder_at(archive, stack)
        for name in path.relative_to(archive).parts:
            if name not in folder.folders:
                held = ", ".join(map(shorten, islice([*folder.folders, *folder.files], 6)))
                raise InputError(f"{archive} has no {shorten(name)} there, only {held}. Check the name.")
            folder = folder.folders[name]()
        return folder
    if is_archive_name(path.name) and path.is_file():
        return as_folders(stack.enter_context(archive_files(path, str(path))))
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
            entry.name: partial(folder_at, Path(entry), stack)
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


def as_folders(paths: Files) -> FileFolder:
    """An archive's paths as folders. An archive inside it is not opened."""
    below: dict[str, dict[str, HeldFile]] = {}
    for path, file in paths.items():
        folder, slash, rest = path.partition("/")
        if slash:
            below.setdefault(folder, {})[rest] = file
    return FileFolder(
        {path: file for path, file in paths.items() if "/" not in path},
        {folder: partial(as_folders, held) for folder, held in below.items()},
    )
