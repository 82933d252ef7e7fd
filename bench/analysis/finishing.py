"""The last touches to any method's curves: the ports' own labels, and NaN where nothing is known."""

from typing import Any

import numpy as np

from bench.analysis.checks.review import Joined, Review
from bench.analysis.measurement import Complex, Flags, Real
from bench.analysis.passband import through_paths
from bench.analysis.results import (
    PartMatrix,
    PortResult,
)

#: Below this many times the noise power, a through path carries no information.
_LEAST_SIGNAL = 100


def with_signal(sweeps: list[Complex], review: Review) -> Flags:
    """Where a wave gets through above the noise."""
    passed = np.mean([np.add(*through_paths(s)) for s in sweeps], axis=0)
    return np.asarray(passed > _LEAST_SIGNAL * review.terms.noise)


def where_known(curve: Any, has_signal: Flags) -> Any:
    return None if curve is None else np.where(has_signal & np.isfinite(curve), curve, np.nan)


def finished_ports(ports: dict[int, PortResult], joined: Joined, has_signal: Flags) -> dict[int, PortResult]:
    """With the labels restored, and NaN for whatever is not known, or has no uncertainty."""
    labels = {3: 4, 4: 3} if joined.exchanged else {}
    finished = {}
    for port, result in ports.items():
        assert result.ar_db is not None and result.u95_db is not None
        known = has_signal & np.isfinite(result.ar_db + result.u95_db)
        curves = {name: where_known(curve, known) for name, curve in vars(result).items()}
        finished[labels.get(port, port)] = PortResult(**curves)
    return dict(sorted(finished.items()))


def relabelled(part: PartMatrix | None, joined: Joined) -> PartMatrix | None:
    return part.exchanged() if part and joined.exchanged else part


def unknown_ports(ports: tuple[int, ...], frequency_hz: Real) -> dict[int, PortResult]:
    nothing = np.full(len(frequency_hz), np.nan)
    return {port: PortResult(ar_db=nothing, u95_db=nothing) for port in ports}
