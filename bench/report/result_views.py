"""How a `Result` draws itself: on matplotlib axes, and in a notebook."""

from dataclasses import replace
from textwrap import wrap
from typing import Any, NamedTuple
from uuid import uuid4
from weakref import WeakKeyDictionary

import matplotlib
from matplotlib.axes import Axes
from matplotlib.transforms import ScaledTranslation

from bench.errors import AnalysisError, InputError
from bench.records.result import Result
from bench.report import wording
from bench.report.calibration import residual_charts
from bench.report.chart import COLOURS, Chart, Trace
from bench.report.drawing import draw
from bench.report.pages import render
from bench.report.run_charts import RunCharts
from bench.report.sweep_charts import sweep_charts
from sequences.quantities import QUANTITIES

#: A longer key would leave no room for the curves.
_LONGEST_KEY = 12


class _Shown(NamedTuple):
    quantity: str
    title: str


#: What each of a user's axes has been given, so that further results may join it.
_shown: WeakKeyDictionary[Axes, _Shown] = WeakKeyDictionary()


def plot(result: Result, axes: Axes | None, quantity: str | None) -> Axes:
    """Every point is drawn, so that the user may zoom. Each curve's label has the part and its verdict."""
    if axes is not None and not isinstance(axes, Axes):
        raise InputError('ax must be one matplotlib Axes. Name a quantity by keyword: quantity="xpd".')
    earlier = _shown.get(axes) if axes and axes.lines else None
    chart = _chart_of(result, quantity or (earlier and earlier.quantity))
    if earlier and chart.quantity != earlier.quantity:
        raise InputError(f"These axes show {earlier.quantity!r}. Plot {chart.quantity!r} on other axes.")
    if axes is None:
        # Only pyplot's figures appear in a notebook, or with pyplot.show().
        from matplotlib import pyplot

        axes = pyplot.subplots(figsize=(8, 5), layout="constrained")[1]
        axes.grid(alpha=0.4)
    chart = replace(chart, traces=tuple(_named(trace, result) for trace in chart.traces))
    caption = f"{chart.caption} {wording.port_map_sentence(result) or ''}"
    # A title that the user has set stays. Ours names one part, so it goes when another joins it.
    title = "" if earlier else _literal("\n".join([chart.title, *wrap(caption, 60)]))
    if axes.get_title() in ("", earlier and earlier.title):
        axes.set_title(title, size="medium", usetex=False)
    draw(_beside_earlier(chart, axes) if earlier else chart, axes, simulated=result.simulated)
    key = axes.legend(fontsize="small", **_key_place(axes))
    for text in key.get_texts():
        text.set_usetex(False)
    if len(key.get_texts()) > _LONGEST_KEY:
        key.remove()
    _shown[axes] = _Shown(chart.quantity, title)
    return axes


def notebook_html(result: Result) -> str:
    """The verdict, the limits, the findings and the chart that decided."""
    charts = [replace(chart, wide=True) for chart in _charts(result)[:1]]
    return render("notebook.html", simulated=result.simulated, salt=uuid4().hex, result=result, charts=charts)


def one_line(result: Result) -> str:
    headline, mark = wording.headline(result), f" {wording.SIMULATED}." * result.simulated
    return f"{headline.title}: {headline.word}. {headline.reason}{mark}"


def _chart_of(result: Result, quantity: str | None) -> Chart:
    if not (charts := _charts(result)):
        raise AnalysisError(f"{result.title} has no sweep yet, so there is nothing to plot.")
    for chart in charts:
        if quantity is None or chart.quantity.lower() == str(quantity).lower():
            return chart
    known = ", ".join(dict.fromkeys(repr(chart.quantity) for chart in charts))
    raise InputError(f"This result has no curve of {quantity!r}. It can plot {known}.")


def _charts(result: Result) -> list[Chart]:
    """The one with the deciding limit comes first, and the raw S-parameters last."""
    charts = residual_charts(result)
    if result.assessment and result.method not in ("trl", "residuals"):
        of_run = RunCharts(result, result.assessment)
        charts = [*filter(None, [of_run.part()]), *of_run.losses(), *of_run.other_limits()]
        shown = {chart.quantity for chart in charts}
        charts += filter(None, (of_run.unjudged(name) for name in QUANTITIES if name not in shown))
        charts = [replace(chart, caption=f"{chart.caption} Shading is U95.".strip()) for chart in charts]
    if deciding := result.deciding_outcome:
        charts.sort(key=lambda chart: all(trace.label != deciding.label for trace in chart.traces))
    sentence, raw = sweep_charts(result)
    return [*charts, *(replace(chart, caption=sentence) for chart in raw)]


def _named(trace: Trace, result: Result) -> Trace:
    remarks = [
        result.id and f"run {result.id}",
        wording.result_word(result),
        result.simulated and "simulated",
    ]
    name = f"{result.title} ({', '.join(map(str, filter(None, remarks)))})"
    label = trace.label if trace.style == "limit" or not trace.label else f"{name}: {trace.label}"
    return replace(trace, label=_literal(label))


def _beside_earlier(chart: Chart, axes: Axes) -> Chart:
    """In a colour of its own, and on ranges that hold the earlier curves too."""
    used = [line.get_color() for line in axes.lines]
    colour = min((*COLOURS, *(f"C{number}" for number in range(4, 10))), key=used.count)
    limits = {line.get_label() for line in axes.lines}
    traces = [
        trace if trace.style == "limit" or trace.y is None else replace(trace, colour=colour)
        for trace in chart.traces
        if not (trace.style == "limit" and trace.label in limits)
    ]
    x, y = (*chart.x_range, *axes.get_xlim()), (*chart.y_range, *axes.get_ylim())
    y_range = (max(y), min(y)) if chart.y_range[0] > chart.y_range[1] else (min(y), max(y))
    return replace(chart, x_range=(min(x), max(x)), y_range=y_range, traces=tuple(traces))


def _key_place(axes: Axes) -> dict[str, Any]:
    """Under the axes, where it hides nothing, if the figure's layout will make room for it."""
    if not axes.figure.get_constrained_layout():
        return {"framealpha": 0.6}
    under = axes.transAxes + ScaledTranslation(0, -0.45, axes.figure.dpi_scale_trans)
    return {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": under, "frameon": False}


def _literal(text: str) -> str:
    """matplotlib takes what stands between dollar signs for maths, and hides a label that begins with _."""
    text = text.replace("$", r"\$") if matplotlib.rcParams["text.parse_math"] else text
    return f"\N{ZERO WIDTH SPACE}{text}" if text.startswith("_") else text
