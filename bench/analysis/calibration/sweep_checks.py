"""What one sweep shows of its standard, and the measures that all checks of standards share."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from bench.analysis.calibration.standards import Standard
from bench.analysis.decibels import decibels
from bench.analysis.measurement import Budget, Complex, Real
from bench.analysis.results import Finding

#: A flange that loses this much is loose. Half the loss of one that moves AR by 0.2 dB.
LOOSE_DB = 0.045
#: The most that S21 and S12 differ, relative to each other, on a calibrated analyser.
UNRECIPROCAL = 0.05
_JOINED = 0.1
# An open flange reflects about 0.28, and a poor adapter may add to it.
_SHORTED = 0.45


class Blame:
    """Words findings about one of the standards, with the ports as the analyser numbers them."""

    def __init__(self, standards: Sequence[Standard], vna_ports: Sequence[int] | None) -> None:
        self._standards = standards
        swept = standards[0].swept_ports
        numbers = [port for port in vna_ports or () if port] or range(1, len(swept) + 1)
        self._numbers = dict(zip(swept, numbers, strict=False))

    def ports(self, ports: Sequence[int]) -> str:
        numbers = " and ".join(str(self._numbers.get(port, port)) for port in ports)
        return f"VNA port{'s' * (len(ports) > 1)} {numbers}"

    def name(self, index: int) -> str:
        standard = self._standards[index]
        return f"The {standard.connection} on {self.ports(standard.ports)}"

    def finding(self, code: str, index: int, problem: str, *, warning: bool = False) -> Finding:
        return Finding(code, "warning" if warning else "error", f"{self.name(index)} {problem}", sweep=index)


def typical(values: Real) -> float:
    """The median of the numbers among these, so that junk points do not count. NaN if there are none."""
    finite = values[np.isfinite(values)]
    return float(np.median(finite)) if finite.size else np.nan


def round_trip(s: Complex) -> Complex:
    """S21·S12 of a 2-port."""
    return s[:, 1, 0] * s[:, 0, 1]


def loss_db(s: Complex) -> float:
    return -typical(decibels(np.abs(round_trip(s)))) / 2


def unreciprocity(s: Complex) -> float:
    return typical(np.abs(s[:, 1, 0] / s[:, 0, 1] - 1))


def off_deg(ratio: Complex) -> float:
    """How far a ratio's phase is from zero."""
    return typical(np.abs(np.angle(ratio, deg=True)))


def cable_play_deg(budget: Budget) -> float:
    """How far two cables can turn a transmission between two boltings: four standard deviations."""
    return 4 * float(np.sqrt(2 * (budget.near_cable_phase_deg**2 + budget.far_cable_phase_deg**2)))


def wall_loss_db(frequency_hz: Real, transmission: Complex) -> float:
    """The most that a sound guide with this delay loses: its Q is taken as a quarter of copper's."""
    steps_rad = np.angle(transmission[:-1] / transmission[1:])
    steps_hz = np.diff(frequency_hz)[np.abs(steps_rad) < 1]
    if not steps_hz.sum() > 0:
        return 0.0
    centre_hz = typical(frequency_hz)
    delay_rad = abs(steps_rad[np.abs(steps_rad) < 1].sum()) / steps_hz.sum() * centre_hz
    return float(4.343 * delay_rad / (3000 * np.sqrt(4e9 / centre_hz)))


def check_sweep(
    standard: Standard, index: int, blame: Blame, *, least_short: float = _SHORTED
) -> Finding | None:
    """Whether the standard's ports are joined or shorted, as they should be, and no others in their place."""
    if np.isfinite(standard.on(standard.ports)).all(axis=(1, 2)).mean() < 0.5 or not standard.s.any():
        return blame.finding("no-data", index, "gave no usable numbers. Sweep it again.")
    joined = [pair for pair in combinations(standard.swept_ports, 2) if _is_joined(standard.on(pair))]
    shorted = [
        port
        for port in standard.swept_ports
        if typical(np.abs(standard.on((port,)))) > least_short and not any(port in pair for pair in joined)
    ]
    if standard.connection == "short":
        if set(standard.ports) <= set(shorted):
            return None
        elsewhere = [port for port in shorted if port not in standard.ports]
        if len(elsewhere) == 1 and len(standard.ports) == 1:
            return blame.finding("wrong-ports", index, f"was found on {blame.ports(elsewhere)}. Move it.")
        found = "the flange is open or ends in a load"
        for pair in joined:
            if set(pair) & set(standard.ports):
                found = f"{blame.ports(pair)} are joined"
        return blame.finding("wrong-standard", index, f"is not there: {found}. Bolt the short on.")
    if tuple(sorted(standard.ports)) in joined:
        return None
    if joined:
        return blame.finding(
            "wrong-ports", index, f"was found between {blame.ports(joined[0])}. Join the right adapters."
        )
    return blame.finding(
        "wrong-standard",
        index,
        "carries no signal. Bolt the adapters together with their broad walls in line, and check the cables.",
    )


def _is_joined(s: Complex) -> bool:
    through = typical(np.abs(round_trip(s)))
    return through > _JOINED**2 and through > typical(np.abs(s[:, 0, 0] * s[:, 1, 1]))
