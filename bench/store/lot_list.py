"""Every lot in one line each, from a few queries however many lots there are."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import func, select

from bench.records.parts import Decision
from bench.store import unit_facts
from bench.store.models import DecisionRow, UnitRow
from bench.store.store import Store
from bench.verdict.dispositions import closure


@dataclass(frozen=True, kw_only=True)
class ListedLot:
    lot: str
    simulated: bool
    part_number: str | None
    revision: str | None
    closed: bool
    runs: int
    latest_run_at: datetime | None
    #: As in the lot's summary: serial numbers that have a verdict or are scrapped, and the share that passed.
    units: int
    final_yield: float | None


def listed_lots(store: Store) -> list[ListedLot]:
    """The one with the latest run first, after any that have a part number and no run yet."""
    counted = UnitRow.verdict.is_not(None) | (UnitRow.disposition == "scrapped")
    tally = select(UnitRow.lot, func.count(), func.count().filter(UnitRow.verdict == "pass"))
    decisions: dict[str, list[Decision]] = defaultdict(list)
    with store.database.reading() as session:
        counts = session.execute(tally.where(counted).group_by(UnitRow.lot))
        yields = {lot: (units, passed / units) for lot, units, passed in counts}
        for decision in unit_facts.decisions(session, DecisionRow.dut.is_(None)):
            decisions[decision.lot].append(decision)
    parts, begun = store.parts.lots(), store.search.lots()
    unbegun = [(lot, 0, None, False) for lot in sorted(parts.keys() - {lot for lot, *_ in begun})]
    lots: list[tuple[str, int, datetime | None, bool]] = [*unbegun, *begun]
    return [
        ListedLot(
            lot=lot,
            simulated=simulated,
            part_number=parts[lot][0] if lot in parts else None,
            revision=parts[lot][1] if lot in parts else None,
            closed=closure(decisions[lot]) is not None,
            runs=runs,
            latest_run_at=latest,
            units=yields[lot][0] if lot in yields else 0,
            final_yield=yields[lot][1] if lot in yields else None,
        )
        for lot, runs, latest, simulated in lots
    ]
