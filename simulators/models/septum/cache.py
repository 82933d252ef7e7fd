"""A septum's response at any frequencies, from cached tables that each span a band between two cut-offs."""

import numpy as np

from simulators.models.cache import passive, tabulated
from simulators.models.septum.axis import Real
from simulators.models.septum.design import LIGHT_MM_PER_S, Design
from simulators.models.septum.solver import Level, respond, solvable_band_hz
from simulators.models.septum.waves import Complex

_RESPONSE_POINTS = 384
_PHASE_POINTS = 96
_SQUEEZE = 0.004


def mode_response(design: Design, frequency_hz: Real) -> tuple[Complex, Complex]:
    """The even and odd halves, each (N, 2, 2): index 0 is the rectangular side, index 1 the common port.

    Below cut-off they reflect nearly everything. Above the single-mode band they lose what the higher modes
    carry off, and past the solver's reach they keep their last value.
    """
    frequency_hz = np.asarray(frequency_hz, dtype=float)
    (cutoff, top), limit = design.single_mode_band_hz, solvable_band_hz(design)[1]

    def halves(at_hz: Real) -> Complex:
        response = respond(design, at_hz, Level.NORMAL if at_hz[0] < top else Level.COARSE)
        return np.stack([response.even, response.odd], axis=1)

    s = np.empty((len(frequency_hz), 2, 2, 2), dtype=complex)
    lossless, above, below = (
        (frequency_hz > cutoff) & (frequency_hz <= top),
        frequency_hz > top,
        frequency_hz <= cutoff,
    )
    for inside, band, least in ((lossless, (cutoff, top), 1), (above, (top, limit), 0)):
        if inside.any():
            shape = (_RESPONSE_POINTS, 2, 2, 2)
            table = tabulated(design, frequency_hz[inside], band_hz=band, shape=shape, compute=halves)
            s[inside] = passive(table, least)
    decay = 2 * np.pi / LIGHT_MM_PER_S * np.sqrt(cutoff**2 - frequency_hz[below, None, None] ** 2)
    leak = 0.1 * np.exp(-decay * design.blade_length_mm)
    s[below, 0] = -np.sqrt(1 - leak**2) * np.eye(2) + 1j * leak * (1 - np.eye(2))
    s[below, 1] = s[below, 0] * np.outer([1, 1j], [1, 1j])
    return s[:, 0], s[:, 1]


def out_of_square_phase(design: Design, frequency_hz: Real) -> Real:
    """Degrees of differential phase for each micrometre of the guide's width less its height, (N,).

    Width and height take half of the error each, over the blade's length. Towards the ends of the single-mode
    band, and outside it, the value stays as it last was.
    """
    a, b = design.a_mm, design.height_mm

    def slope(at_hz: Real) -> Complex:
        ends = []
        for change_mm in (-_SQUEEZE * b, _SQUEEZE * b):
            try:
                ends.append((2e3 * change_mm, design.in_guide(a + change_mm, b - change_mm)))
            except ValueError:  # The design is at one of its limits on this side.
                ends.append((0.0, design))
        span_um = ends[1][0] - ends[0][0] or np.inf
        before, after = (respond(each, at_hz, Level.DRAFT).phase_deg for _, each in ends)
        return np.asarray(((after - before + 180) % 360 - 180) / span_um, dtype=complex)

    cutoff, top = design.single_mode_band_hz
    band = (1.02 * cutoff, 0.99 * top)
    frequency_hz = np.asarray(frequency_hz, dtype=float)
    return tabulated(design, frequency_hz, band_hz=band, shape=(_PHASE_POINTS,), compute=slope).real
