"""Which of the stored references is mounted, if it is not the one named."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from bench.analysis.checks.anchors import NearSideChange, reference_changed
from bench.analysis.checks.echoes import Echoes
from bench.analysis.checks.review import AGAINST_REFERENCE, Review
from bench.analysis.measurement import AnalysisError, Budget, Measurement
from bench.analysis.methods.reference import Reference
from bench.analysis.passband import passband
from bench.analysis.results import Characterisation, Finding


def mounted_reference(
    measurement: Measurement,
    budget: Budget,
    *,
    reference: Characterisation,
    others: Mapping[str, Characterisation],
) -> Finding | None:
    """A `reference-changed` that names the one of `others`, by serial number, which the boltings fit."""
    with np.errstate(all="ignore"):
        review = Review(measurement, budget, reference)
        sweeps = [step.s for step in review.sound(*AGAINST_REFERENCE, among=review.single)]
        if review.reference is None or len(sweeps) < 2:
            return None
        points = passband(sweeps)
        sweeps, fits = [s[points] for s in sweeps], {}
        for serial, other in others.items():
            # A reference for another band is not the one.
            with suppress(AnalysisError):
                on_grid = Reference.on_grid(other, measurement.frequency_hz[points])
                fits[serial] = NearSideChange.of(sweeps, on_grid, review.terms)
        change = NearSideChange.of(sweeps, review.reference.at(points), review.terms)
    if change is None or (found := change.explained_by(fits)) is None:
        return None
    return reference_changed(
        f"the reference {found} is mounted in its place. Mount the right one, or screen against {found}"
    )


def fits_better(
    measurement: Measurement,
    budget: Budget,
    *,
    reference: Characterisation,
    others: Mapping[str, Characterisation],
) -> str | None:
    """The one of `others` that a single bolting clearly shows on the near side, in place of `reference`."""
    if not others:
        return None
    with np.errstate(all="ignore"):
        review = Review(measurement, budget, reference)
        sweeps = [step.s for step in review.sound(*AGAINST_REFERENCE, among=review.single)]
        if review.reference is None or not sweeps:
            return None
        points = passband(sweeps)
        if (echoes := Echoes.of(sweeps[0][points], review.terms)) is None:
            return None
        for serial, other in others.items():
            with suppress(AnalysisError):
                on_grid = Reference.on_grid(other, measurement.frequency_hz[points])
                if echoes.shows_in_place_of(review.reference.at(points), other=on_grid):
                    return serial
    return None
