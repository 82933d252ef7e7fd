"""What comes out of the analysis. Curves have shape (N,); None or NaN means not known."""

from dataclasses import dataclass, field, replace
from typing import Literal

from bench.analysis.measurement import Complex, Flags, Real

Method = Literal["published", "coherent", "load", "spacer", "single-connection", "direct"]
#: How a run of standards is analysed: as a calibration, or as its verification.
StandardsMethod = Literal["trl", "residuals"]
Severity = Literal["note", "warning", "error"]

BOLTINGS_DIFFER = "boltings-differ"
REFERENCE_CHANGED = "reference-changed"


@dataclass(frozen=True)
class Finding:
    """Something that the data say about the bench or the operator, with the remedy in the message."""

    code: str
    severity: Severity
    message: str
    angle_deg: float | None = None
    #: The sweep to take again, as an index into `Measurement.sweeps`; None if no single one is at fault.
    sweep: int | None = None


@dataclass(frozen=True)
class PortResult:
    """One port of one part, standing alone. Losses and isolation are positive dB."""

    ar_db: Real | None = None
    u95_db: Real | None = None
    return_loss_db: Real | None = None
    isolation_db: Real | None = None
    #: U95 of return loss and isolation, as a linear amplitude.
    reflection_u95: Real | None = None
    insertion_loss_db: Real | None = None
    insertion_loss_u95_db: Real | None = None
    #: The complex cross-polar to co-polar ratio, up to a phase that is the same at every frequency.
    cross_polar: Complex | None = None
    #: What the worst subset of a turned run's sweeps adds to `ar_db`, where they misfit. It is not stored.
    hidden_ar_db: Real | None = field(default=None, kw_only=True, repr=False)


@dataclass(frozen=True)
class Published:
    """The published method's unlabelled pair, and the loss factor that it comes from."""

    worse_ar_db: Real
    better_ar_db: Real
    worse_u95_db: Real
    better_u95_db: Real
    #: False where the two curves cannot be told apart.
    resolved: Flags
    #: The angles (A,), L at each (A, N), and the fit's A, B, C in A + B·cos 2θ + C·sin 2θ (3, N).
    angles_deg: Real
    loss_factor: Real
    loss_factor_fit: Real


@dataclass(frozen=True)
class Characterisation:
    """A reference's complete description, as named arrays so that it is stored without pickling.

    The names are part of the storage format.
    """

    frequency_hz: Real
    arrays: dict[str, Real | Complex]


@dataclass(frozen=True)
class Anchor:
    """What turned boltings of one feed showed of the near side, against the reference's characterisation.

    The names of the arrays are part of the storage format.
    """

    frequency_hz: Real
    arrays: dict[str, Real | Complex]


@dataclass(frozen=True)
class PartMatrix:
    """The far part alone, (4, 4, N): the bench's ports 3 and 4, then the mode that each of them sends."""

    s: Complex
    #: As linear amplitudes: of the terms on the diagonal, and of S21 and S43.
    reflection_u95: Real
    coupling_u95: Real

    def exchanged(self) -> "PartMatrix":
        """With its two ports exchanged, and their modes with them."""
        return replace(self, s=self.s[[1, 0, 3, 2]][:, [1, 0, 3, 2]])


@dataclass(frozen=True)
class Extraction:
    """A run's result. `ports` has the bench's numbers: 1 and 2 near, 3 and 4 far."""

    method: Method | StandardsMethod
    frequency_hz: Real
    ports: dict[int, PortResult]
    published: Published | None = None
    findings: tuple[Finding, ...] = ()
    #: The near part, if the method characterises it.
    characterisation: Characterisation | None = None
    #: The third polarizer's port 4, in the three-polarizer procedure.
    third: PortResult | None = None
    #: Sweeps that an error finding kept out of the result, as indices into `Measurement.sweeps`.
    left_out: tuple[int, ...] = field(default=())
    #: From sound `single` sweeps that are turned against each other, on an unchanged reference.
    anchor: Anchor | None = None
    #: The power that sound `single` sweeps miss beyond what the characterised pair did, for `recent_loss`.
    #: None if the part is lossy, or the boltings are in doubt.
    excess_loss_db: float | None = None
    #: What `excess_loss_db` would be, for a lossy part. Only other feeds can show whether the bench lost it.
    lossy_by_db: float | None = field(default=None, kw_only=True)
    #: From standards: a calibration's error terms, or the residuals that its verification found.
    terms: dict[str, Real | Complex] = field(default_factory=dict)
    #: The next two are not stored with an analysis. The first is there only if `extract` was asked for it.
    part: PartMatrix | None = None
    #: What was taken off `single` sweeps, with any anchor in it.
    reference: Characterisation | None = field(default=None, repr=False)
