"""A result around its resonances: taken from the sweeps that are clean there, with U95 for what is left."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from bench.analysis.checks.damage import Damage
from bench.analysis.measurement import AnalysisError, Flags, Measurement, Real
from bench.analysis.results import Anchor, Characterisation, Extraction, PartMatrix, PortResult, Published
from bench.analysis.uncertainty import NEPER_PER_DB

_Curves = TypeVar("_Curves", PortResult, Published, PartMatrix)
_Stored = TypeVar("_Stored", Characterisation, Anchor)


def around_resonances(
    result: Extraction, measurement: Measurement, damage: Damage, extract: Callable[[Measurement], Extraction]
) -> Extraction:
    """`result` has no values where a sweep is disturbed. `extract` works as it did, on fewer sweeps."""
    if not damage.disturbed.any():
        return result
    used = ~damage.dropped
    used[list(result.left_out)] = False
    sweeps = [replace(sweep, s=damage.blanked(k, sweep.s)) for k, sweep in enumerate(measurement.sweeps)]
    disturbed = damage.disturbed.any(axis=0)
    for chosen in np.unique(used[:, disturbed], axis=1).T:
        clean = tuple(sweep for sweep, wanted in zip(sweeps, chosen, strict=True) if wanted)
        try:
            patch = extract(replace(measurement, sweeps=clean, screened=True))
        except AnalysisError:
            continue
        result = _spliced(result, patch, disturbed & (chosen == used.T).all(axis=1))
    # The spacer's own misfit already tells how far it can be trusted.
    used[[sweep.kind.characterises for sweep in sweeps]] = False
    return _widened(result, (damage.wave * used).sum(axis=0) / np.maximum(used.sum(axis=0), 1))


def _spliced(result: Extraction, patch: Extraction, points: Flags) -> Extraction:
    def curves(own: _Curves, other: _Curves | None) -> _Curves:
        pairs: dict[str, tuple[Any, Any]] = {
            name: (curve, getattr(other, name, None)) for name, curve in vars(own).items()
        }
        spliced: dict[str, Any] = {
            name: np.where(points, new, old)
            for name, (old, new) in pairs.items()
            if name != "angles_deg" and isinstance(old, np.ndarray) and np.shape(new) == old.shape
        }
        return replace(own, **spliced)

    reference = result.characterisation
    if reference and patch.characterisation:
        arrays = {
            name: np.where(points, patch.characterisation.arrays[name].T, array.T).T
            for name, array in reference.arrays.items()
        }
        reference = Characterisation(reference.frequency_hz, arrays)
    return replace(
        result,
        ports={port: curves(own, patch.ports.get(port)) for port, own in result.ports.items()},
        published=result.published and curves(result.published, patch.published),
        third=result.third and curves(result.third, patch.third),
        part=result.part and curves(result.part, patch.part),
        characterisation=reference,
    )


def _widened(result: Extraction, wave: Real) -> Extraction:
    """A wave scattered in one linear polarization is half in each circular one."""
    half = wave / 2
    ar_db = 2 * half / NEPER_PER_DB
    added = {
        **dict.fromkeys(("u95_db", "worse_u95_db", "better_u95_db"), ar_db),
        **dict.fromkeys(("reflection_u95", "coupling_u95"), half),
        "insertion_loss_u95_db": half / NEPER_PER_DB,
    }

    def curves(own: _Curves) -> _Curves:
        known = {name: u95 for name, u95 in vars(own).items() if name in added and u95 is not None}
        return replace(own, **{name: np.hypot(u95, added[name]) for name, u95 in known.items()})

    def stored(own: _Stored, *names: str) -> _Stored:
        return replace(own, arrays=own.arrays | {name: own.arrays[name] + half**2 / 2 for name in names})

    reference = result.characterisation
    return replace(
        result,
        ports={port: curves(own) for port, own in result.ports.items()},
        published=result.published and curves(result.published),
        third=result.third and curves(result.third),
        part=result.part and curves(result.part),
        characterisation=reference and stored(reference, "cross_polar_variance", "reflection_variance"),
        anchor=result.anchor and stored(result.anchor, "delta_variance"),
    )
