"""Holding imported files against their unit's own runs, be those earlier or later."""

from dataclasses import replace

from bench.analysis.results import Characterisation
from bench.exchange.merged_units import label_of
from bench.live.identity.retest import Retest
from bench.records.journal import LIMIT_MISSED, RETEST, UNLIKE_BEFORE, JournalEntry
from bench.records.run import Run, StoredRun, now
from bench.store.admission import ReasonNeeded
from bench.store.store import Store
from bench.verdict.dispositions import in_force


class OwnRuns:
    """For one run that has its final date, and is not stored yet."""

    def __init__(self, store: Store, stored_run: StoredRun, reference: Characterisation | None) -> None:
        run = stored_run.run
        self._store, self._retest = store, Retest(store, reference)
        decisions = in_force(store.decisions.of_unit(run.dut, simulated=run.simulated))
        reworks = [each.at for each in decisions if each.kind == "reworked" and each.at >= run.started_at]
        #: The ids of the later passes whose limits it misses, with no rework between.
        self.later_passes: list[int] = []
        journal = []
        for entry in stored_run.journal:
            passed = store.runs.id_of(entry.cause or "") if entry.kind == LIMIT_MISSED else None
            if not passed or (at := store.runs.load(passed).sweeps[-1].taken_at) <= run.started_at:
                journal.append(entry)
            elif all(rework > at for rework in reworks):
                self.later_passes.append(passed)
        findings = stored_run.analyses[-1].assessment.extraction.findings
        errors = [each for each in findings if each.severity == "error"]
        #: In words. Files from before a rework are not expected to be like the part as it is.
        self.unlike = None if reworks else self._retest.warning(stored_run, errors)
        if self.unlike:
            journal.append(JournalEntry(now(), run.operator, UNLIKE_BEFORE, self.unlike))
        #: With what has been found.
        self.stored_run = replace(stored_run, journal=tuple(journal))

    def require_reason(self) -> None:
        """It stands in for the label, which nobody can read. A failure is never kept out for want of one."""
        run, kinds = self.stored_run.run, {entry.kind for entry in self.stored_run.journal}
        failed = self.stored_run.analyses[-1].assessment.verdict in ("fail", "marginal-fail")
        if (
            self.unlike
            and not (failed or kinds & {RETEST, LIMIT_MISSED})
            and self._store.parts.of_lot(run.lot)
        ):
            raise ReasonNeeded(f"{self.unlike} See that the files are this part's.")

    def warn_the_passes(self, run: Run) -> None:
        """Once it is stored, as `run`. A later pass is warned as if it had come second."""
        remarks = self._retest.remarks_on_passes(replace(self.stored_run, run=run)) if self.unlike else []
        for remark in remarks:
            other = self._store.runs.load(remark.run_id)
            kind = UNLIKE_BEFORE if other.sweeps[-1].taken_at > run.started_at else remark.kind
            if all(each.kind != kind for each in other.journal):
                entry = JournalEntry(now(), run.operator, kind, remark.text, label_of(run.uid))
                self._store.runs.add_entry(remark.run_id, entry)
