"""Whether the part that was swept is the one that the run names.

A run's own sweeps cannot show that all of them are of another part, so the first is compared with others.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import timedelta
from itertools import pairwise

import numpy as np

from bench.analysis.checks.boltings import another_part, untouched, untouched_alone
from bench.analysis.checks.review import check
from bench.analysis.passband import missing_power_db, passband, quantile
from bench.analysis.results import Characterisation, Finding
from bench.live.likeness import Likeness, calibration_id, same_hookup
from bench.records.journal import BOLTINGS_DIFFER, LABEL_CONFIRMED, NOT_CHANGED, JournalEntry
from bench.records.result import measurement_of
from bench.records.run import Run, StoredRun, SweepRecord
from bench.store.earlier_sweeps import EarlierSweep, last_standard, own_earlier_sweeps, swept_before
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


@dataclass(frozen=True)
class IdentityDoubt:
    finding: Finding
    #: The data leave room for a very similar part, so the operator may settle it from the label.
    label_settles: bool = False


def identity_doubt(
    store: Store, stored_run: StoredRun, reference: Characterisation | None
) -> IdentityDoubt | None:
    if stored_run.run.provenance.source == "replay" or not stored_run.current_sweeps:
        return None
    if doubt := _standard_left_on(store, stored_run):
        return doubt
    stored_run = stored_run.at_the_flanges()
    run, current = stored_run.run, stored_run.current_sweeps
    once = not run.sequence.mixes
    confirmed = _label_was_read(stored_run.journal)
    if once and len(current) > 1:
        if _untouched(current[-2], current[-1], run):
            message = f"{run.dut} has not been re-seated. Unbolt it and bolt it on again."
            return IdentityDoubt(Finding(NOT_CHANGED, "error", message, sweep=len(current) - 1))
        # A lossy feed gets its second bolting before the label is asked for.
        if confirmed or stored_run.analyses or any(entry.kind == NOT_CHANGED for entry in stored_run.journal):
            return None
        earlier = swept_before(store, run, current[0].taken_at, most=_LOOK_BACK, first=False)
        return _is_another_feed(store, run, current[0], earlier, reference)
    # A motorised fixture starts where it did before, so there the first sweeps of two runs are compared.
    if not (once or (run.provenance.stage and len(current) == 1)):
        return None if confirmed else _turned_by_hand(store, stored_run)
    earlier = swept_before(store, run, current[0].taken_at, most=_LOOK_BACK, first=not once)
    left_on = [each for each in earlier if each.dut != run.dut and _untouched(each.sweep, current[0], run)]
    if standing := [each.dut for each in left_on if not each.void]:
        message = (
            f"The sweep is that of {standing[-1]}, which is still connected. Put {run.dut} in its place. "
            f"If its label already reads {run.dut}, unbolt it and bolt it on again."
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
        or _own_part_taken_off(store, stored_run, reference)
        or _looks_like_the_last(store, stored_run, earlier, reference)
        or _is_another_feed(store, run, current[0], earlier, reference)
    )


def _standard_left_on(store: Store, raw: StoredRun) -> IdentityDoubt | None:
    """A calibration ends on a piece of plain guide, which would pass as any well-matched part."""
    run, sweep = raw.run, raw.current_sweeps[0]
    if run.sequence.needs_reference or run.purpose != "measurement":
        return None
    last = last_standard(store, run)
    comparable = last and last.s.shape == sweep.s.shape and _same_grid(last, sweep)
    if not (last and comparable and untouched_alone(last.s, sweep.s, run.provenance.budget)):
        return None
    message = f"The calibration's {last.connection} is still connected. Put {run.dut} in its place."
    return IdentityDoubt(Finding(NOT_CHANGED, "error", message, sweep=0))


def _turned_by_hand(store: Store, stored_run: StoredRun) -> IdentityDoubt | None:
    """At the first angle. Two pairs may be alike at one angle, so the label always settles this."""
    run, current = stored_run.run, stored_run.current_sweeps
    sweep = current[-1]
    if [each.step for each in current if CONNECTIONS[each.connection].turned] != [sweep.step] or sweep.third:
        return None
    earlier = swept_before(store, run, sweep.taken_at, most=_LOOK_BACK, first=False)
    doubt = _is_another_feed(store, run, sweep, earlier, None)
    for other in earlier:
        if other.dut != run.dut and _left_on(other.sweep, sweep, run):
            doubt = _label_query(other.dut, run)
    return doubt and replace(doubt, finding=replace(doubt.finding, sweep=len(current) - 1))


def _is_another_feed(
    store: Store,
    run: Run,
    sweep: SweepRecord,
    earlier: list[EarlierSweep],
    reference: Characterisation | None,
) -> IdentityDoubt | None:
    """Whether the sweep is of a recent feed, at any hole, and not of the one that had this number before."""
    # A check part may once have been screened under another number.
    if run.purpose != "measurement" or not CONNECTIONS[sweep.connection].joined:
        return None
    own = own_earlier_sweeps(store, run, most=_LOOK_BACK)
    if own:
        earlier = swept_before(store, run, sweep.taken_at, most=_furthest_back(sweep), first=False)
    likeness = Likeness(store, run, sweep, reference)
    likeness.borrow_a_reference(earlier)
    judged = 0
    for other in (each for each in earlier if each.dut != run.dut):
        # A rough likeness counts only at a retest, after a voiding, and across a change of reference.
        close = likeness.close(other)
        elsewhere = other.characterisation_uid and other.reference != run.reference
        roughly = close is None and judged < _LOOK_BACK and (own or other.void or elsewhere)
        if close or (roughly and likeness.rough(other)):
            if any(likeness.at_all(each) for each in own if not (each.doubted or each.suspect)):
                return None
            return _label_query(other.dut, run)
        judged += not other.doubted
        if judged and not own:
            break
    return None


def runs_of_this_part(
    store: Store, stored_run: StoredRun, reference: Characterisation | None
) -> list[EarlierSweep]:
    """The recent runs of other numbers that had the wrong part, given that this run's label is right."""
    stored_run = stored_run.at_the_flanges()
    run, sweeps = stored_run.run, stored_run.current_sweeps
    # A check part may have two numbers.
    if run.purpose != "measurement":
        return []
    sweep = next((each for each in sweeps if CONNECTIONS[each.connection].turned), sweeps[0])
    earlier = swept_before(store, run, sweep.taken_at, most=_furthest_back(sweep), first=False)
    likeness = Likeness(store, run, sweep, reference)
    likeness.borrow_a_reference(earlier)

    def had_this_part(other: EarlierSweep) -> bool:
        if any(_left_on(other.sweep, own, run) for own in stored_run.sweeps):
            return likeness.close(other) or likeness.rough(other)
        # Two parts may be twins, if both labels have been read.
        return bool(likeness.close(other)) and not _label_was_read(store.runs.journal(other.run_id))

    return [
        other
        for other in earlier
        if other.dut != run.dut
        and other.purpose == "measurement"
        and not other.void
        and had_this_part(other)
        # A characterisation is sound whichever part was its mate.
        and not any(kind.characterises for kind in store.runs.sequence(other.run_id).kinds)
    ]


def _furthest_back(sweep: SweepRecord) -> int:
    """Among many sweeps on two ports, one would be alike by chance."""
    return _LOOK_BACK_AT_A_RETEST if sweep.s.shape[-1] > 2 else _LOOK_BACK


def _label_was_read(journal: Iterable[JournalEntry]) -> bool:
    return any(entry.kind == LABEL_CONFIRMED for entry in journal)


def _looks_like_the_last(
    store: Store, stored_run: StoredRun, earlier: list[EarlierSweep], reference: Characterisation | None
) -> IdentityDoubt | None:
    """Parts of one line are alike, so likeness counts only where there is another reason to ask."""
    run, sweep = stored_run.run, stored_run.current_sweeps[0]
    others = [each for each in earlier if each.dut != run.dut and _same_set_up(each.sweep, sweep)]
    if not others:
        return None
    history = [
        *reversed(earlier),
        *(EarlierSweep(run.dut, own, calibration_id(run)) for own in stored_run.sweeps),
    ]
    left_on = [a for a, b in pairwise(history) if a.dut != b.dut and _untouched(a.sweep, b.sweep, run)]
    # Only a part that stayed on right up to this run is in question.
    left_on = [
        each for each in left_on if each.dut != run.dut and _untouched(each.sweep, others[0].sweep, run)
    ]
    last = left_on[0] if left_on else others[0]
    idle = sweep.taken_at - last.sweep.taken_at > _IDLE or last.calibration_id != calibration_id(run)
    idle = idle or not _same_grid(last.sweep, sweep)
    # Whoever has bolted the part on again after this query has had it in their hands.
    handled = not _untouched(stored_run.sweeps[0], sweep, run)
    if not (left_on or ((idle or run.sequence.turned) and not handled)):
        return None
    return _label_query(last.dut, run) if Likeness(store, run, sweep, reference).rough(last) else None


def _label_query(other_dut: str, run: Run) -> IdentityDoubt:
    message = (
        f"This part measures just like {other_dut}, which was on the bench before. Read the label of the "
        f"part that is bolted on, and put {run.dut} in its place if need be."
    )
    return IdentityDoubt(Finding(NOT_CHANGED, "error", message, sweep=0), label_settles=True)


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


def _own_part_taken_off(
    store: Store, stored_run: StoredRun, reference: Characterisation | None
) -> IdentityDoubt | None:
    """A sweep that was retaken is like that of the unit's last test, and the one in its place is not."""
    run, (*replaced, sweep) = stored_run.run, stored_run.sweeps
    own = own_earlier_sweeps(store, run, most=_LOOK_BACK) if replaced and reference else []
    if (last := next((each for each in own if not each.doubted), None)) is None:
        return None
    *was_own, is_own = (Likeness(store, run, each, reference).at_all(last) for each in (*replaced, sweep))
    if is_own or not any(was_own):
        return None
    message = (
        f"This part does not measure as {run.dut} did before, and the one that was on a moment ago did. "
        f"Read the label of the part that is bolted on, and put {run.dut} back if need be."
    )
    return IdentityDoubt(Finding(BOLTINGS_DIFFER, "error", message, sweep=0), label_settles=True)


def _left_on(before: SweepRecord, after: SweepRecord, run: Run) -> bool:
    """Whatever angles the two runs gave it: the last of one series is the first of the next."""
    return _untouched(replace(before, angle_deg=after.angle_deg), after, run)


def _untouched(before: SweepRecord, after: SweepRecord, run: Run) -> bool:
    if before is after:
        return True
    if not (_same_set_up(before, after) and _same_grid(before, after)):
        return False
    alike = untouched if run.sequence.needs_reference else untouched_alone
    return alike(before.s, after.s, run.provenance.budget)


def _same_set_up(one: SweepRecord, other: SweepRecord) -> bool:
    turned = CONNECTIONS[one.connection].turned and CONNECTIONS[other.connection].turned
    return same_hookup(one, other) and (not turned or one.angle_deg == other.angle_deg)


def _same_grid(one: SweepRecord, other: SweepRecord) -> bool:
    return np.array_equal(one.frequency_hz, other.frequency_hz)
