"""A rotary stage of any make, turned with care for the cables that hang on the part."""

import logging
import math
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from drivers.endings import MotionGuard
from drivers.errors import InstrumentError, TransientError
from drivers.lock import InstrumentLock
from drivers.protocols import Homing, Identity, Winding
from drivers.settings import StageSettings
from drivers.stages import homing
from drivers.stages.controller import Controller, MotionError
from drivers.stages.esp301 import Esp301
from drivers.stages.grbl import Grbl
from drivers.stages.link import Line, instrument_key
from drivers.stages.note import SLIPPED, STUCK, UNCHECKED
from drivers.stages.smc100 import Smc100
from drivers.stages.zaber import Zaber
from drivers.transcript import Transcript

_log = logging.getLogger(__name__)

_CONTROLLERS: dict[str, type[Controller]] = {"smc100": Smc100, "esp301": Esp301, "zaber": Zaber, "grbl": Grbl}
_SLOWEST_POLL_S = 0.05
_ESP301_USB_BAUD = 921600
_Outcome = TypeVar("_Outcome")


class RotaryStage:
    """Angles are the joint's; positions are the stage's, which are `zero_deg` greater."""

    def __init__(self, settings: StageSettings, transcript: Path | None, holder: str) -> None:
        if settings.address is None:
            raise InstrumentError("No stage is set. Give its address under [stage] in bench.toml.")
        self._settings = settings
        self._name = f"The stage at {settings.address}"
        self._in_step, self._referenced, self._has_turned = True, False, False
        #: Whether the present request may still home from an unknown position. It gets one try.
        self._may_home = False
        #: Whether the line has failed since the controller's errors and position were last read.
        self._was_silent = False
        self._planned_deg: tuple[float, ...] = ()
        self._guard = MotionGuard()
        #: Whether the last motion ended upwards, with the backlash taken up.
        self._taken_up = False
        kind, key = _CONTROLLERS[settings.driver], instrument_key(settings.address)
        over_usb = kind is Esp301 and settings.baud == _ESP301_USB_BAUD
        rtscts = over_usb if settings.rtscts is None else settings.rtscts
        wiring = replace(kind.WIRING, baud=settings.baud or kind.WIRING.baud, rtscts=rtscts)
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
        self._require_reach(angles_deg)
        # Some controllers tell their limits only once they are homed.
        self._planned_deg = angles_deg

    def homing_needed(self) -> Homing | None:
        return None if self._is_sure() else self._persist(self._homing)

    def home(self) -> None:
        _log.info("Homing the stage")
        self._controller.note.cables_off = True
        self._referenced, self._may_home = False, True
        self._persist(lambda: self._when_ready(self._return))

    @property
    def cables_off(self) -> bool:
        return self._controller.note.cables_off

    def note_cables_on(self) -> None:
        if self.cables_off:
            self._controller.note.cables_off = False

    def winding(self) -> Winding | None:
        if self.homing_needed():
            return None
        position_deg, settings = self._persist(self._controller.left_at_deg), self._settings
        if abs(position_deg - self._start_deg) <= settings.backlash_deg + settings.tolerance_deg:
            return None
        at_risk = homing.cables_at_risk(self._controller, simulated=self._identity.simulated)
        return Winding(position_deg - settings.zero_deg, at_risk)

    def return_to_start(self) -> None:
        self._is_sure()
        self._may_home = False
        self._persist(lambda: self._when_ready(self._return))

    def await_check(self, run: str) -> None:
        self._controller.note.hold = f"{UNCHECKED} {run}"

    def pass_check(self, run: str) -> None:
        if self._controller.note.hold == f"{UNCHECKED} {run}":
            self._controller.note.hold = ""

    def lose_reference(self) -> None:
        self._referenced = self._may_home = False
        self._controller.note.hold = SLIPPED

    def move_to(self, angle_deg: float) -> float:
        self._require_reach((angle_deg,))
        simulated = self._identity.simulated
        self._may_home = not (self._is_sure() or homing.needs_consent(self._controller, simulated=simulated))
        position_deg = self._persist(lambda: self._when_ready(lambda: self._approach(angle_deg)))
        return position_deg - self._settings.zero_deg

    def unwind(self) -> None:
        if self._has_turned and self._is_sure():
            try:
                self.return_to_start()
            except InstrumentError:
                self._controller.note.hold = STUCK
                raise

    def close(self) -> None:
        held, self._held = self._held, None
        if held is not None:
            held.close()

    def _is_sure(self) -> bool:
        """Whether its position is known. A hold ends that."""
        self._referenced = self._referenced and not self._controller.note.hold
        return self._referenced

    def _homing(self) -> Homing | None:
        return homing.homing_needed(self._controller, simulated=self._identity.simulated)

    @property
    def _start_deg(self) -> float:
        return min(max(self._settings.zero_deg, self._low), self._high)

    def _require_reach(self, angles_deg: tuple[float, ...]) -> None:
        low, high = self.reach_deg
        for angle in angles_deg:
            if not low - 1e-9 <= angle <= high + 1e-9:
                raise InstrumentError(
                    f"{self._name} cannot turn to {angle:g}°: its travel is {low:g}° to {high:g}°. Change the"
                    " angles, or min_deg, max_deg and zero_deg under [stage] if the cables allow it."
                    f" {self._controller.travel_advice}"
                )

    def _meet(self, try_again: bool) -> None:
        try:
            self._connect()
            self._read_limits()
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

    def _read_limits(self) -> None:
        low, high = self._controller.limits_deg()
        self._low, self._high = max(low, self._settings.min_deg), min(high, self._settings.max_deg)

    def _persist(self, work: Callable[[], _Outcome]) -> _Outcome:
        """Stop the motor whatever goes wrong. Only a fault of the line is tried again."""
        if self._held is None:
            raise InstrumentError(f"{self._name} has been closed.")
        retries = self._settings.retries
        while True:
            with MotionGuard() as self._guard:
                try:
                    if not self._in_step:
                        self._connect()
                        self._in_step = True
                    return work()
                except BaseException as error:
                    self._guard.stopping = True
                    self._halt()
                    if isinstance(error, TransientError) and retries:
                        retries, self._was_silent = retries - 1, True
                    else:
                        self._give_up(error)
                        raise

    def _give_up(self, error: BaseException) -> None:
        was_referenced, self._referenced = self._referenced, False
        if isinstance(error, TransientError):
            raise InstrumentError(
                f"{self._name} does not answer properly: {error}. Check its power and cable, then try again."
            ) from error
        if isinstance(error, MotionError):
            raise InstrumentError(
                f"{self._name} was stopped: {error}. Check that the joint and the cables are free, then try"
                " again."
            ) from error
        if was_referenced and not self._was_silent and not isinstance(error, InstrumentError):
            # An orderly stop keeps the position, and saves the next run a homing. A reply may be owed.
            with suppress(InstrumentError):
                self._line.poll(_SLOWEST_POLL_S)
                self._finish()

    def _halt(self) -> None:
        self._in_step = self._taken_up = False
        try:
            self._controller.stop()
            # A write to a dead socket can succeed; an answer shows that the stop got through.
            self._controller.moving()
        except InstrumentError:
            with suppress(InstrumentError):
                self._line.open()
                self._controller.stop()

    def _when_ready(self, motion: Callable[[], float]) -> float:
        if not self._referenced:
            self._come_to_rest()
            self._reference()
        elif self._was_silent:
            self._come_to_rest()
            self._controller.rejoin(self._finish)
        self._was_silent = False
        return motion()

    def _come_to_rest(self) -> None:
        if self._controller.moving():
            self._controller.stop()
            self._wait(watch=False)

    def _reference(self) -> None:
        needed = self._homing()
        may_home, self._may_home = self._may_home, False
        if needed is None:
            self._controller.prepare(self._finish)
        elif may_home:
            self._controller.home(self._finish)
            if self._controller.note.hold:
                self._controller.note.hold = ""
        else:
            raise InstrumentError(f"{needed.request} It waits until the operator confirms that.")
        self._read_limits()
        self._require_reach(self._planned_deg)
        self._referenced = True

    def _approach(self, angle_deg: float) -> float:
        self._require_reach((angle_deg,))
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
        self._go(self._start_deg)
        position_deg = self._confirm(self._start_deg)
        self._has_turned = False
        return position_deg

    def _go(self, position_deg: float) -> None:
        self._guard.check()
        self._has_turned, self._taken_up = True, False
        _log.info("Moving the stage to %.3f°", position_deg)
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
            self._guard.check()
            now = time.monotonic()
            if watch and abs((position := self._controller.position_deg()) - last) > settings.tolerance_deg:
                last, moved_at = position, now
            if watch and now - moved_at > settings.timeout_s:
                raise MotionError(f"it has stalled at {last:.3f}°")
            if now - began > settings.move_timeout_s:
                raise MotionError(f"it was still moving after {settings.move_timeout_s:g} s")
            time.sleep(pause_s)
            pause_s = min(2 * pause_s, _SLOWEST_POLL_S)
