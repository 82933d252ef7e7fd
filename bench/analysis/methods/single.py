"""The far part from boltings to a characterised reference: the method `single-connection`.

docs/anchors.md gives each term of the uncertainty as an equation, under the name that it has here.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bench.analysis.blocks import inverse, power, product, scattering, symmetric, transfer
from bench.analysis.chunks import in_chunks
from bench.analysis.measurement import Budget, Complex, Real
from bench.analysis.methods.anchor import NearSideReading, share_that_stays, unconfirmed_variance, weighed
from bench.analysis.methods.bolting import Bolting
from bench.analysis.methods.near_side import NearSide
from bench.analysis.methods.part_matrix import part_matrix
from bench.analysis.methods.parts import LossShare, Part, port_results
from bench.analysis.methods.port_errors import MATCH_LEFT_IN_PAIR, MATCH_LEFT_IN_PART, pair_as_characterised
from bench.analysis.methods.reference import Reference
from bench.analysis.passband import passband
from bench.analysis.results import PartMatrix, PortResult
from bench.analysis.uncertainty import Variances

#: A near port's residuals count as they were at the characterisation, and as they are.
_CALIBRATIONS = 2
_NEAR_PORTS = 2
#: Sij and Sji are averaged, and so are the reflections of the joint's two modes.
_MEAN_OF_TWO = 1 / 2
#: The magnitude of x shows half the variance of a complex error.
_ALONG_X = 1 / 2
#: Part of the lasting errors turns with the hole, so only scatter this far beyond the budget says more.
_EXPLAINED_SCATTER = 3


@dataclass(frozen=True)
class Feed:
    ports: dict[int, PortResult]
    part: PartMatrix | None = None


def against_reference(
    sweeps: list[Complex],
    reference: Reference,
    budget: Budget,
    terms: Variances,
    *,
    turns_rad: Sequence[float] | None = None,
    with_part: bool = False,
) -> tuple[Feed, NearSide | None]:
    """The mean of the boltings, (N, 4, 4). With `turns_rad` they are their own anchor, which is given too."""
    near_side, near_share, unconfirmed = None, 1.0, np.zeros(len(sweeps[0]))
    if turns_rad is not None:
        reading, band = _reading(sweeps, turns_rad, reference, terms), passband(sweeps)
        near_side = weighed(reading, turns_rad, reference.near_side, band)
        unconfirmed = unconfirmed_variance(reading, turns_rad, reference.near_side, band)
        reference, near_share = replace(reference, near_side=near_side.bridged()), share_that_stays(turns_rad)

    def solve_chunk(points: slice) -> Feed:
        return _feed(
            [s[points] for s in sweeps],
            reference.at(points),
            budget,
            terms,
            near_share=near_share,
            unconfirmed=unconfirmed[points],
            with_part=with_part,
        )

    return in_chunks(len(sweeps[0]), solve_chunk), near_side


def _reading(
    sweeps: list[Complex], turns_rad: Sequence[float], reference: Reference, terms: Variances
) -> NearSideReading:
    def read_chunk(points: slice) -> NearSideReading:
        chunk = reference.at(points)
        return NearSideReading.of(
            [Bolting.of(s[points], chunk, terms) for s in sweeps], turns_rad, chunk, terms
        )

    return in_chunks(len(sweeps[0]), read_chunk)


def _feed(
    sweeps: list[Complex],
    reference: Reference,
    budget: Budget,
    terms: Variances,
    *,
    near_share: float,
    unconfirmed: Real,
    with_part: bool,
) -> Feed:
    """Only the errors that are new at each bolting average out."""
    boltings, count = _far_parts(sweeps, reference, terms), len(sweeps)
    near, far = Part.near(reference.transfer), _mean(boltings)
    levels = _Levels.of(sweeps, near, far, terms)

    new = np.maximum(sum(_new_terms(levels, terms).values()), reference.bolting_variance)
    near_side = sum(_near_side_terms(levels, reference, terms).values())
    lasting = (near_share * near_side + sum(_feed_terms(levels, reference, terms).values())) / levels.passed
    if reference.near_side is not None:
        new = np.fmax(new, reference.near_side.scatter_variance)
    seen = _scatter([np.abs(each.cross_polar) for each in boltings]) / _ALONG_X
    explained = _EXPLAINED_SCATTER * (lasting + new + (1 - near_share) * near_side)
    variance = lasting + unconfirmed + np.maximum(new, seen - explained) / count

    reflection_variance = (
        terms.directivity
        + _near_match_variance(reference, terms)
        + reference.reflection_variance
        + (levels.noise.max(axis=0) + terms.joint_reflection) / count
    )
    share = LossShare.of(reference.pair_loss_db, reference.pair_imbalance_db, budget)
    loss_u95_db = share.u95_db(budget, _scatter([each.missing_power_db for each in boltings]) / count)
    # A gain is the bench's and is taken off. A loss may be the whole lot's, so it stays in.
    gain_db = max(-(reference.recent_loss_db or 0), 0)
    added_loss_db = gain_db - share.db - budget.joint_loss_db
    results = port_results(far, variance, reflection_variance, added_loss_db, loss_u95_db)
    part = None
    if with_part:
        part = part_matrix(
            [each.s for each in boltings],
            far,
            near,
            terms,
            added_loss_db=added_loss_db,
            loss_u95_db=loss_u95_db,
            port_variance=reflection_variance - reference.reflection_variance,
            joint_variance=reference.reflection_variance,
        )
    return Feed(dict(enumerate(results, start=3)), part)


def _far_parts(sweeps: list[Complex], reference: Reference, terms: Variances) -> list[Part]:
    """An anchor has measured the near ports' residuals. Without one they are estimated from the sweep."""
    if reference.near_side is None:
        undone, near = inverse(reference.transfer), scattering(reference.transfer)
        pairs = [pair_as_characterised(symmetric(s), near, terms) for s in sweeps]
        return [Part.far(product(undone, transfer(pair))) for pair in pairs]
    undone = inverse(reference.near_side.applied_to(reference.transfer))
    return [Part.far(product(undone, transfer(symmetric(s))), terms) for s in sweeps]


@dataclass(frozen=True)
class _Levels:
    """The powers through which errors reach x: (2, N) for the feed's two ports, or (N,)."""

    passed: Real
    noise: Real
    near_x: Real
    far_x: Real
    #: What the feed's common port reflects towards the other rectangular port's wave, and into its own.
    far_reflected: Real
    far_common_coupled: Real
    #: From one rectangular port to the other: of the feed, and of the pair on the near side.
    far_coupled: Real
    pair_coupled: Real
    near_common_coupled: Real

    @classmethod
    def of(cls, sweeps: list[Complex], near: Part, far: Part, terms: Variances) -> "_Levels":
        passed = (near.passed * far.passed).mean(axis=0).clip(max=1)
        # No fit is left to show a damaged point, but half the difference of a term and its mirror does.
        unequal = np.mean(
            [power((s[:, [2, 3], [1, 0]] - s[:, [1, 0], [2, 3]]) / 2).T for s in sweeps], axis=0
        )
        return cls(
            passed=passed,
            noise=np.maximum(_MEAN_OF_TWO * terms.noise, unequal) / passed,
            near_x=power(near.cross_polar).mean(axis=0),
            far_x=power(far.cross_polar),
            far_reflected=far.common_reflected[::-1],
            far_common_coupled=far.common_coupled,
            far_coupled=far.coupled,
            pair_coupled=np.mean([power(s[:, 1, 0]) for s in sweeps], axis=0),
            near_common_coupled=near.common_coupled,
        )


def _new_terms(levels: _Levels, terms: Variances) -> dict[str, Real | float]:
    """Variances of x that are new at each bolting."""
    reflected = levels.far_reflected + levels.far_common_coupled
    return {
        "trace noise": levels.noise,
        "joint phase": terms.joint_cross_polar,
        "joint reflection": _MEAN_OF_TWO * terms.joint_reflection * reflected,
        "near cables": _NEAR_PORTS * terms.near_cable * levels.near_x,
    }


def _near_side_terms(levels: _Levels, reference: Reference, terms: Variances) -> dict[str, Real]:
    """Variances of x that last, and stay put when the feed is turned."""
    unanchored = {
        "reference cross-polar": reference.cross_polar_variance,
        "reference reflection": reference.reflection_variance * levels.far_common_coupled,
        "near directivity": _CALIBRATIONS * terms.directivity * levels.near_common_coupled,
        "near tracking": _CALIBRATIONS * terms.tracking * levels.near_x,
    }
    match = {"near match": _near_match_variance(reference, terms) * levels.pair_coupled}
    if (anchor := reference.near_side) is None:
        return unanchored | match
    gaps = {name: np.where(anchor.known, 0, variance) for name, variance in unanchored.items()}
    return gaps | match | {"anchor": np.nan_to_num(anchor.delta_variance)}


def _feed_terms(levels: _Levels, reference: Reference, terms: Variances) -> dict[str, Real]:
    """Variances of x that last, and turn with the feed, so that no anchor shows them."""
    match_left = (
        1 if reference.near_side is None else np.where(reference.near_side.known, MATCH_LEFT_IN_PART, 1)
    )
    return {
        "reference coupling": reference.reflection_variance * levels.far_reflected,
        "far match": match_left * terms.port_match * levels.far_coupled,
        "far tracking": terms.tracking * levels.far_x,
    }


def _near_match_variance(reference: Reference, terms: Variances) -> Real:
    if (anchor := reference.near_side) is None:
        return np.asarray(_CALIBRATIONS * MATCH_LEFT_IN_PAIR * terms.port_match)
    return np.where(anchor.known, anchor.reflection_variance, _CALIBRATIONS * terms.port_match)


def _scatter(values: list[Real]) -> Real:
    return np.asarray(np.var(values, axis=0, ddof=min(len(values) - 1, 1)))


def _mean(parts: list[Part]) -> Part:
    """Of magnitudes, since the cables turn each bolting's phases a little. `s` stays the first one's."""
    names = [name for name in vars(parts[0]) if name != "s"]
    mean = {name: np.mean([vars(part)[name] for part in parts], axis=0) for name in names}
    size = np.mean([np.abs(part.cross_polar) for part in parts], axis=0)
    return replace(parts[0], **mean | {"cross_polar": size * np.exp(1j * np.angle(mean["cross_polar"]))})
