"""The promise behind "Keep it (the run cannot pass)": later sweeps must not talk an objection away."""

from dataclasses import replace

from bench.analysis.checks.review import check
from bench.analysis.results import Characterisation, Finding
from bench.records.analysis import Criteria, as_designed
from bench.records.journal import KEPT
from bench.records.result import measurement_of
from bench.records.run import StoredRun


def kept_objections(
    stored_run: StoredRun, criteria: Criteria, reference: Characterisation | None
) -> tuple[Finding, ...]:
    """Each stands until its sweep is replaced, or an earlier one is found at fault and replaced."""
    findings, plan = [], stored_run.run.plan
    for entry in (entry for entry in stored_run.journal if entry.kind == KEPT):
        then = {sweep.step for sweep in stored_run.sweeps if sweep.taken_at <= entry.at}
        kept = {step.index for step in plan if entry.text.startswith(f"Kept {step.name} in spite of ")}
        if not any(
            sweep.step in kept or _mended_a_fault(stored_run, place, criteria, reference)
            for place, sweep in enumerate(stored_run.sweeps)
            if sweep.taken_at > entry.at and sweep.step in then
        ):
            message = f"{entry.text} That sweep was not taken again, so the run cannot pass. Make a new run."
            findings.append(Finding(KEPT, "error", message))
    return tuple(findings)


def _mended_a_fault(
    stored_run: StoredRun, place: int, criteria: Criteria, reference: Characterisation | None
) -> bool:
    """Whether the checks blamed the sweep that this one has replaced."""
    before = replace(stored_run, sweeps=stored_run.sweeps[:place])
    replaced = [sweep.step for sweep in before.current_sweeps].index(stored_run.sweeps[place].step)
    found = check(as_designed(measurement_of(before), criteria), criteria.budget, reference=reference)
    return any(each.severity == "error" and each.sweep == replaced for each in found)
