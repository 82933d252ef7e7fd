"""Coax-to-waveguide adapters, and the standards that are bolted to their flanges."""

import numpy as np

from simulators.hookup import Hookup
from simulators.parts.errors import BenchErrors, flange
from simulators.parts.random_values import amplitude, generator, phased, scattered
from simulators.parts.section import Section, diagonal, lossless, termination
from simulators.source import Complex, Real

STANDARDS = ("thru", "short", "shim", "guide")

_LIGHT_MM_PER_S = 299_792_458e3
_OPEN_FLANGE_DB = -11.0
_WRONG_SHIM = 0.7
# Of a brass guide in the middle of its band.
_WALL_LOSS_PER_RADIAN = 1.5e-4
# What a hurried operator has on the flanges in place of each standard.
_INSTEAD = {"thru": "shim", "shim": "thru", "guide": "thru", "short": "nothing"}


def adapters(errors: BenchErrors, seed: str, frequency_hz: Real, centre_hz: float) -> tuple[Section, Section]:
    """Those of VNA ports 1, 2 and 3, 4, with the coax on the left: a line, a mismatched probe, a guide."""
    rng = generator("adapters", seed)
    cycles = frequency_hz / centre_hz

    def line(wavelengths: float) -> Section:
        """Each adapter has half its loss on either side of the probe."""
        waves = [
            amplitude(-errors.adapter_loss_db * rng.uniform(0.35, 0.65))
            * np.exp(-2j * np.pi * cycles * wavelengths * rng.uniform(0.7, 1.3))
            for _ in range(2)
        ]
        return Section.mixing(diagonal(*waves))

    def probe() -> Complex:
        ripple = np.exp(-2j * np.pi * cycles * rng.uniform(1, 3))
        return lossless(phased(rng, errors.adapter_db) * (0.9 + 0.4 * ripple))

    def two() -> Section:
        half = errors.adapter_wavelengths / 2
        return line(half).then(Section.of_pair(probe(), probe())).then(line(half))

    return two(), two()


def matings(errors: BenchErrors, *names: object) -> Section:
    """Two adapters' flanges on a part, which stay as they were bolted while the part is turned."""
    rng = generator("matings", *names)
    return Section.of_pair(*(_mating(errors, rng).matrix()[:, ::2, ::2] for _ in range(2)))


def open_flange(frequency_hz: Real, centre_hz: float) -> Complex:
    """The reflection of a guide that radiates into the room."""
    return np.asarray(amplitude(_OPEN_FLANGE_DB) * np.exp(-1.4j * frequency_hz / centre_hz))


def standard(
    hookup: Hookup, errors: BenchErrors, rng: np.random.Generator, frequency_hz: Real, centre_hz: float
) -> Complex:
    """The standard on its flanges and the other flanges open, in the bench's order: (N, 4, 4)."""
    s = open_flange(frequency_hz, centre_hz)[:, None, None] * np.eye(4)
    name = _INSTEAD[hookup.connection] if "wrong-standard" in hookup.mistakes else hookup.connection
    rows = [port - 1 for port in hookup.ports]
    if "wrong-ports" in hookup.mistakes:
        cabled = [row for row, port in enumerate(hookup.wiring) if port is not None and row not in rows]
        rows[-1] = cabled[0] if cabled else next(row for row in range(4) if row not in rows)
    loose = "loose-joint" in hookup.mistakes

    if name == "short":
        for row in rows:
            s[:, row, row] = _mating(errors, rng, loose=loose).then(termination(-1, -1)).left[0, 0]
    elif name != "nothing":
        joint = _mating(errors, rng, loose=loose)
        if name != "thru":
            joint = joint.then(_line(name, hookup, errors, frequency_hz)).then(_mating(errors, rng))
        s[:, np.array(rows)[:, None], rows] = joint.matrix()[:, ::2, ::2]
    return s


def _mating(errors: BenchErrors, rng: np.random.Generator, *, loose: bool = False) -> Section:
    """A rectangular guide has one mode, which is the first of the section's two."""
    return flange(errors, rng, loose=loose, axis_deg=0.0)


def _line(name: str, hookup: Hookup, errors: BenchErrors, frequency_hz: Real) -> Section:
    """A piece of guide whose bore is not quite that of the adapters, so that it has a step at each end."""
    length_mm = hookup.guide_mm if name == "guide" else hookup.shim_mm * (1 + errors.shim_length_error)
    if name == "shim" and "wrong-shim" in hookup.mistakes:
        length_mm *= _WRONG_SHIM
    free, across = 2 * np.pi * frequency_hz / _LIGHT_MM_PER_S, np.pi / hookup.waveguide_a_mm
    wave = np.exp(-np.sqrt(across**2 - free**2 + 0j) * length_mm * (1 - 1j * _WALL_LOSS_PER_RADIAN))
    kit = hookup.calibration if hookup.adapters is None else hookup.adapters
    mismatch = lossless(scattered(generator("bore", name, kit), errors.bore_db))
    step = Section.of_pair(mismatch, mismatch)
    return step.then(Section.mixing(diagonal(wave, wave))).then(step.reversed())
