"""Holds one analyser: its lock, its connection, and the retries that carry a task past a fault."""

import logging
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TypeVar

from drivers.errors import InstrumentError, TransientError, UncalibratedError
from drivers.lock import InstrumentLock
from drivers.settings import VnaSettings
from drivers.transcript import Transcript
from drivers.vna.families import choose_dialect, identify
from drivers.vna.link import Link, instrument_key

_log = logging.getLogger(__name__)

T = TypeVar("T")
_PARTING_TIMEOUT_S = 2.0
_LONGEST_WAIT_S = 30.0


class VisaSession:
    def __init__(
        self, settings: VnaSettings, transcript: Path | None, holder: str, notify: Callable[[str], None]
    ) -> None:
        if settings.address is None:
            raise InstrumentError(
                "No analyser is set. Give its address under [vna] in bench.toml, or use --sim."
            )
        self.settings = settings
        self.name = f"The analyser at {settings.address}"
        #: Counts reconnections, after each of which nothing about the analyser's state is known.
        self.connection = 0
        self._notify = notify
        self._in_step = True
        with ExitStack() as held:
            held.callback(InstrumentLock(instrument_key(settings.address), self.name, holder).release)
            self._transcript = Transcript(transcript, "vna")
            held.callback(self._transcript.close)
            self.link = Link(settings.address, settings.visa_library, settings.timeout_s, self._transcript)
            held.callback(self.link.close)
            self._meet(settings.retries > 0)
            self._held: ExitStack | None = held.pop_all()

    def _meet(self, try_again: bool) -> None:
        try:
            self.link.open()
            self._fields = identify(self.link)
            self.dialect = choose_dialect(self.link, self._fields, self.settings.driver)
            self.dialect.greet()
            self.port_count = self.dialect.port_count()
            _log.info("%s is %s, with %d ports", self.name, ", ".join(self._fields), self.port_count)
        except TransientError as fault:
            if not try_again:
                raise InstrumentError(
                    f"{self.name} cannot be reached: {fault}. Check the address and the cable, and that the"
                    " analyser's remote interface is switched on."
                ) from fault
            self._meet(try_again=False)

    def _reconnect(self) -> None:
        self.connection += 1
        self.link.open()
        fields = identify(self.link)
        if fields[1:3] != self._fields[1:3]:
            raise InstrumentError(
                f"{self.name} is now another instrument ({', '.join(fields[:3])}). Check the address."
            )
        self.dialect.chained = False
        self.dialect.greet()

    def persist(self, task: Callable[[], T]) -> T:
        """Do `task`, over a new connection each time that it fails, a bounded number of times."""
        if self._held is None:
            raise InstrumentError(f"{self.name} has been closed.")
        retries, attempt, wait_s = self.settings.retries, 0, self.settings.retry_wait_s
        while True:
            # Stays false if Ctrl-C cuts in, when a reply may still be on its way.
            reached, self._in_step = self._in_step, False
            try:
                if not reached:
                    self._reconnect()
                    reached = True
                result = task()
            except TransientError as fault:
                self._transcript.record("!", f"fault: {fault}")
                _log.info("%s failed at attempt %d: %s", self.name, attempt + 1, fault)
                if attempt == retries:
                    kind = UncalibratedError if isinstance(fault, UncalibratedError) else InstrumentError
                    tries = f" {attempt + 1} times running" if attempt else ""
                    raise kind(
                        f"{self.name} failed{tries}: {fault}. Put that right, then try again."
                    ) from fault
                attempt += 1
                self._notify(
                    f"Analyser fault: {fault}. Reconnecting and trying again ({attempt} of {retries})."
                )
                if not reached:
                    time.sleep(wait_s)
                    wait_s = min(2 * wait_s, max(wait_s, _LONGEST_WAIT_S))
            else:
                self._in_step = True
                return result

    def attempt(self, task: Callable[[], T]) -> T | None:
        """Do `task` after a failure, if the analyser can be reached without waiting. None if it cannot."""
        if self._held is None:
            return None
        for reconnect in (False, True) if self._in_step else (True,):
            self._in_step = False
            with suppress(InstrumentError):
                if reconnect:
                    self._reconnect()
                result = task()
                self._in_step = True
                return result
        return None

    def close(self, tidy: Callable[[], None]) -> None:
        """Run `tidy` if the analyser can still be reached, and let go of it whatever happens."""
        if self._held is None:
            return
        self.link.timeout_s = min(self.link.timeout_s, _PARTING_TIMEOUT_S)
        with self._held:
            try:
                self.attempt(tidy)
            finally:
                self._held = None
