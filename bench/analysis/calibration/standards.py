"""The standards of a calibration and of its verification, and the order in which they are bolted on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from bench.analysis.calibration.waveguides import Waveguide
from bench.analysis.measurement import AnalysisError, Complex, Flags, Real

StandardName = Literal["thru", "short", "shim", "guide"]
Pair = tuple[int, int]
Plan = tuple[tuple[StandardName, tuple[int, ...]], ...]

#: The thru that ties the TRL of ports 2 and 4 to that of ports 1 and 3.
LINK = (1, 4)
_WILD = 0.2


@dataclass(frozen=True)
class Kit:
    waveguide: Waveguide
    shim_mm: float

    def shim_transmission(self, frequency_hz: Real) -> Complex:
        return np.asarray(np.exp(-1j * np.radians(self.waveguide.deg_per_mm(frequency_hz) * self.shim_mm)))


@dataclass(frozen=True)
class Standard:
    """One sweep of a standard, and the bench ports that the standard joins or ends.

    `s` is the whole sweep: (N, 4, 4) in the bench's order, or (N, 2, 2) for the bench's ports 1 and 3.
    """

    connection: StandardName
    ports: tuple[int, ...]
    s: Complex

    def __post_init__(self) -> None:
        if self.s.shape[1:] not in ((2, 2), (4, 4)) or not set(self.ports) <= set(self.swept_ports):
            raise AnalysisError(f"The sweep of the {self.name} must have four ports, or ports 1 and 3.")

    @property
    def name(self) -> str:
        return standard_name(self.connection, self.ports)

    @property
    def swept_ports(self) -> tuple[int, ...]:
        """The bench's number for each row of `s`."""
        return (1, 3) if self.s.shape[1] == 2 else (1, 2, 3, 4)

    def on(self, ports: Sequence[int]) -> Complex:
        """The terms among these bench ports, in their order."""
        rows = np.array([self.swept_ports.index(port) for port in ports])
        return self.s[:, rows[:, None], rows]

    def wild_points(self) -> Flags:
        """Where a wave from the standard's ports is no number, or is far in size from its neighbours."""
        sizes = np.abs(self.s[:, :, [self.swept_ports.index(port) for port in self.ports]])
        padded = np.pad(sizes, ((2, 2), (0, 0), (0, 0)), mode="reflect")
        usual = np.sort([padded[shift : shift + len(sizes)] for shift in range(5)], axis=0)[2]
        with np.errstate(invalid="ignore"):
            return np.asarray((~np.isfinite(sizes) | (np.abs(sizes - usual) > _WILD)).any(axis=(1, 2)))


def standard_name(connection: StandardName, ports: Sequence[int]) -> str:
    return f"{connection} on port{'s' * (len(ports) > 1)} {' and '.join(map(str, ports))}"


def trl_pairs(port_count: int) -> tuple[Pair, ...]:
    if port_count not in (2, 4):
        raise AnalysisError(f"A calibration has two ports or four, not {port_count}.")
    return ((1, 3), (2, 4))[: port_count // 2]


def calibration_plan(port_count: int) -> Plan:
    """The shorts come first, because they let a shim in the thru's place be seen at once."""
    plan: Plan = ()
    for near, far in trl_pairs(port_count):
        plan += (("short", (near,)), ("short", (far,)), ("thru", (near, far)), ("shim", (near, far)))
    return (*plan, ("thru", LINK)) if port_count == 4 else plan


def verification_plan(port_count: int) -> Plan:
    """On four ports the guide comes first, so that the linking thru has to be unbolted."""
    if len(trl_pairs(port_count)) == 1:
        return (("thru", (1, 3)), ("guide", (1, 3)))
    return (("guide", LINK), ("thru", LINK), ("thru", (2, 3)), ("guide", (2, 3)))


def index_of(standards: Sequence[Standard], connection: StandardName, ports: Sequence[int]) -> int | None:
    """The last sweep of this standard that takes in these ports."""
    found = [
        index
        for index, standard in enumerate(standards)
        if standard.connection == connection and set(ports) <= set(standard.ports)
    ]
    return found[-1] if found else None


def terms_of(standards: Sequence[Standard], connection: StandardName, ports: Sequence[int]) -> Complex:
    index = index_of(standards, connection, ports)
    if index is None:
        raise AnalysisError(f"The {standard_name(connection, ports)} has not been measured.")
    return standards[index].on(ports)


def port_count_of(frequency_hz: Real, standards: Sequence[Standard]) -> int:
    """Raises AnalysisError unless all sweeps have the same ports and points."""
    if not standards:
        raise AnalysisError("No standard has been measured.")
    count = len(standards[0].swept_ports)
    for standard in standards:
        if standard.s.shape != (len(frequency_hz), count, count):
            raise AnalysisError(f"The {standard.name} was swept with other ports or points than the rest.")
    return count
