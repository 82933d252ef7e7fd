"""A metasurface horn's band, curves and aperture fields, by the method that its design names."""

from collections.abc import Iterator
from functools import lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike

from simulators.models.design import LIGHT_MM_PER_S
from simulators.models.metasurface import adiabatic
from simulators.models.metasurface.cone import (
    degree,
    hybrid_field,
    metal_index,
    radial_wavenumber,
    wavenumber,
)
from simulators.models.metasurface.design import MetasurfaceDesign
from simulators.models.metasurface.radiation import RadiatingCap
from simulators.models.metasurface.wall import PrintedWall, design_index
from simulators.models.protocol import Level, Prediction
from simulators.source import Real

#: Frequencies times triangles: about five minutes.
MAX_FULL_WAVE_WORK = 500_000

# Shares of the design frequency, of the cells' resonance, and of the slab's half-wave one.
_REACH, _BELOW_RESONANCE = (0.5, 1.5), 0.95
# A balanced mode has no cross-polar field at all. Its XPD is given as 100 dB.
_LEAST_CROSS_POLAR = 1e-5
_CELLS_PER_WAVELENGTH = {Level.DRAFT: 2.0, Level.COARSE: 3.0, Level.NORMAL: 4.5, Level.FINE: 6.5}

OPTIMISTIC = (
    "This XPD is optimistic: the adiabatic mode leaves out the other waves that the real slab carries. "
    "It gives the paper's horn over 45 dB from 11 to 12 GHz, and that horn measured 25 dB on average. "
    "Check it with --set method=full-wave."
)


@lru_cache(maxsize=8)
def printed_wall(design: MetasurfaceDesign) -> PrintedWall:
    if design.cells == "capacitor":
        return PrintedWall(design)
    from simulators.models.metasurface.rings import wall_rings
    from simulators.models.metasurface.slots import ring_patches

    patches, middles_mm = ring_patches(design), wall_rings(design).r_mm
    if patches.unsuited.any():
        raise ValueError(
            f"No patch suits ring {patches.unsuited.argmax() + 1}, so its resonance is unknown. "
            'See `feedbench horn rings`, or choose cells = "capacitor".'
        )
    return PrintedWall(
        design, lambda r_mm: np.array([np.interp(r_mm, middles_mm, each) for each in patches.resonance_hz])
    )


@lru_cache(maxsize=8)
def band_ends(design: MetasurfaceDesign) -> tuple[tuple[float, str], tuple[float, str]]:
    """The lowest and the highest frequency, each with what happens beyond it."""
    wall, centre_hz = printed_wall(design), design.design_frequency
    far = "the model stops, at half the design frequency away from it"
    cutoff_hz = np.sqrt(metal_index(design.flare)) * LIGHT_MM_PER_S / (2 * np.pi * design.throat_r_mm)
    low = max((_REACH[0] * centre_hz, far), (float(cutoff_hz), "the throat is cut off"))
    high = min(
        (_REACH[1] * centre_hz, far),
        (_BELOW_RESONANCE * wall.lowest_resonance_hz, "the cells resonate"),
        (_BELOW_RESONANCE * centre_hz / (2 * design.slab_wavelengths), "the slab is half a wave thick"),
    )
    if design.method == "full-wave":
        return low, high
    index, reached_hz = adiabatic.at_aperture(wall, np.array([low[0], high[0]]))
    causes = [
        "the mode becomes a surface wave"
        if each.real * design.flare**2 < 0.2
        else "the mode cannot be followed"
        for each in index
    ]
    # A little is kept in hand, since another sweep comes to the end by other steps.
    lost_low, lost_high = zip((centre_hz + 0.998 * (reached_hz - centre_hz)).tolist(), causes, strict=True)
    low, high = low if reached_hz[0] == low[0] else lost_low, high if reached_hz[1] == high[0] else lost_high
    return max(low, (_cutoff_hz(wall, low[0]), "the mode is cut off inside the horn")), high


def _cutoff_hz(wall: PrintedWall, lowest_hz: float) -> float:
    """Below the design frequency the hybrid mode cuts off sooner than TE11. 0 if not above `lowest_hz`."""
    frequency_hz = np.linspace(wall.design.design_frequency, lowest_hz, 17)
    ratio = adiabatic.hybrid_mode(wall, frequency_hz).cutoff_ratio
    if not (first := int(np.argmax(ratio > 1))):
        return 0.0
    around = slice(first - 1, first + 1)
    return float(np.interp(1, ratio[around], frequency_hz[around]))


def respond(design: MetasurfaceDesign, frequency_hz: Real, level: Level) -> Prediction:
    wall, panels = printed_wall(design), max(int(level), 1)
    if design.method == "full-wave":
        caps, losses = zip(*_full_wave(wall, frequency_hz, level), strict=True)
        raw = dict(zip(("loss_db", "trapped_db"), np.array(losses).T, strict=True))
        warnings: list[str] = []
    else:
        mode = _guided_mode(design, tuple(frequency_hz.tolist()))
        caps, warnings = tuple(_mode_caps(design, mode, panels)), [OPTIMISTIC, *_doubts(design, mode)]
        raw = {"degree": degree(mode.index[:, -1]).real, "tm_over_te": mode.tm_over_te[:, -1].real}
        if np.isfinite(mode.index).all():
            every = 1 if level >= Level.NORMAL else 2
            raw["slab_loss_db"], raw["loss_db"] = adiabatic.loss_db(wall, mode, every=every)
    for prefix, each in (("", caps), ("bare_", adiabatic.bare_caps(design, frequency_hz, panels))):
        raw[f"{prefix}directivity_dbi"], cross_polar = np.array([cap.figures() for cap in each]).T
        raw[f"{prefix}xpd_db"] = np.maximum(cross_polar, _LEAST_CROSS_POLAR)
    if wall.inductive:
        warnings.append(
            "Part of the sheet must be inductive, which patches cannot be. It is taken as an inductor there. "
            "A thinner slab or a smaller c_mm makes it capacitive."
        )
    return Prediction(frequency_hz, raw, warnings=tuple(warnings))


def aperture_cap(design: MetasurfaceDesign, frequency_hz: float) -> RadiatingCap:
    if design.method == "full-wave":
        return next(_full_wave(printed_wall(design), np.array([frequency_hz]), Level.NORMAL))[0]
    return next(_mode_caps(design, _guided_mode(design, (frequency_hz,)), 2))


@lru_cache(maxsize=2)
def _guided_mode(design: MetasurfaceDesign, frequency_hz: tuple[float, ...]) -> adiabatic.HybridMode:
    """Every level has the same roots."""
    mode = adiabatic.hybrid_mode(printed_wall(design), np.array(frequency_hz))
    for fault, what in (
        (np.isnan(mode.index[:, -1]), "cannot be followed from the design frequency"),
        (mode.cutoff_ratio > 1, "is cut off inside the horn"),
    ):
        if fault.any():
            raise ValueError(
                f"The hybrid mode {what} {_where(mode, fault)}. "
                "Choose a band nearer the design frequency, or --set method=full-wave."
            )
    return mode


def _doubts(design: MetasurfaceDesign, mode: adiabatic.HybridMode) -> Iterator[str]:
    if (lost := np.isnan(mode.index).any(axis=1)).any():
        yield f"The mode cannot be followed along the wall {_where(mode, lost)}, so no loss is given."
    if (bound := (mode.index.real < 0).any(axis=1)).any():
        yield f"The mode is a surface wave along part of the wall {_where(mode, bound)}."
    if (unlike := (mode.tm_over_te.real < 0).any(axis=1)).any():
        yield (
            f"The mode's TM part has changed sign {_where(mode, unlike)}: it is no longer like HE11, "
            "and a real horn is unlikely to keep to it."
        )


def _where(mode: adiabatic.HybridMode, chosen: ArrayLike) -> str:
    ghz = mode.frequency_hz[np.flatnonzero(chosen)] / 1e9
    if len(ghz) == 1:
        return f"at {ghz[0]:.5g} GHz"
    return f"at {len(ghz)} points from {ghz.min():.5g} to {ghz.max():.5g} GHz"


def _mode_caps(design: MetasurfaceDesign, mode: adiabatic.HybridMode, panels: int) -> Iterator[RadiatingCap]:
    for hz, index, ratio in zip(mode.frequency_hz, mode.index[:, -1], mode.tm_over_te[:, -1], strict=True):
        yield adiabatic.mode_cap(design, hz, index=index, tm_over_te=ratio, panels=panels)


def _full_wave(
    wall: PrintedWall, frequency_hz: Real, level: Level
) -> Iterator[tuple[RadiatingCap, tuple[float, float]]]:
    """For want of the launcher, the throat has the design frequency's HE11 field at every frequency."""
    from simulators.models.metasurface.full_wave import MeshedHorn, grid_lines

    design, per_wavelength = wall.design, _CELLS_PER_WAVELENGTH[level]
    r_mm, s = grid_lines(design, frequency_hz.max(), per_wavelength)
    if len(frequency_hz) > (most := MAX_FULL_WAVE_WORK // (2 * len(r_mm) * len(s))):
        raise ValueError(f"On this mesh the full-wave solver takes up to {most} points. Ask for fewer.")
    horn, index = MeshedHorn(design, r_mm, s), design_index(design, r_mm[:1])[0]
    u = radial_wavenumber(index, wavenumber(design.design_frequency) * design.throat_r_mm)
    for hz in frequency_hz:
        solved = horn.solve(
            hz,
            permittivity=wall.permittivity(lossy=True),
            sheet=partial(wall.sheet, hz, lossy=True),
            drive=lambda theta: hybrid_field(index, u=u, tm_over_te=1, theta=theta),
        )
        yield solved.cap, (solved.loss_db, solved.trapped_db)
