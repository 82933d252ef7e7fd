"""What the operator's answers to objections mean for a run's journal, and for those of other runs."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from bench.analysis.results import Characterisation, Finding
from bench.live.identity.first_sweep import begun_again_text
from bench.live.identity.labels import Remark, label_was_read
from bench.live.identity.own_sweeps import has_several_boltings
from bench.live.identity.pauses import since_the_pause
from bench.live.identity.recent_feeds import remarks_if_unanswered, remarks_on_other_numbers
from bench.live.identity.weak_doubts import left_open
from bench.live.objections import CABLES_ARE_RIGHT, PORTS_ARE_RIGHT, Objections
from bench.live.run_checks import RunChecks
from bench.live.shift import Shift
from bench.live.slipped import since_the_slip, slip_text
from bench.records.journal import (
    BEGUN_AGAIN,
    CABLES_CHANGED,
    CABLING_CONFIRMED,
    KEPT,
    LABEL_CONFIRMED,
    LIKE_ANOTHER,
    NOT_CHANGED,
    PART_QUERIED,
    PORT_CONFIRMED,
    RECABLED,
    UNLIKE_BEFORE,
    WRONG_PORT,
)
from bench.records.run import StoredRun
from bench.store.store import Store
from sequences.engine import Objection
from sequences.model import Step
from sequences.operator import LABEL, Notice, Operator

if TYPE_CHECKING:
    from bench.live.recording import Recording

_CABLES_CHANGED = (
    "The wave first arrived at the wrong port, and no longer did at the retake, so the cables were changed. "
    "If they were right at first, the part is of the wrong hand."
)


@dataclass(frozen=True)
class Answers:
    """For one run. A retake is an answer too."""

    recording: Recording
    checks: RunChecks
    store: Store
    shift: Shift
    ui: Operator

    def before_the_sweep(self, step: Step, objections: Objections, *, ask_again: bool) -> None:
        """`objections` are those that stand as it is taken, here and in `after_the_sweep`."""
        recording, found = self.recording, objections.found
        if found.port_doubt and step == objections.of(found.port_doubt.finding).step:
            seen = found.port_doubt.finding.message.split(". ")[0] + "."
            recording.note(RECABLED, slip_text(recording.stored_run, seen))
        if found.exchange and _answers(step, found.exchange.doubt.finding, objections):
            recording.note(
                PART_QUERIED, f"Swept again after this query: {found.exchange.doubt.finding.message}"
            )
        if found.query and not ask_again and _answers(step, found.query, objections):
            self.checks.has_asked(found.query)

    def after_the_sweep(self, step: Step, objections: Objections) -> None:
        """Once it is stored. This reviews the run."""
        recording, before = self.recording, objections.found
        question = before.doubt.finding if before.doubt else before.query
        if (
            question
            and self.checks.retest.is_about_both_passes(question)
            and _answers(step, question, objections)
        ):
            self._begin_again("they may be of another part")
        else:
            recording.review()
        if recording.found.exchange and recording.found.exchange.first_part_is_back:
            self._begin_again("a retake showed the first part on the bench")
        if before.crossed and not recording.found.crossed:
            recording.note(CABLES_CHANGED, _CABLES_CHANGED)

    def overrule(self, objection: Objection, answer: str) -> None:
        recording, found = self.recording, self.recording.found
        if answer == CABLES_ARE_RIGHT.key:
            text = "The operator confirmed the cables, so the wrong hand is the part's."
            recording.note(CABLING_CONFIRMED, text)
        elif answer == PORTS_ARE_RIGHT.key:
            recording.note(PORT_CONFIRMED, f"The ports were confirmed after this query: {objection.message}")
            recording.review()
        elif objection.code == WRONG_PORT:
            if objection.optional:
                self.checks.ports_left_open = True
            else:
                recording.note(WRONG_PORT, objection.message)
            recording.review()
        elif answer == LABEL or objection.optional:
            if answer == LABEL:
                self._confirm_the_label(objection)
            elif found.query:
                self.checks.has_asked(found.query)
            recording.review()
            self.warn_of_what_is_left_open()
        elif found.doubt and objection.message == found.doubt.finding.message:
            # The run's own sweeps do not show this, so its analyses learn it from the journal.
            recording.note(objection.code, objection.message)
        else:
            recording.note(KEPT, f"Kept {objection.step.name} in spite of {objection.code}.")

    def warn_of_what_is_left_open(self) -> None:
        """Not while a question is open, since a retake may yet bring the right part."""
        recording, retest, found = self.recording, self.checks.retest, self.recording.found
        noted = {entry.text for entry in recording.stored_run.journal}
        for query in (each for each in found.unanswered if left_open(each) not in noted):
            if query.code == NOT_CHANGED:
                self._note_in_others(remarks_if_unanswered(self.store, self._so_far, self._reference))
            recording.note(LIKE_ANOTHER, left_open(query))
            self.ui.tell(Notice(left_open(query), "warning"))
        if found.doubt or found.query:
            return
        stored_run = self._so_far
        if unlike := retest.warning(stored_run, found.errors):
            # These first: once the run has its own entry, it is not compared again.
            self._note_in_others(retest.remarks_on_passes(stored_run))
            recording.note(UNLIKE_BEFORE, unlike)
            advice = "" if label_was_read(stored_run.journal) else " If it is another part, tell an engineer."
            self.ui.tell(Notice(unlike + advice, "warning"))

    @property
    def _so_far(self) -> StoredRun:
        return since_the_slip(self.recording.stored_run).at_the_flanges()

    @property
    def _reference(self) -> Characterisation | None:
        return self.recording.reference.characterisation if self.recording.reference else None

    def _confirm_the_label(self, objection: Objection) -> None:
        recording = self.recording
        dead_end = recording.found.dead_end
        if recording.found.exchange:
            self._begin_again("the label was read")
        elif dead_end and objection.message.startswith(dead_end.message):
            self._begin_again("a retake did not help, and the label was read")
        lately = since_the_pause(since_the_slip(recording.stored_run))
        self._note_in_others(remarks_on_other_numbers(self.store, _as_it_stands(lately), self._reference))
        recording.note(LABEL_CONFIRMED, f"The label was confirmed after this query: {objection.message}")

    def _begin_again(self, why: str) -> None:
        self.recording.note(BEGUN_AGAIN, text := begun_again_text(self.recording.stored_run, why))
        self.ui.tell(Notice(text, "warning"))
        self.recording.review()

    def _note_in_others(self, remarks: Iterable[Remark]) -> None:
        for remark in remarks:
            self.store.runs.add_entry(remark.run_id, remark.entry(self.shift.name, self.recording.uid))
            if remark.told:
                self.ui.tell(Notice(remark.told, "warning"))


def _answers(step: Step, finding: Finding, objections: Objections) -> bool:
    return step.index == objections.of(finding).step.index


def _as_it_stands(stored_run: StoredRun) -> StoredRun:
    """A label vouches for the bolting that is on the bench, and the first may have been of another feed."""
    several = len(stored_run.current_sweeps) > 1 and has_several_boltings(stored_run)
    return replace(stored_run, sweeps=stored_run.sweeps[-1:]) if several else stored_run
