"""A run in progress: the engine's recorder, over the store and the checks."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bench.analysis.checks.boltings import untouched
from bench.analysis.checks.review import check
from bench.analysis.results import Finding
from bench.errors import BenchFault
from bench.evaluation import CABLING_CONFIRMED, NOT_CHANGED, OVERRIDE, StoredReference, criteria_of
from bench.live.events import Recorded
from bench.records.result import Result, measurement_of
from bench.records.run import AnalysisRecord, JournalEntry, StoredRun, SweepRecord, now
from bench.store.store import Store
from bench.verdict.assessment import as_designed
from sequences.engine import Objection
from sequences.model import Step
from sequences.operator import Choice, Operator

if TYPE_CHECKING:
    import skrf

_CABLES_ARE_RIGHT = Choice("fail", "The cables are right: fail the part")


class Recording:
    """`stored_run` mirrors what has been committed, and nothing else."""

    def __init__(
        self,
        store: Store,
        stored_run: StoredRun,
        reference: StoredReference | None,
        operator: str,
        ui: Operator,
        connect: Callable[[StoredRun, Step], None],
    ) -> None:
        self.stored_run, self.reference = stored_run, reference
        self._store, self._operator, self._ui, self._connect = store, operator, ui, connect
        self._predecessor = self._last_sweep_of_another_part()
        self._findings = self._errors(stored_run)

    @property
    def steps(self) -> tuple[Step, ...]:
        """The sequence's steps, and any boltings that were added to them."""
        plan = self.stored_run.run.sequence.plan
        count = max((sweep.step + 1 for sweep in self.stored_run.sweeps), default=0)
        return (*plan, *(Step(index, "single") for index in range(len(plan), count)))

    def taken(self) -> list[Step]:
        steps = self.steps
        return [steps[sweep.step] for sweep in self.stored_run.sweeps]

    def prepare(self, step: Step) -> None:
        self._connect(self.stored_run, step)

    def record(self, step: Step, sweep: skrf.Network, position_deg: float | None) -> None:
        frequency_hz = np.array(sweep.f, dtype=float)
        earlier = self.stored_run.sweeps[0].frequency_hz if self.stored_run.sweeps else frequency_hz
        if len(earlier) != len(frequency_hz) or not np.allclose(earlier, frequency_hz, rtol=1e-9, atol=0):
            raise BenchFault("The analyser's frequencies are not those of the run's earlier sweeps.")
        s = np.array(sweep.s[:, :2, :2] if step.connection == "load" else sweep.s, dtype=complex)
        record = SweepRecord(
            step.index, step.connection, step.angle_deg, step.third, position_deg, now(), frequency_hz, s
        )
        if step.connection == "single" and any(finding.code == "bad-joint" for finding in self._findings):
            # Power that goes missing again after re-seating is the part's own loss. Only both boltings
            # together show that, so where they clear each other the new one is added, not substituted.
            added = replace(record, step=len(self.steps))
            record = record if self._errors(self._with(added)) else added
        run = self._store.runs.add_sweep(self.stored_run.run, record)
        self.stored_run = replace(self._with(record), run=run)
        self._findings = self._errors(self.stored_run)
        self._ui.tell(Recorded(self.stored_run, self.steps))

    def objections(self) -> list[Objection]:
        steps, current = self.steps, self.stored_run.current_sweeps
        kinds = {entry.kind for entry in self.stored_run.journal}
        settled = {"uncalibrated": OVERRIDE, "wrong-hand": CABLING_CONFIRMED}
        judges_hand = any(limit.quantity == "hand" for limit in self.stored_run.run.sequence.limits)
        # Two sweeps cannot say which of them is off. Where retaking the second did not help, a third will.
        stalemate = len(current) == 2 < len(steps) and sum(s.step == 1 for s in self.stored_run.sweeps) > 1
        return [
            Objection(
                steps[
                    current[finding.sweep].step
                    if finding.sweep is not None
                    else self.stored_run.sweeps[-1].step
                ],
                finding.code,
                finding.message,
                _CABLES_ARE_RIGHT if judges_hand and finding.code == "wrong-hand" else None,
            )
            for finding in self._findings
            if settled.get(finding.code) not in kinds and not (stalemate and finding.code == "wrong-angle")
        ]

    def overrule(self, objection: Objection, answer: str) -> None:
        if answer == _CABLES_ARE_RIGHT.key:
            self.note(
                CABLING_CONFIRMED, "The operator confirmed the cables, so the wrong hand is the part's."
            )
        elif objection.code == NOT_CHANGED:
            self.note(NOT_CHANGED, objection.message)
        else:
            self.note("kept", f"Kept {objection.step.name} in spite of {objection.code}.")

    def note(self, kind: str, text: str) -> None:
        entry = JournalEntry(now(), self._operator, kind, text)
        self._store.runs.add_entry([self.stored_run.run.id], entry)
        self.stored_run = replace(self.stored_run, journal=(*self.stored_run.journal, entry))

    def so_far(self) -> Result:
        return replace(Result.of(self.stored_run), remarks=tuple(self._findings))

    def conclude(self, analysis: AnalysisRecord) -> None:
        run = self._store.runs.add_analysis(self.stored_run.run, analysis)
        self.stored_run = replace(self.stored_run, run=run, analyses=(*self.stored_run.analyses, analysis))

    def _with(self, sweep: SweepRecord) -> StoredRun:
        return replace(self.stored_run, sweeps=(*self.stored_run.sweeps, sweep))

    def _errors(self, stored_run: StoredRun) -> list[Finding]:
        if not stored_run.sweeps:
            return []
        criteria = criteria_of(stored_run.run)
        reference = self.reference.characterisation if self.reference else None
        findings = check(
            as_designed(measurement_of(stored_run), criteria), criteria.budget, reference=reference
        )
        return [finding for finding in findings if finding.severity == "error"] + self._untouched(stored_run)

    def _untouched(self, stored_run: StoredRun) -> list[Finding]:
        """One connection has no angle to give away a sweep that was confirmed before the part was changed."""
        run, current = stored_run.run, stored_run.current_sweeps
        if run.provenance.source == "replay" or not self._connects_once:
            return []
        if len(current) > 1:
            before, message = (
                current[-2],
                f"{run.dut} has not been re-seated. Unbolt it and bolt it on again.",
            )
        elif self._predecessor:
            serial, before = self._predecessor
            message = f"The sweep is that of {serial}, which is still connected. Put {run.dut} in its place."
        else:
            return []
        same = untouched(before.s, current[-1].s, run.provenance.budget)
        return [Finding(NOT_CHANGED, "error", message, sweep=len(current) - 1)] if same else []

    @property
    def _connects_once(self) -> bool:
        return bool(self.stored_run.run.sequence.connections & {"single", "alone"})

    def _last_sweep_of_another_part(self) -> tuple[str, SweepRecord] | None:
        run = self.stored_run.run
        found = self._store.runs.last_sweep_before(run) if self._connects_once else None
        return found if found and found[0] != run.dut else None
