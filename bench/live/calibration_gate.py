"""The calibration that is in force on a station, and whether it may serve a run."""

from dataclasses import replace

from bench.analysis.calibration.cables import adapter_reflection_db
from bench.analysis.calibration.correction import require_serves
from bench.analysis.calibration.verification import budget_under
from bench.analysis.measurement import EDGE_TOLERANCE, Budget
from bench.errors import AnalysisError, InputError
from bench.live import gates
from bench.records.calibration import CalibrationRecord
from bench.records.run import Provenance, Purpose, Run
from bench.settings import CalibrationRules, Settings
from bench.standards import (
    RESIDUALS,
    awaited,
    residual_outcomes,
    sets_limits,
    too_poor,
    unfinished_verification,
)
from bench.store.search import RunFilter
from bench.store.store import Store
from drivers.errors import UncalibratedError
from sequences.model import SweepTable

_CALIBRATE = (
    "Run `feedbench calibration measure`, or calibrate the analyser itself at the flanges and record that."
)


def under_the_calibration(
    present: Provenance,
    store: Store,
    settings: Settings,
    sweep: SweepTable,
    *,
    purpose: Purpose,
    simulated: bool,
    overridden: bool,
) -> Provenance:
    """With the station's calibration and its budget. Raises UncalibratedError unless it may serve the run."""
    calibration = gates.latest_calibration(store, settings.station, simulated=simulated)
    if purpose != "calibration-check" and not overridden and present.source != "replay":
        require_no_verification_open(store, settings, simulated=simulated)
    # Files that are replayed have been corrected already, and a calibration starts from the raw sweeps.
    if purpose == "calibration" or (
        present.source == "replay" and calibration and calibration.correction_uid
    ):
        return present
    try:
        require_usable(store, calibration, present, sweep)
        require_finished(store, calibration, settings.station, simulated=simulated)
    except UncalibratedError:
        if overridden:
            return present
        raise
    if purpose == "calibration-check":
        if calibration is None:
            raise InputError("There is no calibration to verify. Measure one, or record the analyser's own.")
        return replace(present, calibration=calibration)
    calibration, failed_in = as_verified(store, calibration, sweep) if calibration else (None, None)
    if not overridden:
        if calibration and failed_in:
            raise UncalibratedError(
                f"Calibration {calibration.id} failed its verification, in run {failed_in}. "
                "Calibrate again, or verify again."
            )
        gates.require_fresh(calibration, settings)
        require_accepted(calibration, settings.calibration)
    budget = _measured_budget(store, present.budget, calibration)
    return replace(present, calibration=calibration, budget=budget)


def require_usable(
    store: Store, calibration: CalibrationRecord | None, present: Provenance, sweep: SweepTable
) -> None:
    """Raises UncalibratedError unless its correction, if it has one, suits this sweep on this bench."""
    if calibration and calibration.void:
        raise UncalibratedError(f"Calibration {calibration.id} is void. {_way_on(store, calibration)}")
    if calibration is None or (uid := calibration.correction_uid) is None:
        return
    if change := first_tier_change(store.runs.provenance_of_analysis(uid), present):
        raise UncalibratedError(
            f"Calibration {calibration.id} no longer holds, because {change}. {_way_on(store, calibration)}"
        )
    try:
        if correction := store.runs.correction(uid):
            require_serves(correction, sweep.frequency_hz)
    except AnalysisError as error:
        raise UncalibratedError(f"Calibration {calibration.id} cannot serve this sequence. {error}") from None


def _way_on(store: Store, spent: CalibrationRecord) -> str:
    """Another calibration is needed, and somebody may have begun it."""
    later = RunFilter(
        purpose="calibration", station=spent.station, simulated=spent.simulated, since=spent.calibrated_at
    )
    if (run := store.search.latest(later)) and run.status == "unfinished":
        return f"A new one is paused, in run {run.id}. Go on with: feedbench resume {run.id}"
    return _CALIBRATE


def first_tier_change(then: Provenance, present: Provenance) -> str | None:
    """What has changed between the receivers and the adapters, as far as the analyser can tell."""
    if not (then.instrument and then.setup and present.instrument and present.setup):
        return None
    before, after = (f"{each.model} {each.serial}" for each in (then.instrument, present.instrument))
    if before != after:
        return f"it was made on the analyser {before}, and this is {after}"
    ports = then.setup.ports
    if present.vna_ports[: len(ports)] != ports or not set(present.setup.ports) <= set(ports):
        return f"it was made with vna.ports = {list(ports)}"
    stamps = then.setup.correction.stamp, present.setup.correction.stamp
    if None not in stamps and stamps[0] != stamps[1]:
        return "the analyser's own calibration is not the one that it was made over"
    return None


def require_finished(
    store: Store, calibration: CalibrationRecord | None, station: str, *, simulated: bool
) -> None:
    """Whoever begins a calibration may have refitted the adapters, or calibrated the analyser at its cables.

    Voiding the run brings back an earlier measured calibration, which the other gates then hold to.
    """
    since = calibration.calibrated_at if calibration else None
    begun = store.search.runs(
        RunFilter(purpose="calibration", station=station, simulated=simulated, since=since)
    )
    if calibration and calibration.correction_uid:
        begun = [run for run in begun if run.status != "void"]
    # One that has passed and is not in force has been imported.
    if run := next((run for run in begun if run.sweeps and run.verdict != "pass"), None):
        remedy = f"Go on with: feedbench resume {run.id}" if run.status == "unfinished" else _CALIBRATE
        raise UncalibratedError(f"The calibration of run {run.id} was begun and is not in force. {remedy}")


def require_no_verification_open(store: Store, settings: Settings, *, simulated: bool) -> None:
    """A new calibration waits too, since the verification could not be finished after it."""
    if check := unfinished_verification(store, settings.station, settings.calibration, simulated=simulated):
        raise UncalibratedError(awaited(store, check))


def as_verified(
    store: Store, calibration: CalibrationRecord, sweep: SweepTable
) -> tuple[CalibrationRecord, int | None]:
    """With the residuals of this sweep's band; and the run in which that band last failed, if it stands."""
    slack_hz = EDGE_TOLERANCE * sweep.stop
    for run_id, verdict, residuals in store.calibrations.checks(calibration.id):
        band = store.runs.sequence(run_id).sweep
        if verdict != "pass" and band.start < sweep.stop and sweep.start < band.stop:
            return replace(calibration, residuals=None), run_id
        if verdict == "pass" and band.start - slack_hz <= sweep.start and sweep.stop <= band.stop + slack_hz:
            return replace(calibration, residuals=residuals), None
    return replace(calibration, residuals=None), None


def require_accepted(calibration: CalibrationRecord | None, rules: CalibrationRules) -> None:
    """A bench that sets limits on the residuals must have measured them."""
    if not sets_limits(rules):
        return
    if calibration is None or calibration.residuals is None:
        raise UncalibratedError(
            "The bench sets limits on a calibration's residuals, and has measured none over this band. "
            "Run `feedbench calibration verify`."
        )
    if faults := too_poor(residual_outcomes(calibration.residuals, rules)):
        raise UncalibratedError(f"Calibration {calibration.id} is too poor. {faults[0]}")


def _measured_budget(store: Store, budget: Budget, calibration: CalibrationRecord | None) -> Budget:
    if (
        calibration
        and calibration.correction_uid
        and (correction := store.runs.correction(calibration.correction_uid))
    ):
        budget = replace(budget, adapter_reflection_db=adapter_reflection_db(correction))
    found = calibration.residuals if calibration else None
    return (
        budget_under(budget, (found.directivity_db, found.port_match_db, found.tracking_db))
        if found
        else budget
    )


def with_the_references(present: Provenance, characterised: Run) -> Provenance:
    """One connection rests on two calibrations. Where either has been verified, the worse terms count."""
    then = characterised.provenance
    if not any(each.calibration and each.calibration.residuals for each in (then, present)):
        return present
    worse = {name: max(getattr(then.budget, name), getattr(present.budget, name)) for name in RESIDUALS}
    return replace(present, budget=replace(present.budget, **worse))
