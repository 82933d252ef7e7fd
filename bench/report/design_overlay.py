"""A design's curves, drawn over the charts of a part that was measured alone."""

from dataclasses import replace

import numpy as np

from bench.analysis.measurement import Complex, Sweep
from bench.analysis.methods.parts import loss_of
from bench.analysis.results import Extraction, PortResult
from bench.records.result import Result
from bench.report.chart import AS_DESIGNED, BEST_FIT, Chart, Style, Trace
from bench.report.expectation import Expectation
from bench.report.run_charts import RunCharts


def with_design(charts: list[Chart], result: Result, expected: Expectation | None) -> list[Chart]:
    """Each chart gains the same curves of the design, and of the design that explains the part."""
    if expected is None:
        return charts
    looks: list[tuple[str, Complex | None, str, Style]] = [
        ("As designed", expected.s, *AS_DESIGNED),
        (expected.explained_label, expected.explained_s, *BEST_FIT),
    ]
    for label, s, colour, style in looks:
        twins = {} if s is None else {(each.title, each.caption): each for each in _charts(result, s)}
        charts = [
            _overlaid(chart, twins.get((chart.title, chart.caption)), label, colour, style)
            for chart in charts
        ]
    return charts


def _charts(result: Result, s: Complex) -> list[Chart]:
    """What the report would show, had this matrix been measured."""
    assert result.assessment
    ports = {
        port + 1: PortResult(
            return_loss_db=loss_of(np.abs(s[:, port, port]) ** 2), reflection_u95=np.zeros(len(s))
        )
        for port in range(s.shape[1])
    }
    assessment = replace(result.assessment, extraction=Extraction("direct", result.frequency_hz, ports))
    measurement = replace(result.measurement, sweeps=(Sweep("alone", s),))
    charts = RunCharts(replace(result, measurement=measurement), assessment)
    return [*charts.losses(), *charts.other_limits()]


def _overlaid(chart: Chart, twin: Chart | None, label: str, colour: str, style: Style) -> Chart:
    curves: list[Trace] = []
    for trace in twin.traces if twin else ():
        # The ports of a symmetric part share one curve.
        if (
            (y := trace.y) is not None
            and trace.style != "limit"
            and not any(
                np.allclose(y, other.y, atol=0.01, equal_nan=True) for other in curves if other.y is not None
            )
        ):
            curves.append(Trace("" if curves else label, trace.x, y, colour=colour, style=style))
    if twin is None or not curves:
        return chart
    # The axis holds what each of the two charts would show, and stays the same way up.
    low, *_, high = sorted((*chart.y_range, *twin.y_range))
    y_range = (low, high) if chart.y_range[0] < chart.y_range[1] else (high, low)
    return replace(chart, traces=(*chart.traces, *curves), y_range=y_range)
