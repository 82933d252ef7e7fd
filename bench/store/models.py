"""The tables. Any change here needs a migration."""

from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any, ClassVar

from sqlalchemy import (
    JSON,
    DateTime,
    Dialect,
    Double,
    ForeignKey,
    Index,
    LargeBinary,
    MetaData,
    Text,
    TypeDecorator,
    UniqueConstraint,
)
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

LARGEST_ID = 2**31 - 1


class UtcTime(TypeDecorator[datetime]):
    """Stored without a zone, which SQLite would drop, and always in UTC."""

    impl = DateTime
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value.astimezone(UTC).replace(tzinfo=None) if value else None

    def result_processor(self, dialect: Dialect, coltype: object) -> Callable[[Any], datetime | None]:
        """In one step, and with no `replace`, which counts where thousands of rows are read."""
        if dialect.name == "sqlite":
            return lambda text: datetime.fromisoformat(f"{text}Z") if text else None
        return lambda value: datetime.combine(value, value.time(), UTC) if value else None


class Base(DeclarativeBase):
    metadata = MetaData(
        naming_convention={
            "ix": "ix_%(table_name)s_%(column_0_N_name)s",
            "uq": "uq_%(table_name)s_%(column_0_N_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "pk": "pk_%(table_name)s",
        }
    )
    type_annotation_map: ClassVar[dict[Any, Any]] = {
        str: Text,
        float: Double,
        bytes: LargeBinary,
        datetime: UtcTime,
        dict[str, Any]: JSON,
    }


class RunRow(Base):
    """What listings need. `verdict`, `sweeps` and the like are kept in step with the other tables."""

    __tablename__ = "runs"
    __table_args__ = (
        Index(None, "reference", "started_at"),
        Index(None, "status", "purpose", "reference", "started_at"),
        Index(None, "lot", "started_at"),
        Index(None, "dut", "started_at"),
        Index(None, "lot", "purpose", "started_at"),
        Index(None, "station", "last_swept_at"),
        Index(None, "purpose", "calibration_id"),
        Index(None, "bench_sound", "purpose", "station", "reference", "last_swept_at"),
        Index(None, "characterisation_uid", "calibration_id", "last_swept_at"),
    )

    id: Mapped[int] = mapped_column(primary_key=True)
    uid: Mapped[str] = mapped_column(unique=True)
    dut: Mapped[str]
    reference: Mapped[str | None]
    third: Mapped[str | None]
    lot: Mapped[str | None]
    purpose: Mapped[str]
    status: Mapped[str]
    verdict: Mapped[str | None]
    sequence_name: Mapped[str]
    operator: Mapped[str]
    station: Mapped[str]
    simulated: Mapped[bool]
    started_at: Mapped[datetime] = mapped_column(index=True)
    finished_at: Mapped[datetime | None]
    sweeps: Mapped[int]
    worst_ar_db: Mapped[float | None]
    #: Written by release 1.0.0 only. The units hold it now.
    first_verdict: Mapped[str | None]
    #: The latest analysis.
    analysis_id: Mapped[int | None]
    #: The serial number without regard to case.
    dut_folded: Mapped[str | None] = mapped_column(index=True)
    first_swept_at: Mapped[datetime | None]
    last_swept_at: Mapped[datetime | None]
    #: For a check or an anchor: whether it found the bench sound, and whether only after another bolting.
    bench_sound: Mapped[bool | None]
    bench_recovered: Mapped[bool | None]
    #: What it was measured under: the uid of the reference's analysis, and the calibration record's id.
    characterisation_uid: Mapped[str | None]
    calibration_id: Mapped[int | None]
    #: The analysis whose error terms correct its sweeps.
    correction_uid: Mapped[str | None] = mapped_column(index=True)
    #: Of the latest analysis: the earlier anchor that it rests on, and the loss that shows drift.
    anchor_uid: Mapped[str | None] = mapped_column(index=True)
    excess_loss_db: Mapped[float | None]
    withheld: Mapped[str | None]
    withheld_by: Mapped[str | None]


class UnitRow(Base):
    """A serial number's standing in a lot. It follows from the other tables, and is kept in step."""

    __tablename__ = "units"

    lot: Mapped[str] = mapped_column(primary_key=True)
    dut: Mapped[str] = mapped_column(primary_key=True, index=True)
    simulated: Mapped[bool]
    verdict: Mapped[str | None]
    run_id: Mapped[int | None]
    first_verdict: Mapped[str | None]
    missed: Mapped[list[str] | None] = mapped_column(JSON(none_as_null=True))
    due: Mapped[bool]
    disposition: Mapped[str | None]
    #: In a lot with a part number: each approved test, and the run that stands for it, if one does.
    tests: Mapped[dict[str, int | None] | None] = mapped_column(JSON(none_as_null=True))
    #: A digest of the results that a concession would accept, if one can be given.
    basis: Mapped[str | None]
    since: Mapped[datetime]


class RunDetailRow(Base):
    __tablename__ = "run_details"

    run_id: Mapped[int] = mapped_column(ForeignKey("runs.id"), primary_key=True)
    note: Mapped[str | None]
    sequence: Mapped[dict[str, Any]]
    provenance: Mapped[dict[str, Any]]


class SweepRow(Base):
    __tablename__ = "sweeps"
    __table_args__ = (UniqueConstraint("run_id", "ordinal"),)

    id: Mapped[int] = mapped_column(primary_key=True)
    run_id: Mapped[int] = mapped_column(ForeignKey("runs.id"))
    ordinal: Mapped[int]
    step: Mapped[int]
    connection: Mapped[str]
    angle_deg: Mapped[float | None]
    third: Mapped[bool]
    position_deg: Mapped[float | None]
    taken_at: Mapped[datetime]
    points: Mapped[int]
    ports: Mapped[int]
    #: The record's `ports`: those that a standard joins or ends, or that a 2-port analyser is on.
    bench_ports: Mapped[list[int] | None] = mapped_column(JSON(none_as_null=True))
    checksum: Mapped[str] = mapped_column(index=True)
    #: Little-endian float64 (points,) and complex128 (points, ports, ports).
    frequency_hz: Mapped[bytes]
    s: Mapped[bytes]


class AnalysisRow(Base):
    __tablename__ = "analyses"

    id: Mapped[int] = mapped_column(primary_key=True)
    uid: Mapped[str] = mapped_column(unique=True)
    run_id: Mapped[int] = mapped_column(ForeignKey("runs.id"), index=True)
    created_at: Mapped[datetime]
    software_version: Mapped[str]
    method: Mapped[str]
    verdict: Mapped[str | None]
    characterises: Mapped[str | None] = mapped_column(index=True)
    against_uid: Mapped[str | None] = mapped_column(index=True)
    #: The part's AR in brief, for a lot's envelope.
    outline: Mapped[bytes | None]
    #: Analyses that share this share their `AnalysisFacts`, so only one of them is read. Release 1.0.0 wrote
    #: none. A release that adds to those facts must clear this column in its migration.
    facts_digest: Mapped[str | None]


class AnalysisDetailRow(Base):
    __tablename__ = "analysis_details"

    analysis_id: Mapped[int] = mapped_column(ForeignKey("analyses.id"), primary_key=True)
    details: Mapped[dict[str, Any]]
    #: The curves, as a NumPy .npz file with no pickled entry.
    arrays: Mapped[bytes]


class OutcomeRow(Base):
    """One limit of one analysis, for statistics in SQL. The whole outcome is in the analysis's details."""

    __tablename__ = "outcomes"

    analysis_id: Mapped[int] = mapped_column(ForeignKey("analyses.id"), primary_key=True)
    position: Mapped[int] = mapped_column(primary_key=True)
    label: Mapped[str]
    verdict: Mapped[str]
    worst_db: Mapped[float | None]
    limit_db: Mapped[float | None]
    upper: Mapped[bool]


class JournalRow(Base):
    __tablename__ = "journal"

    id: Mapped[int] = mapped_column(primary_key=True)
    run_id: Mapped[int] = mapped_column(ForeignKey("runs.id"), index=True)
    at: Mapped[datetime]
    operator: Mapped[str]
    kind: Mapped[str]
    text: Mapped[str]
    cause: Mapped[str | None]


class CalibrationRow(Base):
    __tablename__ = "calibrations"

    id: Mapped[int] = mapped_column(primary_key=True)
    station: Mapped[str]
    calibrated_at: Mapped[datetime]
    kit: Mapped[str]
    operator: Mapped[str]
    temperature_c: Mapped[float | None]
    note: Mapped[str | None]
    simulated: Mapped[bool]
    correction_uid: Mapped[str | None]
    #: Why a recorded calibration was voided. A measured one is voided with its run.
    void: Mapped[str | None]


class RevisionRow(Base):
    """A part number's approved tests at one revision. It never changes."""

    __tablename__ = "revisions"
    __table_args__ = (UniqueConstraint("part_number", "revision"),)

    id: Mapped[int] = mapped_column(primary_key=True)
    part_number: Mapped[str]
    revision: Mapped[str]
    approved_at: Mapped[datetime]
    approved_by: Mapped[str]
    reason: Mapped[str]
    max_attempts: Mapped[int]
    sequences: Mapped[list[dict[str, Any]]] = mapped_column(JSON)


class LotRow(Base):
    """Only a lot that has a part number has a row."""

    __tablename__ = "lots"

    lot: Mapped[str] = mapped_column(primary_key=True)
    revision_id: Mapped[int] = mapped_column(ForeignKey("revisions.id"))


class DecisionRow(Base):
    """What an engineer has decided about a unit, or, with no `dut`, about a lot."""

    __tablename__ = "decisions"

    id: Mapped[int] = mapped_column(primary_key=True)
    uid: Mapped[str] = mapped_column(unique=True)
    at: Mapped[datetime]
    engineer: Mapped[str]
    kind: Mapped[str]
    lot: Mapped[str] = mapped_column(index=True)
    dut: Mapped[str | None] = mapped_column(index=True)
    simulated: Mapped[bool]
    reason: Mapped[str]
    basis: Mapped[str | None]


class CertificateRow(Base):
    """One issue of a certificate. Only the columns of its recall are ever filled in later."""

    __tablename__ = "certificates"

    id: Mapped[int] = mapped_column(primary_key=True)
    number: Mapped[str] = mapped_column(unique=True)
    run_id: Mapped[int] = mapped_column(ForeignKey("runs.id"), index=True)
    analysis_uid: Mapped[str]
    dut: Mapped[str] = mapped_column(index=True)
    lot: Mapped[str | None] = mapped_column(index=True)
    simulated: Mapped[bool]
    verdict: Mapped[str | None]
    issued_at: Mapped[datetime]
    issued_by: Mapped[str]
    signer: Mapped[str | None]
    #: The number of the certificate that this one replaces.
    replaces: Mapped[str | None] = mapped_column(index=True)
    #: As the paper states it, for searches and for the news of a recall.
    customer: Mapped[str | None]
    recalled_at: Mapped[datetime | None]
    recall_reason: Mapped[str | None]
    #: When this database learnt of the recall.
    recall_noted_at: Mapped[datetime | None] = mapped_column(index=True)


class CertificateDetailRow(Base):
    """Kept apart, since a recall rewrites the certificate's row."""

    __tablename__ = "certificate_details"

    certificate_id: Mapped[int] = mapped_column(ForeignKey("certificates.id"), primary_key=True)
    #: The rest of the record: what the paper states, and what that rests on.
    details: Mapped[dict[str, Any]]


class ChangeRow(Base):
    """What a factory system is told. Writers take turns, so the ids rise in the order of the commits."""

    __tablename__ = "changes"

    id: Mapped[int] = mapped_column(primary_key=True)
    at: Mapped[datetime]
    kind: Mapped[str]
    dut: Mapped[str]
    lot: Mapped[str | None]
    run_id: Mapped[int | None] = mapped_column(index=True)
    simulated: Mapped[bool]
    details: Mapped[dict[str, Any]]


class AccountRow(Base):
    __tablename__ = "accounts"

    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str]
    name_folded: Mapped[str] = mapped_column(unique=True)
    role: Mapped[str]
    password_hash: Mapped[str]
    active: Mapped[bool]
    created_at: Mapped[datetime]


class WrongTriesRow(Base):
    """Kept for unknown names too, so that a wait gives none away. A password may be typed as a name."""

    __tablename__ = "wrong_tries"

    name_digest: Mapped[str] = mapped_column(primary_key=True)
    tries: Mapped[int]
    last_at: Mapped[datetime]


class TokenRow(Base):
    """A factory system's token, or a browser's sign-in. Only its digest is kept."""

    __tablename__ = "tokens"

    id: Mapped[int] = mapped_column(primary_key=True)
    account_id: Mapped[int] = mapped_column(ForeignKey("accounts.id"))
    digest: Mapped[str] = mapped_column(unique=True)
    label: Mapped[str | None]
    created_at: Mapped[datetime]
    expires_at: Mapped[datetime | None]
