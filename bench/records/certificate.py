"""One issue of a certificate, as it is kept. The field names are part of the storage format."""

import secrets
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from bench.errors import InputError
from bench.records.analysis import Verdict
from bench.records.calibration import CalibrationRecord
from bench.records.journal import (
    HELD_ELSEWHERE,
    HOLD_LIFTED,
    LEFT_BEHIND,
    NOT_ANCHORED,
    REANALYSED,
    REINSTATED,
    SUSPECT,
    VOID,
    WAIVED,
    JournalEntry,
)
from bench.records.parts import Decision, Revision
from bench.records.run import RunSummary

#: Each is a heading and its text.
Facts = tuple[tuple[str, str], ...]

_WRITTEN_AFTERWARDS = (
    VOID,
    SUSPECT,
    REINSTATED,
    REANALYSED,
    WAIVED,
    HELD_ELSEWHERE,
    HOLD_LIFTED,
    LEFT_BEHIND,
    NOT_ANCHORED,
)
# Crockford's base 32 has no letter that is mistaken for another.
_NUMBER_CHARACTERS = "0123456789ABCDEFGHJKMNPQRSTVWXYZ"


class NoCertificate(InputError):
    """The run says nothing about its part, or what it says does not stand."""


@dataclass(frozen=True)
class EarlierWork:
    """Who measured a characterisation or an anchor, and under which calibrations."""

    operators: tuple[str, ...]
    calibrations: tuple[CalibrationRecord, ...]


@dataclass(frozen=True, kw_only=True)
class Background:
    """What a certificate states that its run's own record does not hold."""

    #: The run's, and any that were recorded between its sweeps.
    calibrations: tuple[CalibrationRecord, ...] = ()
    #: None if there is none, if this database lacks it, or if the run is its own anchor.
    characterisation: EarlierWork | None = None
    anchor: EarlierWork | None = None
    #: That of the run's lot, with the run that stands for each of its tests.
    revision: Revision | None = None
    tests: dict[str, RunSummary | None] = field(default_factory=dict)
    #: Those of the other tests that lack an anchor, each with its warning.
    unanchored_tests: dict[str, str] = field(default_factory=dict)
    #: The unit's part number, if the run was made outside its lots.
    belongs_to: Revision | None = None
    #: The unit's dispositions that are in force, but no concession other than that on this run.
    decisions: tuple[Decision, ...] = ()

    @property
    def concession(self) -> Decision | None:
        return next((each for each in self.decisions if each.kind == "conceded"), None)


@dataclass(frozen=True, kw_only=True)
class Statements:
    """What the paper says, word for word, so that it can be printed again as it was."""

    title: str
    #: The verdict as it is printed, and the sentence under it.
    word: str
    conclusion: str
    laboratory: str | None = None
    address: str | None = None
    place: str | None = None
    customer: str | None = None
    item: Facts = ()
    #: For each limit: its name, the worst value, where that is, the margin and the verdict.
    limits: tuple[tuple[str, str, str, str, str], ...] = ()
    port_map: str | None = None
    test: Facts = ()
    # Another database numbers the run otherwise, and that makes no new issue.
    run: str | None = field(default=None, compare=False)


@dataclass(frozen=True, kw_only=True)
class Grounds:
    """What the statements rest on, beside the run's analysis and verdict."""

    test_name: str = ""
    sweeps: int = 0
    #: The codes of the warnings that the paper shows.
    warnings: tuple[str, ...] = ()
    part_number: str | None = None
    revision: str | None = None
    #: Each approved test of the part number, and the uid of the run that stood for it.
    tests: dict[str, str | None] = field(default_factory=dict)
    #: Those of the other tests that the paper says lack an anchor.
    unanchored_tests: tuple[str, ...] = ()
    #: The uids of the engineers' decisions that the paper states.
    decisions: tuple[str, ...] = ()
    conceded: bool = False


@dataclass(frozen=True, kw_only=True)
class Certificate:
    number: str
    #: In the database that it was read from.
    run_id: int
    run_uid: str
    analysis_uid: str
    dut: str
    lot: str | None
    simulated: bool
    #: None if the run had no limits.
    verdict: Verdict | None
    issued_at: datetime
    issued_by: str
    statements: Statements
    grounds: Grounds
    signer: str | None = None
    #: The signer gave the password of an engineer's account.
    signer_proven: bool = False
    #: The number of the issue that this one replaces, and a sentence on what changed and why.
    replaces: str | None = None
    amendment: str | None = None
    replaced_by: str | None = None
    recalled_at: datetime | None = None
    recall_reason: str | None = None

    @property
    def customer(self) -> str | None:
        return self.statements.customer

    @property
    def recalled(self) -> bool:
        return self.recalled_at is not None

    @property
    def status(self) -> str:
        return "recalled" if self.recalled else "replaced" if self.replaced_by else "current"

    @property
    def accepts(self) -> bool:
        """Whether somebody may ship the part on the strength of it."""
        return self.verdict == "pass" or self.grounds.conceded

    def to_json(self) -> dict[str, Any]:
        plain = {
            name: value.isoformat() if isinstance(value, datetime) else value
            for name, value in vars(self).items()
            if name not in ("statements", "grounds")
        }
        return plain | {
            "status": self.status,
            "customer": self.customer,
            "laboratory": self.statements.laboratory,
            "part_number": self.grounds.part_number,
            "revision": self.grounds.revision,
            "conceded": self.grounds.conceded,
        }


def new_number(issued_at: datetime, *, simulated: bool) -> str:
    """The day and 40 random bits, since databases that know nothing of each other cannot share a count."""
    groups = ("".join(secrets.choice(_NUMBER_CHARACTERS) for _ in range(4)) for _ in range(2))
    return f"{'SIM-' * simulated}{issued_at:%Y%m%d}-{'-'.join(groups)}"


def measurers(operator: str, journal: Iterable[JournalEntry]) -> tuple[str, ...]:
    """Whoever began a run, and everybody who went on with it."""
    names = (entry.operator for entry in journal if entry.kind not in _WRITTEN_AFTERWARDS)
    return tuple(dict.fromkeys([operator, *names]))
