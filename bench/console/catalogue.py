"""The sequences that a request may name. It never names a path."""

from pathlib import Path

from bench.errors import InputError
from sequences.library import builtin_sequences, load_sequence
from sequences.model import Sequence
from sequences.text import shorten

FOLDER = Path("sequences")


def offered() -> dict[str, Path]:
    """The working directory's own files, by file name, and then the built-in ones."""
    own = {path.name: path for path in sorted(FOLDER.glob("*.toml")) if not path.name.startswith(".")}
    return own | builtin_sequences()


def sequence_named(key: str) -> Sequence:
    sequences = offered()
    if key not in sequences:
        raise InputError(f"There is no sequence {shorten(key)}. Choose one of {', '.join(sequences)}.")
    return load_sequence(sequences[key])
