"""From sweeps to a verdict: extract, judge, and gather every reason for doubt."""

from dataclasses import replace

import numpy as np

from bench.analysis.checks.both_passes import PASSES_DIFFER
from bench.analysis.checks.damage import RESONANCE
from bench.analysis.checks.gain import gain_finding
from bench.analysis.extraction import extract
from bench.analysis.measurement import Measurement
from bench.analysis.results import Characterisation, Extraction, Finding
from bench.records.analysis import PASS_WITHHELD, Assessment, Criteria, Outcome
from bench.records.analysis import as_designed as as_designed
from bench.verdict.judgement import judge_limit
from bench.verdict.limits import overall

# Two measurements of one part agree better than this.
_CHAMBER_AGREEMENT_DB = 0.05


def assess(
    measurement: Measurement,
    criteria: Criteria,
    *,
    reference: Characterisation | None = None,
    doubts: tuple[Finding, ...] = (),
    cabling_confirmed: bool = False,
) -> Assessment:
    """`doubts` are what is known about the bench apart from the sweeps."""
    chamber = criteria.chamber
    extraction = extract(
        as_designed(measurement, criteria),
        criteria.budget,
        method=criteria.method,
        reference=reference,
        known_ar=(chamber.frequency_hz, chamber.ar_db) if chamber and chamber.port == 1 else None,
    )
    extraction = _by_hand(extraction, criteria)
    outcomes = _judged(extraction, measurement, criteria)
    findings = [*extraction.findings, *doubts, *_mislabelled(measurement, criteria, extraction)]
    if all(finding.severity != "error" for finding in findings):
        findings += _negative_losses(outcomes)
    if cabling_confirmed and any(outcome.quantity == "hand" for outcome in outcomes):
        # With the cables ruled out, the wrong hand is the part's fault, and its limit fails it.
        findings = [replace(f, severity="warning") if f.code == "wrong-hand" else f for f in findings]
    if any(outcome.verdict == "fail" for outcome in outcomes):
        # A resonance hides only its own frequencies, and the part has failed at others.
        findings = [
            replace(f, severity="warning") if f.code == RESONANCE and f.severity == "error" else f
            for f in findings
        ]
    verdict = overall(outcomes, bench_fault=any(finding.severity == "error" for finding in findings))
    if verdict == "pass" and (
        doubt := _doubt_about_the_part(findings, outcomes)
        or _hidden_by_the_fit(extraction, measurement, criteria)
    ):
        verdict = "marginal-pass"
        findings.append(Finding(PASS_WITHHELD, "warning", f"The limits are met, but {doubt}."))
    if outcomes and extraction.method != "direct" and len({3, 4} & set(extraction.ports)) == 1:
        findings.append(
            Finding("one-port-judged", "note", "This method gives one of the part's two ports only.")
        )
    findings += [
        Finding(
            "not-judged",
            "error" if verdict == "error" else "warning",
            f"The limit '{outcome.label}' cannot be judged: {outcome.reason}.",
        )
        for outcome in outcomes
        if outcome.verdict == "error"
    ]
    ports = {number: replace(port, hidden_ar_db=None) for number, port in extraction.ports.items()}
    third = extraction.third and replace(extraction.third, hidden_ar_db=None)
    extraction = replace(extraction, ports=ports, third=third, findings=tuple(findings))
    return Assessment(criteria, extraction, outcomes, verdict)


def _by_hand(extraction: Extraction, criteria: Criteria) -> Extraction:
    if not criteria.opposite_hand:
        return extraction
    ports = {{3: 4, 4: 3}.get(port, port): result for port, result in extraction.ports.items()}
    return replace(extraction, ports=dict(sorted(ports.items())))


def _judged(extraction: Extraction, measurement: Measurement, criteria: Criteria) -> tuple[Outcome, ...]:
    guard_band = criteria.decision_rule == "guard-band"
    return tuple(
        judge_limit(limit, extraction, measurement, criteria.budget, guard_band=guard_band)
        for limit in criteria.limits
    )


def _hidden_by_the_fit(extraction: Extraction, measurement: Measurement, criteria: Criteria) -> str | None:
    """Sweeps that are not those of one pair pass only if the worst of their subsets does."""
    if extraction.method == "published":
        coherent = extract(as_designed(measurement, criteria), criteria.budget, method="coherent")
        extraction = _by_hand(coherent, criteria)
    worst = {
        number: replace(port, ar_db=port.ar_db + port.hidden_ar_db)
        for number, port in extraction.ports.items()
        if port.ar_db is not None and port.hidden_ar_db is not None and (port.hidden_ar_db > 0).any()
    }
    if not worst:
        return None
    outcomes = _judged(replace(extraction, ports=extraction.ports | worst), measurement, criteria)
    missed = [each for each in outcomes if each.quantity in ("axial_ratio", "xpd") and each.verdict != "pass"]
    if not (missed and missed[0].worst_db is not None):
        return None
    return (
        f"the sweeps do not fit one pair of parts, and by some of them '{missed[0].label}' reads "
        f"{missed[0].worst_db:.2f} dB. A part may have been exchanged, or an adapter turned over. Read the "
        "label, look at the flanges and the cables, and make a new run"
    )


def _negative_losses(outcomes: tuple[Outcome, ...]) -> list[Finding]:
    """A limit's band may be too small a part of the sweep for the power balance to show its gain."""
    return [
        gain_finding(f"The limit '{each.label}' reads {each.worst_db:.3f} ± {each.u95_db:.3f} dB at worst.")
        for each in outcomes
        if each.quantity == "insertion_loss" and each.upper and (each.worst_db or 0) < -(each.u95_db or 0)
    ]


def _doubt_about_the_part(findings: list[Finding], outcomes: tuple[Outcome, ...]) -> str | None:
    codes = {finding.code for finding in findings}
    if "wrong-hand" in codes:
        return "the through paths are exchanged, and its blade may be upside down"
    if PASSES_DIFFER in codes:
        return "the two passes may be of two parts. Read the label, and make a new run"
    # Loss hides a poor match and looks like a loose joint, so somebody has to say how much is allowed.
    if "lossy-part" in codes and not any(outcome.quantity == "insertion_loss" for outcome in outcomes):
        return "the part is lossy, and no limit on insertion_loss says how much it may be"
    return None


def _mislabelled(measurement: Measurement, criteria: Criteria, extraction: Extraction) -> list[Finding]:
    """The far part's curve, taken for the reference's, would have the reference judged in its place."""
    chamber = criteria.chamber
    if extraction.method != "published" or chamber is None or chamber.port != 1:
        return []
    ports = extract(measurement, criteria.budget, method="coherent").ports
    known_db = np.interp(
        extraction.frequency_hz, chamber.frequency_hz, chamber.ar_db, left=np.nan, right=np.nan
    )
    curves = [ports[port].ar_db for port in (1, 4) if port in ports]
    apart_db = np.array([np.abs(curve - known_db) for curve in curves if curve is not None])
    apart_db = apart_db[..., np.isfinite(apart_db).all(axis=0)]
    if len(apart_db) < 2 or not apart_db.size:
        return []
    near_db, far_db = np.median(apart_db, axis=1)
    if near_db < max(_CHAMBER_AGREEMENT_DB, 2 * far_db):
        return []
    message = f"By the phase of the sweeps, {chamber.name} is the far part's curve. Give --chamber-port 4."
    return [Finding("wrong-curve", "error", message)]
