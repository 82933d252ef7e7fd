"""Analysing a run of standards: a calibration at the flanges, or its verification."""

import uuid
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from typing import cast

from bench.analysis.calibration.checks import check_standards
from bench.analysis.calibration.standards import Kit, Standard, StandardName
from bench.analysis.calibration.trl import solve
from bench.analysis.calibration.verification import check_verification, residuals
from bench.analysis.calibration.waveguides import waveguide_named
from bench.analysis.results import Extraction, Finding
from bench.errors import AnalysisError
from bench.records.analysis import Assessment, Criteria, Outcome
from bench.records.calibration import CalibrationRecord, MeasuredResiduals
from bench.records.journal import ERRORS, SUSPECT, JournalEntry, open_suspicions
from bench.records.run import AnalysisRecord, Provenance, Run, RunSummary, StoredRun, now
from bench.settings import CalibrationRules
from bench.store.calibrations import OF_PARTS, void_record_entry
from bench.store.search import RunFilter
from bench.store.store import Store
from bench.version import __version__

#: For each residual: its name in results, and the setting that holds the worst that a bench accepts.
RESIDUALS = {
    "directivity_db": ("Directivity", "worst_directivity_db"),
    "port_match_db": ("Port match", "worst_port_match_db"),
    "tracking_db": ("Tracking", "worst_tracking_db"),
}


def findings_on_standards(stored_run: StoredRun) -> tuple[Finding, ...]:
    """What is wrong with the standards so far. A later one may call an earlier one back."""
    run, standards = stored_run.run, standards_of(stored_run)
    frequency_hz, bench, kit = stored_run.sweeps[0].frequency_hz, run.provenance, _kit(run)
    first, second, *_ = bench.vna_ports
    # On two ports, the analyser's second serves as the bench's port 3.
    vna_ports = bench.vna_ports if len(run.sequence.ports) == 4 else (first, 0, second, 0)
    if run.purpose == "calibration" and kit:
        return check_standards(frequency_hz, standards, kit, bench.budget, vna_ports=vna_ports)
    return check_verification(frequency_hz, standards, bench.budget, kit=kit, vna_ports=vna_ports)


def evaluate_standards(stored_run: StoredRun, rules: CalibrationRules) -> AnalysisRecord:
    run, frequency_hz, kit = stored_run.run, stored_run.sweeps[0].frequency_hz, _kit(stored_run.run)
    doubts = (
        Finding(ERRORS[each.kind], "error", each.text) for each in stored_run.journal if each.kind in ERRORS
    )
    calibrates = run.purpose == "calibration"
    extraction = Extraction(
        "trl" if calibrates else "residuals",
        frequency_hz,
        {},
        findings=(*findings_on_standards(stored_run), *doubts),
    )
    measured, outcomes = None, cast(tuple[Outcome, ...], ())
    try:
        if _sound(extraction) and calibrates and kit:
            extraction = replace(extraction, terms=solve(frequency_hz, standards_of(stored_run), kit).arrays)
        elif _sound(extraction):
            found = residuals(
                frequency_hz, standards_of(stored_run), stored_run.correction, budget=run.provenance.budget
            )
            measured = MeasuredResiduals(
                run_uid=run.uid,
                verified_at=stored_run.sweeps[-1].taken_at,
                start_hz=float(frequency_hz[0]),
                stop_hz=float(frequency_hz[-1]),
                **{name: getattr(found, name) for name in RESIDUALS},
            )
            outcomes = residual_outcomes(measured, rules)
            findings = (
                *extraction.findings,
                *(Finding("poor-calibration", "error", text) for text in too_poor(outcomes)),
            )
            extraction = replace(extraction, terms=dict(found.arrays), findings=findings)
    except AnalysisError as error:
        extraction = replace(
            extraction, findings=(*extraction.findings, Finding("no-data", "error", str(error)))
        )
    assessment = Assessment(
        Criteria(run.provenance.budget), extraction, outcomes, "pass" if _sound(extraction) else "error"
    )
    return AnalysisRecord(uuid.uuid4().hex, now(), __version__, assessment, residuals=measured)


def residual_outcomes(measured: MeasuredResiduals, rules: CalibrationRules) -> tuple[Outcome, ...]:
    outcomes = []
    for name, (title, setting) in RESIDUALS.items():
        value_db, worst_db = getattr(measured, name), getattr(rules, setting)
        outcomes.append(
            Outcome(
                label=f"{title}, RMS" + ("" if worst_db is None else f" ≤ {worst_db:g} dB"),
                quantity="residual",
                verdict="fail" if worst_db is not None and value_db > worst_db else "pass",
                limit_db=worst_db,
                worst_db=value_db,
                margin_db=None if worst_db is None else worst_db - value_db,
            )
        )
    return tuple(outcomes)


def too_poor(outcomes: tuple[Outcome, ...]) -> list[str]:
    return [
        f"{each.label.partition(',')[0]} is {each.worst_db:.3g} dB, and the bench accepts "
        f"{each.limit_db:g} dB. Clean and inspect the flanges and the standards, and calibrate again."
        for each in outcomes
        if each.verdict == "fail"
    ]


def doubts_from(store: Store, check: StoredRun, operator: str) -> list[tuple[int, JournalEntry]]:
    """Journal entries for the runs that a verification puts in doubt, by having failed or by being void."""
    run, calibration = check.run, check.run.provenance.calibration
    if run.purpose != "calibration-check" or calibration is None or not check.analyses:
        return []
    at, assessment = check.sweeps[-1].taken_at, check.analyses[-1].assessment
    if too_poor(assessment.outcomes):
        text = f"Its calibration failed the next verification (run {run.id}). Test the part again."
        run_ids = store.calibrations.runs_under(calibration, after=_last_known_good(calibration), before=at)
    elif run.status == "void":
        text = f"Run {run.id}, which measured the residuals in its U95, is void. Test the part again."
        later = store.calibrations.runs_under(calibration, after=at)
        run_ids = [each for each in later if _verified_by(store.runs.provenance(each)) == run.uid]
    else:
        return []
    entry = JournalEntry(now(), operator, SUSPECT, text, run.uid)
    return [(each, entry) for each in run_ids if all(e.cause != run.uid for e in store.runs.journal(each))]


def pass_on_doubt(store: Store, check: StoredRun, operator: str) -> None:
    """After a run has been voided or imported."""
    if doubts := doubts_from(store, check, operator):
        store.runs.add_entries([run_id for run_id, _ in doubts], doubts[0][1])


def with_calibration_doubts(store: Store, stored_run: StoredRun) -> StoredRun:
    """For a run that is being imported: what is already known against its station's calibration then."""
    run = stored_run.run
    if run.purpose not in OF_PARTS or not stored_run.sweeps:
        return stored_run
    first, last = stored_run.sweeps[0].taken_at, stored_run.sweeps[-1].taken_at
    entries = calibration_doubts(store, run.station, first, last, run.operator, simulated=run.simulated)
    noted = {entry.cause for entry in stored_run.journal}
    return replace(stored_run, journal=(*stored_run.journal, *(e for e in entries if e.cause not in noted)))


def calibration_doubts(
    store: Store, station: str, first: datetime, last: datetime, operator: str, *, simulated: bool
) -> list[JournalEntry]:
    """For the journal of files that were measured at this station between these times."""
    entries = []
    for calibration in store.calibrations.recorded_during(station, first, last, simulated=simulated):
        if calibration.void:
            entries.append(void_record_entry(calibration.id, station, operator))
        checks = [
            (each.residuals, each) for each in store.calibrations.checks(calibration.id) if each.residuals
        ]
        before = [each for each in checks if each[0].verified_at <= first]
        after = [each for each in checks if each[0].verified_at > first]
        for found, check in (*before[:1], *after[-1:]):
            if check.verdict != "pass":
                text = f"Its calibration failed a verification (run {check.run_id}). Test the part again."
                entries.append(JournalEntry(now(), operator, SUSPECT, text, found.run_uid))
    return entries


def sets_limits(rules: CalibrationRules) -> bool:
    return any(getattr(rules, setting) is not None for _, setting in RESIDUALS.values())


def unfinished_verification(
    store: Store, station: str, rules: CalibrationRules, *, simulated: bool
) -> Run | None:
    """One that has been swept and might fail. It is not forgotten when the station is calibrated anew."""
    # Sifted here, so that the database has only one index to choose.
    for begun in store.search.runs(RunFilter(purpose="calibration-check", status="unfinished")):
        if begun.sweeps and (begun.station, begun.simulated) == (station, simulated):
            check = store.runs.load(begun.id)
            limited = sets_limits(rules) or (check.run.provenance.kit and check.run.provenance.kit.limited)
            # If its calibration is void, the runs that it could put in doubt are suspect already.
            if limited and not open_suspicions(check.journal):
                return check.run
    return None


def awaited(store: Store, check: Run) -> str:
    """What an unfinished verification means, and what to do."""
    latest = store.calibrations.of(check.station, simulated=check.simulated, most=1)
    verified = check.provenance.calibration
    void = f'feedbench void {check.id} --reason "..."'
    if verified and latest and latest[0].id != verified.id:
        return (
            f"The verification of run {check.id} was left unfinished, and the analyser has been calibrated "
            f"since. If calibration {verified.id} may have been poor, void that with `feedbench calibration "
            f"void`. If not, void the run: {void}"
        )
    return (
        f"The verification of run {check.id} is unfinished, and may yet fail. Finish it with `feedbench "
        f"resume {check.id}`, or void it: {void}"
    )


def awaited_by(store: Store, runs: Iterable[RunSummary], rules: CalibrationRules) -> str | None:
    """What to do about an unfinished verification that could yet make one of these runs suspect.

    Until then, nothing that would outlast the doubt is done: no certificate, no export, no closing of a lot.
    """
    results = [run for run in runs if run.status == "complete" and run.purpose in OF_PARTS]
    for station, simulated in {(run.station, run.simulated) for run in results}:
        check = unfinished_verification(store, station, rules, simulated=simulated)
        if check is None or (calibration := check.provenance.calibration) is None:
            continue
        own = (run for run in results if (run.station, run.simulated) == (station, simulated))
        if any(store.runs.load(run.id).sweeps[-1].taken_at > _last_known_good(calibration) for run in own):
            return awaited(store, check)
    return None


def _last_known_good(calibration: CalibrationRecord) -> datetime:
    return calibration.residuals.verified_at if calibration.residuals else calibration.calibrated_at


def _verified_by(provenance: Provenance) -> str | None:
    residuals = provenance.calibration.residuals if provenance.calibration else None
    return residuals.run_uid if residuals else None


def _sound(extraction: Extraction) -> bool:
    return all(finding.severity != "error" for finding in extraction.findings)


def _kit(run: Run) -> Kit | None:
    used = run.provenance.kit
    return Kit(waveguide_named(used.waveguide), used.shim_mm) if used and used.shim_mm else None


def standards_of(stored_run: StoredRun) -> list[Standard]:
    return [
        Standard(cast(StandardName, sweep.connection), sweep.ports or (), sweep.s)
        for sweep in stored_run.at_the_flanges().current_sweeps
    ]
