"""Holding imported files against their unit's own runs, be those earlier or later."""

from dataclasses import replace

from bench.analysis.results import Characterisation
from bench.exchange.unread_labels import awaits_its_label, hold_for_the_label
from bench.live.identity.retest import Retest
from bench.records.journal import LIMIT_MISSED, UNLIKE_BEFORE, JournalEntry
from bench.records.run import Run, StoredRun, now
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
            found = replace(stored_run, journal=tuple(journal))
            journal += filter(None, [hold_for_the_label(store, found, run.operator)])
        #: With what has been found.
        self.stored_run = replace(stored_run, journal=tuple(journal))

    def warn_the_passes(self, run: Run) -> list[int]:
        """Once it is stored, as `run`. A later pass is treated as if it had come second.

        Gives the ids of the runs that now wait for their label, this one included.
        """
        store, waiting = self._store, [run.id] * awaits_its_label(self.stored_run)
        remarks = self._retest.remarks_on_passes(replace(self.stored_run, run=run)) if self.unlike else []
        for remark in remarks:
            other = store.runs.load(remark.run_id)
            later = other.sweeps[-1].taken_at > run.started_at
            kind = UNLIKE_BEFORE if later else remark.kind
            if all(each.kind != kind for each in other.journal):
                store.runs.add_entry(remark.run_id, replace(remark, kind=kind).entry(run.operator, run.uid))
            # A characterisation is sound whichever part was its mate, and other runs rest on it.
            held = later and not other.analyses[-1].characterises
            if held and (hold := hold_for_the_label(store, other, run.operator)):
                store.runs.add_entry(remark.run_id, hold)
                waiting.append(remark.run_id)
        return waiting
