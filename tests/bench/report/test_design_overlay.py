import numpy as np
import pytest

from bench.files.touchstone import write_touchstone
from bench.offline import analyze
from bench.report.chart import COLOURS, STYLES
from bench.report.design_overlay import with_design
from bench.report.expectation import Expectation, expectation
from bench.report.port_order import crossed_cables
from bench.report.run_charts import RunCharts
from simulators.parts import modelled
from tests.bench.report.samples import sequence

FREQUENCY_HZ = np.linspace(10.7e9, 12.7e9, 11)
TEE = np.tile(np.array([[0.05, 0.7, 0.7], [0.7, 0.47, -0.52], [0.7, -0.52, 0.47]], complex), (11, 1, 1))


def analysed(folder, s, test):
    path = folder / f"part.s{s.shape[1]}p"
    write_touchstone(path, FREQUENCY_HZ, s)
    return analyze(path, limits=test)


def reordered(s, order):
    return s[:, order][:, :, order]


def test_a_design_has_a_look_that_no_port_has_and_stays_within_the_axis(tmp_path):
    result = analysed(tmp_path, TEE, sequence("tee"))
    charts = RunCharts(result, result.assessment).losses()
    expected = Expectation("", s=TEE / 10, explained_s=TEE, explained_label="Fit")
    chart = with_design(charts, result, expected)[0]
    design, fit = (trace for trace in chart.key if trace.label in ("As designed", "Fit"))
    assert not {design.style, fit.style} & set(STYLES) and not {design.colour, fit.colour} & set(COLOURS)
    assert chart.y_range[0] > 46.1 > charts[0].y_range[0] and chart.y_range[1] <= charts[0].y_range[1]


@pytest.mark.parametrize(
    ("order", "words"), [([1, 0, 2], "ports 3 and 4 exchanged"), ([2, 1, 0], "ports 1 and 4 exchanged")]
)
def test_crossed_cables_are_named_by_the_analysers_ports(order, words):
    assert words in crossed_cables(0.99 * reordered(TEE, order), np.full(TEE.shape, 0.005), TEE, (4, 3, 1))


def test_no_cable_is_blamed_for_a_sound_part_or_a_faulty_one():
    for measured in (TEE, reordered(TEE, [0, 2, 1]), TEE + 0.2 * np.eye(3), 0.7 * reordered(TEE, [1, 0, 2])):
        assert crossed_cables(measured, np.full(TEE.shape, 0.005), TEE, (1, 2, 3)) is None


def test_a_tee_with_crossed_cables_still_fails_and_is_not_fitted(tmp_path, monkeypatch):
    monkeypatch.setattr(modelled, "designed_part", lambda design, frequency_hz: TEE)
    result = analysed(tmp_path, 0.99 * reordered(TEE, [1, 0, 2]), sequence("tee", design="h-tee"))
    assert result.verdict == "fail"
    assert expectation(result).sentence.endswith("1 and 2 exchanged. Check the cables, and measure again.")


def test_a_septum_alone_is_compared_with_its_design(tmp_path, monkeypatch):
    s = np.tile(np.array([[0.1, 0.03], [0.03, 0.1]], complex), (11, 1, 1))
    monkeypatch.setattr(modelled, "designed_part", lambda design, frequency_hz: s)
    design = {"a_mm": 16.0, "thickness_mm": 1.0, "slots_mm": [12.0, 6.0], "lengths_mm": [8.0, 8.0]}
    expected = expectation(analysed(tmp_path, s, sequence("bend", design=design)))
    assert "at least 20.0 dB" in expected.sentence and "perfect load" in expected.sentence
    assert (expected.s == s).all()
