"""Every serial number of a lot, with its standing in words."""

import hashlib
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from bench.records.parts import Decision
from bench.store.lots import Unit
from bench.store.store import Store
from bench.verdict.dispositions import in_force


@dataclass(frozen=True, kw_only=True)
class ListedUnit:
    dut: str
    #: None while it has none, and for a scrapped unit that had passed.
    verdict: str | None = None
    #: `reworked`, `scrapped`, `conceded` or None.
    disposition: str | None = None
    #: The run that the verdict is taken from.
    run_id: int | None = None
    #: It needs another test.
    due: bool = False
    #: The limits that it has not passed.
    missed: tuple[str, ...] = ()
    #: With a part number: each approved test, and the run that stands for it, or None if it is due.
    tests: dict[str, int | None] | None = None
    #: The engineer's decision that the disposition comes from.
    decision: Decision | None = None
    #: It is fully tested and has not passed, so a concession can be given.
    can_be_conceded: bool = False
    #: It changes whenever the results or the disposition that a decision would rest on do.
    state: str = ""
    #: Every run that it had in the lot is void, so it is in no yield.
    voided: bool = False

    @property
    def accepted(self) -> bool:
        """Whether it may be delivered."""
        return self.verdict == "pass" or self.disposition == "conceded"

    @property
    def standing(self) -> str:
        verdict = (self.verdict or "").replace("-", " ").upper()
        if self.voided:
            return "Not counted: its runs are void"
        if self.disposition == "scrapped":
            return "Scrapped"
        if self.disposition == "conceded":
            return f"Accepted by concession ({verdict})"
        if self.disposition == "reworked":
            return "Reworked, to be tested again" if self.due or not verdict else f"{verdict} after rework"
        if verdict:
            return verdict
        waiting = [name for name, run_id in (self.tests or {}).items() if run_id is None]
        return "Not tested" if not self.due else f"Open: needs {', '.join(waiting) or 'another test'}"

    def to_json(self) -> dict[str, Any]:
        document = vars(self) | {"standing": self.standing, "accepted": self.accepted}
        return document | {"missed": list(self.missed), "decision": self.decision and self.decision.to_json()}


def roster(store: Store, lot: str) -> list[ListedUnit]:
    """In the order in which the units came, and then the serial numbers whose runs are all void."""
    decisions: dict[str | None, list[Decision]] = defaultdict(list)
    for decision in store.decisions.in_lot(lot):
        if decision.kind != "conceded" or decision.lot == lot:
            decisions[decision.dut].append(decision)
    units = [_listed(unit, decisions.get(unit.dut, [])) for unit in store.lots.units(lot)]
    return units + [ListedUnit(dut=dut, voided=True) for dut in store.lots.voided_serials(lot)]


def _listed(unit: Unit, decisions: list[Decision]) -> ListedUnit:
    behind = (each for each in reversed(in_force(decisions)) if each.kind == unit.disposition)
    return ListedUnit(
        state=hashlib.sha256(repr((unit, len(decisions))).encode()).hexdigest()[:16],
        dut=unit.dut,
        verdict=unit.verdict,
        disposition=unit.disposition,
        run_id=unit.run_id,
        due=unit.due,
        missed=tuple(unit.missed or ()),
        tests=unit.tests,
        decision=next((each for each in behind if each.kind != "conceded" or each.basis == unit.basis), None),
        can_be_conceded=unit.basis is not None and unit.disposition != "conceded",
    )
