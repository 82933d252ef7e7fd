"""Part numbers with their approved tests, and what engineers decide about units and lots."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

from sequences.model import Sequence

Disposition = Literal["reworked", "scrapped", "conceded"]
#: `withdrawn` takes back the unit's last disposition. The last two are about a whole lot.
DecisionKind = Literal["reworked", "scrapped", "conceded", "withdrawn", "closed", "reopened"]


@dataclass(frozen=True, kw_only=True)
class Revision:
    """The tests that a unit of this part number and revision must pass. It never changes."""

    part_number: str
    revision: str
    approved_at: datetime
    approved_by: str
    reason: str
    #: How often a unit may take each test between reworks.
    max_attempts: int
    sequences: tuple[Sequence, ...]

    @property
    def title(self) -> str:
        return f"{self.part_number} revision {self.revision}"

    @property
    def test_names(self) -> list[str]:
        return [sequence.name for sequence in self.sequences]

    def test(self, name: str) -> Sequence | None:
        return next((sequence for sequence in self.sequences if sequence.name == name), None)

    def to_json(self) -> dict[str, Any]:
        tests = [
            {"name": each.name, "limits": [limit.label for limit in each.limits]} for each in self.sequences
        ]
        plain = {name: value for name, value in vars(self).items() if name != "sequences"}
        return plain | {"approved_at": self.approved_at.isoformat(), "tests": tests}


@dataclass(frozen=True, kw_only=True)
class Decision:
    uid: str
    at: datetime
    engineer: str
    kind: DecisionKind
    lot: str
    #: None for a decision about the lot.
    dut: str | None
    simulated: bool
    reason: str
    #: For a concession: a digest of the results that it accepts. It lapses when they change.
    #: For a withdrawal: the uid of the decision that it takes back.
    basis: str | None = None

    def to_json(self) -> dict[str, Any]:
        return {name: v for name, v in vars(self).items() if name != "basis"} | {"at": self.at.isoformat()}
