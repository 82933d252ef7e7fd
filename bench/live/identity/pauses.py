"""What may have happened to a run's part in a pause: another was left on in its place, or it has changed."""

from dataclasses import replace

from bench.analysis.results import Characterisation
from bench.live.gates import latest_calibration
from bench.live.identity.doubts import identity_doubt
from bench.live.identity.labels import IdentityDoubt
from bench.records.journal import CALIBRATION_CHANGED, RESUMED
from bench.records.run import StoredRun, SweepRecord
from bench.store.earlier_sweeps import swept_before
from bench.store.store import Store


def after_each_pause(stored_run: StoredRun) -> list[tuple[SweepRecord, ...]]:
    """For each pause that a sweep has followed, all the sweeps since."""
    resumed = (entry.at for entry in stored_run.journal if entry.kind == RESUMED)
    since = (tuple(sweep for sweep in stored_run.sweeps if sweep.taken_at >= at) for at in resumed)
    return list({len(sweeps): sweeps for sweeps in since if sweeps}.values())


def since_the_pause(stored_run: StoredRun) -> StoredRun:
    """As if it had begun when it was last resumed. A label that was read before says nothing of it."""
    journal, last = stored_run.journal, stored_run.sweeps[-1:]
    resumed = [
        place
        for place, entry in enumerate(journal)
        if entry.kind == RESUMED and any(entry.at <= sweep.taken_at for sweep in last)
    ]
    if not resumed:
        return stored_run
    return replace(stored_run, sweeps=after_each_pause(stored_run)[-1], journal=journal[resumed[-1] :])


def left_on_in_the_pause(
    store: Store, stored_run: StoredRun, reference: Characterisation | None
) -> IdentityDoubt | None:
    """The first sweep after a pause in which the station swept other parts is checked as a new run's is."""
    if (resumed := since_the_pause(stored_run)) is stored_run:
        return None
    run, before = stored_run.run, stored_run.sweeps[: -len(resumed.sweeps)]
    paused_at = before[-1].taken_at if before else run.started_at
    latest = swept_before(store, run, resumed.sweeps[0].taken_at, most=1, first=False)
    if not any(other.sweep.taken_at >= paused_at for other in latest):
        return None
    if any(entry.kind == CALIBRATION_CHANGED for entry in stored_run.journal):
        # The run names the calibration that it began with, and these sweeps have the station's latest.
        present = latest_calibration(store, run.station, simulated=run.simulated)
        resumed = replace(resumed, run=replace(run, provenance=replace(run.provenance, calibration=present)))
    if (doubt := identity_doubt(store, resumed, reference)) is None:
        return None
    step = resumed.current_sweeps[doubt.finding.sweep or 0].step
    place = [sweep.step for sweep in stored_run.current_sweeps].index(step)
    return replace(doubt, finding=replace(doubt.finding, sweep=place))
