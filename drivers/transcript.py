"""A record of all that is said to an instrument, fit for a bug report."""

from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from drivers.errors import InstrumentError

_LONGEST_ENTRY = 1000


class Transcript:
    """Appends line by line, so that a crash loses nothing. With no path it records nothing."""

    def __init__(self, path: Path | None, speaker: str) -> None:
        self._speaker = speaker
        try:
            self._file = path.open("a", encoding="utf-8", buffering=1) if path else None
        except OSError as error:
            raise InstrumentError(f"The transcript {path} cannot be written: {error.strerror}.") from error

    def record(self, mark: str, text: str) -> None:
        """`mark` is > for sent, < for received and ! for an event."""
        if self._file is None:
            return
        if len(text) > _LONGEST_ENTRY:
            text = f"{text[:200]}... ({len(text)} characters)"
        if not text.isprintable():
            text = repr(text)
        # A full disk must not cost the sweep that is being read.
        with suppress(OSError):
            self._file.write(f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%S.%f}Z {self._speaker} {mark} {text}\n")

    def close(self) -> None:
        file, self._file = self._file, None
        if file is not None:
            with suppress(OSError):
                file.close()
