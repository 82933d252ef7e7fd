"""A rotary stage of any make, turned with care for the cables that hang on the part."""

import math
import socket
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

from drivers.errors import InstrumentError, TransientError
from drivers.lock import InstrumentLock
from drivers.protocols import Identity
from drivers.settings import StageSettings
from drivers.stages.controller import Controller, MotionError
from drivers.stages.esp301 import Esp301
from drivers.stages.grbl import Grbl
from drivers.stages.link import Line, tcp_address
from drivers.stages.smc100 import Smc100
from drivers.stages.zaber import Zaber
from drivers.transcript import Transcript

_CONTROLLERS: dict[str, type[Controller]] = {"smc100": Smc100, "esp301": Esp301, "zaber": Zaber, "grbl": Grbl}
_SLOWEST_POLL_S = 0.05


def _instrument_key(address: str) -> str:
    if tcp := tcp_address(address):
        host, port = tcp
        with suppress(OSError, ValueError):
            host = socket.gethostbyname(host)
        return f"{host}:{port}"
    return str(Path(address).resolve()) if address.startswith("/") else address.upper()


class RotaryStage:
    """Angles are the joint's; positions are the stage's, which are `zero_deg` greater."""

    def __init__(self, settings: StageSettings, transcript: Path | None, holder: str) -> None:
        if settings.address is None:
            raise InstrumentError("No stage is set. Give its address under [stage] in bench.toml.")
        self._settings = settings
        self._name = f"The stage at {settings.address}"
        self._in_step, self._referenced, self._has_turned = True, False, False
        #: Whether the last motion ended upwards, with the backlash taken up.
        self._taken_up = False
        kind, key = _CONTROLLERS[settings.driver], _instrument_key(settings.address)
        wiring = replace(kind.WIRING, baud=settings.baud or kind.WIRING.baud)
        with ExitStack() as held:
            held.callback(InstrumentLock(key, self._name, holder).release)
            record = Transcript(transcript, "stage")
            held.callback(record.close)
            self._line = Line(settings.address, wiring, settings.timeout_s, record)
            held.callback(self._line.close)
            self._controller = kind(self._line, settings, key)
            self._meet(settings.retries > 0)
            self._held: ExitStack | None = held.pop_all()

    @property
    def identity(self) -> Identity:
        return self._identity

    @property
    def reach_deg(self) -> tuple[float, float]:
        """The angles that both the settings and the controller allow."""
        return self._low - self._settings.zero_deg, self._high - self._settings.zero_deg

    def check_reach(self, angles_deg: tuple[float, ...]) -> None:
        low, high = self.reach_deg
        for angle in angles_deg:
            if not low - 1e-9 <= angle <= high + 1e-9:
                raise InstrumentError(
                    f"{self._name} cannot turn to {angle:g}°: its travel is {low:g}° to {high:g}°. Change the"
                    " angles, or min_deg, max_deg and zero_deg under [stage] if the cables allow it."
                )

    def move_to(self, angle_deg: float) -> float:
        self.check_reach((angle_deg,))
        return self._persist(lambda: self._approach(angle_deg)) - self._settings.zero_deg

    def unwind(self) -> None:
        if self._has_turned:
            self._persist(self._return)

    def close(self) -> None:
        held, self._held = self._held, None
        if held is not None:
            held.close()

    def _meet(self, try_again: bool) -> None:
        try:
            self._connect()
        except TransientError as fault:
            if not try_again:
                raise InstrumentError(
                    f"{self._name} cannot be reached: {fault}. Check its power and cable, and driver, address"
                    " and baud under [stage]."
                ) from fault
            self._meet(try_again=False)

    def _connect(self) -> None:
        self._line.open()
        self._identity = self._controller.greet()
        self._read_limits()

    def _read_limits(self) -> None:
        low, high = self._controller.limits_deg()
        self._low, self._high = max(low, self._settings.min_deg), min(high, self._settings.max_deg)

    def _persist(self, motion: Callable[[], float]) -> float:
        """Stop the motor whatever goes wrong. Only a fault of the line is tried again."""
        if self._held is None:
            raise InstrumentError(f"{self._name} has been closed.")
        retries = self._settings.retries
        while True:
            try:
                if not self._in_step:
                    self._connect()
                    self._in_step = True
                self._reference()
                return motion()
            except BaseException as error:
                self._halt()
                if isinstance(error, TransientError) and retries:
                    retries -= 1
                elif isinstance(error, TransientError):
                    raise InstrumentError(
                        f"{self._name} does not answer properly: {error}. Check its power and cable, then try"
                        " again."
                    ) from error
                elif isinstance(error, MotionError):
                    raise InstrumentError(
                        f"{self._name} was stopped: {error}. Check that the joint and the cables are free,"
                        " then try again."
                    ) from error
                else:
                    raise

    def _halt(self) -> None:
        self._in_step = self._referenced = self._taken_up = False
        try:
            self._controller.stop()
            # A write to a dead socket can succeed; an answer shows that the stop got through.
            self._controller.moving()
        except InstrumentError:
            with suppress(InstrumentError):
                self._line.open()
                self._controller.stop()

    def _reference(self) -> None:
        if self._referenced:
            return
        if self._controller.moving():
            self._controller.stop()
            self._wait(watch=False)
        self._controller.reference(self._finish)
        self._read_limits()
        self._referenced = True

    def _approach(self, angle_deg: float) -> float:
        self.check_reach((angle_deg,))
        settings, controller = self._settings, self._controller
        target = angle_deg + settings.zero_deg
        run_up, now = max(target - settings.backlash_deg, self._low), controller.position_deg()
        rising = self._taken_up and now <= target + settings.tolerance_deg
        if now > run_up + settings.tolerance_deg and not rising and run_up < target:
            self._go(run_up)
        self._go(target)
        time.sleep(settings.settle_s)
        self._taken_up = True
        return self._confirm(target)

    def _return(self) -> float:
        start = min(max(self._settings.zero_deg, self._low), self._high)
        self._go(start)
        return self._confirm(start)

    def _go(self, position_deg: float) -> None:
        self._has_turned, self._taken_up = True, False
        self._controller.start_move(position_deg)
        self._wait(watch=True)
        self._controller.check()

    def _finish(self) -> None:
        self._wait(watch=False)
        self._controller.check()

    def _confirm(self, target_deg: float) -> float:
        self._controller.check()
        position = self._controller.position_deg()
        if abs(position - target_deg) > self._settings.tolerance_deg:
            raise MotionError(f"it came to rest at {position:.3f}° instead of {target_deg:g}°")
        return position

    def _wait(self, *, watch: bool) -> None:
        """Until the motion ends. `watch` gives up early on a stage that makes no headway."""
        settings = self._settings
        began = moved_at = time.monotonic()
        last, pause_s = math.inf, 0.001
        while self._controller.moving():
            now = time.monotonic()
            if watch and abs((position := self._controller.position_deg()) - last) > settings.tolerance_deg:
                last, moved_at = position, now
            if watch and now - moved_at > settings.timeout_s:
                raise MotionError(f"it has stalled at {last:.3f}°")
            if now - began > settings.move_timeout_s:
                raise MotionError(f"it was still moving after {settings.move_timeout_s:g} s")
            time.sleep(pause_s)
            pause_s = min(2 * pause_s, _SLOWEST_POLL_S)
