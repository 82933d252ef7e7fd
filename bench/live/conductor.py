"""Takes one run to its result, with any further boltings that the result calls for."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from itertools import count

from bench.analysis.checks.anchors import REFERENCE_CHANGED
from bench.evaluation import criteria_of, evaluate
from bench.live.anchoring import Anchoring
from bench.live.earlier_limits import missed_entries
from bench.live.events import Finished, Recorded
from bench.live.identity.sides import sides_entry
from bench.live.other_reference import anchor_after_all, reference_in_doubt
from bench.live.recording import NotTouched, Recording
from bench.records.analysis import MARGINAL, Assessment
from bench.records.journal import DRIFTED
from bench.records.result import Result, with_reference
from bench.records.run import OF_STANDARDS, AnalysisRecord
from bench.settings import LineRules
from bench.store.store import Store
from bench.verdict.anchoring import lacks_anchor
from sequences.engine import Engine
from sequences.operator import Choice, Notice, Operator, Prompt, ask

_RESEAT = Choice("reseat", "Sweep again, turned")
_ACCEPT = Choice("next", "Accept this result")
_DO_WITHOUT = Choice("next", "Do without")
_IS_AN_ANCHOR = "This is an anchor, which checks the reference. One is due, since"
#: It takes three boltings to tell a changed reference from one odd bolting.
_TO_CONFIRM_A_CHANGE = 3
#: The last feeds' extra loss stands out from the scatter between sound feeds, about 0.01 dB.
_SHARED_LOSS_DB = 0.015


@dataclass(frozen=True)
class RunOptions:
    """How a run is conducted."""

    #: Offer to re-seat a doubtful part, and to skip one.
    on_line: bool = False
    #: Has the last word on the analysis before it is stored.
    review: Callable[[AnalysisRecord], AnalysisRecord] = lambda analysis: analysis
    #: A reason to trust no earlier anchor.
    anchor_afresh: str | None = None


@dataclass(kw_only=True)
class Conductor:
    store: Store
    rules: LineRules
    #: Analyses a run of standards and stores the result, in place of what is done for a part.
    conclude_standards: Callable[[Recording], None]
    recording: Recording
    engine: Engine
    ui: Operator
    options: RunOptions
    anchoring: Anchoring
    #: Turns a pause or a fault in the middle of a sweep into RunInterrupted.
    interruptible: Callable[[], AbstractContextManager[None]]
    #: The operator has been asked for another bolting of this part, and has not given it.
    declined: bool = False

    def complete(self) -> Result:
        with self.interruptible():
            self._conclude()
        # A part that has a verdict is no longer one that was scanned by mistake.
        self.engine.skippable = False
        return self._with_further_boltings(anchor_wanted=None)

    def close_with_anchor(self, *, still_mounted: bool) -> Result:
        """Ask for a second bolting of a feed that already has its verdict."""
        if not still_mounted:
            self.engine.forget_mounting()
        self.recording.reload()
        self.ui.tell(Recorded(self.recording.stored_run, self.recording.steps))
        return self._with_further_boltings("One last anchor vouches for the feeds since the one before.")

    @property
    def has_anchor(self) -> bool:
        return self._assessment.extraction.anchor is not None

    @property
    def can_anchor(self) -> bool:
        """Whether another bolting of this part could make an anchor."""
        run, assessment = self.recording.stored_run.run, self._assessment
        return (
            self.recording.reference is not None
            and run.purpose == "measurement"
            and run.provenance.source != "replay"
            and assessment.verdict != "error"
            and "hand" not in _shortfalls(assessment)
        )

    @property
    def _assessment(self) -> Assessment:
        return self.recording.stored_run.analyses[-1].assessment

    def _with_further_boltings(self, anchor_wanted: str | None) -> Result:
        """A verdict that waits for an anchor is stored, but is not shown until that has been settled."""
        tries, shown = 0, False
        while not self.declined:
            wanted = anchor_wanted or self._why_a_second_bolting()
            if self._change_is_unconfirmed():
                prompt = self._optional(
                    "The two boltings do not agree, and a third will tell why. Change nothing else."
                )
            elif self._is_doubtful():
                self.ui.tell(Finished(Result.of(self.recording.stored_run)))
                prompt, shown = self._reseat_prompt(), True
            elif wanted and self.can_anchor and not self.has_anchor and tries < 2:
                prompt = self._optional(wanted, again=tries > 0 or len(self.recording.steps) > 1)
                tries += 1
            else:
                break
            if ask(self.ui, prompt) == _RESEAT.key:
                self._bolt_again(prompt)
                shown = False
            else:
                self.declined = True
                # The run may have been put in doubt while the prompt was open.
                self.recording.reload()
        reference = self.recording.reference
        result = with_reference(
            Result.of(self.recording.stored_run), reference.characterisation if reference else None
        )
        if not shown:
            self.ui.tell(Finished(result))
        return result

    def _bolt_again(self, prompt: Prompt) -> None:
        with self.interruptible():
            # An unconfirmed change must not be asked about for ever, so there the bench objects instead.
            may_be_untouched = prompt.optional and not self._change_is_unconfirmed()
            if self._sweep_again(prompt, may_be_untouched=may_be_untouched):
                self._conclude()

    def _sweep_again(self, prompt: Prompt, *, may_be_untouched: bool) -> bool:
        """Whether the sweep was kept."""
        assert prompt.step is not None
        self.recording.may_be_untouched = may_be_untouched
        try:
            self.engine.take(prompt.step)
        except NotTouched:
            self.recording.note("not-turned", "A second bolting was confirmed, but the part was not touched.")
            return False
        finally:
            self.recording.may_be_untouched = False
        return True

    def _conclude(self) -> None:
        self.engine.walk()
        self._make_sure_of_the_reference()
        self.recording.warn_of_what_is_left_open()
        run, reference = self.recording.stored_run.run, self.recording.reference
        if run.purpose in OF_STANDARDS:
            self.conclude_standards(self.recording)
            return
        if reference and run.purpose == "measurement":
            reference = self.recording.reference = self.anchoring.after_any_break(reference)
        analysis = self._evaluate()
        if drifted := self.anchoring.drift.objection(analysis):
            # In the journal it stops the station until a calibration, and holds for every later analysis.
            self.recording.note(DRIFTED, drifted)
            analysis = self._evaluate()
        if entry := sides_entry(self.store, run, analysis):
            self.recording.note(*entry)
            analysis = self._evaluate()
        if reference:
            analysis = self.anchoring.with_mounted_reference_named(
                analysis, self.recording.stored_run, reference
            )
        analysis = self.options.review(analysis)
        entries = self.anchoring.drift.consequences(analysis, stopped=bool(drifted))
        entries = [
            *entries,
            *((run.id, e) for e in missed_entries(self.store, self.recording.stored_run, analysis)),
        ]
        moved = self.anchoring.moved_reference(analysis)
        self.recording.conclude(analysis, [*entries, (run.id, moved)] if moved else entries)
        if moved:
            self.ui.tell(Notice(moved.text, "warning"))

    def _evaluate(self) -> AnalysisRecord:
        stored_run = self.recording.stored_run
        return evaluate(stored_run, criteria_of(stored_run.run), self.recording.reference, self.rules)

    def _make_sure_of_the_reference(self) -> None:
        """Before any verdict is stored: after another reference, it takes an anchor or the label."""
        recording = self.recording
        if (why := reference_in_doubt(self.store, recording.stored_run)) is None:
            return
        for tries in count():
            stored_run = recording.stored_run
            found = evaluate(stored_run, criteria_of(stored_run.run), recording.reference).assessment
            if found.extraction.anchor or found.verdict == "error":
                return
            prompt = self._optional(f"{_IS_AN_ANCHOR} {why}.", again=tries > 0 or len(recording.steps) > 1)
            hopeful = tries < 2 and "hand" not in _shortfalls(found)
            given = hopeful and ask(self.ui, prompt) == _RESEAT.key
            if not (given or anchor_after_all(self.ui, recording, why, prompt.step, hopeful=hopeful)):
                self.declined = True
                return
            if self._sweep_again(prompt, may_be_untouched=True):
                self.engine.walk()

    def _why_a_second_bolting(self) -> str | None:
        reference = self.recording.reference
        if not (reference and lacks_anchor(self._assessment)):
            return None
        if reference.anchor_due:
            return f"{_IS_AN_ANCHOR} {reference.anchor_due}."
        return "It is near its limit on axial ratio, so it needs a second bolting."

    def _change_is_unconfirmed(self) -> bool:
        errors = {each.code for each in self._assessment.extraction.findings if each.severity == "error"}
        return errors == {REFERENCE_CHANGED} and len(self.recording.steps) < _TO_CONFIRM_A_CHANGE

    def _is_doubtful(self) -> bool:
        run, shortfalls = self.recording.stored_run.run, _shortfalls(self._assessment)
        reference = self.recording.reference
        drifted = reference and (reference.recent_loss_db or 0) > _SHARED_LOSS_DB
        if drifted and self._assessment.verdict in MARGINAL:
            # The last feeds have all shown this loss, so no other bolting will take it away.
            shortfalls -= {"insertion_loss"}
        # A failed check is a bench error too, and is worth another bolting.
        on_the_part = run.verdict != "error" or "agreement" in shortfalls
        return (
            self.options.on_line
            and self.recording.reference is not None
            and on_the_part
            and len(self.recording.steps) < run.sequence.max_boltings
            and bool(shortfalls)
            and "hand" not in shortfalls
        )

    def _reseat_prompt(self) -> Prompt:
        step, boltings = self.recording.next_bolting, len(self.recording.steps)
        # A clear failure is worth one more bolting; a marginal one gains from each.
        worthwhile = self._assessment.verdict in MARGINAL or boltings == 1
        instruction = self.engine.instruction(step)
        gain = f"The result of {boltings + 1} boltings is surer." if worthwhile else "It is unlikely to help."
        # The same key always does the same, or a turned part would be accepted without its sweep.
        message = f"{instruction} {gain} Or accept this result."
        return Prompt("reseat", message, (_RESEAT, _ACCEPT), (_RESEAT if worthwhile else _ACCEPT).key, step)

    def _optional(self, why: str, *, again: bool = False) -> Prompt:
        step = self.recording.next_bolting
        if again:
            why = "The sweep shows no quarter turn, so there is no anchor yet."
            step = replace(step, angle_deg=self.recording.steps[0].turned_on().angle_deg)
        # A fixture that has not turned the part once will not do so the next time.
        unattended = _DO_WITHOUT if again else _RESEAT
        message = f"{self.engine.instruction(step)} {why}"
        return Prompt("reseat", message, (_RESEAT, _DO_WITHOUT), unattended.key, step, optional=True)


def _shortfalls(assessment: Assessment) -> set[str]:
    return {outcome.quantity for outcome in assessment.outcomes if outcome.verdict in (*MARGINAL, "fail")}
