"""What a part's design should give, and why the measured part departs from it."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from bench.analysis.diagnosis import diagnose, expected_ar_db
from bench.analysis.measurement import Complex, Real
from bench.records.analysis import Assessment
from bench.records.result import Result
from bench.report.port_order import crossed_cables
from bench.report.wording import ar_band_hz, gigahertz
from bench.verdict.judgement import FAR_PORTS
from bench.verdict.raw_sweeps import raw_sweeps

if TYPE_CHECKING:
    from simulators.models.design import PartDesign
    from simulators.models.septum import Design

# A smaller error is within what the bench and the solver can tell from none.
_NEGLIGIBLE_DEG = 0.3


@dataclass(frozen=True)
class Expectation:
    """Curves are on the run's frequencies, and NaN outside the design's single-mode band."""

    sentence: str
    #: None if the design cannot be compared with this run.
    ar_db: Real | None = None
    #: The rest is given only where a differential phase error explains a feed that did not pass.
    explained_ar_db: Real | None = None
    phase_error_deg: float | None = None
    #: The guide's width less its height.
    out_of_square_um: float | None = None
    #: For a junction or a horn: the S-matrix of the design, and of the design that explains the part.
    s: Complex | None = None
    explained_s: Complex | None = None
    explained_label: str = ""


def expectation(result: Result) -> Expectation | None:
    """None unless the limits' sequence or the run's names a design, and the run has curves to compare."""
    if (assessment := result.assessment) is None:
        return None
    source = assessment.criteria.design
    if source is None and result.stored_run:
        source = result.stored_run.run.sequence.design
    if source is None or not ((measured := _measured(result)) or result.method == "direct"):
        return None
    from simulators.models import kinds, septum

    name = f"Design {source}" if isinstance(source, str) else "The design"
    try:
        design = kinds.load_design(source, kinds.SEPTUM if measured else None)
        if measured and isinstance(design, septum.Design):
            return _of_a_polarizer(result, name, design, measured)
        return _of_a_part_alone(result, assessment, name, design)
    except ValueError as error:
        return Expectation(f"There is no expected curve. {error}")


def _of_a_part_alone(result: Result, assessment: Assessment, name: str, design: "PartDesign") -> Expectation:
    from simulators.models.kinds import SEPTUM, model_of
    from simulators.models.protocol import MeasuredPart, loss_db
    from simulators.parts.modelled import designed_part, require_fit

    model, frequency_hz, limits = model_of(design.kind), result.frequency_hz, assessment.criteria.limits
    edges = [edge for limit in limits for edge in limit.band or ()] or frequency_hz.tolist()
    start_hz, stop_hz, count = min(edges), max(edges), result.measurement.sweeps[0].s.shape[1]
    require_fit(design, ports=count, band_hz=(start_hz, stop_hz))
    if not model.bench_ports(design):
        raise ValueError(f"The model of a {design.noun} does not give its match.")
    s = designed_part(design, frequency_hz)[:, :count, :count]
    compared = (frequency_hz >= start_hz) & (frequency_hz <= stop_hz) & np.isfinite(s[:, 0, 0])
    if not compared.any():
        raise ValueError("No point of the sweep lies in the band of the limits.")
    if any(limit.quantity == "active_reflection" for limit in limits):
        worst_db = -loss_db(s[compared].sum(axis=2)).min()
        figure = f"at most {worst_db:.1f} dB of active reflection in band, with its ports driven alike"
    else:
        port = result.measurement.vna_ports[0]
        figure = f"at least {loss_db(s[compared, 0, 0]).min():.1f} dB of return loss in band at port {port}"
    if design.kind == SEPTUM:
        figure += ", with a perfect load on its common port. A horn or a real load adds its own reflection"
    expected = Expectation(f"{name} should give {figure}.", s=s)

    def saying(sentence: str) -> Expectation:
        return replace(expected, sentence=f"{expected.sentence} {sentence}")

    # A run in doubt says nothing about the part.
    if result.verdict in (None, "error"):
        return expected
    if not (sweeps := raw_sweeps(assessment.extraction, result.measurement, assessment.criteria.budget)):
        return expected
    taken, u95 = sweeps[max(sweeps)]
    # Over a narrow band of limits, the wrong dimension may fit as well as the right one.
    low_hz, high_hz = model.usual_band_hz(design)
    usual = (frequency_hz >= low_hz) & (frequency_hz <= high_hz) & np.isfinite(s[:, 0, 0])
    if not (known := (compared | usual) & np.isfinite(taken).all(axis=(1, 2))).any():
        return expected
    if crossed := crossed_cables(taken[known], u95[known], s[known], result.measurement.vna_ports):
        return saying(crossed)
    part = MeasuredPart(
        frequency_hz[known], s=taken[known], reflection_u95=u95[known, 0, 0], passed=result.verdict == "pass"
    )
    try:
        if (found := model.explain(design, part)) is None:
            return expected
        explained_s = designed_part(found.design, frequency_hz) if found.design else None
    except ValueError as error:
        return saying(f"Its dimensions could not be fitted to this part. {error}")
    return replace(saying(found.sentence), explained_s=explained_s, explained_label=found.label)


def _of_a_polarizer(
    result: Result, name: str, design: "Design", measured: list[tuple[Real, Real]]
) -> Expectation:
    from simulators.models import septum

    frequency_hz, (start_hz, stop_hz) = result.frequency_hz, ar_band_hz(result)
    cutoff_hz, top_hz = design.single_mode_band_hz
    valid = (frequency_hz > cutoff_hz) & (frequency_hz <= top_hz)
    compared = (valid & (frequency_hz >= start_hz) & (frequency_hz <= stop_hz))[valid]
    if not compared.any():
        return Expectation(
            f"{name} works only from {gigahertz(cutoff_hz)} to {gigahertz(top_hz)}, "
            "so there is no expected curve in this band."
        )

    def on_sweep(curve: Real) -> Real:
        whole = np.full(len(frequency_hz), np.nan)
        whole[valid] = curve[: len(compared)]
        return whole

    even, odd = (half[:, 1, 0] for half in septum.mode_response(design, frequency_hz[valid]))
    expected = expected_ar_db(even, odd)
    sentence = f"{name} should give at most {np.nanmax(expected[compared]):.3f} dB of axial ratio in band."
    if not _missed_a_polarization_limit(result):
        return Expectation(sentence, on_sweep(expected))

    # One error has to explain both ports, so their curves are fitted end to end.
    per_um = septum.out_of_square_phase(design, frequency_hz[valid])
    found = diagnose(
        frequency_hz=np.tile(frequency_hz[valid], len(measured)),
        ar_db=np.concatenate([np.where(compared, ar_db[valid], np.nan) for ar_db, _ in measured]),
        u95_db=np.concatenate([u95_db[valid] for _, u95_db in measured]),
        even_transmission=np.tile(even, len(measured)),
        odd_transmission=np.tile(odd, len(measured)),
        phase_per_um=np.tile(per_um, len(measured)),
    )
    if not found.fits:
        advice = "look for a burr, a damaged blade or the wrong part"
        return Expectation(
            f"{sentence} No differential phase error fits this feed: {advice}.", on_sweep(expected)
        )
    if abs(found.phase_error_deg) < _NEGLIGIBLE_DEG:
        return Expectation(f"{sentence} This feed measures as designed.", on_sweep(expected))
    shape = "wider than it is high" if found.out_of_square_um > 0 else "higher than it is wide"
    return Expectation(
        f"{sentence} A differential phase error of {found.phase_error_deg:+.1f}° explains this feed to "
        f"{found.residual_db:.3f} dB rms, as would a guide {abs(found.out_of_square_um):.0f} µm {shape} "
        "along the blade.",
        ar_db=on_sweep(expected),
        explained_ar_db=on_sweep(found.explained_ar_db),
        phase_error_deg=found.phase_error_deg,
        out_of_square_um=found.out_of_square_um,
    )


def _measured(result: Result) -> list[tuple[Real, Real]]:
    """The curves that the part is judged by, each with its U95."""
    if result.assessment is None:
        return []
    extraction = result.assessment.extraction
    ports = [port for number, port in extraction.ports.items() if number in FAR_PORTS]
    curves = [
        (port.ar_db, port.u95_db) for port in ports if port.ar_db is not None and port.u95_db is not None
    ]
    pair = extraction.published
    return curves or ([(pair.worse_ar_db, pair.worse_u95_db)] if pair else [])


def _missed_a_polarization_limit(result: Result) -> bool:
    """A run in doubt says nothing about the part."""
    return result.verdict not in (None, "error") and any(
        outcome.quantity in ("axial_ratio", "xpd") and outcome.verdict not in ("pass", "error")
        for outcome in result.outcomes
    )
