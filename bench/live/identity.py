"""Whether the part that was swept is the one that the run names.

One connection has no series of angles to give away a wrong part, so its sweep is compared with earlier ones.
"""

from dataclasses import dataclass, replace
from datetime import timedelta
from itertools import pairwise

import numpy as np

from bench.analysis.checks.boltings import (
    another_part,
    same_feed_at_any_hole,
    same_part,
    untouched,
    untouched_alone,
)
from bench.analysis.checks.review import check
from bench.analysis.measurement import Complex, Real
from bench.analysis.methods.near_side import serves
from bench.analysis.methods.reference import anchored, has_anchor
from bench.analysis.passband import missing_power_db, passband, quantile
from bench.analysis.results import Characterisation, Finding
from bench.records.journal import BOLTINGS_DIFFER, LABEL_CONFIRMED, NOT_CHANGED
from bench.records.result import measurement_of
from bench.records.run import Run, StoredRun, SweepRecord
from bench.store.checks import CheckSeries
from bench.store.earlier_sweeps import EarlierSweep, own_earlier_sweeps, swept_before
from bench.store.store import Store
from sequences.connections import CONNECTIONS

#: The findings that may be the part's own fault, and whose retake has the part in the operator's hands.
OPENS_THE_JOINT = ("bad-joint", "resonance")
#: So many earlier runs are looked at, since a skipped one may stand between this and the part left on.
_LOOK_BACK = 4
#: A retest can lift a failure, so its sweep is held against so many feeds.
_LOOK_BACK_AT_A_RETEST = 20
#: After this long, drift may hide that nothing has been touched.
_IDLE = timedelta(minutes=10)
#: A joint that loses more than this is too far open for the part behind it to be recognised.
_GAPING_DB = 1.0
_FEWEST_POINTS = 8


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
    confirmed = any(entry.kind == LABEL_CONFIRMED for entry in stored_run.journal)
    if once and len(current) > 1:
        if _untouched(current[-2], current[-1], run):
            message = f"{run.dut} has not been re-seated. Unbolt it and bolt it on again."
            return IdentityDoubt(Finding(NOT_CHANGED, "error", message, sweep=len(current) - 1))
        # A lossy feed gets its second bolting before the label is asked for.
        if confirmed or stored_run.analyses or any(entry.kind == NOT_CHANGED for entry in stored_run.journal):
            return None
        earlier = swept_before(store, run, current[0].taken_at, most=_LOOK_BACK, first=False)
        return _is_another_feed(store, stored_run, earlier, reference)
    # A part that is turned by hand cannot be left on unnoticed. One on a motorised fixture can.
    if not (once or (run.provenance.stage and len(current) == 1)):
        return None
    earlier = swept_before(store, run, current[0].taken_at, most=_LOOK_BACK, first=not once)
    left_on = [each for each in earlier if each.dut != run.dut and _untouched(each.sweep, current[0], run)]
    if standing := [each.dut for each in left_on if not each.void]:
        message = (
            f"The sweep is that of {standing[-1]}, which is still connected. Put {run.dut} in its place."
        )
        return IdentityDoubt(Finding(NOT_CHANGED, "error", message, sweep=0))
    last = earlier[0] if once and earlier and earlier[0].dut == run.dut else None
    if last and last.doubted and _untouched(last.sweep, current[0], run):
        message = (
            f"Nothing has been touched since the last run, which ended in doubt. Unbolt the part, check that "
            f"its label reads {run.dut}, and bolt it on again."
        )
        return IdentityDoubt(Finding(NOT_CHANGED, "error", message, sweep=0))
    if confirmed:
        return None
    if left_on:
        message = (
            f"The part that was swept as {left_on[-1].dut}, in a run that is now void, is still connected. "
            f"Read its label. If that is not {run.dut}, put {run.dut} in its place."
        )
        return IdentityDoubt(Finding(NOT_CHANGED, "error", message, sweep=0), label_settles=True)
    return (
        _exchanged_at_retake(stored_run, reference)
        or _looks_like_the_last(stored_run, earlier, reference)
        or (_is_another_feed(store, stored_run, earlier, reference) if once else None)
    )


def _is_another_feed(
    store: Store, stored_run: StoredRun, earlier: list[EarlierSweep], reference: Characterisation | None
) -> IdentityDoubt | None:
    """Whether the sweep is of a recent feed, at any hole, and not of the one that had this number before."""
    run, sweep, budget = stored_run.run, stored_run.current_sweeps[0], stored_run.run.provenance.budget
    # A check part may once have been screened under another number.
    if reference is None or run.purpose != "measurement":
        return None
    own = own_earlier_sweeps(store, run, most=_LOOK_BACK)
    if own:
        earlier = swept_before(store, run, sweep.taken_at, most=_LOOK_BACK_AT_A_RETEST, first=False)
    others = [each for each in earlier if each.dut != run.dut and not each.doubted]
    behind_anchor = _with_an_anchor(store, run, reference) if others else None

    def matches(other: EarlierSweep, *, or_roughly: bool) -> bool:
        if not (_same_set_up(other.sweep, sweep) and (shared := _shared(other.sweep, sweep))):
            return False
        if behind_anchor and other.calibration_id == _calibration_id(run):
            return bool(same_feed_at_any_hole(*shared, behind_anchor, budget))
        return or_roughly and same_part(*shared, reference, budget)

    # With no anchor, about one pair of feeds in a hundred looks alike. Only a retest is worth such a query.
    for place, other in enumerate(others if own else others[:1]):
        if matches(other, or_roughly=bool(own) and place < _LOOK_BACK):
            if any(matches(each, or_roughly=True) for each in own if not each.doubted):
                return None
            return _label_query(other.dut, run)
    return None


def _with_an_anchor(store: Store, run: Run, reference: Characterisation) -> Characterisation | None:
    """The last anchor under this calibration tells feeds apart, even if it is no longer in force."""
    if has_anchor(reference):
        return reference
    against = run.provenance.against
    last = against and store.anchors.last(CheckSeries(run.station, run.reference, run.simulated, against.uid))
    if not (last and last.sound and last.calibration_id == _calibration_id(run)):
        return None
    analysis = store.runs.analysis(last.analysis_uid)
    anchor = analysis.assessment.extraction.anchor if analysis else None
    return anchored(reference, anchor) if anchor and serves(anchor, run.sequence.sweep.frequency_hz) else None


def _calibration_id(run: Run) -> int | None:
    return run.provenance.calibration.id if run.provenance.calibration else None


def _looks_like_the_last(
    stored_run: StoredRun, earlier: list[EarlierSweep], reference: Characterisation | None
) -> IdentityDoubt | None:
    """Parts of one line are alike, so likeness counts only where there is another reason to ask."""
    run, sweep, budget = stored_run.run, stored_run.current_sweeps[0], stored_run.run.provenance.budget
    others = [each for each in earlier if each.dut != run.dut and _same_set_up(each.sweep, sweep)]
    if not others:
        return None
    calibration_id = _calibration_id(run)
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
    shared = _shared(last.sweep, sweep)
    return _label_query(last.dut, run) if shared and same_part(*shared, reference, budget) else None


def _label_query(other_dut: str, run: Run) -> IdentityDoubt:
    message = (
        f"This part measures just like {other_dut}, which was on the bench before. Read the label of the "
        f"part that is bolted on, and put {run.dut} in its place if need be."
    )
    return IdentityDoubt(Finding(NOT_CHANGED, "error", message, sweep=0), label_settles=True)


def _shared(before: SweepRecord, after: SweepRecord) -> tuple[Complex, Complex, Real] | None:
    """Both sweeps at the later one's frequencies that the earlier spans, and those frequencies."""
    shared = (after.frequency_hz >= before.frequency_hz[0]) & (after.frequency_hz <= before.frequency_hz[-1])
    frequency_hz = after.frequency_hz[shared]
    if len(frequency_hz) < _FEWEST_POINTS or len(before.frequency_hz) < _FEWEST_POINTS:
        return None
    return _on_grid(before, frequency_hz), after.s[shared], frequency_hz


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
    alike = untouched if run.sequence.needs_reference else untouched_alone
    return alike(before.s, after.s, run.provenance.budget)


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
