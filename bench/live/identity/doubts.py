"""Whether the part that was swept is the one that the run names.

A run's own sweeps cannot show that all of them are of another part, so the first is compared with others.
"""

from dataclasses import replace
from datetime import timedelta
from itertools import pairwise, takewhile

from bench.analysis.checks.boltings import untouched_alone
from bench.analysis.results import Characterisation, Finding
from bench.live.identity.labels import IdentityDoubt, label_query, label_was_read
from bench.live.identity.left_on import left_on_at_any_angle, nothing_touched, same_grid, same_set_up
from bench.live.identity.likeness import Likeness, calibration_id
from bench.live.identity.no_part import no_part_finding
from bench.live.identity.own_sweeps import own_part_taken_off
from bench.live.identity.recent_feeds import LOOK_BACK, first_angle_just_swept, is_another_feed
from bench.records.journal import NOT_CHANGED
from bench.records.run import Run, StoredRun, SweepRecord
from bench.store.earlier_sweeps import EarlierSweep, last_standard, swept_before
from bench.store.store import Store

#: After this long, drift may hide that nothing has been touched.
_IDLE = timedelta(minutes=10)


def identity_doubt(
    store: Store,
    stored_run: StoredRun,
    reference: Characterisation | None,
    corrected: StoredRun | None = None,
) -> IdentityDoubt | None:
    """`corrected` is the run at the flanges, if the caller has that."""
    if stored_run.run.provenance.source == "replay" or not stored_run.current_sweeps:
        return None
    if doubt := _standard_left_on(store, stored_run):
        return doubt
    if no_part := no_part_finding(store, stored_run):
        return IdentityDoubt(*no_part)
    stored_run = corrected or stored_run.at_the_flanges()
    run, current = stored_run.run, stored_run.current_sweeps
    once = not run.sequence.mixes
    # A label that was read before the sweep in question says nothing of the part in it.
    swept_at = current[0 if once else -1].taken_at
    confirmed = label_was_read(entry for entry in stored_run.journal if entry.at >= swept_at)
    if once and len(current) > 1:
        if nothing_touched(current[-2], current[-1], run):
            message = f"{run.dut} has not been re-seated. Unbolt it and bolt it on again."
            return IdentityDoubt(Finding(NOT_CHANGED, "error", message, sweep=len(current) - 1))
        # A lossy feed gets its second bolting before the label is asked for.
        if confirmed or stored_run.analyses or any(entry.kind == NOT_CHANGED for entry in stored_run.journal):
            return None
        earlier = swept_before(store, run, current[0].taken_at, most=LOOK_BACK, first=False)
        return is_another_feed(store, run, current[0], earlier, reference)
    # A motorised fixture starts where it did before, so there the first sweeps of two runs are compared.
    if not (once or (run.provenance.stage and len(current) == 1)):
        return None if confirmed else _turned_by_hand(store, stored_run)
    earlier = swept_before(store, run, current[0].taken_at, most=LOOK_BACK, first=not once)
    untouched = [
        each for each in earlier if each.dut != run.dut and nothing_touched(each.sweep, current[0], run)
    ]
    # A good flange can repeat so well that a part seems untouched, although another has been on since.
    since = takewhile(lambda each: not _came_off(each, current[0], run), earlier if untouched else ())
    unbroken = {each.run_id for each in since}
    left_on = [each for each in untouched if each.run_id in unbroken]
    if standing := [each.dut for each in left_on if not each.void]:
        message = (
            f"The sweep is that of {standing[-1]}, which is still connected. Put {run.dut} in its place. "
            f"If its label already reads {run.dut}, unbolt it and bolt it on again."
        )
        return IdentityDoubt(Finding(NOT_CHANGED, "error", message, sweep=0))
    last = earlier[0] if once and earlier and earlier[0].dut == run.dut else None
    if last and last.doubted and nothing_touched(last.sweep, current[0], run):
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
    if untouched:
        return label_query(untouched[-1].dut, run)
    return (
        own_part_taken_off(store, stored_run, reference)
        or _looks_like_the_last(store, stored_run, earlier, reference)
        or is_another_feed(store, run, current[0], earlier, reference)
    )


def _came_off(since: EarlierSweep, sweep: SweepRecord, run: Run) -> bool:
    """A faulty sweep, or one at other frequencies, does not show that anything was touched."""
    return (
        not since.doubted and same_grid(since.sweep, sweep) and not nothing_touched(since.sweep, sweep, run)
    )


def _standard_left_on(store: Store, raw: StoredRun) -> IdentityDoubt | None:
    """A calibration ends on a piece of plain guide, which would pass as any well-matched part."""
    run, sweep = raw.run, raw.current_sweeps[0]
    if run.sequence.needs_reference or run.purpose != "measurement":
        return None
    last = last_standard(store, run)
    comparable = last and last.s.shape == sweep.s.shape and same_grid(last, sweep)
    if not (last and comparable and untouched_alone(last.s, sweep.s, run.provenance.budget)):
        return None
    message = f"The calibration's {last.connection} is still connected. Put {run.dut} in its place."
    return IdentityDoubt(Finding(NOT_CHANGED, "error", message, sweep=0))


def _turned_by_hand(store: Store, stored_run: StoredRun) -> IdentityDoubt | None:
    """At the first angle. Two pairs may be alike at one angle, so the label always settles this."""
    run, place = stored_run.run, first_angle_just_swept(stored_run)
    if place is None or (sweep := stored_run.current_sweeps[place]).third:
        return None
    earlier = swept_before(store, run, sweep.taken_at, most=LOOK_BACK, first=False)
    doubt = is_another_feed(store, run, sweep, earlier, None)
    for other in earlier:
        if other.dut != run.dut and left_on_at_any_angle(other.sweep, sweep, run):
            doubt = label_query(other.dut, run)
    return doubt and replace(doubt, finding=replace(doubt.finding, sweep=place))


def _looks_like_the_last(
    store: Store, stored_run: StoredRun, earlier: list[EarlierSweep], reference: Characterisation | None
) -> IdentityDoubt | None:
    """Parts of one line are alike, so likeness counts only where there is another reason to ask."""
    run, sweep = stored_run.run, stored_run.current_sweeps[0]
    others = [each for each in earlier if each.dut != run.dut and same_set_up(each.sweep, sweep)]
    if not others:
        return None
    history = [
        *reversed(earlier),
        *(EarlierSweep(run.dut, own, calibration_id(run)) for own in stored_run.sweeps),
    ]
    # Only a part that stayed on right up to this run is in question. The latest sweep is known to differ.
    left_on = [
        a
        for a, b in pairwise(history)
        if a.dut not in (b.dut, run.dut)
        and b.sweep is not sweep
        and nothing_touched(a.sweep, b.sweep, run)
        and nothing_touched(a.sweep, others[0].sweep, run)
    ]
    last = left_on[0] if left_on else others[0]
    idle = sweep.taken_at - last.sweep.taken_at > _IDLE or last.calibration_id != calibration_id(run)
    idle = idle or not same_grid(last.sweep, sweep)
    # Whoever has bolted the part on again after this query has had it in their hands.
    handled = not nothing_touched(stored_run.sweeps[0], sweep, run)
    # On fewer than four ports, the feeds of one line are so often alike that it is only a weak doubt.
    telling = sweep.s.shape[-1] == 4 or not run.sequence.turned
    if not (left_on or ((idle or run.sequence.turned) and telling and not handled)):
        return None
    return label_query(last.dut, run) if Likeness(store, run, sweep, reference).rough(last) else None
