"""A device with known terms, and a quick way to put a driver on a simulated analyser in front of it."""

from contextlib import closing, contextmanager

import numpy as np

from drivers.protocols import Stimulus
from drivers.settings import VnaSettings
from drivers.vna import open_analyser
from simulators.vna import SimulatedVna

STIMULUS = Stimulus(3.6e9, 4.2e9, 21, if_bandwidth_hz=100e3)
FREQUENCY_HZ = np.linspace(3.6e9, 4.2e9, 21)
PORTS = (1, 2, 3, 4)


class SixteenTerms:
    """Not reciprocal, so that a transposed matrix shows: |Sij| is 0.ij, and each term has its own delay."""

    pinned_frequency_hz = None

    def __init__(self):
        self.gain = 1.0
        self.sweeps = 0
        self.hookups = []

    def truth(self, frequency_hz=FREQUENCY_HZ, ports=PORTS):
        size = np.array([[0.1 * i + 0.01 * j for j in ports] for i in ports])
        return self.gain * size * np.exp(-2j * np.pi * frequency_hz[:, None, None] * size * 1e-8)

    def measure(self, frequency_hz, *, corrected):
        self.sweeps += 1
        return self.truth(frequency_hz) if corrected else 0.5j * self.truth(frequency_hz) + 0.1

    def arrange(self, hookup):
        if "impossible" in hookup:
            raise ValueError('No file for "90°"; look again.')
        self.hookups.append(hookup)


def quick(address, **changes):
    return VnaSettings(address=address, **{"timeout_s": 5.0, "retry_wait_s": 0.0, **changes})


@contextmanager
def driven(vna, notes=None, **changes):
    """The driver, on a simulated analyser that is not yet started."""
    notify = (notes if notes is not None else []).append
    with vna, closing(open_analyser(quick(vna.address, **changes), notify=notify)) as analyser:
        yield analyser


def posing_as_real(family, source, **options):
    """The driver then gives it none of the leeway that replayed files get."""
    vna = SimulatedVna(family, source, **options)
    vna.instrument.serial = "MY12345678"
    return vna
