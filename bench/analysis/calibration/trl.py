"""From the standards' sweeps to the error terms: one TRL on two ports, or two and a link on four."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bench.analysis.calibration.correction import TERMS, FlangeCorrection, without_errors
from bench.analysis.calibration.standards import LINK, Kit, Pair, Standard, port_count_of, terms_of, trl_pairs
from bench.analysis.calibration.waveguides import require_fit
from bench.analysis.decibels import decibels
from bench.analysis.measurement import AnalysisError, Complex, Real

# A point is junk where a corrected standard is this far from what any such standard must be.
_JUNK = 0.15


@dataclass(frozen=True)
class SolvedPair:
    """One TRL. All is NaN at a point that has no solution."""

    #: Directivity, match, outward and inward tracking of both ports, (N, 4, 2).
    terms: Complex
    #: The short's reflection and the shim's S-matrix, corrected.
    short: Complex
    shim: Complex


def solve(frequency_hz: Real, standards: Sequence[Standard], kit: Kit) -> FlangeCorrection:
    """Raises AnalysisError if a standard is missing or the kit is unfit. `check_standards` does the rest."""
    count = port_count_of(frequency_hz, standards)
    if not (np.diff(frequency_hz) > 0).all():
        raise AnalysisError("The frequencies of a calibration must rise from point to point.")
    require_fit(kit.waveguide, kit.shim_mm, (frequency_hz[0], frequency_hz[-1]))
    pairs = [solve_pair(frequency_hz, standards, pair) for pair in trl_pairs(count)]
    # Side by side, the pairs 1, 3 and 2, 4 fall into the bench's order.
    terms = np.stack([pair.terms for pair in pairs], axis=-1).reshape(len(frequency_hz), len(TERMS), count)
    with np.errstate(all="ignore"):
        misfits = [np.abs(pair.short) - 1 for pair in pairs]
        misfits += [pair.shim[:, 1, 0] / pair.shim[:, 0, 1] - 1 for pair in pairs]
        misfits += [np.abs(pair.shim[:, 1, 0]) - 1 for pair in pairs]
        if count == 4:
            link = unlinked_thru(standards, pairs)
            # Reciprocity gives the ratio, and a moved cable cannot disturb it. The thru gives only its sign.
            ratio = root_near(link[:, 1, 0] / link[:, 0, 1], link[:, 1, 0])
            terms[:, 2, 1::2] /= ratio[:, None]
            terms[:, 3, 1::2] *= ratio[:, None]
            misfits += [np.abs(link[:, 1, 0] / ratio) - 1, link[:, 0, 0], link[:, 1, 1]]
        spoilt = ~(np.abs(misfits) < _JUNK).all(axis=0)
    spoilt |= np.any([standard.wild_points() for standard in standards], axis=0)
    if spoilt.mean() > 0.5:
        raise AnalysisError(
            "The standards' sweeps do not fit a thru, a short and a shim. Measure them again."
        )
    short_db = np.stack([decibels(np.abs(pair.short)) for pair in pairs], axis=-1)
    terms[spoilt], short_db[spoilt] = np.nan, np.nan
    arrays: dict[str, Real | Complex] = {name: terms[:, row].copy() for row, name in enumerate(TERMS)}
    return FlangeCorrection(np.array(frequency_hz, dtype=float), {**arrays, "short_db": short_db})


def solve_pair(frequency_hz: Real, standards: Sequence[Standard], pair: Pair) -> SolvedPair:
    thru, shim = terms_of(standards, "thru", pair), terms_of(standards, "shim", pair)
    short = np.zeros(thru.shape, dtype=np.complex128)
    for row, port in enumerate(pair):
        short[:, row, row] = terms_of(standards, "short", (port,))[:, 0, 0]
    with np.errstate(all="ignore"):
        # The sweeps themselves say which root is the shim, so a shim of any length is solved as it is.
        rough = shim[:, 1, 0] / thru[:, 1, 0]
        levels = np.abs([rough, shim[:, 0, 1] / thru[:, 0, 1]])
        sound = np.isfinite([thru, short, shim]).all(axis=(0, 2, 3)) & (np.abs(np.log(levels)) < 3).all(
            axis=0
        )
        terms = np.full((len(thru), len(TERMS), 2), np.nan, dtype=np.complex128)
        if sound.any():
            terms[sound] = _trl(frequency_hz[sound], np.array([thru, short, shim])[:, sound], rough[sound])
        ends = without_errors(short, terms)
        reflection = root_near(ends[:, 0, 0] * ends[:, 1, 1], ends[:, 0, 0])
    return SolvedPair(terms=terms, short=reflection, shim=without_errors(shim, terms))


def unlinked_thru(standards: Sequence[Standard], pairs: Sequence[SolvedPair]) -> Complex:
    """The linking thru, with each end corrected by its own TRL. Only the product S41·S14 is yet right."""
    terms = np.stack([pairs[0].terms[:, :, 0], pairs[1].terms[:, :, 1]], axis=-1)
    return without_errors(terms_of(standards, "thru", LINK), terms)


def root_near(square: Complex, near: Complex) -> Complex:
    root = np.sqrt(square)
    return np.where((root * near.conj()).real < 0, -root, root)


def _trl(frequency_hz: Real, sweeps: Complex, rough: Complex) -> Complex:
    """`sweeps` holds the thru, short and shim, (3, N, 2, 2)."""
    import skrf

    # Every network keeps the label of 50 Ω: the shim's bore is the reference, and nothing is renormalised.
    grid = skrf.Frequency.from_f(frequency_hz, unit="Hz")
    line = skrf.Network(frequency=grid, s=rough[:, None, None] * np.array([[0, 1], [1, 0]]))
    measured = [skrf.Network(frequency=grid, s=s) for s in sweeps]
    try:
        with warnings.catch_warnings():
            # It warns that there are no switch terms, which the first tier has removed.
            warnings.simplefilter("ignore")
            found = skrf.calibration.TRL(measured=measured, ideals=[None, -1, line]).coefs
    except np.linalg.LinAlgError:
        # One singular point stops the whole solution, so close in on it.
        if len(rough) == 1:
            return np.full((1, len(TERMS), 2), np.nan, dtype=np.complex128)
        halves = slice(len(rough) // 2), slice(len(rough) // 2, None)
        return np.concatenate([_trl(frequency_hz[half], sweeps[:, half], rough[half]) for half in halves])
    k = found["k"]
    terms = [
        [found["forward directivity"], found["reverse directivity"]],
        [found["forward source match"], found["reverse source match"]],
        [np.ones_like(k), 1 / k],
        [found["forward reflection tracking"], k * found["reverse reflection tracking"]],
    ]
    return np.array(terms).transpose(2, 0, 1)
