"""From a run's sweeps to its result, by the best method that they allow."""

from dataclasses import replace
from functools import partial
from typing import cast, get_args

import numpy as np

from bench.analysis.blocks import power
from bench.analysis.checks.gain import gain_in, impossible_reference_loss, negative_loss
from bench.analysis.checks.review import AGAINST_REFERENCE, DEFAULT_BUDGET, Review
from bench.analysis.finishing import finished_ports, relabelled, unknown_ports, with_signal
from bench.analysis.measurement import AnalysisError, Budget, Measurement, Real
from bench.analysis.methods.drift import characterised_gain_db, with_own_gain
from bench.analysis.methods.parts import loss_of
from bench.analysis.methods.single import against_reference
from bench.analysis.mirror import from_port_1, is_from_port_2
from bench.analysis.passband import missing_power_db, passband
from bench.analysis.results import (
    Characterisation,
    Extraction,
    Finding,
    Method,
    PortResult,
)
from bench.analysis.splicing import around_resonances
from bench.analysis.turned_extraction import extract_turned
from bench.analysis.uncertainty import s_parameter_u95
from sequences.connections import CONNECTIONS, connections_where, mirrored

_DIRECT = connections_where(lambda kind: "direct" in kind.methods)


def extract(
    measurement: Measurement,
    budget: Budget = DEFAULT_BUDGET,
    *,
    method: Method | None = None,
    reference: Characterisation | None = None,
    known_ar: tuple[Real, Real] | None = None,
    with_part: bool = False,
) -> Extraction:
    """Check the sweeps, and extract the curves from the sound ones. A value that is not known is NaN.

    `reference` serves `single` sweeps. `known_ar`, the near part's (frequency_hz, ar_db), labels the curves
    of `published`. Raises AnalysisError if the run could not give what is asked even with no fault in it.
    `with_part` asks for the far part's whole S-matrix too, where the method gives one.
    """
    if method not in (None, *get_args(Method)):
        raise AnalysisError(f"There is no method '{method}'. Choose from {', '.join(get_args(Method))}.")
    if not measurement.sweeps:
        raise AnalysisError("The run has no sweeps.")
    if is_from_port_2(measurement):
        if method not in (None, "coherent"):
            raise AnalysisError(
                f"With port 1 terminated, the method is 'coherent', and cannot be '{method}'."
            )
        image = extract(from_port_1(measurement), budget, method=method)
        return replace(image, ports={mirrored(port): each for port, each in image.ports.items()})
    kinds = [sweep.kind for sweep in measurement.sweeps]
    if method == "single-connection" and not any(kind.needs_characterisation for kind in kinds):
        # A turned step is a bolting like any other.
        sweeps = [
            replace(sweep, connection="single") if sweep.kind.turned and not sweep.third else sweep
            for sweep in measurement.sweeps
        ]
        measurement = replace(measurement, sweeps=tuple(sweeps))
    elif method is None and not any(kind.turned for kind in kinds):
        # A connection that mixes with no other brings its own method. One with a reference comes first.
        unmixed = sorted(
            (kind for kind in kinds if not kind.mixes), key=lambda kind: not kind.needs_reference
        )
        method = next((cast(Method, name) for kind in unmixed for name in kind.methods), None)

    with np.errstate(all="ignore"):
        review = Review(measurement, budget, reference)
        if method == "direct":
            result = _direct(review, measurement.frequency_hz, budget)
        elif method == "single-connection":
            result = _single(review, measurement.frequency_hz, budget, with_part=with_part)
            result = replace(result, reference=reference)
        else:
            result = extract_turned(
                review,
                measurement.frequency_hz,
                budget,
                method=method,
                known_ar=known_ar,
                with_part=with_part,
            )
        findings = (*review.findings, *result.findings, *_hidden_loss(result, review, budget))
    result = replace(result, findings=findings, left_out=tuple(sorted(review.left_out)))
    again = partial(
        extract, budget=budget, method=method, reference=reference, known_ar=known_ar, with_part=with_part
    )
    return around_resonances(result, measurement, review.damage, again)


def _hidden_loss(result: Extraction, review: Review, budget: Budget) -> list[Finding]:
    """What makes parts read less lossy than they are. No retake mends it, so it is no check of a sweep."""
    steps, reference = review.sound(*CONNECTIONS), review.reference
    # On a line the drift is followed, added back to the insertion loss, and bounded.
    followed = reference is not None and reference.recent_loss_db is not None
    found = None if followed else gain_in(steps, budget, review.terms)
    if not found and (pair := [step.s for step in steps if step.kind.joined and step.s.shape[-1] == 4]):
        points = passband(pair[:2])
        if reference:
            pair_loss_db = reference.pair_loss_db[points]
        else:
            pair_loss_db = missing_power_db(pair[0][points]) - budget.joint_loss_db
        found = impossible_reference_loss(pair_loss_db, budget) or negative_loss(result.ports, points)
    return [found] if found else []


def _direct(review: Review, frequency_hz: Real, budget: Budget) -> Extraction:
    sizes = {step.s.shape[-1] for step in review.steps if step.connection in _DIRECT}
    if len(sizes) != 1:
        raise AnalysisError("The method 'direct' needs sweeps of a part alone, all with the same ports.")
    sweeps = [step.s for step in review.sound(*_DIRECT)]
    size = np.mean(np.abs(sweeps), axis=0) if sweeps else np.full((len(frequency_hz), *2 * [*sizes]), np.nan)
    size = np.where(np.isfinite(size), size, np.nan)
    u95 = s_parameter_u95(size.astype(np.complex128), budget)
    ports = {
        port + 1: PortResult(
            return_loss_db=loss_of(power(size[:, port, port])), reflection_u95=u95[:, port, port]
        )
        for port in range(size.shape[-1])
    }
    return Extraction("direct", frequency_hz, ports)


def _single(review: Review, frequency_hz: Real, budget: Budget, *, with_part: bool) -> Extraction:
    if not any(step.kind.needs_characterisation for step in review.steps):
        raise AnalysisError(
            "The method 'single-connection' needs a sweep of the part bolted to the reference."
        )
    if (reference := review.reference) is None:
        raise AnalysisError(
            "One connection needs a characterised reference: measure it with a spacer or a load first."
        )
    # With no sound bolting, a doubtful one still shows roughly what the part is like; its error stands.
    steps = review.sound(*AGAINST_REFERENCE, among=review.single) or review.single.steps
    review.left_out -= {step.index for step in steps}
    if not steps:
        return Extraction("single-connection", frequency_hz, unknown_ports((3, 4), frequency_hz))
    sweeps, joints = [step.s for step in steps], review.joints
    recent_db = with_own_gain(reference.recent_loss_db, joints.excess_loss_db) or 0
    gain_db = characterised_gain_db(reference.pair_loss_db[passband(sweeps)], budget)
    reference = replace(reference, recent_loss_db=recent_db - gain_db)
    feed, near_side = against_reference(
        sweeps, reference, budget, review.terms, turns_rad=joints.turns_rad, with_part=with_part
    )
    return Extraction(
        "single-connection",
        frequency_hz,
        finished_ports(feed.ports, review.single, with_signal(sweeps, review)),
        anchor=near_side.stored(frequency_hz) if near_side and joints.anchors else None,
        excess_loss_db=joints.excess_loss_db,
        lossy_by_db=joints.lossy_by_db,
        part=relabelled(feed.part, review.single),
    )
