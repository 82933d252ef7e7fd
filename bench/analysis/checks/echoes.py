"""Which end of one bolting a reference is at, by when the echoes in the pair's isolation arrive.

The isolation at one end is the near part's own, and the far part's echo, which has been through the joint and
so comes later. Take off the right part's own, and nothing early is left. The ports' residuals hardly enter.
"""

from dataclasses import dataclass

import numpy as np

from bench.analysis.blocks import power, scattering, symmetric
from bench.analysis.measurement import Complex
from bench.analysis.methods.reference import Reference
from bench.analysis.uncertainty import Variances

#: When the far part's echoes may arrive, in units of the pair's delay: from the joint to its own ports.
_FIRST, _LAST = 1.0, 2.0
#: An echo in that time is expected to have this many times the power of what counts as a misfit.
_LATE_OVER_EARLY = 300.0
#: One explanation must leave this many times the misfit of another to be ruled out.
_CLEARLY = 6.0
_FEWEST_POINTS = 9
#: Cables may have moved since the characterisation, and an adapter may be the other way up.
_CABLES = np.outer([1, -1], np.exp(1j * np.radians(np.linspace(-4, 4, 17)))).reshape(-1, 1)


@dataclass(frozen=True)
class Echoes:
    """The isolation at each end of a pair, (N,), and the (N, N) matrix that takes late echoes out of one."""

    near: Complex
    far: Complex
    sieve: Complex
    #: The misfit that noise and a sound joint may leave.
    floor: float

    @classmethod
    def of(cls, sweep: Complex, terms: Variances) -> "Echoes | None":
        """From the passband of a sweep, (N, 4, 4). None if its points do not show the pair's delay."""
        if sweep.shape[-1] != 4 or len(sweep) < _FEWEST_POINTS or not np.isfinite(sweep).all():
            return None
        pair = symmetric(sweep)
        if (sieve := late_echo_sieve(pair, _FIRST, _LAST)) is None:
            return None
        return cls(pair[0, 1], pair[2, 3], sieve, terms.noise + terms.joint_reflection / 10)

    def shows_at_the_far_end(self, reference: Reference) -> bool:
        """The reference's own isolation must make the fit, and not just a lack of early echoes."""
        own = _isolation(reference)
        there = self._misfit(self.far, own)
        return _CLEARLY * there < self._misfit(self.near, own) and 2 * there < self._misfit(self.far, 0 * own)

    def shows_in_place_of(self, reference: Reference, *, other: Reference) -> bool:
        """Whether the near part is `other`, and not `reference`."""
        named, better = (self._misfit(self.near, _isolation(each)) for each in (reference, other))
        return _CLEARLY * better < named

    def _misfit(self, seen: Complex, own: Complex) -> float:
        return float(power((seen - _CABLES * own) @ self.sieve.T).mean(axis=1).min()) + self.floor


def late_echo_sieve(pair: Complex, first: float, last: float) -> Complex | None:
    """The (N, N) matrix that takes out the echoes between two times, which are in units of the delay.

    None if the points of the pair, (4, 4, N), do not show its delay.
    """
    return sieve_of_the_path(pair[0, 2] * pair[1, 3], first, last)


def sieve_of_the_path(through: Complex, first: float, last: float) -> Complex | None:
    """The same from the product of two through paths, (N,)."""
    steps = np.angle(through[1:] * through[:-1].conj()) / 2
    if not (steps < 0).all():
        return None
    phase = np.concatenate([[0], np.cumsum(steps)])
    apart = phase[:, None] - phase
    late = np.exp(0.5j * (first + last) * apart) * np.sinc((last - first) * apart / (2 * np.pi))
    return np.asarray(np.linalg.inv(np.eye(len(phase)) + _LATE_OVER_EARLY * late))


def _isolation(reference: Reference) -> Complex:
    return np.asarray(scattering(reference.transfer)[0, 1])
