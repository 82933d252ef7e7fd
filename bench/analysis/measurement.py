"""What goes into the analysis: a run's sweeps, and the error terms of the bench that took them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sequences.connections import CONNECTIONS, ConnectionKind, is_a_pass
from sequences.connections import Connection as Connection

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]
Flags = NDArray[np.bool_]

#: Instruments and files round their frequencies, by up to this share.
EDGE_TOLERANCE = 1e-7


class AnalysisError(ValueError):
    """The sweeps do not allow what was asked; the message says what is missing."""


@dataclass(frozen=True)
class Sweep:
    """One S-matrix over frequency, shape (N, P, P), in the bench's port order: near ports, then far.

    A joined sweep with 3 ports has the bench's 1, 3 and 4, unless `ports` says that it has 2, 3 and 4.
    """

    connection: Connection
    s: Complex
    angle_deg: float | None = None
    #: The far part is the third polarizer of the three-polarizer procedure.
    third: bool = False
    #: The bench ports that a standard joins or ends, that a 2-port analyser is on, or 2, 3 and 4. Or None.
    ports: tuple[int, ...] | None = None

    @property
    def kind(self) -> ConnectionKind:
        return CONNECTIONS[self.connection]

    @property
    def in_a_pass(self) -> bool:
        return is_a_pass(self.kind, self.ports)

    @property
    def bench_ports(self) -> tuple[int, ...]:
        """The bench's number for each row of `s`."""
        count = self.s.shape[1]
        if self.ports and len(self.ports) == count:
            return self.ports
        return (1, 3, 4) if count == 3 and self.kind.joined else tuple(range(1, count + 1))


@dataclass(frozen=True)
class Measurement:
    """The sweeps of one run, finished or not, on one frequency grid, shape (N,)."""

    frequency_hz: Real
    sweeps: tuple[Sweep, ...]
    #: The VNA's number for each of the bench's ports 1 to 4, for messages.
    vna_ports: tuple[int, ...] = (1, 2, 3, 4)
    #: The cabling is known from a port map, so exchanged through paths mean a blade of the wrong hand.
    ports_known: bool = False
    #: The bands that limits are judged in; None if there are no limits.
    judged_hz: tuple[tuple[float, float], ...] | None = None
    #: Bad points and resonances have been blanked already, and are not looked for again.
    screened: bool = False

    @property
    def judged_points(self) -> Flags | None:
        """The points in those bands, and the two around an edge that lies between points."""
        if self.judged_hz is None:
            return None
        before = np.append(-np.inf, self.frequency_hz[:-1])
        after = np.append(self.frequency_hz[1:], np.inf)
        judged = np.zeros(len(self.frequency_hz), dtype=bool)
        for start, stop in self.judged_hz:
            slack = EDGE_TOLERANCE * min(stop, self.frequency_hz[-1])
            judged |= (after > start + slack) & (before < stop - slack)
        return judged


@dataclass(frozen=True)
class Budget:
    """The bench's error terms. Angles and phases are standard deviations."""

    trace_noise_db: float = -85.0
    directivity_db: float = -50.0
    port_match_db: float = -46.0
    tracking_db: float = 0.02
    near_cable_phase_deg: float = 0.1
    far_cable_phase_deg: float = 1.0
    angle_deg: float = 0.15
    joint_reflection_db: float = -62.0
    joint_phase_deg: float = 0.02
    #: Power that a sound joint loses: none if bolted, some in a choke or contactless joint.
    joint_loss_db: float = 0.0
    load_db: float = -40.0
    #: The reference's own insertion loss; None takes half that of the pair that characterised it.
    reference_loss_db: float | None = None
    #: An adapter's own reflection, which a moved cable turns against the calibration; None if unknown.
    adapter_reflection_db: float | None = None
