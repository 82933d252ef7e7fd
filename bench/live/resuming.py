"""Whether a run that was stopped can go on, on the bench as it is now."""

from bench.errors import InputError
from bench.evaluation import StoredReference, stored_reference
from bench.live import calibration_gate, gates
from bench.records.journal import BAND_IN_DOUBT, CALIBRATION_CHANGED, RESUMED
from bench.records.run import OF_STANDARDS, Provenance, Run
from bench.store.store import Store


def same_correction(store: Store, run: Run, present: Provenance, *, simulated: bool) -> bool:
    """All the sweeps of a run must share one correction, and all its standards one first tier."""
    then = run.provenance
    if run.purpose in OF_STANDARDS:
        latest = gates.latest_calibration(store, run.station, simulated=simulated)
        same = latest is None or latest.calibrated_at < run.started_at
        same = same and _calibration_id(then) == _calibration_id(present)
        return same and not calibration_gate.first_tier_change(then, present)
    return then.correction_uid == present.correction_uid


def require_same_correction(store: Store, run: Run, present: Provenance, *, simulated: bool) -> None:
    if not same_correction(store, run, present, simulated=simulated):
        command = {"calibration": "calibration measure", "calibration-check": "calibration verify"}
        raise InputError(
            f"Run {run.id} began under another calibration, and cannot go on. Start anew, with "
            f"`feedbench {command.get(run.purpose, 'run')}`."
        )


def reference_it_began_with(store: Store, run: Run) -> StoredReference | None:
    against = run.provenance.against
    reference = stored_reference(store, against) if against else None
    if against and reference is None:
        raise InputError(f"The characterisation that run {run.id} began with is void. Start a new run.")
    return reference


def entries_on_resuming(run: Run, present: Provenance) -> list[tuple[str, str]]:
    """The kinds and texts that its journal gets."""
    entries = [(RESUMED, "The run was resumed.")]
    if _calibration_id(present) != _calibration_id(run.provenance):
        entries.append((CALIBRATION_CHANGED, "The analyser was calibrated anew in the middle of the run."))
    return entries + [entry for entry in band_entries(present) if entry not in band_entries(run.provenance)]


def band_entries(provenance: Provenance) -> list[tuple[str, str]]:
    """The journal's entry, if the calibration may not cover the sweep."""
    doubt = provenance.setup and provenance.setup.band_doubt
    return [(BAND_IN_DOUBT, doubt)] if doubt else []


def _calibration_id(provenance: Provenance) -> int | None:
    return provenance.calibration.id if provenance.calibration else None
