"""Walks a run's steps: position, sweep, commit, check. Its position lives in the recorder, not here."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from typing import TYPE_CHECKING, NoReturn, Protocol

from drivers.errors import InstrumentError
from drivers.protocols import Analyser, Positioner
from sequences import staging
from sequences.instructions import Parts, instruction, on_coming_back, same_clamping, same_mounting
from sequences.model import Step
from sequences.operator import LABEL, PAUSE, Choice, Notice, Operator, Prompt, Swept, ask

if TYPE_CHECKING:
    import skrf

#: How often a step is taken again with nobody at the bench, before the run goes on with its finding.
UNATTENDED_RETAKES = 2

_SWEEP = Choice("confirm", "Sweep")
_RETAKE = Choice("retake", "Retake")
_KEEP = Choice("keep", "Keep it (the run cannot pass)")
_GO_ON = Choice("next", "Go on without looking")
_SKIP = Choice("skip", "Skip this part")


class Skipped(Exception):
    """The operator gave up this part."""


@dataclass(frozen=True)
class Objection:
    """A check's reason to take a step again."""

    step: Step
    code: str
    message: str
    #: An answer beside retaking and keeping, by which the operator settles what the data cannot.
    settlement: Choice | None = None
    #: It cannot stop the run, and the operator may go on without an answer.
    optional: bool = False

    @property
    def faults_the_angle(self) -> bool:
        return self.code == "wrong-angle"


class Recorder(Protocol):
    @property
    def uid(self) -> str:
        """What tells this run from all others."""

    @property
    def steps(self) -> tuple[Step, ...]: ...

    def taken(self) -> list[Step]:
        """The step of each committed sweep, oldest first."""

    def last_swept(self) -> Step | None:
        """The step of the latest sweep, even if that no longer counts as taken."""

    def prepare(self, step: Step) -> None:
        """Called once the operator has confirmed a step, before anything moves."""

    def record(self, step: Step, sweep: skrf.Network, position_deg: float | None) -> None:
        """Commit a sweep. It takes the place of any earlier one of that step, which stays stored."""

    def objections(self) -> list[Objection]:
        """What the checks hold against the sweeps so far."""

    def label_holds_for(self, sweep: skrf.Network) -> bool:
        """Whether this sweep, which is not stored, shows the bench as the latest one did.

        If not, the next sweep answers no question, since its label has yet to be read.
        """

    def overrule(self, objection: Objection, answer: str) -> None:
        """Note that the operator answered an objection with something other than a retake."""

    def forget_turned_steps(self, why: str) -> None:
        """From now on they count as not taken. Their sweeps stay stored."""


class Engine:
    def __init__(
        self,
        recorder: Recorder,
        parts: Parts,
        analyser: Analyser,
        operator: Operator,
        positioner: Positioner | None = None,
    ) -> None:
        self._recorder, self._parts, self._operator = recorder, parts, operator
        self._analyser, self._positioner = analyser, positioner
        #: Whether the operator may give the part up.
        self.skippable = False
        # Unknown at first, also on resuming, so that the first prompt spells out the whole connection.
        self._mounted: Step | None = None
        self._overruled: set[tuple[int, str]] = set()
        self._retakes: Counter[int] = Counter()
        #: What the operator is told about a homing that the next move begins with.
        self._homing_words = ""
        #: The latest sweep was taken because a label was confirmed on a bench that had changed.
        self._swept_for_the_label = False

    def walk(self) -> None:
        """Return when every step has a sweep and no objection is open. Raises Paused or Skipped."""
        while True:
            done = {step.index for step in self._recorder.taken()}
            objections = [
                o
                for o in self._recorder.objections()
                if self._overruled.isdisjoint({(o.step.index, o.code), (o.step.index, o.message)})
            ]
            waiting = [step for step in self._recorder.steps if step.index not in done]
            if self._positioner and (slip := self._check_position(self._positioner)):
                self._give_up_angles(slip)
            if self._positioner and (objections or waiting):
                self._ready_stage(self._positioner, objections[0].step if objections else waiting[0])
            if objections:
                self._settle(objections)
            elif waiting:
                self._advance(waiting[0], self._last_taken)
            else:
                return

    def take(self, step: Step) -> None:
        """Sweep a step that the operator has confirmed, and commit it."""
        stage, position_deg = self._positioner, None
        if stage:
            stage.note_cables_on()
        self._recorder.prepare(step)
        if stage and step.kind.turned and step.angle_deg is not None:
            position_deg = stage.move_to(step.angle_deg)
            # Only the sweep can show a stall. However the process ends before its check, the hold remains.
            stage.await_check(self._recorder.uid)
        self._recorder.record(step, self._analyser.sweep(), position_deg)
        if stage:
            self._check_position(stage)
        self._mounted, self._swept_for_the_label = step, False
        self._overruled = {entry for entry in self._overruled if entry[0] != step.index}
        done = {step.index for step in self._recorder.taken()}
        self._operator.tell(Swept(step, len(done), len(self._recorder.steps)))

    def instruction(self, step: Step) -> str:
        """What to do to get to this step from how the bench stands."""
        if self._positioner and self._mounted is None:
            last = self._recorder.last_swept()
            has_zero = any(same_clamping(step, each) for each in self._recorder.taken())
            words = on_coming_back(step, last, self._parts, has_zero=has_zero)
        else:
            words = instruction(step, self._mounted, self._parts, motorised=self._positioner is not None)
        if self._positioner and self._positioner.cables_off and not self._homing_words:
            return f"{staging.HOMED} {words}"
        return f"{words} {self._homing_words}" if self._homing_words and step.kind.turned else words

    def forget_mounting(self) -> None:
        """Another part may have been on the bench meanwhile."""
        self._mounted = None

    @property
    def _last_taken(self) -> Step | None:
        taken = self._recorder.taken()
        return taken[-1] if taken else None

    def _check_position(self, positioner: Positioner) -> Objection | None:
        """After a slip, even a retake or the way back could take the table beyond its limits."""
        slip = next((each for each in self._recorder.objections() if each.faults_the_angle), None)
        if slip:
            positioner.lose_reference()
        else:
            positioner.pass_check(self._recorder.uid)
        return slip

    def _give_up_angles(self, slip: Objection) -> NoReturn:
        # The check's guess at the cause, and its remedy, are for a part that is turned from hole to hole.
        seen = slip.message.split(". ")[0].split(", as if")[0].removesuffix(".") + "."
        self._recorder.forget_turned_steps(seen)
        raise InstrumentError(f"{seen} {staging.SLIPPED}")

    def _ready_stage(self, positioner: Positioner, step: Step) -> None:
        """Before the step's own prompt: cables are connected only while the table stands at its start."""
        homing, self._homing_words = positioner.homing_needed(), ""
        if homing and (homing.needs_consent or homing.after_mishap):
            staging.ask_to_home(self._operator, homing, step)
            positioner.home()
            self.forget_mounting()
        elif homing:
            self._homing_words = staging.HOMES_FIRST
        elif self._mounted:
            if not same_mounting(step, self._mounted):
                positioner.unwind()
        else:
            # A run that goes on with its own part and cables leaves the table where it is.
            to_connect = positioner.cables_off or not same_mounting(step, self._last_taken)
            if to_connect and (winding := positioner.winding()):
                staging.ask_to_turn_back(self._operator, winding, step)
                positioner.return_to_start()

    def _advance(self, step: Step, last: Step | None) -> None:
        if self._positioner and same_mounting(step, self._mounted):
            self.take(step)
            return
        redo = (Choice(_RETAKE.key, f"Retake {last.name}"),) if last else ()
        if self._confirm(step, redo) == _SWEEP.key:
            self.take(step)
        elif last and self._confirm(last, (Choice("cancel", "Do not retake"),)) == _SWEEP.key:
            self.take(last)

    def _confirm(self, step: Step, others: tuple[Choice, ...]) -> str:
        return self._ask(
            Prompt("step", self.instruction(step), (_SWEEP, *others, *self._ways_out), _SWEEP.key, step)
        )

    def _settle(self, objections: list[Objection]) -> None:
        first = objections[0]
        step = first.step
        words = first.message
        if self._mounted != step and not (self._positioner and same_mounting(step, self._mounted)):
            words += " " + self.instruction(step)
        choices = (_RETAKE, *([first.settlement] if first.settlement else []))
        label = self._parts.dut if first.settlement and first.settlement.key == LABEL else None
        if first.optional:
            choices, unattended = (*choices, PAUSE, _GO_ON), _GO_ON
        else:
            unattended = _RETAKE if self._retakes[step.index] < UNATTENDED_RETAKES else _KEEP
            choices = (*choices, _KEEP, *self._ways_out)
        answer = self._ask(Prompt("finding", words, choices, unattended.key, step, first.optional, label))
        if answer == LABEL and self._swept_after_a_change(step):
            return
        if answer == _RETAKE.key:
            self._retakes[step.index] += 1
            self.take(step)
            return
        for objection in (
            o
            for o in objections
            if o is first or (answer == _KEEP.key and o.step.index == step.index and not o.optional)
        ):
            self._recorder.overrule(objection, answer)
            # A settlement answers the question that was put, and no other with the same code.
            self._overruled.add((step.index, objection.code if answer == _KEEP.key else objection.message))
        if answer == _KEEP.key:
            self._operator.tell(Notice(f"Kept {step.name} in spite of the finding.", "warning"))

    def _swept_after_a_change(self, step: Step) -> bool:
        """Whoever has just put the right part on can truly confirm its label, but no sweep shows it."""
        if self._swept_for_the_label or self._recorder.label_holds_for(self._analyser.sweep()):
            return False
        self._operator.tell(Notice("The bench has changed since the last sweep, so it is swept again."))
        self.take(step)
        self._swept_for_the_label = True
        return True

    @property
    def _ways_out(self) -> tuple[Choice, ...]:
        return (_SKIP, PAUSE) if self.skippable else (PAUSE,)

    def _ask(self, prompt: Prompt) -> str:
        answer = ask(self._operator, prompt)
        if answer == _SKIP.key:
            raise Skipped
        return answer
