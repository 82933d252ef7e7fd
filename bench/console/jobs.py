"""What the bench can be asked to do. Each job is a request's body, and one call on the Station."""

from typing import Any, ClassVar, Literal

from pydantic import BaseModel, ConfigDict, Field

from bench.console.catalogue import sequence_for_lot, sequence_named
from bench.errors import BenchFault, InputError
from bench.station import Station
from bench.store.admission import ReasonNeeded
from sequences.model import Sequence
from sequences.operator import Operator

Task = Literal["run", "screen", "verify", "calibrate"]
_SEQUENCE = "A key from /api/sequences"
_TEST = f"{_SEQUENCE}, or the name of one of the lot's approved tests"


class Job(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)
    task: ClassVar[Task]

    operator: str | None = Field(
        default=None, description="The name on record; by default the server's. With accounts, it is ignored"
    )

    at_the_bench: bool = Field(
        default=False,
        description="Somebody can look at a label or the cables, so optional questions are put too",
    )

    @property
    def needs_engineer(self) -> bool:
        return False

    @property
    def _arguments(self) -> dict[str, Any]:
        return self.model_dump(exclude={"sequence", "at_the_bench"})

    def carry_out(self, station: Station, ui: Operator) -> None:
        raise NotImplementedError

    def sequel(self, run_id: int | None) -> "ResumeJob | ScreenJob | None":
        """The job that goes on with this one, if the server stops in the middle of it."""
        if self.task not in ("run", "calibrate"):
            return None
        return ResumeJob(run_id=run_id, operator=self.operator, at_the_bench=self.at_the_bench)


class LotJob(Job):
    """One that may test the units of a lot."""

    part_number: str | None = Field(default=None, description="The lot's, if it is to be given one")
    revision: str | None = Field(default=None, description="By default the lot's own, or else the latest")
    reason: str | None = Field(default=None, description="For any retest; by default the bench asks for it")

    def _sequence(self, station: Station, key: str, lot: str | None) -> Sequence:
        return sequence_for_lot(station, key, lot=lot, part_number=self.part_number, revision=self.revision)


class RunJob(LotJob):
    task = "run"

    sequence: str = Field(description=_TEST)
    dut: str = Field(description="The part's serial number")
    reference: str | None = None
    third: str | None = None
    lot: str | None = None
    note: str | None = None

    def carry_out(self, station: Station, ui: Operator) -> None:
        sequence = self._sequence(station, self.sequence, self.lot)
        try:
            station.run(sequence, ui=ui, **self._arguments)
        except ReasonNeeded as retest:
            raise InputError(f"Not tested, since no reason was given. {retest.situation}") from None


class ResumeJob(Job):
    task = "run"

    run_id: int | None = Field(default=None, description="By default the station's latest unfinished run")

    def carry_out(self, station: Station, ui: Operator) -> None:
        station.resume(self.run_id, operator=self.operator, ui=ui)


class ScreenJob(LotJob):
    task = "screen"

    lot: str
    reference: str | None = None
    sequence: str | None = Field(
        default=None, description=f"{_TEST}; by default the lot's own, or else single-connection"
    )

    def carry_out(self, station: Station, ui: Operator) -> None:
        sequence = self._sequence(station, self.sequence, self.lot) if self.sequence else None
        station.screen(sequence=sequence, ui=ui, **self._arguments)

    def sequel(self, run_id: int | None) -> "ScreenJob":
        return self


class VerifyJob(Job):
    task = "verify"

    reference: str
    check_part: str | None = Field(default=None, description="By default line.check_part of the settings")
    baseline: bool = Field(default=False, description="Store the result that later checks are compared with")
    sequence: str = Field(default="single-connection", description=f"{_SEQUENCE}, or an approved test's name")
    part_number: str | None = Field(default=None, description="The one whose approved test is meant")
    revision: str | None = Field(default=None, description="By default its latest")

    @property
    def needs_engineer(self) -> bool:
        """A new baseline hides whatever a check against the old one would have found."""
        return self.baseline

    def carry_out(self, station: Station, ui: Operator) -> None:
        given = self._arguments
        naming = {name: given.pop(name) for name in ("part_number", "revision")}
        sequence = sequence_for_lot(station, self.sequence, lot=None, **naming)
        verification = station.verify(sequence=sequence, ui=ui, **given)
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
        station.calibrate(sequence_named(self.sequence), ui=ui, **self._arguments)


class VerifyCalibrationJob(Job):
    task = "calibrate"

    sequence: str = Field(
        default="single-connection", description="For a recorded calibration: the sweep to verify"
    )
    waveguide: str | None = Field(default=None, description="For a recorded calibration")

    def carry_out(self, station: Station, ui: Operator) -> None:
        sequence = sequence_named(self.sequence)
        station.verify_calibration(sequence, waveguide=self.waveguide, operator=self.operator, ui=ui)
