"""A run in progress: the engine's recorder, over the store and the checks."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bench.analysis.checks.boltings import untouched
from bench.errors import BenchFault
from bench.evaluation import StoredReference
from bench.live.events import Recorded
from bench.live.identity.first_sweep import begun_again_text
from bench.live.identity.labels import Remark, label_was_read
from bench.live.identity.own_sweeps import OPENS_THE_JOINT
from bench.live.identity.pauses import since_the_pause
from bench.live.identity.recent_feeds import remarks_on_other_numbers
from bench.live.objections import CABLES_ARE_RIGHT, LABEL, PORTS_ARE_RIGHT, Objections
from bench.live.run_checks import RunChecks
from bench.live.shift import Shift, taken_over
from bench.live.slipped import since_the_slip, slip_text
from bench.records.calibration import CalibrationRecord
from bench.records.journal import (
    BEGUN_AGAIN,
    CABLES_CHANGED,
    CABLING_CONFIRMED,
    LABEL_CONFIRMED,
    LIKE_ANOTHER,
    PART_QUERIED,
    PORT_CONFIRMED,
    RECABLED,
    SHIFT,
    SLIPPED,
    UNLIKE_BEFORE,
    WRONG_PORT,
    JournalEntry,
    last_to_take_over,
)
from bench.records.result import Result
from bench.records.run import AnalysisRecord, StoredRun, SweepRecord, now
from bench.store.store import Store
from sequences.engine import Objection
from sequences.model import Step
from sequences.operator import Notice, Operator

if TYPE_CHECKING:
    import skrf

_log = logging.getLogger(__name__)

_CABLES_CHANGED = (
    "The wave first arrived at the wrong port, and no longer did at the retake, so the cables were changed. "
    "If they were right at first, the part is of the wrong hand."
)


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
        self._checks = RunChecks(store, stored_run, reference)
        self._review()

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
        if self._found.port_doubt and step == self._objections.of(self._found.port_doubt.finding).step:
            self.note(
                RECABLED,
                slip_text(self.stored_run, self._found.port_doubt.finding.message.split(". ")[0] + "."),
            )
        most = max(step.kind.port_counts)
        s = np.array(sweep.s[:, :most, :most], dtype=complex)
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
        if step.kind.takes_boltings and any(
            finding.code in OPENS_THE_JOINT for finding in self._found.errors
        ):
            # Power that goes missing again after re-seating is the part's own, and a notch may
            # move. Only both boltings show that, so where they clear each other the new one is added.
            added = replace(record, step=len(self.steps))
            both = self._with(added)
            doubt = self._checks.identity_doubt(both)
            record = record if self._checks.own_errors(both) or (doubt and not doubt.label_settles) else added
        self._commit(record)
        errors = ", ".join(finding.code for finding in self._found.errors) or "none"
        run_id = self.stored_run.run.id
        _log.info("Run %d: stored %s, %d points. Errors so far: %s", run_id, step.name, len(s), errors)
        self._ui.tell(Recorded(since_the_slip(self.stored_run), self.steps))
        self.warn_if_unlike_before()

    def _commit(self, record: SweepRecord) -> None:
        """With what the journal must say if the sweep answers an objection."""
        crossed = self._found.crossed
        if (
            self._found.exchange
            and record.step == self._objections.of(self._found.exchange.doubt.finding).step.index
        ):
            self.note(
                PART_QUERIED, f"Swept again after this query: {self._found.exchange.doubt.finding.message}"
            )
        if self._found.query and record.step == self._objections.of(self._found.query).step.index:
            self._checks.retest.asked = True
        question = self._found.doubt.finding if self._found.doubt else self._found.query
        whole = question and self._checks.retest.is_about_both_passes(question)
        again = question and whole and record.step == self._objections.of(question).step.index
        run = self._store.runs.add_sweep(self.stored_run.run, record, self._shift.name)
        self.stored_run = replace(self._with(record), run=run)
        if again:
            self._begin_again("they may be of another part")
        self._review()
        if self._found.exchange and self._found.exchange.first_part_is_back:
            self._begin_again("a retake showed the first part on the bench")
        if crossed and not self._found.crossed:
            self.note(CABLES_CHANGED, _CABLES_CHANGED)

    def _begin_again(self, why: str) -> None:
        self.note(BEGUN_AGAIN, text := begun_again_text(self.stored_run, why))
        self._ui.tell(Notice(text, "warning"))
        self._review()

    def warn_if_unlike_before(self) -> None:
        """Not while a question is open, since a retake may yet bring the right part."""
        stored_run, retest = since_the_slip(self.stored_run), self._checks.retest
        if self._found.doubt or self._found.query:
            return
        if text := retest.warning(stored_run, self._found.errors):
            # These first: once the run has its own entry, it is not compared again.
            self._note_in_others(retest.remarks_on_passes(stored_run))
            self.note(UNLIKE_BEFORE, text)
            advice = "" if label_was_read(stored_run.journal) else " If it is another part, tell an engineer."
            self._ui.tell(Notice(text + advice, "warning"))
        elif text := self._checks.likeness_left_open(stored_run):
            self.note(LIKE_ANOTHER, text)

    def objections(self) -> list[Objection]:
        return self._objections.open()

    @property
    def _objections(self) -> Objections:
        return Objections(self.stored_run, self.steps, self._found)

    def overrule(self, objection: Objection, answer: str) -> None:
        if answer == CABLES_ARE_RIGHT.key:
            self.note(
                CABLING_CONFIRMED, "The operator confirmed the cables, so the wrong hand is the part's."
            )
        elif answer == PORTS_ARE_RIGHT.key:
            self.note(PORT_CONFIRMED, f"The ports were confirmed after this query: {objection.message}")
            self._review()
        elif objection.code == WRONG_PORT:
            self.note(WRONG_PORT, objection.message)
            self._review()
        elif answer == LABEL:
            if self._found.exchange:
                self._begin_again("the label was read")
            reference = self.reference.characterisation if self.reference else None
            lately = since_the_pause(since_the_slip(self.stored_run))
            self._note_in_others(remarks_on_other_numbers(self._store, lately, reference))
            self.note(LABEL_CONFIRMED, f"The label was confirmed after this query: {objection.message}")
            self._review()
            self.warn_if_unlike_before()
        elif objection.optional:
            self._checks.retest.asked = True
            self._review()
            self.warn_if_unlike_before()
        elif self._found.doubt and objection.message == self._found.doubt.finding.message:
            # The run's own sweeps do not show this, so its analyses learn it from the journal.
            self.note(objection.code, objection.message)
        else:
            self.note("kept", f"Kept {objection.step.name} in spite of {objection.code}.")

    def _note_in_others(self, remarks: Iterable[Remark]) -> None:
        # Not the run's own uid, or its recovery as an anchor would end a suspicion.
        cause = f"label of {self.uid}"
        for remark in remarks:
            entry = JournalEntry(now(), self._shift.name, remark.kind, remark.text, cause)
            self._store.runs.add_entry(remark.run_id, entry)
            if remark.told:
                self._ui.tell(Notice(remark.told, "warning"))

    def forget_turned_steps(self, why: str) -> None:
        self.note(SLIPPED, slip_text(self.stored_run, why))
        self._review()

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
        return replace(Result.of(self.stored_run), remarks=tuple(self._found.errors))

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

    def _review(self) -> None:
        self._found = self._checks.on(since_the_slip(self.stored_run))

    def _with(self, sweep: SweepRecord) -> StoredRun:
        return replace(self.stored_run, sweeps=(*self.stored_run.sweeps, sweep))
