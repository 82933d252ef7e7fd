"""The slot lengths that give each ring's sheet its two susceptances."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from simulators.models.cache import kept
from simulators.models.metasurface.cell import PatchLattice, SlottedPatch
from simulators.models.metasurface.cone import wavenumber
from simulators.models.metasurface.design import MetasurfaceDesign
from simulators.models.metasurface.rings import WallRings, wall_rings
from simulators.source import Complex, Real

MAX_SLOTTED_RINGS = 200
#: In wavelengths. Nearer to a half, the lattice's first harmonic begins to radiate.
MAX_PERIOD = 0.4

# The paper's patches in its first ring and its last, and its slots' width, as shares of its 5.2 mm.
_FIRST, _LAST, _WIDTH = np.array([4.0, 4.8]) / 5.2, np.array([4.4, 4.9]) / 5.2, 0.51 / 5.2
# For a resized patch: its slots as shares of it, and its least and largest gap as shares of the period.
_SLOT_SHARES = (0.6, 0.75)
_GAPS = np.log([0.02, 0.6])
# The resonance is fitted through the design frequency, and this multiple of it.
_HIGHER = 1.05
_TOLERANCE = 3e-4


@dataclass(frozen=True)
class RingPatches:
    """Pairs are (2, R): along φ, then along r. All are NaN in a ring that no patch suits."""

    size_mm: Real
    slots_mm: Real
    #: Of a susceptance that goes as f/(1 − f²/f_res²).
    resonance_hz: Real
    slot_width_mm: float
    #: (R,): where slots alone could not do it, so that the patch has another size than the usual.
    resized: NDArray[np.bool_]

    @property
    def unsuited(self) -> NDArray[np.bool_]:
        """(R,): where no patch gives the sheet."""
        return np.asarray(np.isnan(self.slots_mm[0]))


def ring_patches(design: MetasurfaceDesign) -> RingPatches:
    """About 0.3 s a ring, once: the answer is cached."""
    rings = wall_rings(design)
    if design.ring_count > MAX_SLOTTED_RINGS:
        raise ValueError(
            f"Slots are found for up to {MAX_SLOTTED_RINGS} rings, not {design.ring_count}. "
            "`horn rings --no-slots` gives the reactances alone."
        )
    if rings.period_mm.max() > (most_mm := MAX_PERIOD * design.wavelength_mm):
        raise ValueError(
            f"Slots are found for cells up to {most_mm:.3g} mm ({MAX_PERIOD} wavelengths), and the largest "
            f"is {rings.period_mm.max():.3g} mm. Make ring_mm smaller."
        )
    size_mm, width_mm = _usual_sizes(design, rings)
    printed = design.changed(loss_tangent=0.0, cells="capacitor", method="adiabatic")
    table = kept(printed, ("patches",), partial(_table, design, rings, size_mm, width_mm))
    found_mm, slots_mm, resonance_hz = table.real.reshape(3, 2, -1)
    return RingPatches(
        found_mm,
        slots_mm=slots_mm,
        resonance_hz=resonance_hz,
        slot_width_mm=width_mm,
        resized=np.abs(found_mm - size_mm).max(axis=0) > 1e-9,
    )


def _usual_sizes(design: MetasurfaceDesign, rings: WallRings) -> tuple[Real, float]:
    count, given = design.ring_count, design.patches
    if given is None:
        period_mm = np.array([np.minimum(design.ring_mm, 1.1 * rings.period_mm[0]), rings.period_mm[1]])
        shares = np.linspace(_FIRST, _LAST, count, axis=1)
        return shares * period_mm, _WIDTH * min(design.ring_mm, 1.1 * rings.period_mm.min())
    size_mm = np.array([np.linspace(*given.phi_mm, count), np.linspace(*given.r_mm, count)])
    for key, size, period in zip(("phi_mm", "r_mm"), size_mm, rings.period_mm, strict=True):
        if (share := size / period).max() > 0.98:
            ring = int(share.argmax())
            raise ValueError(
                f"patches.{key} gives ring {ring + 1} a patch of {size[ring]:.4g} mm in a cell of "
                f"{period[ring]:.4g} mm. Leave a gap of at least 2 % of the cell."
            )
    if not 0.02 * size_mm.max() <= given.slot_width_mm <= 0.25 * size_mm.min():
        raise ValueError("patches.slot_width_mm must be 2 % to 25 % of every patch's sides.")
    return size_mm, given.slot_width_mm


def _table(design: MetasurfaceDesign, rings: WallRings, size_mm: Real, width_mm: float) -> Complex:
    table = np.full((3, *size_mm.shape), np.nan, dtype=complex)
    k, share = float(wavenumber(design.design_frequency)), np.full(2, _SLOT_SHARES[0])
    with threadpool_limits(1):
        for ring in np.flatnonzero(rings.sheet.min(axis=0) > 0):
            period_mm, wanted = rings.period_mm[:, ring], rings.sheet[:, ring]
            lattice = partial(
                PatchLattice,
                period_mm,
                sin_incidence=rings.sin_incidence[ring],
                slab_mm=design.slab_mm,
                permittivity=design.permittivity,
            )
            miss = partial(_miss, lattice(k=k), wanted)
            patch = _with_slots(miss, size_mm[:, ring], width_mm, share)
            if patch is None and design.patches is None:
                patch = _resized(miss, period_mm, width_mm)
            if patch is not None:
                share = patch.slots_mm / patch.size_mm
                # 1/b = (1 − f²/f_res²)/(ωC), at two frequencies.
                fall = _HIGHER * lattice(k=k).susceptance(patch) / lattice(k=_HIGHER * k).susceptance(patch)
                nearness = np.maximum((1 - fall) / (_HIGHER**2 - fall), 1e-4)
                table[..., ring] = patch.size_mm, patch.slots_mm, design.design_frequency / np.sqrt(nearness)
    return table


def _miss(lattice: PatchLattice, wanted: Real, patch: SlottedPatch) -> Real:
    """In reactance, which passes smoothly through a slot's resonance."""
    return np.asarray(wanted / lattice.susceptance(patch) - 1)


def _with_slots(
    miss: Callable[[SlottedPatch], Real], size_mm: Real, width_mm: float, start: Real
) -> SlottedPatch | None:
    """The unknowns are the slots as shares of the patch. Half a slot's width of copper stays at each end."""
    return _solved(
        miss,
        lambda share: SlottedPatch(size_mm, slots_mm=share * size_mm, slot_width_mm=width_mm),
        start,
        bounds=(1.2 * width_mm / size_mm, 1 - width_mm / size_mm),
        longest=0.1,
    )


def _resized(miss: Callable[[SlottedPatch], Real], period_mm: Real, width_mm: float) -> SlottedPatch | None:
    """The unknowns are the logarithms of the gaps, in which the capacitance is nearly linear."""

    def patch(share: float, gap: Real) -> SlottedPatch:
        size_mm = period_mm * (1 - np.exp(gap))
        return SlottedPatch(size_mm, slots_mm=share * size_mm, slot_width_mm=width_mm)

    tries = (
        _solved(miss, partial(patch, share), np.full(2, -2.0), bounds=(_GAPS[0], _GAPS[1]), longest=0.7)
        for share in _SLOT_SHARES
    )
    return next(filter(None, tries), None)


def _solved(
    miss: Callable[[SlottedPatch], Real],
    patch: Callable[[Real], SlottedPatch],
    start: Real,
    *,
    bounds: tuple[Real, Real],
    longest: float,
) -> SlottedPatch | None:
    """Newton's method in a box. It gives up where it keeps pushing against a side."""
    x, nudge, pushes = np.clip(start, *bounds), 1e-3 * longest, 0
    for _ in range(12):
        here = miss(patch(x))
        if np.abs(here).max() < _TOLERANCE:
            return patch(x)
        slopes = np.array([miss(patch(x + step)) - here for step in nudge * np.eye(2)]).T / nudge
        wished = x - np.clip(np.linalg.lstsq(slopes, here)[0], -longest, longest)
        x = np.clip(wished, *bounds)
        pushes = pushes + 1 if (x != wished).any() else 0
        if pushes > 2:
            break
    return None
