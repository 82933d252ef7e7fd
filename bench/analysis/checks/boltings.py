"""How two sweeps differ: whether they show two parts, and whether anything was touched between them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bench.analysis.blocks import power
from bench.analysis.measurement import Budget, Complex, Real
from bench.analysis.methods.anchor import are_turned, noise_gain, own_and_fixed
from bench.analysis.methods.bolting import (
    CROSS_POLAR,
    REFLECTIONS,
    SEEN_NEAR,
    Bolting,
    band_mean,
    mean_phase_rad,
    turn_rad,
    turn_variance,
    turned,
)
from bench.analysis.methods.reference import Reference
from bench.analysis.passband import SUSPECT_LOSS_DB, is_finite, noise_variance, passband, quantile, spread
from bench.analysis.results import Characterisation
from bench.analysis.uncertainty import NEPER_PER_DB, Variances

# Noise alone gives 1.4. A new bolting of the very same part already gives many times more.
_TIMES_THE_NOISE = 3.0
#: An analyser may be so many times noisier than its budget says, and drift by 0.03 dB between two parts.
_NOISIER, _DRIFT = 10.0, 10 ** (0.03 / 20)
#: The largest change of a reflection's phase that counts as a bumped cable, in radians.
_LARGEST_BUMP = 0.8
#: Mean squares, in units of their variance on a sound bench. A joint errs alike at all frequencies, so one
#: of its terms exceeds k with a probability of e^−k. The cross-polar one has longer tails.
_COUPLING_DIFFERS, _CROSS_POLAR_DIFFERS, _REFLECTIONS_DIFFER = 10.0, 16.0, 11.0
#: Residuals vary over the band and from port to port, so their mean square strays less than a joint's.
_STEADIER = 0.35
#: A δ of 0.04 dB of AR does not stop the line, so it must not pass for another feed either.
_TOLERATED_DELTA = 0.0023
#: By this share of its size, a joint's reflection may vary over the band.
_FLAT = 0.1
#: A reflection that has changed by this share of its size has turned by about a degree.
_SAME_PHASE = 0.02


@dataclass(frozen=True)
class Disagreement:
    """Between two boltings. Mean squares over the band, in units of their variance for one sound feed."""

    turn_rad: float
    coupling: float
    cross_polar: float
    reflections: float
    #: Whether the change could be that of a joint which is loose in one of the two.
    like_a_joint: bool
    #: How much more power the first loses than the second.
    extra_loss_db: float

    @classmethod
    def of(
        cls,
        first: Bolting,
        second: Bolting,
        terms: Variances,
        *,
        recalibrated: bool = False,
        anchored: bool = False,
    ) -> "Disagreement":
        """With `anchored`, the near side's errors have been taken off both, so a turn shows none."""
        turn = turn_rad(first, second, terms)
        shown = 0 if anchored else 4 * np.sin(turn) ** 2
        change = power(second.ratios - first.ratios * turned(turn))
        own = power(first.ratios) / 2 + power(second.ratios) / 2
        fixed = (first.fixed_variance + second.fixed_variance) / 2
        cables = cables_moved(first, second, turn, terms)
        variance = (
            first.new_variance
            + second.new_variance
            + (shown + cables + 2 * recalibrated) * _STEADIER * fixed
            + 8 * turn_variance([turn], terms) * own
        )
        if not recalibrated:
            variance[CROSS_POLAR] += shown * _TOLERATED_DELTA**2 / _CROSS_POLAR_DIFFERS
        coupling = second.coupling - first.coupling
        if are_turned([0, turn]):
            # An error δ of the near side would mix the feed's reflections, which turn, into the coupling.
            delta = own_and_fixed([first.ratios, second.ratios], [0, turn])[1][CROSS_POLAR]
            coupling -= (delta * (second.ratios - first.ratios)[SEEN_NEAR]).sum(axis=0)
        coupling_variance = (
            first.coupling_variance
            + second.coupling_variance
            + (cables + 2 * recalibrated) * first.far_match_variance
        )
        # A loose joint's differential phase does the same, and so makes the change ripple.
        mixed = 4 * change[CROSS_POLAR].mean(axis=0) * own[SEEN_NEAR].mean(axis=0)
        return cls(
            turn_rad=turn,
            coupling=band_mean(power(coupling) / (coupling_variance + 1e-30)),
            cross_polar=band_mean(change[CROSS_POLAR] / (variance[CROSS_POLAR] + 1e-30)),
            reflections=band_mean(change[REFLECTIONS] / (variance[REFLECTIONS] + 1e-30)),
            like_a_joint=_like_a_joint(
                first,
                second,
                band_mean(change[SEEN_NEAR]),
                coupling_variance - terms.joint_reflection + mixed,
            ),
            extra_loss_db=quantile(first.missing_power_db - second.missing_power_db),
        )

    @property
    def largest(self) -> float:
        return max(self.coupling, self.cross_polar, self.reflections)

    @property
    def in_coupling(self) -> bool:
        """This one no error of the near side can explain, at any turn."""
        return self.coupling > _COUPLING_DIFFERS

    @property
    def as_large_as_a_loose_joint(self) -> bool:
        return self.coupling > 4 * _COUPLING_DIFFERS

    @property
    def clear(self) -> bool:
        return (
            self.in_coupling
            or self.cross_polar > _CROSS_POLAR_DIFFERS
            or self.reflections > _REFLECTIONS_DIFFER
        )

    @property
    def more_than_a_tightened_joint(self) -> bool:
        """Feeds of one line may be alike in all but loss. A loss that goes must take a reflection with it."""
        if self.like_a_joint and self.in_coupling:
            return False
        return self.extra_loss_db > SUSPECT_LOSS_DB or (self.clear and not self.like_a_joint)


def misses_its_place(
    bolting: Bolting,
    turn: float,
    earlier: Sequence[Bolting],
    turns_rad: Sequence[float],
    terms: Variances,
) -> bool:
    """Whether a bolting, at this turn in radians, is not what earlier ones at two holes or more foretell."""
    own, fixed = own_and_fixed([each.ratios for each in earlier], turns_rad)
    variance = (
        bolting.new_variance
        + 4 * turn_variance([*turns_rad, turn], terms) * power(own)
        + cables_moved(earlier[0], bolting, turn, terms) * _STEADIER * bolting.fixed_variance / 2
    )
    # The forecast errs as the mean of the earlier boltings does, and more the further it lies from them.
    distance = power(np.exp(2j * turn) - np.exp(2j * np.array(turns_rad)).mean())
    variance *= 1 + 1 / len(earlier) + distance * noise_gain(turns_rad)
    # What a large change of the near side does in the second order does not turn as the ratios do.
    variance += 4 * power(fixed).max(axis=0) * (power(own).max(axis=0) + power(bolting.coupling))
    missed = power(bolting.ratios - own * turned(turn) - fixed) / (variance + 1e-30)
    return (
        band_mean(missed[CROSS_POLAR]) > _CROSS_POLAR_DIFFERS
        or band_mean(missed[REFLECTIONS]) > _REFLECTIONS_DIFFER
    )


def cables_moved(first: Bolting, second: Bolting, turn: float, terms: Variances) -> float:
    """A far port's residuals turn with the feed but not with its cable: the share of their power seen."""
    moved = second.through * first.through.conj() * np.exp(1j * turn * np.array([[-1], [1]]))
    return float(min(max(8 * terms.far_cable, *(mean_phase_rad(path**2) ** 2 for path in moved)), 2))


def _like_a_joint(first: Bolting, second: Bolting, reflected: float, ripple_variance: Real) -> bool:
    """A joint is short: it reflects alike across the band, and by half the share of power that it loses."""
    loss = 2 * NEPER_PER_DB * quantile(first.missing_power_db - second.missing_power_db)
    change = np.abs(first.coupling * np.exp(loss) - second.coupling)
    size = quantile(change)
    flat = band_mean((change - size) ** 2) < (_FLAT * size) ** 2 + 2 * band_mean(ripple_variance)
    return flat and (size**2 + reflected) ** 0.5 > 0.8 * abs(loss) / 2


def another_part(
    before: Complex,
    after: Complex,
    frequency_hz: Real,
    reference: Characterisation | None,
    budget: Budget,
    *,
    loose: bool = False,
) -> bool:
    """True only with clear evidence that two sweeps, (N, P, P), under one calibration are of two parts.

    With `loose`, the joint may have been loose in `before`. Without a reference the sweeps are of a part
    alone, or of a pair at one angle.
    """
    if before.shape != after.shape:
        return False
    with np.errstate(all="ignore"):
        terms = variances_of(before, after, budget)
        if reference is None or before.shape[-1] != 4:
            change = float(term_by_term(before, after, terms, recalibrated=True).max())
            return not loose and change > _COUPLING_DIFFERS
        found = Disagreement.of(*as_boltings(before, after, frequency_hz, reference, terms), terms)
    return found.more_than_a_tightened_joint if loose else found.clear


def untouched(before: Complex, after: Complex, budget: Budget) -> bool:
    """True if sweeps of shape (N, P, P) differ by no more than trace noise, drift and the cables' phases."""
    if before.shape != after.shape:
        return False
    before, after = _sampled(before, after)
    if len(before) < 2:
        return False
    gain = np.sqrt(power(after).sum(axis=0) / (power(before).sum(axis=0) + 1e-300))
    change, phases_rad = _without_phases(before * gain.clip(1 / _DRIFT, _DRIFT), after)
    # A port's residuals lie behind its cable, so a bump turns the part's reflections against them.
    bump = np.minimum(np.abs(phases_rad.diagonal()), _LARGEST_BUMP) ** 2
    terms, squared = Variances.of(budget), power(before)
    residuals = terms.directivity * np.diag(bump) + terms.port_match * (squared * bump) @ squared
    size, bumped = np.abs(change), 1.5 * np.sqrt(residuals) + 1e-12

    def within(noise: float) -> bool:
        return bool(np.median(size / (_TIMES_THE_NOISE * noise + bumped), axis=0).max() <= 1)

    # Most pairs of sweeps are of two parts, and no plausible noise explains their difference.
    if not within(_NOISIER * 10 ** (budget.trace_noise_db / 20)):
        return False
    # The noise is what the change does from one frequency to the next, but never more than is plausible.
    return within(min(_most_noise(after, budget), float(np.median(np.abs(np.diff(change, axis=0)))) / 1.5))


def _most_noise(s: Complex, budget: Budget) -> float:
    """The budget's, unless the sweep shows more. One port has no second direction to show it."""
    budgeted = 10 ** (budget.trace_noise_db / 20)
    shown = noise_variance(s) ** 0.5 if s.shape[-1] > 1 else np.inf
    return float(np.clip(shown, budgeted, _NOISIER * budgeted))


def untouched_alone(before: Complex, after: Complex, budget: Budget) -> bool:
    """For a part by itself. Simple parts may differ in little but phase, so no cable may have moved."""
    change, size = (np.abs(s.diagonal(axis1=1, axis2=2)) for s in (after - before, before))
    noise_only = replace(budget, directivity_db=-300, port_match_db=-300)
    # A very good part reflects so little that noise alone is more than that share.
    noise = min(2 * 10 ** (budget.trace_noise_db / 20), 0.1 * float(np.median(size)))
    same = np.median(change) <= _SAME_PHASE * np.median(size) + noise
    return bool(same) and untouched(before, after, noise_only)


def variances_of(before: Complex, after: Complex, budget: Budget) -> Variances:
    return Variances.of(budget, max(noise_variance(before), noise_variance(after)))


def as_boltings(
    before: Complex, after: Complex, frequency_hz: Real, stored: Characterisation, terms: Variances
) -> tuple[Bolting, Bolting]:
    points = passband([before, after])
    reference = Reference.on_grid(stored, frequency_hz).at(points)
    return Bolting.of(before[points], reference, terms), Bolting.of(after[points], reference, terms)


def _sampled(before: Complex, after: Complex) -> tuple[Complex, Complex]:
    points = spread(len(before), 100)
    points = points[is_finite(before[points]) & is_finite(after[points])]
    return before[points], after[points]


def _without_phases(before: Complex, after: Complex) -> tuple[Complex, Real]:
    """Each term's change, (N, P, P), less a phase that is linear over the sweep; and that phase, (P, P)."""
    overlap = after * before.conj()
    phases_rad = np.angle(overlap.sum(axis=0))
    weight, left_rad = np.abs(overlap) + 1e-30, np.angle(overlap * np.exp(-1j * phases_rad))
    place = np.linspace(-1, 1, len(before))[:, None, None]
    place = place - (weight * place).sum(axis=0) / weight.sum(axis=0)
    slope = (weight * place * left_rad).sum(axis=0) / ((weight * place**2).sum(axis=0) + 1e-300)
    # A cable's phase grows in proportion to frequency, and a waveguide band is narrow.
    slope = np.clip(slope, -0.3 * np.abs(phases_rad), 0.3 * np.abs(phases_rad))
    return after - before * np.exp(1j * (phases_rad + slope * place)), phases_rad


def term_by_term(before: Complex, after: Complex, terms: Variances, *, recalibrated: bool) -> Real:
    """Each term's typical change, (P, P), as a power over its variance for one part connected twice."""
    before, after = _sampled(before, after)
    if not len(before):
        return np.full(before.shape[1:], np.nan)
    squared, diagonal = power(before), np.eye(before.shape[-1])
    side = np.arange(len(diagonal)) // 2
    crosses_joint = (side[:, None] != side) & (len(diagonal) == 4)
    joint = np.where(crosses_joint, terms.joint_cross_polar, terms.joint_reflection / 2)
    residuals = terms.directivity * diagonal + terms.port_match * (squared @ squared)
    variance = terms.noise + joint + terms.tracking * squared
    variance = variance + residuals * (1 if recalibrated else 4 * terms.far_cable)
    return np.asarray(
        np.quantile(power(_without_phases(before, after)[0]) / (2 * variance + 1e-30), 0.75, axis=0)
    )
