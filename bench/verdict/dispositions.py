"""Which of an engineer's decisions about a unit or a lot are in force."""

import hashlib
from collections.abc import Iterable, Sequence

from bench.records.facts import RunFacts
from bench.records.parts import Decision, DecisionKind


def in_force(decisions: Sequence[Decision]) -> list[Decision]:
    """A unit's dispositions, oldest first, without those that were withdrawn."""
    withdrawn = {each.basis for each in decisions if each.kind == "withdrawn"}
    kept = (each for each in decisions if each.kind != "withdrawn" and each.uid not in withdrawn)
    return sorted(kept, key=lambda each: each.at)


def latest(decisions: Sequence[Decision], kind: DecisionKind) -> Decision | None:
    if not decisions:
        return None
    return next((each for each in reversed(in_force(decisions)) if each.kind == kind), None)


def closure(decisions: Sequence[Decision]) -> Decision | None:
    """Of a lot's own decisions, the one that has closed it, unless it has been reopened since."""
    last = max(reversed(decisions), key=lambda each: each.at, default=None)
    return last if last and last.kind == "closed" else None


def tested_since(run: RunFacts, rework: Decision | None) -> bool:
    """Whether all of the run's sweeps show the part as it is after its rework."""
    return run.swept is not None and (rework is None or run.swept[0] > rework.at)


def basis_of(runs: Iterable[RunFacts]) -> str:
    """A digest of these runs' latest analyses, which is the same in any database."""
    uids = sorted({run.analyses[-1].uid for run in runs})
    return hashlib.sha256(" ".join(uids).encode()).hexdigest()


def described(decision: Decision) -> str:
    done = {
        "conceded": "accepted by concession",
        "withdrawn": "relieved of its last disposition",
    }.get(decision.kind, decision.kind)
    return f"{done} by {decision.engineer} on {decision.at:%Y-%m-%d} ({decision.reason})"
