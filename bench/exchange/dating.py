"""The date of imported files, which decides whether their result or a stored one is the later."""

from dataclasses import dataclass
from datetime import datetime
from itertools import takewhile
from typing import Literal

from bench.files.folder import RunFolder
from bench.records.run import Run, RunSummary, now

_SHORT = ("fail", "marginal-fail", "marginal-pass")
_SOURCES = {"header": "the date in the files' header", "file": "the files' modification time"}


@dataclass(frozen=True)
class Dating:
    at: datetime
    #: None if the user gave it, or the files are simulated.
    source: Literal["header", "file"] | None = None


def dating_of(files: RunFolder, given: datetime | None) -> Dating:
    """A copy may get a new modification time, so the header counts if it is the earlier."""
    if given or files.simulated:
        return Dating(min(given.astimezone(), now()) if given else now())
    stated = [file.stated_date for file in files.files if file.stated_date]
    return Dating(min(now(), files.saved_at or now(), *stated), "header" if stated else "file")


def date_caution(run: Run, dating: Dating, others: list[RunSummary]) -> str | None:
    """If a failure has given way by the files' date. `others` are the part's earlier runs, newest first."""
    if dating.source is None:
        return None
    date = f"{_SOURCES[dating.source]}, {run.started_at.astimezone():%Y-%m-%d %H:%M}"
    remedy = f"void run {run.id}, and test the part again. To give the true date of files, use --date."
    unanswered = takewhile(lambda other: not _stands(other), others)
    lifted = next((other for other in unanswered if other.verdict in _SHORT or other.withheld), None)
    if lifted and _stands(run) and dating.source == "file":
        what = "failure of" if lifted.verdict in _SHORT else "hold on"
        return (
            f"This pass lifts the {what} run {lifted.id}, and only {date}, says that it is the later test. "
            f"Copying can change that time. If the files are older, {remedy}"
        )
    later = next((other for other in others if _stands(other) and other.started_at > run.started_at), None)
    if later and run.verdict in _SHORT:
        return (
            f"By {date}, this test came before the pass of run {later.id}. If that date is wrong, void run "
            f"{later.id}. To give the true date of files, use --date."
        )
    return None


def _stands(run: RunSummary) -> bool:
    return run.verdict == "pass" and not run.withheld
