"""What differs between two revisions of a part number, in sentences."""

from collections.abc import Iterator
from typing import Any

from bench.records.parts import Revision
from bench.records.serialisation import dump
from sequences.model import Sequence
from sequences.units import format_frequency


def differences(before: Revision, after: Revision) -> list[str]:
    said = [f"The test '{name}' is dropped." for name in before.test_names if after.test(name) is None]
    for test in after.sequences:
        if earlier := before.test(test.name):
            said += [f"'{test.name}': {change}." for change in _changes(earlier, test)]
        else:
            said.append(f"The test '{test.name}' is new: {'; '.join(each.label for each in test.limits)}.")
    if before.max_attempts != after.max_attempts:
        said.append(f"The limit on attempts goes from {before.max_attempts} to {after.max_attempts}.")
    return said


def _changes(before: Sequence, after: Sequence) -> Iterator[str]:
    yield from (f"no longer judges {limit.label}" for limit in before.limits if limit not in after.limits)
    yield from (f"now judges {limit.label}" for limit in after.limits if limit not in before.limits)
    then, now = _settings(before), _settings(after)
    for key in dict.fromkeys((*then, *now)):
        if then.get(key) != now.get(key):
            yield f"{key} goes from {then.get(key, 'none')} to {now.get(key, 'none')}"


def _settings(sequence: Sequence) -> dict[str, str]:
    """Every setting but the limits, by its name in a sequence file."""
    document = dump(sequence) | {"limits": None}
    document["sweep"] |= {edge: format_frequency(getattr(sequence.sweep, edge)) for edge in ("start", "stop")}
    document |= {f"step {number}": step for number, step in enumerate(document.pop("steps"), start=1)}
    return dict(_flattened(document, ""))


def _flattened(table: dict[str, Any], prefix: str) -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key} ")
        elif value is not None and value != []:
            yield prefix + key, f"{value:.12g}" if isinstance(value, float) else str(value)
