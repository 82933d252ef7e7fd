"""The words for a result, the same in the terminal, the console and on paper. All of it is plain text."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from bench.analysis.decibels import xpd_db
from bench.records.analysis import PASS_WITHHELD, Outcome, chamber_difference
from bench.records.journal import NOT_ANCHORED
from bench.records.result import FAILURE_STANDS, Result
from bench.records.run import OF_STANDARDS, RunSummary
from sequences.quantities import QUANTITIES, with_unit

SIMULATED = "SIMULATED: no real part was measured"
CHARACTERISED = "CHARACTERISED"

_VERDICTS = {
    "pass": "PASS",
    "marginal-pass": "MARGINAL PASS",
    "marginal-fail": "MARGINAL FAIL",
    "fail": "FAIL",
    "error": "BENCH ERROR",
    "unfinished": "UNFINISHED",
    "void": "VOID",
    "suspect": "SUSPECT",
    "held": "ON HOLD",
    "calibration": "CALIBRATED",
    "calibration-check": "VERIFIED",
}


@dataclass(frozen=True)
class Headline:
    """What a banner says of a result."""

    word: str
    #: The part that it is about.
    title: str
    reason: str


@dataclass(frozen=True)
class LimitRow:
    """An outcome as the cells of a table."""

    limit: str
    worst: str
    at: str
    margin: str
    holds: str
    verdict: str


@dataclass(frozen=True)
class PortRow:
    port: str
    part: str
    worst_ar: str
    at: str
    xpd: str


def verdict_word(verdict: str | None, status: str = "complete") -> str:
    return _VERDICTS.get(status) or _VERDICTS.get(verdict or "") or "NO LIMITS"


def shown_status(run: RunSummary) -> str:
    """A pass that does not stand is `held`, so that nobody at the bench takes it for a pass."""
    if run.purpose in OF_STANDARDS and run.verdict == "pass":
        return run.purpose
    return "held" if run.withheld else run.status


def run_word(run: RunSummary) -> str:
    return verdict_word(run.verdict, shown_status(run))


def result_word(result: Result) -> str:
    return run_word(result.stored_run.run) if result.stored_run else verdict_word(result.verdict)


def characterised(result: Result) -> str | None:
    """The reference that this run has characterised, if that stands."""
    stored_run = result.stored_run
    if stored_run is None or stored_run.run.status != "complete" or not stored_run.analyses:
        return None
    return stored_run.analyses[-1].characterises


def headline(result: Result) -> Headline:
    """A characterisation that no limit judges is about the reference, and not about its mate."""
    if result.verdict is None and (reference := characterised(result)):
        sentence = f"The reference {reference} is characterised, with {result.title} as its mate."
        return Headline(CHARACTERISED, reference, f"{sentence} Feeds can be screened against it.")
    return Headline(result_word(result), result.title, reason(result))


def reason(result: Result) -> str:
    """One sentence to go under the verdict."""
    if errors := [finding for finding in result.findings if finding.severity == "error"]:
        return errors[-1].message if errors[-1].code in ("void", "suspect") else errors[0].message
    if result.assessment is None:
        return "The run has not been finished."
    if result.method == "trl":
        return "Sweeps on this station are now corrected to the flanges."
    if result.method == "residuals":
        return "; ".join(f"{each.label.partition(',')[0]} {_worst(each)}" for each in result.outcomes) + "."
    if result.withheld:
        return f"This run is within its limits, but that is no pass. {result.withheld}"
    outcome = result.deciding_outcome
    if withheld := [
        finding for finding in result.findings if finding.code in (PASS_WITHHELD, FAILURE_STANDS)
    ]:
        return withheld[0].message
    if outcome is None and result.stored_run and result.stored_run.run.purpose == "baseline":
        return "Stored as the check part's baseline. Later checks are compared with it."
    if outcome is None:
        return "Measured, with no limits to judge by."
    if outcome.margin_db is None:
        return f"{outcome.label}: {outcome.reason or 'met'}."
    side = "inside" if outcome.margin_db >= 0 else "outside"
    doubt = ", which is within the uncertainty" if outcome.verdict.startswith("marginal") else ""
    doubt = f"; {outcome.reason}" if outcome.reason else doubt
    margin = with_unit(_level(abs(outcome.margin_db), outcome), outcome.unit)
    unanchored = outcome.verdict == "pass" and any(each.code == NOT_ANCHORED for each in result.findings)
    boltings = sum(sweep.kind.takes_boltings for sweep in result.measurement.sweeps)
    remarks = f" From {boltings} boltings." * (boltings > 1) + " Not anchored." * unanchored
    return f"{outcome.label}: {_worst(outcome)}, {margin} {side}{doubt}.{remarks}"


def limit_rows(result: Result) -> list[LimitRow]:
    """Where the run is in doubt no limit reads PASS, whatever its values."""
    trusted = result.verdict not in ("error", None)
    return [
        LimitRow(
            limit=outcome.label,
            worst=_worst(outcome),
            at=", ".join(
                filter(None, [gigahertz(outcome.worst_hz) if outcome.worst_hz else "", outcome.where])
            ),
            margin=""
            if outcome.margin_db is None
            else with_unit(_level(outcome.margin_db, outcome, "+"), outcome.unit),
            holds=_holds(outcome),
            verdict=verdict_word(outcome.verdict) if trusted and outcome.verdict != "error" else "not judged",
        )
        for outcome in result.outcomes
    ]


def ar_band_hz(result: Result) -> tuple[float, float]:
    """The span of the limits on axial ratio, or else the whole sweep."""
    on_ar = ["agreement", *(name for name, row in QUANTITIES.items() if row.needs == "polarization")]
    bands = [(o.start_hz, o.stop_hz) for o in result.outcomes if o.quantity in on_ar]
    edges = [edge for band in bands for edge in band if edge] or result.frequency_hz[[0, -1]].tolist()
    return min(edges), max(edges)


def port_rows(result: Result) -> list[PortRow]:
    """Each curve's worst axial ratio in `ar_band_hz`."""
    if result.assessment is None:
        return []
    extraction, vna_ports = result.assessment.extraction, result.measurement.vna_ports
    curves = [
        (f"port {vna_ports[n - 1]}", part_name(result, n), p.ar_db, p.u95_db)
        for n, p in extraction.ports.items()
    ]
    if third := extraction.third:
        name = result.stored_run.run.third if result.stored_run else None
        number = vna_ports[2 if 1 not in extraction.ports and 2 in extraction.ports else 3]
        curves.append((f"port {number}", name or "third part", third.ar_db, third.u95_db))
    if pair := extraction.published:
        curves.append(("published", "worse of the pair", pair.worse_ar_db, pair.worse_u95_db))
        curves.append(("published", "better of the pair", pair.better_ar_db, pair.better_u95_db))
    swept_hz = result.frequency_hz
    start, stop = np.clip(ar_band_hz(result), swept_hz[0], swept_hz[-1])
    # The band's edges count, by interpolation, as they do in the verdict.
    points_hz = np.concatenate([[start], swept_hz[(swept_hz > start) & (swept_hz < stop)], [stop]])
    rows = []
    for port, part, swept_db, u95_db in curves:
        if swept_db is None or u95_db is None:
            continue
        if np.isfinite(ar_db := np.interp(points_hz, swept_hz, swept_db)).any():
            at = np.nanargmax(ar_db)
            worst = f"{ar_db[at]:.3f} ± {np.interp(points_hz[at], swept_hz, u95_db):.3f} dB"
            rows.append(
                PortRow(
                    port, part, worst_ar=worst, at=gigahertz(points_hz[at]), xpd=f"{xpd_db(ar_db[at]):.1f} dB"
                )
            )
    return rows


def part_name(result: Result, bench_port: int) -> str:
    near = bench_port <= 2 and result.method != "direct"
    if result.stored_run is None:
        # The files of one connection are those of one feed, and the title says which.
        far = result.title if result.method == "single-connection" else "far part"
        return "near part" if near else far
    return (result.stored_run.run.reference or "near part") if near else result.stored_run.run.dut


def chamber_sentence(result: Result) -> str | None:
    chamber = result.assessment.criteria.chamber if result.assessment else None
    if result.assessment is None or chamber is None:
        return None
    port = result.measurement.vna_ports[chamber.port - 1]
    if difference := chamber_difference(result.assessment):
        most_db, at_hz = difference
        comparison = (
            f"Port {port} differs from {chamber.name} by at most {most_db:.3f} dB, at {gigahertz(at_hz)}."
        )
    else:
        comparison = f"{chamber.name} cannot be compared: port {port} has no axial ratio at its frequencies."
    return f"{chamber.reading} {comparison}" if chamber.reading else comparison


def port_map_sentence(result: Result) -> str | None:
    """None unless a limit names ports, and the analyser numbers them differently."""
    limits, vna_ports = (
        result.assessment.criteria.limits if result.assessment else (),
        result.measurement.vna_ports,
    )
    if vna_ports == (1, 2, 3, 4) or not any(limit.ports or limit.s_indices for limit in limits):
        return None
    return (
        f"The limits name the bench's ports 1 to 4, which are the analyser's "
        f"{', '.join(map(str, vna_ports))}. All other port numbers are the analyser's."
    )


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def gigahertz(frequency_hz: float) -> str:
    return f"{frequency_hz / 1e9:.3f} GHz"


def utc(moment: datetime) -> str:
    return f"{moment:%Y-%m-%d %H:%M} UTC"


def _level(value_db: float, outcome: Outcome, sign: str = "") -> str:
    return f"{value_db:{sign}.{3 if abs(outcome.limit_db or outcome.worst_db or 0) < 5 else 1}f}"


def _worst(outcome: Outcome) -> str:
    if outcome.worst_db is None:
        return outcome.reason or ""
    if outcome.quantity == "agreement":
        return with_unit(f"changed by {outcome.worst_db:.3f}", outcome.unit)
    spread = "" if outcome.u95_db is None else f" ± {_level(outcome.u95_db, outcome)}"
    return with_unit(_level(outcome.worst_db, outcome) + spread, outcome.unit)


def _holds(outcome: Outcome) -> str:
    start, stop = outcome.holds_from_hz, outcome.holds_to_hz
    if start is None or stop is None:
        return "nowhere" if outcome.u95_db is not None else ""
    return f"{start / 1e9:.3f} to {gigahertz(stop)} ({200 * (stop - start) / (stop + start):.1f} %)"
