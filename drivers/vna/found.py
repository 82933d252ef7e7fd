"""An analyser's settings as they were before a set-up, and the way back to them."""

import math
from dataclasses import dataclass

from drivers.protocols import Stimulus
from drivers.vna.dialect import CORRECTION, LINEAR, SWEEP_TYPE, Dialect


@dataclass
class FoundState:
    sweep_type: str
    #: What it was sweeping, whatever the type.
    swept: Stimulus
    #: That of the linear sweep. None for as long as another type has hidden it.
    band: Stimulus | None
    corrected: bool
    #: Headers and their values, in the order in which they are put back.
    settings: dict[str, str]
    #: The command that applies the same calibration again, if the family has one.
    calibration: str | None
    had_traces: bool

    @classmethod
    def read(cls, dialect: Dialect) -> "FoundState":
        sweep_type, swept = dialect.read_sweep_type(), dialect.read_band()
        return cls(
            sweep_type=sweep_type,
            swept=swept,
            band=swept if sweep_type == LINEAR else None,
            corrected=dialect.is_corrected(),
            settings=dialect.read_settings(),
            calibration=dialect.calibration_command(),
            had_traces=dialect.has_traces(),
        )

    def uncover_band(self, dialect: Dialect) -> None:
        """Note the linear sweep before a recall overwrites it. This may switch correction off."""
        if self.band is None:
            dialect.make_linear()
            self.band = dialect.read_band()
            dialect.link.write(f"{SWEEP_TYPE} {self.sweep_type}")
            dialect.link.drain_errors()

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
        if self.band and self.sweep_type != LINEAR:
            dialect.make_linear()
        if self.band and dialect.read_band() != self.band:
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
