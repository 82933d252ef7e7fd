"""Long sweeps are worked through in pieces that fit the processor's cache, so time and memory stay linear."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

_Result = TypeVar("_Result")


def in_chunks(points: int, compute: Callable[[slice], _Result], most: int = 4096) -> _Result:
    """`compute` returns arrays with frequency on their last axis, or dataclasses and dicts of such."""
    size = -(-points // -(-points // most))
    pieces = [compute(slice(start, start + size)) for start in range(0, points, size)]
    return pieces[0] if len(pieces) == 1 else cast(_Result, _joined(pieces))


def _joined(pieces: list[Any]) -> Any:
    first = pieces[0]
    if isinstance(first, np.ndarray):
        return np.concatenate(pieces, axis=-1)
    if isinstance(first, dict):
        return {key: _joined([piece[key] for piece in pieces]) for key in first}
    if hasattr(first, "__dataclass_fields__"):
        return type(first)(**_joined([vars(piece) for piece in pieces]))
    return first
