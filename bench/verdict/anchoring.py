"""When a result from one connection needs a second bolting, and the warning that it carries without one."""

from dataclasses import replace

import numpy as np

from bench.analysis.passband import SUSPECT_LOSS_DB
from bench.analysis.results import Finding
from bench.analysis.uncertainty import axial_ratio_db
from bench.records.analysis import Assessment, Outcome
from bench.records.journal import NOT_ANCHORED
from bench.records.result import Result
from bench.records.run import AnalysisRecord

NO_ANCHOR = "no anchor has measured the reference as it is now"
NO_ANCHOR_FOLLOWED = "No anchor followed this feed before a break, so a changed reference would be missed."


def with_anchor_warning(assessment: Assessment, *, anchor_due: str | None, within_db: float) -> Assessment:
    """`anchor_due` says why the bench needs an anchor, if it does. A pass near an AR limit needs its own."""
    extraction = assessment.extraction
    if extraction.method != "single-connection" or extraction.anchor or assessment.verdict == "error":
        return assessment
    margins_db = [margin for margin in map(_ar_margin_db, assessment.outcomes) if margin is not None]
    near = assessment.verdict == "pass" and min(margins_db, default=np.inf) < within_db
    why = anchor_due or (f"it passes within {within_db:g} dB of its limit on axial ratio" if near else None)
    if why is None or any(finding.code == NOT_ANCHORED for finding in extraction.findings):
        return assessment
    message = f"This feed has had no second bolting, turned by 90°, although {why}."
    findings = (*extraction.findings, Finding(NOT_ANCHORED, "warning", message))
    return replace(assessment, extraction=replace(extraction, findings=findings))


def lacks_anchor(assessment: Assessment) -> bool:
    return any(finding.code == NOT_ANCHORED for finding in assessment.extraction.findings)


def with_no_anchor_yet(result: Result) -> Result:
    """For a certificate that is asked for before an anchor has followed the feed."""
    message = "No anchor has followed this feed yet, so the reference may have changed since the last one."
    return replace(result, remarks=(*result.remarks, Finding(NOT_ANCHORED, "warning", message)))


def is_anchored(result: Result) -> bool:
    """True also for the methods that need no anchor. A result of release 1.0.0 has none, and no warning."""
    named = result.stored_run is None or result.stored_run.anchor is not None
    warned = any(finding.code == NOT_ANCHORED for finding in result.findings)
    return result.method != "single-connection" or (named and not warned)


def gain_could_decide(analysis: AnalysisRecord, excess_loss_db: float) -> bool:
    """Whether an anchor's verdict may be owed to a gain that a later feed, with this excess loss, has shown.

    Its boltings agree, so its joint was sound. But its insertion loss lacks the gain that was not yet known.
    """
    hidden_db = min(analysis.recent_loss_db or 0, 0) - excess_loss_db
    if hidden_db <= SUSPECT_LOSS_DB or analysis.assessment.verdict in ("fail", "marginal-fail"):
        return False
    losses = [each for each in analysis.assessment.outcomes if each.quantity == "insertion_loss"]
    # With no limit on loss, a lossy feed would not have passed either.
    return min(((each.margin_db or 0) - (each.u95_db or 0) for each in losses), default=0) < hidden_db


def _ar_margin_db(outcome: Outcome) -> float | None:
    """How far a limit on axial ratio or XPD is kept, in dB of axial ratio."""
    if outcome.limit_db is None or outcome.worst_db is None:
        return None
    levels_db = np.array([outcome.limit_db, outcome.worst_db])
    if outcome.quantity == "xpd":
        levels_db = axial_ratio_db(10 ** (-levels_db / 20))
    return float(levels_db[0] - levels_db[1]) if outcome.quantity in ("axial_ratio", "xpd") else None
