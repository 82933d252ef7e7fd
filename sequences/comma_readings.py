"""Whether whole numbers typed with no spaces, as in [0,22,5,45], make more sense with decimal commas."""

import re
from collections.abc import Sequence
from itertools import pairwise

#: A stepped septum's blade is about this many times as long as its guide is wide.
_BLADE_SIDES = (1.0, 3.0)


def reads_better_with_decimals(key: str, entries: Sequence[str], bare_text: str) -> bool:
    """`bare_text` is the whole file, which gives a design's proportions."""
    if len(entries) > 1000 or not all(re.fullmatch(r"-?\d{1,9}", entry) for entry in entries):
        return False
    if "-0" in entries[:-1]:
        return True
    if key.endswith("_deg"):
        return _angles_have_decimals(entries)
    # Lengths and thicknesses come in any order, where slots and widths run one way along a part.
    if not key.endswith("_mm") or re.search("length|thickness", key):
        return False
    as_typed, paired = _blade_fits(bare_text) if key == "slots_mm" else (False, False)
    if _runs_one_way(_whole(entries)):
        return paired and not as_typed and _runs_one_way(_paired(entries))
    # Decimals hardly ever mirror the whole parts, as the sizes of a symmetric part do.
    return (paired or not as_typed) and list(entries) != list(entries[::-1])


def _angles_have_decimals(entries: Sequence[str]) -> bool:
    typed = _whole(entries)
    if _is_even(sorted(set(typed))) and len(set(typed)) == len(typed):
        return False
    if _is_even(paired := _paired(entries)) and _runs_one_way(paired) and not _runs_one_way(typed):
        return set(entries[1::2]) <= {"0", "5"}
    for whole, decimals in pairwise(entries):
        # Halving a right angle, or a step of 15°, gives 22.5°, 11.25° and 7.5°.
        angle_deg = abs(float(f"{whole}.{decimals.lstrip('-')}"))
        if decimals == "5" and angle_deg > 6 and angle_deg % 2.5 == 0:
            return True
        if decimals in ("25", "75", "625") and angle_deg % 5.625 == 0 and not _runs_one_way(typed):
            return True
    # Round angles may be taken in any order.
    if all(angle_deg % 10 == 0 or angle_deg % 15 == 0 for angle_deg in typed):
        return False
    return not _runs_one_way(typed) and _can_run_one_way(entries)


def _blade_fits(bare_text: str) -> tuple[bool, bool]:
    """Whether the blade has a usual length as typed, and with every other comma a decimal one."""
    side = re.search(r"\ba_mm *= *(\d{1,6}(?:\.\d+)?)", bare_text)
    lengths = re.search(r"\blengths_mm *= *\[((?:\d{1,9},){1,99}\d{1,9})\]", bare_text)
    if not side or not lengths:
        return False, False
    least_mm, most_mm = (sides * float(side[1]) for sides in _BLADE_SIDES)
    entries = lengths[1].split(",")
    return least_mm <= sum(_whole(entries)) <= most_mm, least_mm <= sum(_paired(entries)) <= most_mm


def _whole(entries: Sequence[str]) -> list[float]:
    return list(map(float, entries))


def _paired(entries: Sequence[str]) -> list[float]:
    """With every other comma a decimal one. Empty if the entries do not pair up."""
    if len(entries) % 2 or any(entry.startswith("-") for entry in entries[1::2]):
        return []
    return [float(f"{a}.{b}") for a, b in zip(entries[::2], entries[1::2], strict=True)]


def _runs_one_way(numbers: Sequence[float]) -> bool:
    return all(a < b for a, b in pairwise(numbers)) or all(a > b for a, b in pairwise(numbers))


def _is_even(numbers: Sequence[float]) -> bool:
    return len(numbers) > 2 and len({round(b - a, 6) for a, b in pairwise(numbers)}) == 1


def _can_run_one_way(entries: Sequence[str]) -> bool:
    """Whether some choice of decimal commas gives two or more numbers that only rise, or only fall."""
    if len(entries) < 3 or len(set(entries)) == 1:
        return False
    for sign in (1, -1):
        # For each count of entries read, the least last number of a rising series.
        least = {0: float("-inf")}
        for start in range(len(entries)):
            for end in (start + 1, start + 2):
                text = ".".join(entries[start:end])
                if start in least and ".-" not in text and (number := sign * float(text)) > least[start]:
                    least[end] = min(number, least.get(end, number))
        if len(entries) in least:
            return True
    return False
