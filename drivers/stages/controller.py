"""The base of every stage controller. Positions are the stage's own, in degrees."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar

from drivers.errors import InstrumentError
from drivers.protocols import Identity
from drivers.settings import StageSettings
from drivers.stages.link import Line, Wiring


class MotionError(InstrumentError):
    """A stall, a limit switch or a refused move. Trying again unattended could do damage."""


class Controller(ABC):
    WIRING: ClassVar[Wiring]

    def __init__(self, line: Line, settings: StageSettings, key: str) -> None:
        self.line = line
        self.settings = settings
        self.key = key

    @abstractmethod
    def greet(self) -> Identity:
        """Ready a new connection and check the units. Moves nothing."""

    @abstractmethod
    def limits_deg(self) -> tuple[float, float]:
        """The controller's own travel limits."""

    @abstractmethod
    def reference(self, wait: Callable[[], None]) -> None:
        """Clear old faults, and home unless the position can be trusted. `wait` sees one motion through."""

    @abstractmethod
    def start_move(self, position_deg: float) -> None: ...

    @abstractmethod
    def moving(self) -> bool: ...

    @abstractmethod
    def check(self) -> None:
        """Raise MotionError if the controller reports a fault. Not moving does not mean arrived."""

    @abstractmethod
    def position_deg(self) -> float: ...

    @abstractmethod
    def stop(self) -> None:
        """Send the stop before reading anything, since an earlier reply may still be on its way."""

    def identity(self, maker: str, model: str, serial: str, firmware: str) -> Identity:
        simulated = "SIM-" in serial.upper()
        return Identity(maker, model, serial, firmware, self.settings.driver, simulated)
