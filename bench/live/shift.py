"""Who is at the bench. That may change at any prompt, and the run in hand then gets a journal entry."""

from collections.abc import Callable

from bench import naming
from sequences.operator import Event, Notice, Operator, Prompt, Swept


class AskAgain(Exception):
    """Raised in place of an answer, so that a new `on_duty` goes on record at once."""


class Shift:
    """Stands before a `ui`, and follows its attribute `on_duty` if that holds a name."""

    def __init__(self, ui: Operator, operator: str | None, on_change: Callable[[], None]) -> None:
        self._ui, self._on_change = ui, on_change
        given = self._on_duty() or operator
        self.name = naming.operator_name(given)
        self.is_login_name = given is None

    def ask(self, prompt: Prompt) -> str:
        while True:
            try:
                answer = self._ui.ask(prompt)
            except AskAgain:
                self._follow()
            else:
                self._follow()
                return answer

    def tell(self, event: Event) -> None:
        self._ui.tell(event)
        # A motorised run has no prompt between its angles.
        if isinstance(event, Swept):
            self._follow()

    def _on_duty(self) -> str | None:
        # A proxy or a mock has every attribute.
        name = getattr(self._ui, "on_duty", None)
        return naming.name(name, "operator's name") if isinstance(name, str) else None

    def _follow(self) -> None:
        name = self._on_duty()
        if name and name != self.name:
            before, self.name, self.is_login_name = self.name, name, False
            self._on_change()
            self._ui.tell(Notice(taken_over(name, before)))


def taken_over(name: str, before: str) -> str:
    return f"{name} has taken over from {before}."
