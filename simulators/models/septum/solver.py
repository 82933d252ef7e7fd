"""From a design to its 4-port S-matrix, by way of its even and odd halves."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from threadpoolctl import threadpool_limits

from simulators.models.protocol import MAX_POINTS as MAX_POINTS
from simulators.models.protocol import Level as Level
from simulators.models.protocol import loss_db
from simulators.models.septum.axis import Real
from simulators.models.septum.design import LIGHT_MM_PER_S, Design
from simulators.models.septum.waves import Complex


@dataclass(frozen=True)
class Response:
    """Each half is (N, 2, 2): index 0 is the rectangular side and index 1 the common port.

    The even half has a magnetic wall in the blade's plane and leaves with its field along the blade. The odd
    half has an electric wall. The reference planes are the blade's closed end and its tip.
    """

    frequency_hz: Real
    even: Complex
    odd: Complex

    @property
    def s(self) -> Complex:
        """(N, 4, 4): the rectangular ports, then the common port's field across the blade and along it."""
        halves = np.zeros((len(self.frequency_hz), 4, 4), dtype=complex)
        halves[:, :2, :2], halves[:, 2:, 2:] = self.odd, self.even
        half = np.sqrt(0.5)
        ports = np.array([[half, 0, half, 0], [half, 0, -half, 0], [0, 1, 0, 0], [0, 0, 0, 1]])
        return np.asarray(ports @ halves @ ports.T)

    @property
    def reflection(self) -> Complex:
        return (self.odd[:, 0, 0] + self.even[:, 0, 0]) / 2

    @property
    def leakage(self) -> Complex:
        """From one rectangular port to the other."""
        return (self.odd[:, 0, 0] - self.even[:, 0, 0]) / 2

    @property
    def cross_polar(self) -> Complex:
        """The unwanted sense of rotation over the wanted one."""
        across, along = self.odd[:, 1, 0], self.even[:, 1, 0]
        return (across - 1j * along) / (across + 1j * along)

    @property
    def ar_db(self) -> Real:
        ratio = np.abs(self.cross_polar)
        return loss_db((1 - ratio) / (1 + ratio))

    @property
    def phase_deg(self) -> Real:
        """How far the field along the blade lags that across it; ideally 90°."""
        return np.angle(self.odd[:, 1, 0] / self.even[:, 1, 0], deg=True)

    @property
    def return_loss_db(self) -> Real:
        return loss_db(self.reflection)

    @property
    def isolation_db(self) -> Real:
        return loss_db(self.leakage)


@dataclass(frozen=True)
class Solution:
    """A response, and how far it moved from the next coarser mesh: the estimate of its error."""

    response: Response
    ar_error_db: Real
    phase_error_deg: Real
    reflection_error: Real
    warnings: tuple[str, ...]


def solvable_band_hz(design: Design) -> tuple[float, float]:
    """From cut-off to where the rectangular ports carry a second mode."""
    return design.single_mode_band_hz[0], LIGHT_MM_PER_S / design.height_mm


def check_frequencies(design: Design, frequency_hz: Real) -> tuple[str, ...]:
    """Warnings about these frequencies. Raises ValueError where there is no answer."""
    if not 1 <= len(frequency_hz) <= MAX_POINTS:
        raise ValueError(f"The solver takes 1 to {MAX_POINTS} frequencies, not {len(frequency_hz)}.")
    (cutoff, top), limit = design.single_mode_band_hz, solvable_band_hz(design)[1]
    band = f"This guide's single-mode band is {cutoff / 1e9:.5g} to {top / 1e9:.5g} GHz"
    if not frequency_hz.min() > cutoff:
        raise ValueError(f"{band}: {frequency_hz.min() / 1e9:.5g} GHz is below cut-off, and no wave travels.")
    if not frequency_hz.max() <= limit:
        raise ValueError(
            f"{band}: at {frequency_hz.max() / 1e9:.5g} GHz even the rectangular ports are overmoded."
        )
    if frequency_hz.max() > top:
        return (f"{band}. Above it the TE11 and TM11 modes carry off power that these figures leave out.",)
    return ()


def respond(design: Design, frequency_hz: Real, level: Level = Level.NORMAL) -> Response:
    """The response on one mesh."""
    check_frequencies(design, frequency_hz)
    if design.profile == "stepped":
        from simulators.models.septum.stepped import solve_half
    else:
        from simulators.models.septum.smooth import solve_half

    per_hz = 2 * np.pi / LIGHT_MM_PER_S
    halves = np.empty((2, len(frequency_hz), 2, 2), dtype=complex)
    # The matrices are small enough that a second thread costs more than it gives.
    with threadpool_limits(1):
        for low, high in pairwise([*design.single_mode_band_hz, solvable_band_hz(design)[1]]):
            inside = (frequency_hz > low) & (frequency_hz <= high)
            if inside.any():
                band, wavenumber = (low * per_hz, high * per_hz), frequency_hz[inside] * per_hz
                halves[:, inside] = [
                    solve_half(design, even, level, band, wavenumber) for even in (True, False)
                ]
    return Response(frequency_hz, *halves)


def solve(design: Design, frequency_hz: Real, level: Level = Level.NORMAL) -> Solution:
    """The response with an estimate of its error. Raises ValueError for frequencies that have no answer."""
    warnings = check_frequencies(design, frequency_hz)
    fine, coarse = respond(design, frequency_hz, level), respond(design, frequency_hz, Level(level - 1))
    # The halves' changes may cancel by chance, so each also counts alone.
    others = coarse, replace(fine, even=coarse.even), replace(fine, odd=coarse.odd)

    def most(change: Callable[[Response], Complex | Real]) -> Real:
        return np.asarray(np.abs([change(other) for other in others]).max(axis=0))

    # AR folds over at 0 dB, where it too could agree by chance; the complex ratio does not.
    ratio_db = 40 / np.log(10) * np.minimum(most(lambda other: other.cross_polar - fine.cross_polar), 1)
    return Solution(
        fine,
        ar_error_db=np.maximum(most(lambda other: other.ar_db - fine.ar_db), ratio_db),
        phase_error_deg=most(lambda other: (other.phase_deg - fine.phase_deg + 180) % 360 - 180),
        reflection_error=np.maximum(
            most(lambda other: other.reflection - fine.reflection),
            most(lambda other: other.leakage - fine.leakage),
        ),
        warnings=warnings,
    )
