"""The horn at one frequency: a feed, the furcation and the common guide, matched mode by mode.

The horn's two planes of symmetry split any drive of its ports into four classes, each of which needs one feed
and a quarter of the common guide's modes. The unknowns are the voltages in the feed's mouth. The edges there
and at the aperture need many more modes than the tapers couple; those die away close by, each by itself.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simulators.models.design import LIGHT_MM_PER_S
from simulators.models.protocol import Level
from simulators.models.quad_furcated.aperture import flange_admittance
from simulators.models.quad_furcated.design import QuadFurcatedDesign, Taper
from simulators.models.quad_furcated.modes import SquareModes, Symmetry, overlap, square_modes
from simulators.models.quad_furcated.tapers import STEEPEST, Slicing, admittance, matched, straight
from simulators.source import Complex, Real

#: The parities of m and n in the common guide when all four ports are driven alike, with E along y.
IN_PHASE = (1, 0)
# Within the solver's band only TE10, TE01, TE11 and TM11 can travel in the input guide.
_INPUT_MODES = 4
# So many frequencies share the work of setting up the tapers.
_BATCH = 8
# The highest order of a common guide that is almost a step, which bounds the memory.
_MOST_COUPLED = 40


@dataclass(frozen=True)
class _Truncation:
    """Orders count from the highest that travels in a feed's tapers, its mouth, and the common guide."""

    feed: int
    mouth: int
    common: int
    degree: int
    slice_wavelengths: float
    rise_wavelengths: float


_TRUNCATIONS = {
    Level.DRAFT: _Truncation(2, 3, 2, 3, 0.36, 0.08),
    Level.COARSE: _Truncation(3, 5, 3, 3, 0.3, 0.06),
    Level.NORMAL: _Truncation(5, 10, 5, 4, 0.45, 0.04),
    Level.FINE: _Truncation(8, 18, 9, 4, 0.3, 0.025),
}


@dataclass(frozen=True)
class HornWaves:
    """What a unit TE10 wave raises, and then a unit TE01 wave: each array has a column for each."""

    #: TE10 and TE01, at the start of the input guide.
    reflection: Complex
    #: The modes where the waves leave, their voltages there, and their wave admittances over that of space.
    modes: SquareModes
    voltages: Complex
    admittances: Complex

    @property
    def amplitudes(self) -> Complex:
        """The power waves that TE10 sends on, if this end is matched. An evanescent mode has none."""
        return np.asarray(self.voltages[:, 0] * np.sqrt(np.maximum(self.admittances.real, 0)))


def horn_at(design: QuadFurcatedDesign, frequency_hz: Real, level: Level) -> Iterator["HornAtFrequency"]:
    """The highest frequency sets the number of modes, so that a sweep's curves are smooth."""
    wavenumber = 2 * np.pi * frequency_hz / LIGHT_MM_PER_S
    size = 1 if design.common.slope > STEEPEST else _BATCH
    for start in range(0, len(wavenumber), size):
        batch = _Batch(design, wavenumber[start : start + size], level, wavenumber.max())
        yield from (HornAtFrequency(batch, index) for index in range(len(batch.wavenumber)))


class _Batch:
    def __init__(self, design: QuadFurcatedDesign, wavenumber: Real, level: Level, highest: float) -> None:
        self.design, self.wavenumber = design, wavenumber
        kept, wavelength_mm = _TRUNCATIONS[level], 2 * np.pi / highest
        in_feed, in_common = (round(2 * mm / wavelength_mm) for mm in (max(design.a_mm), design.aperture_mm))
        self._slicing = Slicing(
            kept.degree, kept.slice_wavelengths * wavelength_mm, kept.rise_wavelengths * wavelength_mm
        )
        # A steep wall meets its neighbours at a sharper edge, which takes more modes.
        self._feed_order, self._common_order = (
            order + min(kept.common, 2 * int(max((each.slope for each in tapers), default=0) / 1.5))
            for order, tapers in (
                (in_feed + kept.feed, design.tapers),
                (in_common + kept.common, [design.common]),
            )
        )
        self.mouth = square_modes(max(in_feed + kept.mouth, self._feed_order))
        ratio = design.common.first.side_mm / design.a_mm[-1]
        # Unless both sides of the furcation resolve the same detail, it converges to a wrong answer.
        self._edge_order = max(round(ratio * self.mouth.order), self._common_order)
        if design.common.slope > STEEPEST:
            self._common_order = min(self._edge_order, _MOST_COUPLED)
        self._guides: dict[Symmetry, tuple[SquareModes, Real, Real]] = {}

    @cached_property
    def feed(self) -> Real:
        """Between the input's first modes and the mouth's coupled ones."""
        design = self.design
        # With no taper, a little of the input guide stands in for one.
        tapers = design.tapers or [Taper(design.feed[0], design.feed[0], self.lead_mm)]
        whole = np.zeros(())
        for symmetry in ("even", "odd"):
            modes = square_modes(self._feed_order, symmetry)
            assert modes.weights is not None
            count, ports = len(modes.weights), _INPUT_MODES // 2
            weights = np.zeros((_INPUT_MODES + count, ports + len(modes)))
            weights[:_INPUT_MODES, :ports] = modes.weights[:_INPUT_MODES, :ports]
            weights[_INPUT_MODES:, ports:] = modes.weights
            whole = (
                whole + weights @ admittance(tapers, modes, ports, self._slicing, self.wavenumber) @ weights.T
            )
        return whole

    @property
    def lead_mm(self) -> float:
        """How much of the input guide `feed` includes."""
        return 0.0 if self.design.tapers else self.design.a_mm[0] / 10

    def guide(self, parities: Symmetry) -> tuple[SquareModes, Real, Real]:
        """The common guide's modes, their overlap with the mouth's, and the coupled ones' admittance."""
        if parities not in self._guides:
            common = self.design.common
            modes, coupled = (
                square_modes(order, parities) for order in (self._edge_order, self._common_order)
            )
            # Four mouths, each with half of the field.
            furcation = 2 * overlap(modes, common.first, self.mouth, self.design.feed[-1])
            flare = admittance([common], coupled, len(coupled), self._slicing, self.wavenumber)
            self._guides[parities] = modes, furcation, flare
        return self._guides[parities]


class HornAtFrequency:
    def __init__(self, batch: _Batch, index: int) -> None:
        self._batch, self._index, self._design = batch, index, batch.design
        self._k = batch.wavenumber[index : index + 1]
        self.wavenumber = float(self._k[0])
        #: The aperture's side, in radians.
        self.size = self.wavenumber * self._design.aperture_mm

    def feed_alone(self) -> HornWaves:
        """One feed, with its mouth matched."""
        mouth, side_mm = self._batch.mouth, self._design.a_mm[-1]
        load = matched(mouth, side_mm, self._k)[0]
        reflection, voltages = self._driven(np.diag(load))
        return HornWaves(reflection, mouth, voltages, load / (1j * self.wavenumber))

    def whole(self, parities: Symmetry = IN_PHASE, *, flange: bool = True) -> HornWaves:
        """One class of drive, with the aperture in a flange or else matched."""
        modes, furcation, _ = self._batch.guide(parities)
        load, onward = self._common_guide(parities, flange=flange)
        reflection, voltages = self._driven(self._seen_from_the_mouth(parities, load))
        admittances = matched(modes, self._design.aperture_mm, self._k)[0] / (1j * self.wavenumber)
        return HornWaves(reflection, modes, onward @ (furcation[: len(load)] @ voltages), admittances)

    def four_port(self, in_phase: HornWaves) -> Complex:
        """The S-matrix for E along y. Ports 1 and 2 lie side by side along x, as do 3 and 4."""
        # The class with an even m and an odd n is the mirror image of TE01 driven in phase.
        reflections = [
            in_phase.reflection[0, 0],
            self.whole((0, 0)).reflection[0, 0],
            self.whole((1, 1)).reflection[0, 0],
            in_phase.reflection[1, 1],
        ]
        drives = np.kron([[1, 1], [1, -1]], [[1, 1], [1, -1]]) / 2
        return np.asarray((drives * reflections) @ drives)

    def furcation(self, *, to_the_aperture: bool = False) -> tuple[SquareModes, SquareModes, Complex]:
        """The mouth's modes, the common guide's, and the transmission between their power waves, in phase.

        It is that of the furcation alone, or with the common guide up to a matched aperture.
        """
        mouth, (modes, furcation, _) = self._batch.mouth, self._batch.guide(IN_PHASE)
        common = self._design.common
        beyond = matched(modes, (common.last if to_the_aperture else common.first).side_mm, self._k)[0]
        load, onward = np.diag(beyond), np.eye(len(modes), dtype=complex)
        if to_the_aperture:
            load, onward = self._common_guide(IN_PHASE, flange=False)
        own = matched(mouth, self._design.a_mm[-1], self._k)[0]
        voltages = np.linalg.solve(
            np.diag(own) + self._seen_from_the_mouth(IN_PHASE, load), np.diag(2 * np.sqrt(own))
        )
        return mouth, modes, np.sqrt(beyond)[:, None] * (onward @ furcation[: len(load)] @ voltages)

    def _common_guide(self, parities: Symmetry, *, flange: bool) -> tuple[Complex, Complex]:
        """For the modes that reach the aperture: their load at the furcation, and the voltages they raise."""
        modes, _, flare = self._batch.guide(parities)
        common, flare = self._design.common, flare[self._index]
        (near, _), (_, mutual), (far, _) = (
            straight(modes, common.at(share).side_mm, common.length_mm, self._k) for share in (0, 0.5, 1)
        )
        coupled = len(flare) // 2
        reach = max([coupled, *(np.flatnonzero(np.abs(mutual[0]) > 1e-4 * np.abs(near[0])) + 1)])
        start, across, end = np.diag(near[0, :reach]), np.diag(mutual[0])[:, :reach].copy(), np.diag(far[0])
        start[:coupled, :coupled] = flare[:coupled, :coupled]
        across[:coupled, :coupled] = flare[coupled:, :coupled]
        end[:coupled, :coupled] = flare[coupled:, coupled:]
        side_mm = common.last.side_mm
        if flange:
            outside = flange_admittance(modes, self.size) / side_mm
        else:
            outside = np.diag(matched(modes, side_mm, self._k)[0])
        onward = -np.linalg.solve(end + outside, across)
        return start + across.T @ onward, onward

    def _seen_from_the_mouth(self, parities: Symmetry, load: Complex) -> Complex:
        """`load` holds the common guide's first modes. The others die away in it."""
        modes, furcation, _ = self._batch.guide(parities)
        first, others = furcation[: len(load)], furcation[len(load) :]
        dying = matched(modes, self._design.common.first.side_mm, self._k)[0, len(load) :].real
        return np.asarray(first.T @ load @ first + (others.T * dying) @ others)

    def _driven(self, load: Complex) -> tuple[Complex, Complex]:
        """The reflection, and the mouth's voltages, of a feed whose mouth sees this admittance."""
        design, mouth, feed = self._design, self._batch.mouth, self._batch.feed[self._index]
        source = matched(mouth, design.a_mm[0], self._k)[0, :_INPUT_MODES]
        dying = matched(mouth, design.a_mm[-1], self._k)[0, len(feed) - _INPUT_MODES :]
        system = np.pad(load, (_INPUT_MODES, 0))
        system[: len(feed), : len(feed)] += feed
        system += np.diag(np.concatenate([source, np.zeros(len(feed) - _INPUT_MODES), dying]))
        ports, gamma = [mouth.te(1, 0), mouth.te(0, 1)], source[0]
        drive = np.zeros((len(system), 2), dtype=complex)
        drive[ports, [0, 1]] = 2 * gamma
        voltages = np.linalg.solve(system, drive)
        delay = np.exp(-gamma * (design.input_length_mm - self._batch.lead_mm))
        incident = delay * math.sqrt(self.wavenumber / gamma.imag)
        return (voltages[ports] - np.eye(2)) * delay**2, voltages[_INPUT_MODES:] * incident
