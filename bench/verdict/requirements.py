"""Limits as they were applied to a part, and whether one test was at least as hard as another."""

from collections.abc import Iterable, Set
from dataclasses import dataclass, field, replace
from functools import lru_cache

from bench.records.facts import AnalysisFacts
from sequences.limits import Limit
from sequences.model import Sequence

# Instruments and files round their frequencies.
_SAME_FREQUENCY = 1e-6
#: Stands for the ports of a quantity that belongs to no port, such as the hand or S21.
_WHOLE_PART = frozenset({0})


@dataclass(frozen=True)
class Requirement:
    label: str = field(compare=False)
    #: What is measured and how. Two requirements can be compared only if this is equal.
    quantity: tuple[object, ...]
    ports: frozenset[int]
    start_hz: float
    stop_hz: float
    #: The limit, negated for a lower one, so that smaller is always tighter.
    level: float
    guard_band: bool
    #: The widest gap between its points, and the widest that would show the peak in which it was missed.
    step_hz: float | None = field(default=None, compare=False)
    needed_step_hz: float | None = field(default=None, compare=False)


def applied(analysis: AnalysisFacts) -> list[Requirement]:
    """One for each of the analysis's outcomes."""
    alone = analysis.method == "direct"
    # The published method's unlabelled pair has no ports, and stands for port 4.
    ports = set(analysis.ports) if alone else set(analysis.ports) & {3, 4} or {4}
    swept = [(o.start_hz or 0.0, o.stop_hz or 0.0, o.step_hz, o.needed_step_hz) for o in analysis.outcomes]
    return list(_as_applied(analysis.limits, alone, frozenset(ports), tuple(swept), analysis.decision_rule))


@lru_cache(maxsize=64)
def _as_applied(
    limits: tuple[Limit, ...],
    alone: bool,
    ports: frozenset[int],
    swept: tuple[tuple[float, float, float | None, float | None], ...],
    decision_rule: str,
) -> tuple[Requirement, ...]:
    """Kept, since all the feeds of a lot are judged alike."""
    return tuple(
        replace(
            _requirement(
                limit, alone=alone, ports=ports, swept_hz=(start, stop), decision_rule=decision_rule
            ),
            step_hz=step_hz,
            needed_step_hz=needed_step_hz,
        )
        for limit, (start, stop, step_hz, needed_step_hz) in zip(limits, swept, strict=True)
    )


def planned(sequence: Sequence) -> list[Requirement]:
    """What a run of this sequence would be judged by."""
    alone, one_port = not sequence.needs_reference, sequence.method == "published" or 2 not in sequence.ports
    far = {3} if 1 not in sequence.ports else {4} if one_port else {3, 4}
    return [
        _requirement(
            limit,
            alone=alone,
            ports=set(sequence.ports) if alone else far,
            swept_hz=(sequence.sweep.start, sequence.sweep.stop),
            decision_rule=sequence.decision_rule,
        )
        for limit in sequence.limits
    ]


def _requirement(
    limit: Limit, *, alone: bool, ports: Set[int], swept_hz: tuple[float, float], decision_rule: str
) -> Requirement:
    if limit.quantity == "hand":
        return Requirement(limit.label, ("hand", limit.expect or "same"), _WHOLE_PART, 0, 0, 0, True)
    start_hz, stop_hz = limit.band or swept_hz
    return Requirement(
        label=limit.label,
        quantity=(limit.quantity, limit.upper, limit.excitation, alone),
        ports=_WHOLE_PART if limit.s_indices else frozenset(limit.ports or ports),
        start_hz=start_hz,
        stop_hz=stop_hz,
        level=limit.level_db if limit.upper else -limit.level_db,
        guard_band=decision_rule == "guard-band",
    )


def covered(wanted: Requirement, tested: Iterable[Requirement]) -> bool:
    """Whether `tested` has the same quantity, on every port and over the whole band, at least as tightly.

    Simple acceptance is looser than a guard band. Several limits may share the band between them.
    A sweep whose points could step over the peak that missed the limit is looser too.
    """
    as_tight = [
        each
        for each in tested
        if each.quantity == wanted.quantity
        and each.level <= wanted.level
        and (each.guard_band or not wanted.guard_band)
        and not too_coarse(each, wanted)
    ]
    return all(_spanned(wanted, [each for each in as_tight if port in each.ports]) for port in wanted.ports)


def too_coarse(tested: Requirement, wanted: Requirement) -> bool:
    return bool(tested.step_hz and wanted.needed_step_hz and tested.step_hz > wanted.needed_step_hz)


def _spanned(wanted: Requirement, bands: list[Requirement]) -> bool:
    slack_hz, reached_hz = _SAME_FREQUENCY * wanted.stop_hz, wanted.start_hz
    for band in sorted(bands, key=lambda band: band.start_hz):
        if band.start_hz <= reached_hz + slack_hz:
            reached_hz = max(reached_hz, band.stop_hz)
            if reached_hz >= wanted.stop_hz - slack_hz:
                return True
    return False
