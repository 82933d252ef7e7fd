"""Whether one side of a turned run measures as a part did in another run, on whichever side it was then."""

from dataclasses import dataclass

import numpy as np

from bench.analysis.measurement import Real
from bench.analysis.passband import quantile
from bench.analysis.results import Extraction, PortResult

NEAR, FAR = (1, 2), (3, 4)
#: The RMS difference of two curves, over their combined U95. One part, measured twice, stays under 0.6.
_ALIKE, _UNLIKE = 0.7, 1.0
#: A reference that has moved by less than this does not stop a line either.
_LEAST_AR_DB = 0.02
_FEWEST_POINTS = 3
#: Beyond this axial ratio a polarizer is out of its band.
_MOST_AR_DB = 3.0


@dataclass(frozen=True)
class Side:
    """One part's curves, for those of its ports that were measured."""

    frequency_hz: Real
    ports: tuple[PortResult, ...]

    @classmethod
    def of(cls, extraction: Extraction, ports: tuple[int, int]) -> "Side | None":
        found = (extraction.ports.get(port) for port in ports)
        known = tuple(each for each in found if each and each.ar_db is not None and each.u95_db is not None)
        return cls(extraction.frequency_hz, known) if known else None

    def is_like(self, other: "Side") -> bool:
        return self.apart(other) < _ALIKE

    def is_unlike(self, other: "Side") -> bool:
        """Between this and likeness lies no answer."""
        return self.apart(other) > _UNLIKE

    def apart(self, other: "Side") -> float:
        """In units of U95, whichever way round the ports are. NaN if the two share no band."""
        coarse, fine = sorted((self, other), key=_spacing_hz, reverse=True)
        table = np.array(
            [[_apart(a, coarse.frequency_hz, b, fine.frequency_hz) for b in fine.ports] for a in coarse.ports]
        )
        if table.shape == (2, 2):
            return float(np.minimum(table.trace(), table[::-1].trace()) / 2)
        return float(table.min())


def _spacing_hz(side: Side) -> float:
    return float(np.ptp(side.frequency_hz)) / max(len(side.frequency_hz) - 1, 1)


def _apart(one: PortResult, grid_hz: Real, other: PortResult, other_hz: Real) -> float:
    """The larger of what the axial ratio and, where both runs give it, the reflection show."""

    def on_grid(curve: Real | None) -> Real:
        assert curve is not None
        return np.interp(grid_hz, other_hz, curve, left=np.nan, right=np.nan)

    assert one.ar_db is not None and one.u95_db is not None
    with np.errstate(all="ignore"):
        ar_db = on_grid(other.ar_db)
        u95_db = np.hypot(np.hypot(one.u95_db, on_grid(other.u95_db)), _LEAST_AR_DB)
        in_band = (np.maximum(one.ar_db, ar_db) < _MOST_AR_DB) & np.isfinite(u95_db)
        if in_band.sum() < _FEWEST_POINTS:
            return np.nan
        found = [(one.ar_db - ar_db) / u95_db]
        if not (one.return_loss_db is None or one.reflection_u95 is None or other.return_loss_db is None):
            change = 10 ** (-one.return_loss_db / 20) - on_grid(10 ** (-other.return_loss_db / 20))
            found.append(change / np.hypot(one.reflection_u95, on_grid(other.reflection_u95)))
        return float(np.fmax.reduce([_rms(each[in_band]) for each in found]))


def _rms(values: Real) -> float:
    """Without the tenth of the points that a resonance may have spoilt."""
    kept = values[np.abs(values) <= quantile(np.abs(values), 0.9)]
    return float(np.sqrt(np.mean(kept**2))) if len(kept) else np.nan
