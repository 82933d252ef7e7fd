"""What a simulated operator has just connected."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, PositiveFloat, field_validator, model_validator

Mistake = Literal[
    "not-turned",
    "hole-skipped",
    "loose-joint",
    "cables-swapped",
    "wrong-hand",
    "open-port",
    "uncalibrated",
    "junk-point",
    "resonance",
    "feed-left-on",
    "other-feed",
    "wrong-standard",
    "wrong-ports",
    "wrong-shim",
]
#: A mistake spoils one sweep. A change to the bench lasts.
Change = Literal[
    "adapter-turned",
    "adapter-1-turned",
    "cables-crossed",
    "other-reference",
    "blade-moved",
    "gain-drift",
    "poor-calibration",
]
Part = Literal["polarizer", "polarizer-with-horn", "dual-polarized-horn", "four-port-horn", "bend", "tee"]


class Hookup(BaseModel):
    """One state of the bench. Equal hookups give equal bolting errors in every process."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    connection: Literal["pair", "spacer", "load", "single", "alone", "thru", "short", "shim", "guide"] = (
        "pair"
    )
    #: For a standard: the bench ports that it joins or ends, its guide's broad side, and the nominal lengths.
    ports: tuple[int, ...] = ()
    waveguide_a_mm: PositiveFloat = 58.166
    shim_mm: PositiveFloat = 24.06
    guide_mm: PositiveFloat = 72.18
    #: With a seed, the analyser's calibration ends at the coax, and adapters that follow from the seed lie
    #: between it and the flanges. With None it ends at the flanges.
    adapters: str | None = None
    #: The frequency that the adapters are made for; by default the centre of the parts' band.
    adapters_hz: PositiveFloat | None = None
    #: Serial numbers: a part follows from its serial number alone, whichever side it is on.
    near: str = "REFERENCE"
    far: str = "FEED"
    #: None where a stage turns the joint, or, for `single`, where any hole will do.
    angle_deg: float | None = 0.0
    #: For `single`: the `bolting` at any hole that the angles count from.
    turned_from: str | None = None
    #: The angle of the step before, where a part that was not turned still stands.
    previous_angle_deg: float | None = None
    rotary_joint: bool = False
    #: What `far` is, for the connection `alone`.
    part: Part = "polarizer"
    #: The band that the parts are made for; None takes C band, 3.6 to 4.2 GHz.
    band_hz: tuple[float, float] | None = None
    #: Designs to solve, each a built-in name or a design file's table. A part alone may be of any kind.
    near_design: str | dict[str, Any] | None = None
    far_design: str | dict[str, Any] | None = None
    #: The VNA port cabled to each of the bench's ports 1 to 4; None where a load takes its place.
    wiring: tuple[int | None, ...] = (1, 2, 3, 4)
    #: Seeds: the residual errors follow from the first, flange, cable and noise from the second.
    calibration: str = ""
    bolting: str = ""
    mistake: Mistake | None = None
    further_mistakes: tuple[Mistake, ...] = ()
    #: Changes to the bench that hold for this hookup alone.
    changes: tuple[Change, ...] = ()
    #: Changes that last from here on, each with the serial number that sets it off, or "".
    #: One that a serial number has set off spares the hookups that characterise a reference.
    begins: tuple[tuple[Change, str], ...] = ()
    characterises: bool = False
    #: The serial number for `other-reference`, and the differential phase for `blade-moved`.
    other_reference: str = "REF-OTHER"
    blade_moved_deg: float = 0.5
    #: How far the analyser's gain has crept since the hookup before. A new calibration takes it all back.
    drift_db: float = 0.0

    @property
    def mistakes(self) -> set[Mistake]:
        return {*self.further_mistakes, *([self.mistake] if self.mistake else [])}

    @field_validator("wiring")
    @classmethod
    def _one_cable_a_port(cls, wiring: tuple[int | None, ...]) -> tuple[int | None, ...]:
        cabled = [port for port in wiring if port is not None]
        if len(wiring) > 4 or len(set(cabled)) < len(cabled) or not set(cabled) <= {1, 2, 3, 4}:
            raise ValueError("the simulated analyser has ports 1 to 4, and each takes one cable")
        return wiring

    @model_validator(mode="after")
    def _ports_fit_the_standard(self) -> "Hookup":
        counts = {"short": (1, 2, 3, 4), "thru": (2,), "shim": (2,), "guide": (2,)}.get(self.connection)
        if counts and not len(self.ports) == len(set(self.ports) & {1, 2, 3, 4}) in counts:
            raise ValueError("a standard needs `ports` from 1 to 4: two to join, or those that a short ends")
        return self
