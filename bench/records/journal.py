"""A run's journal: what people and the bench did to it. The kinds are part of the storage format."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime

from bench.analysis.results import Finding

VOID = "void"
#: Given up before its end. Unlike a voiding, this does not erase what the sweeps have shown.
SKIPPED = "skipped"
#: Something that the run rests on has failed, and has since recovered. `cause` is the uid of that run.
SUSPECT = "suspect"
REINSTATED = "reinstated"
#: A new analysis, and one whose stated reason lifts the run's failures. `cause` is the uid of the analysis.
REANALYSED = "reanalysed"
WAIVED = "limits-waived"
#: An imported pass was on hold because of the run `cause`, which did not come with it.
HELD_ELSEWHERE = "held-elsewhere"
#: A later archive, from a database that has that run, no longer held it. Both have the time of the export.
HOLD_LIFTED = "hold-lifted"
#: An archive's report on a run of the part that did not come with it. `cause` is that report, in JSON.
LEFT_BEHIND = "left-behind"
#: The bench was left or changed with no anchor after this feed. A later one cannot tell how it was then.
NOT_ANCHORED = "not-anchored"
#: This pass was on hold until a run that had not passed was voided. `cause` is the uid of that run.
FAILURE_VOIDED = "failure-voided"
BASELINE_MOVED = "baseline-moved"
#: This characterisation differs from the one before it. `cause` is the uid of that one's analysis.
REFERENCE_MOVED = "reference-moved"
OVERRIDE = "calibration-override"
CALIBRATION_CHANGED = "calibration-changed"
BAND_IN_DOUBT = "band-in-doubt"
CABLING_CONFIRMED = "cabling-confirmed"
LABEL_CONFIRMED = "label-confirmed"
#: The run was not on the port of the part that it names; or the operator has said that it was.
WRONG_PORT = "wrong-port"
PORT_CONFIRMED = "port-confirmed"
SEQUENCE_CHANGED = "sequence-changed"
SERIAL_CASE = "serial-case"
NOT_CHANGED = "not-changed"
BOLTINGS_DIFFER = "boltings-differ"
IN_DOUBT = "in-doubt"
#: Transmission has moved too far. Nothing more is measured against a reference under this calibration.
DRIFTED = "drifted"
#: Only the modification time of its files puts this pass after a failure or an open test.
UNDATED = "undated"
#: A failure that is dated before this pass was imported after it.
EARLIER_FAILURE = "earlier-failure"
#: This run has no limits, and misses one that the part passed in the run `cause`.
LIMIT_MISSED = "limit-missed"
#: At the date of these files, their reference's characterisation was too old or had had too many matings.
REFERENCE_WORN = "reference-worn"
SLIPPED = "stage-slipped"
#: As after a slip of the stage, the turned sweeps so far no longer count.
RECABLED = "recabled"
RESUMED = "resumed"
#: The operator went on with a sweep that a check had objected to.
KEPT = "kept"
#: The first sweep was taken again because later ones spoke against it; and only the latest still counts.
PART_QUERIED = "part-queried"
BEGUN_AGAIN = "begun-again"
#: A `wrong-hand` objection was gone at the retake.
CABLES_CHANGED = "cables-changed"
#: The near side of a turned run is the part under test, or at any rate is not the reference on record.
END_FOR_END = "end-for-end"
REFERENCE_DIFFERS = "reference-differs"
#: After another reference, no anchor showed which one was mounted; or the operator read its label.
OTHER_REFERENCE = "other-reference"
REFERENCE_CONFIRMED = "reference-confirmed"
NOT_UNWOUND = "not-unwound"
#: Somebody has taken the run over. The entry's `operator` is the new person.
SHIFT = "shift"
#: Why a part that had a verdict was tested again.
RETEST = "retest"
#: The part is not as it was in an earlier run since its last rework; and a later run did not match this pass.
UNLIKE_BEFORE = "unlike-before"
UNLIKE_LATER = "unlike-later"
#: The part measures much like that of another serial number, and no label has settled it for this run.
LIKE_ANOTHER = "like-another"

#: The entries that an analysis takes in as errors, and the code of the finding that each gives.
ERRORS = {
    OVERRIDE: "uncalibrated",
    NOT_CHANGED: NOT_CHANGED,
    BOLTINGS_DIFFER: BOLTINGS_DIFFER,
    IN_DOUBT: IN_DOUBT,
    DRIFTED: DRIFTED,
    END_FOR_END: END_FOR_END,
    OTHER_REFERENCE: OTHER_REFERENCE,
    REFERENCE_WORN: REFERENCE_WORN,
    WRONG_PORT: WRONG_PORT,
}
#: The entries that a result shows as warnings, with their kind as the code.
WARNINGS = (
    FAILURE_VOIDED,
    CALIBRATION_CHANGED,
    BAND_IN_DOUBT,
    SERIAL_CASE,
    BASELINE_MOVED,
    REFERENCE_MOVED,
    REFERENCE_DIFFERS,
    NOT_ANCHORED,
    UNDATED,
    EARLIER_FAILURE,
    LIMIT_MISSED,
    UNLIKE_BEFORE,
    UNLIKE_LATER,
    LIKE_ANOTHER,
)

#: The first words of a suspicion that concerns only a run's loss, and not what it showed as an anchor.
GAIN_ROSE = "Transmission had risen"
GAIN_FELL = "Transmission may have fallen"
#: The first words of one that concerns only which part was on the bench.
OTHER_PART = "The part on the bench was"
#: The first words of one that concerns only when the part was measured.
DATE_IN_DOUBT = "The date of this run's files"

# Release 1.0.0 wrote a run that was given up as a voiding, with these words.
_SKIPPED_AS_VOID = (
    "Voided: skipped by the operator.",
    "Voided: the sequence or the characterisation changed before it was finished.",
    "Voided: the bench failed its next check (run ",
)


@dataclass(frozen=True)
class JournalEntry:
    at: datetime
    operator: str
    kind: str
    text: str
    cause: str | None = None


def entries_for(findings: Iterable[Finding]) -> list[tuple[str, str]]:
    """The kind and text of the entry that keeps each error in a run's files on its record."""
    errors = (finding for finding in findings if finding.severity == "error")
    kinds = {code: kind for kind, code in ERRORS.items()}
    return [(kinds.get(error.code, IN_DOUBT), error.message) for error in errors]


def is_voiding(entry: JournalEntry) -> bool:
    """Whether somebody has said that the run must not count at all."""
    return entry.kind == VOID and not entry.text.startswith(_SKIPPED_AS_VOID)


def open_suspicions(journal: Iterable[JournalEntry]) -> list[JournalEntry]:
    """The `suspect` entries that no later `reinstated` entry has answered."""
    suspicions: list[JournalEntry] = []
    for entry in journal:
        if entry.kind == SUSPECT:
            suspicions.append(entry)
        elif entry.kind == REINSTATED:
            suspicions = [each for each in suspicions if each.cause != entry.cause]
    return suspicions


def open_holds(journal: Sequence[JournalEntry]) -> list[JournalEntry]:
    lifts = [entry for entry in journal if entry.kind == HOLD_LIFTED]
    return [
        entry
        for entry in journal
        if entry.kind == HELD_ELSEWHERE and not any(e.cause == entry.cause and e.at > entry.at for e in lifts)
    ]


def warning_entries(journal: tuple[JournalEntry, ...]) -> list[JournalEntry]:
    return [entry for entry in journal if entry.kind in WARNINGS]


def withdrawals(journal: tuple[JournalEntry, ...]) -> list[JournalEntry]:
    """The entries that have taken the run's result away, oldest first."""
    suspicions = open_suspicions(journal)
    return [entry for entry in journal if entry.kind in (VOID, SKIPPED) or entry in suspicions]


def last_to_take_over(journal: Iterable[JournalEntry]) -> str | None:
    return next((entry.operator for entry in reversed(tuple(journal)) if entry.kind == SHIFT), None)
