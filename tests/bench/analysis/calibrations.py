"""Simulated benches that are calibrated through unknown adapters, for tests and benchmarks/calibration.py."""

from dataclasses import replace

import numpy as np

from bench.analysis.calibration.correction import corrected
from bench.analysis.calibration.standards import Kit, Standard, calibration_plan, verification_plan
from bench.analysis.calibration.trl import solve
from bench.analysis.calibration.waveguides import best_guide_mm, best_shim_mm, fitting, waveguide_named
from simulators.hookup import Hookup
from simulators.rig import Rig

ALL_PORTS = (1, 2, 3, 4)


class AdaptedBench:
    """A `Bench` whose analyser is calibrated only as far as the coax."""

    def __init__(self, bench, port_count=4):
        self.bench, self.port_count, self.frequency_hz = bench, port_count, bench.frequency_hz
        band_hz = self.frequency_hz[0], self.frequency_hz[-1]
        waveguide = (*fitting(band_hz), waveguide_named("WR-62"))[0]
        self.kit = Kit(waveguide, best_shim_mm(waveguide, band_hz))
        self.guide_mm = best_guide_mm(waveguide, self.kit.shim_mm, band_hz)
        self.ports = ALL_PORTS if port_count == 4 else (1, 3)
        self.adapters = str(bench.seed)

    def standard(self, connection, ports, **hookup):
        settings = {
            "adapters": self.adapters,
            "waveguide_a_mm": self.kit.waveguide.a_mm,
            "shim_mm": self.kit.shim_mm,
            "guide_mm": self.guide_mm,
            "wiring": ALL_PORTS if self.port_count == 4 else (1, None, 2, None),
        }
        s = self.bench.sweep(connection, ports=ports, **settings | hookup).s
        return Standard(connection, ports, s[:, : self.port_count, : self.port_count])

    def calibrate(self):
        self.standards = [self.standard(*step) for step in calibration_plan(self.port_count)]
        self.correction = solve(self.frequency_hz, self.standards, self.kit)
        return self

    def corrected(self, sweep):
        return replace(sweep, s=corrected(self.correction, self.frequency_hz, sweep.s, self.ports))

    def verification(self):
        return [self.corrected(self.standard(*step)) for step in verification_plan(self.port_count)]

    def sweep(self, *arguments, **hookup):
        return self.corrected(self.bench.sweep(*arguments, adapters=self.adapters, **hookup))

    def true_residuals_db(self, *, handled=False):
        """RMS directivity and match, from perfect loads, opens and shorts.

        These are the calibration's own. With `handled`, flanges are bolted anew and cables move.
        """
        still = {"near_cable_phase_deg": 0, "far_cable_phase_deg": 0, "joint_reflection_db": -np.inf}
        rig = Rig(self.bench.errors if handled else replace(self.bench.errors, **still))
        loads = np.zeros((len(self.frequency_hz), 4, 4), dtype=complex)
        directivity, match = [], []
        for bolting in range(8 if handled else 1):
            name = f"truth {self.adapters} {bolting}"
            rig.connect(
                Hookup(near=name, far=f"far {name}", band_hz=self.bench.band_hz, adapters=self.adapters)
            )
            ends = (rig.measure(self.frequency_hz, ideal=loads + end * np.eye(4)) for end in (0, 1, -1))
            loaded, opened, shorted = (
                np.einsum("nii->ni", corrected(self.correction, self.frequency_hz, s, ALL_PORTS))
                for s in ends
            )
            directivity.append(loaded)
            match.append((opened + shorted) / 2 - loaded)
        return tuple(10 * np.log10(np.mean(np.abs(terms) ** 2)) for terms in (directivity, match))
