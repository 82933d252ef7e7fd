"""The result of a run in which the part was turned through several angles."""

from dataclasses import replace

import numpy as np

from bench.analysis.checks.calibration import with_residuals
from bench.analysis.checks.review import Joined, Review
from bench.analysis.chunks import in_chunks
from bench.analysis.finishing import finished_ports, relabelled, unknown_ports, where_known, with_signal
from bench.analysis.measurement import AnalysisError, Budget, Complex, Real
from bench.analysis.methods.harmonics import distinct_angles
from bench.analysis.methods.published import labelled_by_curve, labelled_by_third, unlabelled_pair
from bench.analysis.methods.terminated import three_ports
from bench.analysis.methods.turned import Pair, four_ports
from bench.analysis.methods.two_passes import turned_either_way
from bench.analysis.passband import through_paths
from bench.analysis.results import (
    Extraction,
    Finding,
    Method,
    Published,
)
from sequences.connections import PASSES, connections_where

#: A spacer within 20° of no length, or of half a wave, has lost most of its worth.
_SHORT_SPACER_SINE = float(np.sin(np.radians(20)))


def extract_turned(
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
        ports = unknown_ports((1, 2, 3, 4) if has_four_ports else (1, 4), frequency_hz)
        message = "Fewer than three different angles have sound sweeps. Take the faulty steps again."
        return Extraction(
            method, frequency_hz, ports, findings=(Finding("too-few-angles", "error", message),)
        )

    has_signal = with_signal(turns.sweeps, review)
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
        finished_ports(pair.ports, review.pair, has_signal),
        published,
        findings=()
        if pair.spacer_sine is None
        else _short_spacer(pair.spacer_sine, frequency_hz, turns.sweeps[0]),
        characterisation=with_residuals(pair.reference.stored(frequency_hz), review.terms)
        if pair.reference
        else None,
        third=third and finished_ports({4: third}, Joined(), has_signal)[4],
        part=relabelled(pair.part, review.pair),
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
        with_signal(joined.turns.sweeps, review),
    )
    curves = {
        name: where_known(curve, has_signal) for name, curve in vars(pair).items() if name.endswith("_db")
    }
    return replace(pair, **curves, resolved=pair.resolved & has_signal)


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
