"""How far transmission has drifted under a calibration, and whether that stops the line.

Less missing power can only be the bench's doing, so one feed shows a gain. More may be the feeds' own, so it
takes several to stop the line, and only a new calibration can tell whose it is.
"""

from functools import cached_property

import numpy as np

from bench.analysis.checks.gain import CALIBRATE, GAIN, balance_u95_db, impossible_reference_loss
from bench.analysis.methods.drift import FIRST_FEEDS, RECENT_FEEDS, expected_loss_db, first_loss, recent_loss
from bench.analysis.methods.reference import pair_loss_db
from bench.analysis.passband import SUSPECT_LOSS_DB, quantile
from bench.analysis.results import Characterisation
from bench.errors import BenchFault, InputError
from bench.live.drift_doubts import excess_of, failed_by_a_fall, hidden_by_a_gain
from bench.live.shift import Shift
from bench.records.journal import SUSPECT, JournalEntry
from bench.records.run import AnalysisRecord, Run, now
from bench.settings import LineRules
from bench.store.drift import DriftHistory
from bench.store.store import Store

#: One lossy feed is common, and two in a row are no surprise.
_FEEDS_TO_SHOW_A_FALL = 3
#: Enough runs to hold that many feeds, with their retests and bench errors.
_RUNS_SEARCHED = 30


class Drift:
    """For the station and the calibration of one run."""

    def __init__(self, store: Store, rules: LineRules, run: Run, shift: Shift) -> None:
        self._store, self._run, self._shift, self._bound_db = store, run, shift, rules.max_drift_db
        self._history = DriftHistory(store.database, run)
        bench = run.provenance
        self._uid = bench.against.uid if bench.against else None
        self._applies = run.purpose == "measurement" and bool(run.reference) and bench.source != "replay"

    def require_no_stop(self) -> None:
        if self._applies and (stop := self._history.stop()):
            raise BenchFault(f"The bench has not been calibrated since run {stop[0]}. {stop[1]}")

    def require_possible_setting(self, reference: Characterisation) -> None:
        budget = self._run.provenance.budget
        if budget.reference_loss_db and (slip := impossible_reference_loss(pair_loss_db(reference), budget)):
            raise InputError(slip.message)

    def recent_loss_db(self) -> float:
        """The excess loss to expect of this feed."""
        losses_db = self._history.losses_db(self._uid, most=RECENT_FEEDS) if self._uid else []
        return recent_loss(losses_db) or 0.0

    def objection(self, analysis: AnalysisRecord) -> str | None:
        """Why nothing more may be measured under this calibration, if this run has shown that."""
        if not self._applies:
            return None
        errors = {each.code for each in analysis.assessment.extraction.findings if each.severity == "error"}
        if errors - {GAIN, "not-judged"}:
            return None
        why = self._of_a_feed(analysis, self._uid) if self._uid else self._of_a_pair(analysis)
        why = why or ("Transmission has risen above that of a lossless pair." if GAIN in errors else None)
        return why and f"{why} {CALIBRATE}"

    def consequences(self, analysis: AnalysisRecord, *, stopped: bool) -> list[tuple[int, JournalEntry]]:
        """What this run says about the feeds before it, as entries for their journals."""
        extraction, doubts = analysis.assessment.extraction, {}
        uid, excess_db, recent_db = self._uid, extraction.excess_loss_db, analysis.recent_loss_db or 0
        if stopped and extraction.characterisation and (uid := self._last_used):
            excess_db = quantile(pair_loss_db(extraction.characterisation)) - self._expected_db(uid)
            recent_db = recent_loss(self._history.losses_db(uid, most=RECENT_FEEDS)) or 0
        if not (self._applies and uid):
            return []
        if excess_db is not None and recent_db - excess_db > SUSPECT_LOSS_DB:
            doubts = hidden_by_a_gain(
                self._store,
                self._history,
                uid,
                excess_db=excess_db,
                first_db=self._first_db(uid),
                by=self._run,
            )
        elif stopped:
            doubts = failed_by_a_fall(
                self._store, self._history, uid, first_db=self._first_db(uid), by=self._run
            )
        return [
            (run_id, JournalEntry(now(), self._shift.name, SUSPECT, text, self._run.uid))
            for run_id, text in doubts.items()
            if all(entry.cause != self._run.uid for entry in self._store.runs.journal(run_id))
        ]

    def _of_a_feed(self, analysis: AnalysisRecord, uid: str) -> str | None:
        if (excess_db := excess_of(analysis)) is None:
            return None
        first_db = self._first_db(uid, analysis.assessment.extraction.excess_loss_db)
        allows = f"and the bench allows {self._bound_db:g} dB."
        if first_db - excess_db > self._bound_db:
            return f"Transmission has drifted by {first_db - excess_db:.2f} dB towards gain, {allows}"
        if excess_db - first_db > self._bound_db and (fall_db := self._fall_db(excess_db, first_db)):
            return (
                f"Transmission has drifted by {fall_db:.2f} dB towards loss, {allows} Or the last "
                f"{_FEEDS_TO_SHOW_A_FALL} feeds are all that lossy, and they will fail after a calibration."
            )
        return None

    def _fall_db(self, excess_db: float, first_db: float) -> float | None:
        """The least that the last feeds have lost, if all are past the bound and that is not settled."""
        in_a_row = {self._run.dut: excess_db}
        for feed in self._history.feeds(_RUNS_SEARCHED):
            if (loss_db := excess_of(self._store.runs.analysis(feed.analysis_uid))) is None:
                continue
            if feed.calibration_id != self._history.calibration_id:
                if loss_db - first_db > self._bound_db - SUSPECT_LOSS_DB:
                    return None
                break
            if loss_db - first_db <= self._bound_db:
                break
            in_a_row.setdefault(feed.dut, loss_db)
            if len(in_a_row) > _FEEDS_TO_SHOW_A_FALL:
                # The line has gone on, so the loss was found to be the feeds' own.
                return None
        if len(in_a_row) < _FEEDS_TO_SHOW_A_FALL or any(self._own(*each) for each in in_a_row.items()):
            return None
        return min(in_a_row.values()) - first_db

    def _own(self, dut: str, excess_db: float) -> bool:
        """Whether the feed lost as much under another calibration."""
        runs = self._history.under_other_calibrations(dut)
        losses_db = (excess_of(self._store.runs.analysis(run.analysis_uid)) for run in runs)
        return any(each is not None and abs(each - excess_db) <= SUSPECT_LOSS_DB for each in losses_db)

    def _of_a_pair(self, analysis: AnalysisRecord) -> str | None:
        """No drift is added back to a turned pair's loss, and a characterisation would make it the norm."""
        new = analysis.assessment.extraction.characterisation
        if not (new or any(each.quantity == "insertion_loss" for each in analysis.assessment.outcomes)):
            return None
        hides = "That would stay in the loss of every part measured by this run."
        if new and (gain_db := self._gain_of_this_pair_db(new)):
            moved = f"{abs(gain_db):.2f} dB {'less' if gain_db > 0 else 'more'}"
            return f"This pair loses {moved} than it first did under this calibration. {hides}"
        feed = self._history.last_sound_feed()
        if feed is None or (uid := feed.characterisation_uid) is None:
            return None
        gain_db = self._first_db(uid) - (recent_loss(self._history.losses_db(uid, most=RECENT_FEEDS)) or 0)
        if (abs(gain_db) if new else gain_db) <= SUSPECT_LOSS_DB:
            return None
        return f"The last feeds show that transmission has drifted by {abs(gain_db):.2f} dB. {hides}"

    def _gain_of_this_pair_db(self, new: Characterisation) -> float | None:
        """Since its first characterisation under this calibration, if that is beyond doubt."""
        for run in self._history.first_of_this_pair():
            old = self._characterisation(run.analysis_uid)
            if old and np.array_equal(old.frequency_hz, new.frequency_hz):
                gain_db = quantile(pair_loss_db(old)) - quantile(pair_loss_db(new))
                least_db = max(balance_u95_db(self._run.provenance.budget), SUSPECT_LOSS_DB / 2)
                return gain_db if gain_db > least_db or gain_db < -max(least_db, SUSPECT_LOSS_DB) else None
        return None

    def _first_db(self, uid: str, own_db: float | None = None) -> float:
        """The excess loss that drift counts from.

        The feeds may all be less lossy than the part that the reference was characterised with. So it is that
        of the first feeds under this calibration, as far as a passive pair could give it.
        """
        losses_db = self._history.losses_db(uid, most=FIRST_FEEDS, earliest=True)
        first_db = first_loss(losses_db or [own_db or 0.0])
        if first_db > -SUSPECT_LOSS_DB / 2:
            return first_db
        lossless_db = -self._expected_db(uid)
        has_gain = first_db < lossless_db - balance_u95_db(self._run.provenance.budget)
        return 0.0 if has_gain else max(first_db, lossless_db)

    def _expected_db(self, uid: str) -> float:
        reference, budget = self._characterisation(uid), self._run.provenance.budget
        return quantile(expected_loss_db(pair_loss_db(reference), budget)) if reference else np.inf

    def _characterisation(self, uid: str) -> Characterisation | None:
        analysis = self._store.runs.analysis(uid)
        return analysis.assessment.extraction.characterisation if analysis else None

    @cached_property
    def _last_used(self) -> str | None:
        """The uid of the characterisation that served this reference's last feed."""
        return next((feed.characterisation_uid for feed in self._history.feeds(1)), None)
