"""All that the rest of feedbench knows about an analyser and a positioner."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    import skrf


@dataclass(frozen=True)
class Stimulus:
    """A linear sweep. A power of None leaves the analyser's own, at which it was calibrated."""

    start_hz: float
    stop_hz: float
    points: int
    if_bandwidth_hz: float = 1000.0
    power_dbm: float | None = None
    averages: int = 1


@dataclass(frozen=True)
class Identity:
    """Who answered. `simulated` is read from the instrument's own reply, never from a setting."""

    maker: str
    model: str
    serial: str
    firmware: str
    family: str
    simulated: bool


@dataclass(frozen=True)
class Correction:
    """Whether correction is on for all ports and the whole band, as far as the family can tell."""

    valid: bool
    detail: str
    #: What tells this calibration of the analyser's from its others, if the family can say.
    stamp: str | None = None
    #: What the analyser could not say about its calibration, such as "ports" or "band".
    unchecked: tuple[str, ...] = ()

    @property
    def caution(self) -> str:
        """A sentence for the operator and the certificate. Empty if everything was checked."""
        if not self.unchecked:
            return ""
        listed = " and ".join(filter(None, (", ".join(self.unchecked[:-1]), self.unchecked[-1])))
        return f"Not checked, because the analyser does not tell: the calibration's {listed}."

    @property
    def described(self) -> str:
        return f"{self.detail}. {self.caution}" if self.unchecked else self.detail


@dataclass(frozen=True)
class Setup:
    """The analyser's state as read back from it."""

    stimulus: Stimulus
    ports: tuple[int, ...]
    correction: Correction
    #: A caution that the calibration may not cover the sweep, where the analyser cannot tell.
    band_doubt: str = ""


class Analyser(Protocol):
    @property
    def identity(self) -> Identity: ...

    def configure(self, stimulus: Stimulus, ports: tuple[int, ...], *, uncalibrated: bool = False) -> Setup:
        """Set up for these VNA ports. Raises UncalibratedError on bad correction, unless `uncalibrated`."""

    def sweep(self) -> skrf.Network:
        """One fresh, averaged and verified sweep, with its ports in the order given to `configure`."""

    def arrange_simulation(self, hookup: str) -> None:
        """Tell a simulated analyser what is now connected to it. A real one is sent nothing."""

    def close(self) -> None:
        """Hand the analyser back sweeping. Never raises."""


@dataclass(frozen=True)
class Homing:
    """A homing from an unknown position, which may wind the cables."""

    #: Why, and what the operator must do first.
    request: str
    #: Whether it waits for `Positioner.home`. If not, the next move begins with it.
    needs_consent: bool
    #: Whether a stall or a slip is behind it, or may be.
    after_mishap: bool = False


@dataclass(frozen=True)
class Winding:
    """A table that was left away from its start."""

    angle_deg: float
    #: Whether turning it back could harm cables, so that only a deliberate answer may start it.
    needs_consent: bool


class Positioner(Protocol):
    @property
    def identity(self) -> Identity: ...

    def check_reach(self, angles_deg: tuple[float, ...]) -> None:
        """Raise InstrumentError, without moving, unless every angle is within the travel limits."""

    def homing_needed(self) -> Homing | None:
        """Moves nothing."""

    def home(self) -> None:
        """Home, and turn to 0°. Only for when the operator has done what `homing_needed` asks."""

    @property
    def cables_off(self) -> bool:
        """Whether they were freed for `home`, in any process, and `note_cables_on` has not followed."""

    def note_cables_on(self) -> None: ...

    def winding(self) -> Winding | None:
        """None at the start, or if a homing is needed. Moves nothing."""

    def return_to_start(self) -> None:
        """Turn back from where `winding` says that it stands."""

    def await_check(self, run: str) -> None:
        """Its position is in doubt, for every process, until `pass_check` for this run or a homing."""

    def pass_check(self, run: str) -> None:
        """This run's sweeps show no stall or slip."""

    def move_to(self, angle_deg: float) -> float:
        """Turn, settle, and return the position read back. Stops the motor on any error."""

    def lose_reference(self) -> None:
        """It is not where it says. Moves nothing, and holds for every process until it has been homed."""

    def unwind(self) -> None:
        """Turn back to the start by the way it came, if it has turned. After a failure it must home."""

    def close(self) -> None:
        """Never raises."""
