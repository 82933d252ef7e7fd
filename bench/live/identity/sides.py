"""Whether a turned run had its reference on ports 1 and 2 and its part on 3 and 4, by the stored runs."""

from dataclasses import dataclass
from math import isnan

from bench.analysis.checks.sides import FAR, NEAR, Side
from bench.analysis.results import Extraction
from bench.evaluation import find_reference
from bench.records.journal import BOLTINGS_DIFFER, END_FOR_END, NOT_CHANGED, REFERENCE_DIFFERS
from bench.records.run import AnalysisRecord, Run
from bench.store.results_of_parts import latest_results
from bench.store.store import Store

#: The errors that leave both curves as they are.
_HARMLESS = ("not-judged", NOT_CHANGED, BOLTINGS_DIFFER)


@dataclass(frozen=True)
class _Known:
    """A part as a stored run has it."""

    run_id: int
    side: Side
    #: The part on the other side of that run.
    mate: Side | None = None


def sides_entry(store: Store, run: Run, analysis: AnalysisRecord) -> tuple[str, str] | None:
    """The kind and text of the entry that the run's journal needs, if it needs one."""
    extraction = analysis.assessment.extraction
    spoilt = any(each.severity == "error" and each.code not in _HARMLESS for each in extraction.findings)
    if spoilt or not run.reference or run.reference == run.dut:
        return None
    if not ((near := Side.of(extraction, NEAR)) and (far := Side.of(extraction, FAR))):
        return None
    if extraction.method in ("direct", "published") or not run.sequence.needs_reference:
        return None
    stored = find_reference(store, run.reference, simulated=run.simulated)
    made_by = store.runs.analysis(stored.against.uid) if stored else None
    first = _known(stored.run.id, made_by.assessment.extraction, NEAR) if stored and made_by else None
    on_record = filter(None, (first, *_latest(store, run, run.reference)))
    reference = [each for each in on_record if not isnan(near.apart(each.side))]
    if reference and not near.is_unlike(reference[0].side):
        return None
    part = _latest(store, run, run.dut)
    # A reference that has changed must be able to get a new characterisation, even against its old twin.
    mate_in_place = analysis.characterises and any(far.is_like(each.side) for each in part)
    if not mate_in_place and all(near.is_unlike(each.side) for each in reference):
        if seen := next((each for each in reference if far.is_like(each.side)), None):
            return END_FOR_END, _end_for_end(run, f"3 and 4 measures as {run.reference}", seen)
        if seen := next(
            (each for each in part if near.is_like(each.side) and far.is_unlike(each.side)), None
        ):
            return END_FOR_END, _end_for_end(run, f"1 and 2 measures as {run.dut}", seen)
    # Two characterisations are compared more finely, and `reference-moved` says what follows.
    if not reference or (stored and analysis.characterises):
        return None
    return REFERENCE_DIFFERS, _differs(run, near, reference[0], characterised=reference[0] is first)


def _latest(store: Store, run: Run, serial: str) -> list[_Known]:
    """As it last was on the near side, and on the far side."""
    found = (
        _known(run_id, analysis.assessment.extraction, NEAR if was_near else FAR)
        for run_id, uid, was_near in latest_results(store.database, serial, run)
        if (analysis := store.runs.analysis(uid)) and analysis.assessment.extraction.method != "published"
    )
    return [each for each in found if each]


def _known(run_id: int, extraction: Extraction, ports: tuple[int, int]) -> _Known | None:
    side = Side.of(extraction, ports)
    return _Known(run_id, side, Side.of(extraction, FAR if ports == NEAR else NEAR)) if side else None


def _end_for_end(run: Run, found: str, seen: _Known) -> str:
    again = "correct the files' port order" if run.provenance.source == "files" else "make a new run"
    return (
        f"The part on ports {found} did in run {seen.run_id}, so the two parts are end for end. "
        f"{run.reference} belongs on ports 1 and 2, and {run.dut} on 3 and 4: put that right, and {again}. "
        f"If the mistake was in run {seen.run_id}, have that voided first."
    )


def _differs(run: Run, near: Side, known: _Known, *, characterised: bool) -> str:
    text = f"The part on ports 1 and 2 does not measure as {run.reference} did in run {known.run_id}."
    if known.mate and near.is_like(known.mate):
        return (
            f"{text} It measures as the other part of that run, which may so have been end for end. "
            f"Check which part is where. If {run.reference} is on ports 1 and 2, void run {known.run_id}."
        )
    remedy = " If it is, characterise it again before screening against it." if characterised else ""
    return f"{text} Check that it is {run.reference}, and that {run.dut} is on ports 3 and 4.{remedy}"
