import io

import pytest
from rich.console import Console

from bench.cli.prompts import TerminalOperator
from sequences.operator import Choice, Prompt


@pytest.mark.parametrize(
    ("offered", "answers"),
    [
        ("retake ports keep skip pause", {"": "retake", "o": "ports", "p": "pause", "q": "pause"}),
        ("keep label retake pause", {"": "keep", "k": "keep", "l": "label", "r": "retake"}),
        ("confirm cancel pause", {"": "confirm", "confirm": "confirm", "c": "cancel"}),
    ],
)
def test_every_choice_is_shown_and_has_a_key_of_its_own(monkeypatch, offered, answers):
    choices = tuple(Choice(key, key.upper()) for key in offered.split())
    for typed, meant in answers.items():
        monkeypatch.setattr("sys.stdin", io.StringIO(typed + "\n"))
        operator = TerminalOperator(Console(file=(screen := io.StringIO())), yes=False)
        assert operator.ask(Prompt("finding", "Which?", choices, None)) == meant
        assert all(f"] {choice.label}" in screen.getvalue() for choice in choices)
