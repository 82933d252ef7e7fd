"""bench.toml: the station's instruments, database, error terms and rules for the line."""

import os
import platform
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from bench.analysis.measurement import Budget
from bench.naming import name, optional_lines
from drivers.settings import StageSettings, VnaSettings
from sequences.errors import InputError
from sequences.fields import Count, Decibels, Degrees, Table, validate
from sequences.text import read_toml
from sequences.units import parse_duration_s

SETTINGS_FILE = "bench.toml"
TEMPLATE = Path(__file__).with_name("bench.template.toml")
_DEFAULT = Budget()

Seconds = Annotated[float, BeforeValidator(parse_duration_s), Field(gt=0)]
Name = Annotated[str, BeforeValidator(lambda text: name(str(text), "name"))]
Level = Annotated[Decibels, Field(ge=-300, le=-10)]
Scatter = Annotated[Degrees, Field(ge=0, le=45)]


class ErrorTerms(Table):
    trace_noise_db: Level = Field(default=_DEFAULT.trace_noise_db, description="Trace noise")
    directivity_db: Level = Field(default=_DEFAULT.directivity_db, description="Residual directivity")
    port_match_db: Level = Field(default=_DEFAULT.port_match_db, description="Residual port match")
    tracking_db: Decibels = Field(default=_DEFAULT.tracking_db, ge=0, le=3, description="Residual tracking")
    near_cable_phase_deg: Scatter = Field(
        default=_DEFAULT.near_cable_phase_deg,
        description="Cable phase from step to step on ports 1 and 2 (1 σ)",
    )
    far_cable_phase_deg: Scatter = Field(
        default=_DEFAULT.far_cable_phase_deg, description="The same on ports 3 and 4"
    )
    angle_deg: Scatter = Field(default=_DEFAULT.angle_deg, description="Play of the bolt holes (1 σ)")
    joint_reflection_db: Level = Field(
        default=_DEFAULT.joint_reflection_db, description="A bolted joint's reflection (1 σ, each mode)"
    )
    joint_phase_deg: Scatter = Field(
        default=_DEFAULT.joint_phase_deg, description="A bolted joint's differential phase (1 σ)"
    )
    load_db: Level = Field(default=_DEFAULT.load_db, description="Reflection of the matched load")
    reference_loss_db: Decibels | None = Field(
        default=None,
        ge=0,
        le=10,
        description="The reference's insertion loss; by default half that of its pair",
    )
    adapter_reflection_db: Level | None = Field(
        default=None,
        description="An adapter's own reflection, if the analyser itself is calibrated at the flanges",
    )


class CalibrationRules(Table):
    max_age: Seconds | None = Field(
        default=None, description="Refuse to measure past this age, or with no record"
    )
    worst_directivity_db: Level | None = Field(
        default=None, description="The worst that a verification may find"
    )
    worst_port_match_db: Level | None = Field(default=None, description="The same for port match")
    worst_tracking_db: Decibels | None = Field(default=None, gt=0, le=3, description="The same for tracking")


class LineRules(Table):
    reference_max_age: Seconds = Field(
        default=90 * 86400.0, description="How long a characterisation may be used"
    )
    reference_max_matings: Count | None = Field(default=None, ge=1, description="And for how many boltings")
    check_part: Name | None = Field(
        default=None, description="The serial number of the part that `verify` measures"
    )
    verify_at_start: bool = Field(default=False, description="Verify whenever screening starts")
    verify_every: Seconds | None = Field(default=None, description="Verify after this long")
    verify_every_feeds: Count | None = Field(default=None, ge=1, description="Verify after this many feeds")
    anchor_every: Count = Field(default=10, ge=1, description="Bolt one feed in so many twice, as an anchor")
    anchor_max_age: Seconds = Field(default=4 * 3600.0, description="And the first feed after this long")
    break_after: Seconds = Field(
        default=15 * 60.0, description="So long with no sweep is a break, across which no anchor vouches"
    )
    second_bolting_within_db: Decibels = Field(
        default=0.1, ge=0, le=100, description="Bolt a feed twice if it passes this close to its AR limit"
    )
    certify_unanchored: bool = Field(
        default=True, description="Whether a pass with no anchor gets a certificate"
    )
    max_drift_db: Decibels = Field(
        default=0.15,
        gt=0,
        le=3,
        description="Stop for a new calibration once transmission has drifted this far",
    )

    @model_validator(mode="after")
    def _has_check_part(self) -> Self:
        if not self.check_part and (self.verify_at_start or self.verify_every or self.verify_every_feeds):
            raise ValueError("verifying needs a check_part")
        return self


def _lines(value: object) -> object:
    """A blank is the same as no setting."""
    return optional_lines(value.strip() or None, "text") if isinstance(value, str) else value


Lines = Annotated[str | None, BeforeValidator(_lines)]


class Laboratory(Table):
    name: Lines = Field(default=None, description="The laboratory that certificates name")
    address: Lines = Field(default=None, description="Its address, on one line or several")
    place: Lines = Field(default=None, description="Where the tests are made, if not at that address")


class CertificateRules(Table):
    require_calibration: bool = Field(
        default=False, description="Withhold a certificate that has no calibration on record"
    )
    require_signature: bool = Field(default=False, description="Issue none that an engineer has not signed")
    fonts: Annotated[tuple[str, ...], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)] = Field(
        default=(), description="TrueType files for other scripts, tried in order"
    )


def _true_terms(table: object) -> dict[str, Any]:
    terms = ErrorTerms.model_validate(table).model_dump(exclude_unset=True)
    if "reference_loss_db" in terms:
        raise ValueError(
            "a simulated reference's loss follows from its serial number, so leave out reference_loss_db"
        )
    return terms


class SimulationSettings(Table):
    vna: Literal["pna", "e5080", "ena", "zna", "cmt", "anritsu"] = Field(
        default="pna", description="The analyser family that --sim starts"
    )
    mistakes: tuple[str, ...] = Field(
        default=(), description="What the simulated operator gets wrong, and what changes on the bench"
    )
    strict: bool = Field(default=False, description="Refuse a run in which one of them cannot happen")
    reference_design: str | dict[str, Any] | None = Field(
        default=None, description="The near part's septum design: a built-in name, or a design's table"
    )
    other_reference: Name = Field(
        default="REF-OTHER", description="The serial number that other-reference mounts"
    )
    blade_moved_deg: Degrees = Field(
        default=0.5, ge=-45, le=45, description="The differential phase that blade-moved adds"
    )
    drift_db_per_bolting: Decibels = Field(
        default=0.0,
        ge=-1,
        le=1,
        description="How the analyser's gain creeps, until the next calibration record",
    )
    errors: Annotated[dict[str, float], BeforeValidator(_true_terms)] = Field(
        default={}, description="The simulated bench's true error terms, where they are not those of [errors]"
    )


class Settings(Table):
    station: Name = Field(
        default_factory=lambda: platform.node() or "bench",
        description="This bench's name in the database; by default the computer's",
    )
    database: str | None = Field(
        default=None,
        min_length=1,
        repr=False,
        description="An SQLite file, or an SQLAlchemy URL for PostgreSQL",
    )
    vna: VnaSettings = VnaSettings()
    stage: StageSettings | None = None
    calibration: CalibrationRules = CalibrationRules()
    errors: ErrorTerms = ErrorTerms()
    line: LineRules = LineRules()
    laboratory: Laboratory = Laboratory()
    certificates: CertificateRules = CertificateRules()
    simulation: SimulationSettings = SimulationSettings()

    @property
    def vna_ports(self) -> tuple[int, ...]:
        """The VNA's number for each of the bench's four ports. Those that the map lacks get spare ones."""
        return (*self.vna.ports, *(port for port in range(1, 9) if port not in self.vna.ports))[:4]

    def budget(self, *, rotary: bool = False) -> Budget:
        """The error terms, with the rotary joint's in place of the bolted one's where a stage turns it."""
        budget = Budget(**self.errors.model_dump())
        if not (rotary and self.stage):
            return budget
        return replace(
            budget,
            joint_reflection_db=self.stage.joint_reflection_db,
            joint_phase_deg=self.stage.joint_phase_deg,
            joint_loss_db=self.stage.joint_loss_db,
            angle_deg=self.stage.angle_error_deg,
        )


SettingsSource = Settings | Mapping[str, Any] | str | Path | None


def load_settings(source: SettingsSource = None) -> Settings:
    """From a file or a table; by default from FEEDBENCH_SETTINGS, or else bench.toml if it is here."""
    if isinstance(source, Settings):
        return source
    if isinstance(source, Mapping):
        return validate(Settings, source, "settings")
    named = source or os.environ.get("FEEDBENCH_SETTINGS")
    path = Path(named or SETTINGS_FILE)
    if not path.is_file():
        if named:
            raise InputError(f"{path}: there is no such settings file. `feedbench init` writes one.")
        return Settings()
    settings = validate(Settings, read_toml(path), str(path))
    folder = path.resolve().parent
    fonts = tuple(str(folder / Path(font).expanduser()) for font in settings.certificates.fonts)
    beside: dict[str, object] = {"certificates": settings.certificates.model_copy(update={"fonts": fonts})}
    if settings.database and "://" not in settings.database:
        beside["database"] = str(folder / Path(settings.database).expanduser())
    return settings.model_copy(update=beside)


def data_folder() -> Path:
    """Where feedbench keeps its own files for this user."""
    from platformdirs import user_data_dir

    return Path(os.environ.get("FEEDBENCH_HOME") or user_data_dir("feedbench", False))


def database_location(settings: Settings) -> str:
    return os.environ.get("FEEDBENCH_DB") or settings.database or str(data_folder() / "feedbench.db")
