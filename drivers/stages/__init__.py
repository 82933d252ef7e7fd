"""Rotary stages over a serial port or TCP."""

from pathlib import Path

from drivers.settings import StageSettings
from drivers.stages.positioner import RotaryStage

__all__ = ["open_positioner"]


def open_positioner(
    settings: StageSettings, *, transcript: Path | None = None, holder: str = ""
) -> RotaryStage:
    """Reserve the stage and connect. Nothing moves until `move_to`."""
    return RotaryStage(settings, transcript, holder)
