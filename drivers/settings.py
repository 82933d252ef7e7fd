"""The `[vna]` and `[stage]` tables of bench.toml."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, StringConstraints, field_validator, model_validator

# A control character would end an instrument command early and start another.
Line = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1, max_length=250, pattern=r"^[^\x00-\x1f\x7f]*$"),
]


class VnaSettings(BaseModel):
    """How to reach the analyser, and how it is cabled."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    address: Line | None = Field(
        default=None, description='Any VISA address, such as "TCPIP0::192.0.2.10::5025::SOCKET".'
    )
    visa_library: Line = Field(
        default="@py", description='"@py" for pyvisa-py, "@ivi" for the installed VISA, or a library\'s path.'
    )
    driver: Line | None = Field(
        default=None, description="pna, e5080, ena, zna, cmt, anritsu or a plug-in; by default from *IDN?."
    )
    ports: tuple[Annotated[int, Field(ge=1, le=64, strict=True)], ...] = Field(
        default=(1, 2, 3, 4),
        min_length=2,
        max_length=4,
        description="The VNA port cabled to each of the bench's ports 1 to 4.",
    )
    recall: Line | None = Field(
        default=None, description="A calibration or state stored on the analyser, recalled before measuring."
    )
    timeout_s: float = Field(
        default=5.0, gt=0, le=3600, description="The wait for a reply. A sweep's own time is added to it."
    )
    retries: int = Field(
        default=3,
        ge=0,
        le=20,
        description="How often a sweep is retaken after a fault before the run pauses.",
    )
    retry_wait_s: float = Field(
        default=2.0, ge=0, le=600, description="The pause after a failed reconnection; it doubles each time."
    )

    @field_validator("ports")
    @classmethod
    def _distinct(cls, ports: tuple[int, ...]) -> tuple[int, ...]:
        if len(set(ports)) != len(ports):
            raise ValueError("each VNA port can be cabled to only one of the bench's ports")
        return ports


class StageSettings(BaseModel):
    """A motor that turns the far part, and the rotary joint that it turns."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    driver: Literal["smc100", "esp301", "zaber", "grbl"] = Field(
        default="zaber", description="The controller: smc100, esp301, zaber or grbl."
    )
    address: Line | None = Field(
        default=None, description='A serial port ("COM3", "/dev/ttyUSB0") or "socket://host:port".'
    )
    baud: int | None = Field(
        default=None, ge=300, le=4_000_000, description="By default the controller's own RS-232 rate."
    )
    rtscts: bool | None = Field(
        default=None, description="The RTS/CTS handshake. By default only for an ESP301 at 921600 baud."
    )
    device: int = Field(default=1, ge=1, le=99, description="The address of an SMC100 or Zaber in its chain.")
    axis: int = Field(default=1, ge=1, le=3, description="The axis of an ESP301, Zaber or GRBL (1 is X).")
    microsteps_per_turn: int | None = Field(
        default=None, gt=0, description="For a Zaber that does not report it, or that turns through a gear."
    )
    speed_deg_per_s: float = Field(
        default=20.0, gt=0, le=360, description="The feed rate for GRBL. Other controllers keep their own."
    )
    zero_deg: float = Field(default=0.0, description="The stage's position when the joint stands at 0°.")
    min_deg: float = Field(default=-5.0, description="The lowest stage position that the cables allow.")
    max_deg: float = Field(default=365.0, description="The highest stage position that the cables allow.")
    ask_before_homing: bool | None = Field(
        default=None,
        description="Ask before homing from an unknown position. By default, unless it is simulated.",
    )
    backlash_deg: float = Field(
        default=1.0,
        ge=0,
        le=45,
        description="Each angle is approached upwards, from at least this far below.",
    )
    tolerance_deg: float = Field(
        default=0.05, gt=0, le=5, description="How far from its target the stage may come to rest."
    )
    settle_s: float = Field(default=0.5, ge=0, le=600, description="The rest between a move and its sweep.")
    timeout_s: float = Field(
        default=3.0, gt=0, le=600, description="The wait for a reply, or for a moving stage to make headway."
    )
    move_timeout_s: float = Field(
        default=120.0, gt=0, le=3600, description="The longest that one move or homing may take."
    )
    retries: int = Field(
        default=2, ge=0, le=20, description="How often a lost link is reopened. A stall is never retried."
    )
    joint_reflection_db: float = Field(
        default=-50.0,
        le=0,
        description="How much the joint's reflection varies as it turns (1 σ, each mode).",
    )
    joint_phase_deg: float = Field(
        default=0.05, ge=0, le=10, description="The joint's differential phase between the two modes (1 σ)."
    )
    joint_loss_db: float = Field(default=0.02, ge=0, le=3, description="The joint's insertion loss.")
    angle_error_deg: float = Field(default=0.05, ge=0, le=5, description="The stage's angle error (1 σ).")

    @model_validator(mode="after")
    def _zero_within_travel(self) -> Self:
        if not self.min_deg < self.max_deg:
            raise ValueError("min_deg must be below max_deg")
        if not self.min_deg <= self.zero_deg <= self.max_deg:
            raise ValueError("zero_deg must lie between min_deg and max_deg")
        return self
