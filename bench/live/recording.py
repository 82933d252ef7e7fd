"""A run in progress: the engine's recorder, over the store and the checks."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bench.analysis.checks import check
from bench.analysis.results import Finding
from bench.analysis.sameness import untouched
from bench.errors import BenchFault
from bench.evaluation import CABLING_CONFIRMED, NOT_CHANGED, OVERRIDE, Reference, criteria_of
from bench.live.events import Recorded
from bench.results.assessment import as_designed
from bench.results.records import AnalysisRecord, Dossier, JournalEntry, SweepRecord, now
from bench.results.result import Result, measurement_of
from bench.store.store import Store
from sequences.engine import Objection
from sequences.model import Step
from sequences.operator import Choice, Operator

if TYPE_CHECKING:
    import skrf

_CABLES_ARE_RIGHT = Choice("fail", "The cables are right: fail the part")


class Recording:
    """`dossier` mirrors what has been committed, and nothing else."""

    def __init__(
        self,
        store: Store,
        dossier: Dossier,
        reference: Reference | None,
        operator: str,
        ui: Operator,
        connect: Callable[[Dossier, Step], None],
    ) -> None:
        self.dossier, self.reference = dossier, reference
        self._store, self._operator, self._ui, self._connect = store, operator, ui, connect
        self._predecessor = self._last_sweep_of_another_part()
        self._findings = self._errors(dossier)

    @property
    def steps(self) -> tuple[Step, ...]:
        """The sequence's steps, and any boltings that were added to them."""
        plan = self.dossier.run.sequence.plan
        count = max((sweep.step + 1 for sweep in self.dossier.sweeps), default=0)
        return (*plan, *(Step(index, "single") for index in range(len(plan), count)))

    def taken(self) -> list[Step]:
        steps = self.steps
        return [steps[sweep.step] for sweep in self.dossier.sweeps]

    def prepare(self, step: Step) -> None:
        self._connect(self.dossier, step)

    def record(self, step: Step, sweep: skrf.Network, position_deg: float | None) -> None:
        frequency_hz = np.array(sweep.f, dtype=float)
        earlier = self.dossier.sweeps[0].frequency_hz if self.dossier.sweeps else frequency_hz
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
        run = self._store.runs.add_sweep(self.dossier.run, record)
        self.dossier = replace(self._with(record), run=run)
        self._findings = self._errors(self.dossier)
        self._ui.tell(Recorded(self.dossier, self.steps))

    def objections(self) -> list[Objection]:
        steps, current = self.steps, self.dossier.current_sweeps
        kinds = {entry.kind for entry in self.dossier.journal}
        settled = {"uncalibrated": OVERRIDE, "wrong-hand": CABLING_CONFIRMED}
        judges_hand = any(limit.quantity == "hand" for limit in self.dossier.run.sequence.limits)
        # Two sweeps cannot say which of them is off. Where retaking the second did not help, a third will.
        stalemate = len(current) == 2 < len(steps) and sum(s.step == 1 for s in self.dossier.sweeps) > 1
        return [
            Objection(
                steps[
                    current[finding.sweep].step if finding.sweep is not None else self.dossier.sweeps[-1].step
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
        self._store.runs.add_entry([self.dossier.run.id], entry)
        self.dossier = replace(self.dossier, journal=(*self.dossier.journal, entry))

    def so_far(self) -> Result:
        return replace(Result.of(self.dossier), remarks=tuple(self._findings))

    def conclude(self, analysis: AnalysisRecord) -> None:
        run = self._store.runs.add_analysis(self.dossier.run, analysis)
        self.dossier = replace(self.dossier, run=run, analyses=(*self.dossier.analyses, analysis))

    def _with(self, sweep: SweepRecord) -> Dossier:
        return replace(self.dossier, sweeps=(*self.dossier.sweeps, sweep))

    def _errors(self, dossier: Dossier) -> list[Finding]:
        if not dossier.sweeps:
            return []
        criteria = criteria_of(dossier.run)
        reference = self.reference.characterisation if self.reference else None
        findings = check(as_designed(measurement_of(dossier), criteria), criteria.budget, reference=reference)
        return [finding for finding in findings if finding.severity == "error"] + self._untouched(dossier)

    def _untouched(self, dossier: Dossier) -> list[Finding]:
        """One connection has no angle to give away a sweep that was confirmed before the part was changed."""
        run, current = dossier.run, dossier.current_sweeps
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
        return bool(self.dossier.run.sequence.connections & {"single", "alone"})

    def _last_sweep_of_another_part(self) -> tuple[str, SweepRecord] | None:
        run = self.dossier.run
        found = self._store.runs.last_sweep_before(run) if self._connects_once else None
        return found if found and found[0] != run.dut else None
