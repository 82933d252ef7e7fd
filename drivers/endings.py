"""The ways in which a process is told to end, and how a motor is stopped before it does."""

import atexit
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack
from types import FrameType
from typing import Any, Self

#: Windows ends a process five seconds after its window is closed.
_GRACE_S = 4.0
#: CTRL_CLOSE_EVENT, CTRL_LOGOFF_EVENT and CTRL_SHUTDOWN_EVENT.
_CLOSING_EVENTS = (2, 5, 6)


def ending_signals() -> list[signal.Signals]:
    """Those that this thread can handle. One that is ignored, as under nohup, ends nothing."""
    if threading.current_thread() is not threading.main_thread():
        return []
    names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
    known = [getattr(signal, name) for name in names if hasattr(signal, name)]
    return [number for number in known if signal.getsignal(number) not in (signal.SIG_IGN, None)]


class MotionGuard:
    """Inside it, an order to end raises KeyboardInterrupt, and takes effect once the motor has stopped."""

    def __init__(self) -> None:
        #: While this is set, signals wait, so that a second one cannot cut the stop short.
        self.stopping = False
        self._told, self._over = threading.Event(), threading.Event()
        self._handlers: dict[int, Any] = {}
        self._put_off: list[int] = []
        self._undo = ExitStack()

    def __enter__(self) -> Self:
        for number in ending_signals():
            self._handlers[number] = signal.getsignal(number)
            self._undo.callback(signal.signal, number, signal.signal(number, self._on_signal))
        # A daemon thread would otherwise be dropped in mid-move.
        atexit.register(self._end_from_another_thread)
        self._undo.callback(atexit.unregister, self._end_from_another_thread)
        self._undo.callback(_watch_console(self.on_console_event))
        return self

    def __exit__(self, *_: object) -> None:
        self._over.set()
        self._undo.close()
        for number in self._put_off:
            signal.raise_signal(number)

    def check(self) -> None:
        """To be called often by the thread that moves."""
        if self._told.is_set() and not self.stopping:
            raise KeyboardInterrupt

    def on_console_event(self, event: int) -> bool:
        """Windows calls this on a thread of its own, and ends the process when it returns."""
        if event in _CLOSING_EVENTS:
            self._end_from_another_thread()
        return False

    def _end_from_another_thread(self) -> None:
        self._told.set()
        self._over.wait(_GRACE_S)

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        handler = self._handlers[number]
        if self.stopping or not callable(handler):
            self._put_off.append(number)
        if self.stopping:
            return
        self.stopping = True
        if not callable(handler):
            raise KeyboardInterrupt
        handler(number, frame)
        # The program's own handler has chosen to go on.
        self.stopping = False


def _watch_console(handler: Callable[[int], bool]) -> Callable[[], object]:
    """Closing a window is no signal on Windows. Returns what ends the watch."""
    if sys.platform == "win32":
        import ctypes

        routine = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(handler)
        ctypes.windll.kernel32.SetConsoleCtrlHandler(routine, True)
        return lambda: ctypes.windll.kernel32.SetConsoleCtrlHandler(routine, False)
    return lambda: None
