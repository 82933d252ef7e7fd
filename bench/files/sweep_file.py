"""One file's sweep, in whichever format it was saved, and the limits on its size."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from bench.analysis.measurement import Complex, Real
from bench.files.dates import stated_date
from bench.files.declarations import correction_doubt, correction_shortfall
from bench.files.origin import analyser_named, says_simulated, solver_named
from sequences.errors import InputError

MAX_BYTES = 200_000_000
MAX_POINTS = 200_001
MAX_PORTS = 32
MAX_NUMBERS = 33 * MAX_POINTS


@dataclass(frozen=True)
class SweepFile:
    """A file's S-parameters, shape (N, P, P), at its frequencies, shape (N,)."""

    name: str
    frequency_hz: Real
    s: Complex
    comments: tuple[str, ...] = ()
    #: Touchstone, CITI, MDIF or CSV, and for Touchstone its version.
    file_type: str = "Touchstone"
    version: str | None = "1.0"
    #: How the file wrote its values: RI, MA or DB, of S, Y or Z.
    format: str = "RI"
    parameter: str = "S"
    #: One for each port, or none if the file does not say.
    reference_ohm: tuple[float, ...] = ()
    #: False if the file names no frequency unit, so that the default of GHz was taken.
    unit_stated: bool = True
    #: What was merged, reordered, converted or passed over in reading it, in sentences.
    notes: tuple[str, ...] = ()

    @property
    def ports(self) -> int:
        return int(self.s.shape[1])

    @cached_property
    def instrument(self) -> str | None:
        """The comment that names the analyser or the solver."""
        return solver_named(self.comments) or analyser_named(self.comments)

    @cached_property
    def simulated(self) -> bool:
        """Whether the comments say that the data are simulated, or come from a circuit or field solver."""
        return says_simulated(self.comments)

    @cached_property
    def stated_date(self) -> datetime | None:
        return stated_date(self.comments)

    @cached_property
    def correction_shortfall(self) -> str | None:
        return correction_shortfall(self.comments, self.ports)

    @cached_property
    def correction_doubt(self) -> str | None:
        return correction_doubt(self.comments)


def check_limits(name: str, ports: int, points: int) -> None:
    if ports > MAX_PORTS:
        raise InputError(
            f"{name}: {ports} ports are past the limit of {MAX_PORTS}. Save only the ports in use."
        )
    if points > MAX_POINTS:
        raise InputError(
            f"{name}: the data are past the limit of {MAX_POINTS:,} points (fewer beyond 4 ports). "
            "Save fewer points."
        )
