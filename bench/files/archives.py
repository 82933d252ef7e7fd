"""Zip archives, read in memory and within limits. Nothing is unpacked, so no name is ever used as a path."""

import re
import unicodedata
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import BinaryIO

from bench.files.sweep_file import MAX_BYTES
from sequences.errors import InputError
from sequences.text import check_size, shorten

MAX_ARCHIVE_FILES = 1_000_000
#: Sweeps shrink to a tenth or so. An archive that swells far more, and to more than a small size, is a bomb.
_MOST_SWELLING = 200
_SMALL_BYTES = 20_000_000
_UTF_8_NAME, _ENCRYPTED = 0x800, 0x1
_DAMAGE = (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError, ValueError, OverflowError)


@dataclass(frozen=True)
class HeldFile:
    """A file on disk, in an archive or in memory."""

    size: int
    #: Gives up to so many of the file's first bytes.
    head: Callable[[int], bytes]
    saved_at: datetime | None = None

    @classmethod
    def of(cls, data: bytes) -> "HeldFile":
        return cls(len(data), lambda count: data[:count])

    def read(self, name: str) -> bytes:
        check_size(self.size, name, MAX_BYTES)
        return self.head(self.size + 1)


def is_archive_name(name: str) -> bool:
    return name.lower().endswith(".zip") and not name.startswith(".")


@contextmanager
def archive_files(source: Path | BinaryIO, name: str) -> Iterator[dict[str, HeldFile]]:
    """An archive's files by their paths, with forward slashes, and without what macOS adds."""
    try:
        packed_bytes = source.stat().st_size if isinstance(source, Path) else source.seek(0, 2)
        archive = zipfile.ZipFile(source)
    except _DAMAGE as error:
        raise _unsound(name, error) from None
    with archive:
        members = archive.infolist()
        if len(members) > MAX_ARCHIVE_FILES or any(member.file_size > MAX_BYTES for member in members):
            raise InputError(
                f"{name} is past the limit of {MAX_ARCHIVE_FILES:,} files of {MAX_BYTES / 1e6:g} MB."
            )
        if sum(member.file_size for member in members) > max(_SMALL_BYTES, _MOST_SWELLING * packed_bytes):
            raise InputError(
                f"{name} would unpack to over {_MOST_SWELLING} times its size, which is past the limit. "
                "Zip only the run's files."
            )
        files: dict[str, HeldFile] = {}
        for member in members:
            if not (path := _path_of(member, name)):
                continue
            if path in files:
                raise InputError(f"{name} holds two files named {shorten(path)}. Zip the run again.")
            _require_readable(member, name)
            files[path] = HeldFile(member.file_size, partial(_head, archive, member, name), _saved_at(member))
        yield files


def _require_readable(member: zipfile.ZipInfo, name: str) -> None:
    if member.flag_bits & _ENCRYPTED:
        raise InputError(f"{name} is locked with a password. Unpack it, and give the folder.")
    # Python unpacks the other methods without bound, whatever size the archive declares.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(
            f"{name} is not compressed in the usual way (deflate). Unpack it, and give the folder."
        )


def _path_of(member: zipfile.ZipInfo, name: str) -> str | None:
    text = member.filename
    if not member.flag_bits & _UTF_8_NAME:
        # The standard says code page 437 here, but macOS and Linux write UTF-8 without saying so.
        with suppress(UnicodeError):
            text = text.encode("cp437").decode("utf-8")
    parts = re.split(r"[/\\]", unicodedata.normalize("NFC", text))
    if ".." in parts:
        raise InputError(f"{name} holds {shorten(text)}, which leads outside its folder. Zip the run again.")
    if not parts[-1] or "__MACOSX" in parts:
        return None
    return "/".join(part for part in parts if part not in ("", "."))


def _saved_at(member: zipfile.ZipInfo) -> datetime | None:
    """An archive keeps the local time, and 1980 where it has none."""
    with suppress(ValueError, OSError, OverflowError):
        return datetime(*member.date_time).astimezone(UTC) if member.date_time[0] > 1980 else None
    return None


def _head(archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: str, count: int) -> bytes:
    try:
        with archive.open(member) as file:
            return file.read(count)
    except _DAMAGE as error:
        raise _unsound(name, error) from None


def _unsound(name: str, error: Exception) -> InputError:
    return InputError(f"{name} is not a sound zip archive ({str(error)[:200]}). Copy it again.")
