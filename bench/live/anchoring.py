"""The anchor that is in force on a station, and when the next is due."""

from dataclasses import replace

from bench.analysis.checks.anchors import REFERENCE_CHANGED
from bench.analysis.checks.mounted import mounted_reference
from bench.analysis.methods.near_side import serves
from bench.evaluation import StoredReference, find_reference, moved_reference
from bench.live.breaks import first_break
from bench.live.drift import Drift
from bench.live.shift import Shift
from bench.records.journal import NOT_ANCHORED, JournalEntry
from bench.records.result import measurement_of
from bench.records.run import AnalysisRecord, AnchorUsed, Run, StoredRun, now
from bench.settings import LineRules
from bench.store.anchors import AtTheBench, LastAnchor
from bench.store.checks import CheckSeries
from bench.store.store import Store
from bench.verdict.anchoring import NO_ANCHOR_FOLLOWED
from bench.verdict.assessment import as_designed
from sequences.operator import Notice

#: The stored references that are tried, the latest first, to name the one that is mounted.
_MOST_REFERENCES = 20
_TOO_OLD = "the last anchor is too old"


class Anchoring:
    """For the station, characterisation and calibration of one run."""

    def __init__(self, store: Store, rules: LineRules, run: Run, shift: Shift) -> None:
        bench = run.provenance
        self._store, self._rules, self._run, self._shift = store, rules, run, shift
        self._series = CheckSeries(
            run.station, run.reference, run.simulated, bench.against.uid if bench.against else None
        )
        self._calibration_id = bench.calibration.id if bench.calibration else None
        self.drift = Drift(store, rules, run, shift)

    def applied_to(self, reference: StoredReference, *, afresh: str | None) -> StoredReference:
        """With the anchor and the recent loss in force. `afresh` is a reason to trust no earlier anchor."""
        self.drift.require_possible_setting(reference.characterisation)
        last = self._store.anchors.last(self._series)
        disturbed = afresh or (last and self._why_disturbed(last))
        if disturbed:
            self.warn_of_the_unfollowed()
        stale = disturbed or self._why_stale(last)
        anchor = self._anchor_of(last) if last and not stale else None
        reference = reference.under(self._store, anchor, self.drift.recent_loss_db())
        if last and anchor and self._feeds_since(last) + 1 >= self._rules.anchor_every:
            return replace(reference, anchor_due=f"one feed in {self._rules.anchor_every} is to be an anchor")
        return replace(reference, anchor_due=stale or reference.anchor_due)

    def after_any_break(self, reference: StoredReference) -> StoredReference:
        """To be asked after each sweep, since a break may come at any prompt. It ends the last anchor."""
        if (why := self._break()) is None:
            return reference
        self._warn_at_a_break(why)
        if reference.anchor is None:
            return reference
        return replace(reference.under(self._store, None, reference.recent_loss_db), anchor_due=why)

    def awaits_an_anchor(self) -> bool:
        """Whether one that is taken now would vouch for any feed."""
        if why := self._break(AtTheBench(now(), self._shift.name)):
            self._warn_at_a_break(why)
        return bool(self._store.anchors.unfollowed(self._series))

    def _break(self, *next_sweep: AtTheBench) -> str | None:
        """Since the first bolting of the last anchor. One that spans a break has seen two benches."""
        if (last := self._store.anchors.last(self._series)) is None:
            return None
        # There has been a break, or the anchor that fell due was declined. So few sweeps are ever read.
        if (now() - last.began_at).total_seconds() > self._rules.anchor_max_age + self._rules.break_after:
            return _TOO_OLD
        sweeps = self._store.anchors.swept_since(self._series, last.began_at)
        return first_break(
            [*sweeps, *next_sweep], self._rules, in_a_sitting=bool(self._run.provenance.screened)
        )

    def _warn_at_a_break(self, why: str) -> None:
        if feeds := self.warn_of_the_unfollowed():
            message = (
                f"No anchor can now vouch for the last feeds ({feeds}), since {why}. They keep their "
                f"verdicts, with the warning {NOT_ANCHORED}. Before a break, end on a feed that is an anchor."
            )
            self._shift.tell(Notice(message, "warning"))

    def moved_reference(self, analysis: AnalysisRecord) -> JournalEntry | None:
        return moved_reference(self._store, self._run, analysis, self._shift.name)

    def warn_of_the_unfollowed(self) -> int:
        """The reference may be put right before the next anchor. Returns how many feeds are left without."""
        if run_ids := self._store.anchors.unfollowed(self._series):
            entry = JournalEntry(now(), self._shift.name, NOT_ANCHORED, NO_ANCHOR_FOLLOWED)
            self._store.runs.add_entries(run_ids, entry)
        return len(run_ids)

    def with_mounted_reference_named(
        self, analysis: AnalysisRecord, stored_run: StoredRun, reference: StoredReference
    ) -> AnalysisRecord:
        """Where the reference has changed, looks for a stored one that the boltings fit."""
        assessment, extraction = analysis.assessment, analysis.assessment.extraction
        if all(finding.code != REFERENCE_CHANGED for finding in extraction.findings):
            return analysis
        simulated = self._run.simulated
        others = {
            serial: other.characterisation
            for serial in self._store.search.references(simulated=simulated)[:_MOST_REFERENCES]
            if serial != self._run.reference
            and (other := find_reference(self._store, serial, simulated=simulated))
        }
        measurement = as_designed(measurement_of(stored_run), assessment.criteria)
        named = mounted_reference(
            measurement, assessment.criteria.budget, reference=reference.characterisation, others=others
        )
        findings = tuple(named if named and each.code == named.code else each for each in extraction.findings)
        return replace(
            analysis, assessment=replace(assessment, extraction=replace(extraction, findings=findings))
        )

    def _feeds_since(self, last: LastAnchor) -> int:
        return self._store.anchors.count_feeds(self._series, self._calibration_id, after=last.at)

    def _why_stale(self, last: LastAnchor | None) -> str | None:
        if last is None:
            return "this station has no anchor on this reference yet"
        if not last.sound:
            return "the last anchor found that the reference had changed"
        if run_id := self._store.anchors.failed_elsewhere(self._series, after=last.at):
            return f"run {run_id} has found that the reference had changed"
        if last.status != "complete":
            return f"the last anchor, run {last.run_id}, is {last.status}"
        if (now() - last.at).total_seconds() > self._rules.anchor_max_age:
            return _TOO_OLD
        return None

    def _why_disturbed(self, last: LastAnchor) -> str | None:
        if last.calibration_id != self._calibration_id:
            return "the analyser has been calibrated since the last anchor"
        if self._store.anchors.rearranged_since(self._series, last.at):
            return "the bench has been used for another test since the last anchor"
        return None

    def _anchor_of(self, last: LastAnchor) -> AnchorUsed | None:
        """None if the anchor was taken on other ports, or at frequencies that do not serve this sweep."""
        analysis, then, present = (
            self._store.runs.analysis(last.analysis_uid),
            last.provenance,
            self._run.provenance,
        )
        measured = analysis.assessment.extraction.anchor if analysis else None
        same_ports = (then.instrument, then.vna_ports) == (present.instrument, present.vna_ports)
        if not (measured and same_ports and serves(measured, self._run.sequence.sweep.frequency_hz)):
            return None
        return AnchorUsed(last.analysis_uid, last.dut, last.at)
