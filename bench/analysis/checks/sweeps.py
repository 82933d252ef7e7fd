"""A sweep as the checks see it: with its place in the run, and a name that the operator knows it by."""

from dataclasses import dataclass, replace

import numpy as np

from bench.analysis.measurement import AnalysisError, Budget, Complex, Measurement
from bench.analysis.passband import noise_variance, quantile
from bench.analysis.results import Finding, Severity
from bench.analysis.uncertainty import Variances
from sequences.connections import CONNECTIONS, PASSES, Connection, ConnectionKind, either


@dataclass(frozen=True)
class NamedSweep:
    index: int
    name: str
    connection: Connection
    s: Complex
    #: The VNA's number for each port of `s`.
    vna_ports: tuple[int, ...]
    angle_deg: float | None
    third: bool
    #: As `Sweep.ports`.
    ports: tuple[int, ...] | None = None

    @property
    def in_a_pass(self) -> bool:
        """Whether a 2-port analyser took it, in one of its two passes through the angles."""
        return self.kind.turned and self.ports is not None

    @property
    def kind(self) -> ConnectionKind:
        return CONNECTIONS[self.connection]

    def finding(self, code: str, message: str, severity: Severity = "error") -> Finding:
        return Finding(code, severity, f"{self.name}: {message}", self.angle_deg, self.index)

    def keeping(self, ports: list[int]) -> "NamedSweep":
        """With these ports, counted from 0, in this order."""
        s = self.s[:, np.array(ports)[:, None], ports]
        return replace(self, s=s, vna_ports=tuple(self.vna_ports[port] for port in ports))

    def exchanged(self) -> "NamedSweep":
        """With the far part's two ports exchanged."""
        *near, third, fourth = range(self.s.shape[-1])
        return self.keeping([*near, fourth, third])


def named_sweeps(measurement: Measurement) -> list[NamedSweep]:
    """Raises AnalysisError for a sweep that does not fit its connection or the run's frequencies."""
    points, steps = len(measurement.frequency_hz), []
    vna_ports = (*measurement.vna_ports, *range(len(measurement.vna_ports) + 1, 5))
    for index, sweep in enumerate(measurement.sweeps):
        s, name = np.asarray(sweep.s, dtype=np.complex128), _name(measurement, index)
        in_a_pass = sweep.kind.turned and sweep.ports is not None
        counts = (2,) if in_a_pass else sweep.kind.port_counts
        if not points or s.ndim != 3 or len(s) != points or s.shape[1] != s.shape[2]:
            raise AnalysisError(
                f"{name} does not hold one S-matrix for each of the run's {points} frequencies."
            )
        if s.shape[1] not in counts:
            raise AnalysisError(f"{name} has {s.shape[1]} ports, and needs {either(counts)}.")
        ports = tuple(vna_ports[port - 1] for port in sweep.bench_ports)
        steps.append(
            NamedSweep(
                index=index,
                name=name,
                connection=sweep.connection,
                s=s,
                vna_ports=ports,
                angle_deg=sweep.angle_deg,
                third=sweep.third,
                ports=sweep.ports,
            )
        )
    if any(step.in_a_pass for step in steps) and not all(step.ports in PASSES for step in steps):
        raise AnalysisError("In a run on two ports, every sweep is of ports 1 and 3, or of ports 1 and 4.")
    return steps


def terms_with_noise(budget: Budget, steps: list[NamedSweep]) -> Variances:
    """The budget's terms, with the noise that the sweeps show if that is more."""
    noise = quantile(np.array([noise_variance(step.s) for step in steps[:3]]))
    return Variances.of(budget, float(np.nan_to_num(noise)))


def _name(measurement: Measurement, index: int) -> str:
    sweep = measurement.sweeps[index]
    if sweep.kind.turned and (sweep.angle_deg is None or not np.isfinite(sweep.angle_deg)):
        raise AnalysisError(f"Sweep {index + 1} of the turned pair has no angle.")
    alike = [k for k, each in enumerate(measurement.sweeps) if each.connection == sweep.connection]
    if sweep.kind.numbered and len(alike) == 1:
        return "This connection"
    name = sweep.kind.sweep_name.format(angle=f"{sweep.angle_deg or 0:g}", number=alike.index(index) + 1)
    if sweep.kind.turned and sweep.ports:
        name += f" on port {measurement.vna_ports[sweep.ports[-1] - 1]}"
    return f"{name} with the third polarizer" if sweep.third and sweep.kind.turned else name
