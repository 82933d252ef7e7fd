"""Which key answers which choice at a terminal."""

from sequences.operator import PAUSE, Choice, Prompt


def keys_of(prompt: Prompt) -> dict[str, Choice]:
    """Each choice has the first letter of its name that is free. Enter's choice picks last.

    `p` pauses as `q` does, so it is never another choice's.
    """
    letters = {PAUSE.key: "q"}
    for choice in (*prompt.choices[1:], *prompt.choices[:1]):
        free = (each for each in choice.key if each not in ("p", *letters.values()))
        letters.setdefault(choice.key, next(free, choice.key))
    return {letters[choice.key]: choice for choice in prompt.choices}
