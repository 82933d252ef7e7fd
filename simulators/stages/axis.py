"""The motor and table behind a simulated controller."""

import math
import time
from collections.abc import Callable
from typing import Literal

Mishap = Literal["stall", "limit-switch"]
_SENSOR_WIDTH_DEG = 1.0


class MotorAxis:
    """`angle_deg` is where the table truly stands; `count_deg` is where the controller believes it does."""

    def __init__(self, on_move: Callable[[float], None], speed_deg_per_s: float) -> None:
        self.on_move = on_move
        self.speed_deg_per_s = speed_deg_per_s
        self.angle_deg = 0.0
        self.count_deg = 0.0
        #: Every angle at which the table has come to rest.
        self.rests: list[float] = []
        #: The true angles of limit switches that end any move but a homing.
        self.switches_deg = (-math.inf, math.inf)
        self.moving = False
        self.homing = False
        #: What will end the present move halfway, and what ended the last one until the controller is told.
        self.coming: Mishap | None = None
        self.mishap: Mishap | None = None
        self._left_deg = 0.0
        self._lost_deg = 0.0
        self._seen_at = 0.0
        self._home_deg = 0.0

    def start(self, count_deg: float, *, blind: bool = False) -> None:
        """A `blind` controller has no encoder, and counts on through a stall."""
        self._left_deg, self._lost_deg = count_deg - self.count_deg, 0.0
        if self.coming:
            self._left_deg /= 2
            self._lost_deg = self._left_deg if blind and self.coming == "stall" else 0.0
        low, high = self.switches_deg
        end_deg = self.angle_deg + self._left_deg
        if (end_deg > high and self._left_deg > 0) or (end_deg < low and self._left_deg < 0):
            self._left_deg, self._lost_deg = (high if self._left_deg > 0 else low) - self.angle_deg, 0.0
            self.coming = "limit-switch"
        self.moving, self.homing, self._seen_at = True, False, time.monotonic()

    def home(self, direction: Literal[-1, 0, 1] = 0) -> None:
        """A search in one direction ends at the sensor, in whichever turn. 0 goes straight back."""
        turns = math.ceil((direction * self.angle_deg - _SENSOR_WIDTH_DEG) / 360)
        self._home_deg = 360.0 * direction * turns + 0.0
        self._left_deg, self._lost_deg, self.coming = self._home_deg - self.angle_deg, 0.0, None
        self.moving, self.homing, self._seen_at = True, True, time.monotonic()

    def catch_up(self) -> None:
        if not self.moving:
            return
        now = time.monotonic()
        reach = math.inf if math.isinf(self.speed_deg_per_s) else self.speed_deg_per_s * (now - self._seen_at)
        step = math.copysign(min(reach, abs(self._left_deg)), self._left_deg)
        self._seen_at = now
        self._left_deg -= step
        self.angle_deg += step
        self.count_deg += step
        if not self._left_deg:
            self.count_deg += self._lost_deg
            if self.homing and not self.coming:
                self.angle_deg, self.count_deg = self._home_deg, 0.0
            self.mishap = self.coming
            self.stop()

    def stop(self) -> None:
        if self.moving:
            self.moving, self.coming = False, None
            self.angle_deg = round(self.angle_deg, 9)
            self.rests.append(self.angle_deg)
            self.on_move(self.angle_deg)
