"""The base of every stage controller. Positions are the stage's own, in degrees."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar

from drivers.errors import InstrumentError
from drivers.protocols import Identity
from drivers.settings import StageSettings
from drivers.stages.link import Line, Wiring
from drivers.stages.note import PositionNote


class MotionError(InstrumentError):
    """A stall, a limit switch or a refused move. Trying again unattended could do damage."""


class Controller(ABC):
    WIRING: ClassVar[Wiring]
    #: Without a home switch, the operator stands the table at its mark.
    has_switch = True
    #: What to change on the controller when its own travel is too short.
    travel_advice = "The controller's own limits count too."

    def __init__(self, line: Line, settings: StageSettings, key: str) -> None:
        self.line = line
        self.settings = settings
        self.note = PositionNote(key)

    @abstractmethod
    def greet(self) -> Identity:
        """Ready a new connection and check the units. Moves nothing."""

    @abstractmethod
    def limits_deg(self) -> tuple[float, float]:
        """The controller's own travel limits."""

    @abstractmethod
    def doubt(self) -> str | None:
        """Why it needs a homing whose path nobody can foresee, or None. Moves nothing."""

    @abstractmethod
    def prepare(self, wait: Callable[[], None]) -> None:
        """Clear old faults, when there is no doubt. `wait` sees one motion through."""

    @abstractmethod
    def home(self, wait: Callable[[], None]) -> None:
        """Clear old faults and home, now that the cables are free."""

    def rejoin(self, wait: Callable[[], None]) -> None:
        """After a fault of the line: raise MotionError if the stage met a fault or lost its position."""
        self.check()

    @abstractmethod
    def start_move(self, position_deg: float) -> None: ...

    @abstractmethod
    def moving(self) -> bool: ...

    @abstractmethod
    def check(self) -> None:
        """Raise MotionError if the controller reports a fault. Not moving does not mean arrived."""

    @abstractmethod
    def position_deg(self) -> float: ...

    def left_at_deg(self) -> float:
        """Its position before `prepare`, when there is no doubt."""
        return self.position_deg()

    @abstractmethod
    def stop(self) -> None:
        """Send the stop before reading anything, since an earlier reply may still be on its way."""

    def identity(self, maker: str, model: str, serial: str, firmware: str) -> Identity:
        simulated = "SIM-" in serial.upper()
        return Identity(maker, model, serial, firmware, self.settings.driver, simulated)
