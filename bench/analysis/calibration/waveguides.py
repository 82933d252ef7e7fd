"""The standard rectangular waveguides, and the lengths of shim and guide that suit a band."""

import re
from dataclasses import dataclass

import numpy as np

from bench.analysis.measurement import AnalysisError, Real

Band = tuple[float, float]

#: TRL's errors grow as 1/sin βl, so a line keeps this far from every multiple of 180°.
CLEARANCE_DEG = 20.0
_LIGHT_MM_PER_S = 299_792_458e3


@dataclass(frozen=True)
class Waveguide:
    name: str
    a_mm: float
    b_mm: float
    #: The recommended band.
    band_hz: Band
    #: Its IEC and British names.
    other_names: tuple[str, ...] = ()

    @property
    def cut_off_hz(self) -> float:
        return _LIGHT_MM_PER_S / (2 * self.a_mm)

    def deg_per_mm(self, frequency_hz: Real | Band) -> Real:
        """The phase constant β; zero below cut-off."""
        above = np.maximum(np.square(frequency_hz) - self.cut_off_hz**2, 0)
        return np.asarray(360 * np.sqrt(above) / _LIGHT_MM_PER_S)


# WR number, sides in inches, band in GHz, other names.
_SIZES = (
    (2300, 23.0, 11.5, 0.32, 0.49, "R3 WG00"),
    (2100, 21.0, 10.5, 0.35, 0.53, "R4 WG0"),
    (1800, 18.0, 9.0, 0.41, 0.625, "R5 WG1"),
    (1500, 15.0, 7.5, 0.49, 0.75, "R6 WG2"),
    (1150, 11.5, 5.75, 0.64, 0.96, "R8 WG3"),
    (975, 9.75, 4.875, 0.75, 1.12, "R9 WG4"),
    (770, 7.7, 3.85, 0.96, 1.45, "R12 WG5"),
    (650, 6.5, 3.25, 1.12, 1.7, "R14 WG6"),
    (510, 5.1, 2.55, 1.45, 2.2, "R18 WG7"),
    (430, 4.3, 2.15, 1.7, 2.6, "R22 WG8"),
    (340, 3.4, 1.7, 2.2, 3.3, "R26 WG9A"),
    (284, 2.84, 1.34, 2.6, 3.95, "R32 WG10"),
    (229, 2.29, 1.145, 3.3, 4.9, "R40 WG11A"),
    (187, 1.872, 0.872, 3.95, 5.85, "R48 WG12"),
    (159, 1.59, 0.795, 4.9, 7.05, "R58 WG13"),
    (137, 1.372, 0.622, 5.85, 8.2, "R70 WG14"),
    (112, 1.122, 0.497, 7.05, 10.0, "R84 WG15"),
    (102, 1.02, 0.51, 7.0, 11.0, ""),
    (90, 0.9, 0.4, 8.2, 12.4, "R100 WG16"),
    (75, 0.75, 0.375, 10.0, 15.0, "R120 WG17"),
    (62, 0.622, 0.311, 12.4, 18.0, "R140 WG18"),
    (51, 0.51, 0.255, 15.0, 22.0, "R180 WG19"),
    (42, 0.42, 0.17, 18.0, 26.5, "R220 WG20"),
    (34, 0.34, 0.17, 22.0, 33.0, "R260 WG21"),
    (28, 0.28, 0.14, 26.5, 40.0, "R320 WG22"),
    (22, 0.224, 0.112, 33.0, 50.0, "R400 WG23"),
    (19, 0.188, 0.094, 40.0, 60.0, "R500 WG24"),
    (15, 0.148, 0.074, 50.0, 75.0, "R620 WG25"),
    (12, 0.122, 0.061, 60.0, 90.0, "R740 WG26"),
    (10, 0.1, 0.05, 75.0, 110.0, "R900 WG27"),
    (8, 0.08, 0.04, 90.0, 140.0, "R1200 WG28"),
    (6, 0.065, 0.0325, 110.0, 170.0, "R1400 WG29 WR7 WR6.5"),
    (5, 0.051, 0.0255, 140.0, 220.0, "R1800 WG30 WR5.1"),
    (4, 0.043, 0.0215, 170.0, 260.0, "R2200 WG31 WR4.3"),
    (3, 0.034, 0.017, 220.0, 330.0, "R2600 WG32 WR3.4"),
)
WAVEGUIDES = tuple(
    Waveguide(
        name=f"WR-{number}",
        a_mm=round(a * 25.4, 4),
        b_mm=round(b * 25.4, 4),
        band_hz=(round(low * 1e3) * 1e6, round(high * 1e3) * 1e6),
        other_names=tuple(names.split()),
    )
    for number, a, b, low, high, names in _SIZES
)


def waveguide_named(name: str) -> Waveguide:
    """By its EIA, IEC or British name, in any case and with any dashes or spaces."""
    plain = re.sub(r"[\s_\-\u2010-\u2015\u2212]", "", name).upper()
    plain = re.sub(r"^WR0+", "WR", plain)
    for waveguide in WAVEGUIDES:
        if plain in (waveguide.name.replace("-", ""), *waveguide.other_names):
            return waveguide
    if not re.fullmatch(r"(WR|R|WG)[0-9.]+A?", plain):
        raise AnalysisError(
            f"{name!r} does not name a rectangular waveguide. Write its size like WR-229, R40 or WG11A."
        )
    names = ", ".join(waveguide.name for waveguide in WAVEGUIDES)
    raise AnalysisError(f"{name!r} is not a standard waveguide size. The sizes are {names}.")


def fitting(band_hz: Band) -> tuple[Waveguide, ...]:
    """The sizes whose recommended band holds this one, the best centred first."""
    low, high = band_hz
    holding = [size for size in WAVEGUIDES if size.band_hz[0] <= low and high <= size.band_hz[1]]
    return tuple(sorted(holding, key=lambda size: -min(low / size.band_hz[0], size.band_hz[1] / high)))


def best_shim_mm(waveguide: Waveguide, band_hz: Band) -> float:
    """The length that is as far under 90° at one end of the band as it is over at the other."""
    _require_one_mode(waveguide, band_hz)
    return _rounded(180 / float(waveguide.deg_per_mm(band_hz).sum()))


def best_guide_mm(waveguide: Waveguide, shim_mm: float, band_hz: Band) -> float:
    """A verification guide that the sweeps can tell from the shim: three quarter waves if the band allows."""
    quarter_mm = best_shim_mm(waveguide, band_hz)
    lengths_mm = [quarter_mm * quarters for quarters in (3, 1, 0.75, 1.25)]
    unlike = [length_mm for length_mm in lengths_mm if abs(length_mm / shim_mm - 1) > 0.15]
    clear = [length_mm for length_mm in unlike if _is_clear(waveguide, length_mm, band_hz)]
    return _rounded((clear or unlike)[0])


def require_fit(waveguide: Waveguide, shim_mm: float, band_hz: Band) -> None:
    """Raises AnalysisError unless TRL with this shim works over the whole band."""
    best_mm = best_shim_mm(waveguide, band_hz)
    if not 0 < shim_mm < np.inf:
        raise AnalysisError(f"The shim's length must be above zero. This band needs {best_mm:g} mm.")
    if _is_clear(waveguide, shim_mm, band_hz):
        return
    if not _is_clear(waveguide, best_mm, band_hz):
        raise AnalysisError(
            f"No single shim serves {band_text(band_hz)} in {waveguide.name}, because the band starts "
            f"too near the cut-off at {waveguide.cut_off_hz / 1e9:.4g} GHz. Start it higher."
        )
    low_deg, high_deg = waveguide.deg_per_mm(band_hz) * shim_mm
    raise AnalysisError(
        f"A shim of {shim_mm:g} mm is unfit for {band_text(band_hz)} in {waveguide.name}: it is "
        f"{low_deg:.0f}° to {high_deg:.0f}° long, and must stay {CLEARANCE_DEG:g}° clear of 0°, 180° "
        f"and their multiples. Have one of {best_mm:g} mm made."
    )


def band_text(band_hz: Band) -> str:
    return f"{band_hz[0] / 1e9:.7g} to {band_hz[1] / 1e9:.7g} GHz"


def _is_clear(waveguide: Waveguide, length_mm: float, band_hz: Band) -> bool:
    low_deg, high_deg = waveguide.deg_per_mm(band_hz) * length_mm
    start_deg = low_deg // 180 * 180
    return bool(start_deg + CLEARANCE_DEG <= low_deg and high_deg <= start_deg + 180 - CLEARANCE_DEG)


def _require_one_mode(waveguide: Waveguide, band_hz: Band) -> None:
    cut_off_hz = waveguide.cut_off_hz
    if not band_hz[0] > cut_off_hz:
        cause = f"it carries no wave below its cut-off at {cut_off_hz / 1e9:.4g} GHz"
    elif not band_hz[1] < 2 * cut_off_hz:
        cause = f"it carries a second mode above {2 * cut_off_hz / 1e9:.4g} GHz"
    else:
        return
    sizes = " or ".join(size.name for size in fitting(band_hz))
    remedy = f"That band fits {sizes}." if sizes else "Sweep a narrower band."
    raise AnalysisError(f"{waveguide.name} cannot be calibrated from {band_text(band_hz)}: {cause}. {remedy}")


def _rounded(length_mm: float) -> float:
    return round(length_mm, 2 if length_mm >= 2 else 3)
