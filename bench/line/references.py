"""The characterised references: how old each is, and how often it has been bolted since."""

from dataclasses import dataclass
from datetime import datetime

from bench.errors import BenchFault
from bench.evaluation import find_reference
from bench.live.gates import require_unworn
from bench.records.run import now
from bench.settings import LineRules
from bench.store.store import Store

_DAY_S = 86400


@dataclass(frozen=True, kw_only=True)
class ReferenceWear:
    reference: str
    simulated: bool
    #: The run that characterised it last.
    run_id: int
    method: str
    characterised_at: datetime
    age_days: float
    max_age_days: float
    boltings: int
    max_boltings: int | None
    #: Why the bench would refuse it, if it would.
    problem: str | None


def wear_of_references(store: Store, rules: LineRules, *, simulated: bool | None) -> list[ReferenceWear]:
    """The latest first. A simulated characterisation is listed apart from a real one of the same name."""
    found = []
    for kind in (False, True) if simulated is None else (simulated,):
        for serial in store.search.references(simulated=kind):
            if (reference := find_reference(store, serial, simulated=kind)) is None:
                continue
            measured_at, problem = reference.against.measured_at, None
            try:
                require_unworn(store, reference, rules, simulated=kind)
            except BenchFault as fault:
                problem = str(fault)
            wear = ReferenceWear(
                reference=serial,
                simulated=kind,
                run_id=reference.run.id,
                method=reference.against.method,
                characterised_at=measured_at,
                age_days=(now() - measured_at).total_seconds() / _DAY_S,
                max_age_days=rules.reference_max_age / _DAY_S,
                boltings=store.search.matings(serial, measured_at, simulated=kind),
                max_boltings=rules.reference_max_matings,
                problem=problem,
            )
            found.append(wear)
    return sorted(found, key=lambda wear: wear.characterised_at, reverse=True)
