"""From sweeps to a verdict: extract, judge, and gather every reason for doubt."""

from dataclasses import replace

import numpy as np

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
    if criteria.opposite_hand:
        ports = {{3: 4, 4: 3}.get(port, port): result for port, result in extraction.ports.items()}
        extraction = replace(extraction, ports=dict(sorted(ports.items())))
    guard_band = criteria.decision_rule == "guard-band"
    outcomes = tuple(
        judge_limit(limit, extraction, measurement, criteria.budget, guard_band=guard_band)
        for limit in criteria.limits
    )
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
    if verdict == "pass" and (doubt := _doubt_about_the_part(findings, outcomes)):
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
    return Assessment(criteria, replace(extraction, findings=tuple(findings)), outcomes, verdict)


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
