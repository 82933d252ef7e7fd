"""Whether a sweep at the flanges is of a calibration's standard, and not of a part."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from bench.analysis.calibration.correction import FlangeCorrection, terms_at
from bench.analysis.calibration.standards import StandardName
from bench.analysis.calibration.sweep_checks import LOOSE_DB, cable_play_deg, loss_db, round_trip, typical
from bench.analysis.calibration.waveguides import CLEARANCE_DEG
from bench.analysis.measurement import Budget, Complex, Real
from bench.analysis.passband import quantile

_DEVIATIONS = 4
#: How far the residuals may bend a phase over the band.
_RIPPLE_DEG = 1.0
#: In a narrower band, a guide of a whole number of half waves looks like none.
_NARROW = 0.02
#: More than any shim or guide loses.
_LOSSY_DB = 1.0
#: The share of an adapter's reflection by which another sweep of it may differ.
_SAME_ADAPTER = 0.35


@dataclass(frozen=True)
class Piece:
    """A standard that joins two ports, with its S21·S12 at the flanges."""

    name: StandardName
    frequency_hz: Real
    there_and_back: Complex

    def at(self, frequency_hz: Real) -> Complex:
        """NaN outside its band."""
        known = np.isfinite(self.there_and_back) & (self.there_and_back != 0)
        if not known.any():
            return np.full(len(frequency_hz), np.nan, dtype=complex)
        values, known_hz = self.there_and_back[known], self.frequency_hz[known]
        phase = np.interp(frequency_hz, known_hz, np.unwrap(np.angle(values)), np.nan, np.nan)
        return np.asarray(np.interp(frequency_hz, known_hz, np.abs(values)) * np.exp(1j * phase))


@dataclass(frozen=True)
class Sighting:
    name: StandardName
    #: The rows of the sweep that it is on.
    rows: tuple[int, ...]
    #: A real part could measure so, as a straight guide of the same length does.
    could_be_a_part: bool = True


def thru_in(frequency_hz: Real, s: Complex, budget: Budget) -> Sighting | None:
    """Two ports with nothing between them. `s` is (N, P, P)."""
    play_deg = cable_play_deg(budget)
    for rows, there_and_back in _plain_paths(s, budget):
        longer_deg = _longer_deg(frequency_hz, there_and_back, budget)
        # No part is shorter than nothing, so on that side the cables are allowed more.
        if -play_deg - CLEARANCE_DEG / 2 <= longer_deg <= play_deg:
            return Sighting("thru", rows, longer_deg > play_deg / 2 or _width(frequency_hz) < _NARROW)
    return None


def piece_in(frequency_hz: Real, s: Complex, budget: Budget, pieces: Sequence[Piece]) -> Sighting | None:
    """Two ports that are joined by one of these."""
    standards = [(piece.name, piece.at(frequency_hz)) for piece in pieces]
    for rows, there_and_back in _plain_paths(s, budget):
        for name, standard in standards:
            with np.errstate(invalid="ignore"):
                ratio = there_and_back / standard
            if abs(_longer_deg(frequency_hz, ratio, budget)) <= cable_play_deg(budget):
                return Sighting(name, rows)
    return None


def short_in(frequency_hz: Real, s: Complex, budget: Budget) -> Sighting | None:
    """A port that ends in a flat plate."""
    ripple = _reflection_allowed(budget)
    for row in range(s.shape[-1]):
        if abs(_longer_deg(frequency_hz, -s[:, row, row], budget, ripple)) <= cable_play_deg(budget):
            return Sighting("short", (row,))
    return None


def unswept_adapter_in(
    frequency_hz: Real,
    s: Complex,
    correction: FlangeCorrection,
    columns: Sequence[int],
    pieces: Sequence[Piece],
) -> Sighting | None:
    """A port that looks through a thru, or one of the `pieces`, into the adapter of a port that is not swept.

    `columns` are the correction's for those ports.
    """
    adapters = terms_at(correction, frequency_hz)[:, 1]
    paths: list[tuple[StandardName, Complex | float]] = [("thru", 1.0)]
    paths += [(piece.name, piece.at(frequency_hz)) for piece in pieces]
    for name, there_and_back in paths:
        for column in columns:
            seen = there_and_back * adapters[:, column]
            for row in range(s.shape[-1]):
                if typical(np.abs(s[:, row, row] - seen)) < _SAME_ADAPTER * typical(np.abs(seen)):
                    return Sighting(name, (row,))
    return None


def _plain_paths(s: Complex, budget: Budget) -> Iterator[tuple[tuple[int, int], Complex]]:
    """Each two rows that are joined as by plain guide, with their S21·S12."""
    allowed = _reflection_allowed(budget)
    for first, second in combinations(range(s.shape[-1]), 2):
        pair = s[:, [[first], [second]], [first, second]]
        if (
            loss_db(pair) < _LOSSY_DB
            and typical(np.abs(pair.diagonal(axis1=1, axis2=2)).max(axis=1)) <= allowed
        ):
            yield (first, second), round_trip(pair)


def _reflection_allowed(budget: Budget) -> float:
    levels_db = np.array([budget.directivity_db, budget.port_match_db, budget.joint_reflection_db])
    variance = (10 ** (levels_db / 10)).sum()
    if budget.adapter_reflection_db is not None:
        cables = np.radians([budget.near_cable_phase_deg, budget.far_cable_phase_deg]) ** 2
        variance += 4 * 10 ** (budget.adapter_reflection_db / 10) * cables.sum()
    return float(_DEVIATIONS * np.sqrt(variance))


def _longer_deg(frequency_hz: Real, ratio: Complex, budget: Budget, ripple: float = 0.0) -> float:
    """The one-way phase by which a round trip is longer than a standard's, given the ratio of the two.

    NaN if they differ in more than a moved cable and the residuals explain: in loss, or in slope.
    """
    known = np.isfinite(ratio) & (ratio != 0)
    if not known.any():
        return np.nan
    lost_db = -10 * np.log10(np.abs(ratio[known]))
    if abs(quantile(lost_db)) > LOOSE_DB + budget.joint_loss_db + _DEVIATIONS * budget.tracking_db:
        return np.nan
    longer_deg = -np.angle(ratio[known], deg=True) / 2
    middle_deg = quantile(longer_deg)
    allowed_deg = _RIPPLE_DEG + np.degrees(ripple) / 2 + abs(middle_deg) * _width(frequency_hz[known])
    return middle_deg if quantile(np.abs(longer_deg - middle_deg), 0.9) <= allowed_deg else np.nan


def _width(frequency_hz: Real) -> float:
    return float(np.ptp(frequency_hz) / frequency_hz.mean())
