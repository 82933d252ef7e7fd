"""Whether imported files are of a feed that was bolted on again, and measured under a second number.

Files have no operator to ask, and a likeness proves nothing. So it is only a warning, on both runs.
"""

from contextlib import suppress
from dataclasses import replace

from bench.analysis.checks.bolted_twice import bolted_twice
from bench.analysis.checks.same_part import AMONG_MANY
from bench.analysis.measurement import AnalysisError
from bench.analysis.results import Characterisation
from bench.live.identity.left_on import same_grid
from bench.live.identity.likeness import Likeness, calibration_id, same_hookup
from bench.records.journal import LIKE_ANOTHER, JournalEntry
from bench.records.run import Run, StoredRun, SweepRecord, now
from bench.store.earlier_sweeps import EarlierSweep, own_earlier_sweeps, swept_before
from bench.store.neighbours import swept_around
from bench.store.store import Store
from sequences.connections import CONNECTIONS

#: Files need not be imported in the order of their sweeps, so this many later runs are looked at too.
_LATER = 4
_EARLIER = 20
_OWN = 4


def like_another_feed(
    store: Store, stored_run: StoredRun, reference: Characterisation | None
) -> EarlierSweep | None:
    """The station's run of another number that seems to have had this part. On two ports, too many would."""
    run, sweep = stored_run.run, stored_run.sweeps[0]
    if not CONNECTIONS[sweep.connection].joined or sweep.s.shape[-1] <= 2:
        return None
    earlier, later = _feeds_around(store, run)
    likeness = Likeness(store, run, sweep, reference)
    likeness.borrow_a_reference(earlier)

    def twin_among(others: list[EarlierSweep], nearest: list[EarlierSweep]) -> EarlierSweep | None:
        unanchored = []
        for other in others:
            share = 1 if any(other is each for each in nearest) else AMONG_MANY
            # Files do not say which calibration they were measured under. Across one, a part may be missed.
            if close := likeness.close(replace(other, calibration_id=calibration_id(run)), share):
                return other
            unanchored += [other] * (close is None)
        return _with_no_anchor(unanchored, sweep, run, reference)

    own = [e for e in own_earlier_sweeps(store, run, most=_OWN) if not (e.doubted or e.suspect)]
    feeds = [*earlier[:1], *later, *earlier[1:]]
    # A retest can lift a failure, so for it no bound is narrowed.
    twin = twin_among(feeds, nearest=feeds if own else [*earlier[:1], *later[:1]])
    # A part that is as it was under its own number was compared with the others then.
    return None if twin and twin_among(own, nearest=own) else twin


def likeness_entry(run: Run, other: EarlierSweep) -> JournalEntry:
    return _entry(run.operator, run.dut, other.dut, other.run_id)


def warn_the_other(store: Store, run: Run, other: EarlierSweep | None) -> None:
    """Nothing says which of the two runs had the wrong part."""
    if other and all(entry.kind != LIKE_ANOTHER for entry in store.runs.journal(other.run_id)):
        store.runs.add_entry(other.run_id, _entry(run.operator, other.dut, run.dut, run.id))


def _entry(operator: str, dut: str, other_dut: str, other_id: int) -> JournalEntry:
    text = (
        f"{dut} measures just like {other_dut} (run {other_id}), so one part may have been measured under "
        "both numbers. Read the labels, and test the two again."
    )
    return JournalEntry(now(), operator, LIKE_ANOTHER, text)


def _feeds_around(store: Store, run: Run) -> tuple[list[EarlierSweep], list[EarlierSweep]]:
    """Those before the run and those after it, nearest first. A run in doubt may have had this very part."""
    last = swept_around(store.database, run, most=_LATER)[-1:]
    until = max([run.started_at, *(store.runs.load(each).sweeps[-1].taken_at for each in last)])
    feeds = [
        each
        for each in swept_before(store, run, until, most=_EARLIER + _LATER, first=False)
        if each.dut != run.dut and each.purpose == "measurement" and not (each.doubted or each.suspect)
    ]
    earlier = [each for each in feeds if each.sweep.taken_at <= run.started_at]
    earlier.sort(key=lambda each: (each.sweep.taken_at, each.run_id), reverse=True)
    return earlier[:_EARLIER], [each for each in reversed(feeds) if each.sweep.taken_at > run.started_at]


def _with_no_anchor(
    others: list[EarlierSweep], sweep: SweepRecord, run: Run, reference: Characterisation | None
) -> EarlierSweep | None:
    others = [
        each
        for each in others
        if each.reference == run.reference and same_hookup(each.sweep, sweep) and same_grid(each.sweep, sweep)
    ]
    if not (others and reference and sweep.s.shape[-1] == 4):
        return None
    boltings = [(each.dut, each.sweep.s) for each in others]
    # The run's own analysis says so if the reference does not serve its frequencies.
    with suppress(AnalysisError):
        place = bolted_twice(boltings, sweep.s, sweep.frequency_hz, reference, run.provenance.budget)
        return None if place is None else others[place]
    return None
