"""Walks a run's steps: position, sweep, commit, check. Its position lives in the recorder, not here."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from typing import TYPE_CHECKING, NoReturn, Protocol

from drivers.errors import InstrumentError
from drivers.protocols import Analyser, Positioner
from sequences.instructions import Parts, after_homing, instruction, same_mounting
from sequences.model import Step
from sequences.operator import PAUSE, Choice, Notice, Operator, Paused, Prompt, Swept, ask

if TYPE_CHECKING:
    import skrf

#: How often a step is taken again with nobody at the bench, before the run goes on with its finding.
UNATTENDED_RETAKES = 2

_SWEEP = Choice("confirm", "Sweep")
_RETAKE = Choice("retake", "Retake")
_KEEP = Choice("keep", "Keep it (the run cannot pass)")
_HOME = Choice("home", "The cables are free: home the stage")
_SKIP = Choice("skip", "Skip this part")
_HOMES_FIRST = "The stage homes first, so see that its cables are free to follow a full turn."
_HOMED = "The stage has homed, and stands at 0°. Connect the cables again, with no twist in them."
_SLIPPED = (
    "The stage has stalled, or the part has slipped in its clamp. Nothing will move until the stage is "
    "homed, and the angles are then swept again. Free the joint and tighten the clamp. If both are sound, "
    "the cables move more than far_cable_phase_deg says."
)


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

    @property
    def faults_the_angle(self) -> bool:
        return self.code == "wrong-angle"


class Recorder(Protocol):
    @property
    def steps(self) -> tuple[Step, ...]: ...

    def taken(self) -> list[Step]:
        """The step of each committed sweep, oldest first."""

    def prepare(self, step: Step) -> None:
        """Called once the operator has confirmed a step, before anything moves."""

    def record(self, step: Step, sweep: skrf.Network, position_deg: float | None) -> None:
        """Commit a sweep. It takes the place of any earlier one of that step, which stays stored."""

    def objections(self) -> list[Objection]:
        """What the checks hold against the sweeps so far."""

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
        #: The operator has freed the cables for a homing, and has yet to put them back.
        self._cables_off = False

    def walk(self) -> None:
        """Return when every step has a sweep and no objection is open. Raises Paused or Skipped."""
        while True:
            taken = self._recorder.taken()
            done = {step.index for step in taken}
            objections = [
                o for o in self._recorder.objections() if (o.step.index, o.code) not in self._overruled
            ]
            waiting = [step for step in self._recorder.steps if step.index not in done]
            if self._positioner and (slips := [o for o in objections if o.faults_the_angle]):
                self._give_up_position(self._positioner, slips[0])
            if self._positioner and (objections or waiting):
                self._see_to_homing(self._positioner, objections[0].step if objections else waiting[0])
            if objections:
                self._settle(objections)
            elif waiting:
                self._advance(waiting[0], taken[-1] if taken else None)
            else:
                return

    def take(self, step: Step) -> None:
        """Sweep a step that the operator has confirmed, and commit it."""
        self._cables_off = False
        self._recorder.prepare(step)
        position_deg = None
        if self._positioner and step.kind.turned and step.angle_deg is not None:
            position_deg = self._positioner.move_to(step.angle_deg)
        self._recorder.record(step, self._analyser.sweep(), position_deg)
        self._mounted = step
        self._overruled = {entry for entry in self._overruled if entry[0] != step.index}
        done = {step.index for step in self._recorder.taken()}
        self._operator.tell(Swept(step, len(done), len(self._recorder.steps)))

    def instruction(self, step: Step) -> str:
        """What to do to get to this step from how the bench stands."""
        if self._cables_off:
            taken = self._recorder.taken()
            return f"{_HOMED} {after_homing(step, taken[-1] if taken else None, self._parts)}"
        words = instruction(step, self._mounted, self._parts, motorised=self._positioner is not None)
        return f"{words} {self._homing_words}" if self._homing_words and step.kind.turned else words

    def forget_mounting(self) -> None:
        """Another part may have been on the bench meanwhile."""
        self._mounted = None

    def _give_up_position(self, positioner: Positioner, slip: Objection) -> NoReturn:
        """Even a retake or the way back could take the table beyond its limits."""
        positioner.lose_reference()
        # The check's own remedy, which follows its first sentence, is for a part that is turned by hand.
        seen = slip.message.split(". ")[0].removesuffix(".") + "."
        self._recorder.forget_turned_steps(seen)
        raise InstrumentError(f"{seen} {_SLIPPED}")

    def _see_to_homing(self, positioner: Positioner, step: Step) -> None:
        """Before the step's own prompt, which then has the cables put back."""
        homing = positioner.homing_needed()
        self._homing_words = _HOMES_FIRST if homing and not homing.needs_consent else ""
        if not (homing and homing.needs_consent):
            return
        # Enter, and a client that takes the first choice, must not start it.
        prompt = Prompt("home", homing.request, (PAUSE, _HOME), PAUSE.key, step)
        # A script that confirms whatever it is asked has freed no cable, so any other answer is a pause.
        if self._operator.ask(prompt) != _HOME.key:
            raise Paused(
                "The stage has not moved: an operator must confirm its homing by choosing it, which Enter "
                "and --yes cannot do."
            )
        positioner.home()
        self._cables_off = True
        self.forget_mounting()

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
        choices = (_RETAKE, *([first.settlement] if first.settlement else []), _KEEP, *self._ways_out)
        unattended = _RETAKE if self._retakes[step.index] < UNATTENDED_RETAKES else _KEEP
        answer = self._ask(Prompt("finding", words, choices, unattended.key, step))
        if answer == _RETAKE.key:
            self._retakes[step.index] += 1
            self.take(step)
            return
        for objection in (
            o for o in objections if o is first or (answer == _KEEP.key and o.step.index == step.index)
        ):
            self._recorder.overrule(objection, answer)
            self._overruled.add((step.index, objection.code))
        if answer == _KEEP.key:
            self._operator.tell(Notice(f"Kept {step.name} in spite of the finding.", "warning"))

    @property
    def _ways_out(self) -> tuple[Choice, ...]:
        return (_SKIP, PAUSE) if self.skippable else (PAUSE,)

    def _ask(self, prompt: Prompt) -> str:
        answer = ask(self._operator, prompt)
        if answer == _SKIP.key:
            raise Skipped
        return answer
