"""Whether a part still measures as it did in a sweep that spoke against it.

A retake has the part in the operator's hands, and a good feed in a lossy one's place looks like a mended
joint. So unless the data show that the part is the same, its label is asked for.
"""

from dataclasses import replace
from itertools import islice

from bench.analysis.checks.boltings import another_part
from bench.analysis.checks.other_part import another_coupling
from bench.analysis.checks.retaken_angle import lost_db
from bench.analysis.checks.retakes import Retake
from bench.analysis.checks.review import check
from bench.analysis.passband import SUSPECT_LOSS_DB
from bench.analysis.results import Characterisation, Finding
from bench.evaluation import criteria_of
from bench.live.identity.labels import IdentityDoubt, since_the_label
from bench.live.identity.left_on import same_grid
from bench.live.identity.likeness import Likeness, calibration_id, same_hookup
from bench.live.identity.recent_feeds import LOOK_BACK, is_any_recent_feed
from bench.records.analysis import as_designed
from bench.records.journal import BOLTINGS_DIFFER, LIKE_ANOTHER
from bench.records.result import measurement_of
from bench.records.run import Run, StoredRun, SweepRecord
from bench.store.earlier_sweeps import own_earlier_sweeps, swept_before
from bench.store.store import Store
from sequences.connections import CONNECTIONS

#: The findings that may be the part's own fault, and whose retake has the part in the operator's hands.
OPENS_THE_JOINT = ("bad-joint", "resonance")
#: A joint that loses more than this is too far open for the part behind it to be told with certainty.
GAPING_DB = 1.0


def doubt_at_a_retake(
    store: Store, stored_run: StoredRun, reference: Characterisation | None
) -> IdentityDoubt | None:
    """About the latest bolting of a run at the flanges. Its finding is a warning if the sign is weak."""
    if reference is None or not has_several_boltings(stored_run):
        return None
    run, current = stored_run.run, stored_run.current_sweeps
    *earlier, sweep = since_the_label(stored_run)
    place, latest_db = [each.step for each in current].index(sweep.step), lost_db(sweep.s)
    extra_db = [lost_db(each.s) - latest_db for each in earlier]

    if any(SUSPECT_LOSS_DB < each < GAPING_DB for each in extra_db):
        findings = (each for one in stored_run.analyses for each in one.assessment.extraction.findings)
        if any(each.code == "lossy-part" for each in findings):
            return _doubt(run, place, "lost power", first=True)
        if doubt := is_any_recent_feed(store, run, sweep, reference):
            return replace(doubt, finding=replace(doubt.finding, sweep=place), comes_first=True)
    # Any later bolting is held against the first by the run's own checks.
    doubts = [
        _against(store, stored_run, witness, reference, lossier=more_db > SUSPECT_LOSS_DB)
        for witness, more_db in zip(earlier, extra_db, strict=True)
        if witness.step == sweep.step == 0
    ]
    return min(filter(None, doubts), key=lambda each: each.weak, default=None)


def has_several_boltings(stored_run: StoredRun) -> bool:
    sweeps = stored_run.sweeps
    live = stored_run.run.provenance.source != "replay"
    return live and len(sweeps) > 1 and all(CONNECTIONS[each.connection].takes_boltings for each in sweeps)


def errors_of(stored_run: StoredRun, reference: Characterisation | None) -> list[Finding]:
    criteria = criteria_of(stored_run.run)
    findings = check(as_designed(measurement_of(stored_run), criteria), criteria.budget, reference=reference)
    return [each for each in findings if each.severity == "error"]


def through_the_ports(run: Run, sweep: SweepRecord) -> SweepRecord:
    """With 1→3 as a through path, for a part that is meant to have the other hand."""
    alone = as_designed(measurement_of(StoredRun(run, (sweep,))), criteria_of(run))
    return replace(sweep, s=alone.sweeps[0].s)


def _against(
    store: Store, stored_run: StoredRun, witness: SweepRecord, reference: Characterisation, *, lossier: bool
) -> IdentityDoubt | None:
    """For a first bolting that the latest sweep has replaced."""
    run, budget = stored_run.run, stored_run.run.provenance.budget
    faults = {each.code for each in errors_of(replace(stored_run, sweeps=(witness,)), reference)}
    before, after = (through_the_ports(run, each) for each in (witness, stored_run.sweeps[-1]))
    if "wrong-hand" in faults:
        differs = another_coupling(before.s, after.s, budget)
        return _doubt(run, 0, "seemed to be of the wrong hand", weak=True) if differs else None
    if faults.isdisjoint(OPENS_THE_JOINT) and (faults or not lossier):
        return None
    both = before.s, after.s, after.frequency_hz, reference, budget
    change = Retake.of(*both)
    if lost_db(witness.s) >= GAPING_DB:
        return _doubt(run, 0, "lost power", weak=True) if change.far_apart else None
    if another_part(*both, loose=True) and not (
        change.lost_in_one_mode and change.joint_explains_it and _stands_out(store, run, after, reference)
    ):
        return _doubt(run, 0, "lost power")
    return None if change.joint_explains_it else _doubt(run, 0, "lost power", weak=True)


def _stands_out(store: Store, run: Run, sweep: SweepRecord, reference: Characterisation) -> bool:
    """Whether the feed's reflections tell it from the station's last ones, and so from the next."""
    others = (
        through_the_ports(run, each.sweep)
        for each in swept_before(store, run, sweep.taken_at, most=2 * LOOK_BACK, first=False)
        if each.dut != run.dut
        and (each.reference, each.calibration_id) == (run.reference, calibration_id(run))
        and same_hookup(each.sweep, sweep)
        and same_grid(each.sweep, sweep)
    )
    apart = [
        Retake.of(each.s, sweep.s, sweep.frequency_hz, reference, run.provenance.budget).far_apart
        for each in islice(others, LOOK_BACK)
    ]
    return 2 * sum(apart) > len(apart)


def _doubt(run: Run, place: int, fault: str, *, weak: bool = False, first: bool = False) -> IdentityDoubt:
    message = (
        f"This may not be the part that {fault} a moment ago. Read the label of the part that "
        f"is bolted on, and put {run.dut} back if need be."
    )
    finding = Finding(BOLTINGS_DIFFER, "error", message, sweep=place)
    finding = replace(finding, code=LIKE_ANOTHER, severity="warning") if weak else finding
    return IdentityDoubt(finding, label_settles=True, comes_first=first)


def own_part_taken_off(
    store: Store, stored_run: StoredRun, reference: Characterisation | None
) -> IdentityDoubt | None:
    """A sweep that was retaken is like that of the unit's last test, and the one in its place is not."""
    run, (*replaced, sweep) = stored_run.run, stored_run.sweeps
    own = own_earlier_sweeps(store, run, most=LOOK_BACK) if replaced and reference else []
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
