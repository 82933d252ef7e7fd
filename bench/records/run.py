"""What is kept about a run, as plain values. Times are UTC."""

import hashlib
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

from bench.analysis.calibration.correction import FlangeCorrection, corrected
from bench.analysis.measurement import Budget, Complex, Connection, Real, Sweep
from bench.analysis.results import Finding
from bench.records.analysis import Assessment, Verdict
from bench.records.calibration import CalibrationRecord, KitUsed, MeasuredResiduals
from bench.records.journal import JournalEntry
from drivers.protocols import Identity, Setup
from sequences.connections import CONNECTIONS
from sequences.model import Sequence, Step
from sequences.two_ports import in_two_passes

if TYPE_CHECKING:
    from bench.records.paperwork import Paperwork

#: `suspect` is a complete run that rests on something which has failed or been voided.
Status = Literal["unfinished", "complete", "suspect", "void"]
#: A `baseline` is the check part's stored result, which each `verification` is compared with.
#: A `calibration` is a run of standards, and a `calibration-check` measures what a calibration leaves.
Purpose = Literal["measurement", "baseline", "verification", "calibration", "calibration-check"]
#: Where imported files had their date from: their header, their modification time, or a day with no time.
DateSource = Literal["header", "file", "day"]
OF_STANDARDS: tuple[Purpose, ...] = ("calibration", "calibration-check")


def now() -> datetime:
    return datetime.now(UTC)


def sweep_checksum(frequency_hz: Real, s: Complex) -> str:
    """SHA-256 of the frequencies and then S in row-major order, as little-endian doubles."""
    return hashlib.sha256(frequency_hz.astype("<f8").tobytes() + s.astype("<c16").tobytes()).hexdigest()


@dataclass(frozen=True)
class CharacterisationUsed:
    """The characterisation that a single-connection result rests on. `uid` is that of its analysis."""

    reference: str
    uid: str
    method: str
    measured_at: datetime


@dataclass(frozen=True)
class AnchorUsed:
    """An anchor, by the uid of the analysis that made it, and the feed that was bolted twice for it."""

    uid: str
    dut: str
    measured_at: datetime


@dataclass(frozen=True)
class Provenance:
    """The bench as it stood when the run began."""

    source: Literal["instrument", "simulator", "replay", "files"]
    software_version: str
    budget: Budget
    #: The VNA port for each of the bench's ports.
    vna_ports: tuple[int, ...] = (1, 2, 3, 4)
    #: The folder that was replayed or imported.
    folder: str | None = None
    instrument: Identity | None = None
    setup: Setup | None = None
    stage: Identity | None = None
    calibration: CalibrationRecord | None = None
    against: CharacterisationUsed | None = None
    #: For a verification, the uid of the run that it is compared with.
    baseline: str | None = None
    #: Whether `screen` made the run. Release 1.0.0 did not record this.
    screened: bool | None = None
    #: A 2-port analyser took ports 3 and 4 in turn. Its two ports are the first two of `vna_ports`.
    two_passes: bool = False
    #: For a run of standards.
    kit: KitUsed | None = None
    #: The instrument that imported files name. Empty if they name none, and None if that is not on record.
    file_instrument: str | None = None
    #: For each step, the reference impedance that its imported file gave each port.
    file_reference_ohm: tuple[tuple[float, ...], ...] = ()
    #: The notes and warnings from reading the files.
    file_findings: tuple[Finding, ...] = ()
    #: None if the date was given, or the run is not from files, or that is not on record.
    dated_by: DateSource | None = None
    #: The files may be this old, since only their day was given, or their clock was ahead.
    maybe_from: datetime | None = None

    @property
    def correction_uid(self) -> str | None:
        """The analysis whose error terms take this run's sweeps to the flanges, if they need that."""
        return self.calibration.correction_uid if self.calibration else None


@dataclass(frozen=True)
class RunSummary:
    """A run as it is listed."""

    id: int
    uid: str
    dut: str
    reference: str | None
    third: str | None
    lot: str | None
    purpose: Purpose
    status: Status
    #: That of the latest analysis; None unless complete, and `error` if suspect.
    verdict: Verdict | None
    sequence_name: str
    operator: str
    station: str
    simulated: bool
    started_at: datetime
    finished_at: datetime | None = None
    #: Every stored sweep, retaken ones too.
    sweeps: int = 0
    worst_ar_db: float | None = None
    #: Why this run's `pass` does not stand, and the uid of the part's other run that is the cause.
    withheld: str | None = None
    withheld_by: str | None = None

    def to_json(self) -> dict[str, Any]:
        fields = {name: getattr(self, name) for name in RunSummary.__dataclass_fields__}
        return {name: v.isoformat() if isinstance(v, datetime) else v for name, v in fields.items()}


@dataclass(frozen=True, kw_only=True)
class Run(RunSummary):
    sequence: Sequence
    provenance: Provenance
    note: str | None = None

    @property
    def plan(self) -> tuple[Step, ...]:
        """Every sweep that the sequence asks of this bench, in order."""
        return in_two_passes(self.sequence.plan) if self.provenance.two_passes else self.sequence.plan


@dataclass(frozen=True)
class SweepRecord:
    """A raw sweep. Of several with one `step`, the last counts."""

    step: int
    connection: Connection
    angle_deg: float | None
    third: bool
    position_deg: float | None
    taken_at: datetime
    frequency_hz: Real
    s: Complex
    #: As `Step.ports`.
    ports: tuple[int, ...] | None = None

    def corrected(self, correction: FlangeCorrection) -> "SweepRecord":
        """The last answer is kept, since every check of a run in progress asks for it again."""
        for used, answer in self._last_corrected:
            if used is correction:
                return answer
        # A standard's sweep has all the calibration's ports, whichever of them it joins.
        whole = CONNECTIONS[self.connection].standard
        ports = correction.ports if whole else self.for_analysis().bench_ports
        answer = replace(self, s=corrected(correction, self.frequency_hz, self.s, ports))
        self._last_corrected[:] = [(correction, answer)]
        return answer

    @cached_property
    def _last_corrected(self) -> list[tuple[FlangeCorrection, "SweepRecord"]]:
        return []

    def for_analysis(self) -> Sweep:
        return Sweep(self.connection, self.s, self.angle_deg, self.third, self.ports)

    @property
    def checksum(self) -> str:
        return sweep_checksum(self.frequency_hz, self.s)


@dataclass(frozen=True)
class AnalysisRecord:
    uid: str
    created_at: datetime
    software_version: str
    assessment: Assessment
    #: The serial number of the reference that this analysis characterises.
    characterises: str | None = None
    against: CharacterisationUsed | None = None
    #: The name of the sequence whose limits it judges by, if that is not the run's own.
    limits_from: str | None = None
    #: The anchor that was in force, and the extra loss that the feeds before this one had shown.
    earlier_anchor: AnchorUsed | None = None
    recent_loss_db: float | None = None
    #: What a calibration's verification found.
    residuals: MeasuredResiduals | None = None
    #: Release 1.0.0 averaged boltings without asking whether they were of one feed.
    boltings_compared: bool = True


@dataclass(frozen=True)
class StoredRun:
    """All that is stored about one run, oldest first."""

    run: Run
    sweeps: tuple[SweepRecord, ...] = ()
    analyses: tuple[AnalysisRecord, ...] = ()
    journal: tuple[JournalEntry, ...] = ()
    #: The error terms that `provenance.correction_uid` names, if this database has them.
    correction: FlangeCorrection | None = None
    #: Filled in only on the way to and from an archive.
    paperwork: "Paperwork | None" = None

    def at_the_flanges(self) -> "StoredRun":
        """With its sweeps corrected. The stored ones stay as the analyser gave them."""
        if self.correction is None:
            return self
        return replace(
            self, sweeps=tuple(each.corrected(self.correction) for each in self.sweeps), correction=None
        )

    @property
    def test_name(self) -> str:
        """Imported files have no sequence, so they take the name of the one that first judged them."""
        return (self.analyses[0].limits_from if self.analyses else None) or self.run.sequence_name

    @property
    def current_sweeps(self) -> list[SweepRecord]:
        """The sweep that counts for each step, in the steps' order."""
        latest = {sweep.step: sweep for sweep in self.sweeps}
        return [latest[step] for step in sorted(latest)]

    @property
    def anchor(self) -> AnchorUsed | None:
        """The anchor that the latest analysis rests on: the run's own if it has one."""
        if not self.analyses:
            return None
        analysis = self.analyses[-1]
        if analysis.assessment.extraction.anchor is None:
            return analysis.earlier_anchor
        return AnchorUsed(analysis.uid, self.run.dut, self.sweeps[-1].taken_at)

    @property
    def checksum(self) -> str:
        """SHA-256 of the current sweeps' checksums, joined in order."""
        return hashlib.sha256("".join(sweep.checksum for sweep in self.current_sweeps).encode()).hexdigest()
