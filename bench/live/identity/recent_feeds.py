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
    judged = 0
    for other in (each for each in earlier if each.dut != run.dut):
        # A rough likeness counts at a retest, after a voiding or a check, and across a change of reference.
        close = likeness.close(other)
        elsewhere = other.characterisation_uid and other.reference != run.reference
        checked = other.purpose in ("verification", "baseline")
        roughly = close is None and judged < LOOK_BACK and (own or other.void or elsewhere or checked)
        if close or (roughly and likeness.rough(other)):
            return None if any(map(likeness.at_all, witnesses)) else label_query(other.dut, run)
        judged += not other.doubted
        if judged and not retest:
            break
    return None


def weak_likeness(store: Store, stored_run: StoredRun, reference: Characterisation | None) -> Finding | None:
    """At a run's first bolting or angle, by signs that two sound feeds may give by chance."""
    run, place = stored_run.run, _first_of_the_pair(stored_run)
    if place is None or run.purpose != "measurement" or run.provenance.source == "replay":
        return None
    sweep = stored_run.at_the_flanges().current_sweeps[place]
    earlier = swept_before(store, run, sweep.taken_at, most=_furthest_back(sweep), first=False)
    likeness = Likeness(store, run, sweep, reference)
    likeness.borrow_a_reference(earlier)
    other = _like_the_last(likeness, run, sweep, earlier) if CONNECTIONS[sweep.connection].turned else None
    if other is None and sweep.s.shape[-1] > 2:
        # A run in doubt may have had this very part, and a check part may have two numbers.
        sound = [e for e in earlier if e.purpose == "measurement" and not (e.doubted or e.suspect)]
        other = likeness.one_among([each for each in sound if each.dut != run.dut])
    if other is None or _is_as_before(store, run, likeness):
        return None
    return replace(label_query(other.dut, run).finding, severity="warning", sweep=place)


def _is_as_before(store: Store, run: Run, likeness: Likeness) -> bool:
    """Whether the part is also like the one that had this number in a sound run."""
    return any(
        likeness.at_all(each)
        if each.calibration_id == calibration_id(run)
        else likeness.across_a_calibration(each)
        for each in own_earlier_sweeps(store, run, most=LOOK_BACK)
        if not (each.doubted or each.suspect)
    )


def _first_of_the_pair(stored_run: StoredRun) -> int | None:
    """The place of the sweep to ask about, while it is the time to ask."""
    kinds = [CONNECTIONS[each.connection] for each in stored_run.current_sweeps]
    if kinds and kinds[0].joined and not stored_run.run.sequence.mixes:
        # A lossy feed gets its second bolting before the label is asked for.
        return 0 if len(kinds) == 1 or not stored_run.analyses else None
    turned = [place for place, kind in enumerate(kinds) if kind.turned]
    return turned[0] if turned == [len(kinds) - 1] else None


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
