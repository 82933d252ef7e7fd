"""Curves for the browser to draw: frequencies in GHz, values in `unit`, and None where there is no value."""

from typing import Any

import numpy as np

from bench.analysis.decibels import decibels
from bench.analysis.measurement import Real
from bench.analysis.results import PortResult
from bench.records.analysis import Assessment
from bench.records.result import Result, curve_json
from bench.records.run import OF_STANDARDS, StoredRun
from bench.report.run_charts import band_hz
from bench.report.spectra import curve_traces, limit_traces, spectrum
from bench.report.wording import part_name
from bench.verdict.judgement import FAR_PORTS, limit_curves, port_curve
from bench.verdict.limits import Bounded
from sequences.quantities import QUANTITIES, quantity_named

Chart = dict[str, Any]

_ROUTINE = [name for name, row in QUANTITIES.items() if row.routine]
#: A live sweep only shows that data arrive, so it is thinned to about the width of its plot.
_LIVE_POINTS = 500
#: Up to so many feeds are drawn one by one in a lot's envelope.
_SEPARATE_CURVES = 40


def levels(values_db: Real) -> list[float | None] | None:
    return curve_json(np.round(values_db, 4))


def result_charts(result: Result) -> list[Chart]:
    """One for each quantity that is known, with the limits on it. `own` marks the part under test."""
    if (assessment := result.assessment) is None:
        return []
    charts = []
    for quantity in dict.fromkeys([*_ROUTINE, *(limit.quantity for limit in assessment.criteria.limits)]):
        if curves := _curves(result, assessment, quantity):
            series = [_series(name, curve) | {"own": own} for name, curve, own in curves]
            shown = {name: curve for name, curve, _ in curves}
            charts.append(
                _chart(result.frequency_hz, series) | _frame(result, quantity, result.frequency_hz, shown)
            )
    return charts


def sweep_chart(stored_run: StoredRun) -> Chart:
    """The latest sweep, driven from the first port that is in use."""
    sweep, run = stored_run.sweeps[-1], stored_run.run
    every = slice(None, None, max(1, len(sweep.frequency_hz) // _LIVE_POINTS))
    ports = [run.provenance.vna_ports[port - 1] for port in run.sequence.ports]
    if run.provenance.two_passes and sweep.ports:
        ports = list(sweep.ports)
    # A standard may be on other ports than the first. On two ports, the bench's port 3 is the second.
    source = min(sweep.ports[0], len(ports)) - 1 if sweep.ports and run.purpose in OF_STANDARDS else 0
    series = [
        {"name": f"S{receiver}{ports[source]}", "y": levels(decibels(np.abs(wave)))}
        for receiver, wave in zip(ports, sweep.s[every, :, source].T, strict=False)
    ]
    return _chart(sweep.frequency_hz[every], series) | {"title": "The latest sweep"}


def envelope_chart(frequency_hz: Real, ar_db: Real, latest: Result) -> Chart:
    """From each feed's axial ratio (feeds, N), under the limits of the lot's latest result."""
    # Sorting puts NaN last. It is many times quicker than nanquantile.
    last = np.maximum(np.isfinite(ar_db).sum(axis=0) - 1, 0)
    ranks = np.outer([0, 0.5, 0.95, 1], last)
    ranked = ar_db.T.astype(np.float32, order="C")
    ranked.sort()
    below, above = (np.take_along_axis(ranked.T, to(ranks).astype(int), axis=0) for to in (np.floor, np.ceil))
    best, median, most, worst = below + (above - below) * (ranks % 1)
    series = [
        _series("Median", Bounded(median, best, worst)),
        {"name": "95th percentile", "y": levels(most), "dashed": True},
    ]
    frame = _frame(latest, "axial_ratio", frequency_hz, {"": Bounded(most, best, worst)})
    feeds = [levels(feed) for feed in ar_db] if len(ar_db) <= _SEPARATE_CURVES else []
    return _chart(frequency_hz, series) | frame | {"faint": feeds, "note": "Shaded: all feeds"}


def _chart(frequency_hz: Real, series: list[dict[str, Any]]) -> Chart:
    return {"x": np.round(frequency_hz / 1e9, 9).tolist(), "series": series}


def _series(name: str, curve: Bounded) -> dict[str, Any]:
    return {"name": name, "y": levels(curve.value), "low": levels(curve.low), "high": levels(curve.high)}


def _frame(result: Result, quantity: str, frequency_hz: Real, curves: dict[str, Bounded]) -> Chart:
    """The title, the limits, and the vertical range that the reports would give these curves."""
    judged = {outcome.label for outcome in result.outcomes if outcome.quantity == quantity}
    every = result.assessment.criteria.limits if result.assessment else ()
    limits = [limit for limit in every if limit.label in judged]
    kind, lines = quantity_named(quantity), limit_traces(frequency_hz, limits)
    bottom, top = spectrum(
        kind.title, kind, traces=curve_traces(frequency_hz, curves), limits=lines, band_hz=band_hz(result)
    ).y_range
    return {
        "title": kind.title,
        "unit": kind.unit,
        "yTitle": kind.unit or kind.title,
        "deciding": result.deciding_outcome is not None and result.deciding_outcome.quantity == quantity,
        "yRange": sorted((bottom, top)),
        "falling": bool(bottom > top),
        "wideBands": kind.curve != "rising",
        "limits": [
            {"from": line.x[0], "to": line.x[1], "level": limit.level_db, "upper": limit.upper}
            for limit, line in zip(limits, lines, strict=True)
        ],
    }


def _curves(result: Result, assessment: Assessment, quantity: str) -> list[tuple[str, Bounded, bool]]:
    curves = [
        (name, curve, own)
        for name, port, own in _ports(result, assessment)
        if (curve := port_curve(quantity, port))
    ]
    direct = result.method == "direct"
    if not curves or direct:
        judged: dict[str, Bounded] = {}
        for limit in assessment.criteria.limits:
            if limit.quantity == quantity:
                judged |= limit_curves(
                    limit, assessment.extraction, result.measurement, assessment.criteria.budget
                )
        curves = [(where, curve, True) for where, curve in judged.items()] or curves
    if quantity == "axial_ratio" and (chamber := assessment.criteria.chamber):
        ar_db = np.interp(result.frequency_hz, chamber.frequency_hz, chamber.ar_db, left=np.nan, right=np.nan)
        curves.append((chamber.name, Bounded(ar_db, ar_db, ar_db), False))
    return [entry for entry in curves if np.isfinite(entry[1].value).any()]


def _ports(result: Result, assessment: Assessment) -> list[tuple[str, PortResult, bool]]:
    """Those of the part under test come first."""
    extraction, vna_ports = assessment.extraction, result.measurement.vna_ports
    ports = [
        (
            f"{part_name(result, n)}, port {vna_ports[n - 1]}",
            port,
            n in FAR_PORTS or result.method == "direct",
        )
        for n, port in extraction.ports.items()
    ]
    if extraction.third:
        ports.append(("third polarizer", extraction.third, False))
    if (pair := extraction.published) and not any(port.ar_db is not None for _, port, _ in ports):
        ports.append(("worse of the pair", PortResult(pair.worse_ar_db, pair.worse_u95_db), True))
        ports.append(("better of the pair", PortResult(pair.better_ar_db, pair.better_u95_db), False))
    return sorted(ports, key=lambda entry: not entry[2])
