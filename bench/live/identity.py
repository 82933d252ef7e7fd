"""Whether the part that was swept is the one that the run names.

One connection has no series of angles to give away a wrong part, so its sweep is compared with earlier ones.
"""

from dataclasses import dataclass, replace
from datetime import timedelta
from itertools import pairwise

import numpy as np

from bench.analysis.checks.boltings import another_part, same_part, untouched
from bench.analysis.checks.review import check
from bench.analysis.measurement import Complex, Real
from bench.analysis.passband import missing_power_db, passband, quantile
from bench.analysis.results import Characterisation, Finding
from bench.records.journal import BOLTINGS_DIFFER, LABEL_CONFIRMED, NOT_CHANGED
from bench.records.result import measurement_of
from bench.records.run import Run, StoredRun, SweepRecord
from bench.store.earlier_sweeps import EarlierSweep, swept_before
from bench.store.store import Store
from sequences.connections import CONNECTIONS

#: The findings that may be the part's own fault, and whose retake has the part in the operator's hands.
OPENS_THE_JOINT = ("bad-joint", "resonance")
#: So many earlier runs are looked at, since a skipped one may stand between this and the part left on.
_LOOK_BACK = 4
#: After this long, drift may hide that nothing has been touched.
_IDLE = timedelta(minutes=10)
#: A joint that loses more than this is too far open for the part behind it to be recognised.
_GAPING_DB = 1.0
_FEWEST_POINTS = 8
#: A reflection that has changed by this share of its size has turned by about a degree.
_SAME_PHASE = 0.02


@dataclass(frozen=True)
class IdentityDoubt:
    finding: Finding
    #: The data leave room for a very similar part, so the operator may settle it from the label.
    label_settles: bool = False


def identity_doubt(
    store: Store, stored_run: StoredRun, reference: Characterisation | None
) -> IdentityDoubt | None:
    stored_run = stored_run.at_the_flanges()
    run, current = stored_run.run, stored_run.current_sweeps
    if run.provenance.source == "replay" or not current:
        return None
    once = not run.sequence.mixes
    if once and len(current) > 1:
        if not _untouched(current[-2], current[-1], run):
            return None
        message = f"{run.dut} has not been re-seated. Unbolt it and bolt it on again."
        return IdentityDoubt(Finding(NOT_CHANGED, "error", message, sweep=len(current) - 1))
    # A part that is turned by hand cannot be left on unnoticed. One on a motorised fixture can.
    if not (once or (run.provenance.stage and len(current) == 1)):
        return None
    earlier = swept_before(store, run, current[0].taken_at, most=_LOOK_BACK, first=not once)
    for other in reversed(earlier):
        if other.dut != run.dut and _untouched(other.sweep, current[0], run):
            message = (
                f"The sweep is that of {other.dut}, which is still connected. Put {run.dut} in its place."
            )
            return IdentityDoubt(Finding(NOT_CHANGED, "error", message, sweep=0))
    if once and earlier and earlier[0].doubted and _untouched(earlier[0].sweep, current[0], run):
        message = (
            f"Nothing has been touched since the last run, which ended in doubt. Unbolt the part, check that "
            f"its label reads {run.dut}, and bolt it on again."
        )
        return IdentityDoubt(Finding(NOT_CHANGED, "error", message, sweep=0))
    if any(entry.kind == LABEL_CONFIRMED for entry in stored_run.journal):
        return None
    return _exchanged_at_retake(stored_run, reference) or _looks_like_the_last(stored_run, earlier, reference)


def _looks_like_the_last(
    stored_run: StoredRun, earlier: list[EarlierSweep], reference: Characterisation | None
) -> IdentityDoubt | None:
    """Parts of one line are alike, so likeness counts only where there is another reason to ask."""
    run, sweep, budget = stored_run.run, stored_run.current_sweeps[0], stored_run.run.provenance.budget
    others = [each for each in earlier if each.dut != run.dut and _same_set_up(each.sweep, sweep)]
    if not others:
        return None
    calibration_id = run.provenance.calibration.id if run.provenance.calibration else None
    history = [*reversed(earlier), *(EarlierSweep(run.dut, own, calibration_id) for own in stored_run.sweeps)]
    left_on = [a for a, b in pairwise(history) if a.dut != b.dut and _untouched(a.sweep, b.sweep, run)]
    # Only a part that stayed on right up to this run is in question.
    left_on = [
        each for each in left_on if each.dut != run.dut and _untouched(each.sweep, others[0].sweep, run)
    ]
    last = left_on[0] if left_on else others[0]
    idle = sweep.taken_at - last.sweep.taken_at > _IDLE or last.calibration_id != calibration_id
    idle = idle or not _same_grid(last.sweep, sweep)
    # Whoever has bolted the part on again after this query has had it in their hands.
    handled = not _untouched(stored_run.sweeps[0], sweep, run)
    if not (left_on or ((idle or run.sequence.turned) and not handled)):
        return None
    shared = (sweep.frequency_hz >= last.sweep.frequency_hz[0]) & (
        sweep.frequency_hz <= last.sweep.frequency_hz[-1]
    )
    frequency_hz = sweep.frequency_hz[shared]
    if len(frequency_hz) < _FEWEST_POINTS or len(last.sweep.frequency_hz) < _FEWEST_POINTS:
        return None
    if not same_part(_on_grid(last.sweep, frequency_hz), sweep.s[shared], frequency_hz, reference, budget):
        return None
    message = (
        f"This part measures just like {last.dut}, which was on the bench before. Read the label of the part "
        f"that is bolted on, and put {run.dut} in its place if need be."
    )
    finding = Finding(NOT_CHANGED, "error", message, sweep=0)
    return IdentityDoubt(finding, label_settles=True)


def _exchanged_at_retake(stored_run: StoredRun, reference: Characterisation | None) -> IdentityDoubt | None:
    """A lossy feed looks like a loose joint, so a good feed in its place would look like a mended one."""
    run, sweep, budget = stored_run.run, stored_run.current_sweeps[0], stored_run.run.provenance.budget
    if reference is None:
        return None
    for replaced in stored_run.sweeps[:-1]:
        alone = measurement_of(replace(stored_run, sweeps=(replaced,)))
        lossy = any(each.code in OPENS_THE_JOINT for each in check(alone, budget, reference=reference))
        if (
            lossy
            and quantile(missing_power_db(replaced.s[passband([replaced.s])])) < _GAPING_DB
            and another_part(replaced.s, sweep.s, sweep.frequency_hz, reference, budget, loose=True)
        ):
            message = (
                f"This may not be the part that lost power a moment ago. Read the label of the part that "
                f"is bolted on, and put {run.dut} back if need be."
            )
            return IdentityDoubt(Finding(BOLTINGS_DIFFER, "error", message, sweep=0), label_settles=True)
    return None


def _untouched(before: SweepRecord, after: SweepRecord, run: Run) -> bool:
    if before is after:
        return True
    if not (_same_set_up(before, after) and _same_grid(before, after)):
        return False
    if run.sequence.needs_reference:
        return untouched(before.s, after.s, run.provenance.budget)
    # Two simple parts may differ in little but phase, so no bumped cable is allowed for.
    change, size = (np.abs(s.diagonal(axis1=1, axis2=2)) for s in (after.s - before.s, before.s))
    noise_only = replace(run.provenance.budget, directivity_db=-300, port_match_db=-300)
    return bool(np.median(change) <= _SAME_PHASE * np.median(size)) and untouched(
        before.s, after.s, noise_only
    )


def _same_set_up(one: SweepRecord, other: SweepRecord) -> bool:
    """Whether the same hookup could have been swept twice: the last angle of a pair serves as a bolting."""
    kinds = CONNECTIONS[one.connection], CONNECTIONS[other.connection]
    return (
        one.s.shape[1:] == other.s.shape[1:]
        and kinds[0].joined == kinds[1].joined
        and (not (kinds[0].turned and kinds[1].turned) or one.angle_deg == other.angle_deg)
    )


def _same_grid(one: SweepRecord, other: SweepRecord) -> bool:
    return np.array_equal(one.frequency_hz, other.frequency_hz)


def _on_grid(sweep: SweepRecord, frequency_hz: Real) -> Complex:
    if np.array_equal(sweep.frequency_hz, frequency_hz):
        return sweep.s
    # SciPy is slow to load, and is needed only when the sequence changes.
    from scipy.interpolate import make_interp_spline

    return np.asarray(make_interp_spline(sweep.frequency_hz, np.nan_to_num(sweep.s), k=5)(frequency_hz))
