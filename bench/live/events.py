"""What a station tells its operator, beside the engine's own events."""

from dataclasses import dataclass

from bench.records.result import Result
from bench.records.run import StoredRun
from sequences.model import Sequence, Step
from sequences.operator import Event


@dataclass(frozen=True)
class Started(Event):
    """A run has begun, or is being resumed."""

    stored_run: StoredRun
    steps: tuple[Step, ...]


@dataclass(frozen=True)
class Recorded(Event):
    """The run as it stands after a sweep."""

    stored_run: StoredRun
    steps: tuple[Step, ...]


@dataclass(frozen=True)
class Finished(Event):
    """A result has been committed. Re-seating the part may bring another for the same run."""

    result: Result


@dataclass(frozen=True)
class LotOpened(Event):
    """Screening has begun, or goes on."""

    lot: str
    sequence: Sequence
    operator: str


@dataclass(frozen=True)
class Unnamed(Event):
    """No operator's name was given, so the login name goes on record."""
