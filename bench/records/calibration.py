"""A station's calibration as it is kept: noted by hand, or measured with standards at the flanges."""

from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True)
class KitUsed:
    waveguide: str
    #: None when a calibration that was made on the analyser is verified.
    shim_mm: float | None
    #: The length that is advised for the verification's guide. The real one need not be known.
    guide_mm: float
    #: A verification is to follow the calibration.
    verify: bool = False
    temperature_c: float | None = None
    #: The bench set limits on the residuals, so that the verification could fail.
    limited: bool = False


@dataclass(frozen=True)
class MeasuredResiduals:
    """What a verification found: RMS over the ports and the band, with no margin."""

    run_uid: str
    verified_at: datetime
    start_hz: float
    stop_hz: float
    directivity_db: float
    port_match_db: float
    tracking_db: float


@dataclass(frozen=True)
class CalibrationRecord:
    id: int
    station: str
    calibrated_at: datetime
    kit: str
    operator: str
    temperature_c: float | None
    note: str | None
    simulated: bool
    #: The uid of the analysis that holds its error terms. None if it was made on the analyser.
    correction_uid: str | None = None
    #: From its latest sound verification.
    residuals: MeasuredResiduals | None = None
    #: Why it was voided, if it was.
    void: str | None = None
    #: The id of its latest verification, if that has failed.
    failed_in_run: int | None = None
