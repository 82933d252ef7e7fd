"""Simulated benches with known truth, for the analysis's tests and for benchmarks/accuracy.py."""

from dataclasses import dataclass, field, replace

import numpy as np

from bench.analysis.measurement import Measurement, Sweep
from simulators.hookup import Hookup
from simulators.parts.polarizer import made_polarizer
from simulators.rig import BenchErrors, Guide, Polarizer, Rig

BANDS_HZ = {"C": (3.6e9, 4.2e9), "X": (7.7e9, 8.7e9), "K": (16.1e9, 18.7e9)}
EIGHT_HOLES = tuple(range(0, 360, 45))


def error_steps(findings):
    return {(finding.code, finding.sweep) for finding in findings if finding.severity == "error"}


@dataclass
class Bench:
    """Two parts on a rig. The zero of the angle and the direction of turning follow from the seed."""

    seed: int = 0
    band_hz: tuple[float, float] = BANDS_HZ["C"]
    errors: BenchErrors = field(default_factory=BenchErrors)
    points: int = 41
    span_hz: tuple[float, float] | None = None

    def __post_init__(self):
        self.rng = np.random.default_rng(self.seed)
        self.guide = Guide(self.band_hz)
        self.frequency_hz = np.linspace(*(self.span_hz or self.band_hz), self.points)
        self.rig = Rig(self.errors)
        self.zero_deg, self.direction = self.rng.uniform(0, 360), int(self.rng.choice([-1, 1]))
        self.parts = {}
        self._boltings = 0
        for name in ("near", "far", "third"):
            self.mount(name, made_polarizer(f"REF-{name}-{self.seed}", self.guide))

    def mount(self, name, part):
        self.parts[name] = part
        self.rig.mount(name, part)

    def truth(self, name):
        return self.parts[name].truth(self.frequency_hz)

    def true_ar_db(self):
        """By the bench's port number."""
        return dict(enumerate([*self.truth("near").ar_db.T, *self.truth("far").ar_db.T], start=1))

    def sweep(self, connection="pair", angle_deg=None, *, stood_deg=None, **hookup):
        """`stood_deg` is where the part really stood, if not at `angle_deg`."""
        self._boltings += 1
        stood_deg = angle_deg if stood_deg is None else stood_deg
        settings = {
            "near": "near",
            "far": "far",
            "band_hz": self.band_hz,
            "angle_deg": None if stood_deg is None else self.zero_deg + self.direction * stood_deg,
            "calibration": f"{self.seed}, later" if connection == "single" else str(self.seed),
            "bolting": f"{self.seed}, {self._boltings}",
        }
        self.rig.connect(Hookup(connection=connection, **settings | hookup))
        s = self.rig.measure(self.frequency_hz)
        third = hookup.get("far") == "third" and connection == "pair"
        return Sweep(connection, s[:, :2, :2] if connection == "load" else s, angle_deg, third)

    def turned(self, angles_deg=EIGHT_HOLES, **hookup):
        return [self.sweep("pair", float(angle_deg), **hookup) for angle_deg in angles_deg]

    def terminated(self, angles_deg=EIGHT_HOLES, **hookup):
        """As 3-port files hold it."""
        sweeps = self.turned(angles_deg, wiring=(1, None, 2, 3), **hookup)
        return [replace(sweep, s=sweep.s[:, :3, :3]) for sweep in sweeps]

    def run(self, sweeps, **settings):
        return Measurement(self.frequency_hz, tuple(sweeps), **settings)

    def design(self, return_loss_db):
        """A septum of any thickness, with this worst return loss in band before its bends are added."""
        rng = self.rng
        odd, even = np.exp(2j * np.pi * rng.random(2)) * (1, rng.uniform(0.1, 0.7))
        shape = Polarizer(self.guide, rng.normal(0, 0.3), rng.normal(0, 0.5), rng.normal(0, 0.8), odd, even)
        return self._matched(shape, return_loss_db)

    def made(self, design, return_loss_db):
        """A part made to `design`, with a line's scatter, and this worst return loss in band."""
        rng = self.rng
        part = replace(
            design,
            phase_deg=design.phase_deg + rng.normal(0, 0.6),
            skew_deg=rng.normal(0, 0.3),
            bend_reflections=tuple(10 ** (-38 / 20) * np.exp(2j * np.pi * rng.random(2))),
            loss_db=0.03,
        )
        return self._matched(part, return_loss_db)

    def _matched(self, part, return_loss_db):
        for _ in range(5):
            worst_db = part.truth(np.linspace(*self.band_hz, 21)).return_loss_db.min()
            scale = 10 ** ((worst_db - return_loss_db) / 20)
            part = replace(
                part, odd_reflection=part.odd_reflection * scale, even_reflection=part.even_reflection * scale
            )
        return part


def varied_bench(seed, **settings):
    """A third each in C, X and K band, like and unlike parts in turn, worst return loss 22 to 30 dB."""
    bench = Bench(seed, list(BANDS_HZ.values())[seed % 3], **settings)
    return_loss_db = bench.rng.uniform(22, 30)
    design = bench.design(return_loss_db)
    bench.mount("near", bench.made(design, return_loss_db))
    if seed % 2:
        return_loss_db = bench.rng.uniform(22, 30)
        design = bench.design(return_loss_db)
    for name in ("far", "third"):
        bench.mount(name, bench.made(design, return_loss_db))
    return bench


#: Blades of Bornemann and Labay, up to a fifth of the guide thick, and the bands that they serve.
THICK_BLADES_HZ = {
    "BL-K": (16e9, 18.9e9),
    "BL-Ku3": (13.6e9, 15e9),
    "BL-Ku4": (12.9e9, 15e9),
}


def thick_bench(seed, **settings):
    """Solved thick blades, as published and as optimised. Two benches in three have like parts."""
    name, band_hz = list(THICK_BLADES_HZ.items())[seed % 3]
    designs = [name, f"{name}-opt"][:: 1 if seed // 3 % 2 else -1]
    bench = Bench(seed, band_hz, **settings)
    for side in ("near", "far", "third"):
        design = designs[side != "near" and seed // 6 % 3 == 2]
        bench.mount(side, made_polarizer(f"REF-{side}-{seed}", bench.guide, design))
    return bench
