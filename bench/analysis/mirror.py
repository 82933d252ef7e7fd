"""A run that is driven from port 2, as its mirror image from port 1, which is all that the methods know.

The pair is the same problem with the two ports of each part exchanged, so only the numbers change.
"""

from dataclasses import replace

from bench.analysis.measurement import AnalysisError, Measurement, Sweep
from sequences.connections import FROM_PORT_2, mirrored


def is_from_port_2(measurement: Measurement) -> bool:
    return any(map(_from_port_2, measurement.sweeps))


def from_port_1(measurement: Measurement) -> Measurement:
    """Any other run stays as it is. Findings go by `vna_ports`, so they still name the real ports."""
    if not is_from_port_2(measurement):
        return measurement
    if not all(map(_from_port_2, measurement.sweeps)):
        raise AnalysisError(
            "Some sweeps are driven from port 1 and some from port 2. They are two runs, one for each port "
            "of the part: keep each in a folder of its own."
        )
    one, two, three, four = measurement.vna_ports
    sweeps = tuple(map(_mirror_image, measurement.sweeps))
    return replace(measurement, sweeps=sweeps, vna_ports=(two, one, four, three))


def _from_port_2(sweep: Sweep) -> bool:
    return sweep.kind.turned and sweep.ports is not None and sweep.ports[0] == 2


def _mirror_image(sweep: Sweep) -> Sweep:
    if sweep.ports == FROM_PORT_2 and sweep.s.shape[1:] == (3, 3):
        return replace(sweep, s=sweep.s[:, [0, 2, 1]][:, :, [0, 2, 1]], ports=None)
    return replace(sweep, ports=tuple(map(mirrored, sweep.ports or ())))
