"""What a station tells its operator, beside the engine's own events."""

from dataclasses import dataclass

from bench.results.records import Dossier
from bench.results.result import Result
from sequences.model import Step
from sequences.operator import Event


@dataclass(frozen=True)
class Started(Event):
    """A run has begun, or is being resumed."""

    dossier: Dossier
    steps: tuple[Step, ...]


@dataclass(frozen=True)
class Recorded(Event):
    """The run as it stands after a sweep."""

    dossier: Dossier
    steps: tuple[Step, ...]


@dataclass(frozen=True)
class Finished(Event):
    """A result has been committed. Re-seating the part may bring another for the same run."""

    result: Result
