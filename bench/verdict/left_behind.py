"""What an archive tells of a unit's runs that it does not bring. The field names are part of the format.

Each report is kept in the journal of a run that is here, and counts until the run itself arrives.
It can hold a pass back, but never lifts a failure.
"""

import json
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

from pydantic import AwareDatetime

from bench.records.analysis import Verdict
from bench.records.facts import AnalysisFacts, RunFacts
from bench.records.journal import LEFT_BEHIND, JournalEntry
from bench.records.serialisation import dump, load
from bench.verdict.requirements import Requirement

#: The id of every such run. No run here that was swept at the same moment counts as later.
ELSEWHERE = sys.maxsize


@dataclass(frozen=True, kw_only=True)
class Unmet:
    """A limit that the run did not pass, or with no `verdict` one that it has left open."""

    requirement: Requirement
    verdict: Verdict | None = None
    #: As `Shortfall.met`.
    met: bool = False
    #: It no longer stood there; and the uid of a run that had passed it since.
    lifted: bool = False
    passed_in: str | None = None
    #: The name of the test that is due, and when it became so, if they are not the run's own.
    test: str | None = None
    since: AwareDatetime | None = None


@dataclass(frozen=True, kw_only=True)
class LeftBehind:
    uid: str
    swept: tuple[AwareDatetime, AwareDatetime]
    test: str = ""
    #: Its lot has a part number.
    approved: bool = False
    #: That of its latest analysis, which a concession rests on.
    analysis_uid: str = ""
    #: What it gives the first-pass yield, if it was the first attempt at its test.
    first_verdict: Verdict | None = None
    unmet: tuple[Unmet, ...] = ()
    #: The uids of the runs that could not be a first pass because of it.
    blocked: tuple[str, ...] = ()
    #: The kind and cause of each entry in its journal that leaves it open.
    doubts: tuple[tuple[str, str | None], ...] = ()

    @classmethod
    def of(cls, entry: JournalEntry) -> "LeftBehind":
        """Raises ValueError if the entry is damaged."""
        report: LeftBehind = load(cls, json.loads(entry.cause or ""))
        return report

    def entry(self, at: datetime, operator: str) -> JournalEntry:
        text = f"Another database reports on the part's run {self.uid}."
        standing = [each for each in self.unmet if not each.lifted]
        for words, judged in (("It did not pass", True), ("It has left open", False)):
            if labels := {f"'{e.requirement.label}'" for e in standing if bool(e.verdict) == judged}:
                text += f" {words} {', '.join(sorted(labels))}."
        return JournalEntry(at, operator, LEFT_BEHIND, text, json.dumps(dump(self)))

    def is_news(self, runs: Iterable[RunFacts]) -> bool:
        """Whether `runs` lack its run, or have a copy from before the sweep, analysis or doubt in it."""
        if (copy := next((run for run in runs if run.uid == self.uid), None)) is None:
            return True
        if not self.unmet or copy.status in ("void", "suspect"):
            return False
        return (
            self.analysis_uid not in ("", *(analysis.uid for analysis in copy.analyses))
            or self.swept[1] > (copy.swept[1] if copy.swept else copy.started_at)
            or not {(entry.kind, entry.cause) for entry in copy.journal}.issuperset(self.doubts)
        )

    def as_run(self, since: datetime | None = None) -> RunFacts:
        return RunFacts(
            id=ELSEWHERE,
            uid=self.uid,
            sequence_name=self.test,
            status="complete",
            started_at=self.swept[0],
            swept=(since, since) if since else self.swept,
            analyses=(AnalysisFacts(self.analysis_uid, "direct", (), (), "", (), None),),
        )


def latest_reports(runs: Iterable[RunFacts]) -> dict[str, JournalEntry]:
    """By the uid of the run that each is about. Voiding the run that brought one does not take it away."""
    entries = [entry for run in runs for entry in run.journal if entry.kind == LEFT_BEHIND]
    return {LeftBehind.of(entry).uid: entry for entry in sorted(entries, key=lambda entry: entry.at)}


def run_named(run: RunFacts) -> str:
    return f"run {run.uid} of another database" if run.id == ELSEWHERE else f"run {run.id}"
