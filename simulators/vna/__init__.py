"""Simulated network analysers: real SCPI servers on loopback TCP, one dialect a family."""

from simulators.vna.receiver import Calibration
from simulators.vna.server import FAMILIES, SimulatedVna

__all__ = ["FAMILIES", "Calibration", "SimulatedVna"]
