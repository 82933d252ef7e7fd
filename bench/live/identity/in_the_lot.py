"""Which feed of the lot a sweep is of, by its fingerprint, whatever the station and the calibration."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from itertools import compress
from weakref import WeakKeyDictionary

import numpy as np

from bench.analysis.checks.fingerprints import FINGERPRINT_POINTS, Distances, fingerprints, near_part
from bench.analysis.measurement import AnalysisError, Complex, Real
from bench.analysis.methods.reference import Reference, anchored
from bench.analysis.passband import spread
from bench.analysis.results import Extraction
from bench.live.identity.likeness import (
    STEADY_FOR,
    Likeness,
    calibration_id,
    latest_characterisation,
    sampled,
)
from bench.records.run import Run, SweepRecord
from bench.store.earlier_sweeps import EarlierSweep
from bench.store.lot_feeds import SetUp, latest_feeds, own_feeds, swept_feeds
from bench.store.store import Store

#: How many of the lot's latest runs are searched: for any sweep, and for one that is unlike its number's.
REACH, REACH_AT_A_RETEST = 250, 5000
_OF_THE_STATION, _OF_THE_NUMBER = 20, 4
_MOST_GRIDS, _MOST_KEPT = 4, 2 * REACH_AT_A_RETEST


@dataclass(frozen=True)
class Twin:
    """A run of another serial number that seems to have had the same part."""

    run_id: int
    dut: str
    strong: bool


@dataclass(frozen=True)
class LotSearch:
    twin: Twin | None = None
    #: The ids of the runs whose feeds are so unlike this one that no closer comparison is needed.
    apart: frozenset[int] = frozenset()


@dataclass(frozen=True)
class _Feed:
    fingerprint: Complex
    #: None if it had no anchor.
    set_up: SetUp | None
    swept_at: datetime


@dataclass(frozen=True)
class _Searched:
    run_id: int
    sweep: SweepRecord
    search: LotSearch
    feed: _Feed | None


@dataclass
class _Book:
    """The fingerprints on one grid, by their runs' ids. No sweep ever changes, so each is made once."""

    frequency_hz: Real
    feeds: dict[int, _Feed | None] = field(default_factory=dict)
    #: The last near part that was used, by the uids of its characterisation and its anchor.
    near: dict[tuple[str | None, str | None], Reference] = field(default_factory=dict)

    def read(self, store: Store, run: Run, run_ids: Collection[int]) -> dict[int, _Feed]:
        if len(self.feeds) > _MOST_KEPT:
            self.feeds = {}
        if missing := sorted(set(run_ids).difference(self.feeds)):
            self.feeds |= dict.fromkeys(missing) | self._made(store, run, missing)
        return {run_id: feed for run_id in run_ids if (feed := self.feeds.get(run_id))}

    def _made(self, store: Store, run: Run, run_ids: list[int]) -> dict[int, _Feed]:
        groups, made = defaultdict(list), {}
        for each in swept_feeds(store, run_ids):
            sample = sampled(each.sweep, self.frequency_hz)
            groups[each.set_up, each.anchor_uid].append((each.run_id, each.sweep.taken_at, sample))
        for (set_up, anchor_uid), group in groups.items():
            uid = set_up.characterisation_uid or latest_characterisation(store, run, set_up.reference)
            if near := self._near_part(store, uid, anchor_uid):
                prints = fingerprints(np.array([sample for *_, sample in group]), near)
                for (run_id, swept_at, _), fingerprint in zip(group, prints, strict=True):
                    made[run_id] = _Feed(fingerprint, set_up if near.near_side else None, swept_at)
        return made

    def _near_part(self, store: Store, uid: str | None, anchor_uid: str | None) -> Reference | None:
        if (uid, anchor_uid) not in self.near:
            whole, anchoring = _extraction(store, uid), _extraction(store, anchor_uid)
            if whole and whole.characterisation:
                reference = anchored(whole.characterisation, anchoring.anchor if anchoring else None)
                with suppress(AnalysisError):
                    self.near = {(uid, anchor_uid): near_part(reference, self.frequency_hz)}
        return self.near.get((uid, anchor_uid))


_books: WeakKeyDictionary[Store, dict[bytes, _Book]] = WeakKeyDictionary()
#: Every check of a run in progress asks again.
_last: WeakKeyDictionary[Store, _Searched] = WeakKeyDictionary()


def search_the_lot(
    store: Store, run: Run, sweep: SweepRecord, likeness: Likeness, earlier: Sequence[EarlierSweep]
) -> LotSearch:
    """`earlier` holds the last sweeps of the station's latest runs, if they are at hand."""
    last = _last.get(store)
    if last and (last.run_id, last.sweep.taken_at) == (run.id, sweep.taken_at):
        return last.search
    # A run that ended on the sweep which was searched for need not be read again.
    ends = {(each.run_id, each.sweep.taken_at) for each in earlier}
    if last and last.feed and (last.run_id, last.sweep.taken_at) in ends:
        _book(store, last.sweep.frequency_hz).feeds.setdefault(last.run_id, last.feed)
    if (here := InTheLot.of(store, run, sweep, likeness)) is None:
        return LotSearch()
    _last[store] = searched = _Searched(run.id, here.sweep, here.search(), here.feed())
    return searched.search


@dataclass(frozen=True)
class InTheLot:
    """One sweep of a pair on four ports, at the frequencies of a fingerprint."""

    store: Store
    run: Run
    sweep: SweepRecord
    near: Reference
    set_up: SetUp

    @classmethod
    def of(cls, store: Store, run: Run, sweep: SweepRecord, likeness: Likeness) -> "InTheLot | None":
        """None unless a characterisation of the reference serves the sweep."""
        if (found := likeness.near_part()) is None:
            return None
        (reference, uid), points = found, spread(len(sweep.s), FINGERPRINT_POINTS)
        sweep = replace(sweep, frequency_hz=sweep.frequency_hz[points], s=sweep.s[points])
        set_up = SetUp(run.station, calibration_id(run), run.reference, uid)
        try:
            return cls(store, run, sweep, near_part(reference, sweep.frequency_hz), set_up)
        except AnalysisError:
            return None

    def search(self) -> LotSearch:
        # Then this run or an earlier one had another feed, which may have been retuned since.
        unlike = self.reflects_as_before() is False
        reach = REACH_AT_A_RETEST if unlike else REACH
        serials = self._own | latest_feeds(
            self.store, self.run, of_the_lot=reach, of_the_station=_OF_THE_STATION
        )
        if not (feeds := self._read(serials)):
            return LotSearch()
        run_ids, distances = list(feeds), self._distances(feeds.values())
        names, apart = [serials[run_id] for run_id in feeds], frozenset(compress(feeds, distances.apart))
        match = distances.match(names, retuned=unlike)
        if match is None or names[match.place] == self.run.dut:
            return LotSearch(None, apart)
        return LotSearch(Twin(run_ids[match.place], names[match.place], match.strong), apart)

    def feed(self) -> _Feed | None:
        """None without an anchor, since the run may yet give one."""
        if self.near.near_side is None:
            return None
        return _Feed(fingerprints(self.sweep.s[None], self.near)[0], self.set_up, self.sweep.taken_at)

    def reflects_as_before(self) -> bool | None:
        """As in any of its number's latest sound runs. None if there is none to compare it with."""
        own = self._read(self._own)
        return self._distances(own.values()).reflects_as_any() if own else None

    @cached_property
    def _own(self) -> dict[int, str]:
        return own_feeds(self.store, self.run, most=_OF_THE_NUMBER)

    def _read(self, run_ids: Collection[int]) -> dict[int, _Feed]:
        return _book(self.store, self.sweep.frequency_hz).read(self.store, self.run, run_ids)

    def _distances(self, feeds: Collection[_Feed]) -> Distances:
        here, has_anchor = self.set_up, self.near.near_side is not None
        # With no calibration on record, one may have been made at any time.
        recorded, since = here.calibration_id is not None, self.sweep.taken_at - STEADY_FOR
        steady = [
            has_anchor and each.set_up == here and (recorded or each.swept_at > since) for each in feeds
        ]
        others = np.array([each.fingerprint for each in feeds])
        return Distances.of(self.sweep.s, self.near, others, np.array(steady), self.run.provenance.budget)


def _extraction(store: Store, uid: str | None) -> Extraction | None:
    analysis = store.runs.analysis(uid) if uid else None
    return analysis.assessment.extraction if analysis else None


def _book(store: Store, frequency_hz: Real) -> _Book:
    books, key = dict(_books.get(store, {})), frequency_hz.tobytes()
    book = books.pop(key, None) or _Book(frequency_hz)
    _books[store] = dict([*books.items(), (key, book)][-_MOST_GRIDS:])
    return book
