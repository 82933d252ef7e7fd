"""The sequences that a request may name. It never names a path."""

from pathlib import Path

from bench.errors import InputError
from bench.naming import optional_name
from bench.station import Station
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


def sequence_for_lot(
    station: Station, key: str, *, lot: str | None, part_number: str | None, revision: str | None
) -> Sequence:
    """Where the lot has a part number, or is being given one, `key` may be the name of an approved test."""
    approved = station.store.parts.of_lot(optional_name(lot, "lot"))
    if part_number:
        asked = station.revision(part_number, revision)
        keeps_its_own = approved and revision is None and approved.part_number == asked.part_number
        approved = approved if keeps_its_own else asked
    tests = {test.name.casefold(): test for test in approved.sequences} if approved else {}
    if approved and key.casefold() not in tests and key not in offered():
        names = "; ".join(approved.test_names)
        raise InputError(f"{approved.title} has no test {shorten(key)}. Choose one of: {names}.")
    return tests.get(key.casefold()) or sequence_named(key)
