"""The error for anything that a user typed or supplied."""


class InputError(ValueError):
    """Bad input. The message names the cause and, where there is one, the file, the line and the remedy."""
