"""Whether a sweep is of a feed that the station has lately tested under another number."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile

from bench.analysis.checks.same_part import AMONG_MANY
from bench.analysis.results import Characterisation, Finding
from bench.live.identity.labels import IdentityDoubt, Remark, label_query, label_was_read
from bench.live.identity.left_on import left_on_at_any_angle
from bench.live.identity.likeness import Likeness, calibration_id
from bench.records.journal import LIKE_ANOTHER, OTHER_PART, SUSPECT
from bench.records.run import Run, StoredRun, SweepRecord
from bench.store.earlier_sweeps import EarlierSweep, own_earlier_sweeps, swept_before
from bench.store.store import Store
from sequences.connections import CONNECTIONS

#: So many earlier runs are looked at, since a skipped one may stand between this and the part left on.
LOOK_BACK = 4
#: A sweep is held against so many feeds, where the comparison is the close one.
_RECENT = 20
#: On two ports, a likeness is strong only if other feeds lie beyond so many times its bound.
_FAR_APART = 10.0


def is_another_feed(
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
    own = own_earlier_sweeps(store, run, most=LOOK_BACK)
    recent = swept_before(store, run, sweep.taken_at, most=_furthest_back(sweep), first=False)
    earlier = recent if own else earlier
    likeness = Likeness(store, run, sweep, reference)
    likeness.borrow_a_reference(earlier)
    judged = 0
    for other in (each for each in earlier if each.dut != run.dut):
        # A rough likeness counts at a retest, after a voiding or a check, and across a change of reference.
        close = likeness.close(other)
        elsewhere = other.characterisation_uid and other.reference != run.reference
        checked = other.purpose in ("verification", "baseline")
        roughly = close is None and judged < LOOK_BACK and (own or other.void or elsewhere or checked)
        if close or (roughly and likeness.rough(other)):
            if any(likeness.at_all(each) for each in own if not (each.doubted or each.suspect)):
                return None
            return label_query(other.dut, run)
        judged += not other.doubted
        if judged and not own:
            break
    if own or sweep.s.shape[-1] == 2:
        return None
    # A run in doubt may have had this very part, and a check part may have two numbers.
    sound = [each for each in recent if each.purpose == "measurement" and not (each.doubted or each.suspect)]
    twin = likeness.one_among(sound)
    return label_query(twin.dut, run) if twin else None


def weak_likeness(store: Store, stored_run: StoredRun, reference: Characterisation | None) -> Finding | None:
    """At the first angle of a number's first run, by signs that are too weak to stop it.

    Only the rough comparison outlasts a calibration. And the last feed may have had a run for each port.
    """
    run, current = stored_run.run, stored_run.current_sweeps
    turned = [place for place, each in enumerate(current) if CONNECTIONS[each.connection].turned]
    if turned != [len(current) - 1] or run.purpose != "measurement" or run.provenance.source == "replay":
        return None
    sweep = stored_run.at_the_flanges().current_sweeps[-1]
    earlier = swept_before(store, run, sweep.taken_at, most=LOOK_BACK, first=False)
    likeness = Likeness(store, run, sweep, reference)
    likeness.borrow_a_reference(earlier)

    def alike(other: EarlierSweep) -> bool:
        if other.calibration_id != calibration_id(run):
            return likeness.across_a_calibration(other)
        return sweep.s.shape[-1] < 4 and other is not earlier[0] and bool(likeness.close(other))

    of_the_last = takewhile(lambda each: each.dut == earlier[0].dut != run.dut, earlier)
    if not any(map(alike, of_the_last)) or own_earlier_sweeps(store, run, most=1):
        return None
    return replace(label_query(earlier[0].dut, run).finding, severity="warning", sweep=turned[0])


def is_any_recent_feed(
    store: Store, run: Run, sweep: SweepRecord, reference: Characterisation
) -> IdentityDoubt | None:
    """As `is_another_feed`, for a sweep that there is reason to doubt. Only a close likeness counts."""
    if run.purpose != "measurement":
        return None
    likeness = Likeness(store, run, sweep, reference)
    earlier = swept_before(store, run, sweep.taken_at, most=_furthest_back(sweep), first=False)
    # A run in doubt may have had this very part, under another number.
    others = (each for each in earlier if each.dut != run.dut and not (each.doubted or each.void))
    return next((label_query(other.dut, run) for other in others if likeness.close(other)), None)


def remarks_on_other_numbers(
    store: Store, stored_run: StoredRun, reference: Characterisation | None
) -> Iterator[Remark]:
    """Once the run's label has been confirmed."""
    run = stored_run.run
    for other, strong in _runs_of_this_part(store, stored_run, reference):
        if not strong:
            text = f"{other.dut} measured much like {run.dut}, whose label was confirmed in run {run.id}."
            yield Remark(other.run_id, LIKE_ANOTHER, text)
            continue
        again = f"Test {other.dut} again."
        text = f"{OTHER_PART} probably {run.dut}, whose label was confirmed in run {run.id}. {again}"
        told = f"So run {other.run_id} was probably of {run.dut} too, and is suspect. {again}"
        yield Remark(other.run_id, SUSPECT, text, told)


def _runs_of_this_part(
    store: Store, stored_run: StoredRun, reference: Characterisation | None
) -> list[tuple[EarlierSweep, bool]]:
    """The recent runs of other numbers that seem to have had this part, and whether that is strongly so."""
    stored_run = stored_run.at_the_flanges()
    run, sweeps = stored_run.run, stored_run.current_sweeps
    # A check part may have two numbers.
    if run.purpose != "measurement":
        return []
    sweep = next((each for each in sweeps if CONNECTIONS[each.connection].turned), sweeps[0])
    earlier = swept_before(store, run, sweep.taken_at, most=_furthest_back(sweep), first=False)
    likeness = Likeness(store, run, sweep, reference)
    likeness.borrow_a_reference(earlier)

    def left_on(other: EarlierSweep) -> bool:
        return any(left_on_at_any_angle(other.sweep, own, run) for own in stored_run.sweeps)

    def strong(other: EarlierSweep) -> bool:
        """Uniform feeds are alike on two ports, so there the line's other feeds must be far from this."""
        if sweep.s.shape[-1] > 2 or left_on(other):
            return True
        line = swept_before(store, run, sweep.taken_at, most=_RECENT, first=False)
        rest = {likeness.close(each, _FAR_APART) for each in line if each.dut not in (run.dut, other.dut)}
        return rest - {None} == {False} and bool(likeness.close(other, AMONG_MANY))

    def had_this_part(other: EarlierSweep) -> bool:
        if left_on(other):
            return likeness.close(other) or likeness.rough(other)
        # Across a calibration there is only the rough likeness, which serves for the last feed alone.
        alike = likeness.at_all(other) if other is earlier[0] else likeness.close(other)
        # Two parts may be twins, if both labels have been read.
        return bool(alike) and not label_was_read(store.runs.journal(other.run_id))

    return [
        (other, strong(other))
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
    return _RECENT if sweep.s.shape[-1] > 2 else LOOK_BACK
