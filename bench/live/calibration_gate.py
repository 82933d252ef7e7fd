"""The calibration that is in force on a station, and whether it may serve a run."""

from dataclasses import replace

from bench.analysis.calibration.correction import require_serves
from bench.analysis.calibration.verification import budget_under
from bench.analysis.measurement import EDGE_TOLERANCE, Budget
from bench.errors import AnalysisError, InputError
from bench.live import gates
from bench.records.calibration import CalibrationRecord
from bench.records.run import Provenance, Purpose, Run
from bench.settings import CalibrationRules, Settings
from bench.standards import RESIDUALS, residual_outcomes, too_poor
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
    if not overridden:
        gates.require_fresh(calibration, settings)
        require_accepted(store, calibration, settings.calibration)
    return replace(
        present, calibration=calibration, budget=measured_budget(present.budget, calibration, sweep)
    )


def require_usable(
    store: Store, calibration: CalibrationRecord | None, present: Provenance, sweep: SweepTable
) -> None:
    """Raises UncalibratedError unless its correction, if it has one, suits this sweep on this bench."""
    if calibration and calibration.void:
        raise UncalibratedError(f"Calibration {calibration.id} is void. {_CALIBRATE}")
    if calibration is None or (uid := calibration.correction_uid) is None:
        return
    if change := first_tier_change(store.runs.provenance_of_analysis(uid), present):
        raise UncalibratedError(
            f"Calibration {calibration.id} no longer holds, because {change}. {_CALIBRATE}"
        )
    try:
        if correction := store.runs.correction(uid):
            require_serves(correction, sweep.frequency_hz)
    except AnalysisError as error:
        raise UncalibratedError(f"Calibration {calibration.id} cannot serve this sequence. {error}") from None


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
    """If a calibration at the flanges has been begun, the analyser is calibrated only at its cables."""
    if calibration and calibration.correction_uid:
        return
    since = calibration.calibrated_at if calibration else None
    begun = store.search.runs(
        RunFilter(purpose="calibration", station=station, simulated=simulated, since=since)
    )
    if run := next((run for run in begun if run.sweeps and run.status != "void"), None):
        remedy = f"Go on with: feedbench resume {run.id}" if run.status == "unfinished" else _CALIBRATE
        raise UncalibratedError(f"The calibration of run {run.id} was begun and is not in force. {remedy}")


def require_accepted(store: Store, calibration: CalibrationRecord | None, rules: CalibrationRules) -> None:
    """Its last verification must be sound. A bench that sets limits on the residuals must have one."""
    verify = "Run `feedbench calibration verify`."
    last = store.calibrations.last_verification(calibration.id) if calibration else None
    if calibration and last and last[1] != "pass":
        raise UncalibratedError(
            f"Calibration {calibration.id} failed its verification, in run {last[0]}. "
            "Calibrate again, or verify again."
        )
    if all(getattr(rules, setting) is None for _, setting in RESIDUALS.values()):
        return
    if calibration is None or calibration.residuals is None:
        raise UncalibratedError(
            f"The bench sets limits on a calibration's residuals, and has measured none. {verify}"
        )
    if faults := too_poor(residual_outcomes(calibration.residuals, rules)):
        raise UncalibratedError(f"Calibration {calibration.id} is too poor. {faults[0]}")


def measured_budget(budget: Budget, calibration: CalibrationRecord | None, sweep: SweepTable) -> Budget:
    """With the measured residuals in place of the typed-in ones, if they were measured over this band."""
    found = calibration.residuals if calibration else None
    slack_hz = EDGE_TOLERANCE * sweep.stop
    if found is None or sweep.start < found.start_hz - slack_hz or sweep.stop > found.stop_hz + slack_hz:
        return budget
    return budget_under(budget, (found.directivity_db, found.port_match_db, found.tracking_db))


def with_the_references(present: Provenance, characterised: Run) -> Provenance:
    """One connection rests on two calibrations. Where either has been verified, the worse terms count."""
    then = characterised.provenance
    if not any(each.calibration and each.calibration.residuals for each in (then, present)):
        return present
    worse = {name: max(getattr(then.budget, name), getattr(present.budget, name)) for name in RESIDUALS}
    return replace(present, budget=replace(present.budget, **worse))
