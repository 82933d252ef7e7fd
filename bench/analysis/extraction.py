"""From a run's sweeps to its result, by the best method that they allow."""

from dataclasses import replace
from functools import partial
from typing import Any, cast, get_args

import numpy as np

from bench.analysis.blocks import power
from bench.analysis.checks.calibration import with_residuals
from bench.analysis.checks.gain import gain_in, impossible_reference_loss, negative_loss
from bench.analysis.checks.review import AGAINST_REFERENCE, DEFAULT_BUDGET, Joined, Review
from bench.analysis.chunks import in_chunks
from bench.analysis.measurement import AnalysisError, Budget, Complex, Flags, Measurement, Real
from bench.analysis.methods.drift import characterised_gain_db, with_own_gain
from bench.analysis.methods.harmonics import distinct_angles
from bench.analysis.methods.parts import loss_of
from bench.analysis.methods.published import labelled_by_curve, labelled_by_third, unlabelled_pair
from bench.analysis.methods.single import against_reference
from bench.analysis.methods.terminated import three_ports
from bench.analysis.methods.turned import Pair, four_ports
from bench.analysis.methods.two_passes import turned_either_way
from bench.analysis.mirror import from_port_1, is_from_port_2
from bench.analysis.passband import missing_power_db, passband, through_paths
from bench.analysis.results import (
    Characterisation,
    Extraction,
    Finding,
    Method,
    PartMatrix,
    PortResult,
    Published,
)
from bench.analysis.splicing import around_resonances
from bench.analysis.uncertainty import s_parameter_u95
from sequences.connections import CONNECTIONS, PASSES, connections_where, mirrored

#: A spacer within 20° of no length, or of half a wave, has lost most of its worth.
_SHORT_SPACER_SINE = float(np.sin(np.radians(20)))
#: Below this many times the noise power, a through path carries no information.
_LEAST_SIGNAL = 100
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
            result = _turned(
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
        return Extraction("single-connection", frequency_hz, _unknown((3, 4), frequency_hz))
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
        _finished(feed.ports, review.single, _has_signal(sweeps, review)),
        anchor=near_side.stored(frequency_hz) if near_side and joints.anchors else None,
        excess_loss_db=joints.excess_loss_db,
        lossy_by_db=joints.lossy_by_db,
        part=_relabelled(feed.part, review.single),
    )


def _turned(
    review: Review,
    frequency_hz: Real,
    budget: Budget,
    *,
    method: Method | None,
    known_ar: tuple[Real, Real] | None,
    with_part: bool,
) -> Extraction:
    has_four_ports = _require_turns(review, method)
    spacers, loads = review.sound("spacer", among=review.pair), review.sound("load")
    available: dict[Method, bool] = {
        "spacer": has_four_ports and bool(spacers),
        "load": has_four_ports and bool(loads),
        "coherent": True,
        "published": True,
    }
    if method is None or not available[method]:
        method = next(name for name, possible in available.items() if possible)
    turns = review.pair.turns
    if turns is None:
        ports = _unknown((1, 2, 3, 4) if has_four_ports else (1, 4), frequency_hz)
        message = "Fewer than three different angles have sound sweeps. Take the faulty steps again."
        return Extraction(
            method, frequency_hz, ports, findings=(Finding("too-few-angles", "error", message),)
        )

    has_signal = _has_signal(turns.sweeps, review)
    published, with_third = _published(review.pair, review), _published(review.third, review)
    assert published is not None
    pair, third = Pair({}), None
    if method != "published":
        standard = {"spacer": spacers, "load": loads}.get(method)
        standards: dict[str, Complex] = {method: standard[-1].s} if standard else {}
        pair = _coherent(review.pair, review, budget, standards, with_part=with_part)
        third = _coherent(review.third, review, budget, {}).ports.get(4)
    elif known_ar is not None:
        published, near, far = labelled_by_curve(published, frequency_hz, known_ar)
        pair = Pair({1: near, 4: far})
        third = labelled_by_curve(with_third, frequency_hz, known_ar)[2] if with_third else None
    elif with_third is not None:
        third = labelled_by_third(with_third, published)[2]
        published, near, far = labelled_by_third(published, with_third)
        pair = Pair({1: near, 4: far})

    return Extraction(
        method,
        frequency_hz,
        _finished(pair.ports, review.pair, has_signal),
        published,
        findings=()
        if pair.spacer_sine is None
        else _short_spacer(pair.spacer_sine, frequency_hz, turns.sweeps[0]),
        characterisation=with_residuals(pair.reference.stored(frequency_hz), review.terms)
        if pair.reference
        else None,
        third=third and _finished({4: third}, Joined(), has_signal)[4],
        part=_relabelled(pair.part, review.pair),
    )


def _require_turns(review: Review, method: Method | None) -> bool:
    """Raise unless the run, had it been sound, would allow the method. Tells whether it has four ports."""
    turned = [step for step in review.steps if step.kind.turned and not step.third]
    for ports in PASSES if any(step.in_a_pass for step in turned) else (None,):
        angles_deg = np.array([step.angle_deg for step in turned if step.ports == ports], dtype=float)
        if distinct_angles(angles_deg) < 3:
            listed = ", ".join(f"{angle_deg:g}°" for angle_deg in angles_deg) or "none"
            where = " in one of its two passes, which are on ports 3 and 4" if ports else ""
            raise AnalysisError(
                "It takes sweeps at three angles that differ modulo 180°, such as 0°, 45° and 90°. "
                f"This run has {listed}{where}."
            )
    has_four_ports = turned[0].s.shape[-1] == 4
    if standards := connections_where(lambda kind: kind.characterises and method in kind.methods):
        if not any(step.connection in standards for step in review.steps):
            raise AnalysisError(
                f"The method '{method}' needs a sweep with the {standards[0]}, and this run has none."
            )
        if not has_four_ports:
            raise AnalysisError(
                f"The method '{method}' needs all four ports, and port 2 is terminated in this run."
            )
    return bool(has_four_ports)


def _coherent(
    joined: Joined, review: Review, budget: Budget, standard: dict[str, Complex], *, with_part: bool = False
) -> Pair:
    if (turns := joined.turns) is None:
        return Pair({})
    if turns.ports == 3:
        ports = three_ports(turns, review.terms)
        return Pair(ports if joined.direction_known else turned_either_way(ports))

    def solve_chunk(points: slice) -> Pair:
        standards = {name: s[points] for name, s in standard.items()}
        return four_ports(turns.at(points), budget, review.terms, **standards, with_part=with_part)

    return in_chunks(len(turns.sweeps[0]), solve_chunk)


def _published(joined: Joined, review: Review) -> Published | None:
    if joined.turns is None:
        return None
    pair, has_signal = (
        unlabelled_pair(joined.turns, joined.angles_deg, review.terms),
        _has_signal(joined.turns.sweeps, review),
    )
    curves = {name: _known(curve, has_signal) for name, curve in vars(pair).items() if name.endswith("_db")}
    return replace(pair, **curves, resolved=pair.resolved & has_signal)


def _has_signal(sweeps: list[Complex], review: Review) -> Flags:
    """Where a wave gets through above the noise."""
    passed = np.mean([np.add(*through_paths(s)) for s in sweeps], axis=0)
    return np.asarray(passed > _LEAST_SIGNAL * review.terms.noise)


def _known(curve: Any, has_signal: Flags) -> Any:
    return None if curve is None else np.where(has_signal & np.isfinite(curve), curve, np.nan)


def _finished(ports: dict[int, PortResult], joined: Joined, has_signal: Flags) -> dict[int, PortResult]:
    """With the labels restored, and NaN for whatever is not known, or has no uncertainty."""
    labels = {3: 4, 4: 3} if joined.exchanged else {}
    finished = {}
    for port, result in ports.items():
        assert result.ar_db is not None and result.u95_db is not None
        known = has_signal & np.isfinite(result.ar_db + result.u95_db)
        curves = {name: _known(curve, known) for name, curve in vars(result).items()}
        finished[labels.get(port, port)] = PortResult(**curves)
    return dict(sorted(finished.items()))


def _relabelled(part: PartMatrix | None, joined: Joined) -> PartMatrix | None:
    return part.exchanged() if part and joined.exchanged else part


def _unknown(ports: tuple[int, ...], frequency_hz: Real) -> dict[int, PortResult]:
    nothing = np.full(len(frequency_hz), np.nan)
    return {port: PortResult(ar_db=nothing, u95_db=nothing) for port in ports}


def _short_spacer(sine: Real, frequency_hz: Real, s: Complex) -> tuple[Finding, ...]:
    passes = through_paths(s)[0] > 0.5
    short = passes & (sine < _SHORT_SPACER_SINE)
    if not short.any():
        return ()
    message = (
        f"The spacer is within 20° of 0° or 180° long at {short.sum()} points from "
        f"{frequency_hz[short][0] / 1e9:.4g} to {frequency_hz[short][-1] / 1e9:.4g} GHz, where it adds "
        "little and U95 is wider. If they matter, use a spacer of about a quarter guide wavelength there."
    )
    return (Finding("spacer-length", "warning" if short.sum() > 0.1 * passes.sum() else "note", message),)
