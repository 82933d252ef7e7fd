"""What stops a command, beside bad input. None of these says anything about the part."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bench.analysis.measurement import AnalysisError
from drivers.errors import InstrumentError
from sequences.errors import InputError

if TYPE_CHECKING:
    from bench.records.result import Result

__all__ = [
    "BAD_INPUT",
    "BENCH_FAULTS",
    "AnalysisError",
    "BenchFault",
    "InputError",
    "InstrumentError",
    "ReferenceChanged",
    "RunInterrupted",
    "StorageError",
    "UnprintableText",
]


class BenchFault(Exception):
    """The bench cannot measure, or cannot be trusted to. The message says what to do."""


class StorageError(BenchFault):
    """The database cannot be read or written."""


class RunInterrupted(BenchFault):
    """A run stopped before its end. Its sweeps are stored, and `resume` goes on with it."""

    def __init__(self, run_id: int, message: str, *, paused: bool, result: Result | None) -> None:
        super().__init__(message)
        self.run_id = run_id
        #: The operator stopped it, and nothing is at fault.
        self.paused = paused
        #: The run as far as it got.
        self.result = result


class ReferenceChanged(BenchFault):
    """An anchor has found that the reference is not as it was characterised, and the line has stopped."""

    def __init__(self, message: str, result: Result) -> None:
        super().__init__(message)
        #: The run of the feed that showed it.
        self.result = result


class UnprintableText(UserWarning):
    """A PDF has characters that no embedded font has. The message says which, and what to set."""


BAD_INPUT = (InputError, AnalysisError)
BENCH_FAULTS = (BenchFault, InstrumentError)
