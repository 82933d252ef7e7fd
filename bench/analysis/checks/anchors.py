"""Whether the near side is still as it was characterised, and if not, what has most likely happened."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bench.analysis.blocks import power
from bench.analysis.checks.boltings import Disagreement
from bench.analysis.measurement import Complex
from bench.analysis.methods.anchor import SIGNIFICANT, NearSideReading, are_turned, noise_gain, own_and_fixed
from bench.analysis.methods.bolting import CROSS_POLAR, Bolting, band_mean, ratios_behind
from bench.analysis.methods.reference import Reference
from bench.analysis.passband import quantile
from bench.analysis.results import REFERENCE_CHANGED as REFERENCE_CHANGED
from bench.analysis.results import Finding
from bench.analysis.uncertainty import NEPER_PER_DB, Variances

DB_PER_X = 2 / NEPER_PER_DB
#: δ as dB of AR. Over the band, a blade that moves by 0.2° gives 0.03, and by 0.5° 0.076.
LARGEST_RMS_DB, LARGEST_PEAK_DB = 0.05, 0.09
#: Even with no anchor, a bolting is cleared of part of what a new calibration adds to δ.
_LEFT_OF_A_CALIBRATION = 0.6
#: A change of the reference's reflections, in units of what calibrations could feign: by itself, and
#: together with a δ that is real.
_REFLECTIONS_CHANGED, _REFLECTIONS_CHANGED_TOO = 1.5, 0.5
#: Depths that lie well behind the joint, even if the reference is the longer part.
_IN_THE_FEED = (0.65, 1.3)
#: A cause is named if undoing it makes the misfit this many times smaller.
_EXPLAINS = 6.0
#: The exchanges of cables that leave the through paths as they were, as pairs of ports counted from 0.
_CROSSINGS = (
    ((0, 1), (2, 3)),
    ((0, 2), (1, 3)),
    ((0, 3), (1, 2)),
    ((0, 2),),
    ((1, 3),),
)


@dataclass(frozen=True)
class NearSideChange:
    """How far turned boltings of one feed put the near side from its characterisation."""

    rms_db: float
    peak_db: float
    #: δ's mean square, in units of its variance for an unchanged reference.
    significance: float
    reflections: float
    #: Where the reflections have changed, by their delay: 0 at the near ports, and 1 at the far ones.
    depth: float
    #: Whether the boltings then disagree in what no turn changes, so that no δ explains them.
    inconsistent: bool

    @classmethod
    def of(cls, sweeps: Sequence[Complex], reference: Reference, terms: Variances) -> "NearSideChange | None":
        """From sweeps, (N, 4, 4), at points of the passband. None unless they are turned."""
        boltings = [Bolting.of(s, reference, terms) for s in sweeps]
        found = [Disagreement.of(boltings[0], bolting, terms) for bolting in boltings[1:]]
        return cls.between(boltings, found, reference, terms)

    @classmethod
    def between(
        cls,
        boltings: Sequence[Bolting],
        found: Sequence[Disagreement],
        reference: Reference,
        terms: Variances,
    ) -> "NearSideChange | None":
        """`found` holds each later bolting against the first."""
        turns_rad = [0.0, *(each.turn_rad for each in found)]
        if not are_turned(turns_rad):
            return None
        reading = NearSideReading.of(boltings, turns_rad, reference, terms)
        noise = noise_gain(turns_rad) * (reading.bolting_variance + reading.turn_variance)
        moved = np.fmax(power(reading.delta), _LEFT_OF_A_CALIBRATION**2 * power(reading.whole_delta))
        if reference.near_side is not None:
            # What a single bolting would suffer now, under the anchor that is in force.
            in_force = reference.near_side.applied_to(reference.transfer)
            fixed = own_and_fixed(ratios_behind(in_force, boltings), turns_rad)[1]
            moved = np.fmax(moved, np.where(reference.near_side.known, power(fixed[CROSS_POLAR]), 0))
        level = band_mean(power(reading.delta))

        # A change of the lossless reference has match = −directivity*. A calibration's two are unrelated.
        lossless = -(reading.match * reading.directivity).real
        lossy = band_mean(power(reading.match + reading.directivity.conj())) / 4
        both = (terms.port_match * terms.directivity) ** 0.5
        poor = band_mean(reading.residual_variance) / (terms.port_match + terms.directivity + 1e-30)
        return cls(
            rms_db=DB_PER_X * max(level - SIGNIFICANT / 3 * band_mean(noise), 0) ** 0.5,
            peak_db=DB_PER_X * max(quantile(moved.max(axis=0) - SIGNIFICANT * noise, 0.97), 0) ** 0.5,
            significance=level / (band_mean(noise + reading.unchanged_variance) + 1e-30),
            reflections=band_mean(lossless) / max(2 * both * poor, 1.5 * lossy, 1e-6),
            depth=_depth(reading.directivity - reading.match.conj(), boltings[0].through),
            inconsistent=any(each.in_coupling for each in found),
        )

    @property
    def large(self) -> bool:
        return self.rms_db > LARGEST_RMS_DB or self.peak_db > LARGEST_PEAK_DB or self.in_reflections

    @property
    def in_reflections(self) -> bool:
        return self.reflections > (
            _REFLECTIONS_CHANGED_TOO if self.significance > SIGNIFICANT else _REFLECTIONS_CHANGED
        )

    @property
    def in_the_feed(self) -> bool:
        """Whether the change lies behind the joint, so that the feed is another and the reference is not."""
        changed = self.in_reflections or (self.suspicious and self.reflections > _REFLECTIONS_CHANGED_TOO / 2)
        return changed and _IN_THE_FEED[0] < self.depth < _IN_THE_FEED[1]

    @property
    def suspicious(self) -> bool:
        return self.large or self.inconsistent or self.significance > SIGNIFICANT

    @property
    def misfit(self) -> float:
        return 1 + self.significance + SIGNIFICANT * max(self.reflections, 0) + 100 * self.inconsistent

    def explained_by(self, others: Mapping[str, "NearSideChange | None"]) -> str | None:
        """The key of the reading that fits best, if it leaves little of this one's misfit."""
        fits = {
            key: other.misfit
            for key, other in others.items()
            if other is not None
            and not (other.large or other.inconsistent)
            and other.misfit < self.misfit / _EXPLAINS
            and other.significance < max(SIGNIFICANT, self.significance / _EXPLAINS**2)
        }
        return min(fits, key=fits.__getitem__, default=None)


def _depth(reflection: Complex, through: Complex) -> float:
    """A reflection's delay, as a share of the way through the pair and back. Both are (2, N)."""
    echo_rad, way_rad = (
        float(np.angle(np.nansum(wave[:, 1:] * wave[:, :-1].conj()))) for wave in (reflection, through)
    )
    # Points that lie too far apart leave a delay ambiguous.
    return echo_rad / (2 * way_rad) if 0 < abs(way_rad) < 1 else np.nan


def slip_in_cabling(
    change: NearSideChange,
    sweeps: Sequence[Complex],
    reference: Reference,
    terms: Variances,
    *,
    vna_ports: Sequence[int],
    far_exchanged: bool,
) -> Finding | None:
    """Undo each slip that an adapter or the cables allow, and name the one that makes the change vanish.

    With `far_exchanged`, ports 3 and 4 of the sweeps were exchanged to put the through paths right.
    """
    sign = np.array([-1, 1, 1, 1])
    # A turn of the feed by 180° changes the sign of both near ports, so the data cannot say which it is.
    adapter = (
        f"an adapter on the reference, at VNA port {vna_ports[0]} or {vna_ports[1]}, is bolted on turned by "
        "180°. Turn it back; if you cannot tell which, turning either one mends it"
    )
    undone = {adapter: [s * np.outer(sign, sign) for s in sweeps]}
    for crossing in _CROSSINGS:
        order = np.arange(4)
        for pair in crossing:
            order[list(pair)] = pair[::-1]
        crossed = crossing[:1] if far_exchanged and crossing == _CROSSINGS[0] else crossing
        first, *second = ("{} and {}".format(*sorted(vna_ports[k] for k in pair)) for pair in crossed)
        also = "".join(f", and so are those on ports {ports}" for ports in second)
        cause = f"the cables on VNA ports {first} are crossed{also}. Put them back"
        undone[cause] = [s[:, order[:, None], order] for s in sweeps]
    cause_found = change.explained_by(
        {cause: NearSideChange.of(each, reference, terms) for cause, each in undone.items()}
    )
    return None if cause_found is None else reference_changed(cause_found)


def unexplained(change: NearSideChange) -> Finding:
    size = f"AR is off by up to {change.peak_db:.2f} dB"
    if change.in_reflections:
        cause = f"its reflections have changed, and {size}, as if another reference were mounted"
    else:
        cause = f"{size}, as if its blade had moved or another reference were mounted"
    return reference_changed(
        f"{cause}. Check that both boltings were of one feed. Then mount the right reference, or "
        "characterise this one again"
    )


def reference_changed(cause_and_remedy: str) -> Finding:
    message = f"The reference is not as it was characterised: {cause_and_remedy}."
    return Finding(REFERENCE_CHANGED, "error", message)
