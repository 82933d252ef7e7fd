"""Lists of numbers typed by people who mark decimals with a comma."""

import re
from itertools import pairwise

from sequences.comma_readings import reads_better_with_decimals
from sequences.errors import InputError

_LIST = re.compile(r"\[([-+−\d\s.,]*+)\]")
_WITH_SEMICOLONS = re.compile(r"\[(?=[^\[\];]*+;)[^\[\]]*+\]")
_COMMA_IN_A_NUMBER = re.compile(r"(?<![\d.])\d++,\d++(?!\.)")
_DECIMAL_COMMA_VALUE = re.compile(r"=[ \t]*+[-+−]?\d++,\d")


def with_commas_for_semicolons(text: str) -> str:
    """Where semicolons part a list's entries, as in [9,1; 7,2], its commas can only mark decimals."""

    def rewritten(found: re.Match[str]) -> str:
        if re.search(r",(?!\d)|(?<!\d)[1-9]\d{0,2}(?<![.,]),\d{3}(?!\d)", found[0]):
            return found[0]
        return found[0].replace(",", ".").replace(";", ", ")

    return _WITH_SEMICOLONS.sub(rewritten, text)


def refuse_decimal_commas_in_lists(bare_text: str, name: str) -> None:
    """TOML reads [9,1, 7,2] as four numbers. `bare_text` is a file without its comments and strings."""
    has_decimal_commas = bool(_DECIMAL_COMMA_VALUE.search(bare_text))
    for found in _LIST.finditer(bare_text):
        before = bare_text[max(0, found.start() - 100) : found.start()].rstrip()
        key = before.removesuffix("=").split()[-1:] if before.endswith("=") else []
        # A list in a list is an amplitude and its phase, and the number of a port has no decimals.
        if "".join(key).endswith("ports"):
            continue
        entries = found[1].strip().rstrip(",").replace("−", "-").split(",")
        if _is_doubtful(found[1], has_decimal_commas and bool(key)) or (
            key and reads_better_with_decimals(key[0].lstrip("{").lower(), entries, bare_text)
        ):
            line = bare_text.count("\n", 0, found.start()) + 1
            shown = " ".join(found[1].split())
            raise InputError(
                f"{name}, line {line}: in [{shown[:60]}{'…' * (len(shown) > 60)}] a comma may mark "
                "decimals or part the entries. Write a decimal point, and a space after each comma: "
                "[9.1, 7.2], or [9, 1, 7, 2] for four entries."
            )


def _is_doubtful(entries: str, has_decimal_commas: bool) -> bool:
    if not _COMMA_IN_A_NUMBER.search(entries):
        return False
    groups = re.split(r",\s+", entries.strip().rstrip(","))
    if len(groups) == 1 and not has_decimal_commas and not re.search(r",0\d", entries):
        return False
    try:
        numbers = [float(entry.replace("−", "-")) for entry in ",".join(groups).split(",")]
    except ValueError:
        return True
    steps = [later - earlier for earlier, later in pairwise(numbers)]
    # Angles rise, as the whole parts and decimals of lengths hardly ever do.
    is_series = len(steps) > 1 and min(steps) > 0
    return not (is_series and (len(set(steps)) == 1 or any(group.count(",") > 1 for group in groups)))
