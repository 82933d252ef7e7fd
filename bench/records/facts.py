"""What standing is decided from: a run without its sweeps and curves, and the runs that it rests on."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from operator import attrgetter
from typing import Literal, NamedTuple

from bench.analysis.results import Method, StandardsMethod
from bench.records.analysis import Verdict
from bench.records.journal import NOT_ANCHORED, JournalEntry
from bench.records.run import AnalysisRecord, Purpose, Status
from sequences.limits import Limit
from sequences.model import Sequence


class OutcomeFacts(NamedTuple):
    """The fields of an `Outcome` that standing depends on."""

    label: str
    quantity: str
    verdict: Verdict
    start_hz: float | None
    stop_hz: float | None
    step_hz: float | None
    needed_step_hz: float | None
    #: Needed only if the boltings were not compared. Without these, most feeds have the same facts.
    worst_db: float | None = None
    u95_db: float | None = None


@dataclass(frozen=True)
class AnalysisFacts:
    uid: str
    method: Method | StandardsMethod
    #: The bench ports that have curves.
    ports: tuple[int, ...]
    limits: tuple[Limit, ...]
    decision_rule: str
    outcomes: tuple[OutcomeFacts, ...]
    verdict: Verdict | None
    #: The codes of its error findings.
    errors: tuple[str, ...] = ()
    #: Its boltings make an anchor.
    anchors: bool = False
    #: It has the warning that no anchor serves it.
    lacks_anchor: bool = False
    #: Release 1.0.0 averaged boltings without asking whether they were of one feed.
    boltings_compared: bool = True
    #: The name of the sequence whose limits it judges by, if that is not the run's own.
    limits_from: str | None = None

    @classmethod
    def of(cls, analysis: AnalysisRecord) -> "AnalysisFacts":
        assessment, extraction = analysis.assessment, analysis.assessment.extraction
        figures = attrgetter(*OutcomeFacts._fields)
        return cls(
            uid=analysis.uid,
            method=extraction.method,
            ports=tuple(extraction.ports),
            limits=assessment.criteria.limits,
            decision_rule=assessment.criteria.decision_rule,
            outcomes=tuple(OutcomeFacts._make(figures(each)) for each in assessment.outcomes),
            verdict=assessment.verdict,
            errors=tuple(finding.code for finding in extraction.findings if finding.severity == "error"),
            anchors=extraction.anchor is not None,
            lacks_anchor=any(finding.code == NOT_ANCHORED for finding in extraction.findings),
            boltings_compared=analysis.boltings_compared,
            limits_from=analysis.limits_from,
        )


@dataclass(frozen=True, kw_only=True)
class RunFacts:
    id: int
    uid: str
    lot: str | None = None
    purpose: Purpose = "measurement"
    sequence_name: str = ""
    #: As last decided. `complete` and `suspect` both say that its latest sweeps have been analysed.
    status: Status
    started_at: datetime
    #: Its first sweep and its last; None before it has one.
    swept: tuple[datetime, datetime] | None
    #: Oldest first.
    analyses: tuple[AnalysisFacts, ...] = ()
    journal: tuple[JournalEntry, ...] = ()
    #: Needed only while no analysis says what the run is judged by.
    sequence: Sequence | None = None


@dataclass(frozen=True, kw_only=True)
class Foundation:
    """A run that another one's analysis rests on."""

    #: A calibration that was only recorded has no run, and gives its own id.
    run_id: int
    uid: str
    role: Literal["characterisation", "anchor", "calibration", "calibration record"]
    status: Status
    #: It has been suspect, and has been reinstated.
    recovered: bool = False
    #: Why it is suspect. Needed only of an anchor.
    suspicions: tuple[JournalEntry, ...] = ()


@dataclass(frozen=True, kw_only=True)
class BenchCheck:
    """A run that showed whether a station and its reference were sound: a check part's, or an anchor."""

    run_id: int
    uid: str
    at: datetime
    passed: bool
    #: When the last one of its kind was passed. None if every earlier run depends on this one.
    since: datetime | None
    #: It failed at first, and passed when the part was re-seated.
    recovered: bool = False
    #: Another station's anchor, or a later characterisation, can condemn the reference but not vouch for it.
    source: Literal["station", "another station", "characterisation"] = "station"


class CheckHistory(tuple[BenchCheck, ...]):
    """The checks or the anchors of one bench, oldest first. Thousands of runs may be held against it."""

    @cached_property
    def by_uid(self) -> dict[str, BenchCheck]:
        return {check.uid: check for check in self}
