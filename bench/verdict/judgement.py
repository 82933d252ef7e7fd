"""A sequence's limits, applied to what was extracted."""

import numpy as np

from bench.analysis.measurement import Budget, Measurement
from bench.analysis.mirror import from_port_1
from bench.analysis.results import Extraction, PortResult
from bench.records.analysis import Outcome
from bench.verdict.curves import MATRIX_CURVES, PORT_CURVES, level
from bench.verdict.limits import Bounded, judge
from bench.verdict.raw_sweeps import raw_sweeps
from sequences.connections import mirrored
from sequences.limits import Limit

FAR_PORTS = (3, 4)


def judge_limit(
    limit: Limit, extraction: Extraction, measurement: Measurement, budget: Budget, *, guard_band: bool
) -> Outcome:
    if limit.kind.curve is None:
        return _hand(limit, extraction)
    return judge(
        limit.label,
        limit.quantity,
        extraction.frequency_hz,
        limit_curves(limit, extraction, measurement, budget),
        limit_db=limit.level_db,
        upper=limit.upper,
        unit=limit.kind.unit,
        band_hz=limit.band,
        guard_band=guard_band,
    )


def limit_curves(
    limit: Limit, extraction: Extraction, measurement: Measurement, budget: Budget
) -> dict[str, Bounded]:
    """The curves that a limit applies to, by where they were measured. Empty if they are not known."""
    direct = extraction.method == "direct"
    if limit.s_indices:
        return _s_parameter(limit.s_indices, extraction, measurement, budget)
    if direct and limit.quantity in MATRIX_CURVES:
        return _across_ports(limit, extraction, measurement, budget)
    curves = {
        _name(measurement, port): curve
        for port in limit.ports or (extraction.ports if direct else FAR_PORTS)
        if (curve := port_curve(limit.quantity, extraction.ports.get(port, PortResult()))) is not None
    }
    if limit.ports and len(curves) < len(set(limit.ports)):
        curves = {}
    # The published pair is that of ports 1 and 4.
    if (
        not curves
        and extraction.method == "published"
        and (pair := extraction.published)
        and limit.ports in (None, (4,))
    ):
        unlabelled = PortResult(pair.worse_ar_db, pair.worse_u95_db)
        if worse := port_curve(limit.quantity, unlabelled):
            return {"the worse of the pair": worse}
    return curves


def port_curve(quantity: str, port: PortResult) -> Bounded | None:
    """None if the port's result does not give this quantity."""
    return PORT_CURVES[quantity](port) if quantity in PORT_CURVES else None


def _hand(limit: Limit, extraction: Extraction) -> Outcome:
    if extraction.method == "direct":
        return Outcome(limit.label, "hand", "error", reason="this method does not measure it")
    if any(finding.code == "wrong-hand" for finding in extraction.findings):
        return Outcome(limit.label, "hand", "fail", reason="the through paths are exchanged")
    return Outcome(limit.label, "hand", "pass")


def _s_parameter(
    indices: tuple[int, int], extraction: Extraction, measurement: Measurement, budget: Budget
) -> dict[str, Bounded]:
    curves, image = {}, from_port_1(measurement)
    for place, (s, u95) in raw_sweeps(extraction, image, budget).items():
        sweep, ports = measurement.sweeps[place], image.sweeps[place].bench_ports
        ports = ports if image is measurement else tuple(map(mirrored, ports))
        if not set(indices) <= set(ports):
            # On two ports, the other pass may have this term.
            if sweep.in_a_pass:
                continue
            return {}
        term = np.s_[:, ports.index(indices[0]), ports.index(indices[1])]
        where = f"{sweep.angle_deg:g}°" if sweep.kind.turned else f"sweep {place + 1}"
        where += f" on port {ports[-1]}" if sweep.in_a_pass else ""
        curves[where] = level(np.abs(s[term]), u95[term])
    return curves


def _across_ports(
    limit: Limit, extraction: Extraction, measurement: Measurement, budget: Budget
) -> dict[str, Bounded]:
    if not (sweeps := raw_sweeps(extraction, measurement, budget)):
        return {}
    s, u95 = sweeps[max(sweeps)]
    every = range(1, s.shape[1] + 1)
    excitation = limit.excitation or [(1.0, 0.0) for _ in every]
    ports = limit.ports or every
    if len(excitation) != len(every) or max(ports) > len(every):
        return {}
    waves = np.array([size * np.exp(1j * np.radians(phase_deg)) for size, phase_deg in excitation])
    return {
        " to ".join(_name(measurement, index + 1) for index in between): curve
        for port in ports
        for between, curve in MATRIX_CURVES[limit.quantity](s, u95, waves, port - 1).items()
    }


def _name(measurement: Measurement, port: int) -> str:
    return f"port {measurement.vna_ports[port - 1]}"
