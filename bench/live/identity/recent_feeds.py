"""Whether a sweep is of a feed that the station has lately tested under another number."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile

from bench.analysis.checks.same_part import AMONG_MANY
from bench.analysis.results import Characterisation, Finding
from bench.live.identity.in_the_lot import InTheLot, Twin, search_the_lot
from bench.live.identity.labels import IdentityDoubt, Remark, label_query, label_was_read
from bench.live.identity.left_on import left_on_at_any_angle, only_cables_moved
from bench.live.identity.likeness import Likeness, calibration_id
from bench.live.identity.turned_feeds import one_among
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
    witnesses = [each for each in own if not (each.doubted or each.suspect)]
    likeness = Likeness(store, run, sweep, reference)
    # Feeds of one line are often alike on fewer ports. There it takes a pause, or an own run that differs.
    paused = any(each.sweep.taken_at > run.started_at for each in earlier)
    if sweep.s.shape[-1] < 4 and not (paused or any(likeness.close(each) is False for each in witnesses)):
        return None
    retest = any(not each.doubted for each in own)
    if retest and sweep.s.shape[-1] > 2:
        earlier = swept_before(store, run, sweep.taken_at, most=_RECENT, first=False)
    likeness.borrow_a_reference(earlier)
    judged, apart = 0, search_the_lot(store, run, sweep, likeness, earlier).apart
    for other in (each for each in earlier if each.dut != run.dut):
        # A rough likeness counts at a retest, after a voiding or a check, and across a change of reference.
        close = other.run_id not in apart and likeness.close(other)
        elsewhere = other.characterisation_uid and other.reference != run.reference
        checked = other.purpose in ("verification", "baseline")
        roughly = close is None and judged < LOOK_BACK and (own or other.void or elsewhere or checked)
        if close or (roughly and likeness.rough(other)):
            if any(map(likeness.at_all, witnesses)):
                return None
            # A feed that has been retuned keeps its reflections, and may have become an earlier one's twin.
            in_the_lot = InTheLot.of(store, run, sweep, likeness) if judged else None
            return None if in_the_lot and in_the_lot.reflects_as_before() else label_query(other.dut, run)
        judged += not other.doubted
        if judged and not retest:
            break
    return None


def weak_likeness(store: Store, stored_run: StoredRun, reference: Characterisation | None) -> Finding | None:
    """At a run's first bolting or angle, by signs that two sound feeds may give by chance."""
    run, place = stored_run.run, _first_of_the_part(stored_run)
    if place is None or run.purpose != "measurement" or run.provenance.source == "replay":
        return None
    sweep = stored_run.at_the_flanges().current_sweeps[place]
    if (twin := _twin(store, run, sweep, reference)) is None:
        return None
    return replace(label_query(twin.dut, run).finding, severity="warning", sweep=place)


def remarks_if_unanswered(
    store: Store, stored_run: StoredRun, reference: Characterisation | None
) -> list[Remark]:
    """If no label is read after a `weak_likeness`, nothing says which of the two runs had the wrong part."""
    run, place = stored_run.run, _first_of_the_part(stored_run)
    twin = None if place is None else _twin(store, run, stored_run.current_sweeps[place], reference)
    if twin is None or label_was_read(store.runs.journal(twin.run_id)) or _characterises(store, twin):
        return []
    text = f"{twin.dut} measured much like {run.dut} in run {run.id}, and neither label was confirmed."
    return [Remark(twin.run_id, LIKE_ANOTHER, text)]


def _twin(store: Store, run: Run, sweep: SweepRecord, reference: Characterisation | None) -> Twin | None:
    if not run.sequence.needs_reference:
        last = swept_before(store, run, sweep.taken_at, most=1, first=False)
        moved = (each for each in last if each.dut != run.dut and only_cables_moved(each.sweep, sweep, run))
        return next((Twin(each.run_id, each.dut, False) for each in moved), None)
    likeness, turned = Likeness(store, run, sweep, reference), CONNECTIONS[sweep.connection].turned
    earlier = swept_before(store, run, sweep.taken_at, most=LOOK_BACK, first=False) if turned else []
    likeness.borrow_a_reference(earlier)
    if twin := search_the_lot(store, run, sweep, likeness, earlier).twin:
        return twin
    other = _like_the_last(likeness, run, sweep, earlier)
    if other is None and turned and sweep.s.shape[-1] > 2:
        recent = swept_before(store, run, sweep.taken_at, most=_RECENT, first=False)
        other = one_among(store, run, sweep, recent)
    return Twin(other.run_id, other.dut, False) if other and not _is_as_before(store, run, likeness) else None


def _is_as_before(store: Store, run: Run, likeness: Likeness) -> bool:
    """Whether the part is also like the one that had this number in a sound run."""
    return any(
        likeness.at_all(each)
        if each.calibration_id == calibration_id(run)
        else likeness.across_a_calibration(each)
        for each in own_earlier_sweeps(store, run, most=LOOK_BACK)
        if not (each.doubted or each.suspect)
    )


def _first_of_the_part(stored_run: StoredRun) -> int | None:
    """The place of the sweep to ask about, while it is the time to ask."""
    kinds = [CONNECTIONS[each.connection] for each in stored_run.current_sweeps]
    if kinds and not stored_run.run.sequence.needs_reference:
        return 0 if len(kinds) == 1 else None
    if kinds and kinds[0].joined and not stored_run.run.sequence.mixes:
        # A lossy feed gets its second bolting before the label is asked for.
        return (
            0 if len(kinds) == 1 or not (stored_run.analyses or label_was_read(stored_run.journal)) else None
        )
    return first_angle_just_swept(stored_run)


def first_angle_just_swept(stored_run: StoredRun) -> int | None:
    """Its place, if the latest sweep is of it. A retake counts: a loose joint may have hidden the feed."""
    current = stored_run.current_sweeps
    place = next((n for n, each in enumerate(current) if CONNECTIONS[each.connection].turned), None)
    return place if place is not None and current[place] is stored_run.sweeps[-1] else None


def _like_the_last(
    likeness: Likeness, run: Run, sweep: SweepRecord, earlier: list[EarlierSweep]
) -> EarlierSweep | None:
    """The last feed that came to a result may have had a run for each port, and a calibration since."""
    others = [each for each in earlier[:LOOK_BACK] if each.dut != run.dut]
    last = next((each.dut for each in others if not each.doubted), None)
    since = [*takewhile(lambda each: each.dut != last, others)]
    for other in [*since, *takewhile(lambda each: each.dut == last, others[len(since) :])]:
        if other.calibration_id != calibration_id(run):
            if likeness.across_a_calibration(other):
                return other
        elif sweep.s.shape[-1] < 4 and likeness.close(other):
            return other
    return None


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
    for other in _runs_of_this_part(store, stored_run, reference):
        if not other.strong:
            text = f"{other.dut} measured much like {run.dut}, whose label was confirmed in run {run.id}."
            yield Remark(other.run_id, LIKE_ANOTHER, text)
            continue
        again = f"Test {other.dut} again."
        text = f"{OTHER_PART} probably {run.dut}, whose label was confirmed in run {run.id}. {again}"
        told = f"So run {other.run_id} was probably of {run.dut} too, and is suspect. {again}"
        yield Remark(other.run_id, SUSPECT, text, told)


def _runs_of_this_part(store: Store, stored_run: StoredRun, reference: Characterisation | None) -> list[Twin]:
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

    measured = (each for each in earlier if each.dut != run.dut and each.purpose == "measurement")
    measured = (each for each in measured if not each.void)
    found = {
        each.run_id: Twin(each.run_id, each.dut, strong(each)) for each in measured if had_this_part(each)
    }
    # Whichever run the question may have named gets a remark too.
    named = [_twin(store, run, sweep, reference)]
    if sweep.s.shape[-1] == 4:
        lately = (each for each in earlier[:LOOK_BACK] if each.dut != run.dut and not each.void)
        lately = (each for each in lately if each.purpose == "measurement" and likeness.at_all(each))
        named += [Twin(each.run_id, each.dut, False) for each in lately]
    for twin in filter(None, named):
        if not label_was_read(store.runs.journal(twin.run_id)) and (twin.strong or twin.run_id not in found):
            found[twin.run_id] = twin
    return [twin for twin in found.values() if not _characterises(store, twin)]


def _characterises(store: Store, twin: Twin) -> bool:
    """A characterisation is sound whichever part was its mate."""
    return store.runs.sequence(twin.run_id).characterises


def _furthest_back(sweep: SweepRecord) -> int:
    """Among many sweeps on two ports, one would be alike by chance."""
    return _RECENT if sweep.s.shape[-1] > 2 else LOOK_BACK
