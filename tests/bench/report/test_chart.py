import io
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from pypdf import PdfReader
from reportlab.pdfgen.canvas import Canvas

from bench.report.chart import Chart, Trace, limit_trace, straight
from bench.report.pdf_chart import PdfChart
from bench.report.pdf_fonts import load_fonts
from bench.report.spectra import spectrum
from bench.report.svg import chart_svg
from sequences.quantities import quantity_named

GHZ = np.linspace(3.0, 5.0, 401)


def chart_of(*traces):
    return Chart("", "x", "y", (0, 1), (-10, 10), traces)


@pytest.mark.parametrize("count", [801, 1234, 100_001])
def test_a_long_curve_is_thinned_and_keeps_its_spikes_its_ends_and_its_gaps(count):
    rng = np.random.default_rng(count)
    x, y = np.linspace(0, 1, count), rng.normal(0, 0.1, count)
    up, down = rng.choice(count // 2, 2, replace=False)
    y[up], y[down], y[(x > 0.7) & (x < 0.8)] = 7, -8, np.nan
    chart = chart_of(Trace("", x, y, y - 1, y + 1)).thinned()
    shading, line = chart.traces
    assert len(line.x) <= 802
    assert {(x[i], y[i]) for i in (0, up, down, -1)} <= set(zip(line.x, line.y, strict=True))
    assert np.isnan(line.y[np.abs(line.x - 0.75) < 0.04]).all()
    before, after = chart.outlines(shading)
    assert (before[:, 1].min(), before[:, 1].max()) == (-9, 8)
    assert before[:, 0].max() < 0.71 and after[:, 0].min() > 0.79


@pytest.mark.parametrize("limits", [[], [limit_trace("", (3.6, 4.2), 0.4, upper=True)]])
def test_cut_off_does_not_flatten_the_axial_ratio(limits):
    ar_db = np.where((GHZ > 3.4) & (GHZ < 4.5), 0.1 + 0.5 * (GHZ - 3.9) ** 2, 35.0)
    bottom, top = spectrum("", quantity_named("axial_ratio"), [Trace("", GHZ, ar_db)], limits, None).y_range
    assert bottom == 0 and 0.4 < top < 1.5


def test_the_worst_point_in_a_limits_band_is_on_the_chart():
    ar_db = np.where(np.arange(401) == 200, 2.5, 0.1)
    limit = limit_trace("", (3.6, 4.2), 0.4, upper=True)
    assert (
        spectrum("", quantity_named("axial_ratio"), [Trace("", GHZ, ar_db)], [limit], None).y_range[1] > 2.5
    )


def test_a_null_under_a_lower_limit_is_on_the_chart():
    level_db = np.where(np.arange(401) == 200, -50.0, -3.0)
    limit = limit_trace("", (3.6, 4.2), -4, upper=False)
    assert spectrum("", quantity_named("S21"), [Trace("", GHZ, level_db)], [limit], None).y_range[0] < -50


def test_a_return_loss_is_drawn_with_worse_upwards_and_the_useful_band_in_view():
    loss_db = np.where(GHZ > 3.4, 32.0, -15.0)
    bottom, top = spectrum("", quantity_named("return_loss"), [Trace("", GHZ, loss_db)], [], None).y_range
    assert bottom > 32 and -5 < top < 0


@pytest.mark.parametrize("quantity", ["axial_ratio", "S21", "isolation"])
@pytest.mark.parametrize("value", [np.nan, 0.0, -300.0])
def test_a_curve_with_nothing_to_show_still_gets_labelled_axes(quantity, value):
    y = np.full(len(GHZ), value)
    chart = spectrum("", quantity_named(quantity), [Trace("", GHZ, y, y, y)], [], None)
    svg = chart_svg(chart, simulated=False, salt="")
    assert len(set(re.findall(r"text-anchor: end[^>]*>([^<]+)<", svg))) >= 2
    assert not re.search(r"\b(nan|inf)\b", svg)


def test_a_line_is_drawn_at_the_height_of_its_tick():
    svg = chart_svg(chart_of(straight("", (0, 1), (5, 5), "#123456", "solid")), simulated=False, salt="")
    line_y = float(re.search(r'd="M \S+ (\S+) [^>]*#123456', svg)[1])
    label_y = float(re.search(r' y="([^"]+)"[^>]*>5</text>', svg)[1])
    assert label_y == pytest.approx(line_y, abs=4)


def test_threads_and_a_users_matplotlib_settings_change_nothing():
    chart = chart_of(Trace("", np.linspace(0, 1, 50), np.sin(np.arange(50))))
    alone = chart_svg(chart, simulated=True, salt="1")
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}), ThreadPoolExecutor(4) as threads:
        assert set(threads.map(lambda _: chart_svg(chart, simulated=True, salt="1"), range(4))) == {alone}
        assert matplotlib.rcParams["font.size"] == 30


def pdf_page(chart, *, simulated=False):
    load_fonts()
    canvas = Canvas(file := io.BytesIO())
    PdfChart(chart, 300, 200, simulated=simulated).drawOn(canvas, 0, 0)
    canvas.save()
    return PdfReader(file, strict=True).pages[0]


def test_a_line_in_a_pdf_is_at_the_height_of_its_tick_and_keeps_its_gap():
    y = np.array([5, 5, np.nan, 5, 5])
    page = pdf_page(chart_of(Trace("Port 3", np.linspace(0, 1, 5), y, colour="#ff0000")))
    heights = {}
    page.extract_text(visitor_text=lambda text, _, matrix, *__: heights.setdefault(text.strip(), matrix[5]))
    red = page.get_contents().get_data().decode().partition("1 0 0 RG")[2].partition("\nS")[0]
    moves = re.findall(r"\S+ (\S+) ([ml])$", red, re.MULTILINE)
    assert "".join(operator for _, operator in moves) == "mlml"
    assert [float(height) for height, _ in moves] == pytest.approx([heights["5"] + 2.5] * 4, abs=1)
    assert 0 < heights["Port 3"] < heights["x"] < heights["−10"]


def test_nothing_of_one_chart_is_left_on_the_next():
    plain = chart_of(straight("Mean", (0, 1), (1, 2), "#123456", "solid"))
    other = replace(plain, traces=(limit_trace("", (0, 90), 3, upper=True),), x_range=(0, 360), scale="angle")
    for output in (
        lambda chart, simulated: chart_svg(chart, simulated=simulated, salt=""),
        lambda chart, simulated: pdf_page(chart, simulated=simulated).get_contents().get_data().decode(),
    ):
        before = output(plain, False)
        assert "SIMULATED" in output(replace(other, y_range=(60, 0), wide=True), True)
        assert output(plain, False) == before and "SIMULATED" not in before
