"""What the bench can be asked to do. Each job is a request's body, and one call on the Station."""

from typing import ClassVar, Literal

from pydantic import BaseModel, ConfigDict, Field

from bench.console.catalogue import sequence_named
from bench.errors import BenchFault
from bench.station import Station
from sequences.operator import Operator

Task = Literal["run", "screen", "verify", "calibrate"]
_SEQUENCE = "A key from /api/sequences"


class Job(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)
    task: ClassVar[Task]

    operator: str | None = Field(
        default=None, description="The name on record; by default the server's. With accounts, it is ignored"
    )

    @property
    def needs_engineer(self) -> bool:
        return False

    def carry_out(self, station: Station, ui: Operator) -> None:
        raise NotImplementedError

    def sequel(self, run_id: int | None) -> "ResumeJob | ScreenJob | None":
        """The job that goes on with this one, if the server stops in the middle of it."""
        return ResumeJob(run_id=run_id, operator=self.operator) if self.task in ("run", "calibrate") else None


class RunJob(Job):
    task = "run"

    sequence: str = Field(description=_SEQUENCE)
    dut: str = Field(description="The part's serial number")
    reference: str | None = None
    third: str | None = None
    lot: str | None = None
    note: str | None = None

    def carry_out(self, station: Station, ui: Operator) -> None:
        station.run(sequence_named(self.sequence), ui=ui, **self.model_dump(exclude={"sequence"}))


class ResumeJob(Job):
    task = "run"

    run_id: int | None = Field(default=None, description="By default the station's latest unfinished run")

    def carry_out(self, station: Station, ui: Operator) -> None:
        station.resume(self.run_id, operator=self.operator, ui=ui)


class ScreenJob(Job):
    task = "screen"

    lot: str
    reference: str | None = None
    sequence: str | None = Field(
        default=None, description=f"{_SEQUENCE}; by default the lot's own, or else single-connection"
    )

    def carry_out(self, station: Station, ui: Operator) -> None:
        sequence = sequence_named(self.sequence) if self.sequence else None
        station.screen(self.lot, reference=self.reference, sequence=sequence, operator=self.operator, ui=ui)

    def sequel(self, run_id: int | None) -> "ScreenJob":
        return self


class VerifyJob(Job):
    task = "verify"

    reference: str
    check_part: str | None = Field(default=None, description="By default line.check_part of the settings")
    baseline: bool = Field(default=False, description="Store the result that later checks are compared with")
    sequence: str = Field(default="single-connection", description=_SEQUENCE)

    @property
    def needs_engineer(self) -> bool:
        """A new baseline hides whatever a check against the old one would have found."""
        return self.baseline

    def carry_out(self, station: Station, ui: Operator) -> None:
        sequence = sequence_named(self.sequence)
        verification = station.verify(sequence=sequence, ui=ui, **self.model_dump(exclude={"sequence"}))
        if not verification.good:
            raise BenchFault(verification.failure)


class CalibrateJob(Job):
    task = "calibrate"

    sequence: str = Field(default="single-connection", description=f"{_SEQUENCE}. Its sweep is calibrated")
    waveguide: str = Field(description="Such as WR-229")
    shim_mm: float | str = Field(description="The shim's length")
    verify: bool = Field(default=True, description="Go on to measure what the calibration leaves")
    temperature_c: float | None = None
    note: str | None = None

    def carry_out(self, station: Station, ui: Operator) -> None:
        station.calibrate(sequence_named(self.sequence), ui=ui, **self.model_dump(exclude={"sequence"}))


class VerifyCalibrationJob(Job):
    task = "calibrate"

    sequence: str = Field(
        default="single-connection", description="For a recorded calibration: the sweep to verify"
    )
    waveguide: str | None = Field(default=None, description="For a recorded calibration")

    def carry_out(self, station: Station, ui: Operator) -> None:
        sequence = sequence_named(self.sequence)
        station.verify_calibration(sequence, waveguide=self.waveguide, operator=self.operator, ui=ui)
