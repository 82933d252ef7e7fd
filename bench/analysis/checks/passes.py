"""The sweeps of a 2-port analyser, one by one: what each shows alone, and which path it measured.

One pass through the angles has the through path, S31, and the other the cross-polar one, S41. The checks see
each as a sweep of ports 1, 3 and 4 with zeros for what it lacks. No result is taken from those zeros.
"""

from dataclasses import dataclass, replace

import numpy as np

from bench.analysis.blocks import power
from bench.analysis.checks.sweeps import NamedSweep
from bench.analysis.measurement import Budget, Complex, Real
from bench.analysis.passband import is_finite, noise_variance, spread
from bench.analysis.results import Finding
from bench.analysis.uncertainty import Variances

#: Powers. A through path passes more than the first, and a cross-polar one of any use less than the second.
_THROUGH, _CROSS_POLAR = 0.5, 0.1
_OPEN_REFLECTION = 0.4


@dataclass(frozen=True)
class Passes:
    """Each sweep with three ports, ordered so that 1→3 is the through path."""

    through: list[NamedSweep]
    cross: list[NamedSweep]
    #: Ports 3 and 4 were exchanged to that end.
    exchanged: bool
    #: About the whole run, and about sweeps that are in neither list.
    of_the_hand: list[Finding]
    misplaced: list[Finding]


def best_matched(s: Complex) -> Complex:
    """The third of the points of (n, 2, 2) that reflect least. A cross-polar path shows no passband."""
    order = np.argsort(power(s[:, 0, 0]) + power(s[:, 1, 1]))
    return s[np.sort(order[: (len(s) + 2) // 3])]


def _levels(s: Complex) -> Real:
    """The median powers in the parts' band, (2, 2)."""
    sample = s[spread(len(s))]
    sample = sample[is_finite(sample)]
    return np.asarray(np.median(power(best_matched(sample)), axis=0)) if len(sample) else np.zeros((2, 2))


def fault_in_pass(step: NamedSweep, terms: Variances) -> Finding | None:
    """A receiver that hears nothing would read as a perfect part."""
    level, (source, receiving) = _levels(step.s), step.vna_ports
    passed, reflected = min(level[1, 0], level[0, 1]), level.diagonal()
    # Between few points, the ripple of a through path looks like noise. That of a weak path is too small to.
    noise = min(terms.noise, max(noise_variance(step.s), Variances.of(Budget()).noise))
    if passed < 4 * noise or (passed < max(20 * noise, 1e-7) and reflected.max() > 0.01):
        return step.finding(
            "open-port",
            f"nothing passes from port {source} to port {receiving}. Check both cables and their adapters, "
            "that the joint is closed and that the sweep covers the parts' band, then sweep again. If all is "
            "in order, the wave is lost in the noise: narrow the IF bandwidth, and lower "
            "errors.trace_noise_db.",
        )
    if reflected.max() > _OPEN_REFLECTION:
        # Each port looks through the pair at the load that faces it.
        port, load = (source, 7 - receiving) if reflected.argmax() == 0 else (receiving, 3 - source)
        return step.finding(
            "open-port",
            f"nearly everything comes back to port {port}. Check its cable, put the load on port {load}, "
            "and sweep again.",
        )
    if step.ports == (1, 3) and _CROSS_POLAR < passed < _THROUGH:
        return step.finding(
            "bad-joint",
            f"{-10 * np.log10(passed):.1f} dB of the power is missing. Close the joint and tighten every "
            "bolt and connector; if they are tight, check the calibration. Then sweep again.",
        )
    return None


def _is_through(step: NamedSweep) -> bool:
    return bool(_levels(step.s)[1, 0] > _THROUGH)


def with_three_ports(step: NamedSweep) -> NamedSweep:
    """A sweep of a pass, in the place of the path that it has really measured. Any other stays as it is."""
    if not step.in_a_pass:
        return step
    places = np.array([0, 1 if _is_through(step) else 2])
    s = np.zeros((len(step.s), 3, 3), dtype=np.complex128)
    s[:, places[:, None], places] = step.s
    return replace(step, s=s)


def with_through_paths(steps: list[NamedSweep]) -> list[NamedSweep]:
    """The sweeps whose balance of power can be read."""
    return [with_three_ports(step) for step in steps if not step.in_a_pass or _is_through(step)]


def sorted_passes(steps: list[NamedSweep], *, ports_known: bool) -> Passes:
    """From the sound sweeps with one far part. The pass that was taken first tells the part's hand."""
    through = [_is_through(step) for step in steps]
    crossed = [passes != (step.ports == (1, 3)) for step, passes in zip(steps, through, strict=True)]
    first = [cross for step, cross in zip(steps, crossed, strict=True) if step.ports == steps[0].ports]
    exchanged = all(first)
    sound = [
        (step, passes)
        for step, passes, cross in zip(steps, through, crossed, strict=True)
        if cross == exchanged
    ]
    return Passes(
        through=[with_three_ports(step) for step, passes in sound if passes],
        cross=[with_three_ports(step) for step, passes in sound if not passes],
        exchanged=exchanged,
        of_the_hand=[_wrong_hand(steps[0], ports_known)] if exchanged else [],
        misplaced=[
            _misplaced(step) for step, cross in zip(steps, crossed, strict=True) if cross != exchanged
        ],
    )


def _wrong_hand(step: NamedSweep, ports_known: bool) -> Finding:
    port = step.vna_ports[1]
    if ports_known:
        return step.finding(
            "wrong-hand",
            f"the wave arrives at the wrong one of ports 3 and 4. Check that the receiver is on port {port} "
            f"and the load on port {7 - port}, and that the joint is closed. If so, the part is of the wrong "
            "hand, with its blade upside down.",
        )
    message = (
        "The through paths are crossed: the passes on ports 3 and 4 are exchanged, or a blade is upside "
        "down. Each result keeps the number of the port that measured it."
    )
    return Finding("wrong-hand", "warning", message)


def _misplaced(step: NamedSweep) -> Finding:
    port = step.vna_ports[1]
    return step.finding(
        "cables-swapped",
        f"the receiver is on port {7 - port}, not on port {port}. Exchange it with the load, so that the "
        f"receiver is on port {port} and the load on port {7 - port}, and sweep again.",
    )
