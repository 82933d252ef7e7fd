"""What a run with all its sweeps would erase: a failure that it lifts, or a run left open that it closes.

That is evidence against the unit, so here it is the sameness of the part that has to be shown.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import hypot

from bench.analysis.measurement import AnalysisError
from bench.analysis.results import Characterisation
from bench.evaluation import criteria_of
from bench.live.identity.earlier_runs import is_finely_like, likeness_of, standing_against
from bench.records.analysis import Outcome
from bench.records.facts import AnalysisFacts, RunFacts
from bench.records.result import measurement_of
from bench.records.run import AnalysisRecord, StoredRun, now
from bench.store.store import Store
from bench.verdict.assessment import assess
from bench.verdict.requirements import applied, covered
from bench.verdict.standing import discredited, verdict_on_the_part

#: So many combined U95s are more than a measurement's own scatter, whatever was bolted on anew.
_MOVED = 3.0


@dataclass(frozen=True)
class Erasure:
    """In words, why the label is wanted."""

    #: A figure that failed has moved so far that the part is another one, or has changed.
    moved: str | None = None
    unproven: str | None = None


def erasure(
    store: Store, stored_run: StoredRun, earlier: list[RunFacts], reference: Characterisation | None
) -> Erasure:
    """`earlier` are the unit's runs since its last rework."""
    run = stored_run.run
    wanting = standing_against(earlier, run)
    # A pass that has become suspect holds nothing against the unit.
    wanting = [each for each in wanting if not each.analyses or each.analyses[-1].verdict != "pass"]
    if not wanting or (analysis := _so_far(stored_run, reference)) is None:
        return Erasure()
    erased: list[tuple[RunFacts, str]] = []
    for each in wanting:
        judged = each.analyses and each.analyses[-1].verdict != "error" and not discredited(each)
        lifted = list(_lifted(store.runs.load(each.id).analyses[-1], analysis)) if judged else []
        for then, outcome in lifted:
            if figures := _far_apart(then, outcome):
                return Erasure(
                    moved=f"{run.dut} does not measure as it did in run {each.id}, which it did not pass, "
                    f"and is not marked as reworked. '{then.label}' has gone from {figures}."
                )
        if lifted:
            erased.append((each, "it did not pass"))
        elif not verdict_on_the_part(each) and analysis.assessment.verdict in ("pass", "marginal-pass"):
            erased.append((each, "was left open"))
    likeness = likeness_of(store, stored_run, reference)
    for each, outcome_words in erased:
        if not (likeness and is_finely_like(store, likeness, each)):
            return Erasure(
                unproven=f"This result would take the place of run {each.id}, which {outcome_words}. The "
                f"sweeps cannot show that this is the same part."
            )
    return Erasure()


def _so_far(stored_run: StoredRun, reference: Characterisation | None) -> AnalysisRecord | None:
    """What the run would conclude now, unless that is a bench error."""
    if stored_run.run.provenance.source == "files" and stored_run.analyses:
        assessment = stored_run.analyses[-1].assessment
    else:
        try:
            assessment = assess(measurement_of(stored_run), criteria_of(stored_run.run), reference=reference)
        except AnalysisError:
            return None
    return None if assessment.verdict == "error" else AnalysisRecord("", now(), "", assessment)


def _lifted(failure: AnalysisRecord, retest: AnalysisRecord) -> Iterator[tuple[Outcome, Outcome | None]]:
    """Each limit that was missed and is now met, with the outcome that covers it if a single one does."""
    before, after = (
        list(zip(applied(AnalysisFacts.of(each)), each.assessment.outcomes, strict=True))
        for each in (failure, retest)
    )
    passed = [(requirement, outcome) for requirement, outcome in after if outcome.verdict == "pass"]
    # A pass that was withheld has met every limit, and still stands against them all.
    withheld = all(outcome.verdict == "pass" for _, outcome in before)
    for wanted, then in before:
        if (withheld or then.verdict != "pass") and covered(wanted, [each for each, _ in passed]):
            yield then, next((outcome for each, outcome in passed if covered(wanted, [each])), None)


def _far_apart(then: Outcome, outcome: Outcome | None) -> str | None:
    if outcome is None or then.worst_db is None or outcome.worst_db is None:
        return None
    combined = hypot(then.u95_db or 0, outcome.u95_db or 0)
    gained = (then.worst_db - outcome.worst_db) * (1 if then.upper else -1)
    if not 0 < _MOVED * combined < gained:
        return None
    return f"{then.worst_db:.2f} to {outcome.worst_db:.2f} {outcome.unit}".rstrip()
