"""Simulated rotary stages, each speaking its controller's protocol on loopback TCP."""

from simulators.stages.server import CONTROLLERS, SimulatedStage

__all__ = ["CONTROLLERS", "SimulatedStage"]
