"""How the engine talks to whoever works the bench. The terminal and the console both implement it."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, Protocol

from sequences.errors import InputError
from sequences.model import Step
from sequences.serials import clean_serial


class Paused(Exception):
    """The operator chose to stop for now, or their input ended."""


@dataclass(frozen=True)
class Choice:
    key: str
    label: str


PAUSE = Choice("pause", "Pause")
#: The key by which the operator says that a part's label reads as it should.
LABEL = "label"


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
    #: Its last choice declines it. At a bolting, so does any answer but the first, and the end of input.
    optional: bool = False
    #: The serial number that a label must read, if the prompt asks for one. A scan of it confirms the label.
    label: str | None = None

    @property
    def takes_text(self) -> bool:
        return self.kind in ("serial", "reference", "reason")

    def is_confirmed_by(self, scan: str) -> bool:
        with suppress(InputError):
            return clean_serial(scan) == self.label
        return False

    @property
    def wrong_scan(self) -> str:
        """What the operator is told of a scan that is not the `label`."""
        return f"That is not {self.label}. Put {self.label} on the bench, and retake the sweep."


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

    A pause or a serial number that is given at an optional bolting declines it, and goes to the prompt it was
    for. An optional question, such as what a label reads, is put only if somebody is `at_the_bench` to look.
    """

    _KEYS = ("", "confirm", "retake", "keep", "skip", "cancel", "fail", LABEL)

    def __init__(self, operator: Operator, *, at_the_bench: bool = False) -> None:
        self._operator, self._at_the_bench = operator, at_the_bench
        self._early: str | None = None

    def tell(self, event: Event) -> None:
        self._operator.tell(event)

    def ask(self, prompt: Prompt) -> str:
        if prompt.optional and (self._early or (prompt.kind == "finding" and not self._at_the_bench)):
            return prompt.choices[-1].key
        if self._early == PAUSE.key or (self._early and prompt.kind == "serial"):
            answer, self._early = self._early, None
            return answer
        if prompt.kind == "finding" or not prompt.optional:
            return self._with_scans(prompt)
        try:
            answer = self._operator.ask(prompt)
        except (Paused, KeyboardInterrupt):
            answer = PAUSE.key
        if answer in {choice.key for choice in prompt.choices}:
            return answer
        self._early = None if answer in self._KEYS else answer
        return prompt.choices[-1].key

    def _with_scans(self, prompt: Prompt) -> str:
        answer = self._operator.ask(prompt)
        if not isinstance(answer, str) or any(answer == choice.key for choice in prompt.choices):
            return answer
        if prompt.is_confirmed_by(answer):
            return LABEL
        return prompt.choices[-1].key if prompt.optional and answer in self._KEYS else answer


def ask(operator: Operator, prompt: Prompt) -> str:
    """The operator's answer, never `pause`, and never a key that was not offered."""
    answer = operator.ask(prompt)
    if answer == PAUSE.key:
        raise Paused
    if not prompt.takes_text and answer not in {choice.key for choice in prompt.choices}:
        raise ValueError(f"{answer!r} is not among the choices of the prompt {prompt.message!r}")
    return answer
