"""Analysing a stored run, with all that its record says about the bench."""

import uuid
from dataclasses import dataclass

from bench.analysis.results import Characterisation, Finding
from bench.records.analysis import Criteria
from bench.records.journal import CABLING_CONFIRMED, ERRORS
from bench.records.result import measurement_of
from bench.records.run import AnalysisRecord, CharacterisationUsed, Run, StoredRun, now
from bench.store.store import Store
from bench.verdict.assessment import assess
from bench.version import __version__


@dataclass(frozen=True)
class StoredReference:
    against: CharacterisationUsed
    characterisation: Characterisation
    run: Run


def find_reference(store: Store, serial: str, *, simulated: bool | None) -> StoredReference | None:
    """The latest sound characterisation of a reference."""
    found = store.search.characterisation(serial, simulated=simulated)
    return _reference(store.runs.load(found[0]), found[1]) if found else None


def stored_reference(store: Store, against: CharacterisationUsed) -> StoredReference | None:
    run_id = store.runs.id_of_analysis(against.uid)
    return _reference(store.runs.load(run_id), against.uid) if run_id else None


def _reference(stored_run: StoredRun, uid: str) -> StoredReference | None:
    analysis = next(analysis for analysis in stored_run.analyses if analysis.uid == uid)
    extraction = analysis.assessment.extraction
    if not (analysis.characterises and extraction.characterisation and stored_run.run.status == "complete"):
        return None
    against = CharacterisationUsed(analysis.characterises, uid, extraction.method, stored_run.run.started_at)
    return StoredReference(against, extraction.characterisation, stored_run.run)


def criteria_of(run: Run) -> Criteria:
    sequence = run.sequence
    return Criteria(run.provenance.budget, sequence.limits, sequence.decision_rule, sequence.method)


def evaluate(stored_run: StoredRun, criteria: Criteria, reference: StoredReference | None) -> AnalysisRecord:
    journal = {entry.kind: entry.text for entry in stored_run.journal}
    assessment = assess(
        measurement_of(stored_run),
        criteria,
        reference=reference.characterisation if reference else None,
        doubts=tuple(
            Finding(code, "error", journal[kind]) for kind, code in ERRORS.items() if kind in journal
        ),
        cabling_confirmed=CABLING_CONFIRMED in journal,
    )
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
    )
