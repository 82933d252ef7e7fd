"""What lets a command start sooner."""

import atexit
import copy
import gc

import typer

#: A little more than the objects that a command on the database holds once its modules are loaded.
_AT_START_UP = 160_000


def spare_the_collector() -> None:
    """A collection that walks every loaded module takes 0.1 s, and finds nothing.

    By default several fall in the start-up, one in the shut-down, and some between a sweep and its verdict.
    """

    def set_the_modules_aside(_phase: str, _figures: object) -> None:
        gc.callbacks.remove(set_the_modules_aside)
        gc.freeze()
        gc.set_threshold(20_000, 20, 100)

    gc.set_threshold(_AT_START_UP)
    gc.callbacks.append(set_the_modules_aside)
    atexit.register(gc.freeze)


def narrowed(app: typer.Typer, arguments: list[str]) -> typer.Typer:
    """With only the command that the arguments begin with, since Typer prepares all that it is given."""
    only = copy.copy(app)
    only.registered_commands = [each for each in app.registered_commands if each.name in arguments[:1]]
    only.registered_groups = [each for each in app.registered_groups if each.name in arguments[:1]]
    return only if only.registered_commands or only.registered_groups else app
