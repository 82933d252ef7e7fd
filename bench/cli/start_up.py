"""What lets a command start sooner."""

import atexit
import copy
import gc
from collections.abc import Callable

import typer

#: A little more than the objects that a command on the database holds once its modules are loaded.
_AT_START_UP = 160_000
#: A little over a power of two, so that the block which holds such a frame has nearly as many to spare.
_WORDS_OF_STACK = 33_000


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


def with_room_for_calls(work: Callable[[], object]) -> None:
    """CPython keeps its frames in blocks of 16 kB, and gives each back to the system as soon as it is empty.

    Nested imports cross a block's edge thousands of times. One large frame gets a block that holds them all.
    """

    def call() -> None:
        work()

    call.__code__ = call.__code__.replace(co_stacksize=_WORDS_OF_STACK)
    call()


def narrowed(app: typer.Typer, arguments: list[str]) -> typer.Typer:
    """With only the command that the arguments begin with, since Typer prepares all that it is given."""
    only = copy.copy(app)
    only.registered_commands = [each for each in app.registered_commands if each.name in arguments[:1]]
    only.registered_groups = [each for each in app.registered_groups if each.name in arguments[:1]]
    return only if only.registered_commands or only.registered_groups else app
