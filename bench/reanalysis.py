"""Judging a stored run again, with a journal entry that says who asked for what."""

from dataclasses import replace

from bench.analysis.results import Finding
from bench.errors import InputError
from bench.evaluation import evaluate, stored_reference
from bench.offline import AnalysisOptions
from bench.records.facts import AnalysisFacts
from bench.records.journal import REANALYSED, WAIVED, JournalEntry
from bench.records.result import Result, measurement_of
from bench.records.run import AnalysisRecord, StoredRun, now
from bench.settings import LineRules, Settings
from bench.standards import RESIDUALS
from bench.store.store import Store
from bench.verdict.anchoring import lacks_anchor
from bench.verdict.approved_tests import judges_by
from bench.verdict.requirements import applied, covered
from sequences.library import load_sequence


def reanalyse(
    store: Store, run_id: int, options: AnalysisOptions, rules: LineRules, operator: str, reason: str | None
) -> None:
    """Whatever `options` leaves open stays as in the last analysis."""
    stored_run = store.runs.load(run_id)
    run = stored_run.run
    if run.status != "complete" or run.purpose != "measurement":
        what = run.status if run.status != "complete" else f"a {run.purpose}"
        raise InputError(f"Run {run.id} is {what}, and cannot be analysed again.")
    if run.provenance.correction_uid and stored_run.correction is None:
        raise InputError(f"The calibration of run {run.id} is not in this database. Import it too.")
    store.decisions.require_open(run.lot)
    last = stored_run.analyses[-1]
    reference = stored_reference(store, last.against) if last.against else None
    if last.against and reference is None:
        raise InputError(
            f"The characterisation of {last.against.reference} is void, or not in this database."
        )
    if reference:
        reference = reference.under(store, last.earlier_anchor, last.recent_loss_db)
        if lacks_anchor(last.assessment) and reference.anchor:
            reference = replace(reference, anchor_due="one was asked for")
    criteria = options.applied_to(last.assessment.criteria, measurement_of(stored_run))
    analysis = replace(
        evaluate(stored_run, criteria, reference, rules), limits_from=options.limits_name or last.limits_from
    )
    _require_the_approved_limits(store, stored_run, analysis)
    text = _account(analysis, stored_run.analyses) + (f" Reason: {reason}" if reason else "")
    text += store.accounts.sign_in_remark(operator)
    # Limits that somebody else only tried stay in the last analysis. A reason must name them to adopt them.
    own = stored_run.analyses[0].assessment.criteria
    inherited = options.limits is None and (criteria.limits, criteria.decision_rule) != (
        own.limits,
        own.decision_rule,
    )
    entry = JournalEntry(
        now(), operator, WAIVED if reason and not inherited else REANALYSED, text, analysis.uid
    )
    store.runs.add_analysis(run, analysis, operator, [(run.id, entry)])


def as_reanalysed(result: Result, options: AnalysisOptions, settings: Settings) -> Result:
    """The stored result, with what was asked of the reanalysis or set since, and is not kept with it."""
    stored_run, assessment = result.stored_run, result.assessment
    assert stored_run and assessment
    remarks = [settings_passed_over(stored_run, settings)]
    design = None if options.limits is None else load_sequence(options.limits).design
    if design not in (None, stored_run.run.sequence.design):
        assessment = replace(assessment, criteria=replace(assessment.criteria, design=design))
        message = (
            f"A reanalysis stores no design, so later reports of this run will not draw that of "
            f"'{options.limits_name}'."
        )
        remarks.append(Finding("design-not-stored", "note", message))
    return replace(result, assessment=assessment, remarks=tuple(filter(None, remarks)))


def settings_passed_over(stored_run: StoredRun, settings: Settings) -> Finding | None:
    """A run keeps the error terms that it was measured with. Whoever has since corrected one must hear so."""
    provenance, budget = stored_run.run.provenance, stored_run.analyses[-1].assessment.criteria.budget
    present = settings.budget(rotary=provenance.stage is not None)
    # A verification or a calibration finds these, whatever the settings say.
    measured = (*RESIDUALS, "adapter_reflection_db") if provenance.calibration or provenance.folder else ()
    changed = [
        f"{name} = {'nothing' if then is None else f'{then:g}'}"
        for name, then in vars(budget).items()
        if name not in measured and then != getattr(present, name)
    ]
    if not changed:
        return None
    return Finding(
        "settings-changed",
        "warning",
        f"This analysis keeps what was set when the run was measured: {', '.join(changed)}. "
        "The settings now say otherwise. If the run's were wrong, void it and measure again.",
    )


def _require_the_approved_limits(store: Store, stored_run: StoredRun, analysis: AnalysisRecord) -> None:
    run, revision = stored_run.run, store.parts.of_lot(stored_run.run.lot)
    test = revision.test(stored_run.test_name) if revision else None
    if revision and test and not judges_by(AnalysisFacts.of(analysis), test):
        raise InputError(
            f"The lot {run.lot} is of {revision.title}, and this would judge run {run.id} by less than its "
            f"approved limits. To accept the unit as it is: feedbench unit concede {run.dut} --lot {run.lot}"
        )


def _account(analysis: AnalysisRecord, earlier: tuple[AnalysisRecord, ...]) -> str:
    limits = f", against the limits of '{analysis.limits_from}'" if analysis.limits_from else ""
    account = f"Analysed again by the {analysis.assessment.extraction.method} method{limits}."
    kept = applied(AnalysisFacts.of(analysis))
    dropped = dict.fromkeys(
        requirement.label
        for each in earlier
        for requirement in applied(AnalysisFacts.of(each))
        if not covered(requirement, kept)
    )
    return f"{account} That is looser than before, in: {'; '.join(dropped)}." if dropped else account
