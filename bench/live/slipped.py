"""What a slip of the stage means for a run's sweeps. The journal keeps it, so it outlasts the process."""

import re
from dataclasses import replace

from bench.records.journal import BEGUN_AGAIN, RECABLED, SLIPPED
from bench.records.run import StoredRun


def slip_text(stored_run: StoredRun, why: str) -> str:
    return f"Found after sweep {len(stored_run.sweeps)}: {why} The turned steps are taken again."


def since_the_slip(stored_run: StoredRun) -> StoredRun:
    """Without the turned sweeps from before it: a part that has slipped in its clamp has a new zero."""
    texts = [entry.text for entry in stored_run.journal if entry.kind in (SLIPPED, RECABLED, BEGUN_AGAIN)]
    if not (texts and (count := re.search(r"\d+", texts[-1]))):
        return stored_run
    plan, sweeps = stored_run.run.plan, stored_run.sweeps
    earlier, later = sweeps[: int(count[0])], sweeps[int(count[0]) :]
    unturned = [sweep for sweep in earlier if sweep.step >= len(plan) or not plan[sweep.step].kind.turned]
    return replace(stored_run, sweeps=(*unturned, *later))
