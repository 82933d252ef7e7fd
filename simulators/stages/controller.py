"""What all simulated stage controllers share."""

import re
from abc import ABC, abstractmethod
from typing import ClassVar, Literal

from simulators.stages.axis import Mishap, MotorAxis

#: The controllers' own travel limits.
LOWEST_DEG, HIGHEST_DEG = -360.0, 720.0
NUMBER = re.compile(r"[+-]?(?:\d{1,12}(?:\.\d*)?|\.\d+)(?:E[+-]?\d{1,2})?", re.ASCII)


class SimulatedController(ABC):
    #: Characters that act at once, without a line end.
    INSTANT: ClassVar[str] = ""

    def __init__(self, axis: MotorAxis) -> None:
        self.axis = axis
        #: Lines on their way to the client.
        self.said: list[str] = []
        #: Faults that will each strike one of the coming moves; None lets a move pass.
        self.mishaps: list[Mishap | None] = []
        self.struck: list[str] = []
        self._under_way = False
        #: The time on the monotonic clock until which it reads nothing and says nothing.
        self.busy_until = 0.0
        self.power_up()

    @abstractmethod
    def hear(self, command: str) -> None: ...

    @abstractmethod
    def came_to_rest(self, mishap: Mishap | None, *, homed: bool) -> None: ...

    def hear_empty_line(self) -> None:
        return

    def power_up(self) -> None:
        """The table stays where it is, and the controller forgets where that is."""
        self.halt()
        self.axis.count_deg = 0.0

    def connected(self) -> None:
        self.said.clear()

    def halt(self) -> None:
        self._under_way = False
        self.axis.stop()

    def move(self, count_deg: float, *, blind: bool = False) -> None:
        if self.mishaps and abs(count_deg - self.axis.count_deg) > 0.5:
            self.axis.coming = self.mishaps.pop(0)
        self._under_way = True
        self.axis.start(count_deg, blind=blind)

    def home(self, direction: Literal[-1, 0, 1] = 0) -> None:
        self._under_way = True
        self.axis.home(direction)

    def catch_up(self) -> None:
        self.axis.catch_up()
        if self._under_way and not self.axis.moving:
            self._under_way = False
            mishap, self.axis.mishap = self.axis.mishap, None
            self.struck += [mishap] if mishap else []
            self.came_to_rest(mishap, homed=self.axis.homing and mishap is None)
