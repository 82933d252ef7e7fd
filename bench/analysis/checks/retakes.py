"""Whether the joint alone explains how two boltings differ, so that the feed behind it is the same.

Seen from the feed's own ports, whatever the joint and the near side reflect comes back late, having been
through the feed twice. Another feed also changes what arrives before that.
"""

from dataclasses import dataclass

import numpy as np

from bench.analysis.blocks import power, scattering
from bench.analysis.checks.boltings import as_boltings, cables_moved, variances_of
from bench.analysis.checks.echoes import late_echo_sieve
from bench.analysis.checks.same_part import behind_an_anchor
from bench.analysis.measurement import Budget, Complex, Real
from bench.analysis.methods.bolting import (
    CROSS_POLAR,
    SEEN_FAR,
    SEEN_NEAR,
    Bolting,
    band_mean,
    turn_rad,
    turn_variance,
    turned,
)
from bench.analysis.passband import quantile
from bench.analysis.results import Characterisation
from bench.analysis.uncertainty import NEPER_PER_DB, Variances

#: The mean square of what late echoes leave of the change, in units of its variance for one feed.
_FEED_DIFFERS = 10.0
#: A line's other feeds must all be beyond this, or to be within the bound above shows nothing.
_FAR_APART = 3 * _FEED_DIFFERS
#: When late echoes arrive, in units of the pair's delay. For two parts of one length, the joint's is at 1.
LATE = (0.8, 8.0)
#: A joint's gap seems to turn the feed's own reflections by about so much.
_GAP_RAD = 0.007
#: Of what arrives early, the sieve passes about this share of the power.
EARLY_SHARE = 0.25
#: A loose joint has a differential phase of about 1.5°. This is the wave of 1.8°, or 0.27 dB of AR.
LOOSE_CROSS_POLAR = np.radians(1.8) / 2
#: As a mean square, in units of its variance for one sound feed.
CROSS_POLAR_DIFFERS = 16.0


@dataclass(frozen=True)
class Retake:
    """The change from one bolting to another, at any turn. Waves are RMS amplitudes."""

    #: What no late echo explains of the change at the feed's ports, in units of its variance for one feed.
    early: float
    #: The change in the reflections that the near side sees.
    echo: float
    #: The change in x: as a phase between two modes makes it, and as a loss in one of them does.
    phase: float
    uneven_loss: float
    #: The amplitude that the first loses and the second does not.
    loss: float
    #: Of the change in x, for one feed on sound joints.
    variance: float
    #: The mean square of the change in x and in the isolation.
    distance: float

    @classmethod
    def of(
        cls, before: Complex, after: Complex, frequency_hz: Real, reference: Characterisation, budget: Budget
    ) -> "Retake":
        """From two sweeps, (N, 4, 4)."""
        with np.errstate(all="ignore"):
            terms = variances_of(before, after, budget)
            return cls.between(*as_boltings(before, after, frequency_hz, reference, terms), terms)

    @classmethod
    def between(cls, first: Bolting, second: Bolting, terms: Variances) -> "Retake":
        turn = turn_rad(first, second, terms)
        change = second.ratios - first.ratios * turned(turn)
        cables = np.exp(1j * np.angle(second.through.prod(axis=0) * first.through.prod(axis=0).conj()))
        x, isolation = change[CROSS_POLAR], second.far_coupling - first.far_coupling * cables
        # The joint's loss is in the through paths, and not in the feed's own reflections.
        then = (first.ratios * turned(turn))[SEEN_FAR] * power(first.through) / power(second.through)
        far = np.vstack([(second.ratios[SEEN_FAR] - then) * second.through**2, isolation])
        sieve = late_echo_sieve(scattering(second.pair_transfer), *LATE)
        early = 0.0 if sieve is None else band_mean(power(np.nan_to_num(far) @ sieve.T))
        # The far ports' residuals are early too, and move with their cables.
        own = band_mean(power(second.ratios[SEEN_FAR])) + band_mean(power(second.far_coupling))
        residuals = band_mean(second.fixed_variance[SEEN_FAR]) * cables_moved(first, second, turn, terms)
        turned_by, adapters = _GAP_RAD**2 + 8 * turn_variance([turn], terms), 2 * terms.far_adapter
        variance = 2 * terms.noise + adapters + EARLY_SHARE * (turned_by * own + residuals)
        fixed = 2 * np.sin(turn) ** 2 * (first.fixed_variance + second.fixed_variance)
        reflected = power(second.coupling - first.coupling) + power(change[SEEN_NEAR]).mean(axis=0)
        return cls(
            early=float(early / (variance + 1e-30)),
            echo=band_mean(reflected) ** 0.5,
            phase=band_mean(power(x[0] - x[1].conj())) ** 0.5 / 2,
            uneven_loss=band_mean(power(x[0] + x[1].conj())) ** 0.5 / 2,
            loss=NEPER_PER_DB * quantile(first.missing_power_db - second.missing_power_db),
            variance=band_mean((first.new_variance + second.new_variance + fixed)[CROSS_POLAR]),
            distance=band_mean(power(x)) + band_mean(power(isolation)),
        )

    @property
    def in_the_feed(self) -> bool:
        return self.early > _FEED_DIFFERS

    @property
    def far_apart(self) -> bool:
        return self.early > _FAR_APART

    @property
    def joint_explains_it(self) -> bool:
        """A small obstacle shifts a wave's phase by as much as it reflects, and by no more."""
        most = min(LOOSE_CROSS_POLAR**2, self.echo**2 + CROSS_POLAR_DIFFERS * self.variance)
        return not self.in_the_feed and self.phase**2 <= most

    @property
    def lost_in_one_mode(self) -> bool:
        """As through a joint that gapes on one side. Poor plating takes from both modes."""
        return self.uneven_loss > 0.7 * self.loss > 0


def moved_behind_an_anchor(
    before: Complex, after: Complex, frequency_hz: Real, reference: Characterisation, budget: Budget
) -> bool:
    """Whether x differs between two boltings, if the near side is still as the reference's anchor shows."""
    found = behind_an_anchor(before, after, frequency_hz, reference, budget)
    return found is not None and found.cross_polar > CROSS_POLAR_DIFFERS
