"""Whether a tightened joint explains how two sweeps at one hole differ, so that the part is the same.

This is `retakes` for a turned run, which may have no characterised reference and fewer than four ports.
"""

from dataclasses import dataclass

import numpy as np

from bench.analysis.blocks import power
from bench.analysis.checks.boltings import variances_of
from bench.analysis.checks.echoes import sieve_of_the_path
from bench.analysis.checks.retakes import CROSS_POLAR_DIFFERS, EARLY_SHARE, LATE, LOOSE_CROSS_POLAR
from bench.analysis.measurement import Budget, Complex, Real
from bench.analysis.passband import Indices, is_finite, missing_power_db, passband, quantile, spread
from bench.analysis.uncertainty import NEPER_PER_DB, Variances

#: The mean square of what late echoes leave of the change, in units of what a loose joint and cables allow.
_PART_DIFFERS, _FAR_APART = 0.5, 10.0
#: A change in the echoes of so many variances of a sound joint shows a loose one.
_REFLECTS = 8.0
#: The phases by which moved cables may have turned a term.
_CABLE_RAD = np.linspace(-1.5, 1.5, 301)
#: So much of that may not show in a through path, where the near cable can undo it.
_UNSEEN_RAD = 0.06
#: The share of a loose joint's echo that the sieve lets through, as a power.
_LATE_LEAK = 0.002


def lost_db(s: Complex) -> float:
    """The power that goes missing in a sweep of a pair. NaN on two ports with no through path."""
    with np.errstate(all="ignore"):
        s = s[_in_band(s)]
        if s.shape[-1] > 2:
            return quantile(missing_power_db(s))
        return quantile(-10 * np.log10(power(s).sum(axis=(1, 2)) / 2))


@dataclass(frozen=True)
class RetakenAngle:
    #: What no late echo explains of the change at the part's ports, in the units of `_PART_DIFFERS`.
    early: float
    #: The lost power has gone together with a reflection, or was lost in one mode. Poor plating does neither.
    lost_in_the_joint: bool
    #: The cross-polar wave has moved by more than that reflection and that loss can move it.
    another_axial_ratio: bool

    @classmethod
    def of(cls, before: Complex, after: Complex, budget: Budget) -> "RetakenAngle | None":
        """From two sweeps, (N, P, P), of which the second has a through path and a sound joint."""
        with np.errstate(all="ignore"):
            terms, points = variances_of(before, after, budget), _in_band(after)
            loss = NEPER_PER_DB * max(lost_db(before) - lost_db(after), 0)
            points = points[is_finite(before)[points]]
            if not len(points):
                return None
            then, now = before[points], after[points]
            ports = now.shape[-1]
            far = range(ports // 2, ports)
            # The far ports hold the echo that a missing port 2 would have shown.
            echoes = [(0, 0), (0, 1), (1, 1)] if ports == 4 else [(0, 0), (ports - 1, 1)]
            echo = sum(
                _change(then[:, i, j], now[:, i, j], _cables(then, now, i, j)).min() for i, j in echoes
            )
            # Loss in one mode takes away the right angle between the waves that the near ports launch.
            skew = [np.abs((s[..., 0].conj() * s[..., 1]).sum(axis=1)) / 2 for s in (then, now)]
            uneven = quantile(np.abs(skew[0] - skew[1])) if ports == 4 else loss
            reflects = echo > _REFLECTS * (terms.noise + terms.joint_reflection)
            moved = False
            if ports > 2:
                x_then, x_now = (s[:, -1, 0] / s[:, -2, 0] for s in (then, now))
                variance = 2 * (terms.noise + terms.joint_cross_polar)
                variance += 8 * (terms.angle + terms.near_cable) * quantile(power(x_now))
                most = min(LOOSE_CROSS_POLAR**2, echo) + CROSS_POLAR_DIFFERS * variance + (1.2 * uneven) ** 2
                moved = bool(_change(x_then, x_now, _CABLE_RAD).min() > most)
            early = [_early(then, now, (i, j), echo, terms) for i in far for j in far if i <= j]
        return cls(float(np.mean(early)), bool(reflects or (ports == 4 and uneven > 0.7 * loss)), moved)

    @property
    def in_the_part(self) -> bool:
        return self.early > _PART_DIFFERS

    @property
    def far_apart(self) -> bool:
        return self.early > _FAR_APART

    @property
    def joint_explains_it(self) -> bool:
        return self.lost_in_the_joint and not (self.in_the_part or self.another_axial_ratio)


def _in_band(s: Complex) -> Indices:
    if s.shape[-1] > 2:
        return passband([s])
    passed = np.where(is_finite(s), power(s[:, 1, 0]), 0)
    points = np.flatnonzero(passed > max(0.5, 0.96 * quantile(passed, 0.9)))
    return points[spread(len(points), 64)]


def _cables(then: Complex, now: Complex, *ports: int) -> Real:
    """The phases by which the cables of two ports may have turned their term. Through paths bound them."""
    overlap = (now * then.conj()).mean(axis=0)
    paths = (max(overlap[port], key=abs) for port in ports)
    moved_rad = sum(abs(np.angle(each)) if abs(each) > 0.5 else np.pi for each in paths)
    return np.asarray(_CABLE_RAD[np.abs(_CABLE_RAD) <= _UNSEEN_RAD + 1.2 * moved_rad])


def _change(then: Complex, now: Complex, cables_rad: Real, sieve: Complex | None = None) -> Real:
    """As a mean square, for each phase of the cables."""
    change = now * np.exp(1j * cables_rad[:, None]) - then
    return np.asarray(power(change if sieve is None else change @ sieve.T).mean(axis=1))


def _early(then: Complex, now: Complex, term: tuple[int, int], echo: float, terms: Variances) -> float:
    """0 if the points are too far apart to show the pair's delay."""
    if (sieve := sieve_of_the_path(now[:, now.shape[-1] // 2, 0] ** 2, *LATE)) is None:
        return 0.0
    before, after = (s[:, term[0], term[1]] for s in (then, now))
    cables_rad = _cables(then, now, *term)
    # A cable turns the part's reflection, and not the port's residuals.
    steady = terms.directivity * cables_rad**2 + (terms.tracking + 4 * terms.far_cable) * power(after).mean()
    variance = 2 * (terms.noise + terms.far_adapter) + EARLY_SHARE * steady + _LATE_LEAK * echo
    return float((_change(before, after, cables_rad, sieve) / variance).min())
