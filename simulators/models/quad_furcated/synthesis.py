"""The paper's design method: the modes that the feeds must bring, for the aperture to have the wanted ones.

The furcation's transmission from a feed's TE_m0 modes to the common guide's makes more equations than
unknowns (its equation 7), so the answer is the least-squares one.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simulators.models.protocol import Level
from simulators.models.quad_furcated.design import QuadFurcatedDesign
from simulators.models.quad_furcated.model import MODEL
from simulators.models.quad_furcated.solver import horn_at
from simulators.source import Complex, Real


@dataclass(frozen=True)
class NeededModes:
    """Every set of modes is in power waves, with the phase of its TE10 as zero."""

    #: (aperture modes, feed modes), with all four feeds driven alike.
    transmission: Complex
    #: TE10, TE20 and so on, of unit power.
    feed: Complex
    #: TE10, TE30 and so on, as those give them.
    aperture: Complex


@dataclass(frozen=True)
class FeedSynthesis:
    #: TE10, TE30 and so on, of unit power.
    wanted: Real
    #: For the wanted modes to be in phase just past the furcation, and at the aperture.
    at_furcation: NeededModes
    at_aperture: NeededModes
    #: The TE10, TE20 and so on that the design's own feed brings.
    present: Complex


def needed_feed_modes(
    design: QuadFurcatedDesign,
    frequency_hz: float,
    wanted: Sequence[float] = (),
    level: Level = Level.NORMAL,
) -> FeedSynthesis:
    """By default `wanted` is a uniform field: 1/m in each mode that travels. Raises ValueError."""
    at_hz = np.array([frequency_hz])
    MODEL.check_frequencies(design, at_hz)
    (horn,) = horn_at(design, at_hz, level)
    feed_orders, orders = (
        np.arange(1, horn.wavenumber * side_mm / np.pi, step, dtype=int)
        for side_mm, step in ((design.a_mm[-1], 1), (design.common.first.side_mm, 2))
    )
    if not len(feed_orders):
        raise ValueError(f"At {frequency_hz / 1e9:.5g} GHz no mode travels in a feed's mouth.")
    if len(wanted) > len(orders):
        raise ValueError(
            f"At {frequency_hz / 1e9:.5g} GHz the common guide carries only {len(orders)} of TE10, TE30 and "
            f"so on, but {len(wanted)} amplitudes were given."
        )
    target = np.pad(wanted, (0, len(orders) - len(wanted))) if len(wanted) else 1 / orders
    if not (np.abs(target).max() < 1e6 and target[0] > 1e-6):
        raise ValueError("The aperture's amplitudes must be plain numbers, and the first above zero.")
    target = target / np.linalg.norm(target)

    def needed(*, to_the_aperture: bool) -> NeededModes:
        mouth, common, whole = horn.furcation(to_the_aperture=to_the_aperture)
        transmission = whole[np.ix_([common.te(m, 0) for m in orders], [mouth.te(m, 0) for m in feed_orders])]
        feed = np.linalg.lstsq(transmission, target.astype(complex))[0]
        feed = _from_te10(feed / np.linalg.norm(feed))
        return NeededModes(transmission, feed=feed, aperture=_from_te10(transmission @ feed))

    alone = horn.feed_alone()
    return FeedSynthesis(
        target,
        at_furcation=needed(to_the_aperture=False),
        at_aperture=needed(to_the_aperture=True),
        present=_from_te10(alone.amplitudes[[alone.modes.te(m, 0) for m in feed_orders]]),
    )


def _from_te10(waves: Complex) -> Complex:
    return np.asarray(waves * np.exp(-1j * np.angle(waves[0])))
