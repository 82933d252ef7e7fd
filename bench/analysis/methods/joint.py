"""What turning cannot reveal: a reflection in the joint that is the same for both modes.

It may belong to either part, and it shifts x by its product with the part's own reflection. A `Split` is the
pair cut in two with that reflection left open; a `Cut` settles it, by an estimate, a load or a spacer.
"""

from dataclasses import dataclass

import numpy as np

from bench.analysis.blocks import inverse, power, product, scattering, symmetric, transfer
from bench.analysis.measurement import Complex, Real
from bench.analysis.methods.harmonics import Harmonics
from bench.analysis.passband import quantile
from bench.analysis.uncertainty import Variances

#: The waves of P, (back2, out1), and those of Q, (back1, out2), have the same sense of rotation.
_BACK, _OUT = [1, 0], [2, 3]
_POWER_FORM = np.array([-1, -1, 1, 1])[:, None, None]
#: A part's own reflection never counts for less than this, in sharing out the pair's coupling.
_LEAST_REFLECTION = 10 ** (-36 / 10)
#: The power that a part may couple: this share of what it reflects, and what its bends and the thickness
#: of its blade add even where it reflects nothing.
_FORETOLD, _UNFORETOLD = 0.6, 10 ** (-33 / 10)
#: Parts that reflect and couple more than this together are outside their band.
_OUT_OF_BAND = 0.2


@dataclass(frozen=True)
class Cut:
    """For each sense of rotation, (2, N): how much back wave to add to the out wave, and the reverse."""

    back_in_out: Complex
    out_in_back: Complex
    variance: Real

    def refined(self, other: "Cut") -> "Cut":
        """The mean of two independent cuts, weighted by their variances. `other` may have gaps."""
        usable = np.isfinite(other.variance + (other.back_in_out + other.out_in_back).sum(axis=0))
        weight = np.where(usable, self.variance / (self.variance + other.variance), 0)
        return Cut(
            self.back_in_out + weight * np.where(usable, other.back_in_out - self.back_in_out, 0),
            self.out_in_back + weight * np.where(usable, other.out_in_back - self.out_in_back, 0),
            self.variance * (1 - weight),
        )


def share_of_coupling(near: Real, far: Real, coupling: Real, *, usual: float = 0.5) -> tuple[Real, Real]:
    """The near part's likely share of the pair's coupling, and the variance of what that leaves open.

    The arrays are powers: each part's own reflection, and the pair's S21 or S43. That is the sum of the two
    parts' couplings. A thin septum couples about as much as it reflects. A thick one may couple far more,
    and two of them may cancel, so each is granted half of the `usual` quantile of the pair's over the band.
    """
    share = (near + _LEAST_REFLECTION) / (near + far + 2 * _LEAST_REFLECTION)
    over_band = quantile(coupling[near + far + coupling < _OUT_OF_BAND], usual)
    least = np.fmax(over_band / 2, coupling / 4)
    near, far = (np.maximum(_FORETOLD * own + _UNFORETOLD, least) for own in (near, far))
    return share, near * far / (near + far)


@dataclass(frozen=True)
class Split:
    """U and V, each (4, 4, N), as if the near part's ports were perfectly isolated."""

    u: Complex
    v: Complex

    @classmethod
    def of(cls, harmonics: Harmonics) -> "Split":
        points = harmonics.p.shape[-1]
        u, v = np.empty((2, 4, 4, points), dtype=np.complex128)
        for terms, *waves in zip((harmonics.p, harmonics.q), _BACK, _OUT, strict=True):
            # Noise gives the harmonic full rank; its two strong columns span it best.
            harmonic = terms.reshape(4, 4, points)
            u[:, waves] = product(harmonic[:, waves], inverse(harmonic[waves][:, waves]))
            v[waves] = harmonic[waves]
        return cls(u, v)

    def parts(self, cut: Cut) -> tuple[Complex, Complex]:
        """U and V, with each column of U at unit power."""
        gamma, eta = cut.back_in_out, cut.out_in_back
        u, v = np.empty_like(self.u), np.empty_like(self.v)
        u[:, _OUT] = self.u[:, _OUT] + gamma * self.u[:, _BACK]
        u[:, _BACK] = self.u[:, _BACK] + eta * self.u[:, _OUT]
        scale = (1 / (1 - gamma * eta))[:, None]
        v[_BACK] = (self.v[_BACK] - gamma[:, None] * self.v[_OUT]) * scale
        v[_OUT] = (self.v[_OUT] - eta[:, None] * self.v[_BACK]) * scale
        size = np.sqrt(np.abs((_POWER_FORM * power(u)).sum(axis=0)))
        return u * (1 / size), v * size[:, None]

    def likely_cut(self) -> Cut:
        far = scattering(self.v)
        coupling = far[[1, 0], [0, 1]]
        share, variance = share_of_coupling(
            power(self.u[[0, 1], _OUT]).mean(axis=0),
            power(far[[2, 3], [2, 3]]).mean(axis=0),
            power(coupling).mean(axis=0),
        )
        return self._lossless_cut(share * coupling, variance)

    def load_cut(self, s: Complex, terms: Variances, pair_loss_db: Real) -> tuple[Cut, Real]:
        """From the near part alone, (N, 2, 2). Also the power by which the load's two modes differ."""
        reflection = symmetric(s)
        unexplained = self.u[:2] - product(reflection, self.u[2:])
        gamma = -unexplained[_BACK, _OUT] / unexplained[_BACK, _BACK]
        unequal = power(unexplained[[0, 1], _OUT] + gamma * unexplained[[0, 1], _BACK]).mean(axis=0)
        # A lossy part's two sides reflect unequally, by an amount that depends on where the loss lies.
        lossy = power(gamma).mean(axis=0) * (1 - 10 ** (-np.abs(pair_loss_db) / 10)) ** 2
        # Only the mean of the two modes' reflections counts: half the variance if they are independent.
        variance = np.maximum(0.7 * terms.load, unequal) + terms.joint_reflection + terms.noise + lossy
        # Residuals of the calibration make a part that reflects much seem other than lossless.
        reflected = power(reflection).sum(axis=(0, 1)).clip(max=0.99)
        variance += (terms.directivity + terms.port_match) * reflected / (1 - reflected) ** 2
        return self._lossless_cut(gamma, variance), unequal

    def spacer_cut(self, s: Complex, terms: Variances) -> tuple[Cut, Real, Real]:
        """From the pair with a spacer, (N, 4, 4). Also |sin| of its length, and the power that it mixes.

        As in a TRL calibration, the true waves are the eigenvectors of the line seen through the fixture.
        """
        line = product(product(inverse(self.u), transfer(symmetric(s))), inverse(self.v))
        a, b, c, d = line[_BACK, _BACK], line[_BACK, _OUT], line[_OUT, _BACK], line[_OUT, _OUT]
        half = (a - d) / 2
        root = np.sqrt(half**2 + b * c)
        root = np.where((root * half.conj()).real < 0, -root, root)
        gamma, eta = -b / (half + root), c / (half + root)
        sine = np.sqrt(power(root) / np.abs(a * d - b * c)).mean(axis=0)

        # A round spacer keeps the two senses apart, so what it seems to mix measures this sweep's errors.
        mixed = power(line[[0, 1, 2, 3], [2, 3, 0, 1]]).mean(axis=0)
        far_coupled = power(scattering(self.v)[[1, 0], [0, 1]] - gamma).mean(axis=0)
        cables = 2 * (terms.far_cable * far_coupled + terms.near_cable * power(gamma).mean(axis=0))
        errors = np.maximum(1.5 * terms.joint_reflection + terms.noise + cables, mixed)
        return Cut(gamma, eta, errors / (2 * sine) ** 2), sine, mixed

    def _lossless_cut(self, gamma: Complex, variance: Real) -> Cut:
        """In a lossless part, waves that run opposite ways carry their powers independently."""
        out = (_POWER_FORM * (self.u[:, _OUT] + gamma * self.u[:, _BACK])).conj()
        eta = -(out * self.u[:, _BACK]).sum(axis=0) / (out * self.u[:, _OUT]).sum(axis=0)
        return Cut(gamma, eta, variance)
