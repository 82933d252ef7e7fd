"""The feed's other parts, measured alone. About one in ten is bad, but none whose number starts with REF."""

import numpy as np

from simulators.hookup import Part
from simulators.parts.guide import Guide
from simulators.parts.random_values import generator, phased
from simulators.parts.section import Section, lossless, termination
from simulators.source import Complex, Real

#: Peak in-band reflection in dB, of a good part and of a bad one.
_REFLECTION_DB: dict[Part, tuple[float, float]] = {
    "polarizer": (-np.inf, -np.inf),
    "polarizer-with-horn": (-44, -21),
    "dual-polarized-horn": (-21, -12),
    "four-port-horn": (-27, -16),
    "bend": (-27, -16.5),
    "tee": (-26, -16.5),
}


def component(part: Part, serial: str, guide: Guide, polarizer: Section, frequency_hz: Real) -> Complex:
    """The part's S-matrix, shape (N, P, P). `polarizer` serves the parts that contain one."""
    rng = generator(part, serial)
    bad = rng.random() < 0.1 and not serial.upper().startswith("REF")
    u = guide.detuning(frequency_hz)
    phase = guide.phase_rad(frequency_hz, 1.5)

    def mode(level_db: float) -> Complex:
        peak = phased(rng, level_db + rng.uniform(-1.5, 1))
        shape = 0.85 * (1.5 * u**2 - 0.5) + 0.5j * u
        return lossless(peak * shape * np.exp(1j * phase) + guide.choking(frequency_hz), phase)

    main = mode(_REFLECTION_DB[part][bad])
    match part:
        case "polarizer":
            return polarizer.matrix()[:, :2, :2]
        case "polarizer-with-horn":
            return polarizer.then(termination(main[:, 0, 0], main[:, 0, 0])).matrix()[:, :2, :2]
        case "bend":
            return main * 0.998
        case "tee":
            # The arms in phase meet the input; in opposition they are turned back.
            s = np.zeros((len(u), 3, 3), dtype=np.complex128)
            s[:, :2, :2], s[:, 2, 2] = main, -np.exp(1j * phase)
            modes = np.array([[2**0.5, 0, 0], [0, 1, 1], [0, 1, -1]]) / 2**0.5
            return np.asarray(0.997 * modes.T @ s @ modes)
        case "dual-polarized-horn":
            skew = rng.uniform(0.015, 0.03)
            modes = np.array([[np.cos(skew), np.sin(skew)], [-np.sin(skew), np.cos(skew)]])
            reflections = [main[:, 0, 0], mode(-22)[:, 0, 0]]
        case "four-port-horn":
            # Only the drive in phase is matched; the other three are what couples the ports.
            modes = np.kron([[1, 1], [1, -1]], [[1, 1], [1, -1]]) / 2
            reflections = [main[:, 0, 0], *(mode(level_db)[:, 0, 0] for level_db in (-13, -13, -10))]
    return np.asarray(np.einsum("mi,mn,mj->nij", modes, np.array(reflections), modes))
