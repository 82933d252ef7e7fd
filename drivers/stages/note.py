"""Where a stage was left, kept on this PC for controllers that cannot vouch for their own position."""

import math

from drivers.errors import InstrumentError
from drivers.lock import replace_text, shared_file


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
    def slipped(self) -> bool:
        """Whether the sweeps have shown, since the last homing, that the controller's count is wrong."""
        try:
            return bool(shared_file(self._key, "slipped").read_bytes())
        except FileNotFoundError:
            return False
        except OSError:
            return True

    @slipped.setter
    def slipped(self, slipped: bool) -> None:
        self._keep("slipped", "slipped" if slipped else "")

    def _keep(self, ending: str, text: str) -> None:
        path = shared_file(self._key, ending)
        try:
            replace_text(path, text)
        except OSError as error:
            raise InstrumentError(
                f"The stage's position cannot be noted in {path}: {error.strerror or error}. It will not move"
                " without that. Let every account that uses the bench change that folder's files."
            ) from error
