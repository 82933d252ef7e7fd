"""A feed's own terms at a few frequencies, by which it is known among hundreds, on any bench.

With the reference taken off, they outlast a turn, a calibration and a change of station. The reflections
mostly outlast a retuning too. A distance is a mean square, in units of its variance for one feed.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from bench.analysis.blocks import power
from bench.analysis.measurement import Budget, Complex, Flags, Real
from bench.analysis.methods.bolting import CROSS_POLAR, Bolting, turned
from bench.analysis.methods.reference import Reference
from bench.analysis.passband import SUSPECT_LOSS_DB, passband
from bench.analysis.results import Characterisation
from bench.analysis.uncertainty import Variances

FINGERPRINT_POINTS = 16
#: The rows of a fingerprint: a bolting's six ratios, its coupling, and its two through paths.
_OWN, _REFLECTED, _THROUGH = slice(0, 7), slice(2, 7), slice(7, 9)
#: Which way each of its own rows turns with the feed.
_SENSES = np.append(np.sign(turned(0.1)[:, 0].imag), 0)
#: The share of the residuals' variance that shows in each: under another calibration, and with moved cables.
_ANOTHER_SET_UP, _MOVED = np.array([0.2, 0.2, 0.8, 0.8, 0.8, 0.8, 0.35])[:, None], 0.35
#: Each pair is for one set-up, and for another, where feeds differ less. One feed stays within the first.
#: Reflections beyond the second are another feed's, even after a retuning.
_NEAR, _REFLECTS_OTHERWISE = (3.0, 5.0), (8.0, 3.0)
#: In a crowd, one feed is near by chance. So the third of the others must be so many times as far.
_THIRD_IS_FURTHER = (8.0, 6.0)
#: Under another set-up, the calibrations add to every distance. There it is enough to be as near as this.
_VERY_NEAR = 2.0
#: How much further away the next feed must be: for a question, and for a likeness to be strong.
_STANDS_OUT, _STANDS_FAR_OUT = 2.0, 5.0
#: Twice what any closer comparison allows.
_APART = 16.0
#: The extra loss, in nepers, up to which a bolting may be kept. Feeds differ by a part of it.
_UNNOTICED_NP = 1.5 * SUSPECT_LOSS_DB / 8.686


def near_part(reference: Characterisation, frequency_hz: Real) -> Reference:
    """With its anchor's errors, if it has one. Raises AnalysisError unless it serves these frequencies."""
    near = Reference.on_grid(reference, frequency_hz)
    return replace(near, transfer=near.near_side.applied_to(near.transfer)) if near.near_side else near


def fingerprints(sweeps: Complex, near: Reference) -> Complex:
    """Of boltings, (K, N, 4, 4), as (K, 9, N)."""
    count, points = sweeps.shape[:2]
    with np.errstate(all="ignore"):
        # All in one pass, as if they were the points of one sweep.
        tiled = near.at(np.tile(np.arange(points), count)) if count > 1 else near
        bolting = Bolting.of(sweeps.reshape(-1, 4, 4), tiled, Variances.of(Budget()))
        return _rows(bolting).reshape(-1, count, points).swapaxes(0, 1)


@dataclass(frozen=True)
class Match:
    place: int
    #: Chance is so unlikely to have made it that a result may be doubted for it.
    strong: bool


@dataclass(frozen=True)
class Distances:
    """From one bolting to each of K fingerprints. Infinite where the two share too few frequencies."""

    in_all: Real
    in_reflections: Real
    #: Which have the bolting's set-up: its reference and calibration, and an anchor.
    steady: Flags
    #: Which of those are of another feed, whatever the turn was and although a few points may be spoilt.
    apart: Flags

    @classmethod
    def of(
        cls, sweep: Complex, near: Reference, others: Complex, steady: Flags, budget: Budget
    ) -> "Distances":
        with np.errstate(all="ignore"):
            terms, points = Variances.of(budget), passband([sweep])
            feed = Bolting.of(sweep[points], near.at(points), terms)
            own, others = _rows(feed), others[..., points]
            paths = np.nansum(own[_THROUGH] * others[:, _THROUGH].conj(), axis=-1)
            both = paths[:, 0] * paths[:, 1]
            # Twice the turn. An adapter that is put back the other way up adds 180° to one path.
            shown_rad = np.angle(paths[:, 0] * paths[:, 1].conj() * np.sign(both.real))
            hole_rad = np.pi / 2 * np.round(shown_rad / (np.pi / 2))
            cables = np.maximum(
                np.angle(both**2) ** 2 / 2 + 2 * (shown_rad - hole_rad) ** 2, 8 * terms.far_cable
            )
            share = _MOVED * cables[:, None, None] + ~steady[:, None, None] * _ANOTHER_SET_UP
            new = [2 * feed.new_variance + 8 * terms.angle * power(feed.ratios), 2 * feed.coupling_variance]
            variance = np.vstack(new) + share * np.vstack([feed.fixed_variance, feed.far_match_variance])
            # A joint that is too slightly loose to be noticed moves x by as much as it adds to the loss.
            passed = np.nansum(power(own[_THROUGH])) / np.nansum(power(others[:, _THROUGH]), axis=(1, 2))
            lost_np = np.abs(np.log(passed)) / 2
            may_be_loose = steady & (lost_np < _UNNOTICED_NP)
            variance[:, CROSS_POLAR] += np.where(may_be_loose, lost_np**2, 0)[:, None, None]
            # The cables falsify the turn that is shown, and a flange need not be at a hole.
            turns = np.exp(1j * np.array([shown_rad, hole_rad])[..., None] * _SENSES)
            change = power(own[_OWN] - others[:, _OWN] * turns[..., None]) / (variance + 1e-30)
            known = np.isfinite(change).sum(axis=-1)
            rows = np.where(known >= FINGERPRINT_POINTS // 4, np.nansum(change, axis=-1) / known, np.inf)
            in_all, in_reflections = (
                each.mean(axis=-1).min(axis=0) for each in (rows, rows[..., _REFLECTED])
            )
            sizes = (np.abs(own[_OWN]) - np.abs(others[:, _OWN])) ** 2 / variance
            largest = np.maximum(*(sizes[:, group].mean(axis=1) for group in (CROSS_POLAR, _REFLECTED)))
            apart = (largest > _APART).mean(axis=-1) > 0.6
            return cls(in_all, in_reflections, steady, steady & apart)

    def reflects_as_any(self) -> bool | None:
        """None if none can be compared."""
        known = np.isfinite(self.in_reflections).any()
        alike = self.in_reflections <= np.where(self.steady, *_REFLECTS_OTHERWISE)
        return bool(alike.any()) if known else None

    def match(self, serials: Sequence[str], *, retuned: bool = False) -> Match | None:
        """The one that is near, as no other feed is. With `retuned`, its reflections are enough."""
        names, known = np.array(serials), np.isfinite(self.in_all)
        # Feeds of another set-up are known less well, and must not hide a close likeness.
        found = (
            self._nearest(names, among, in_all=in_all)
            for in_all in (True, False)[: 1 + retuned]
            for among in (known & self.steady, known)
        )
        return max(filter(None, found), key=lambda match: match.strong, default=None)

    def _nearest(self, serials: NDArray[np.str_], among: Flags, *, in_all: bool) -> Match | None:
        distances = np.where(among, self.in_all if in_all else self.in_reflections, np.inf)
        place = int(distances.argmin())
        least, steady = distances[place], bool(self.steady[place])
        if least > np.where(steady, *_NEAR):
            return None
        rest = among & (serials != serials[place])
        if not rest.any():
            return Match(place, strong=False) if steady or least <= _VERY_NEAR else None
        # Where feeds differ in axial ratio alone, two of a few agree by chance.
        if np.median((self.in_reflections / np.where(self.steady, *_REFLECTS_OTHERWISE))[rest]) <= 1:
            return None
        following = np.sort(distances[rest])[:3]
        gap, alone = following[0] - least, following[-1] > least * np.where(steady, *_THIRD_IS_FURTHER)
        if gap <= _STANDS_OUT or not (alone or (least <= _VERY_NEAR and not steady)):
            return None
        return Match(place, strong=bool(gap > _STANDS_FAR_OUT or (in_all and steady)))


def _rows(bolting: Bolting) -> Complex:
    return np.vstack([bolting.ratios, bolting.coupling, bolting.through])
