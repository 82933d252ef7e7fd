"""The part under test alone: its S-matrix, and in its comments the conventions and what is not known.

The matrix is not stored with an analysis. It is worked out from the sweeps when somebody asks for it.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bench.analysis.extraction import extract
from bench.analysis.measurement import AnalysisError, Complex, Flags, Real
from bench.analysis.results import Extraction, PartMatrix, PortResult
from bench.errors import BenchFault
from bench.files.evidence import DATA, DOUBT
from bench.files.names import safe_file_name
from bench.records.analysis import Assessment, as_designed
from bench.records.networks import SIMULATED, CommentedMatrix, faults, identity_comments
from bench.records.run import OF_STANDARDS
from sequences.units import format_frequency

if TYPE_CHECKING:
    from bench.records.result import Result

_CONVENTIONS = (
    "The common port's two circular modes are ports 3 and 4. Mode 3 has the hand that port 1 sends out,",
    "and mode 4 the hand that port 2 sends out. Each goes in with the same hand as it comes out, so a load",
    "that reflects both linear modes alike, such as a round horn, joins port 3 to port 4.",
    "Axial ratio = (1 + x)/(1 - x), with x = |S41/S31| for port 1 and x = |S32/S42| for port 2.",
    "Each wave is normalised to its own guide. The 50 ohm is only a label: do not renormalise.",
    "The matrix is made reciprocal, as the method assumes. It is not forced to be passive.",
    "Not known: the common port's reference plane, and how its modes are turned about the axis.",
    "So each mode's phase is chosen to make S31 and S42 real and positive: the part seems to have no length.",
    "Its delay, and the phase of an echo from anything on ports 3 and 4, cannot be read from these data.",
    "Not known: which mode is right-handed.",
    "Not known: the sign that S21, S41, S32 and S43 share. It changes if one adapter is turned by 180 deg.",
)
_OPEN_REFLECTION = (
    "Not known: the common port's own reflection, which turning cannot tell from the reference's.",
    "So S21 and S43 are ESTIMATES, not measurements. The sequence 'reference' measures them, with a spacer.",
)
_WHAT_GIVES_IT = (
    "On a 4-port analyser, the sequence 'reference' gives it, and so does 'single-connection' after that."
)
#: The same analysis, made again, differs only by rounding.
_SAME_AR_DB = 1e-4
_MOST_GAPS_LISTED = 8


def part_of(result: Result) -> CommentedMatrix:
    """Raises BenchFault for an unsound run, and AnalysisError if its method gives no matrix."""
    assessment = _sound_assessment(result)
    s, comments = (_measured_directly if result.method == "direct" else _without_reference)(
        result, assessment
    )
    known = _known(s)
    if not known.any():
        raise AnalysisError(
            f"{_subject(result)} has no frequency at which the part's matrix can be trusted. "
            "Sweep the band in which both parts pass most of the power."
        )
    comments = [*_heading(result), *comments, *_gaps(result.frequency_hz, known)]
    return CommentedMatrix(safe_file_name(result.title), result.frequency_hz[known], s[known], comments)


def _subject(result: Result) -> str:
    return result.title if result.id is None else f"Run {result.id}"


def _sound_assessment(result: Result) -> Assessment:
    subject, stored_run = _subject(result), result.stored_run
    run = stored_run.run if stored_run else None
    if run and run.purpose in OF_STANDARDS:
        raise AnalysisError(f"{subject} is a run of calibration standards, and has no part under test.")
    if run and run.status == "unfinished":
        raise BenchFault(
            f"{subject} is unfinished, so it gives no network. `feedbench resume` goes on with it."
        )
    errors = faults(result)
    if errors or result.assessment is None or (run and run.status != "complete"):
        state = run.status if run and run.status != "complete" else "faulty"
        cause = "".join(f" {error.message}" for error in errors[:1])
        raise BenchFault(f"{subject} is {state}, so it gives no network of the part.{cause}")
    if stored_run and stored_run.run.provenance.correction_uid and stored_run.correction is None:
        raise BenchFault(f"{subject} needs a calibration that is not in this database. Import it too.")
    return result.assessment


def _heading(result: Result) -> list[str]:
    run = result.stored_run.run if result.stored_run else None
    comments = [SIMULATED] if result.simulated else []
    comments += identity_comments(run) if run else [f"From the files: {result.title}"]
    verdict = "on hold" if result.withheld else result.verdict or "none, as there are no limits"
    comments.append(f"Method: {result.method}. Verdict: {verdict}")
    comments += [DOUBT + result.withheld] if result.withheld else []
    if run and run.provenance.setup and run.provenance.setup.correction.caution:
        comments.append(run.provenance.setup.correction.caution)
    remarks = (
        each for each in result.findings if each.severity != "note" and each.message != result.withheld
    )
    return [*comments, *(f"Warning ({each.code}): {each.message}" for each in remarks)]


def _measured_directly(result: Result, assessment: Assessment) -> tuple[Complex, list[str]]:
    sweeps = [sweep.s for sweep in result.measurement.sweeps if "direct" in sweep.kind.methods]
    ports = assessment.extraction.ports.values()
    # As for the return loss, it is the magnitudes that are averaged.
    s = np.mean(np.abs(sweeps), axis=0) * np.exp(1j * np.angle(np.mean(sweeps, axis=0)))
    s[np.isnan(_curves(list(ports), "return_loss_db")).any(axis=0)] = np.nan
    vna_ports = ", ".join(map(str, result.measurement.vna_ports[: s.shape[-1]]))
    return s, [
        f"{DATA}the part measured directly. Nothing is taken out, and the planes are the calibration's",
        f"Its ports, in order, were on VNA ports {vna_ports}.",
        "An opening with no cable, such as a horn's mouth, is no port. What it faced is part of the data.",
        "Each wave is normalised to its own guide. The 50 ohm is only a label: do not renormalise.",
        _u95("the reflections", _curves(list(ports), "reflection_u95").max(axis=0), result, _known(s)),
    ]


def _without_reference(result: Result, assessment: Assessment) -> tuple[Complex, list[str]]:
    again, part = _analysed_again(result, assessment)
    ports, stored = ([each.ports[3], each.ports[4]] for each in (again, assessment.extraction))
    if assessment.criteria.opposite_hand:
        part, ports = part.exchanged(), ports[::-1]
    s = part.s.transpose(2, 0, 1).copy()
    moved_db = np.abs(_curves(ports, "ar_db") - _curves(stored, "ar_db")).max(axis=0)
    s[np.isnan(moved_db)] = np.nan
    known, (first, second) = _known(s), result.measurement.vna_ports[2:]
    comments = [
        f"{DATA}the part alone, with the reference taken out",
        f"The rectangular ports are 1 and 2, at the calibrated planes of VNA ports {first} and {second}.",
        *_CONVENTIONS,
        *(_OPEN_REFLECTION if result.method == "coherent" else ()),
        _loss_share(assessment),
        _u95("S11, S22, S33 and S44", part.reflection_u95, result, known),
        _u95("S21 and S43", part.coupling_u95, result, known),
        _u95("axial ratio", _curves(ports, "u95_db").max(axis=0), result, known, "in dB"),
        _u95("insertion loss", _curves(ports, "insertion_loss_u95_db").max(axis=0), result, known, "in dB"),
    ]
    if (largest_db := moved_db[known].max(initial=0)) > _SAME_AR_DB:
        comments.append(
            "Warning: the stored result comes from another version of feedbench. "
            f"Its axial ratio differs from this network's by up to {largest_db:.4f} dB."
        )
    return s, comments


def _analysed_again(result: Result, assessment: Assessment) -> tuple[Extraction, PartMatrix]:
    subject, criteria, extraction = _subject(result), assessment.criteria, assessment.extraction
    joined = [sweep for sweep in result.measurement.sweeps if sweep.kind.joined]
    one_port = any(each.code == "port-2-terminated" for each in extraction.findings)
    if one_port or any(sweep.s.shape[-1] < 4 for sweep in joined):
        how = f"with port {3 - joined[0].bench_ports[0]} terminated"
        how = "on a 2-port analyser" if any(sweep.in_a_pass for sweep in joined) else how
        raise AnalysisError(
            f"{subject} was measured {how}. That gives the axial ratio of one port, but too few terms to "
            f"take the reference out, so there is no network of the part. {_WHAT_GIVES_IT}"
        )
    if extraction.method == "published":
        raise AnalysisError(
            f"{subject} was analysed by the method 'published', which uses no phases and gives no network of "
            "the part. Analyse the same sweeps with the method 'coherent', or run the sequence 'reference'."
        )
    if extraction.method == "single-connection" and extraction.reference is None:
        raise BenchFault(
            f"{subject} rests on a characterisation or an anchor that is not in this database. Import the "
            "lot's archive, which holds them, or the runs that made them."
        )
    again = extract(
        as_designed(result.measurement, criteria),
        criteria.budget,
        method=criteria.method,
        reference=extraction.reference,
        with_part=True,
    )
    # The verdict may have laid these two at the part's door. Any other error is one that is new today.
    accepted = {finding.code for finding in extraction.findings} & {"wrong-hand", "resonance"}
    errors = [each for each in again.findings if each.severity == "error" and each.code not in accepted]
    if errors or again.part is None:
        cause = "".join(f" {error.message}" for error in errors[:1])
        raise BenchFault(
            f"{subject} does not pass today's checks, so it gives no network of the part.{cause}"
        )
    return again, again.part


def _loss_share(assessment: Assessment) -> str:
    if (loss_db := assessment.criteria.budget.reference_loss_db) is not None:
        return f"The reference's own loss is taken as {loss_db:g} dB, as was set when it was measured."
    pair = "characterised it" if assessment.extraction.method == "single-connection" else "was swept"
    return f"Not known: the reference's own loss. It is taken as half that of the pair that {pair}."


def _known(s: Complex) -> Flags:
    return np.asarray(np.isfinite(s).all(axis=(1, 2)))


def _curves(ports: list[PortResult], name: str) -> Real:
    return np.array([getattr(port, name) for port in ports])


def _u95(what: str, u95: Real, result: Result, known: Flags, unit: str = "as an amplitude") -> str:
    if not known.any():
        return ""
    worst = np.flatnonzero(known)[u95[known].argmax()]
    return (
        f"U95 of {what}, {unit}: median {np.median(u95[known]):.2g}, "
        f"largest {u95[worst]:.2g} at {format_frequency(result.frequency_hz[worst])}."
    )


def _gaps(frequency_hz: Real, known: Flags) -> list[str]:
    edges = np.flatnonzero(np.diff(np.concatenate([[True], known, [True]]))).reshape(-1, 2)
    spans = [
        " to ".join(dict.fromkeys(map(format_frequency, frequency_hz[[start, stop - 1]])))
        for start, stop in edges[:_MOST_GAPS_LISTED]
    ]
    if not spans:
        return []
    return [
        f"Left out: {(~known).sum()} of {len(known)} points, where little passes or a sweep is unsound.",
        f"Do not interpolate across {'; '.join(spans)}{', and others' * (len(edges) > len(spans))}.",
    ]
