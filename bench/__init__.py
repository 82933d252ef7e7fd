"""feedbench's public Python API is the names below. Every other module is private, and may change."""

from importlib import import_module
from typing import TYPE_CHECKING

from bench.version import __version__

if TYPE_CHECKING:
    from bench.errors import AnalysisError, BenchFault, InputError, InstrumentError, RunInterrupted
    from bench.offline import analyze
    from bench.records.result import Result
    from bench.station import Station
    from sequences.operator import Operator, Prompt

__all__ = [
    "AnalysisError",
    "BenchFault",
    "InputError",
    "InstrumentError",
    "Operator",
    "Prompt",
    "Result",
    "RunInterrupted",
    "Station",
    "__version__",
    "analyze",
]

_HOMES = {
    "analyze": "bench.offline",
    "Result": "bench.records.result",
    "Station": "bench.station",
    "Operator": "sequences.operator",
    "Prompt": "sequences.operator",
}


def __getattr__(name: str) -> object:
    # Loaded on first use, so that `feedbench --help` and `analyze` do not pay for the database.
    if name not in __all__:
        raise AttributeError(f"module 'bench' has no attribute {name!r}")
    from bench.hiding import require_ours

    require_ours("drivers", "sequences")
    return getattr(import_module(_HOMES.get(name, "bench.errors")), name)
