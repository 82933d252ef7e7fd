"""Whether a part still measures as it did in its own earlier sweeps."""

from dataclasses import replace

from bench.analysis.checks.boltings import another_part, more_than_a_loose_joint
from bench.analysis.checks.review import check
from bench.analysis.passband import SUSPECT_LOSS_DB, missing_power_db, passband, quantile
from bench.analysis.results import Characterisation, Finding
from bench.live.identity.labels import IdentityDoubt, label_was_read
from bench.live.identity.likeness import Likeness
from bench.live.identity.recent_feeds import LOOK_BACK, is_any_recent_feed
from bench.records.journal import BOLTINGS_DIFFER, LIKE_ANOTHER
from bench.records.result import measurement_of
from bench.records.run import StoredRun, SweepRecord
from bench.store.earlier_sweeps import own_earlier_sweeps
from bench.store.store import Store

#: The findings that may be the part's own fault, and whose retake has the part in the operator's hands.
OPENS_THE_JOINT = ("bad-joint", "resonance")
#: A joint that loses more than this is too far open for the part behind it to be recognised.
_GAPING_DB = 1.0


def exchanged_at_retake(stored_run: StoredRun, reference: Characterisation | None) -> IdentityDoubt | None:
    """A lossy feed looks like a loose joint, so a good feed in its place would look like a mended one."""
    run, sweep, budget = stored_run.run, stored_run.current_sweeps[0], stored_run.run.provenance.budget
    if reference is None:
        return None
    for replaced in stored_run.sweeps[:-1]:
        alone = measurement_of(replace(stored_run, sweeps=(replaced,)))
        lossy = any(each.code in OPENS_THE_JOINT for each in check(alone, budget, reference=reference))
        if (
            lossy
            and _lost_db(replaced) < _GAPING_DB
            and another_part(replaced.s, sweep.s, sweep.frequency_hz, reference, budget, loose=True)
        ):
            return _not_the_lossy_part(run.dut, 0)
    return None


def lossy_part_taken_off(
    store: Store, stored_run: StoredRun, reference: Characterisation | None
) -> IdentityDoubt | None:
    """A loss has gone, although it had proved to be the part's own, or the sweep is now a recent feed's.

    This comes before any other finding, which would have the lossy sweeps retaken as loose joints.
    """
    if reference is None or len(stored_run.sweeps) < 2 or stored_run.run.provenance.source == "replay":
        return None
    stored_run = stored_run.at_the_flanges()
    run, (*earlier, sweep) = stored_run.run, stored_run.sweeps
    lossier = _lossier(earlier, sweep)
    if not lossier or label_was_read(each for each in stored_run.journal if each.at >= lossier[-1].taken_at):
        return None
    place = [each.step for each in stored_run.current_sweeps].index(sweep.step)
    findings = (each for analysis in stored_run.analyses for each in analysis.assessment.extraction.findings)
    if any(finding.code == "lossy-part" for finding in findings):
        return _not_the_lossy_part(run.dut, place)
    if doubt := is_any_recent_feed(store, run, sweep, reference):
        return replace(doubt, finding=replace(doubt.finding, sweep=place))
    return None


def much_changed_at_retake(stored_run: StoredRun, reference: Characterisation | None) -> Finding | None:
    """Two feeds can differ in their reflections just as a loose joint and a tight one do.

    So this is only a question, for when the axial ratio has moved far too.
    """
    run = stored_run.run
    if (
        reference is None
        or len(stored_run.sweeps) < 2
        or stored_run.analyses
        or run.provenance.source == "replay"
    ):
        return None
    *earlier, sweep = stored_run.at_the_flanges().sweeps
    changed = (
        more_than_a_loose_joint(each.s, sweep.s, sweep.frequency_hz, reference, run.provenance.budget)
        for each in _lossier(earlier, sweep)
    )
    if not any(changed):
        return None
    place = [each.step for each in stored_run.current_sweeps].index(sweep.step)
    return replace(_not_the_lossy_part(run.dut, place).finding, code=LIKE_ANOTHER, severity="warning")


def _lossier(earlier: list[SweepRecord], sweep: SweepRecord) -> list[SweepRecord]:
    lost_db = _lost_db(sweep)
    return [each for each in earlier if SUSPECT_LOSS_DB < _lost_db(each) - lost_db < _GAPING_DB]


def _lost_db(sweep: SweepRecord) -> float:
    return quantile(missing_power_db(sweep.s[passband([sweep.s])]))


def _not_the_lossy_part(dut: str, place: int) -> IdentityDoubt:
    message = (
        f"This may not be the part that lost power a moment ago. Read the label of the part that "
        f"is bolted on, and put {dut} back if need be."
    )
    return IdentityDoubt(Finding(BOLTINGS_DIFFER, "error", message, sweep=place), label_settles=True)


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
