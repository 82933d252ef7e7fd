"""An analyser's settings as they were before a set-up, and the way back to them."""

import math
from dataclasses import dataclass

from drivers.protocols import Stimulus
from drivers.vna.dialect import CORRECTION, SWEEP_TYPE, Dialect


@dataclass
class FoundState:
    sweep_type: str
    #: That of the linear sweep. While another type hides it, what the analyser shows in its place.
    band: Stimulus
    corrected: bool
    #: Headers and their values, in the order in which they are put back.
    settings: dict[str, str]
    #: The command that applies the same calibration again, if the family has one.
    calibration: str | None
    had_traces: bool

    @classmethod
    def read(cls, dialect: Dialect) -> "FoundState":
        return cls(
            sweep_type=dialect.read_sweep_type(),
            band=dialect.read_band(),
            corrected=dialect.is_corrected(),
            settings=dialect.read_settings(),
            calibration=dialect.calibration_command(),
            had_traces=dialect.has_traces(),
        )

    def is_lost_by(self, recall_command: str) -> bool:
        """Whether the recall would replace a calibration in use that nothing can bring back."""
        undone = self.calibration and self.calibration.split()[0] == recall_command.split()[0]
        return self.corrected and not undone

    def put_back(self, dialect: Dialect) -> list[str]:
        """Write what differs, and read it again. Returns whatever the analyser did not take back."""
        link, left = dialect.link, []
        dialect.chained = False
        link.drain_errors()
        dialect.release()
        if not self.had_traces:
            dialect.delete_our_traces()
        link.drain_errors()
        if dialect.read_band() != self.band:
            dialect.make_linear()
            dialect.set_band(self.band)
            link.drain_errors()
            left += ["the band and points"] * (dialect.read_band() != self.band)
        for header, value in self.settings.items():
            if not _restored(dialect, header, value):
                left.append(f"{header} {value}")
        if dialect.read_sweep_type() != self.sweep_type and not _restored(
            dialect, SWEEP_TYPE, self.sweep_type
        ):
            left.append(f"the sweep type {self.sweep_type}")
        # Correction comes last, because an analyser refuses it until the sweep fits the calibration.
        if self.calibration and dialect.calibration_command() != self.calibration:
            link.write(self.calibration)
            link.drain_errors()
            left += ["the calibration"] * (dialect.calibration_command() != self.calibration)
        if dialect.is_corrected() != self.corrected:
            state = "ON" if self.corrected else "OFF"
            link.write(f"{CORRECTION} {state}")
            link.drain_errors()
            left += [f"correction {state.lower()}"] * (dialect.is_corrected() != self.corrected)
        return left


def _restored(dialect: Dialect, header: str, value: str) -> bool:
    if _same(dialect.read_setting(header), value):
        return True
    dialect.link.write(f"{header} {value}")
    dialect.link.drain_errors()
    return _same(dialect.read_setting(header), value)


def _same(now: str | None, then: str) -> bool:
    try:
        return math.isclose(float(now or "nan"), float(then))
    except ValueError:
        return now == then
