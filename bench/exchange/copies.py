"""Whether imported sweeps are stored ones, saved again in another format, with fewer digits or points."""

import numpy as np

from bench.analysis.measurement import Complex, Real
from bench.records.run import StoredRun, SweepRecord
from bench.store.search import RunFilter
from bench.store.store import Store

_SAME_FREQUENCY = 5e-6
_FEWEST_POINTS = 3
_MOST_POINTS = 50
#: Single precision, and far below any analyser's noise.
_EXACT = 3e-7
#: What the last digit is worth in the coarsest files. Values may be rounder than that, but only by chance.
_COARSEST, _COARSEST_DB_OR_DEG = 1e-3, 0.1
_UNITS = 10.0 ** -np.arange(1, 9)


def originals(store: Store, dut: str, sweeps: tuple[SweepRecord, ...], *, simulated: bool) -> list[StoredRun]:
    """The part's runs, void ones too, that these sweeps are copies of."""
    runs = (store.runs.load(each.id) for each in store.search.runs(RunFilter(dut, simulated=simulated)))
    return [run for run in runs if _is_copied(run, sweeps)]


def _is_copied(stored_run: StoredRun, sweeps: tuple[SweepRecord, ...]) -> bool:
    """Most must be copies, since at some angles the errors of two modelled parts cancel exactly."""
    # An export holds the sweeps both raw and at the flanges.
    stored = (*stored_run.sweeps, *(stored_run.at_the_flanges().sweeps if stored_run.correction else ()))
    return 2 * sum(any(is_copy(one, other) for one in stored) for other in sweeps) > len(sweeps)


def is_copy(one: SweepRecord, other: SweepRecord) -> bool:
    """They differ by rounding alone, where two sweeps of an untouched part would differ by noise."""
    if one.s.shape[1:] != other.s.shape[1:]:
        return False
    place = np.rint(np.interp(one.frequency_hz, other.frequency_hz, range(len(other.s)))).astype(int)
    shared = np.flatnonzero(np.isclose(one.frequency_hz, other.frequency_hz[place], _SAME_FREQUENCY, 0))
    shared = shared[np.isfinite(one.s[shared]).all(axis=(1, 2))]
    if len(shared) < min(_FEWEST_POINTS, len(one.s)) or not len(shared):
        return False
    shared = shared[:: max(len(shared) // _MOST_POINTS, 1)]
    first, second = one.s[shared], other.s[place[shared]]
    apart = np.abs(first - second)
    if not apart.max() < 0.01:
        return False
    slack = _rounding(first) + _rounding(second) + _EXACT
    return bool((apart <= slack).all())


def _rounding(s: Complex) -> Real:
    """How far each value may be from what was measured, by the digits that its file gave it."""
    size = np.maximum(np.abs(s), 1e-30)
    turn = size * np.radians(_half_unit(np.angle(s, deg=True), _COARSEST_DB_OR_DEG))
    as_written = (
        np.hypot(_half_unit(s.real), _half_unit(s.imag)),
        np.hypot(_half_unit(size), turn),
        np.hypot(size * _half_unit(20 * np.log10(size), _COARSEST_DB_OR_DEG) / 8.6, turn),
    )
    return np.asarray(1.01 * np.max(as_written, axis=0))


def _half_unit(values: Real, coarsest: float = _COARSEST) -> Real:
    """Of the last digit, whether all have so many decimals or so many significant figures."""
    decade = 10 ** np.floor(np.log10(np.maximum(np.abs(values), 1e-30)) + 1e-9)
    found = np.zeros(values.shape)
    for scale in (np.ones(values.shape), decade):
        for unit in _UNITS:
            digits = values / (scale * unit)
            if np.abs(digits - np.rint(digits)).max() < 1e-5:
                found = np.maximum(found, scale * unit / 2)
                break
    return np.minimum(found, coarsest / 2)
