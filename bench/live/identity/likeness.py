"""Whether an earlier run had the same part on the bench as a new sweep, at whatever hole."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import timedelta
from functools import cached_property

import numpy as np

from bench.analysis.checks.other_part import (
    another_at_every_hole,
    another_behind_an_anchor,
    another_coupling,
    another_feed,
    another_part_alone,
)
from bench.analysis.checks.receiver import Pass, other_reflections
from bench.analysis.checks.same_part import (
    may_be_the_same,
    same_at_one_hole,
    same_feed_at_any_hole,
    same_feed_on_another_reference,
    same_part,
)
from bench.analysis.measurement import AnalysisError, Complex, Real
from bench.analysis.methods.reference import anchored, has_anchor
from bench.analysis.results import Characterisation
from bench.records.run import Run, SweepRecord
from bench.store.checks import CheckSeries
from bench.store.earlier_sweeps import EarlierSweep, turned_sweeps
from bench.store.store import Store
from sequences.connections import CONNECTIONS

_FEWEST_POINTS = 8
#: For so long, the near side is taken to have been as the last anchor shows it.
STEADY_FOR = timedelta(hours=4)
#: Opposite holes give the same sweep.
_HOLES_DEG = {0, 45, 90, 135}


class Likeness:
    """Of one sweep. A turned run has no `reference`, and borrows that of a feed that was screened before."""

    def __init__(
        self,
        store: Store,
        run: Run,
        sweep: SweepRecord,
        reference: Characterisation | None,
        both_passes: Sequence[SweepRecord] = (),
    ) -> None:
        """One sweep on two ports says little, so there `clearly_another` uses the run's `both_passes` too."""
        self._both_passes = both_passes
        self._store, self._run, self._sweep, self._given = store, run, sweep, reference
        self._budget = run.provenance.budget
        self._uid = run.provenance.against.uid if run.provenance.against else None

    def borrow_a_reference(self, earlier: list[EarlierSweep]) -> None:
        used = (each.characterisation_uid for each in earlier if each.reference == self._run.reference)
        self._uid = self._uid or next(filter(None, used), None)

    def close(self, other: EarlierSweep, share: float = 1) -> bool | None:
        """The fine comparison, which takes an anchor or the other run's series of angles. Else None."""
        if other.calibration_id != calibration_id(self._run):
            return None
        if series := self._series(other):
            return any(same_at_one_hole(*shared[:2], self._budget, share) for shared in series)
        on_this_reference = other.reference == self._run.reference
        if on_this_reference and (shared := self._shared(other.sweep)) and self._behind_anchor:
            # A borrowed reference need not serve this sweep's frequencies.
            with suppress(AnalysisError):
                return same_feed_at_any_hole(*shared, self._behind_anchor, self._budget, share)
        return None

    def near_part(self) -> tuple[Characterisation, str | None] | None:
        """The best that is known of the reference, with the uid of its analysis. None on fewer ports."""
        if self._sweep.s.shape[-1] != 4 or not CONNECTIONS[self._sweep.connection].joined:
            return None
        uid = self._uid or latest_characterisation(self._store, self._run, self._run.reference)
        reference = self._behind_anchor or self._reference or self._characterisation(uid)
        return (reference, uid) if reference else None

    def rough(self, other: EarlierSweep) -> bool:
        """This one outlasts a calibration. But about one pair in a hundred of uniform feeds looks alike."""
        series = self._series(other) or list(filter(None, [self._shared(other.sweep)]))
        # With the reference taken off, any one hole serves.
        if series and self._reference:
            elsewhere = other.reference != self._run.reference
            with suppress(AnalysisError):
                if elsewhere and (theirs := self._characterisation(other.characterisation_uid)):
                    return same_feed_on_another_reference(
                        *series[-1], (theirs, self._reference), self._budget
                    )
                return same_part(*series[-1], self._reference, self._budget)
        return any(same_part(*shared, None, self._budget) for shared in series)

    def across_a_calibration(self, other: EarlierSweep) -> bool:
        """On fewer than four ports, `rough` leaves no room for a new calibration's errors."""
        if self._sweep.s.shape[-1] == 4:
            return self.rough(other)
        return any(may_be_the_same(*shared[:2], self._budget) for shared in self._series(other))

    def at_all(self, other: EarlierSweep) -> bool:
        close = self.close(other)
        return self.rough(other) if close is None else close

    def clearly_another(self, other: EarlierSweep, *, loose: bool = False) -> bool | None:
        """None if the two cannot be compared. With `loose`, the other run's joint may have been loose."""
        if (shared := self._shared(other.sweep)) is None:
            return None
        if not CONNECTIONS[self._sweep.connection].joined:
            return another_part_alone(*shared, self._budget)
        if self._both_passes and not loose and self._by_the_receiver(other, shared[2]):
            return True
        one_reference = other.reference == self._run.reference
        self.borrow_a_reference([other])
        ours = self._reference or self._latest_characterisation(self._run.reference)
        theirs = self._characterisation(other.characterisation_uid)
        theirs = theirs or (ours if one_reference else self._latest_characterisation(other.reference))
        # In a suspect run the reference may not have been as it was characterised.
        if ours and theirs and shared[0].shape[-1] == 4 and not other.suspect:
            then = self._store.runs.provenance(other.run_id)
            uids = {self._uid, other.characterisation_uid or self._uid}
            one_set_up = (
                one_reference and len(uids) == 1 and other.calibration_id == calibration_id(self._run)
            )
            # With no calibration on record, one may have been made at any time.
            anew = not one_set_up or then.calibration is None
            with suppress(AnalysisError):
                if another_feed(*shared, (theirs, ours), self._budget, recalibrated=anew, loose=loose):
                    return True
                fine = (
                    one_set_up and not loose and abs(self._sweep.taken_at - other.sweep.taken_at) < STEADY_FOR
                )
                behind = self._behind_anchor if fine else None
                return bool(behind and another_behind_an_anchor(*shared, behind, self._budget))
        if loose or not one_reference:
            return None
        if shared[0].shape[-1] > 2 and another_coupling(*shared[:2], self._budget):
            return True
        if other.suspect or not self._has_this_hole(other):
            return None
        series = [before for before, *_ in self._series(other)]
        return another_at_every_hole(series, *shared[1:], self._budget) if series else None

    def _by_the_receiver(self, other: EarlierSweep, frequency_hz: Real) -> bool | None:
        # With no calibration on record, one may have been made at any time.
        steady = other.calibration_id is not None and other.calibration_id == calibration_id(self._run)
        steady = steady and not other.suspect and self._sweep.taken_at - other.sweep.taken_at < STEADY_FOR
        runs = turned_sweeps(self._store, other), self._both_passes
        before, after = (passes_of(sweeps, frequency_hz) for sweeps in runs)
        return other_reflections(before, after, frequency_hz, self._budget, recalibrated=not steady)

    def _has_this_hole(self, other: EarlierSweep) -> bool:
        """Whether the other run was turned through every hole, so that one of its sweeps is like this one."""
        run, then = self._run, self._store.runs.provenance(other.run_id)
        if any(each.stage or each.budget.joint_loss_db for each in (run.provenance, then)):
            return False
        turned = turned_sweeps(self._store, other)
        holes = {(each.angle_deg or 0) % 180 for each in turned if each.ports == self._sweep.ports}
        return holes >= _HOLES_DEG and (self._sweep.angle_deg or 0) % 180 in _HOLES_DEG

    def _latest_characterisation(self, serial: str | None) -> Characterisation | None:
        return self._characterisation(latest_characterisation(self._store, self._run, serial))

    def _series(self, other: EarlierSweep) -> list[tuple[Complex, Complex, Real]]:
        sweeps = turned_sweeps(self._store, other) if has_a_series(other) else []
        return list(filter(None, map(self._shared, sweeps)))

    def _shared(self, before: SweepRecord) -> tuple[Complex, Complex, Real] | None:
        """Both sweeps at the later one's frequencies that the earlier spans, and those frequencies."""
        after = self._sweep
        spanned = (after.frequency_hz >= before.frequency_hz[0]) & (
            after.frequency_hz <= before.frequency_hz[-1]
        )
        frequency_hz = after.frequency_hz[spanned]
        if not same_hookup(before, after) or min(len(frequency_hz), len(before.s)) < _FEWEST_POINTS:
            return None
        return _on_grid(before, frequency_hz), after.s[spanned], frequency_hz

    @cached_property
    def _reference(self) -> Characterisation | None:
        return self._given or (self._characterisation(self._uid) if self._sweep.s.shape[-1] == 4 else None)

    def _characterisation(self, uid: str | None) -> Characterisation | None:
        analysis = self._store.runs.analysis(uid) if uid else None
        return analysis.assessment.extraction.characterisation if analysis else None

    @cached_property
    def _behind_anchor(self) -> Characterisation | None:
        """The last anchor under this calibration tells feeds apart, even if it is no longer in force."""
        run, reference = self._run, self._reference
        if reference is None or has_anchor(reference):
            return reference
        last = self._store.anchors.last(CheckSeries(run.station, run.reference, run.simulated, self._uid))
        if not (last and last.sound and last.calibration_id == calibration_id(run)):
            return None
        analysis = self._store.runs.analysis(last.analysis_uid)
        anchor = analysis.assessment.extraction.anchor if analysis else None
        return anchored(reference, anchor) if anchor else None


def calibration_id(run: Run) -> int | None:
    return run.provenance.calibration.id if run.provenance.calibration else None


def latest_characterisation(store: Store, run: Run, serial: str | None) -> str | None:
    """The uid of its analysis."""
    found = serial and store.search.characterisation(serial, simulated=run.simulated)
    return found[1] if found else None


def same_hookup(one: SweepRecord, other: SweepRecord) -> bool:
    """Whether the same things could have been connected for both: an angle of a pair serves as a bolting."""
    kinds = CONNECTIONS[one.connection], CONNECTIONS[other.connection]
    return one.s.shape[1:] == other.s.shape[1:] and kinds[0].joined == kinds[1].joined


def passes_of(sweeps: Sequence[SweepRecord], frequency_hz: Real) -> list[Pass]:
    """The turned sweeps of a 2-port analyser that have the run's own part, by the receiver's port."""
    own = [s for s in sweeps if CONNECTIONS[s.connection].turned and not s.third and s.s.shape[-1] == 2]
    passes = ([s for s in own if s.ports == ports] for ports in dict.fromkeys(s.ports for s in own))
    return [
        Pass(
            np.array([_on_grid(s, frequency_hz) for s in each]), np.array([s.angle_deg or 0.0 for s in each])
        )
        for each in passes
    ]


def sampled(sweep: SweepRecord, frequency_hz: Real) -> Complex:
    """At these frequencies, with NaN where it was not swept, or everywhere if it has too few points."""
    if len(sweep.s) < _FEWEST_POINTS:
        return np.full((len(frequency_hz), *sweep.s.shape[1:]), np.nan, dtype=complex)
    sample = _on_grid(sweep, frequency_hz)
    sample[(frequency_hz < sweep.frequency_hz[0]) | (frequency_hz > sweep.frequency_hz[-1])] = np.nan
    return sample


def has_a_series(other: EarlierSweep) -> bool:
    kind = CONNECTIONS[other.sweep.connection]
    return kind.turned or kind.characterises


def _on_grid(sweep: SweepRecord, frequency_hz: Real) -> Complex:
    places = np.searchsorted(sweep.frequency_hz[:-1], frequency_hz)
    if np.array_equal(sweep.frequency_hz[places], frequency_hz):
        return sweep.s[places]
    # SciPy is slow to load, and is needed only when the sequence changes.
    from scipy.interpolate import make_interp_spline

    return np.asarray(make_interp_spline(sweep.frequency_hz, np.nan_to_num(sweep.s), k=5)(frequency_hz))
