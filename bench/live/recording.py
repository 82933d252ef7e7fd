"""A run in progress: the engine's recorder, over the store and the checks."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bench.analysis.checks.boltings import untouched
from bench.analysis.measurement import Complex
from bench.errors import BenchFault
from bench.evaluation import StoredReference
from bench.live.answers import Answers
from bench.live.events import Recorded
from bench.live.identity.left_on import nothing_touched
from bench.live.identity.own_sweeps import OPENS_THE_JOINT
from bench.live.objections import Objections
from bench.live.run_checks import RunChecks
from bench.live.shift import Shift, taken_over
from bench.live.slipped import since_the_slip, slip_text
from bench.records.calibration import CalibrationRecord
from bench.records.journal import (
    SHIFT,
    SLIPPED,
    JournalEntry,
    last_to_take_over,
)
from bench.records.result import Result
from bench.records.run import AnalysisRecord, StoredRun, SweepRecord, now
from bench.store.store import Store
from sequences.engine import Objection
from sequences.model import Step
from sequences.operator import Operator

if TYPE_CHECKING:
    import skrf

_log = logging.getLogger(__name__)


class NotTouched(Exception):
    """An optional bolting was confirmed, and the sweep shows that the part has not been touched."""


class Recording:
    """`stored_run` mirrors what has been committed, and nothing else."""

    def __init__(
        self,
        store: Store,
        stored_run: StoredRun,
        reference: StoredReference | None,
        shift: Shift,
        ui: Operator,
        connect: Callable[[StoredRun, Step], None],
    ) -> None:
        self.stored_run = stored_run
        self._store, self._shift, self._ui, self._connect = store, shift, ui, connect
        #: The next sweep is an optional one, and is dropped if it shows that nothing was done.
        self.may_be_untouched = False
        self._label_is_due = False
        self._checks = RunChecks(store, stored_run, reference)
        self.review()

    @property
    def reference(self) -> StoredReference | None:
        return self._checks.reference

    @reference.setter
    def reference(self, reference: StoredReference | None) -> None:
        self._checks.reference = reference

    @property
    def uid(self) -> str:
        return self.stored_run.run.uid

    @property
    def steps(self) -> tuple[Step, ...]:
        """The sequence's steps, and any boltings that were added to them."""
        plan = self.stored_run.run.plan
        taken = {sweep.step: sweep for sweep in self.stored_run.sweeps}
        if not plan[-1].kind.takes_boltings:
            return plan
        # A bolting that is taken again is turned on, so each step follows the angle of the one before.
        steps: list[Step] = []
        for index in range(max(len(plan), max(taken, default=0) + 1)):
            step = plan[index] if index < len(plan) else Step(index, plan[-1].connection)
            if index in taken:
                step = replace(step, angle_deg=taken[index].angle_deg)
            elif steps:
                step = replace(step, angle_deg=steps[-1].turned_on().angle_deg)
            steps.append(step)
        return tuple(steps)

    @property
    def next_bolting(self) -> Step:
        return replace(self.steps[-1].turned_on(), index=len(self.steps))

    def taken(self) -> list[Step]:
        steps = self.steps
        return [steps[sweep.step] for sweep in since_the_slip(self.stored_run).sweeps]

    def last_swept(self) -> Step | None:
        sweeps = self.stored_run.sweeps
        return self.steps[sweeps[-1].step] if sweeps else None

    def prepare(self, step: Step) -> None:
        self._connect(self.stored_run, step)

    def record(self, step: Step, sweep: skrf.Network, position_deg: float | None) -> None:
        frequency_hz = np.array(sweep.f, dtype=float)
        earlier = self.stored_run.sweeps[0].frequency_hz if self.stored_run.sweeps else frequency_hz
        if len(earlier) != len(frequency_hz) or not np.allclose(earlier, frequency_hz, rtol=1e-9, atol=0):
            raise BenchFault("The analyser's frequencies are not those of the run's earlier sweeps.")
        s = _terms(sweep, step)
        record = SweepRecord(
            step=step.index,
            connection=step.connection,
            angle_deg=step.angle_deg,
            third=step.third,
            position_deg=position_deg,
            taken_at=now(),
            frequency_hz=frequency_hz,
            s=s,
            ports=step.ports,
        )
        if self.may_be_untouched and untouched(
            self.stored_run.sweeps[-1].s, s, self.stored_run.run.provenance.budget
        ):
            raise NotTouched
        if step.kind.takes_boltings and any(finding.code in OPENS_THE_JOINT for finding in self.found.errors):
            # Power that goes missing again after re-seating is the part's own, and a notch may
            # move. Only both boltings show that, so where they clear each other the new one is added.
            added = replace(record, step=len(self.steps))
            both = self._with(added)
            if not self._checks.own_errors(both):
                doubt = self._checks.identity_doubt(both)
                record = record if doubt and not doubt.label_settles else added
        step, objections = replace(step, index=record.step), self._objections
        self._answers.before_the_sweep(step, objections, ask_again=self._label_is_due)
        self._label_is_due = False
        run = self._store.runs.add_sweep(self.stored_run.run, record, self._shift.name)
        self.stored_run = replace(self._with(record), run=run)
        self._answers.after_the_sweep(step, objections)
        errors = ", ".join(finding.code for finding in self.found.errors) or "none"
        _log.info("Run %d: stored %s, %d points. Errors so far: %s", run.id, step.name, len(s), errors)
        self._ui.tell(Recorded(since_the_slip(self.stored_run), self.steps))
        self.warn_of_what_is_left_open()

    def warn_of_what_is_left_open(self) -> None:
        self._answers.warn_of_what_is_left_open()

    def objections(self) -> list[Objection]:
        return self._objections.open()

    @property
    def _answers(self) -> Answers:
        """Not kept, since a cycle of references would hold each run's sweeps in memory long after it."""
        return Answers(self, self._checks, self._store, self._shift, self._ui)

    @property
    def _objections(self) -> Objections:
        return Objections(self.stored_run, self.steps, self.found)

    def label_holds_for(self, sweep: skrf.Network) -> bool:
        run, last = self.stored_run.run, self.stored_run.sweeps[-1]
        holds = nothing_touched(last, replace(last, s=_terms(sweep, self.steps[last.step])), run)
        self._label_is_due = not holds
        return holds

    def overrule(self, objection: Objection, answer: str) -> None:
        self._answers.overrule(objection, answer)

    def forget_turned_steps(self, why: str) -> None:
        self.note(SLIPPED, slip_text(self.stored_run, why))
        self.review()

    def note(self, kind: str, text: str) -> None:
        entry = JournalEntry(now(), self._shift.name, kind, text)
        self._store.runs.add_entry(self.stored_run.run.id, entry)
        _log.info("Run %d: journal, %s: %s", self.stored_run.run.id, kind, text)
        self.stored_run = replace(self.stored_run, journal=(*self.stored_run.journal, entry))

    def note_any_change_of_shift(self) -> None:
        before = last_to_take_over(self.stored_run.journal) or self.stored_run.run.operator
        if self._shift.name != before:
            self.note(SHIFT, taken_over(self._shift.name, before))

    def reload(self) -> None:
        self.stored_run = self._store.runs.load(self.stored_run.run.id)

    def so_far(self) -> Result:
        return replace(Result.of(self.stored_run), remarks=tuple(self.found.errors))

    def conclude(
        self,
        analysis: AnalysisRecord,
        entries: Iterable[tuple[int, JournalEntry]] = (),
        calibration: CalibrationRecord | None = None,
    ) -> None:
        run = self._store.runs.add_analysis(
            self.stored_run.run, analysis, self._shift.name, entries, calibration
        )
        _log.info("Run %d: analysed. It is %s, with the verdict %s", run.id, run.status, run.verdict)
        # Deciding the run's standing may have added to its journal.
        analyses, journal = (*self.stored_run.analyses, analysis), self._store.runs.journal(run.id)
        self.stored_run = replace(self.stored_run, run=run, analyses=analyses, journal=journal)

    def review(self) -> None:
        """Brings `found` up to date with the sweeps and the journal."""
        self.found = self._checks.on(since_the_slip(self.stored_run))

    def _with(self, sweep: SweepRecord) -> StoredRun:
        return replace(self.stored_run, sweeps=(*self.stored_run.sweeps, sweep))


def _terms(sweep: skrf.Network, step: Step) -> Complex:
    most = max(step.kind.port_counts)
    return np.array(sweep.s[:, :most, :most], dtype=complex)
