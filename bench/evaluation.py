"""Analysing a stored run, with all that its record says about the bench."""

import uuid
from dataclasses import dataclass, replace
from functools import partial

from bench.analysis.checks.recharacterised import moved_by_db
from bench.analysis.methods.reference import anchored
from bench.analysis.results import Characterisation, Finding
from bench.analysis.uncertainty import Variances
from bench.records.analysis import Criteria
from bench.records.journal import CABLING_CONFIRMED, ERRORS, REFERENCE_MOVED, JournalEntry
from bench.records.result import measurement_of
from bench.records.run import AnalysisRecord, AnchorUsed, CharacterisationUsed, Run, StoredRun, now
from bench.settings import LineRules
from bench.store.store import Store
from bench.verdict.anchoring import NO_ANCHOR, with_anchor_warning
from bench.verdict.assessment import assess
from bench.verdict.kept import kept_objections
from bench.version import __version__

_DEFAULT_RULES = LineRules()


@dataclass(frozen=True)
class StoredReference:
    against: CharacterisationUsed
    #: With the anchor and the recent loss in it, where there are any.
    characterisation: Characterisation
    run: Run
    anchor: AnchorUsed | None = None
    recent_loss_db: float | None = None
    #: Why the next feed should be bolted twice for an anchor, if it should.
    anchor_due: str | None = NO_ANCHOR

    def under(
        self, store: Store, anchor: AnchorUsed | None, recent_loss_db: float | None
    ) -> "StoredReference":
        """As the line knows it from an anchor, if this database has that, and from the last few feeds."""
        analysis = store.runs.analysis(anchor.uid) if anchor else None
        measured = analysis.assessment.extraction.anchor if analysis else None
        return replace(
            self,
            characterisation=anchored(self.characterisation, measured, recent_loss_db=recent_loss_db),
            anchor=anchor if measured else None,
            recent_loss_db=recent_loss_db,
            anchor_due=None if measured else NO_ANCHOR,
        )


def find_reference(store: Store, serial: str, *, simulated: bool | None) -> StoredReference | None:
    """The latest sound characterisation of a reference."""
    found = store.search.characterisation(serial, simulated=simulated)
    return _reference(store.runs.load(found[0]), found[1]) if found else None


def stored_reference(store: Store, against: CharacterisationUsed) -> StoredReference | None:
    run_id = store.runs.id_of_analysis(against.uid)
    return _reference(store.runs.load(run_id), against.uid) if run_id else None


def _reference(stored_run: StoredRun, uid: str) -> StoredReference | None:
    return characterised_by(stored_run, uid) if stored_run.run.status == "complete" else None


def characterised_by(stored_run: StoredRun, uid: str) -> StoredReference | None:
    """Whatever has become of the run. A result that rests on a void or suspect one is suspect."""
    analysis = next(analysis for analysis in stored_run.analyses if analysis.uid == uid)
    extraction = analysis.assessment.extraction
    if not (analysis.characterises and extraction.characterisation):
        return None
    against = CharacterisationUsed(analysis.characterises, uid, extraction.method, stored_run.run.started_at)
    return StoredReference(against, extraction.characterisation, stored_run.run)


def moved_reference(store: Store, run: Run, analysis: AnalysisRecord, operator: str) -> JournalEntry | None:
    """For the journal of a run that is yet to be concluded, if its characterisation differs from the last."""
    serial = analysis.characterises
    old = find_reference(store, serial, simulated=run.simulated) if serial else None
    return moved_since(old, run, analysis, operator)


def moved_since(
    old: StoredReference | None, run: Run, analysis: AnalysisRecord, operator: str
) -> JournalEntry | None:
    serial, new = analysis.characterises, analysis.assessment.extraction.characterisation
    if new is None or old is None or old.run.uid == run.uid or old.run.started_at > run.started_at:
        return None
    then, present = old.run.provenance, run.provenance
    # Files do not say which calibration they were measured under.
    recalibrated = (old.run.station, then.calibration) != (run.station, present.calibration)
    recalibrated |= "files" in (then.source, present.source)
    terms = Variances.of(analysis.assessment.criteria.budget)
    if (moved_db := moved_by_db(old.characterisation, new, terms, recalibrated=recalibrated)) is None:
        return None
    text = (
        f"{serial} has changed since run {old.run.id} characterised it, by up to {moved_db:.2f} dB of axial "
        "ratio. The feeds that rest on that run, and that no good anchor followed, must be tested again."
    )
    return JournalEntry(now(), operator, REFERENCE_MOVED, text, old.against.uid)


def criteria_of(run: Run) -> Criteria:
    sequence = run.sequence
    return Criteria(run.provenance.budget, sequence.limits, sequence.decision_rule, sequence.method)


def evaluate(
    stored_run: StoredRun,
    criteria: Criteria,
    reference: StoredReference | None,
    rules: LineRules = _DEFAULT_RULES,
) -> AnalysisRecord:
    journal = {entry.kind: entry.text for entry in stored_run.journal}
    characterisation = reference.characterisation if reference else None
    assessed = partial(
        assess,
        measurement_of(stored_run),
        criteria,
        reference=characterisation,
        cabling_confirmed=CABLING_CONFIRMED in journal,
    )
    doubts = tuple(Finding(code, "error", journal[kind]) for kind, code in ERRORS.items() if kind in journal)
    doubts += stored_run.run.provenance.file_findings
    assessment = assessed(doubts=doubts)
    if assessment.verdict in (None, "pass", "marginal-pass") and (
        kept := kept_objections(stored_run, criteria, characterisation)
    ):
        assessment = assessed(doubts=doubts + kept)
    if reference and stored_run.run.purpose == "measurement":
        within_db = rules.second_bolting_within_db
        assessment = with_anchor_warning(assessment, anchor_due=reference.anchor_due, within_db=within_db)
    extraction = assessment.extraction
    sound = all(
        finding.severity != "error" or finding.code == "not-judged" for finding in extraction.findings
    )
    return AnalysisRecord(
        uuid.uuid4().hex,
        now(),
        __version__,
        assessment,
        characterises=stored_run.run.reference if extraction.characterisation and sound else None,
        against=reference.against if reference else None,
        earlier_anchor=reference.anchor if reference else None,
        recent_loss_db=reference.recent_loss_db if reference else None,
    )
