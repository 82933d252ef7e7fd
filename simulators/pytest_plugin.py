"""The plug-in's name in release 1.0.0, for projects that import the fixture from here."""

from pytest_feedbench import simulated_vna

__all__ = ["simulated_vna"]
