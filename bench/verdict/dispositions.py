"""Which of an engineer's decisions about a unit or a lot are in force."""

import hashlib
from collections.abc import Iterable, Sequence
from datetime import datetime

from bench.records.facts import RunFacts
from bench.records.journal import UNLIKE_BEFORE, is_voiding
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


def changed_since(run: RunFacts, runs: Iterable[RunFacts], rework: Decision | None) -> RunFacts | None:
    """The last of the unit's `runs` after this one that found the part unlike before, since any rework."""
    changes = (
        each
        for each in runs
        if any(entry.kind == UNLIKE_BEFORE for entry in each.journal)
        and tested_since(each, rework)
        and not any(map(is_voiding, each.journal))
    )
    last = max(changes, key=place_in_time, default=None)
    return last if last and place_in_time(last) > place_in_time(run) else None


def place_in_time(run: RunFacts) -> tuple[datetime, int]:
    return run.swept[1] if run.swept else run.started_at, run.id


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
