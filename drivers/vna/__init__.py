"""Network analysers over VISA. `Dialect` is the base for another package's driver."""

from collections.abc import Callable
from pathlib import Path

from drivers.settings import VnaSettings
from drivers.vna.analyser import VerifiedAnalyser
from drivers.vna.dialect import Dialect
from drivers.vna.session import VisaSession

__all__ = ["Dialect", "open_analyser"]


def open_analyser(
    settings: VnaSettings,
    *,
    transcript: Path | None = None,
    holder: str = "",
    notify: Callable[[str], None] = lambda message: None,
    leave_as_found: bool = False,
) -> VerifiedAnalyser:
    """Reserve the analyser, connect, and choose its family. Nothing is changed on it until `configure`.

    `holder` is what another process is told about this one, and `notify` hears of each recovery from a fault.
    Its settings are put back if it gives no sweep, and with `leave_as_found` even if it does.
    """
    return VerifiedAnalyser(VisaSession(settings, transcript, holder, notify), leave_as_found=leave_as_found)
