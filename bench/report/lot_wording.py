"""The words for a lot, the same in the terminal, the console and its report. All of it is plain text."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from bench.report.wording import counted, utc, verdict_word
from sequences.quantities import quantity_labelled, with_unit

if TYPE_CHECKING:
    from bench.line.gauge import GaugeStudy
    from bench.line.lots import LotSummary, Trend
    from bench.line.roster import ListedUnit

_DRIFT = {
    "shift": "the values shift to a new level",
    "trend": "the values move steadily one way, most clearly",
    "excursion": "the values leave their usual level for a stretch that begins",
}
_MOST_LISTED = 10
UNIT_HEADINGS = ("Serial number", "Standing", "Runs", "Remarks")


def lot_rows(summary: LotSummary) -> list[tuple[str, str]]:
    """A lot's figures, as (heading, text)."""
    verdicts = [f"{count} {verdict_word(verdict)}" for verdict, count in summary.verdicts.items() if count]
    closed = summary.closed
    rows = {
        "Part number": summary.part_number and f"{summary.part_number}, revision {summary.revision}",
        "Closed": closed and f"by {closed.engineer}, {utc(closed.at)}: {closed.reason}",
        "Units": f"{summary.units}, from {counted(summary.runs, 'run')}",
        "First-pass yield": percent(summary.first_pass_yield),
        "Final yield": percent(summary.final_yield),
        "Passed after rework": summary.passed_after_rework
        and f"{counted(summary.passed_after_rework, 'unit')}, counted in the final yield",
        "Accepted by concession": summary.conceded
        and f"{counted(summary.conceded, 'unit')}, not counted as passed. "
        f"With them, {percent(summary.accepted_yield)} are accepted",
        "Scrapped": summary.scrapped and f"{counted(summary.scrapped, 'unit')}, counted against the yield",
        "Verdicts": ", ".join(verdicts),
        "Bench errors": f"{counted(summary.bench_errors, 'run')}, left out of the yields"
        if summary.bench_errors
        else "none",
        "Void": summary.void and counted(summary.void, "run"),
        "Unfinished": summary.unfinished and counted(summary.unfinished, "run"),
        "Without a verdict": _listed(summary.open_serials),
        "Not anchored": summary.unanchored_serials
        and f"{_listed(summary.unanchored_serials)}: no certificate without an anchor. Screen again",
    }
    if trend := summary.trend:
        if others := sum(summary.verdicts.values()) - len(trend.serials):
            rows["Mixed limits"] = f"{counted(others, 'unit')} had no result under the limit followed below"
        rows |= {
            "Limit followed": trend.label,
            "Cpk": capability_sentence(trend),
            "Drift": drift_sentence(trend),
        }
    return [(heading, text) for heading, text in rows.items() if text]


def unit_row(unit: ListedUnit) -> tuple[str, str, str, str]:
    runs = dict.fromkeys(filter(None, (*(unit.tests or {}).values(), unit.run_id)))
    remarks = [f"Not passed: {'; '.join(unit.missed)}."] if unit.missed else []
    remarks += [f"{unit.decision.engineer}: {unit.decision.reason}"] if unit.decision else []
    return unit.dut, unit.standing, ", ".join(map(str, runs)), " ".join(remarks)


def capability_sentence(trend: Trend) -> str:
    found = trend.capability
    if found is None or found.cpk is None:
        return (found and found.caution) or "Cpk needs at least two parts."
    unit = quantity_labelled(trend.label).unit
    mean, sigma = with_unit(f"{found.mean:.3f}", unit), with_unit(f"{found.sigma:.3f}", unit)
    figures = f"{found.cpk:.2f} (one-sided; mean {mean}, σ {sigma})."
    return f"{figures} {found.caution}" if found.caution else figures


def drift_sentence(trend: Trend) -> str:
    if trend.chart is None:
        return "A control chart needs at least two parts."
    changes = [
        f"DRIFTING: {_DRIFT[signal.rule]} at {trend.serials[signal.index]}, "
        f"part {signal.index + 1} of {len(trend.serials)}."
        for signal in trend.chart.signals
        if signal.rule in _DRIFT
    ]
    sentence = " ".join(changes) or "None found."
    if beyond := [trend.serials[s.index] for s in trend.chart.signals if s.rule == "beyond-limits"]:
        sentence += f" Beyond the control limits: {_listed(beyond)}."
    return sentence


def gauge_rows(study: GaugeStudy) -> list[tuple[str, str]]:
    """A gauge study as (heading, text). The thresholds of 10 % and 30 % are AIAG's."""

    def spread(sigma: float) -> str:
        return f"{study.percent_of_tolerance * sigma / study.gauge:.1f} % of tolerance (σ {sigma:.3g})"

    share = study.percent_of_tolerance
    rating = "acceptable" if share < 10 else "marginal" if share <= 30 else "not acceptable"
    sizes = ((study.parts, "part"), (study.operators, "operator"), (study.readings, "reading"))
    rows = {
        "Study": ", ".join(counted(*size) for size in sizes),
        "Gauge R&R": f"{spread(study.gauge)}: {rating}",
        "Repeatability": spread(study.repeatability),
        "Reproducibility": "not studied" if study.reproducibility is None else spread(study.reproducibility),
        "Part to part": spread(study.part_to_part),
        "Gauge's share": f"{study.percent_of_variation:.1f} % of the total variation",
        "Distinct categories": str(study.distinct_categories),
        "Caution": study.caution,
    }
    return [(heading, text) for heading, text in rows.items() if text]


def percent(share: float | None) -> str:
    """One failure in thousands is never rounded away."""
    return "none yet" if share is None else f"{100 * (share if share >= 1 else min(share, 0.999)):.1f} %"


def _listed(serials: Sequence[str]) -> str:
    more = len(serials) - _MOST_LISTED
    return ", ".join(serials[:_MOST_LISTED]) + (f" and {more} more" if more > 0 else "")
