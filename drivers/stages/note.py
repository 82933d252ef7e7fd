"""Where a stage was left, kept on this PC for controllers that cannot vouch for their own position."""

import math

from drivers.errors import InstrumentError
from drivers.lock import replace_text, shared_file

#: The holds: the sweeps have shown a wrong angle; the way back has failed; a move awaits its sweep's check.
SLIPPED, STUCK, UNCHECKED = "slipped", "stuck", "unchecked"


class PositionNote:
    def __init__(self, key: str) -> None:
        self._key = key

    def read(self) -> float | None:
        """None if there is no note, and NaN if the last motion was not seen to end well."""
        try:
            position_deg = float(shared_file(self._key, "position").read_text(encoding="utf-8"))
        except FileNotFoundError:
            return None
        except (OSError, ValueError):
            return math.nan
        return position_deg if math.isfinite(position_deg) else math.nan

    @property
    def lost(self) -> bool:
        return math.isnan(self.read() or 0.0)

    def lose(self) -> None:
        """Comes before each motion, so that no way of ending leaves a note that is out of date."""
        self.write(math.nan)

    def write(self, position_deg: float) -> None:
        self._keep("position", repr(position_deg))

    @property
    def hold(self) -> str:
        """Why the controller's count is not to be trusted until a homing, if so. A run's uid may follow."""
        return self._kept("slipped", unreadable=SLIPPED)

    @hold.setter
    def hold(self, hold: str) -> None:
        self._keep("slipped", hold)

    @property
    def cables_off(self) -> bool:
        return bool(self._kept("cables", unreadable=""))

    @cables_off.setter
    def cables_off(self, off: bool) -> None:
        self._keep("cables", "off" if off else "")

    def _kept(self, ending: str, *, unreadable: str) -> str:
        try:
            return shared_file(self._key, ending).read_text(encoding="utf-8", errors="replace")
        except FileNotFoundError:
            return ""
        except OSError:
            return unreadable

    def _keep(self, ending: str, text: str) -> None:
        path = shared_file(self._key, ending)
        try:
            replace_text(path, text)
        except OSError as error:
            raise InstrumentError(
                f"The stage's position cannot be noted in {path}: {error.strerror or error}. It will not move"
                " without that. Let every account that uses the bench change that folder's files."
            ) from error
