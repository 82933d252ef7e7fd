"""What an archive carries with a run, beside the run's own record."""

from dataclasses import dataclass
from datetime import datetime

from bench.records.analysis import Verdict
from bench.records.certificate import Certificate
from bench.records.parts import Decision, Revision


@dataclass(frozen=True)
class FailureElsewhere:
    """A unit's verdict in its lot, and the other run of the part that is behind it."""

    verdict: Verdict
    run_uid: str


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
    #: Only with a pass that is on hold.
    failure: FailureElsewhere | None = None
