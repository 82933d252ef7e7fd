"""How the engine talks to whoever works the bench. The terminal and the console both implement it."""

from dataclasses import dataclass
from typing import Literal, Protocol

from sequences.model import Step


class Paused(Exception):
    """The operator chose to stop for now, or their input ended."""


@dataclass(frozen=True)
class Choice:
    key: str
    label: str


PAUSE = Choice("pause", "Pause")


@dataclass(frozen=True)
class Prompt:
    """A question. The kinds `serial`, `reference` and `reason` take text, or a choice's key."""

    kind: Literal["step", "finding", "reseat", "home", "serial", "reference", "reason"]
    message: str
    #: For a prompt that takes no text, the first is what Enter does.
    choices: tuple[Choice, ...]
    #: The answer when nobody is there to give one; None if somebody has to be.
    unattended: str | None
    step: Step | None = None
    #: Any answer that is not its first choice declines it, and so does the end of input.
    optional: bool = False

    @property
    def takes_text(self) -> bool:
        return self.kind in ("serial", "reference", "reason")


class Event:
    """Something to show. An operator ignores the kinds that it does not know."""


@dataclass(frozen=True)
class Notice(Event):
    message: str
    severity: Literal["note", "warning", "error"] = "note"


@dataclass(frozen=True)
class Swept(Event):
    """A sweep has been committed."""

    step: Step
    done: int
    total: int


class Operator(Protocol):
    def ask(self, prompt: Prompt) -> str:
        """Wait for an answer: a choice's key, or text where the prompt takes it. May raise Paused."""

    def tell(self, event: Event) -> None:
        """Show an event, without waiting."""


class Unattended:
    """Confirms every prompt and shows nothing: for fixtures and simulation."""

    def ask(self, prompt: Prompt) -> str:
        return prompt.unattended or PAUSE.key

    def tell(self, event: Event) -> None:
        return


class Forgiving:
    """Lets an operator that knows nothing of optional prompts, such as a script, answer as it always has.

    A pause or a serial number that is given at such a prompt declines it, and goes to the prompt it was for.
    """

    _KEYS = ("", "confirm", "retake", "keep", "skip", "cancel", "fail", "label")

    def __init__(self, operator: Operator) -> None:
        self._operator = operator
        self._early: str | None = None

    def tell(self, event: Event) -> None:
        self._operator.tell(event)

    def ask(self, prompt: Prompt) -> str:
        if self._early == PAUSE.key or (self._early and prompt.kind == "serial"):
            answer, self._early = self._early, None
        elif not prompt.optional:
            return self._operator.ask(prompt)
        else:
            try:
                answer = self._operator.ask(prompt)
            except (Paused, KeyboardInterrupt):
                answer = PAUSE.key
        if not prompt.optional or answer in {choice.key for choice in prompt.choices}:
            return answer
        self._early = None if answer in self._KEYS else answer
        return prompt.choices[-1].key


def ask(operator: Operator, prompt: Prompt) -> str:
    """The operator's answer, never `pause`, and never a key that was not offered."""
    answer = operator.ask(prompt)
    if answer == PAUSE.key:
        raise Paused
    if not prompt.takes_text and answer not in {choice.key for choice in prompt.choices}:
        raise ValueError(f"{answer!r} is not among the choices of the prompt {prompt.message!r}")
    return answer
