"""The quantities that a limit may name. Each is one row here; its maths is in bench/verdict/curves.py."""

import re
from dataclasses import dataclass, replace
from typing import Literal

from sequences.connections import Connection, Measurand, connections_where


@dataclass(frozen=True, kw_only=True)
class Quantity:
    #: Its name in reports. The label of a limit on it begins so.
    title: str
    #: Empty for a plain ratio.
    unit: str = "dB"
    #: Which side a limit may set. None for a quantity with no level.
    bound: Literal["max", "min", "either"] | None
    #: Where its scale starts, and whether a passive part's values lie above that (1) or below it (-1).
    origin: float = 0.0
    sign: Literal[1, -1] = 1
    #: What the sequence's connections have to measure.
    needs: Measurand
    #: The key of a limit that only this quantity takes.
    option: Literal["excitation", "expect"] | None = None
    #: Its curve: rising from `origin` as the part gets worse, a level in negative dB, or a loss with nulls.
    curve: Literal["rising", "level", "loss"] | None
    #: For a rising curve, how far above `origin` a plot never cuts it off.
    usual_span: float = 0.0
    #: Results show it even with no limit on it.
    routine: bool = False

    @property
    def connections(self) -> tuple[Connection, ...]:
        """Those that can measure it."""
        return connections_where(lambda kind: self.needs in kind.measures)

    def heading(self, words: str | None = None) -> str:
        """For an axis or a column: "Isolation (dB)", or other words with this unit."""
        words = words or ("Level" if self.curve == "level" else self.title)
        return f"{words} ({self.unit})" if self.unit else words


QUANTITIES: dict[str, Quantity] = {
    "axial_ratio": Quantity(
        title="Axial ratio", bound="max", needs="polarization", curve="rising", usual_span=1.0, routine=True
    ),
    "xpd": Quantity(title="XPD", bound="min", needs="polarization", curve="loss", routine=True),
    "return_loss": Quantity(title="Return loss", bound="min", needs="match", curve="loss", routine=True),
    "vswr": Quantity(
        title="VSWR", unit="", bound="max", origin=1.0, needs="match", curve="rising", usual_span=0.3
    ),
    "isolation": Quantity(title="Isolation", bound="min", needs="match", curve="loss", routine=True),
    "insertion_loss": Quantity(
        title="Insertion loss", bound="max", needs="loss", curve="rising", usual_span=0.3, routine=True
    ),
    "active_reflection": Quantity(
        title="Active reflection",
        bound="max",
        sign=-1,
        needs="driven-match",
        option="excitation",
        curve="level",
    ),
    "hand": Quantity(title="Hand", bound=None, needs="polarization", option="expect", curve=None),
}

#: The row that S11 to S44 share.
S_PARAMETER = Quantity(title="S-parameter", bound="either", sign=-1, needs="s-parameters", curve="level")
_S_NAME = re.compile(r"[Ss]([1-4])([1-4])")


def s_indices(name: str) -> tuple[int, int] | None:
    """The bench ports (receiver, source), if the name is that of an S-parameter."""
    match = _S_NAME.fullmatch(name)
    return (int(match[1]), int(match[2])) if match else None


def quantity_named(name: str) -> Quantity:
    """Raises KeyError for a name that no limit may have."""
    return replace(S_PARAMETER, title=name.upper()) if s_indices(name) else QUANTITIES[name]


def quantity_labelled(label: str) -> Quantity:
    """The quantity of a limit's label, which is all that a lot's statistics know of the limit."""
    rows = [row for row in QUANTITIES.values() if label.startswith(f"{row.title} ")]
    return max(rows, key=lambda row: len(row.title), default=S_PARAMETER)


def with_unit(figures: str, unit: str) -> str:
    return f"{figures} {unit}" if unit else figures
