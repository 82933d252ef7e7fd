"""The fit of a turned run to its two harmonics, P·z + Q/z with z = exp(jθ), clear of the cables' drift.

With four ports the 16 terms of the transfer matrix follow that law exactly. With port 2 terminated, S31 and
S41 follow it but for multiple reflections, and so do the reflections once they are multiplied by z or 1/z.
Angles are signed so that the phase of S31 rises with them.
"""

from dataclasses import dataclass

import numpy as np

from bench.analysis.blocks import power, symmetric, transfer
from bench.analysis.chunks import in_chunks
from bench.analysis.measurement import Complex, Real

#: The terms of a run with port 2 terminated.
S31, S41, S11, S33, S43, S44 = range(6)

_CHUNK_POINTS = 256
#: A misfit of −54 dB leaves nothing for the cables to explain.
_SETTLED = 0.002
_MOST_CABLE_STEPS, _CABLES_FOUND_RAD = 8, 0.005
#: How each term's phase follows that of the two cables which the through paths cannot show.
_NEAR_WAVES = np.array([[1, 0, -1, 0], [0, 1, 0, -1]])
_SENSITIVITY = {
    16: (_NEAR_WAVES[:, :, None] - _NEAR_WAVES[:, None, :]).reshape(2, 16),
    6: np.array([[0, 1, 2, -2, -1, 0], [0, 1, 0, 0, 1, 2]]),
}


@dataclass(frozen=True)
class Turns:
    """Sound sweeps, each (N, P, P), with their signed angles, (A,), and any known cable phases, (2, A)."""

    sweeps: list[Complex]
    angles_rad: Real
    cables_rad: Real | None = None

    def at(self, points: slice) -> "Turns":
        return Turns([s[points] for s in self.sweeps], self.angles_rad, self.cables_rad)

    @property
    def ports(self) -> int:
        return int(self.sweeps[0].shape[-1])

    @property
    def rotor(self) -> Complex:
        """z at each angle. A transfer matrix turns against the S-matrix."""
        return np.asarray(np.exp((1j if self.ports == 3 else -1j) * self.angles_rad))


@dataclass(frozen=True)
class Harmonics:
    """P and Q, and the variance of one sweep about the fit; each (K, N) for K terms."""

    p: Complex
    q: Complex
    scatter: Real
    #: The variance of P or Q over that of one sweep.
    gain: float


def distinct_angles(angles_deg: Real) -> int:
    """How many differ by more than a degree, modulo 180°."""
    folded = np.sort(angles_deg % 180)
    gaps = np.diff(folded, append=folded[:1] + 180)
    return int((gaps > 1).sum()) if len(folded) < 90 else len(np.unique(np.round(folded) % 180))


def double_angle_design(angles_rad: Real) -> Real:
    """The columns 1, cos 2θ and sin 2θ."""
    return np.stack([np.ones(len(angles_rad)), np.cos(2 * angles_rad), np.sin(2 * angles_rad)], axis=1)


def fit(turns: Turns) -> Harmonics:
    design = _design(turns)
    solver, squares = np.linalg.pinv(design), _magnitude_solver(turns)
    gain = float(power(solver[0]).sum())

    def piece(points: slice) -> Harmonics:
        terms = _terms(turns.at(points), squares)
        both = solver @ terms
        terms -= design @ both
        return Harmonics(both[:, 0], both[:, 1], power(terms).sum(axis=1) / (len(design) - 2), gain)

    return in_chunks(len(turns.sweeps[0]), piece, _CHUNK_POINTS)


def misfit(turns: Turns) -> tuple[Real, Real | None]:
    """How far each sweep lies from the fit, (A,), as a wave per driven port; and the cable phases, (2, A).

    The sweeps hold a few passband points. The phases are None unless they explain most of the misfit:
    small ones cannot be told from the flange's own scatter.
    """
    design = _design(turns)
    leftover = np.eye(len(design), dtype=np.complex128) - design @ np.linalg.pinv(design)
    terms = terms_of(turns)
    terms = np.where(np.isfinite(terms), terms, 0)
    sensitivity = _SENSITIVITY[len(terms)]

    def distance(values: Complex) -> Real:
        squared = np.median(power(leftover @ values).sum(axis=0), axis=-1) / (4 if turns.ports == 4 else 2)
        return np.asarray(np.sqrt(squared / np.maximum(leftover.diagonal().real, 1e-3)))

    before = distance(terms)
    if before.max() < _SETTLED:
        return before, None
    # Damaged points must not steer the phases.
    roughness = power(leftover @ terms).sum(axis=(0, 1))
    steering = terms[:, :, roughness <= 4 * np.median(roughness)]
    cables_rad = np.zeros((2, len(design)))
    for _ in range(_MOST_CABLE_STEPS):
        step_rad = _cable_step(_without(steering, cables_rad), sensitivity, leftover)
        cables_rad += step_rad
        if np.abs(step_rad).max() < _CABLES_FOUND_RAD:
            break
    after = distance(_without(terms, cables_rad))
    return after, cables_rad if np.sum(after**2) < np.sum(before**2) / 3 else None


def left_by_the_fit(turns: Turns) -> tuple[Complex, Complex]:
    """Each term's misfit, (K, A, n), and the matrix, (A, A), that leaves it."""
    design = _design(turns)
    leftover = np.eye(len(design), dtype=np.complex128) - design @ np.linalg.pinv(design)
    terms = _terms(turns, _magnitude_solver(turns))
    return leftover @ np.where(np.isfinite(terms), terms, 0), leftover


def terms_of(turns: Turns) -> Complex:
    """What is fitted, (K, A, N)."""
    return _terms(turns, _magnitude_solver(turns))


def _design(turns: Turns) -> Complex:
    return np.stack([turns.rotor, turns.rotor.conj()], axis=1)


def _magnitude_solver(turns: Turns) -> Real:
    return np.asarray(np.linalg.pinv(double_angle_design(np.angle(turns.rotor))))


def _without(terms: Complex, cables_rad: Real) -> Complex:
    return np.asarray(terms * np.exp(-1j * _SENSITIVITY[len(terms)].T @ cables_rad)[:, :, None])


def _cable_step(terms: Complex, sensitivity: Real, leftover: Complex) -> Real:
    """One Gauss-Newton step for two phases a sweep, the same at every frequency."""
    count = len(leftover)
    slopes = (1j * sensitivity[:, None, :, None] * terms.swapaxes(0, 1)).reshape(2, count, -1)
    gradient = (slopes.conj() * (leftover @ terms).swapaxes(0, 1).reshape(count, -1)).real.sum(axis=-1)
    flat = slopes.reshape(2 * count, -1)
    normal = ((flat.conj() @ flat.T) * np.tile(leftover, (2, 2))).real
    if not np.isfinite(normal).all():
        return np.zeros((2, count))
    normal += np.eye(2 * count) * (0.01 * normal.trace() / len(normal) + 1e-12)
    return np.asarray(np.linalg.solve(normal, gradient.ravel()).reshape(2, count))


def _terms(turns: Turns, squares: Real) -> Complex:
    """Shape (K, A, n), with the far cables taken out by what the through paths show of them."""
    s = np.stack([symmetric(each) for each in turns.sweeps], axis=2)
    z = turns.rotor[:, None]
    if turns.ports == 3:
        back = 1 / _drift(s[1, 0], z, squares)
        terms = np.array(
            [s[1, 0] * back, s[2, 0], s[0, 0] / z, s[1, 1] * back**2 / z, s[2, 1] * back * z, s[2, 2] * z]
        )
    else:
        t = transfer(s)
        drift = np.array([_drift(t[2, 2], z, squares), _drift(t[3, 3], z.conj(), squares, mirrored=True)])
        t[:, :2] *= drift
        t[:, 2:] *= 1 / drift
        terms = t.reshape(16, *t.shape[2:])
    return terms if turns.cables_rad is None else _without(terms, turns.cables_rad)


def _drift(through: Complex, z: Complex, squares: Real, *, mirrored: bool = False) -> Complex:
    """The factor by which a through term, (A, n), departs from p·z + q/z.

    Its magnitudes alone give q/p, whatever the cables did to its phase.
    """
    mean, cosine, sine = squares @ power(through)
    mixed = (cosine + (-1j if mirrored else 1j) * sine) / 2
    strong = (mean + np.sqrt(np.maximum(mean**2 - 4 * power(mixed), 0))) / 2
    drift = through / (z * np.sqrt(strong) + z.conj() * (mixed / np.sqrt(strong)))
    # Half a turn only changes the sign, so a sweep that is 180° from its label serves as well.
    common = np.where((drift * drift[0].conj()).real < 0, -drift, drift).sum(axis=0)
    return np.asarray(drift * (common.conj() / np.abs(common)))
