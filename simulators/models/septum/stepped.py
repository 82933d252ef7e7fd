"""Mode matching for a stepped blade (Bornemann & Labay, IEEE Trans. MTT 43(8), 1995), on half the guide.

Truncating the modes converges slowly, because the field is singular at the blade's edges. Here each section
keeps *every* mode of a mesh that is graded towards those edges. The unknowns are the transverse fields in the
apertures between sections, and matching the magnetic field gives a symmetric block-tridiagonal system.
It is factorised once; a small basis, grown from its residuals, then serves the whole band.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lu_factor, lu_solve

from simulators.models.septum.axis import Grading, Real
from simulators.models.septum.design import Design
from simulators.models.septum.section import CrossSection
from simulators.models.septum.waves import Complex, band_samples, propagation, scattering, wave_admittance

# By level. The odd half's field is normal to the blade and hardly singular, so a coarser mesh does as well.
_EVEN = (Grading(3.3, (0.08,)), Grading(4.8, (0.04,)), Grading(7.5, (0.012,)), Grading(7.5, (0.005, 0.035)))
_ODD = (Grading(3.3, (0.08,)), Grading(4, (0.06,)), Grading(5.5, (0.025,)), Grading(7.5, (0.012,)))
_PASSES = (1, 2, 2, 3)
_SAMPLES = 5
_FREQUENCIES_AT_ONCE = 128


@dataclass(frozen=True)
class _GuideModes:
    """One uniform section. The two ports have no length, and one aperture each."""

    cutoff_squared: Real
    is_tm: NDArray[np.bool_]
    length_mm: float | None

    def admittances(self, wavenumber: Real) -> tuple[Complex | Real, Real]:
        """Each mode's own admittance at an end, and that from one end to the other: (frequencies, modes)."""
        gamma = propagation(self.cutoff_squared, wavenumber)
        admittance = wave_admittance(gamma, self.is_tm, wavenumber)
        if self.length_mm is None:
            return admittance, np.zeros(admittance.shape)
        decay = np.exp(-np.minimum(gamma.real * self.length_mm, 100) - 1j * gamma.imag * self.length_mm)
        scale = admittance / (1 - decay**2)
        return (scale * (1 + decay**2)).real, (-2 * scale * decay).real


@dataclass(frozen=True)
class _Chain:
    """Sections from the common port on. Aperture i couples to the modes `before` it and `after` it."""

    guides: list[_GuideModes]
    before: list[Real]
    after: list[Real]

    def projected(self, bases: list[Real]) -> "_Chain":
        before = [coupling @ basis for coupling, basis in zip(self.before, bases, strict=True)]
        return _Chain(self.guides, before, [c @ basis for c, basis in zip(self.after, bases, strict=True)])

    def blocks(self, wavenumber: Real) -> tuple[list[Complex], list[Complex]]:
        """The system's diagonal blocks and those above them, each (frequencies, rows, columns)."""
        own, mutual = zip(*(guide.admittances(wavenumber) for guide in self.guides), strict=True)
        diagonal = [
            _weighted(before, own[i], before) + _weighted(after, own[i + 1], after)
            for i, (before, after) in enumerate(zip(self.before, self.after, strict=True))
        ]
        return diagonal, list(map(_weighted, self.after[:-1], mutual[1:], self.before[1:]))

    def drives(self) -> list[Real]:
        """What the rectangular port (column 0) and the common port (column 1) put on each aperture."""
        drives = [np.zeros((coupling.shape[1], 2)) for coupling in self.before]
        drives[-1][:, 0], drives[0][:, 1] = self.after[-1][0], self.before[0][0]
        return drives

    def fields(self, wavenumber: Real) -> list[Complex]:
        """Each aperture's field for each drive: (frequencies, unknowns, 2)."""
        diagonal, upper = self.blocks(wavenumber)
        drives = [np.broadcast_to(drive, (len(wavenumber), *drive.shape)) for drive in self.drives()]
        pivot, drive, eliminated = diagonal[0], drives[0], []
        for i, block in enumerate(upper, start=1):
            eliminated.append(np.linalg.solve(pivot, np.concatenate([drive, block], axis=-1)))
            fill = block.mT @ eliminated[-1]
            pivot, drive = diagonal[i] - fill[..., 2:], drives[i] - fill[..., :2]
        fields = [np.linalg.solve(pivot, drive)]
        for row in reversed(eliminated):
            fields.insert(0, row[..., :2] - row[..., 2:] @ fields[0])
        return [np.asarray(field, dtype=complex) for field in fields]

    def residuals(self, wavenumber: Real, reduced: "_Chain") -> list[Real]:
        """What the reduced chain's fields leave unmatched here, real and imaginary parts side by side."""
        fields = [np.hstack(tuple(field)) for field in reduced.fields(wavenumber)]
        own, mutual = zip(
            *(guide.admittances(np.repeat(wavenumber, 2)) for guide in self.guides), strict=True
        )
        before = [coupling @ field for coupling, field in zip(reduced.before, fields, strict=True)]
        after = [coupling @ field for coupling, field in zip(reduced.after, fields, strict=True)]
        residuals = []
        for i, drive in enumerate(self.drives()):
            back = own[i].T * before[i] + (mutual[i].T * after[i - 1] if i else 0)
            ahead = own[i + 1].T * after[i] + (mutual[i + 1].T * before[i + 1] if i + 1 < len(before) else 0)
            current = self.before[i].T @ _parts(back) + self.after[i].T @ _parts(ahead)
            residuals.append(current - _parts(np.tile(drive + 0j, len(wavenumber))))
        return residuals


class _Factors:
    """The whole system at one frequency, with reactances for ports so that it is real."""

    def __init__(self, chain: _Chain, wavenumber: float) -> None:
        diagonal, upper = chain.blocks(np.array([wavenumber]))
        pivots = [block[0].real + block[0].imag for block in diagonal]
        self._factors = [lu_factor(pivots[0], check_finite=False)]
        self._onward = []
        for pivot, block in zip(pivots[1:], upper, strict=True):
            self._onward.append(lu_solve(self._factors[-1], block[0], check_finite=False))
            self._factors.append(lu_factor(pivot - block[0].T @ self._onward[-1], check_finite=False))

    def solve(self, drives: list[Real]) -> list[Real]:
        drives = list(drives)
        for i, onward in enumerate(self._onward):
            drives[i + 1] = drives[i + 1] - onward.T @ drives[i]
        fields = [
            lu_solve(lu, drive, check_finite=False) for lu, drive in zip(self._factors, drives, strict=True)
        ]
        for i in reversed(range(len(self._onward))):
            fields[i] -= self._onward[i] @ fields[i + 1]
        return fields


def solve_half(
    design: Design, even: bool, level: int, band: tuple[float, float], wavenumber: Real
) -> Complex:
    """The half's S-matrix, (frequencies, 2, 2), at wavenumbers in rad/mm that lie within `band`."""
    reduced = _reduced(design.model_dump_json(), even, level, band)
    drives = reduced.drives()
    impedance = np.empty((len(wavenumber), 2, 2), dtype=complex)
    for first in range(0, len(wavenumber), _FREQUENCIES_AT_ONCE):
        part = slice(first, first + _FREQUENCIES_AT_ONCE)
        fields = reduced.fields(wavenumber[part])
        impedance[part] = drives[0].T @ fields[0] + drives[-1].T @ fields[-1]
    return scattering(impedance, np.array([reduced.guides[i].cutoff_squared[0] for i in (-1, 0)]), wavenumber)


@lru_cache(maxsize=12)
def _reduced(design_json: str, even: bool, level: int, band: tuple[float, float]) -> _Chain:
    """It serves the whole band and is most of the work, so the last few are kept."""
    design = Design.model_validate_json(design_json)
    chain = _chain(design, even, (_EVEN if even else _ODD)[level])
    samples = band_samples(band, _SAMPLES)
    factors = _Factors(chain, samples[_SAMPLES // 2])
    bases = [np.linalg.qr(field)[0] for field in factors.solve(chain.drives())]
    for _ in range(_PASSES[level]):
        corrections = factors.solve(chain.residuals(samples, chain.projected(bases)))
        bases = list(map(_extended, bases, corrections))
    return chain.projected(bases)


def _chain(design: Design, even: bool, grading: Grading) -> _Chain:
    a, b = design.a_mm, design.height_mm
    heights, lengths, thicknesses = zip(*design.steps, strict=True)
    across = grading.breaks([t / 2 for t in (0, *thicknesses, design.thickness_mm)], a / 2, b)
    up = grading.breaks([0, *heights, b], b, b)

    def section(resolving: slice, blades: slice) -> CrossSection:
        x, y = grading.axis(across[resolving], b), grading.axis(up[resolving], b)
        return CrossSection(
            x, y, [(i[0], j[0]) for i, j in zip(across[blades], up[blades], strict=True)], even
        )

    sections = [section(slice(max(i - 1, 0), i + 2), slice(i, i + 1)) for i in range(len(up))]
    modes = [section.modes() for section in sections]
    # The ports' own waves are known exactly, which matters just above their cut-off.
    modes[0].cutoff_squared[0], modes[-1].cutoff_squared[0] = (
        (np.pi / (a if even else b)) ** 2,
        (np.pi / b) ** 2,
    )
    chain = _Chain([], [], [])
    for mode, length in zip(modes, (None, *lengths, None), strict=True):
        chain.guides.append(_GuideModes(mode.cutoff_squared, mode.is_tm, length))
    for i, j in pairwise(range(len(sections))):
        aperture = section(slice(i, j + 1), slice(i, j + 1))
        chain.before.append(sections[i].coupling(modes[i], aperture))
        chain.after.append(sections[j].coupling(modes[j], aperture))
    return chain


def _weighted(left: Real, weights: Complex | Real, right: Real) -> Complex:
    """leftᵀ·diag(weights)·right for each row of `weights`, skipping the modes whose weight is nothing."""
    if np.iscomplexobj(weights):
        return _weighted(left, weights.real, right) + 1j * _weighted(left, weights.imag, right)
    used = np.abs(weights).max(axis=0) > 1e-10 * np.abs(weights).max()
    return np.asarray((left[used].T * weights[:, None, used]) @ right[used])


def _parts(values: Complex) -> Real:
    return np.hstack([values.real, values.imag])


def _extended(basis: Real, vectors: Real) -> Real:
    """An orthonormal basis that also spans the main directions of `vectors`."""
    for _ in range(2):
        vectors = vectors - basis @ (basis.T @ vectors)
    directions, sizes, _ = np.linalg.svd(vectors, full_matrices=False)
    return np.linalg.qr(np.hstack([basis, directions[:, sizes > 1e-3 * sizes[0]]]))[0]
