"""Files that the database has seen before: which run they are, and the date that they keep."""

import hashlib
from dataclasses import replace
from datetime import timedelta
from itertools import count

from bench.exchange.dating import Dating, day_of
from bench.records.run import StoredRun, SweepRecord
from bench.store.store import Store

#: A copy is dated so much before its original, so that it does not answer even that run's failure.
_JUST_BEFORE = timedelta(seconds=1)


def identify(
    store: Store, dut: str, reference: str | None, sweeps: tuple[SweepRecord, ...]
) -> tuple[str, StoredRun | None]:
    """The uid of these files' run, and the last run that they have been. After a void one, the uid is new."""
    identity = [dut, reference, *sorted(f"{s.angle_deg} {s.checksum}" for s in sweeps)]
    last = None
    for again in count(1):
        uid = hashlib.sha256(repr(identity).encode()).hexdigest()[:32]
        if (run_id := store.runs.id_of(uid)) is None:
            break
        if (last := store.runs.load(run_id)).run.status != "void":
            break
        identity.append(str(again))
    return uid, last


def first_dating(
    store: Store, dating: Dating, sweeps: tuple[SweepRecord, ...], copied: list[StoredRun]
) -> Dating:
    """Files that are saved or copied again get a new date, and must not count as a later test."""
    runs = [each.run for each in copied]
    if runs and all(run.status == "void" and run.provenance.dated_by == "day" for run in runs):
        # Only their day was known, so the time may still be given.
        day = day_of(min(run.started_at for run in runs).astimezone().date())
        return dating if dating.at <= day.latest else day
    earlier = [
        Dating(run.started_at - _JUST_BEFORE * (run.status != "void"), run.provenance.dated_by)
        for run in runs
    ]
    if taken_at := store.search.first_taken([sweep.checksum for sweep in sweeps]):
        earlier.append(Dating(taken_at, dating.source))
    first = min([*earlier, dating], key=lambda each: each.at)
    return replace(dating, at=first.at, source=first.source, kept=bool(earlier))
