"""An analysis as it is kept: what was asked of it, each limit's outcome, and the verdict."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal, get_args

import numpy as np

from bench.analysis.measurement import Budget, Measurement, Real
from bench.analysis.results import Extraction, Method
from sequences.limits import Limit

Verdict = Literal["pass", "marginal-pass", "marginal-fail", "fail", "error"]

#: From best to worst.
VERDICTS: tuple[Verdict, ...] = get_args(Verdict)

MARGINAL: tuple[Verdict, ...] = ("marginal-pass", "marginal-fail")

#: The code of the finding on a part that meets its limits and is `marginal-pass` all the same.
PASS_WITHHELD = "pass-withheld"

_FAR_EXCHANGED = {4: [0, 1, 3, 2], 3: [0, 2, 1]}


@dataclass(frozen=True)
class Outcome:
    """One limit, judged. The verdict `error` means that the data do not allow a judgement.

    The fields named `_db` hold values in `unit`, which is empty for a plain ratio.
    """

    label: str
    quantity: str
    verdict: Verdict
    limit_db: float | None = None
    upper: bool = True
    start_hz: float | None = None
    stop_hz: float | None = None
    #: The worst value in the band, its U95 towards the limit, and where it is.
    worst_db: float | None = None
    u95_db: float | None = None
    worst_hz: float | None = None
    where: str | None = None
    #: How far the worst value is inside the limit; negative outside.
    margin_db: float | None = None
    #: The widest unbroken span that overlaps the band and in which the measured values keep the limit.
    holds_from_hz: float | None = None
    holds_to_hz: float | None = None
    #: Why there is no value or no judgement, or which other point sets the verdict.
    reason: str | None = None
    unit: str = "dB"
    #: The widest gap between the points in the band.
    step_hz: float | None = None
    #: Set if the limit is missed only in a peak: the widest gap between points that would still show it.
    needed_step_hz: float | None = None


@dataclass(frozen=True)
class Chamber:
    """An axial ratio measured elsewhere, for one of the bench's ports."""

    name: str
    port: int
    frequency_hz: Real
    ar_db: Real
    #: What was chosen, converted and skipped when its file was read.
    reading: str | None = None


@dataclass(frozen=True)
class Criteria:
    """What an analysis is asked to do."""

    budget: Budget
    limits: tuple[Limit, ...] = ()
    decision_rule: str = "guard-band"
    method: Method | None = None
    chamber: Chamber | None = None
    #: That of the sequence which gave the limits. Only reports read it, and no analysis stores it.
    design: str | dict[str, Any] | None = field(default=None, compare=False)

    @property
    def opposite_hand(self) -> bool:
        return any(limit.expect == "opposite" for limit in self.limits)


@dataclass(frozen=True)
class Assessment:
    criteria: Criteria
    #: Its findings include those about the bench and about the limits.
    extraction: Extraction
    outcomes: tuple[Outcome, ...]
    verdict: Verdict | None


def chamber_difference(assessment: Assessment) -> tuple[float, float] | None:
    """The largest difference from the chamber's curve in dB, and its frequency, within the limits' band."""
    chamber, extraction = assessment.criteria.chamber, assessment.extraction
    port = extraction.ports.get(chamber.port) if chamber else None
    if chamber is None or port is None or port.ar_db is None:
        return None
    ours = np.interp(chamber.frequency_hz, extraction.frequency_hz, port.ar_db, left=np.nan, right=np.nan)
    difference = np.abs(ours - chamber.ar_db)
    if edges := [edge for limit in assessment.criteria.limits for edge in limit.band or ()]:
        difference[(chamber.frequency_hz < min(edges)) | (chamber.frequency_hz > max(edges))] = np.nan
    if np.isnan(difference).all():
        return None
    worst = np.nanargmax(difference)
    return float(difference[worst]), float(chamber.frequency_hz[worst])


def as_designed(measurement: Measurement, criteria: Criteria) -> Measurement:
    """With the limits' bands, and the far ports exchanged for a part that is meant to have the other hand."""
    if bands := tuple(limit.band or (0.0, np.inf) for limit in criteria.limits if limit.kind.curve):
        measurement = replace(measurement, judged_hz=bands)
    if not criteria.opposite_hand:
        return measurement
    sweeps = []
    for sweep in measurement.sweeps:
        if sweep.ports and sweep.in_a_pass:
            sweep = replace(sweep, ports=(sweep.ports[0], 7 - sweep.ports[1]))
        order = _FAR_EXCHANGED.get(sweep.s.shape[1]) if sweep.kind.joined else None
        sweeps.append(replace(sweep, s=sweep.s[:, order][:, :, order]) if order else sweep)
    one, two, three, four = measurement.vna_ports
    return replace(measurement, sweeps=tuple(sweeps), vna_ports=(one, two, four, three))
