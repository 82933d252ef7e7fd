"""A septum polarizer as a passive, reciprocal 4-port, and how a production line makes them."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from simulators.parts.guide import Guide
from simulators.parts.random_values import amplitude, generator, phased
from simulators.parts.section import Section, diagonal, lossless
from simulators.source import Complex, Real

_LENGTH_WAVELENGTHS = 1.3
_PHASE_SCATTER_DEG = 0.6
_SKEW_SCATTER_DEG = 0.3
_WALL_SCATTER_UM = 15.0
_BEND_DB = -38.0
_LOSS_DB = 0.03


@dataclass(frozen=True)
class Truth:
    """A part standing alone, with a matched common port. Shapes are (N, 2): a column for each port."""

    ar_db: Real
    return_loss_db: Real
    isolation_db: Real
    insertion_loss_db: Real


@dataclass(frozen=True)
class Polarizer:
    """The defaults give a thin septum as designed, before any flaw of making."""

    guide: Guide = field(default_factory=Guide)
    #: Differential phase less 90°: an offset, and the peak of its tilt and bow across the band.
    phase_deg: float = 0.0
    tilt_deg: float = 0.25
    bow_deg: float = 0.7
    #: Peak in-band reflection of the mode that the septum cuts off, and of the one that passes it.
    odd_reflection: complex = 0.05
    even_reflection: complex = 0.008j
    #: Differential phase between the diagonals of the square guide.
    skew_deg: float = 0.0
    bend_reflections: tuple[complex, complex] = (0, 0)
    loss_db: float = 0.0
    #: A septum design to solve in place of the analytic modes, and how far its guide is out of square.
    design: str | dict[str, Any] | None = None
    out_of_square_um: float = 0.0

    def section(self, frequency_hz: Real) -> Section:
        """Rectangular ports on the left; the common port's two linear modes on the right."""
        modes = self._analytic_modes if self.design is None else self._solved_modes
        bend_phase = self.guide.phase_rad(frequency_hz, 0.4)
        bends = Section.of_pair(
            *(lossless(each * np.exp(1j * bend_phase), bend_phase) for each in self.bend_reflections)
        )
        through = amplitude(-self.loss_db)
        sum_and_difference = Section.mixing(np.array([[1, 1], [1, -1]]) * through / np.sqrt(2))
        return (
            bends.then(sum_and_difference)
            .then(Section.of_pair(*modes(frequency_hz)))
            .then(_retarder(self.phase_deg))
            .then(_retarder(self.skew_deg).on_axis(45))
        )

    def truth(self, frequency_hz: Real) -> Truth:
        """From the polarization ellipse of the wave that each port sends out."""
        section = self.section(frequency_hz)
        x, y = section.forward
        power, linear = np.abs(x) ** 2 + np.abs(y) ** 2, np.abs(x**2 + y**2)
        with np.errstate(divide="ignore", invalid="ignore"):
            return Truth(
                ar_db=10 * np.log10((power + linear) / (power - linear)).T,
                return_loss_db=-20 * np.log10(np.abs(section.left[[0, 1], [0, 1]])).T,
                isolation_db=-20 * np.log10(np.abs(section.left[[1, 0], [0, 1]])).T,
                insertion_loss_db=-10 * np.log10(power).T,
            )

    def _analytic_modes(self, frequency_hz: Real) -> tuple[Complex, Complex]:
        u = self.guide.detuning(frequency_hz)
        phase = self.guide.phase_rad(frequency_hz, _LENGTH_WAVELENGTHS)
        error_deg = 50 * np.tanh((self.tilt_deg * u + self.bow_deg * (2 * u**2 - 1)) / 50)
        ripple = (0.8 * (1.6 * u**2 - 0.6) + 0.6j * u) * np.exp(0.8j * phase)
        # A trapped higher-order mode rings a little above the band.
        resonance = 0.8 / (1 + 2500j * (frequency_hz / (1.07 * self.guide.band_hz[1]) - 1))
        choking = self.guide.choking(frequency_hz)
        even = self.even_reflection * (0.8 + 0.2 * u) * np.exp(1j * phase) + choking
        odd = self.odd_reflection * ripple + resonance * np.minimum(np.abs(resonance) * 10, 1) + 1.5 * choking
        return lossless(even, phase), lossless(odd, phase + np.radians(90 + error_deg))

    def _solved_modes(self, frequency_hz: Real) -> tuple[Complex, Complex]:
        from simulators.models import septum

        assert self.design is not None
        design = septum.load_design(self.design)
        even, odd = septum.mode_response(design, frequency_hz)
        error_deg = self.out_of_square_um * septum.out_of_square_phase(design, frequency_hz)
        line = np.stack([np.ones(len(frequency_hz)), np.exp(1j * np.radians(error_deg))], axis=-1)
        odd = odd * line[:, :, None] * line[:, None, :]
        # Mount the blade so that port 1 has the same hand as in every other part.
        if np.median((odd[:, 1, 0] * np.conj(even[:, 1, 0])).imag) < 0:
            odd = odd * np.array([[1, -1], [-1, 1]])
        return even, odd


def _retarder(phase_deg: float) -> Section:
    half = np.exp(0.5j * np.radians(phase_deg))
    return Section.mixing(diagonal(1 / half, half))


def made_polarizer(serial: str, guide: Guide, design: str | dict[str, Any] | None = None) -> Polarizer:
    """The part with this serial number: about one in ten is bad, but none whose number starts with REF."""
    rng = generator("polarizer", serial)
    is_reference = serial.upper().startswith("REF")
    reach = 0.6 if is_reference else 3.0
    phase, skew, walls = np.clip(rng.normal(size=3), -reach, reach)
    part = Polarizer(
        guide,
        phase_deg=_PHASE_SCATTER_DEG * phase,
        skew_deg=_SKEW_SCATTER_DEG * skew,
        odd_reflection=0.045 * rng.uniform(0.85, 1.1) * np.exp(0.2j * rng.normal()),
        bend_reflections=(phased(rng, _BEND_DB), phased(rng, _BEND_DB)),
        loss_db=_LOSS_DB * rng.uniform(0.85, 1.15),
        design=design,
        out_of_square_um=_WALL_SCATTER_UM * walls,
    )
    return part if is_reference else _flawed(part, rng)


def _flawed(part: Polarizer, rng: np.random.Generator) -> Polarizer:
    luck, sign = rng.random(), rng.choice([-1, 1])
    if luck < 0.06:  # The blade is out of place.
        return replace(part, phase_deg=sign * rng.uniform(2.4, 4.2))
    if luck < 0.08:  # The blade is nearly in place.
        return replace(part, phase_deg=sign * rng.uniform(1.55, 2.0))
    if luck < 0.10:  # A burr in a bend.
        return replace(part, bend_reflections=(phased(rng, rng.uniform(-23, -20)), part.bend_reflections[1]))
    if luck < 0.112:  # Poor plating.
        return replace(part, loss_db=rng.uniform(0.25, 0.45))
    return part
