"""What keeps a bench from being perfect: flanges, cables, the calibration and noise."""

from dataclasses import dataclass, replace

import numpy as np

from simulators.parts.random_values import amplitude, generator, phased, scattered
from simulators.parts.section import Section, diagonal, lossless
from simulators.source import Complex, Real

_TRAPPED_Q = 1000


@dataclass(frozen=True)
class BenchErrors:
    """Levels are RMS magnitudes; angles, phases and tracking are standard deviations."""

    trace_noise_db: float = -85.0
    directivity_db: float = -50.0
    port_match_db: float = -46.0
    tracking_db: float = 0.02
    near_cable_phase_deg: float = 0.1
    far_cable_phase_deg: float = 1.0
    angle_deg: float = 0.15
    joint_reflection_db: float = -62.0
    joint_phase_deg: float = 0.02
    joint_loss_db: float = 0.0
    load_db: float = -40.0
    #: A coax-to-waveguide adapter's reflection, its loss, and its length in free wavelengths.
    adapter_db: float = -23.0
    adapter_loss_db: float = 0.15
    adapter_wavelengths: float = 2.0
    #: The step into a shim's or a guide's bore, and how much longer a shim is than it is said to be.
    bore_db: float = -60.0
    shim_length_error: float = 0.01
    #: What a calibration at the coax leaves of the analyser's switch terms.
    switch_terms_db: float = -np.inf

    @classmethod
    def none(cls) -> "BenchErrors":
        """A perfect bench."""
        return cls(
            -np.inf,
            -np.inf,
            -np.inf,
            0,
            0,
            0,
            0,
            -np.inf,
            0,
            0,
            -np.inf,
            bore_db=-np.inf,
            shim_length_error=0,
        )

    def poorly_calibrated(self) -> "BenchErrors":
        return replace(self, directivity_db=self.directivity_db + 12, port_match_db=self.port_match_db + 12)


def trapped_mode(rng: np.random.Generator, frequency_hz: Real, band_hz: tuple[float, float]) -> Section:
    """A lossy resonator beside the guide, coupled to one linear polarization: a notch 0.4 dB deep.

    It scatters equally both ways, as a shunt does, and absorbs what is then missing.
    """
    centre_hz = band_hz[0] + (band_hz[1] - band_hz[0]) * rng.uniform(0.1, 0.9)
    echo = (amplitude(-0.4) - 1) / (1 + 2j * _TRAPPED_Q * (frequency_hz / centre_hz - 1))
    reflected, through = diagonal(echo, 0), diagonal(1 + echo, 1)
    return Section(reflected, through, through, reflected).on_axis(rng.uniform(0, 180))


def with_junk_point(
    s: Complex, rng: np.random.Generator, frequency_hz: Real, band_hz: tuple[float, float]
) -> Complex:
    """The source loses its lock at one point in the band, so every ratio with one port driven is wild."""
    point = np.argmin(np.abs(frequency_hz - rng.uniform(*band_hz)))
    s = s.copy()
    s[point, :, 0] = [phased(rng, rng.uniform(-6, 6)) for _ in range(4)]
    return s


def flange(
    errors: BenchErrors, rng: np.random.Generator, *, loose: bool = False, axis_deg: float | None = None
) -> Section:
    """One bolting: each of two modes, on a random axis if none is given, has its own reflection and phase."""
    reflections = [scattered(rng, errors.joint_reflection_db) for _ in range(2)]
    phase_deg, random_deg, loss_db = rng.normal() * errors.joint_phase_deg, rng.uniform(0, 180), 0.0
    if loose:
        reflections, phase_deg, loss_db = [phased(rng, -30), phased(rng, -40)], 1.5, 0.09
    half = np.radians(phase_deg) / 2
    gap = Section.of_pair(lossless(reflections[0], half), lossless(reflections[1], -half))
    through = amplitude(-loss_db - errors.joint_loss_db)
    gap = gap._replace(forward=gap.forward * through, backward=gap.backward * through)
    return gap.on_axis(random_deg if axis_deg is None else axis_deg)


def cable_phases(errors: BenchErrors, rng: np.random.Generator) -> Complex:
    """What handling has done to the cable at each of the bench's ports since the calibration, (4,)."""
    sigma_deg = np.repeat([errors.near_cable_phase_deg, errors.far_cable_phase_deg], 2)
    return np.asarray(np.exp(1j * np.radians(sigma_deg * rng.normal(size=4))))


def error_boxes(
    errors: BenchErrors, calibration: str, frequency_hz: Real, centre_hz: float, *, corrected: bool
) -> tuple[Section, Section]:
    """What lies between the receivers (left) and the test ports (right), for VNA ports 1, 2 and 3, 4."""
    rng = generator("calibration", calibration if corrected else None)
    turns = 2j * np.pi * (frequency_hz / centre_hz - 1)

    def leak(level_db: float) -> Complex:
        return np.asarray(phased(rng, level_db) * np.exp(-turns * rng.uniform(2, 12)))

    def path() -> Complex:
        if not corrected:
            return np.asarray(phased(rng, rng.uniform(-2.5, -0.7)) * np.exp(-turns * rng.uniform(15, 17)))
        # A transmission term is the product of two paths, so each has half the variance.
        level, ripple = (complex(*rng.normal(size=2)) for _ in range(2))
        error = 0.6 * level + 0.8 * ripple * np.exp(-turns * rng.uniform(2, 12))
        return np.asarray(np.exp(error * errors.tracking_db * np.log(10) / 20 / np.sqrt(2)))

    def box() -> Section:
        directivity_db, match_db = (errors.directivity_db, errors.port_match_db) if corrected else (-24, -18)
        return Section(
            diagonal(leak(directivity_db), leak(directivity_db)),
            diagonal(path(), path()),
            diagonal(path(), path()),
            diagonal(leak(match_db), leak(match_db)),
        )

    return box(), box()


def with_switch_terms(
    s: Complex, level_db: float, seed: str, frequency_hz: Real, centre_hz: float
) -> Complex:
    """The ratios that the receivers read when each port that is not driven sends an echo back."""
    rng = generator("switch", seed)
    turns = 2j * np.pi * (frequency_hz / centre_hz - 1)
    echoes = np.stack(
        [phased(rng, level_db) * np.exp(-turns * rng.uniform(8, 20)) for _ in range(4)], axis=-1
    )
    columns = [
        np.linalg.solve(
            np.eye(4) - s * (echoes * (np.arange(4) != driven))[:, None, :], s[:, :, driven, None]
        )
        for driven in range(4)
    ]
    return np.concatenate(columns, axis=-1)


def trace_noise(errors: BenchErrors, rng: np.random.Generator, points: int) -> Complex:
    noise = rng.standard_normal((points, 4, 8)).view(np.complex128)
    return np.asarray(noise * (amplitude(errors.trace_noise_db) / np.sqrt(2)))
