"""Progress of long work: a bar on a terminal's standard error, and lines in the log."""

from __future__ import annotations

import logging
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import ExitStack, contextmanager
from typing import TypeVar

_Item = TypeVar("_Item")
_log = logging.getLogger(__name__)

#: Shorter work shows nothing, and does not pay for loading the bar.
QUIET_FOR_S = 0.5
_LOG_EVERY_S = 5.0


@contextmanager
def progress(what: str) -> Iterator[Callable[[int, int | None], None]]:
    """Gives a function to call with how many are done, and of how many, if that is known."""
    # A server works in other threads, and its terminal is not that of the person who asked.
    watched = (
        bool(sys.stderr and sys.stderr.isatty()) and threading.current_thread() is threading.main_thread()
    )
    began = logged = time.monotonic()
    draw: Callable[[int, int | None], None] | None = None

    def report(done: int, total: int | None) -> None:
        nonlocal draw, logged
        now = time.monotonic()
        if now >= logged + _LOG_EVERY_S:
            logged = now
            _log.info("%s: %d of %s", what, done, total or "?")
        if watched and now >= began + QUIET_FOR_S:
            draw = draw or shown.enter_context(_bar(what))
            draw(done, total)

    with ExitStack() as shown:
        yield report


def counted(items: Iterable[_Item], what: str, total: int | None = None) -> Iterator[_Item]:
    """The items, with the progress of the loop over them."""
    total = len(items) if isinstance(items, Sized) else total
    with progress(what) as report:
        for done, item in enumerate(items):
            report(done, total)
            yield item


@contextmanager
def _bar(what: str) -> Iterator[Callable[[int, int | None], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    columns = ("{task.description}", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(what)
        yield lambda done, total: bar.update(task, completed=done, total=total)
