"""What an archive carries with a run, beside the run's own record."""

from dataclasses import dataclass, field
from datetime import datetime

from bench.records.certificate import Certificate
from bench.records.journal import JournalEntry
from bench.records.parts import Decision, Revision


@dataclass(frozen=True, kw_only=True)
class Paperwork:
    #: That of its lot.
    revision: Revision | None = None
    #: Those about its unit, and about its lot.
    decisions: tuple[Decision, ...] = ()
    certificates: tuple[Certificate, ...] = ()
    #: The uids of all the unit's runs in the database that it comes from, and when it left there.
    known_runs: tuple[str, ...] = ()
    exported_at: datetime | None = None
    #: On each run of the unit, as `bench.verdict.left_behind` describes.
    reports: tuple[JournalEntry, ...] = ()
    #: The serial numbers tested there that differ from its own at most in case.
    spellings: tuple[str, ...] = ()
    #: By uid, the status there of the runs that have its files' sweeps under another serial number.
    same_sweeps: dict[str, str] = field(default_factory=dict)
