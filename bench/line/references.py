"""The characterised references: how old each is, and how often it has been bolted since."""

from dataclasses import dataclass
from datetime import datetime

from bench.errors import BenchFault
from bench.evaluation import StoredReference, find_reference
from bench.live.gates import require_unworn
from bench.records.run import now
from bench.settings import LineRules
from bench.store.checks import CheckSeries
from bench.store.prospects import suspicions_now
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
    #: Why the bench would refuse it, or would not trust a feed that was measured against it.
    problem: str | None
    #: The problem is a failed check or anchor, and not age or wear.
    in_doubt: bool = False


def wear_of_references(
    store: Store, rules: LineRules, *, simulated: bool | None, station: str
) -> list[ReferenceWear]:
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
            doubt = None if problem else _doubt(store, station, reference)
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
                problem=problem or doubt,
                in_doubt=bool(doubt),
            )
            found.append(wear)
    return sorted(found, key=lambda wear: wear.characterised_at, reverse=True)


def _doubt(store: Store, station: str, reference: StoredReference) -> str | None:
    anchors = CheckSeries(
        station, reference.against.reference, reference.run.simulated, reference.against.uid
    )
    sentences = [
        f"The bench failed its last check with this reference (run {cause.run_id}). Check the bench again."
        if store.runs.load(cause.run_id).run.purpose == "verification"
        else f"Run {cause.run_id} found that the reference had changed, and no good anchor has followed."
        for cause, _ in suspicions_now(store, anchors, reference.run)
    ]
    return " ".join(sentences) or None
