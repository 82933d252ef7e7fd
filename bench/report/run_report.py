"""One run as a self-contained page."""

from dataclasses import replace

from bench.records.result import Result
from bench.report.calibration import residual_charts
from bench.report.chart import Chart
from bench.report.design_overlay import with_design
from bench.report.expectation import expectation
from bench.report.pages import render
from bench.report.provenance import provenance_rows
from bench.report.run_charts import RunCharts
from bench.report.sweep_charts import sweep_charts


def run_html(result: Result) -> str:
    """The page needs no script, font or file from anywhere else."""
    expected = expectation(result)
    polarization: list[Chart] = []
    others: list[Chart] = []
    if result.method in ("trl", "residuals"):
        others = residual_charts(result)
    elif result.assessment:
        charts = RunCharts(result, result.assessment)
        polarization = [*filter(None, [charts.part(expected)]), *charts.other_polarizers()]
        others = [*charts.losses(), *charts.other_limits(), *charts.losses(near=True)]
        others = with_design(others, result, expected)
    if len(others) == 1:
        others = [replace(others[0], wide=True)]
    return render(
        "run.html",
        simulated=result.simulated,
        result=result,
        run=result.stored_run.run if result.stored_run else None,
        provenance=provenance_rows(result),
        expected=expected,
        polarization=polarization,
        others=others,
        sweeps=sweep_charts(result),
    )
